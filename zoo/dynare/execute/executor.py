"""The second stage: run a file's statements in order, to the command that defines its model.

That is the first `estimation` or, if there is none, the first `stoch_simul`, or else the end of the file.
"""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from zoo.common import ModelError
from zoo.dynare.execute.assignments import assign, load_values, set_initial_value
from zoo.dynare.execute.calibration import MODEL_OPTIONS, Calibration, Number
from zoo.dynare.execute.estimated_params import EstimatedParamsReader
from zoo.dynare.execute.evaluator import Evaluator
from zoo.dynare.execute.executed_file import ExecutedFile, SteadyStateSolver
from zoo.dynare.execute.heteroskedastic import SizeChange, read_size_changes
from zoo.dynare.execute.homotopy import read_homotopy_line
from zoo.dynare.execute.lazy_steady_state import Levels
from zoo.dynare.execute.reachability import is_surely_reached, maybe_unreached_error, require_surely_reached
from zoo.dynare.execute.remarks import Remarks
from zoo.dynare.execute.shocks import ShockGroups, read_groups, read_shocks
from zoo.dynare.execute.skipped_code import changes_model
from zoo.dynare.execute.steady_command import SteadyCommands
from zoo.dynare.execute.workspace import Workspace
from zoo.dynare.parse import (
    DISCOUNT,
    PERFECT_FORESIGHT,
    SKIPPED_BLOCKS,
    STATEMENTS,
    ModelFile,
    Statement,
    options_of,
    parenthesis,
    parse,
)
from zoo.matlab import NAME, Passage, Place, Thrown, excerpt, first_word, spend

_CALIBRATING = {"=", "initval", "endval", "shocks", "mshocks", "homotopy_setup", "load_params_and_steady_state"}
_SIMULATING = ("stoch_simul", "ramsey_policy")


def execute_file(file: ModelFile, solve_steady_state: SteadyStateSolver, *, smooths: bool = False) -> ExecutedFile:
    """With `smooths`, a `calib_smoother` stands in for a missing `estimation`."""
    goal = "calib_smoother" if smooths and not file.has("estimation") else "estimation"
    return _Executor(file, solve_steady_state, goal).execute()


class _Reached(Exception):
    """Ends the run at the command that defines the model."""

    def __init__(self, statement: Statement) -> None:
        self.statement = statement


class _Simulation(NamedTuple):
    """The first `stoch_simul`, and how things stood there. It defines the model if no `estimation` is reached."""

    statement: Statement
    calibration: Calibration
    variables: dict[str, Any]
    globals: dict[str, Any]


