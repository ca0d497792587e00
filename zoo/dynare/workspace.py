"""Follow a file's MATLAB code far enough to know what it does to the model. None of it is run.

Arithmetic on single numbers is worked out, and so is an `if` on them. Anything else leaves what it assigns
unknown, which is an error only if the model needs that value.
"""

import math
import re
from pathlib import Path

from zoo.common import ModelError, ZooError
from zoo.dynare.calibration import Calibration, Number, Value, evaluate
from zoo.dynare.declarations import Declarations
from zoo.dynare.files import is_file, read_bytes, read_passage
from zoo.dynare.limits import limit
from zoo.dynare.remarks import Remarks
from zoo.matlab import (
    CONSTANTS,
    Flow,
    Passage,
    Place,
    SourceError,
    assignment,
    block_word,
    call_with_text,
    evaluation,
    excerpt,
    first_word,
    is_command,
    load,
    mat_variables,
    misprint,
    names_in,
    script_file,
    statements,
    targets,
    without_strings,
)

_STRUCTURES = ("M_", "oo_", "options_", "estim_params_", "bayestopt_")
_MODEL_STATE = re.compile(
    r"(?:M_\.(?:params|Sigma_e|H|Correlation_matrix\w*)|oo_\.(?:exo_)?steady_state|M_(?!\.)|estim_params_|bayestopt_)\b"
)
# Dynare's functions that set a part of the model, and those of its own statements that look like MATLAB's.
_SETTERS = re.compile(
    r"\bset_(?:param_value|shock_stderr_value|(?:all_)?parameters)\b"
    r"|^(?i:sigma_e)\s*=\s*\[|^[\w(), ]++\.(?:prior|options|subsamples)\s*\("
)
# The fields of `options_` that bear on the model or its likelihood.
OPTIONS = frozenset(
    {"datafile", "xls_sheet", "xls_range", "first_obs", "nobs", "presample", "prefilter", "loglinear", "logdata"}
    | {"lik_init", "diffuse_filter", "harvey_scale_factor", "dsge_var", "dsge_varlag", "order", "prior_trunc"}
    | {"endogenous_prior", "partial_information", "heteroskedastic_filter"}
)


def changes_model(code: str) -> bool:
    assigned = (x.name + x.parts for x in targets(code) if x.parts is not None)
    return bool(_SETTERS.search(code)) or any(map(_MODEL_STATE.match, assigned))


