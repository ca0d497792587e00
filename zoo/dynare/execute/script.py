"""Go through a file's statements in order, to the command that defines its model.

That is the first `estimation` or, if there is none, the first `stoch_simul`, or else the end of the file.
"""

import copy
import functools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from zoo.common import ModelError
from zoo.dynare.execute.assignments import Assignments
from zoo.dynare.execute.calibration import Calibration, Number
from zoo.dynare.execute.conditional_forecast import first_scenario
from zoo.dynare.execute.estimated_params import EstimatedBlocks
from zoo.dynare.execute.heteroskedastic import Spell, read_spells
from zoo.dynare.execute.homotopy import read_leg
from zoo.dynare.execute.lazy_steady_state import Levels
from zoo.dynare.execute.recorder import OPTIONS
from zoo.dynare.execute.remarks import Remarks
from zoo.dynare.execute.shocks import read_groups, read_shocks
from zoo.dynare.execute.skipped_code import changes_model
from zoo.dynare.execute.steady_command import SteadyCommands
from zoo.dynare.execute.workspace import Workspace
from zoo.dynare.parse import (
    DISCOUNT,
    PERFECT_FORESIGHT,
    SKIPPED_BLOCKS,
    STATEMENTS,
    Declarations,
    Statement,
    expand,
    options_of,
    parenthesis,
    parse,
    statements,
)
from zoo.matlab import NAME, Passage, Place, Thrown, excerpt, first_word, parse_program, spend, tree
from zoo.symbolic import Expression

_CALIBRATING = {"=", "initval", "endval", "shocks", "mshocks", "homotopy_setup", "load_params_and_steady_state"}


class _Reached(Exception):
    """The command that defines the model."""


