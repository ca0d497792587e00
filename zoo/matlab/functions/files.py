"""Loading variables and running scripts."""

import re
from collections.abc import Sequence
from pathlib import Path

from zoo.common import DataError, ModelError
from zoo.matlab.functions.grids import as_cell, found, lines_of, only_numbers
from zoo.matlab.functions.mat_files import mat_variables
from zoo.matlab.functions.registry import Call, builtin
from zoo.matlab.functions.workspace import matching
from zoo.matlab.language import placed
from zoo.matlab.runtime import Failure, Value, text, values


def variables_in(call: Call, path: Path) -> dict[str, Value]:
    if path in call.machine.saved:
        return values.resolved(call.machine.saved[path])
    try:
        return mat_variables(call.machine.content(path))
    except DataError as error:
        raise ModelError(f"{path.name}: {error}") from None


def chosen(variables: dict[str, Value], patterns: Sequence[str]) -> dict[str, Value]:
    return {name: variables[name] for name in matching(variables, patterns or ["*"])}


@builtin(is_lenient=True)
def load(call: Call, *given: Value) -> Value:
    machine = call.machine
    try:
        if "-regexp" in (words := list(map(text, given))):
            raise ModelError("Its -regexp is not followed. List the names instead.")
        name, *patterns = [x for x in words if not x.startswith("-")] or ["matlab"]
        path = found(call, name, *([""] if Path(name).suffix else [".mat", ""]))
        if "-ascii" in words or (path.suffix.lower() != ".mat" and "-mat" not in words):
            rows = (re.findall(r"[^\s,;]+", line.partition("%")[0]) for line in lines_of(call, path))
            matrix = values.tidy(only_numbers([list(map(as_cell, row)) for row in rows if row], path, None))
            variables = {re.sub(r"\W", "_", re.sub(r"^(?=[\d_])", "X", path.stem)): matrix}
        else:
            matrix = variables = chosen(variables_in(call, path), patterns)
    except ModelError as error:
        if not call.outputs and not (isinstance(error, Failure) and machine.tries):
            cause = placed(error, machine.place).cause
            machine.forget(machine.place.error(f"This `load` may set any variable, but it fails. {cause}"))
        raise
    if call.outputs:
        return matrix
    for name, value in variables.items():
        machine.assign(name, value)
    return None


@builtin()
def run(call: Call, name: Value) -> None:
    call.machine.run_script(found(call, name, ".m", ""))
