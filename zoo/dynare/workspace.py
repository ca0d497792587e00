"""Follow a file's MATLAB code far enough to know what it does to the model. None of it is run.

Arithmetic on single numbers is worked out, and so is an `if` on them. Anything else leaves what it assigns
unknown, which is an error only if the model needs that value.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from zoo.common import ModelError, ZooError
from zoo.dynare.calibration import Calibration, Number, Value, evaluate
from zoo.dynare.declarations import Declarations
from zoo.dynare.statements import NAME, matlab_statements
from zoo.matlab import Passage, Place, excerpt, is_file, mat_variables, read_bytes, read_passage

_ASSIGNS = r"\s*+[-+*/^]?=(?!=)"
_PARTS = r"(?:\s*+(?:\.\w*+|\((?:[^()]|\((?:[^()]|\([^()]*+\))*+\))*+\)|\{[^{}]*+\}))*+"
_TARGETS = re.compile(rf"(?<![\w.])({NAME}+){_PARTS}(?:{_ASSIGNS}|\+\+|--)|\[([^\[\]]*+)\]{_ASSIGNS}")
_STRING = re.compile(r"(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|\"[^\"\n]*\"")
_MODEL_STATE = (
    r"M_\.(?:params|Sigma_e|H|Correlation_matrix\w*)|oo_\.(?:exo_)?steady_state|M_(?!\.)|estim_params_|bayestopt_"
)
_CHANGES_MODEL = re.compile(
    rf"\b(?:{_MODEL_STATE})(?!\w){_PARTS}{_ASSIGNS}|\bset_(?:param_value|shock_stderr_value|(?:all_)?parameters)\b"
    r"|^(?i:sigma_e)\s*=\s*\[|^[\w(), ]++\.(?:prior|options|subsamples)\s*\("
)
_OPENERS = {"if", "for", "parfor", "while", "switch", "try", "function", "do", "unwind_protect"}
_CLOSERS = re.compile(r"end(?:if|for|parfor|while|switch|function|_try_catch|_unwind_protect)?|until\b.*", re.S)
_CONSTANTS = {"pi": math.pi, "eps": 2.0**-52, "true": 1.0, "false": 0.0}
# The fields of `options_` that bear on the model or its likelihood.
OPTIONS = frozenset(
    {"datafile", "xls_sheet", "xls_range", "first_obs", "nobs", "presample", "prefilter", "loglinear", "logdata"}
    | {"lik_init", "diffuse_filter", "harvey_scale_factor", "dsge_var", "dsge_varlag", "order", "prior_trunc"}
    | {"endogenous_prior", "partial_information", "heteroskedastic_filter"}
)


def changes_model(code: str) -> bool:
    return bool(_CHANGES_MODEL.search(code))


@dataclass
class _Branch:
    """An open `if`, loop or the like. None stands for `perhaps`."""

    place: Place
    runs: bool | None
    earlier_ran: bool | None = False


class Workspace:
    """MATLAB's variables, which Dynare keeps apart from the model's parameters."""

    def __init__(
        self, folder: Path, declared: Declarations, state: Calibration, skip: Callable[[str, Place], None]
    ) -> None:
        self.folder, self.declared, self.state, self.skip = folder, declared, state, skip
        self.values: dict[str, Value] = {}
        self.unused: dict[str, Place] = {}
        self.branches: list[_Branch] = []
        # Set once something may have assigned any variable at all.
        self._unseen: ModelError | None = None
        self._fields: dict[str, list[str]] = {}  # of each structure
        self._functions: dict[str, bool] = {}
        self._scripts = self._script_size = 0

    @property
    def runs(self) -> bool | None:
        """Whether MATLAB would reach this point, exactly once."""
        verdicts = [branch.runs for branch in self.branches]
        return False if False in verdicts else None if None in verdicts else True

    def doubt(self, place: Place, what: str) -> ModelError:
        start = next(branch.place for branch in self.branches if branch.runs is None)
        return place.error(
            f"{what} inside the MATLAB loop or condition of line {start.line}, which is never run. Move it out, or "
            "use `@#if` or `@#for`."
        )

    def settled(self, value: Value, place: Place, name: str) -> Value:
        return value if self.runs else self.doubt(place, f"{name} is set")

    def lookup(self, name: str) -> Value | None:
        self.unused.pop(name, None)
        if name in self.values:
            return self.values[name]
        return Number(_CONSTANTS[name], Place("")) if name in _CONSTANTS else None

    def fail(self, error: ModelError) -> None:
        self.state.fault = self.state.fault or error

    def set_parameter(self, name: str, value: Value, place: Place) -> Value:
        value = self.settled(value, place, name)
        if isinstance(value, Number):
            value = value._replace(sources=value.sources | {name})
        self.state.parameters[name] = value
        self.state.overlooked.pop(name, None)
        return value

    def follow(self, passage: Passage, depth: int = 0) -> bool:
        """Take one statement into account. Returns whether it sets a part of the model."""
        text, place = passage.text, passage.place
        word = re.split(r"\W", text, maxsplit=1)[0]
        if self._steer(word, passage) or self.runs is False:
            return False
        if self._set_model(passage):
            return True
        if match := re.fullmatch(rf"({NAME}(?:\.{NAME})*)\s*=(?!=)(.*)", text, re.S):
            value = evaluate(passage.holding(match[2]), self.lookup)
            if isinstance(value, Number) and word not in ("M_", "oo_", "options_", "estim_params_", "bayestopt_"):
                self._assign(match[1], self.settled(value, place, match[1]), place)
                self.unused[match[1]] = place
                return False
        if not self._load(passage) and not self._script(passage, depth):
            self._pass_over(passage)
            self.skip(f"{word} = ..." if match else word or "MATLAB code", place)
        return False

    def _assign(self, name: str, value: Value, place: Place) -> None:
        self.values[name] = value
        if "." in name:
            self._fields.setdefault(name.partition(".")[0], []).append(name)
        current = self.state.parameters.get(name)
        same = isinstance(value, Number) and isinstance(current, Number) and value.value == current.value
        if name in self.declared.parameters and not same:
            self.state.overlooked[name] = place

    def _steer(self, word: str, passage: Passage) -> bool:
        if _CLOSERS.fullmatch(passage.text) or word in ("else", "elseif"):
            if not self.branches:
                self.fail(passage.error(f"This `{word}` closes nothing. Check the spelling of the block above it."))
                return True
            branch = self.branches.pop()
            if word.startswith("else"):
                verdicts = (branch.earlier_ran, branch.runs)
                ran = True if True in verdicts else None if None in verdicts else False
                holds = True if word == "else" else self._condition(passage.after(len(word)))
                runs = False if ran or holds is False else None if ran is None else holds
                self.branches.append(_Branch(branch.place, runs, ran))
                if word == "else" and (rest := passage.text[len(word) :].strip()):
                    passage.place.limit("levels of nesting", passage.text.count("else"))
                    self.follow(passage.holding(rest))
        elif word in _OPENERS and not re.match(r"\w+\s*=", passage.text):
            runs = self._condition(passage.after(len(word))) if word == "if" else None
            self.branches.append(_Branch(passage.place, runs))
            passage.place.limit("levels of nesting", len(self.branches))
        else:
            return False
        if self.runs is None and word != "else":
            self._pass_over(passage)
            if word in _OPENERS:
                self.skip(word, passage.place)
        return True

    def _condition(self, passage: Passage) -> bool | None:
        value = evaluate(passage, self.lookup)
        return bool(value.value) if isinstance(value, Number) and not math.isnan(value.value) else None

    def _set_model(self, passage: Passage) -> bool:
        text, place = passage.text, passage.place
        setter = r"set_(param|shock_stderr)_value\s*\(\s*['\"](\w+)['\"]\s*,(.*)\)"
        if match := re.fullmatch(setter, text, re.S):
            name, value = match[2], self._value(passage.holding(match[3]))
            if self.declared.kind(name) != ("parameter" if match[1] == "param" else "shock"):
                return False
            if match[1] == "param":
                self.values[name] = self.set_parameter(name, value, place)
            else:
                self.state.deviations[name] = self.settled(value, place, name)
        elif match := re.fullmatch(r"M_\.params\(\s*([0-9]{1,6})\s*\)\s*=(?!=)(.*)", text, re.S):
            if not 1 <= int(match[1]) <= len(names := self.declared.names("parameter")):
                return False
            self.set_parameter(names[int(match[1]) - 1], self._value(passage.holding(match[2])), place)
        elif match := re.fullmatch(r"options_\.(\w+)\s*=(?!=)\s*(.*)", text, re.S):
            if (name := "dsge_varlag" if match[1] == "varlag" else match[1].lower()) not in OPTIONS:
                return False
            if not self.runs:
                self.fail(self.doubt(place, f"options_.{match[1]} is set"))
            value = evaluate(passage.holding(match[2]), self.lookup)
            setting = f"{value.value:.15g}" if isinstance(value, Number) else match[2]
            # Here `dsge_var` is a switch, where the command's own `dsge_var=1` is a weight.
            self.state.options[name] = passage.holding("" if (name, setting) == ("dsge_var", "1") else setting)
        else:
            return False
        return True

    def _value(self, passage: Passage) -> Value:
        return evaluate(passage, lambda name: self.lookup(name) or self._why_unknown(name))

    def _why_unknown(self, name: str) -> ModelError | None:
        """Why a name that has no value might have had one in MATLAB."""
        return self._unseen if name in self.declared.parameters else None

    def _pass_over(self, passage: Passage) -> None:
        code = _STRING.sub("''", passage.text)
        unknown = f"{excerpt(passage.text)} is MATLAB code, which is never run"
        evaluates = re.search(r"\b(?:eval|evalin|evalc|assignin)\s*\(", code)
        called = filter(self._is_harmful_function, re.findall(NAME, code))
        if changes_model(passage.text if evaluates else code) or any(called) or re.match(r"run\b(?!\s*=)", code):
            self.fail(passage.error(f"{unknown}, and may change the model. Replace it with `name = number;` lines."))
        if evaluates and ("=" in passage.text[evaluates.end() :] or "assignin" in code or "'" not in code):
            self._forget(passage.error(f"{unknown}, and may set any variable. Assign the numbers plainly."))
        for match in _TARGETS.finditer(code):
            for name in re.findall(NAME, match[1] or match[2]):
                error = passage.error(f"The model needs {name}, but {unknown}. Assign {name} its number.")
                self.values |= dict.fromkeys(self._fields.pop(name, ()), error)
                self._assign(name, error, passage.place)

    def _forget(self, error: ModelError) -> None:
        self.values, self._unseen = dict.fromkeys(self.values, error), error

    def _is_harmful_function(self, name: str) -> bool:
        if name not in self._functions:
            path = self.folder / f"{name}.m"
            try:
                self._functions[name] = is_file(path) and changes_model(code_of(path))
            except ModelError:  # not code that can be read, such as a large data file
                self._functions[name] = False
        return self._functions[name]

    def _load(self, passage: Passage) -> bool:
        if not re.match(r"load\b(?!\s*=)", passage.text):
            return False
        file, *only = re.findall(r"[^\s(),'\"]+", passage.text[4:]) or ["matlab"]
        if "M_" in only or (not only and re.search(r"_results(\.mat)?$", file)):
            self.fail(passage.error(f"{excerpt(passage.text)} replaces the whole model. Assign the numbers plainly."))
        path = self.folder / (file if "." in Path(file).name else f"{file}.mat")
        try:
            if "(" in passage.text and not re.fullmatch(r"load\s*\((\s*+'[^']*+'\s*+,?)++\)", passage.text):
                raise ModelError("its arguments are computed")
            arrays = mat_variables(read_bytes(path, passage.place))
        except ZooError:
            self._forget(
                passage.error(
                    f"The model needs a value that {excerpt(passage.text)} may set, but that file is missing or "
                    "unreadable. Put it beside the model as a .mat file, or assign the numbers plainly."
                )
            )
            return False
        for name, array in arrays.items():
            if name in only or not only:
                self.values[name] = passage.error(f"{name} in {path.name} is not one number. Assign it plainly.")
                if not isinstance(array, str) and array.size == 1 and array.dtype.kind == "f":
                    self.values[name] = self.settled(Number(array.item(), passage.place), passage.place, name)
        return True

    def _script(self, passage: Passage, depth: int) -> bool:
        """Read a script beside the model file as if its lines stood here."""
        match = re.fullmatch(r"(?:run\b[\s(]*+)?['\"]?([\w/]+)(?:\.m)?['\"]?\s*\)?", passage.text)
        if not match or not is_file(path := self.folder / f"{match[1]}.m"):
            return False
        source = read_passage(path, passage.place)
        self._scripts, self._script_size = self._scripts + 1, self._script_size + len(source.text)
        passage.place.limit("included files and scripts", self._scripts)
        passage.place.limit("characters after macro expansion", self._script_size)
        passage.place.limit("levels of nesting", depth)
        lines = [statement.passage for statement in matlab_statements(source)]
        if lines and re.match(r"function\b", lines[0].text):
            return False
        for line in lines:
            self.follow(line, depth + 1)
        return True


def code_of(path: Path) -> str:
    """A MATLAB file without its comments."""
    return "\n".join(x.passage.text for x in matlab_statements(read_passage(path, Place(str(path)))))
