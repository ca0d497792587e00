"""Calling the `_steadystate.m` file that Dynare runs if it lies beside the model."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from zoo.common import ModelError
from zoo.dynare.files import is_file
from zoo.dynare.structures import column
from zoo.dynare.workspace import Workspace
from zoo.matlab import Place, Scalar, Value, placed, values


def steady_state_file(model: Path) -> Path | None:
    path = model.with_name(f"{model.stem}_steadystate.m")
    return path if is_file(path) else None


@contextlib.contextmanager
def aside(workspace: Workspace) -> Iterator[None]:
    """For code that is run for its results, and leaves the workspace as it was."""
    kept = workspace.follows_script, dict(workspace.globals), dict(workspace.frames[0].variables), workspace.place
    workspace.follows_script = False
    try:
        yield
    finally:
        workspace.follows_script, workspace.globals, workspace.frames[0].variables, workspace.place = kept


def _entries(value: Value, count: int, what: str, place: Place) -> list[Scalar]:
    """Entries that are not known stay so, since some of them may turn out not to matter."""
    try:
        entries = values.contents(values.numbers(values.resolved(value)))
    except ModelError as error:
        raise placed(error, place) from None
    if len(entries) < count:
        raise place.error(f"This gives {len(entries)} {what}, but the model has {count}. Give one for each.")
    return [(math.nan if x.imag else x.real) if isinstance(x, complex) else x for x in entries[:count]]


def run_file(
    workspace: Workspace, path: Path, parameters: Sequence[Scalar], start: Sequence[float], shocks: Sequence[float]
) -> list[Scalar]:
    """Its verdict, which is zero for success; then the steady state; then the parameters.

    Dynare 4 called it as [ys, check] = f(ys, exo), with the parameters in the global M_. Later versions call
    [ys, params, check] = f(ys, exo, M_, options_).
    """
    program = workspace.program(path)
    if program.body or not program.functions or not (function := next(iter(program.functions.values()))).outputs:
        raise Place(str(path), 1).error("This must be a function, such as `function [ys, params, check] = ...`.")
    place, before = function.passage.place, values.resolved(workspace.globals["M_"])
    workspace.globals["M_"] = model = values.with_field(before, "params", column(parameters))
    arguments = [column(start), column(shocks), model, workspace.globals["options_"]][: len(function.inputs)]
    ys, *others = workspace.invoke(function, program.functions, arguments, min(len(function.outputs), 3))
    after = values.resolved(workspace.globals["M_"])
    if len(others) < 2 and values.field(after, "Sigma_e") is not model.get("Sigma_e"):
        raise place.error("This function changes M_.Sigma_e. Scale the shocks by parameters in the equations instead.")
    new = others[0] if len(others) == 2 else values.field(after, "params")
    verdict = _entries(others[-1], 1, "verdicts", place) if others and not values.is_empty(others[-1]) else [0.0]
    if verdict[0] and isinstance(verdict[0], float):
        raise place.error("This function reports a failure at the starting values. Check them, and its guesses.")
    return [
        *verdict,
        *_entries(ys, len(start), "variables", place),
        *_entries(new, len(parameters), "parameters", place),
    ]
