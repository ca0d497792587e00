"""The numbers that computing the steady state gives to parameters, in a file's block or in `_steadystate.m`."""

import math
import re
from pathlib import Path

from zoo.common import ModelError
from zoo.dynare.assignments import Assignments
from zoo.dynare.calibration import Calibration, Number, Value, known
from zoo.dynare.formulas import assigned
from zoo.dynare.steady_state_file import aside, run_file, steady_state_file
from zoo.dynare.structures import as_scalar, as_setting
from zoo.dynare.workspace import Workspace
from zoo.economy import Constant, Expression
from zoo.matlab import NAME, Place, Thrown, placed


def set_by_steady_state(assignments: Assignments, state: Calibration) -> dict[str, Value]:
    """From the parameters and initial values of this state."""
    path = steady_state_file(assignments.workspace.path)
    return _set_by_file(assignments.workspace, state, path) if path else _set_by_block(assignments, state)


def check_free_of_instruments(assignments: Assignments, state: Calibration, place: Place) -> None:
    """A planner's steady state is searched for without the file's formulas, so parameters cannot follow the search."""
    if not (option := state.options.get("instruments")):
        return
    moved = state.copy()
    for name in re.findall(NAME, option.text):
        moved.initial[name] = Number(known(state.initial.get(name, Number(0.0, place))).value * 1.001 + 1e-4, place)
    try:
        first, second = (x.parameters | set_by_steady_state(assignments, x) for x in (state, moved))
    except (ModelError, Thrown):  # if that matters, it fails again when it is traced
        return
    for name, a in first.items():
        b = second.get(name)
        if isinstance(a, Number) and isinstance(b, Number) and abs(a.value - b.value) > 1e-10 * abs(a.value) + 1e-14:
            raise place.error(
                f"The steady state sets the parameter {name} from the planner's instrument, which is not supported. "
                f"Give {name} a value of its own."
            )


def _set_by_file(workspace: Workspace, state: Calibration, path: Path) -> dict[str, Value]:
    names, place = workspace.declared.names("parameter"), workspace.place
    old = [as_scalar(state.parameters.get(name)) for name in names]
    start, shocks = (
        [known(state.initial.get(x, Number(0.0, place))).value for x in workspace.declared.names(kind)]
        for kind in ("variable", "shock")
    )
    with workspace.running(), aside(workspace):
        new = run_file(workspace, path, old, start, shocks)[1 + len(start) :]
    return {name: as_setting(b, place) for name, a, b in zip(names, old, new, strict=True) if a != b and b == b}


def _set_by_block(assignments: Assignments, state: Calibration) -> dict[str, Value]:
    found: dict[str, Value] = {}
    declared, lines = assignments.declared, assignments.declared.steady_state or []
    if declared.parameters.isdisjoint(x for line in lines for x in re.findall(NAME, line.text.partition("=")[0])):
        return found

    def number(name: str) -> Expression | None:
        value = found.get(name) or state.parameters.get(name) or state.initial.get(name)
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
