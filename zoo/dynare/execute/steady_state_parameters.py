"""The numbers that computing the steady state gives to parameters, in a file's block or in `_steadystate.m`."""

import math
import re
from pathlib import Path

import numpy as np

from zoo.common import ModelError
from zoo.dynare.execute.assignments import Assignments
from zoo.dynare.execute.calibration import Calibration, Number, Value, known
from zoo.dynare.execute.steady_state_file import (
    gives_parameters,
    may_set_parameters,
    run_file,
    steady_state_file,
)
from zoo.dynare.execute.structures import as_scalar, as_setting
from zoo.dynare.execute.workspace import Workspace
from zoo.dynare.parse import assigned
from zoo.matlab import NAME, Place, Scalar, Thrown, is_unknown, placed, values
from zoo.symbolic import Constant, Expression


def set_by_steady_state(
    assignments: Assignments, state: Calibration, command: str | None = None
) -> tuple[dict[str, Value], list[Scalar]]:
    """The parameters that are set from this state, and the steady state if a file gives it.

    For a `command`, whatever else the file does to MATLAB's variables lasts. `check` works on a copy of the
    parameters, which only a file in Dynare 4's form gets past.
    """
    if path := steady_state_file(assignments.workspace.path):
        return _set_by_file(assignments.workspace, state, path, command)
    return {} if command == "check" else _set_by_block(assignments, state), []


def check_free_of_instruments(assignments: Assignments, state: Calibration, place: Place) -> None:
    """A planner's steady state is searched for without the file's formulas, so parameters cannot follow the search."""
    if not (option := state.options.get("instruments")):
        return
    moved = state.copy()
    for name in re.findall(NAME, option.text):
        moved.initial[name] = Number(known(state.initial.get(name, Number(0.0, place))).value * 1.001 + 1e-4, place)
    try:
        first, second = (x.parameters | set_by_steady_state(assignments, x)[0] for x in (state, moved))
    except (ModelError, Thrown):  # if that matters, it fails again when it is traced
        return
    for name, a in first.items():
        b = second.get(name)
        if isinstance(a, Number) and isinstance(b, Number) and abs(a.value - b.value) > 1e-10 * abs(a.value) + 1e-14:
            raise place.error(
                f"The steady state sets the parameter {name} from the planner's instrument, which is not supported. "
                f"Give {name} a value of its own."
            )


def _set_by_file(
    workspace: Workspace, state: Calibration, path: Path, command: str | None
) -> tuple[dict[str, Value], list[Scalar]]:
    names, place = workspace.declared.names("parameter"), workspace.place
    old = [as_scalar(state.parameters.get(name)) for name in names]
    start, shocks = (
        [known(state.initial.get(x, Number(0.0, place))).value for x in workspace.declared.names(kind)]
        for kind in ("variable", "shock")
    )
    with workspace.running(), workspace.isolated(lasting=command is not None):
        if command in ("steady", "resid"):  # Dynare hides the variances from these two
            zeros = values.tidy(np.zeros((len(shocks), len(shocks))))
            workspace.globals["M_"] = values.with_field(values.resolved(workspace.globals["M_"]), "Sigma_e", zeros)
        _, *results = run_file(workspace, path, old, start, shocks, is_lenient=True)
        if command == "check" and gives_parameters(next(iter(workspace.program(path).functions.values()))):
            return {}, []
    levels, new = results[: len(start)], results[len(start) :]
    if all(map(is_unknown, new)) and not may_set_parameters(workspace, path):
        return {}, levels
    pairs = zip(names, old, new, strict=True)
    return {name: as_setting(b, place) for name, a, b in pairs if a != b and b == b}, levels


def _set_by_block(assignments: Assignments, state: Calibration) -> dict[str, Value]:
    found: dict[str, Value] = {}
    declared, lines = assignments.declared, assignments.declared.steady_state or []
    if declared.parameters.isdisjoint(x for line in lines for x in re.findall(NAME, line.text.partition("=")[0])):
        return found

    def number(name: str) -> Expression | None:
        value = found.get(name) or state.parameters.get(name) or state.initial.get(name)
        if value is None and declared.kind(name) == "variable":
            value = Number(0.0, line.place)
        value = value or assignments.initial(name, line.place)
        return None if value is None else Constant(known(value).value)

    for line in lines:
        try:
            found |= {
                name: Number(getattr(x, "value", math.nan), line.place)
                for name, x in assigned(line, number, assignments).items()
            }
        except ModelError as error:
            found |= dict.fromkeys(re.findall(NAME, line.text.partition("=")[0]), placed(error, line.place))
    return {name: value for name, value in found.items() if name in declared.parameters}
