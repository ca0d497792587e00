"""Whether MATLAB code that is not run might change the model, judged by its text."""

import re

from zoo.common import ModelError
from zoo.dynare.parse import read_passage
from zoo.matlab import Interpreter, statements, targets

_MODEL_STATE = re.compile(
    r"(?:M_\.(?:params|Sigma_e|H|Correlation_matrix\w*)|oo_\.(?:exo_)?steady_state|M_(?!\.)|estim_params_|bayestopt_)\b"
)
# Dynare's functions that set a part of the model, and those of its own statements that look like MATLAB's.
_SETTERS = re.compile(
    r"\bset_(?:param_value|shock_stderr_value|(?:all_)?parameters)\b|^[\w(), ]++\.(?:prior|options|subsamples)\s*\("
)
_REPLACES_MODEL = re.compile(r"^(?:run|dynare)\b(?!\s*=)|^load\b.*(?:\bM_\b|_results\b)")


def changes_model(code: str) -> bool:
    """Judged by its text, for code that is not run."""
    assigned = (x.name + x.parts for x in targets(code) if x.parts is not None)
    return bool(_SETTERS.search(code)) or any(map(_MODEL_STATE.match, assigned))


class Suspicion:
    """It also looks into the files that the code names, except the one that Dynare makes of the `model`."""

    def __init__(self, interpreter: Interpreter, model: str) -> None:
        self._interpreter = interpreter
        self._harmful = {model: False}

    def falls_on(self, text: str, code: str) -> bool:
        """`code` is the statement's text without its strings."""
        evaluates = re.search(r"\b(?:eval|evalin|evalc|assignin)\b", code)
        if _SETTERS.search(code) or _REPLACES_MODEL.search(text) or (evaluates and changes_model(text)):
            return True
        return self.names_harmful_file(code if "plot" in code else text)

    def names_harmful_file(self, text: str) -> bool:
        return any(map(self._is_harmful, set(re.findall(r"[A-Za-z]\w*", text))))

    def _is_harmful(self, name: str) -> bool:
        if self._interpreter.variable(name) is not None:
            return False
        if name not in self._harmful:
            try:
                path = self._interpreter.neighbour(name)
                source = statements(read_passage(path, self._interpreter.place)) if path else ()
                self._harmful[name] = changes_model("\n".join(x.text for x in source))
            except ModelError:  # not code that can be read, such as a large data file
                self._harmful[name] = False
        return self._harmful[name]
