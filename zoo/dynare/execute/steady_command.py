"""What `steady`, and the other commands that compute a steady state, leave behind for the lines below them."""

import math
import operator
from collections.abc import Callable
from typing import Any

from zoo.common import ModelError, ZooError
from zoo.dynare.execute.assignments import assign
from zoo.dynare.execute.calibration import Number
from zoo.dynare.execute.homotopy import HomotopyLine, homotopy_steps
from zoo.dynare.execute.lazy_steady_state import LazySteadyState, Levels
from zoo.dynare.execute.reachability import is_surely_reached, maybe_unreached_error, require_surely_reached
from zoo.dynare.execute.steady_state_parameters import run_steady_state_code
from zoo.dynare.execute.workspace import Workspace
from zoo.matlab import Place, Thrown, runs_short, spend

# Solving the steady state costs as much as this many steps of MATLAB code.
_STEPS_PER_SOLUTION = 50_000


class SteadyCommands:
    """`defer_solution` gives a function that solves the model as it stands at that moment."""

    def __init__(self, workspace: Workspace, defer_solution: Callable[[], Callable[[], Levels]]) -> None:
        self.homotopy: list[HomotopyLine] = []
        self.used_homotopy = False
        self._workspace = workspace
        self._calibration = workspace.calibration
        self._declared = workspace.declared
        self._defer_solution = defer_solution
        # All that the last run of the steady-state file or block could read, as that run left it.
        self._last_inputs: list[Any] = []

    def run(self, keyword: str, place: Place) -> None:
        if keyword == "steady":
            self._run_homotopy(place)
        self._compute(keyword, place)

    def _run_homotopy(self, place: Place) -> None:
        for step in homotopy_steps(self.homotopy, self._calibration):
            require_surely_reached(place, "The homotopy is")
            self.used_homotopy = True
            for name, number in step.items():
                assign(self._workspace, name, number, number.place, sets_variable=False)
            self._compute("steady", place)

    def _compute(self, keyword: str, place: Place) -> None:
        workspace = self._workspace
        steady_state = self._lazy_steady_state(place)
        results_before = workspace.globals["oo_"]
        levels = self._run_steady_state_code(keyword, place)
        if keyword != "resid":
            self._calibration.has_steady_state = True
        if keyword == "steady":
            self._move_variables(levels, steady_state)
        if keyword == "steady" or workspace.globals["oo_"] is not results_before:
            workspace.show_initial()
        if keyword not in ("steady", "resid"):
            workspace.show_solution(steady_state)

    def _move_variables(self, levels: list[float], steady_state: LazySteadyState) -> None:
        """To the levels that a steady-state file gave or, failing that, to the result of a search."""
        variables = self._declared.names("variable")
        if levels and is_surely_reached() and not self._declared.ramsey:
            for name, level in zip(variables, levels, strict=True):
                self._calibration.set_initial(name, Number(level, steady_state.place))
        else:
            self._calibration.at_steady_state = dict.fromkeys(variables, steady_state)

    def _lazy_steady_state(self, place: Place) -> LazySteadyState:
        workspace = self._workspace
        solve = self._defer_solution()
        globals_now = dict(workspace.globals)
        variables_now = dict(workspace.frames[0].variables)
        spend((len(globals_now) + len(variables_now) + len(self._declared.symbols)) / 20)
        doubt = None if is_surely_reached() else maybe_unreached_error(place, "The steady state is computed")

        def solve_as_it_was() -> Levels:
            if doubt:
                raise doubt
            if runs_short():  # as in a sweep that is only plotted
                raise ModelError("The steady state is solved too often to follow. Write in the result of this code.")
            spend(_STEPS_PER_SOLUTION)
            try:
                with workspace.isolated():
                    workspace.globals = dict(globals_now)
                    workspace.frames[0].variables = dict(variables_now)
                    return solve()
            except ZooError as error:
                raise ModelError(str(error)) from None

        return LazySteadyState(solve_as_it_was, self._calibration.last_steady_state, place)

    def _inputs(self) -> list[Any]:
        workspace = self._workspace
        shared = [value for name, value in workspace.globals.items() if name not in ("oo_", "options_")]
        return [
            *self._calibration.parameters.values(),
            *shared,
            *workspace.frames[0].variables.values(),
            *workspace.saved.values(),
        ]

    def _run_steady_state_code(self, keyword: str, place: Place) -> list[float]:
        """Set the parameters that the file or the block sets. Returns the levels, if a file gives them all."""
        inputs = self._inputs()
        is_repeat = len(inputs) == len(self._last_inputs) and all(map(operator.is_, inputs, self._last_inputs))
        if is_repeat and keyword != "steady":
            return []
        levels: list[Any] = []
        try:
            result = run_steady_state_code(self._workspace, self._calibration, keyword)
            levels = result.levels
            for name, value in result.parameters.items():
                self._workspace.set_parameter(name, value, place, sets_variable=False)
        except (ModelError, Thrown):
            pass  # if that matters, it fails again when the model is built
        self._last_inputs = [] if keyword == "check" else self._inputs()
        are_numbers = all(isinstance(level, float) and math.isfinite(level) for level in levels)
        return levels if are_numbers else []
