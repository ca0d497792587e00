"""Loading variables and running scripts."""

import re
from collections.abc import Sequence
from pathlib import Path

from zoo.common import DataError, ModelError
from zoo.matlab.functions.grids import as_cell, existing_file, lines_of, only_numbers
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


def variables_matching(variables: dict[str, Value], patterns: Sequence[str]) -> dict[str, Value]:
    """With no patterns, all of them."""
    return {name: variables[name] for name in matching(variables, patterns or ["*"])}


def _text_matrix(call: Call, path: Path) -> Value:
    grid = []
    for line in lines_of(call, path):
        words = re.findall(r"[^\s,;]+", line.partition("%")[0])
        if words:
            grid.append([as_cell(word) for word in words])
    return values.tidy(only_numbers(grid, path, blank=None))


def _variable_name(path: Path) -> str:
    """The one that `load` gives to the matrix in a text file."""
    stem = re.sub(r"^(?=[\d_])", "X", path.stem)
    return re.sub(r"\W", "_", stem)


@builtin(is_lenient=True)
def load(call: Call, *arguments: Value) -> Value:
    machine = call.machine
    try:
        words = [text(argument) for argument in arguments]
        if "-regexp" in words:
            raise ModelError("Its -regexp is not followed. List the names instead.")
        name, *patterns = [word for word in words if not word.startswith("-")] or ["matlab"]
        extensions = [""] if Path(name).suffix else [".mat", ""]
        path = existing_file(call, name, *extensions)
        is_text = "-ascii" in words or (path.suffix.lower() != ".mat" and "-mat" not in words)
        if is_text:
            output = _text_matrix(call, path)
            variables = {_variable_name(path): output}
        else:
            variables = variables_matching(variables_in(call, path), patterns)
            output = variables
    except ModelError as error:
        will_be_caught = isinstance(error, Failure) and machine.tries
        if not call.outputs and not will_be_caught:
            cause = placed(error, machine.place).cause
            machine.forget(machine.place.error(f"This `load` may set any variable, but it fails. {cause}"))
        raise
    if call.outputs:
        return output
    for name, value in variables.items():
        machine.assign(name, value)
    return None


@builtin()
def run(call: Call, name: Value) -> None:
    call.machine.run_script(existing_file(call, name, ".m", ""))
