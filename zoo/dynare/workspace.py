"""MATLAB's side of a `.mod` file: its variables, Dynare's functions, and what the code does to the model."""

import functools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from zoo.common import ModelError
from zoo.datasets.readers import workbook_tables
from zoo.dynare import structures
from zoo.dynare.calibration import Calibration, Number, Value
from zoo.dynare.declarations import Declarations
from zoo.dynare.files import read_passage
from zoo.dynare.remarks import Remarks
from zoo.economy import Constant, Expression
from zoo.matlab import (
    Builtin,
    Call,
    Failure,
    Interpreter,
    Open,
    Passage,
    Pending,
    Place,
    SourceError,
    Term,
    excerpt,
    first_word,
    indexing,
    is_unknown,
    misprint,
    names_in,
    parse_expression,
    placed,
    spend,
    statements,
    targets,
    tracer,
    tree,
    values,
    without_strings,
)

_CONSTANTS = {"pi": math.pi, "eps": 2.0**-52, "true": 1.0, "false": 0.0}
_MODEL_STATE = re.compile(
    r"(?:M_\.(?:params|Sigma_e|H|Correlation_matrix\w*)|oo_\.(?:exo_)?steady_state|M_(?!\.)|estim_params_|bayestopt_)\b"
)
# Dynare's functions that set a part of the model, and those of its own statements that look like MATLAB's.
_SETTERS = re.compile(
    r"\bset_(?:param_value|shock_stderr_value|(?:all_)?parameters)\b|^[\w(), ]++\.(?:prior|options|subsamples)\s*\("
)
_REPLACES_MODEL = re.compile(r"^(?:run|dynare)\b(?!\s*=)|^load\b.*(?:\bM_\b|_results\b)")
# The fields of `options_` that bear on the model or its likelihood.
OPTIONS = frozenset(
    {"datafile", "xls_sheet", "xls_range", "first_obs", "last_obs", "nobs", "presample", "prefilter", "loglinear"}
    | {"logdata", "lik_init", "diffuse_filter", "harvey_scale_factor", "dsge_var", "dsge_varlag", "order", "mode_file"}
    | {"prior_trunc", "endogenous_prior", "partial_information", "heteroskedastic_filter", "conditional_likelihood"}
)


def changes_model(code: str) -> bool:
    """Judged by its text, for code that is not run."""
    assigned = (x.name + x.parts for x in targets(code) if x.parts is not None)
    return bool(_SETTERS.search(code)) or any(map(_MODEL_STATE.match, assigned))


