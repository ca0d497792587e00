"""Calling the `_steadystate.m` file that Dynare runs if it lies beside the model.

Dynare 4 called it as [ys, check] = f(ys, exo), with the parameters in the global M_. Later versions call
[ys, params, check] = f(ys, exo, M_, options_).
"""

import functools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from zoo.common import ModelError
from zoo.dynare.execute.skipped_code import changes_model
from zoo.dynare.execute.structures import column, real_or_nan
from zoo.dynare.execute.workspace import Workspace
from zoo.dynare.parse import is_file, read_passage
from zoo.matlab import Pending, Place, Scalar, Value, placed, statements, targets, tree, unknown, values


class SteadyStateOutput(NamedTuple):
    # Zero for success.
    check: Scalar
    levels: list[Scalar]
    parameters: list[Scalar]


def steady_state_file(model: Path) -> Path | None:
    path = model.with_name(f"{model.stem}_steadystate.m")
    return path if is_file(path) else None


def main_function(workspace: Workspace, path: Path) -> tree.Definition:
    program = workspace.program(path)
    function = next(iter(program.functions.values()), None)
    if program.body or function is None or not function.outputs:
        raise Place(str(path), 1).error("This must be a function, such as `function [ys, params, check] = ...`.")
    return function


def returns_parameters(function: tree.Definition) -> bool:
    """Whether it has the form of the versions after Dynare 4."""
    return len(function.outputs) > 2 and (len(function.inputs) > 2 or "varargin" in function.inputs)


def may_set_parameters(workspace: Workspace, path: Path) -> bool:
    """Judged by the text, for a file that cannot be followed."""
    lines = [statement.text for statement in statements(read_passage(path, Place(str(path))))]
    code = "\n".join(lines)
    if changes_model(code) or re.search(r"\bparams\s*\([^=\n]*\)\s*=", code):
        return True
    with workspace.running():
        function = next(iter(workspace.program(path).functions.values()), None)
        if workspace.skipped_code.names_file_that_changes_model(code):
            return True
    if function is None or not returns_parameters(function):
        return False
    returned_parameters = function.outputs[1]
    for line in lines:
        only_passes_on = re.fullmatch(r"function\b.*|\w+\s*=\s*\w+\.params", line, re.S)
        if not only_passes_on and any(target.name == returned_parameters for target in targets(line)):
            return True
    return False


def call_steady_state_file(
    workspace: Workspace,
    path: Path,
    parameters: Sequence[Scalar],
    start: Sequence[float],
    shocks: Sequence[float],
    *,
    is_lenient: bool = False,
) -> SteadyStateOutput:
    """If it `is_lenient`, a result that cannot be followed comes as unknown entries, and not as an error."""
    function = main_function(workspace, path)
    place = function.passage.place
    model_before = values.with_field(values.resolved(workspace.globals["M_"]), "params", column(parameters))
    workspace.globals["M_"] = model_before
    arguments = [column(start), column(shocks), model_before, workspace.globals["options_"]]
    if "varargin" not in function.inputs:
        arguments = arguments[: len(function.inputs)]
    asked_for = 3 if returns_parameters(function) else 2
    levels, *others = workspace.invoke(function, workspace.program(path).functions, arguments, asked_for)

    model_after = workspace.globals["M_"]
    if is_lenient and isinstance(model_after, Pending):  # something may have changed any parameter
        others = [model_after] * len(others)
        model_after = model_before | {"params": model_after}
    model_after = values.resolved(model_after)
    if len(others) == 2:
        new_parameters = others[0]
    elif values.field(model_after, "Sigma_e") is model_before.get("Sigma_e"):
        new_parameters = values.field(model_after, "params")
    else:
        raise place.error("This function changes M_.Sigma_e. Scale the shocks by parameters in the equations instead.")

    entries = functools.partial(_entries, place=place, is_lenient=is_lenient)
    check: Scalar = 0.0
    if others and not values.is_empty(others[-1]):
        (check,) = entries(others[-1], 1, "verdicts")
    if check and isinstance(check, float):
        raise place.error("This function reports a failure at the starting values. Check them, and its guesses.")
    return SteadyStateOutput(
        check,
        levels=entries(levels, len(start), "variables"),
        parameters=entries(new_parameters, len(parameters), "parameters"),
    )


def _entries(value: Value, count: int, what: str, place: Place, *, is_lenient: bool) -> list[Scalar]:
    """Entries that are not known stay so, since some of them may turn out not to matter."""
    try:
        entries = values.contents(values.numbers(values.resolved(value)))
    except ModelError as error:
        if is_lenient:
            return [unknown(placed(error, place))] * count
        raise placed(error, place) from None
    if len(entries) < count:
        raise place.error(f"This gives {len(entries)} {what}, but the model has {count}. Give one for each.")
    return [real_or_nan(entry) for entry in entries[:count]]