class _Executor:
    """The workspace runs the MATLAB code, and hands each of Dynare's own statements to `_run_statement`."""

    def __init__(self, file: ModelFile, solve_steady_state: SteadyStateSolver, goal: str) -> None:
        self.file = file
        self.declared = file.declared
        self.solve_steady_state = solve_steady_state
        self.goal = goal
        self.stops_at_simulation = not file.has(goal)

        self.calibration = Calibration()
        self.remarks = Remarks(str(file.path))
        self.workspace = Workspace(file, self.calibration, self.remarks, self._run_statement)
        self.evaluator = Evaluator(self.workspace)
        self.steady_commands = SteadyCommands(self.workspace, self._deferred_steady_state)
        self.estimated = EstimatedParamsReader(self.declared, self.evaluator.number, self.remarks)
        self.trends: dict[str, Passage] = {}
        self.shock_groups: ShockGroups = {}
        self.size_changes: list[SizeChange] = []

        self.estimation: Place | None = None
        self.simulation: _Simulation | None = None
        # The first sign of a perfect-foresight experiment, and the calibration from which it starts.
        self.experiment: Place | None = None
        self.before_endval: Calibration | None = None

    def execute(self) -> ExecutedFile:
        with self.workspace.running():
            self._run_program()
        calibration = self.calibration
        if self.simulation and not self.estimation:
            calibration = self._return_to(self.simulation)
        if calibration.fault:
            raise calibration.fault
        if self.experiment and not (self.simulation or self.estimation):
            self._leave_out_experiment(self.experiment)
        self._note_lines_without_effect()
        return ExecutedFile(
            self.file,
            calibration,
            self.workspace,
            self.remarks,
            estimated=self.estimated.result(self.file.statements),
            trends=self.trends,
            shock_groups=self.shock_groups,
            size_changes=self.size_changes,
            estimation=self.estimation,
        )

    def _deferred_steady_state(self) -> Callable[[], Levels]:
        """A function that solves for the steady state at the calibration of this moment."""
        # The trends are not copied: a block of them further down counts too.
        snapshot = ExecutedFile(self.file, self.calibration.copy(), self.workspace, Remarks(""), trends=self.trends)
        return lambda: self.solve_steady_state(snapshot)

    def _run_program(self) -> None:
        self.workspace.create_structures()
        try:
            self.workspace.run(self.file.program)
            self.workspace.read_back_structures(self.workspace.place)
        except _Reached as reached:
            for statement in self.file.statements_after(reached.statement):
                self._pass_over(statement)
        except Thrown as thrown:
            raise self.calibration.fault or thrown.error from None

    def _pass_over(self, statement: Statement) -> None:
        """A statement that has no bearing on the equations or their numbers."""
        keyword = statement.keyword
        place = statement.passage.place
        if keyword == "shock_groups":  # they usually follow the estimation
            self.shock_groups |= read_groups(statement, self.declared)
        elif keyword == "conditional_forecast":
            self.remarks.note(place, "zoo.dynare_scenario reads this forecast, for zoo.forecast.")
        elif keyword != "conditional_forecast_paths":
            word = first_word(statement.passage) if keyword in ("", "=") else keyword
            if word not in ("end", "else", "elseif"):
                self.remarks.skip(word or "MATLAB code", place)

    def _return_to(self, simulation: _Simulation) -> Calibration:
        self.workspace.frame.variables = simulation.variables
        self.workspace.globals = simulation.globals
        for later in self.file.statements_after(simulation.statement):
            if later.keyword in _CALIBRATING or (later.is_matlab and changes_model(later.passage.text)):
                self.remarks.note(
                    simulation.statement.passage.place,
                    "The parameters and shocks are those of this first `stoch_simul`. The changes from line "
                    f"{later.passage.place.line} on are left out: make them with `solve(params)`.",
                )
                break
        return simulation.calibration

    def _leave_out_experiment(self, place: Place) -> None:
        around = "its steady state"
        if self.before_endval:
            around = "the steady state before `endval`"
            self.calibration.initial = self.before_endval.initial
            self.calibration.at_steady_state = self.before_endval.at_steady_state
        text = f"The perfect-foresight experiment is skipped. This is the first-order model around {around}."
        if not self.calibration.deviations:
            self.calibration.deviations = dict.fromkeys(self.declared.names("shock"), Number(1.0, place))
            text += " No shock has a variance, so each gets a standard deviation of one."
        self.remarks.note(place, text)

    def _note_lines_without_effect(self) -> None:
        if self.steady_commands.homotopy and not self.steady_commands.used_homotopy:
            text = "As in Dynare 5.3, `homotopy_setup` does nothing unless a `steady(homotopy_mode=1)` follows."
            self.remarks.note(self.steady_commands.homotopy[0].place, text)
        code = re.sub(r"(?://|%).*", "", self.file.source.text)
        mentions = Counter(re.findall(NAME, code))
        for name, place in self.workspace.assigned.items():
            if mentions[name] == 1 and place.file == str(self.file.path):  # perhaps a parameter, misspelt
                self.remarks.skip(f"{name} = ...", place)

    def _run_statement(self, statement: Statement) -> None:
        keyword = statement.keyword
        characters = len(statement.passage.text) + sum(len(line.text) for line in statement.body)
        spend(10 + 5 * len(statement.body) + characters)
        if keyword.startswith("estimated_params") or keyword in ("observation_trends", "heteroskedastic_shocks"):
            self._read_estimation_block(statement)
        elif keyword in SKIPPED_BLOCKS or keyword in ("shock_groups", "conditional_forecast"):
            self._pass_over(statement)
        elif keyword in _CALIBRATING:
            try:
                self._calibrate(statement)
            except ModelError as error:
                self.calibration.fail(error)
        else:
            self._run_command(statement)

    def _read_estimation_block(self, block: Statement) -> None:
        require_surely_reached(block.passage.place, f"`{block.keyword}` is")
        if block.keyword == "observation_trends":
            for line in block.body:
                self._read_trend(line)
        elif block.keyword == "heteroskedastic_shocks":
            if "overwrite" in options_of(block.passage):
                self.size_changes = []
            self.size_changes += read_size_changes(block, self.declared, self.evaluator.value)
        else:
            self.estimated.read(block)

    def _read_trend(self, line: Passage) -> None:
        name = first_word(line)
        slope = line.between(len(name))
        if name not in self.declared.observables or not slope.text.startswith("("):
            raise line.error(f"{excerpt(line.text)} cannot be read. Write an observable and its slope, as in `y (g);`.")
        self.trends[name] = slope

    def _calibrate(self, statement: Statement) -> None:
        keyword = statement.keyword
        passage = statement.passage
        if keyword == "=":
            name, right_side = parse(passage, "assignment").children
            assign(self.workspace, str(name), self.evaluator.value(passage, right_side), passage.place)
            return
        require_surely_reached(passage.place, f"`{keyword}` is")
        if keyword in ("initval", "endval"):
            self._set_initial_values(statement)
            self.workspace.show_initial()
        elif keyword in ("shocks", "mshocks"):
            for place in read_shocks(statement, self.declared, self.calibration, self.evaluator.value):
                self.experiment = self.experiment or place
                self.remarks.skip("deterministic shocks", place)
            self.workspace.show_shocks()
        elif keyword == "homotopy_setup":
            self.steady_commands.homotopy = [read_homotopy_line(line, self.evaluator) for line in statement.body]
        else:
            load_values(self.workspace, passage)
            self.workspace.show_initial()

    def _set_initial_values(self, block: Statement) -> None:
        if block.keyword == "endval":
            self.experiment = self.experiment or block.passage.place
            # Unless a command has computed one, `initval` was no steady state to go back to.
            if self.before_endval is None and self.calibration.has_steady_state:
                self.before_endval = self.calibration.copy()
        if "learnt_in" not in block.passage.text:
            for line in block.body:
                set_initial_value(self.workspace, line)

    def _run_command(self, command: Statement) -> None:
        keyword = command.keyword
        place = command.passage.place
        self._check_ends_at_semicolon(command)
        simulates = keyword in _SIMULATING
        has_options = simulates or keyword in (self.goal, "steady", "ramsey_model", "data")
        options = options_of(command.passage) if has_options else {}
        if not is_surely_reached():
            self._handle_doubtful_command(command, options)
        self._keep_options(command, options)
        if keyword.startswith("ramsey"):
            self._set_up_planner(command, options)

        if keyword == self.goal:
            self.estimation = place
            self.calibration.options["order"] = options.get("order", command.passage.holding("1"))
            raise _Reached(command)
        if keyword in PERFECT_FORESIGHT:
            self.experiment = self.experiment or place
        if keyword not in ("data", "set_time", "ramsey_model", "external_function"):
            self.remarks.skip(keyword, place)
        if simulates and not self.simulation:
            variables = dict(self.workspace.frame.variables)
            self.simulation = _Simulation(command, self.calibration.copy(), variables, dict(self.workspace.globals))
            if self.stops_at_simulation:
                raise _Reached(command)
        if simulates or keyword in ("steady", "check", "resid"):
            self.steady_commands.run(keyword, place)

    def _check_ends_at_semicolon(self, command: Statement) -> None:
        """Without its `;` a command swallows the next statement."""
        rest = parenthesis(command.passage).after.text
        swallowed = STATEMENTS.intersection(re.findall(NAME, rest)) - self.declared.symbols.keys()
        if swallowed or ("=" in rest and command.keyword != "periods"):
            raise command.passage.error(f"{excerpt(rest)} cannot follow `{command.keyword}`. Look for a missing `;`.")

    def _handle_doubtful_command(self, command: Statement, options: Mapping[str, Passage]) -> None:
        """For a command that MATLAB may or may not reach."""
        keyword = command.keyword
        place = command.passage.place
        doubt = maybe_unreached_error(place, f"`{keyword}` is")
        defines_model = keyword == self.goal or (keyword in _SIMULATING and self.stops_at_simulation)
        if not defines_model:
            if MODEL_OPTIONS.intersection(options) - {"order"}:  # they last until the command that does define it
                self.calibration.fail(doubt)
        elif any(later.keyword == keyword for later in self.file.statements_after(command)):
            raise doubt
        else:
            self.remarks.note(place, f"This command is taken to run, though that is not known. {doubt.cause}")

    def _keep_options(self, command: Statement, options: Mapping[str, Passage]) -> None:
        """As in Dynare, options last from one command to the next."""
        kept = self.calibration.options
        if command.keyword == "data":
            for name, value in options.items():
                kept["datafile" if name == "file" else name] = value
        elif command.keyword == "set_time":
            kept["set_time"] = parenthesis(command.passage).inside
        elif command.keyword == "unit_root_vars":
            kept["diffuse_filter"] = parenthesis(command.passage).inside
        else:
            kept.update({name: value for name, value in options.items() if name in MODEL_OPTIONS or name == "nocheck"})
        self.workspace.forget_options(list(options))

    def _set_up_planner(self, command: Statement, options: Mapping[str, Passage]) -> None:
        if "instruments" in options:
            self.calibration.options["instruments"] = options["instruments"]
            self.workspace.show_instruments(re.findall(NAME, options["instruments"].text))
        discount = options.get("planner_discount", command.passage.holding("1"))
        self.workspace.set_parameter(DISCOUNT, self.evaluator.value(discount), command.passage.place)