class Workspace:
    """MATLAB's variables, which Dynare keeps apart from the model's parameters."""

    def __init__(self, folder: Path, declared: Declarations, state: Calibration, remarks: Remarks) -> None:
        self.folder, self.declared, self.state = folder, declared, state
        self.skip, self.note = remarks.skip, remarks.note
        self.values: dict[str, Value] = {}
        self.unused: dict[str, Place] = {}
        self.flow = Flow(self._condition)
        # Set once something may have assigned any variable at all.
        self._unseen: ModelError | None = None
        self._fields: dict[str, list[str]] = {}  # of each structure
        self._functions: dict[str, bool] = {}
        self._scripts = self._script_size = 0

    def doubt(self, place: Place, what: str) -> ModelError:
        return place.error(
            f"{what} inside the MATLAB loop or condition of line {self.flow.doubtful.line}, which is never run. Move "
            "it out, or use `@#if` or `@#for`."
        )

    def settled(self, value: Value, place: Place, name: str) -> Value:
        return value if self.flow.runs else self.doubt(place, f"{name} is set")

    def lookup(self, name: str) -> Value | None:
        self.unused.pop(name, None)
        if name in self.values:
            return self.values[name]
        return Number(CONSTANTS[name], Place("")) if name in CONSTANTS else None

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
        place, word = passage.place, first_word(passage)
        if self._steer(passage) or self.flow.runs is False:
            return False
        if self._set_model(passage):
            return True
        assigned = assignment(passage)
        plain = assigned if assigned and assigned.subscript is None else None
        if plain and isinstance(value := evaluate(plain.value, self.lookup), Number) and word not in _STRUCTURES:
            self._assign(plain.name, self.settled(value, place, plain.name), place)
            self.unused[plain.name] = place
        elif not self._load(passage) and not self._script(passage, depth):
            self._pass_over(passage)
            self.skip(f"{word} = ..." if plain else word or "MATLAB code", place)
        return False

    def _assign(self, name: str, value: Value, place: Place) -> None:
        self.values[name] = value
        if "." in name:
            self._fields.setdefault(name.partition(".")[0], []).append(name)
        current = self.state.parameters.get(name)
        same = isinstance(value, Number) and isinstance(current, Number) and value.value == current.value
        if name in self.declared.parameters and not same:
            self.state.overlooked[name] = place

    def _steer(self, passage: Passage) -> bool:
        if not (keyword := block_word(passage)):
            return False
        try:
            self.flow.take(keyword, passage.place)
        except SourceError as error:
            self.fail(error)
            return True
        limit(passage.place, "levels of nesting", len(self.flow.blocks))
        if keyword.word == "else":
            if keyword.rest.text:
                limit(passage.place, "levels of nesting", passage.text.count("else"))
                self.follow(keyword.rest)
        elif self.flow.runs is None:
            self._pass_over(passage)
            if keyword.role == "opens":
                self.skip(keyword.word, passage.place)
        return True

    def _condition(self, passage: Passage) -> bool | None:
        value = evaluate(passage, self.lookup)
        return bool(value.value) if isinstance(value, Number) and not math.isnan(value.value) else None

    def _set_model(self, passage: Passage) -> bool:
        call, assigned, place = call_with_text(passage), assignment(passage), passage.place
        if call and (call.function, self.declared.kind(call.text)) == ("set_param_value", "parameter"):
            self.values[call.text] = self.set_parameter(call.text, self._value(call.value), place)
        elif call and (call.function, self.declared.kind(call.text)) == ("set_shock_stderr_value", "shock"):
            self.state.deviations[call.text] = self.settled(self._value(call.value), place, call.text)
        elif assigned and assigned.name == "M_.params" and re.fullmatch(r"\s*[0-9]{1,6}\s*", assigned.subscript or ""):
            if not 1 <= (number := int(assigned.subscript or 0)) <= len(names := self.declared.names("parameter")):
                return False
            self.set_parameter(names[number - 1], self._value(assigned.value), place)
        elif assigned and assigned.name.startswith("options_.") and assigned.subscript is None:
            field = assigned.name.removeprefix("options_.")
            if (name := "dsge_varlag" if field == "varlag" else field.lower()) not in OPTIONS:
                return False
            if not self.flow.runs:
                self.fail(self.doubt(place, f"{assigned.name} is set"))
            value = evaluate(assigned.value, self.lookup)
            setting = f"{value.value:.15g}" if isinstance(value, Number) else assigned.value.text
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
        code, evaluates = without_strings(passage.text), evaluation(passage)
        unknown = f"{excerpt(passage.text)} is MATLAB code, which is never run"
        if re.match(r"(?i)sigma_e\s*=", code):
            self.fail(passage.error("Dynare's old `Sigma_e` command is not read. Write it as a `shocks` block."))
        called = filter(self._is_harmful_function, names_in(code))
        if changes_model(passage.text if evaluates else code) or any(called) or is_command(passage, "run"):
            self.fail(passage.error(f"{unknown}, and may change the model. Replace it with `name = number;` lines."))
        if evaluates and evaluates.may_assign:
            self._forget(passage.error(f"{unknown}, and may set any variable. Assign the numbers plainly."))
        if foreign := misprint(passage):
            self.note(foreign.place, foreign.cause)
            if not code.partition("=")[0].isascii() and "=" in code:
                self.state.misprint = self.state.misprint or foreign
        if (word := first_word(passage)) in self.declared.parameters and re.match(r"\w+\s*(:=|<-|\s[\d.])", code):
            self.state.overlooked[word] = passage.place
        for name, _ in targets(code):
            error = foreign or passage.error(f"The model needs {name}, but {unknown}. Assign {name} its number.")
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
        if not (loads := load(passage)):
            return False
        path, only = self.folder / loads.file, loads.names
        if "M_" in only or (not only and loads.file.endswith("_results.mat")):
            self.fail(passage.error(f"{excerpt(passage.text)} replaces the whole model. Assign the numbers plainly."))
        try:
            if loads.is_computed:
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
        if not (file := script_file(passage)) or not is_file(path := self.folder / file):
            return False
        source = read_passage(path, passage.place)
        self._scripts, self._script_size = self._scripts + 1, self._script_size + len(source.text)
        limit(passage.place, "included files and scripts", self._scripts)
        limit(passage.place, "characters after macro expansion", self._script_size)
        limit(passage.place, "levels of nesting", depth)
        lines = list(statements(source))
        if lines and first_word(lines[0]) == "function":
            return False
        for line in lines:
            self.follow(line, depth + 1)
        return True


def code_of(path: Path) -> str:
    """A MATLAB file without its comments."""
    return "\n".join(x.text for x in statements(read_passage(path, Place(str(path)))))