class Workspace(Interpreter):
    """`obey` runs one of Dynare's own statements. The `held` variables keep their values, whatever is assigned."""

    def __init__(
        self, path: Path, declared: Declarations, state: Calibration, remarks: Remarks, obey: Callable[[Any], None]
    ) -> None:
        super().__init__(path.parent, workbook_tables)
        self.path, self.declared, self.state, self.remarks, self.obey = path, declared, state, remarks, obey
        self.held: dict[str, Any] = {}
        # MATLAB's own variables, each with the last line that sets it.
        self.assigned: dict[str, Place] = {}
        # False while a function is run for its results alone.
        self.follows_script = True
        self._positions = {name: i for i, name in enumerate(declared.names("parameter"))}
        self._sources: dict[str, frozenset[str]] = {}
        self._harmful: dict[str, bool] = {}
        self._seen: dict[str, Any] = {}
        self.builtins |= {
            "set_param_value": Builtin(self._set_param_value, True, is_lenient=True, outranks_files=True),
            "get_param_by_name": Builtin(self._get_param_by_name, False, outranks_files=True),
            "set_shock_stderr_value": Builtin(self._set_shock_stderr_value, False),
            "get_mean": Builtin(self._get_mean, False),
            "add_auxiliary_variables_to_steadystate": Builtin(lambda ys, *_: ys, False, is_lenient=True),
            "dynare_version": Builtin(lambda: "5.3", False),
        }

    def begin(self) -> None:
        self.globals = structures.first_structures(self.declared, self.path.stem)
        self.frame.shared = {name: name for name in self.globals}
        self._seen = dict(self.globals)
        self.show_initial()
        self.show_shocks()

    def _show(self, structure: str, **fields: Any) -> None:
        """Bring a structure up to date with a change that one of Dynare's statements has made."""
        if isinstance(old := self.globals[structure], dict):
            self.globals[structure] = self._seen[structure] = type(old)(old | fields)

    def show_initial(self, solve: structures.Solver | None = None) -> None:
        def listed(kind: str) -> Any:
            return structures.column(
                structures.as_scalar(self.state.initial.get(x), 0.0) for x in self.declared.names(kind)
            )

        steady_state = listed("variable")
        if solve:
            steady_state = Pending(functools.cache(lambda: structures.column(solve().values())))
        self._show("oo_", steady_state=steady_state, exo_steady_state=listed("shock"), dr=Open(ys=steady_state))

    def show_shocks(self) -> None:
        self._show("M_", Sigma_e=structures.covariance(self.state, self.declared.names("shock")))

    def show_options(self, names: Sequence[str]) -> None:
        if isinstance(old := self.globals["options_"], dict):
            self.globals["options_"] = self._seen["options_"] = Open({x: old[x] for x in old if x.lower() not in names})

    @property
    def is_certain(self) -> bool:
        """Whether MATLAB is known to reach the statement at hand."""
        return not is_unknown(tracer().path)

    def doubt(self, place: Place, what: str) -> ModelError:
        reason = tracer().path.source  # type: ignore[union-attr]
        return place.error(f"{what} under the MATLAB loop or condition of line {reason.place.line}. {reason.cause}")

    def fail(self, error: ModelError) -> None:
        self.state.fault = self.state.fault or error

    def _record(self, name: str, value: Value, place: Place) -> Value:
        value = value if self.is_certain else self.doubt(place, f"{name} is set")
        if isinstance(value, Number):
            value = value._replace(sources=value.sources | {name})
        self.state.parameters[name] = value
        self.state.overlooked.pop(name, None)
        return value

    def set_parameter(self, name: str, value: Value, place: Place, *, shown: bool = True) -> None:
        """Unless it is `shown`, MATLAB's variable of that name stays as it is."""
        entry = structures.as_scalar(value := self._record(name, value, place))
        if shown:
            self.assign(name, entry)
            self._sources[name] = getattr(value, "sources", frozenset())
        if isinstance(model := self.globals["M_"], dict) and values.is_numeric(model.get("params")):
            self._show("M_", params=indexing.replaced(model["params"], [self._positions[name] + 1.0], entry))

    def lookup(self, name: str, place: Place) -> Value | None:
        """A MATLAB variable, or a field of one, as a number."""
        if self.variable(base := name.partition(".")[0]) is None:
            return Number(_CONSTANTS[name], place) if name in _CONSTANTS else self.frame.unseen
        try:
            number = values.number(self.value(parse_expression(Passage(name, [place]))))
        except ModelError as error:
            return _needed(name, placed(error, place))
        return Number(number, place, self._sources.get(base, frozenset()))

    def holds(self, name: str) -> bool:
        return self.variable(name.partition(".")[0]) is not None

    def results(self, name: str, arguments: Sequence[Any], count: int) -> list[Any] | None:
        """Of a MATLAB function, or of indexing a variable, as single numbers. None if there is no such name."""
        if not (self.holds(name) or self.function(name)):
            return None
        start = parse_expression(Passage(name, [self.place]))
        base, subscripts = start if isinstance(start, tree.Access) else (start, [])
        call = tree.Access(base, [*subscripts, tree.Subscript("(", list(map(tree.Literal, arguments)))])
        found = [values.contents(values.numbers(values.resolved(x))) for x in self.several(call, count)]
        if len(found) != count or any(len(x) != 1 for x in found):
            raise ModelError(f"{name} must give {count} single number(s) here. Check its results.")
        return [math.nan if isinstance(x, complex) else x for (x,) in found]

    def call(self, name: str, arguments: Sequence[Expression], count: int) -> list[Expression] | None:
        """`results` for one of Dynare's statements, in which every argument is a number."""
        found = self.results(name, [x.value for x in arguments if isinstance(x, Constant)], count)
        return found and list(map(Constant, found))

    def _position(self, name: Any, kind: str) -> float:
        if self.declared.kind(name := values.text(name).strip()) != kind:
            raise Failure(f"There is no {kind} {name}. Declare it, or check its spelling.")
        return (self._positions[name] if kind == "parameter" else self.declared.names(kind).index(name)) + 1.0

    def _part(self, structure: str, field: str, indices: Sequence[float]) -> tree.Node:
        subscripts = [tree.Subscript(".", [tree.Literal(field)]), tree.Subscript("(", list(map(tree.Literal, indices)))]
        self.frame.shared[alias := f"the global {structure}"] = structure
        return tree.Access(tree.Name(alias), subscripts)

    def _set_param_value(self, call: Call, name: Any, value: Any) -> None:
        self.store(self._part("M_", "params", [self._position(name, "parameter")]), value)
        if self.follows_script:
            self.frames[0].variables[name.strip()] = value

    def _get_param_by_name(self, name: Any) -> Any:
        return self.value(self._part("M_", "params", [self._position(name, "parameter")]))

    def _set_shock_stderr_value(self, name: Any, value: Any) -> None:
        self.store(self._part("M_", "Sigma_e", [self._position(name, "shock")] * 2), value**2)

    def _get_mean(self, *names: Any) -> Any:
        return tuple(self.value(self._part("oo_", "steady_state", [self._position(x, "variable")])) for x in names)

    def on_foreign(self, statement: tree.Foreign) -> None:
        self.take_changes(statement.passage.place)
        self.obey(statement.content)

    def on_done(self, statement: tree.Assign) -> None:
        if not self.follows_script or len(self.frames) > 1:
            return
        passage, names = statement.passage, names_in(statement.passage.text[:2000])
        sources = frozenset().union(*(self._sources.get(x, ()) for x in names[len(statement.targets) :]))
        self.take_changes(passage.place, sources)
        for name in (x.name for x in statement.targets if isinstance(x, tree.Name)):
            if name in self.held:
                self.assign(name, self.held[name])
            self._sources[name], value = sources, self.variable(name)
            if name not in self.declared.parameters:
                self.assigned[name] = passage.place
            elif not (isinstance(value, float) and value == getattr(self.state.parameters.get(name), "value", None)):
                self.state.overlooked[name] = passage.place
        if re.match(r"(?i)sigma_e\s*=\s*\[", passage.text) and passage.place.file == str(self.path):
            self.fail(passage.error("Dynare's old `Sigma_e` command is not read. Write it as a `shocks` block."))

    def on_skipped(self, statement: Any, error: SourceError | None) -> None:
        passage, code = statement.passage, without_strings(statement.passage.text[:2000])
        if error and self._may_change_model(passage.text[:2000], code):
            reason = passage.error(
                f"{excerpt(passage.text)} may change the model, and cannot be followed. {error.cause}"
            )
            self.fail(reason) if self.follows_script else self.globals.update(M_=Pending.unknown(reason))
        if not self.follows_script or len(self.frames) > 1:
            return
        word = first_word(passage)
        self.remarks.skip(
            f"{word} = ..." if getattr(statement, "targets", ()) else word or "MATLAB code", passage.place
        )
        if error and (foreign := misprint(passage)):
            self.remarks.note(foreign.place, foreign.cause)
            if not code.partition("=")[0].isascii() and "=" in code:
                self.state.misprint = self.state.misprint or foreign
        if word in self.declared.parameters and re.match(r"\w+\s*(:=|<-|\s[\d.])", code):
            self.state.overlooked[word] = passage.place

    def _may_change_model(self, text: str, code: str) -> bool:
        evaluates = re.search(r"\b(?:eval|evalin|evalc|assignin)\b", code)
        if _SETTERS.search(code) or _REPLACES_MODEL.search(text) or (evaluates and changes_model(text)):
            return True
        return any(map(self._is_harmful_function, set(re.findall(r"[A-Za-z]\w*", code if "plot" in code else text))))

    def _is_harmful_function(self, name: str) -> bool:
        if self.variable(name) is not None or name == self.path.stem:
            return False
        if name not in self._harmful:
            try:
                path = self.neighbour(name)
                source = statements(read_passage(path, self.place)) if path else ()
                self._harmful[name] = changes_model("\n".join(x.text for x in source))
            except ModelError:  # not code that can be read, such as a large data file
                self._harmful[name] = False
        return self._harmful[name]

    def take_changes(self, place: Place, sources: frozenset[str] = frozenset()) -> None:
        """Carry over to the model whatever the code has done to the structures."""
        changed = {name: old for name, old in self._seen.items() if self.globals.get(name) is not old}
        for name, old in changed.items():
            spend(20)
            try:
                new = self.globals[name] = self._seen[name] = self.globals.get(name, values.EMPTY)
                if name in ("estim_params_", "bayestopt_") or not isinstance(new := values.resolved(new), dict):
                    raise ModelError(f"This changes {name}, which is not followed. Use Dynare's own statements.")
                if isinstance(old, dict):
                    {"M_": self._take_model, "oo_": self._take_results, "options_": self._take_options}[name](
                        old, new, place, sources
                    )
            except ModelError as error:
                if name != "oo_":
                    self.fail(placed(error, place))

    def _take_model(
        self, old: Mapping[str, Any], new: Mapping[str, Any], place: Place, sources: frozenset[str]
    ) -> None:
        structures.check_unfollowed(old, new)
        names, shocks = list(self._positions), self.declared.names("shock")
        for i, entry in structures.changed_entries(
            old.get("params"), values.field(new, "params"), len(names), "M_.params"
        ).items():
            setting = structures.as_setting(entry, place)
            if isinstance(setting, Number):
                self._record(names[i], setting._replace(sources=sources), place)
            elif not isinstance(self.state.parameters.get(names[i]), ModelError):
                self._record(names[i], _needed(names[i], placed(setting, place)), place)
        changes = structures.changed_entries(
            old.get("Sigma_e"), values.field(new, "Sigma_e"), len(shocks) ** 2, "M_.Sigma_e"
        )
        if changes and not self.is_certain:
            raise self.doubt(place, "M_.Sigma_e is set")
        structures.take_covariance(self.state, shocks, changes, place)

    def _take_results(self, old: Mapping[str, Any], new: Mapping[str, Any], place: Place, _: frozenset[str]) -> None:
        for field, kind in (("steady_state", "variable"), ("exo_steady_state", "shock")):
            names = self.declared.names(kind)
            try:
                changes = structures.changed_entries(
                    old.get(field), values.field(new, field), len(names), f"oo_.{field}"
                )
            except ModelError as error:
                changes = dict.fromkeys(range(len(names)), Term("unknown", math.nan, source=placed(error, place)))
            self.state.initial |= {names[i]: structures.as_setting(entry, place) for i, entry in changes.items()}

    def _take_options(self, old: Mapping[str, Any], new: Mapping[str, Any], place: Place, _: frozenset[str]) -> None:
        for field in (x for x in new if new[x] is not old.get(x)):
            name = {"varlag": "dsge_varlag", "steadystate": "nocheck"}.get(field, field.lower())
            if name not in OPTIONS and name != "nocheck":
                continue
            if not self.is_certain:
                raise self.doubt(place, f"options_.{field} is set")
            value = values.resolved(
                values.field(values.resolved(new[field]), name) if name == "nocheck" else new[field]
            )
            numbers = () if isinstance(value, str) else values.contents(values.plain(value))
            setting = value if isinstance(value, str) else " ".join(f"{x:.15g}" for x in numbers)
            if values.is_empty(value):
                self.state.options.pop(name, None)
            else:  # here `dsge_var` is a switch, where the command's own `dsge_var=1` is a weight
                self.state.options[name] = Passage("" if (name, setting) == ("dsge_var", "1") else setting, [place])


def _needed(name: str, error: SourceError) -> SourceError:
    is_said = error.cause.startswith("The model needs")
    return error if is_said else error.place.error(f"The model needs {name}, which cannot be worked out. {error.cause}")
