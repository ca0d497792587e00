"""What `steady`, and the other commands that compute a steady state, leave behind for the lines below them."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

from zoo.common import ModelError, ZooError
from zoo.dynare.execute.assignments import Assignments
from zoo.dynare.execute.calibration import Number
from zoo.dynare.execute.homotopy import Leg, stages
from zoo.dynare.execute.lazy_steady_state import Levels, Rest
from zoo.dynare.execute.steady_state_parameters import set_by_steady_state
from zoo.matlab import Place, Thrown, runs_short, spend

# Solving the steady state costs as much as this many steps of MATLAB code.
_STEPS_A_SOLUTION = 50_000


class SteadyCommands:
    """`solver` gives a function that solves the model as it stands at that moment."""

    def __init__(self, assignments: Assignments, solver: Callable[[], Callable[[], Levels]]) -> None:
        self._assignments, self._solver = assignments, solver
        self._workspace, self._state, self._declared = assignments.workspace, assignments.state, assignments.declared
        self.homotopy: list[Leg] = []
        self.used_homotopy = False
        # All that the last call of the file or block could read, as the call left it.
        self._settled: list[Any] = []

    def run(self, keyword: str, place: Place) -> None:
        for stage in stages(self.homotopy, self._state) if keyword == "steady" else ():
            if not self._workspace.ledger.is_certain:
                raise self._workspace.ledger.doubt(place, "The homotopy is")
            self.used_homotopy = True
            for name, number in stage.items():
                self._assignments.set(name, number, number.place, shown=False)
            self._compute(keyword, place)
        self._compute(keyword, place)

    def _compute(self, keyword: str, place: Place) -> None:
        state, workspace, variables = self._state, self._workspace, self._declared.names("variable")
        rest, results = self._rest(place), workspace.globals["oo_"]
        found = self._settle(keyword, place)
        self._assignments.is_settled |= keyword != "resid"
        if keyword == "steady" and found and workspace.ledger.is_certain and not self._declared.ramsey:
            for name, level in zip(variables, found, strict=True):
                state.start_at(name, Number(level, place))
        elif keyword == "steady":
            state.rests = dict.fromkeys(variables, rest)
        if keyword == "steady" or workspace.globals["oo_"] is not results:
            workspace.show_initial()
        if keyword not in ("steady", "resid"):
            workspace.show_solution(rest)

    def _rest(self, place: Place) -> Rest:
        workspace, solve = self._workspace, self._solver()
        shared, own = dict(workspace.globals), dict(workspace.frames[0].variables)
        spend((len(shared) + len(own) + len(self._declared.symbols)) / 20)
        doubt = None if workspace.ledger.is_certain else workspace.ledger.doubt(place, "The steady state is computed")

        def solved() -> Levels:
            if doubt:
                raise doubt
            if runs_short():  # as in a sweep that is only plotted
                raise ModelError("The steady state is solved too often to follow. Write in the result of this code.")
            spend(_STEPS_A_SOLUTION)
            try:
                with workspace.isolated():
                    workspace.globals, workspace.frames[0].variables = dict(shared), dict(own)
                    return solve()
            except ZooError as error:
                raise ModelError(str(error)) from None

        return Rest(solved, self._state.rest, place)

    def _readable(self) -> list[Any]:
        state, workspace = self._state, self._workspace
        shared = {name: x for name, x in workspace.globals.items() if name not in ("oo_", "options_")}
        tables: list[dict[Any, Any]] = [state.parameters, shared, workspace.frames[0].variables, workspace.saved]
        return [x for table in tables for x in table.values()]

    def _settle(self, keyword: str, place: Place) -> list[float] | None:
        """Call the file or the block for the parameters that it sets. A file may give the steady state too."""
        now = self._readable()
        is_repeat = len(now) == len(self._settled) and all(a is b for a, b in zip(now, self._settled, strict=True))
        if is_repeat and keyword != "steady":
            return None
        levels: list[Any] = []
        with contextlib.suppress(ModelError, Thrown):  # if that matters, it fails again when the model is assembled
            parameters, levels = set_by_steady_state(self._assignments, self._state, keyword)
            for name, value in parameters.items():
                self._workspace.set_parameter(name, value, place, shown=False)
        self._settled = [] if keyword == "check" else self._readable()
        return levels if all(isinstance(x, float) and math.isfinite(x) for x in levels) else None
