"""Whether MATLAB code that is not run might change the model, judged by its text."""

import re

from zoo.common import ModelError
from zoo.dynare.parse import read_passage
from zoo.matlab import Interpreter, statements, targets, without_strings

_MODEL_STATE = re.compile(
    r"(?:M_\.(?:params|Sigma_e|H|Correlation_matrix\w*)|oo_\.(?:exo_)?steady_state|M_(?!\.)|estim_params_|bayestopt_)\b"
)
# Dynare's functions that set a part of the model, and those of its own statements that look like MATLAB's.
_SETTERS = re.compile(
    r"\bset_(?:param_value|shock_stderr_value|(?:all_)?parameters)\b|^[\w(), ]++\.(?:prior|options|subsamples)\s*\("
)
_REPLACES_MODEL = re.compile(r"^(?:run|dynare)\b(?!\s*=)|^load\b.*(?:\bM_\b|_results\b)")


def changes_model(code: str) -> bool:
    """Whether it calls one of Dynare's setters, or assigns to a part of the structures that holds the model."""
    if _SETTERS.search(code):
        return True
    assigned = [target.name + target.parts for target in targets(code) if target.parts is not None]
    return any(map(_MODEL_STATE.match, assigned))


class SkippedCode:
    """It also looks into the files that the code names, except the one that Dynare makes of the model."""

    def __init__(self, interpreter: Interpreter, model_name: str) -> None:
        self._interpreter = interpreter
        self._file_changes_model = {model_name: False}

    def may_change_model(self, text: str) -> bool:
        code = without_strings(text)
        if _SETTERS.search(code) or _REPLACES_MODEL.search(text):
            return True
        if re.search(r"\b(?:eval|evalin|evalc|assignin)\b", code) and changes_model(text):
            return True
        # A string may name a function, but in a plot it is only a label.
        return self.names_file_that_changes_model(code if "plot" in code else text)

    def names_file_that_changes_model(self, text: str) -> bool:
        words = set(re.findall(r"[A-Za-z]\w*", text))
        return any(map(self._is_file_that_changes_model, words))

    def _is_file_that_changes_model(self, name: str) -> bool:
        if self._interpreter.variable(name) is not None:
            return False
        if name not in self._file_changes_model:
            try:
                self._file_changes_model[name] = changes_model(self._code_of(name))
            except ModelError:  # not code that can be read, such as a large data file
                self._file_changes_model[name] = False
        return self._file_changes_model[name]

    def _code_of(self, name: str) -> str:
        path = self._interpreter.neighbour(name)
        if path is None:
            return ""
        source = read_passage(path, self._interpreter.place)
        return "\n".join(statement.text for statement in statements(source))