class Script:
    """A file read to that command: what it `declared`, the `state` of its numbers and what is `estimated`.

    `solve` gives the steady state of such a script, for code that reads it. With `smooths`, a `calib_smoother` stands
    in for a missing `estimation`.
    """

    def __init__(
        self,
        path: Path,
        defines: Mapping[str, Any] | None,
        solve: Callable[["Script"], Levels],
        *,
        smooths: bool = False,
    ) -> None:
        self.path, (self.source, held), self._solve = path, expand(path, defines), solve
        self.declared, self.state, self.remarks = Declarations(), Calibration(), Remarks(str(path))
        self.trends: dict[str, Passage] = {}
        # Once the model is assembled: for each observable with a trend, the name of its slope.
        self.slopes: dict[str, str] = {}
        self.shock_groups: dict[str, dict[str, list[str]]] = {}
        self.spells: list[Spell] = []
        # Once the model is assembled: the usual standard deviation of each shock that has spells.
        self.usual_sizes: dict[str, Expression] = {}
        self.estimation: Place | None = None
        # A perfect-foresight experiment, if the file has nothing else.
        self.experiment: Place | None = None
        self._simulation: tuple[Statement, Calibration] | None = None
        self._before_endval: Calibration | None = None

        # The declarations are read as the text is divided, because they decide which lines are MATLAB's.
        self._statements = [x for x in statements(self.source, self.declared.parameters) if not self.declared.take(x)]
        self.workspace = Workspace(path, self.declared, self.state, self.remarks, self._run)
        self.workspace.held = held
        self.assignments = Assignments(self.workspace)
        self._steady = SteadyCommands(self.assignments, self._solver)
        self.estimated = EstimatedBlocks(self.declared, self.assignments.number, self.remarks.note)
        # Every line of `estimated_params`, whether or not its block counts.
        blocks = (x.body for x in self._statements if x.keyword == "estimated_params")
        self.listed = [self.estimated.listing(line) for body in blocks for line in body]
        present = {x.keyword for x in self._statements}
        self._goal = "calib_smoother" if smooths and "estimation" not in present else "estimation"
        self._stops_at_simulation = self._goal not in present
        self._program = parse_program(tree.Foreign(x.passage, x) if x.keyword else x.passage for x in self._statements)
        with self.workspace.running():
            self._follow()
        self._conclude()

    def _follow(self) -> None:
        self.workspace.begin()
        try:
            self.workspace.run(self._program)
            self.workspace.take_changes(self.workspace.place)
        except _Reached as reached:
            for statement in self._after(reached.args[0]):
                keyword, passage, _ = statement
                if keyword == "shock_groups":  # they usually follow the estimation, and change nothing in it
                    self.shock_groups |= read_groups(statement, self.declared)
                elif keyword.startswith("conditional_forecast"):
                    self._note_scenario(statement)
                elif (word := keyword.strip("=") or first_word(passage)) not in ("end", "else", "elseif"):
                    self.remarks.skip(word or "MATLAB code", passage.place)
        except Thrown as thrown:
            raise self.state.fault or thrown.error from None

    def _note_scenario(self, statement: Statement) -> None:
        if statement.keyword == "conditional_forecast":
            self.remarks.note(statement.passage.place, "zoo.dynare_scenario reads this forecast, for zoo.forecast.")

    def _after(self, statement: Statement) -> Sequence[Statement]:
        return self._statements[next(i for i, x in enumerate(self._statements) if x is statement) + 1 :]

    def _conclude(self) -> None:
        if self._simulation and not self.estimation:
            statement, self.state = self._simulation
            self.workspace.frame.variables, self.workspace.globals = self.state.workspace or ({}, {})
            later = self._after(statement)
            if changes := [
                x for x in later if x.keyword in _CALIBRATING or (not x.keyword and changes_model(x.passage.text))
            ]:
                self.remarks.note(
                    statement.passage.place,
                    "The parameters and shocks are those of this first `stoch_simul`. The changes from line "
                    f"{changes[0].passage.place.line} on are left out: make them with `solve(params)`.",
                )
        if self.state.fault:
            raise self.state.fault
        if self._simulation or self.estimation:
            self.experiment = None
        elif self.experiment:
            self._leave_out_experiment(self.experiment)
        if self._steady.homotopy and not self._steady.used_homotopy:
            text = "As in Dynare 5.3, `homotopy_setup` does nothing unless a `steady(homotopy_mode=1)` follows."
            self.remarks.note(self._steady.homotopy[0].place, text)
        words = Counter(re.findall(NAME, re.sub(r"(?://|%).*", "", self.source.text)))
        for name, place in self.workspace.assigned.items():
            if words[name] == 1 and place.file == str(self.path):  # perhaps a parameter, misspelt
                self.remarks.skip(f"{name} = ...", place)

    def _leave_out_experiment(self, place: Place) -> None:
        around = "its steady state" if self._before_endval is None else "the steady state before `endval`"
        text = f"The perfect-foresight experiment is skipped. This is the first-order model around {around}."
        if before := self._before_endval:
            self.state.initial, self.state.rests = before.initial, before.rests
        if not self.state.deviations:
            self.state.deviations = dict.fromkeys(self.declared.names("shock"), Number(1.0, place))
            text += " No shock has a variance, so each gets a standard deviation of one."
        self.remarks.note(place, text)

    def scenario(self) -> dict[str, Any]:
        """Any formulas in the paths take the parameters as they stand where the reading stopped."""
        with self.workspace.running():
            return first_scenario(self._statements, self.declared, self.assignments.value)

    def why_not_estimated(self) -> ModelError | None:
        """If the file has an `estimation` command, but never gets there."""

        def conditions(body: tree.Body) -> Iterator[Passage | None]:
            for x in body:
                if isinstance(x, tree.Foreign) and x.content.keyword == "estimation":
                    yield None
                for head, _, inner in x.branches if isinstance(x, tree.If) else ():
                    yield from (found or head for found in conditions(inner))

        if self.estimation or not (head := next(conditions(self._program.body), None)):
            return None
        switch = next((x for x in re.findall(NAME, head.text)[1:] if self.workspace.holds(x)), "NAME")
        return head.error(
            f"The file's `estimation` is switched off, since {excerpt(head.text)} does not lead there. Change that "
            f"switch in the file, or pass defines={{{switch!r}: 1}} (the command's --define {switch}=1)."
        )

    def _run(self, statement: Statement) -> None:
        keyword, passage, body = statement
        spend(10 + 5 * len(body) + len(passage.text) + sum(len(line.text) for line in body))
        if keyword.startswith("estimated_params") or keyword == "observation_trends":
            if not self.workspace.ledger.is_certain:
                raise self.workspace.ledger.doubt(passage.place, f"`{keyword}` is")
            self.trends.update(map(self._trend, body)) if keyword == "observation_trends" else self.estimated.take(
                statement
            )
        elif keyword == "heteroskedastic_shocks":
            if not self.workspace.ledger.is_certain:
                raise self.workspace.ledger.doubt(passage.place, f"`{keyword}` is")
            earlier = [] if "overwrite" in options_of(passage)[0] else self.spells
            self.spells = earlier + read_spells(statement, self.declared, self.assignments.value)
        elif keyword == "shock_groups":
            self.shock_groups |= read_groups(statement, self.declared)
        elif keyword.startswith("conditional_forecast"):
            self._note_scenario(statement)
        elif keyword in SKIPPED_BLOCKS:
            self.remarks.skip(keyword, passage.place)
        elif keyword in _CALIBRATING:
            try:
                self._calibrate(statement)
            except ModelError as error:
                self.workspace.ledger.fail(error)
        else:
            self._command(statement)

    def _trend(self, line: Passage) -> tuple[str, Passage]:
        if (name := first_word(line)) not in self.declared.observables or not line.between(len(name)).text.startswith(
            "("
        ):
            raise line.error(f"{excerpt(line.text)} cannot be read. Write an observable and its slope, as in `y (g);`.")
        return name, line.between(len(name))

    def _command(self, statement: Statement) -> None:
        keyword, passage, _ = statement
        inside, rest = parenthesis(passage)
        swallowed = STATEMENTS.intersection(re.findall(NAME, rest.text)) - self.declared.symbols.keys()
        if swallowed or ("=" in rest.text and keyword != "periods"):
            raise passage.error(f"{excerpt(rest.text)} cannot follow `{keyword}`. Look for a missing `;`.")
        simulates = keyword in ("stoch_simul", "ramsey_policy")
        has_options = simulates or keyword in (self._goal, "steady", "ramsey_model", "data")
        options, state = options_of(passage)[0] if has_options else {}, self.state
        if not self.workspace.ledger.is_certain:
            defines_model = keyword == self._goal or (simulates and self._stops_at_simulation)
            self._weigh_doubt(statement, options, defines_model=defines_model)
        if keyword == "data":
            state.options |= {"datafile" if name == "file" else name: value for name, value in options.items()}
        elif keyword in ("set_time", "unit_root_vars"):
            state.options["diffuse_filter" if keyword == "unit_root_vars" else keyword] = inside
        else:  # as in Dynare, options last from one command to the next
            state.options |= {name: value for name, value in options.items() if name in OPTIONS or name == "nocheck"}
        self.workspace.show_options(list(options))
        if keyword.startswith("ramsey"):
            if instruments := options.get("instruments"):
                state.options["instruments"] = instruments
                self.workspace.show_instruments(re.findall(NAME, instruments.text))
            discount = options.get("planner_discount", passage.holding("1"))
            self.workspace.set_parameter(DISCOUNT, self.assignments.value(discount), passage.place)
        if keyword == self._goal:
            self.estimation, state.options["order"] = passage.place, options.get("order", passage.holding("1"))
            raise _Reached(statement)
        if keyword in PERFECT_FORESIGHT:
            self.experiment = self.experiment or passage.place
        if keyword not in ("data", "set_time", "ramsey_model", "external_function"):
            self.remarks.skip(keyword, passage.place)
        if simulates and not self._simulation:
            self._simulation = statement, self._put_aside()
            if self._stops_at_simulation:
                raise _Reached(statement)
        if simulates or keyword in ("steady", "check", "resid"):
            self._steady.run(keyword, passage.place)

    def _weigh_doubt(self, statement: Statement, options: Mapping[str, Passage], *, defines_model: bool) -> None:
        """For a command that MATLAB may or may not reach."""
        keyword, place = statement.keyword, statement.passage.place
        doubt = self.workspace.ledger.doubt(place, f"`{keyword}` is")
        if not defines_model:
            if OPTIONS.intersection(options) - {"order"}:  # they last until the command that does define it
                self.workspace.ledger.fail(doubt)
        elif any(x.keyword == keyword for x in self._after(statement)):
            raise doubt
        else:
            self.remarks.note(place, f"This command is taken to run, though that is not known. {doubt.cause}")

    def _solver(self) -> Callable[[], Levels]:
        then = copy.copy(self)
        then.state, then.remarks = self.state.copy(), Remarks("")
        then.estimated = EstimatedBlocks(self.declared, self.assignments.number, then.remarks.note)
        return functools.partial(self._solve, then)

    def _put_aside(self) -> Calibration:
        state = self.state.copy()
        state.workspace = dict(self.workspace.frame.variables), dict(self.workspace.globals)
        return state

    def _calibrate(self, statement: Statement) -> None:
        keyword, passage, body = statement
        if keyword == "=":
            name, tree = parse(passage, "assignment").children
            self.assignments.set(str(name), self.assignments.value(passage, tree), passage.place)
            return
        if not self.workspace.ledger.is_certain:
            raise self.workspace.ledger.doubt(passage.place, f"`{keyword}` is")
        if keyword == "endval":
            self.experiment = self.experiment or passage.place
            if self._before_endval is None and self.assignments.is_settled:  # otherwise `initval` was no steady state
                self._before_endval = self.state.copy()
        if keyword in ("initval", "endval"):
            for line in () if "learnt_in" in passage.text else body:
                self.assignments.initialise(line)
        elif keyword in ("shocks", "mshocks"):
            for place in read_shocks(statement, self.declared, self.state, self.assignments.value):
                self.experiment = self.experiment or place
                self.remarks.skip("deterministic shocks", place)
            self.workspace.show_shocks()
            return
        elif keyword == "homotopy_setup":
            self._steady.homotopy = [read_leg(line, self.assignments) for line in body]
            return
        else:
            self.assignments.load(passage)
        self.workspace.show_initial()
