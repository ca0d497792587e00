"""Calling the `_steadystate.m` file that Dynare runs if it lies beside the model."""

import functools
import math
import re
from collections.abc import Sequence
from pathlib import Path

from zoo.common import ModelError
from zoo.dynare.execute.skipped_code import changes_model
from zoo.dynare.execute.structures import column
from zoo.dynare.execute.workspace import Workspace
from zoo.dynare.parse import is_file, read_passage
from zoo.matlab import (
    Pending,
    Place,
    Scalar,
    Value,
    placed,
    statements,
    targets,
    tree,
    unknown,
    values,
)


def steady_state_file(model: Path) -> Path | None:
    path = model.with_name(f"{model.stem}_steadystate.m")
    return path if is_file(path) else None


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
    return [(math.nan if x.imag else x.real) if isinstance(x, complex) else x for x in entries[:count]]


def gives_parameters(function: tree.Definition) -> bool:
    """Dynare 4 passed two arguments, and asked for no third result."""
    return len(function.outputs) > 2 and (len(function.inputs) > 2 or "varargin" in function.inputs)


def may_set_parameters(workspace: Workspace, path: Path) -> bool:
    """Judged by the text, for a file that cannot be followed."""
    lines = [x.text for x in statements(read_passage(path, Place(str(path))))]
    if changes_model(code := "\n".join(lines)) or re.search(r"\bparams\s*\([^=\n]*\)\s*=", code):
        return True
    with workspace.running():
        function = next(iter(workspace.program(path).functions.values()), None)
        if workspace.suspicion.names_harmful_file(code):
            return True
    if function is None or not gives_parameters(function):
        return False
    others = (x for x in lines if not re.fullmatch(r"function\b.*|\w+\s*=\s*\w+\.params", x, re.S))
    return any(target.name == function.outputs[1] for x in others for target in targets(x))


def run_file(
    workspace: Workspace,
    path: Path,
    parameters: Sequence[Scalar],
    start: Sequence[float],
    shocks: Sequence[float],
    *,
    is_lenient: bool = False,
) -> list[Scalar]:
    """Its verdict, which is zero for success; then the steady state; then the parameters.

    If it `is_lenient`, a result that cannot be followed comes as unknown entries, and not as an error.

    Dynare 4 called it as [ys, check] = f(ys, exo), with the parameters in the global M_. Later versions call
    [ys, params, check] = f(ys, exo, M_, options_).
    """
    program = workspace.program(path)
    if program.body or not program.functions or not (function := next(iter(program.functions.values()))).outputs:
        raise Place(str(path), 1).error("This must be a function, such as `function [ys, params, check] = ...`.")
    place, before = function.passage.place, values.resolved(workspace.globals["M_"])
    workspace.globals["M_"] = model = values.with_field(before, "params", column(parameters))
    arguments = [column(start), column(shocks), model, workspace.globals["options_"]]
    arguments = arguments if "varargin" in function.inputs else arguments[: len(function.inputs)]
    ys, *others = workspace.invoke(function, program.functions, arguments, 3 if gives_parameters(function) else 2)
    after = workspace.globals["M_"]
    if is_lenient and isinstance(after, Pending):  # something may have changed any parameter
        after, others = model | {"params": after}, [after] * len(others)
    after, entries = values.resolved(after), functools.partial(_entries, place=place, is_lenient=is_lenient)
    if len(others) < 2 and values.field(after, "Sigma_e") is not model.get("Sigma_e"):
        raise place.error("This function changes M_.Sigma_e. Scale the shocks by parameters in the equations instead.")
    new = others[0] if len(others) == 2 else values.field(after, "params")
    verdict = entries(others[-1], 1, "verdicts") if others and not values.is_empty(others[-1]) else [0.0]
    if verdict[0] and isinstance(verdict[0], float):
        raise place.error("This function reports a failure at the starting values. Check them, and its guesses.")
    return [*verdict, *entries(ys, len(start), "variables"), *entries(new, len(parameters), "parameters")]
