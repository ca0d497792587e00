"""The numbers that computing the steady state gives to parameters, in a file's block or in `_steadystate.m`."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from zoo.common import ModelError
from zoo.dynare.execute.calibration import Calibration, Number, Value, known
from zoo.dynare.execute.evaluator import Evaluator
from zoo.dynare.execute.steady_state_file import (
    call_steady_state_file,
    main_function,
    may_set_parameters,
    returns_parameters,
    steady_state_file,
)
from zoo.dynare.execute.structures import from_matlab, is_nan, to_matlab
from zoo.dynare.execute.workspace import Workspace
from zoo.dynare.parse import assigned_formulas, assigned_names
from zoo.matlab import Scalar, is_unknown, placed, values
from zoo.symbolic import Constant, Expression


class SteadyStateResult(NamedTuple):
    # Only those that the code sets.
    parameters: dict[str, Value]
    # Empty unless a file gives them.
    levels: list[Scalar]


def run_steady_state_code(
    workspace: Workspace, calibration: Calibration, command: str | None = None
) -> SteadyStateResult:
    """Run the file, or else the block, on the numbers of this calibration.

    For a `command`, whatever else the file does to MATLAB's variables lasts. `check` works on a copy of the
    parameters, which only a file in Dynare 4's form gets past.
    """
    path = steady_state_file(workspace.file.path)
    if path:
        return _run_file(workspace, calibration, path, command)
    parameters = {} if command == "check" else _run_block(workspace, calibration)
    return SteadyStateResult(parameters, levels=[])


def _run_file(workspace: Workspace, calibration: Calibration, path: Path, command: str | None) -> SteadyStateResult:
    declared = workspace.declared
    place = workspace.place
    names = declared.names("parameter")
    before = [to_matlab(calibration.parameters.get(name)) for name in names]
    start = [calibration.initial_number(name) for name in declared.names("variable")]
    shocks = [calibration.initial_number(name) for name in declared.names("shock")]
    with workspace.running(), workspace.isolated(lasting=command is not None):
        if command in ("steady", "resid"):  # Dynare hides the variances from these two
            zeros = values.tidy(np.zeros((len(shocks), len(shocks))))
            workspace.globals["M_"] = values.with_field(values.resolved(workspace.globals["M_"]), "Sigma_e", zeros)
        output = call_steady_state_file(workspace, path, before, start, shocks, is_lenient=True)
        if command == "check" and returns_parameters(main_function(workspace, path)):
            return SteadyStateResult(parameters={}, levels=[])
    if all(map(is_unknown, output.parameters)) and not may_set_parameters(workspace, path):
        return SteadyStateResult(parameters={}, levels=output.levels)
    changed = {}
    for name, old, new in zip(names, before, output.parameters, strict=True):
        if old != new and not is_nan(new):
            changed[name] = from_matlab(new, place)
    return SteadyStateResult(changed, output.levels)


def _run_block(workspace: Workspace, calibration: Calibration) -> dict[str, Value]:
    declared = workspace.declared
    lines = declared.steady_state or []
    if all(declared.parameters.isdisjoint(assigned_names(line)) for line in lines):
        return {}
    evaluator = Evaluator(workspace)
    found: dict[str, Value] = {}

    def lookup(name: str) -> Expression | None:
        value = found.get(name) or calibration.parameters.get(name) or calibration.initial.get(name)
        if value is None and declared.kind(name) == "variable":
            return Constant(0.0)
        value = value or evaluator.lookup_in_initval(name, line.place)
        return None if value is None else Constant(known(value).value)

    for line in lines:
        try:
            for name, result in assigned_formulas(line, lookup, evaluator).items():
                found[name] = Number(result.value if isinstance(result, Constant) else math.nan, line.place)
        except ModelError as error:
            found |= dict.fromkeys(assigned_names(line), placed(error, line.place))
    return {name: value for name, value in found.items() if name in declared.parameters}
