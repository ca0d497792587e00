"""MATLAB's side of a `.mod` file: its variables, Dynare's structures and Dynare's functions."""

import contextlib
import functools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from zoo.common import ModelError
from zoo.datasets.readers import workbook_tables
from zoo.dynare.execute.calibration import Calibration, Number, Value, unknown_value
from zoo.dynare.execute.lazy_steady_state import LazySteadyState
from zoo.dynare.execute.remarks import Remarks
from zoo.dynare.execute.side_effects import SideEffects
from zoo.dynare.execute.skipped_code import SkippedCode
from zoo.dynare.execute.structure_changes import Change, apply_change
from zoo.dynare.execute.structures import column, column_of_names, initial_structures, shock_covariance, to_matlab
from zoo.dynare.parse import ModelFile, Statement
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

_CONSTANTS = {"pi": math.pi, "eps": 2.0**-52, "true": 1.0, "false": 0.0}
# Only this many characters of a statement are searched for names. A longer one is a table of numbers.
_SEARCHED_LENGTH = 2000


class Workspace(Interpreter):
    """It keeps the calibration and the structures `M_`, `oo_` and `options_` in step.

    The `show_` methods bring a structure up to date with the calibration, and `read_back_structures` does the
    reverse. `run_statement` runs one of Dynare's own statements.
    """

    def __init__(
        self, file: ModelFile, calibration: Calibration, remarks: Remarks, run_statement: Callable[[Statement], None]
    ) -> None:
        super().__init__(file.path.parent, workbook_tables)
        self.file = file
        self.declared = file.declared
        self.calibration = calibration
        self.remarks = remarks
        self.skipped_code = SkippedCode(self, file.path.stem)
        # MATLAB's own variables, each with the last line that sets it.
        self.assigned: dict[str, Place] = {}
        self._run_statement = run_statement
        self._side_effects = SideEffects(self, file.path.stem)
        self._is_isolated = False
        self._parameter_positions = {name: i for i, name in enumerate(self.declared.names("parameter"))}
        # For each of MATLAB's variables, the parameters from which it was computed.
        self._sources: dict[str, frozenset[str]] = {}
        # Each structure as it was when it last agreed with the calibration.
        self._in_step: dict[str, Any] = {}
        self.builtins |= {
            "set_param_value": Builtin(self._set_param_value, True, is_lenient=True, outranks_files=True),
            "get_param_by_name": Builtin(self._get_param_by_name, False, outranks_files=True),
            "set_shock_stderr_value": Builtin(self._set_shock_stderr_value, False),
            "get_mean": Builtin(self._get_mean, False),
            "add_auxiliary_variables_to_steadystate": Builtin(lambda ys, *_: ys, False, is_lenient=True),
            "dynare_version": Builtin(lambda: "5.3", False),
        }

    @contextlib.contextmanager
    def isolated(self, *, lasting: bool = False) -> Iterator[None]:
        """For code that is run for its results. It leaves the calibration and the remarks as they are.

        Unless its work is `lasting`, it also leaves MATLAB's variables, files and folders as they were.
        """
        globals_before = dict(self.globals)
        variables_before = dict(self.frames[0].variables)
        saved_before = dict(self.saved)
        folders_before = list(self.folders)
        place_before = self.place
        was_isolated = self._is_isolated
        self._is_isolated = True
        try:
            yield
            self.place = place_before  # after an error it stays at the line that had it
        finally:
            self._is_isolated = was_isolated
            if lasting:
                self.globals["M_"] = _with_old_numbers(globals_before["M_"], self.globals.get("M_"))
            else:
                self.globals = globals_before
                self.frames[0].variables = variables_before
                self.saved = saved_before
                self.folders = folders_before

    # From the calibration to the structures

    def create_structures(self) -> None:
        self.globals = initial_structures(self.declared, self.file.path.stem)
        self.frame.shared = {name: name for name in self.globals}
        self._in_step = dict(self.globals)
        self.show_initial()
        self.show_shocks()

    def set_parameter(self, name: str, value: Value, place: Place, *, sets_variable: bool = True) -> None:
        """In the calibration, in `M_.params` and, with `sets_variable`, in MATLAB's variable of that name."""
        self.calibration.set_parameter(name, value, place)
        value = self.calibration.parameters[name]
        entry = to_matlab(value)
        if sets_variable:
            self.assign(name, entry)
            self._sources[name] = value.sources if isinstance(value, Number) else frozenset()
        model = self.globals["M_"]
        if isinstance(model, dict) and values.is_numeric(model.get("params")):
            self._show("M_", params=indexing.replaced(model["params"], [self._index_of(name, "parameter")], entry))

    def show_initial(self) -> None:
        calibration = self.calibration.copy()

        def current_values(kind: str) -> Any:
            return column(to_matlab(calibration.current(name), 0.0) for name in self.declared.names(kind))

        if calibration.at_steady_state:
            levels = Pending(functools.cache(lambda: current_values("variable")))
        else:
            levels = current_values("variable")
        self._show("oo_", steady_state=levels, exo_steady_state=current_values("shock"), dr=Open(ys=levels))

    def show_solution(self, steady_state: LazySteadyState) -> None:
        """A steady state that does not take the place of the current values."""

        @functools.cache
        def levels() -> Any:
            return column(steady_state.levels()[name] for name in self.declared.names("variable"))

        self._show("oo_", dr=Open(ys=Pending(levels)))

    def show_shocks(self) -> None:
        self._show("M_", Sigma_e=shock_covariance(self.calibration, self.declared.names("shock")))

    def show_instruments(self, names: Sequence[str]) -> None:
        self._show("options_", instruments=column_of_names(names))

    def forget_options(self, names: Sequence[str]) -> None:
        """Take from `options_` those that a command has just set anew."""
        options = self.globals["options_"]
        if isinstance(options, dict):
            kept = {field: value for field, value in options.items() if field.lower() not in names}
            self._replace_structure("options_", Open(kept))

    def _show(self, structure: str, **fields: Any) -> None:
        old = self.globals[structure]
        if isinstance(old, dict):
            self._replace_structure(structure, type(old)(old | fields))

    def _replace_structure(self, structure: str, value: Any) -> None:
        self.globals[structure] = value
        self._in_step[structure] = value

    # From the structures to the calibration

    def read_back_structures(self, place: Place, sources: frozenset[str] = frozenset()) -> None:
        """Carry over whatever the code has done to them. `sources` are the parameters that it read."""
        changed = {name: old for name, old in self._in_step.items() if self.globals.get(name) is not old}
        for name, old in changed.items():
            spend(20)
            new = self.globals.get(name, values.EMPTY)
            self._replace_structure(name, new)
            try:
                fields = None if name in ("estim_params_", "bayestopt_") else values.resolved(new)
                if not isinstance(fields, dict):
                    raise ModelError(f"This changes {name}, which is not followed. Use Dynare's own statements.")
                if isinstance(old, dict):
                    apply_change(Change(name, old, fields, place, sources), self.declared, self.calibration)
            except ModelError as error:
                if name != "oo_":
                    self.calibration.fail(placed(error, place))

    # MATLAB's variables and functions, for the formulas in Dynare's statements

    def holds(self, name: str) -> bool:
        """Whether this is a variable, or a field of one."""
        variable, _, _ = name.partition(".")
        return self.variable(variable) is not None

    def lookup(self, name: str, place: Place) -> Value | None:
        """A variable, or a field of one, as a number."""
        if not self.holds(name):
            return Number(_CONSTANTS[name], place) if name in _CONSTANTS else self.frame.unseen
        try:
            number = values.number(self.value(parse_expression(Passage(name, [place]))))
        except ModelError as error:
            return unknown_value(name, placed(error, place))
        variable, _, _ = name.partition(".")
        return Number(number, place, self._sources.get(variable, frozenset()))

    def steady_state_of(self, variable: str, place: Place) -> Value:
        try:
            return Number(values.number(self._result_for(variable, "steady_state")), place)
        except ModelError as error:
            return unknown_value(variable, placed(error, place))

    def results(self, name: str, arguments: Sequence[Any], count: int) -> list[Any] | None:
        """Of a function, or of indexing a variable, as single numbers. None if there is no such name."""
        if not (self.holds(name) or self.function(name)):
            return None
        callee = parse_expression(Passage(name, [self.place]))
        parentheses = tree.Subscript("(", list(map(tree.Literal, arguments)))
        if isinstance(callee, tree.Access):
            call = tree.Access(callee.base, [*callee.subscripts, parentheses])
        else:
            call = tree.Access(callee, [parentheses])
        results = [values.contents(values.numbers(values.resolved(result))) for result in self.several(call, count)]
        if len(results) != count or any(len(entries) != 1 for entries in results):
            raise ModelError(f"{name} must give {count} single number(s) here. Check its results.")
        return [math.nan if isinstance(entry, complex) else entry for (entry,) in results]

    # Dynare's own MATLAB functions

    def _set_param_value(self, call: Call, name: Any, value: Any) -> None:
        self.store(self._element("M_", "params", [self._index_of(name, "parameter")]), value)
        if not self._is_isolated:
            self.frames[0].variables[name.strip()] = value

    def _get_param_by_name(self, name: Any) -> Any:
        return self.value(self._element("M_", "params", [self._index_of(name, "parameter")]))

    def _set_shock_stderr_value(self, name: Any, value: Any) -> None:
        index = self._index_of(name, "shock")
        self.store(self._element("M_", "Sigma_e", [index, index]), value**2)

    def _get_mean(self, *names: Any) -> Any:
        return tuple(self._result_for(name, "dr.ys") for name in names)

    def _result_for(self, variable: Any, field: str) -> Any:
        return self.value(self._element("oo_", field, [self._index_of(variable, "variable")]))

    def _index_of(self, name: Any, kind: str) -> float:
        """Among the symbols of that kind, counted from 1."""
        name = values.text(name).strip()
        if self.declared.kind(name) != kind:
            raise Failure(f"There is no {kind} {name}. Declare it, or check its spelling.")
        position = self._parameter_positions[name] if kind == "parameter" else self.declared.names(kind).index(name)
        return position + 1.0

    def _element(self, structure: str, field: str, indices: Sequence[float]) -> tree.Node:
        """The tree of `structure.field(indices)`, which works in a function that has not declared that global too."""
        alias = f"the global {structure}"
        self.frame.shared[alias] = structure
        subscripts = [tree.Subscript(".", [tree.Literal(part)]) for part in field.split(".")]
        subscripts.append(tree.Subscript("(", list(map(tree.Literal, indices))))
        return tree.Access(tree.Name(alias), subscripts)

    # The interpreter's hooks

    def on_foreign(self, statement: tree.Foreign) -> None:
        self.read_back_structures(statement.passage.place)
        self._run_statement(statement.content)

    def on_done(self, statement: tree.Assign) -> None:
        if not self._is_at_top_level:
            return
        passage = statement.passage
        names_read = names_in(passage.text[:_SEARCHED_LENGTH])[len(statement.targets) :]
        sources = frozenset().union(*(self._sources.get(name, ()) for name in names_read))
        self.read_back_structures(passage.place, sources)
        for target in statement.targets:
            if isinstance(target, tree.Name):
                self._record_assignment(target.name, sources, passage.place)
        if re.match(r"(?i)sigma_e\s*=\s*\[", passage.text) and passage.place.file == str(self.file.path):
            error = passage.error("Dynare's old `Sigma_e` command is not read. Write it as a `shocks` block.")
            self.calibration.fail(error)

    def on_skipped(self, statement: Any, error: SourceError | None) -> None:
        if error:
            self._allow_for_side_effects(statement.passage, error)
        if self._is_at_top_level:
            self._report_skipped(statement, has_failed=error is not None)

    @property
    def _is_at_top_level(self) -> bool:
        """Whether the statement at hand is one of the model file's, or of a script that it runs."""
        return not self._is_isolated and len(self.frames) == 1

    def _record_assignment(self, name: str, sources: frozenset[str], place: Place) -> None:
        if name in self.file.held_variables:
            self.assign(name, self.file.held_variables[name])
        self._sources[name] = sources
        if name not in self.declared.parameters:
            self.assigned[name] = place
            return
        value = self.variable(name)
        parameter = self.calibration.parameters.get(name)
        agrees = isinstance(value, float) and isinstance(parameter, Number) and value == parameter.value
        if not agrees:
            self.calibration.assigned_in_matlab[name] = place

    def _allow_for_side_effects(self, passage: Passage, error: SourceError) -> None:
        """Whatever a statement that cannot be followed might have changed is not known from here on."""
        text = passage.text[:_SEARCHED_LENGTH]
        if self.skipped_code.may_change_model(text):
            cause = f"{excerpt(passage.text)} may change the model, and cannot be followed. {error.cause}"
            if self._is_isolated:
                self.globals["M_"] = Pending.unknown(passage.error(cause))
            else:
                self.calibration.fail(passage.error(cause))
        for name in self._side_effects.globals_set_by(text) - self._in_step.keys():
            cause = f"This may set the global {name}, and cannot be followed. {error.cause}"
            self.globals[name] = Pending.unknown(passage.error(cause))

    def _report_skipped(self, statement: Any, *, has_failed: bool) -> None:
        passage = statement.passage
        code = without_strings(passage.text[:_SEARCHED_LENGTH])
        word = first_word(passage)
        if isinstance(statement, tree.Assign) and statement.targets:
            self.remarks.skip(f"{word} = ...", passage.place)
        else:
            self.remarks.skip(word or "MATLAB code", passage.place)

        not_ascii = misprint(passage) if has_failed else None
        if not_ascii:
            self.remarks.note(not_ascii.place, not_ascii.cause)
            left_side, equals_sign, _ = code.partition("=")
            if equals_sign and not left_side.isascii():
                self.calibration.misprint = self.calibration.misprint or not_ascii
        # An assignment as another language writes it, or one that lacks its `=`.
        if word in self.declared.parameters and re.match(r"\w+\s*(:=|<-|\s[\d.])", code):
            self.calibration.assigned_in_matlab[word] = passage.place


def _with_old_numbers(old: Any, new: Any) -> Any:
    """`M_` after a steady-state file has run. Dynare takes the parameters from its results, and not from there."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return old
    numbers = {field: old[field] for field in ("params", "Sigma_e") if field in old}
    new = type(old)(new | numbers)
    # Changes are noticed by identity, so an equal copy must not take the old one's place.
    is_unchanged = all(value is old.get(field) for field, value in new.items())
    return old if is_unchanged else new
