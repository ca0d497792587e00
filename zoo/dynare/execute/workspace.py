"""MATLAB's side of a `.mod` file: its variables, Dynare's structures and Dynare's functions."""

import contextlib
import functools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from zoo.common import ModelError
from zoo.datasets.readers import workbook_tables
from zoo.dynare.execute import structures
from zoo.dynare.execute.calibration import Calibration, Number, Value
from zoo.dynare.execute.lazy_steady_state import Rest
from zoo.dynare.execute.recorder import Ledger, needed
from zoo.dynare.execute.remarks import Remarks
from zoo.dynare.execute.side_effects import SideEffects
from zoo.dynare.execute.skipped_code import Suspicion
from zoo.dynare.parse import Declarations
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
    excerpt,
    first_word,
    indexing,
    misprint,
    names_in,
    parse_expression,
    placed,
    spend,
    tree,
    values,
    without_strings,
)
from zoo.symbolic import Constant, Expression

_CONSTANTS = {"pi": math.pi, "eps": 2.0**-52, "true": 1.0, "false": 0.0}


class Workspace(Interpreter):
    """`obey` runs one of Dynare's own statements. The `held` variables keep their values, whatever is assigned."""

    def __init__(
        self, path: Path, declared: Declarations, state: Calibration, remarks: Remarks, obey: Callable[[Any], None]
    ) -> None:
        super().__init__(path.parent, workbook_tables)
        self.path, self.declared, self.state, self.remarks, self.obey = path, declared, state, remarks, obey
        self.ledger = Ledger(declared, state)
        self.held: dict[str, Any] = {}
        # MATLAB's own variables, each with the last line that sets it.
        self.assigned: dict[str, Place] = {}
        # False while a function is run for its results alone.
        self.follows_script = True
        self._positions = {name: i for i, name in enumerate(declared.names("parameter"))}
        self._sources: dict[str, frozenset[str]] = {}
        self.suspicion = Suspicion(self, path.stem)
        self._side_effects = SideEffects(self, path.stem)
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

    @contextlib.contextmanager
    def isolated(self, *, lasting: bool = False) -> Iterator[None]:
        """For code that is run for its results. Unless its work is `lasting`, it leaves the workspace as it was."""
        kept = dict(self.globals), dict(self.frames[0].variables), dict(self.saved), list(self.folders)
        place, followed, self.follows_script = self.place, self.follows_script, False
        try:
            yield
            self.place = place  # after an error it stays at the line that had it
        finally:
            self.follows_script = followed
            if lasting:  # Dynare takes the model's own numbers from the results
                old, new = kept[0]["M_"], self.globals.get("M_")
                if isinstance(old, dict) and isinstance(new, dict):
                    new = type(old)(new | {name: old[name] for name in ("params", "Sigma_e") if name in old})
                    old = old if all(x is old.get(name) for name, x in new.items()) else new
                self.globals["M_"] = old
            else:
                self.globals, self.frames[0].variables, self.saved, self.folders = kept

    def _show(self, structure: str, **fields: Any) -> None:
        """Bring a structure up to date with a change that one of Dynare's statements has made."""
        if isinstance(old := self.globals[structure], dict):
            self.globals[structure] = self._seen[structure] = type(old)(old | fields)

    def show_initial(self) -> None:
        state, variables = self.state.copy(), self.declared.names("variable")

        def listed(names: Sequence[str]) -> Any:
            return structures.column(structures.as_scalar(state.current(x), 0.0) for x in names)

        levels = Pending(functools.cache(lambda: listed(variables))) if state.rests else listed(variables)
        shocks = listed(self.declared.names("shock"))
        self._show("oo_", steady_state=levels, exo_steady_state=shocks, dr=Open(ys=levels))

    def show_solution(self, rest: Rest) -> None:
        """A steady state that does not take the place of the current values."""
        names = self.declared.names("variable")
        self._show(
            "oo_", dr=Open(ys=Pending(functools.cache(lambda: structures.column(rest.levels()[x] for x in names))))
        )

    def show_shocks(self) -> None:
        self._show("M_", Sigma_e=structures.covariance(self.state, self.declared.names("shock")))

    def show_instruments(self, names: Sequence[str]) -> None:
        self._show("options_", instruments=structures.listed(names))

    def show_options(self, names: Sequence[str]) -> None:
        if isinstance(old := self.globals["options_"], dict):
            self.globals["options_"] = self._seen["options_"] = Open({x: old[x] for x in old if x.lower() not in names})

    def set_parameter(self, name: str, value: Value, place: Place, *, shown: bool = True) -> None:
        """Unless it is `shown`, MATLAB's variable of that name stays as it is."""
        entry = structures.as_scalar(value := self.ledger.record(name, value, place))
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
            return needed(name, placed(error, place))
        return Number(number, place, self._sources.get(base, frozenset()))

    def level(self, variable: str, place: Place) -> Value:
        try:
            return Number(values.number(self._entry_of("steady_state", variable)), place)
        except ModelError as error:
            return needed(variable, placed(error, place))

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
        subscripts = [tree.Subscript(".", [tree.Literal(x)]) for x in field.split(".")]
        subscripts.append(tree.Subscript("(", list(map(tree.Literal, indices))))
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
        return tuple(self._entry_of("dr.ys", x) for x in names)

    def _entry_of(self, field: str, variable: Any) -> Any:
        return self.value(self._part("oo_", field, [self._position(variable, "variable")]))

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
            self.ledger.fail(passage.error("Dynare's old `Sigma_e` command is not read. Write it as a `shocks` block."))

    def on_skipped(self, statement: Any, error: SourceError | None) -> None:
        passage, code = statement.passage, without_strings(statement.passage.text[:2000])
        if error and self.suspicion.falls_on(passage.text[:2000], code):
            reason = passage.error(
                f"{excerpt(passage.text)} may change the model, and cannot be followed. {error.cause}"
            )
            self.ledger.fail(reason) if self.follows_script else self.globals.update(M_=Pending.unknown(reason))
        for name in self._side_effects.globals_set_by(passage.text[:2000]) - self._seen.keys() if error else ():
            cause = f"This may set the global {name}, and cannot be followed. {error and error.cause}"
            self.globals[name] = Pending.unknown(passage.error(cause))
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
                    self.ledger.take(name, old, new, place, sources)
            except ModelError as error:
                if name != "oo_":
                    self.ledger.fail(placed(error, place))
