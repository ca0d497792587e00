"""Reading files. The functions that would write one only note that they were asked to."""

import fnmatch
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from zoo.common import DataError, ModelError, decode
from zoo.matlab.functions.mat_files import mat_variables
from zoo.matlab.functions.registry import Call, builtin, builtins
from zoo.matlab.language import placed
from zoo.matlab.runtime import Failure, Pending, Value, boxed, check_cells, spend, text, values

type Grid = list[list[Any]]

_WORKBOOKS = (".xls", ".xlsx")


def _found(call: Call, name: Value, *extensions: str) -> Path:
    if (path := call.machine.find(text(name), *extensions)) is None:
        raise Failure(f"There is no file {name}. Put it beside the model, or check the path.")
    return path


def _cell(word: str) -> float | str:
    try:
        return float(re.sub("[dD]", "e", word.replace("_", "?")))
    except ValueError:
        return word.strip().strip('"')


def _text_grid(call: Call, path: Path, separator: str | None = None) -> Grid:
    lines = [
        line for line in re.sub(r"%.*", "", decode(call.machine.content(path), None)[0]).splitlines() if line.strip()
    ]
    separator = separator or next((mark for mark in ",;\t" if any(mark in line.strip(" ;\t") for line in lines)), None)
    spend(sum(map(len, lines)) / 10)
    if separator in (None, " ", "\t") and not any("\t\t" in line or re.search("[A-Za-z] ", line) for line in lines):
        return [list(map(_cell, line.rstrip("; ").split())) for line in lines]
    return [list(map(_cell, line.rstrip("; ").split(separator))) for line in lines]


def _sheets(call: Call, path: Path) -> Any:
    if call.machine.tables is None:
        raise ModelError("Workbooks cannot be read from here. Save the numbers in a .mat file.")
    content = call.machine.content(path)
    spend(len(content) / 5)
    return call.machine.tables(content)


def cell_range(label: str) -> tuple[slice, slice] | None:
    """The rows and columns of a range such as B2:D9, B:D or 2:9."""
    if not (match := re.fullmatch(r"([A-Z]{0,3})([0-9]{0,7}):([A-Z]{0,3})([0-9]{0,7})", label.upper())):
        return None
    left, right = (sum(26**i * (ord(c) - 64) for i, c in enumerate(reversed(match[k]))) for k in (1, 3))
    return slice(max(int(match[2] or 1) - 1, 0), int(match[4] or 0) or None), slice(max(left - 1, 0), right or None)


def _workbook_grid(call: Call, path: Path, sheet: Value = None, cells: Value = "") -> Grid:
    sheets = _sheets(call, path)
    if isinstance(sheet, str) and sheet not in sheets and cell_range(sheet):
        sheet, cells = None, sheet
    if not isinstance(sheet, str) or not sheet:
        sheet = list(sheets)[0 if sheet is None or values.is_empty(sheet) else max(values.whole(sheet), 1) - 1]
    if (name := next((x for x in sheets if x.lower() == sheet.lower()), None)) is None:
        raise Failure(f"{path.name} has no sheet {sheet!r}. Choose among {', '.join(sheets)[:200]}.")
    rows, columns = cell_range(text(cells) or ":") or ()  # type: ignore[misc]
    return [row[columns] for row in sheets[name]()[rows]]


def _padded(grid: Grid) -> np.ndarray:
    check_cells((len(grid), width := max(map(len, grid), default=0)))
    return boxed((x for row in grid for x in [*row, *[""] * (width - len(row))]), (width, len(grid)), np.ndarray).T


def _trimmed(grid: Grid, kind: type, blank: Any) -> np.ndarray:
    """The smallest block with all the cells of one kind, as `xlsread` gives the numbers and the texts."""
    cells = _padded(grid)
    chosen = np.vectorize(lambda x: isinstance(x, kind) and x != "", [bool])(cells)
    rows, columns = (np.flatnonzero(chosen.any(axis)) for axis in (1, 0))
    kept = np.where(chosen, cells, blank)
    return kept[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] if rows.size else kept[:0, :0]


def _numbers(grid: Grid) -> np.ndarray:
    return _trimmed(grid, float, math.nan).astype(float)


def _only_numbers(grid: Grid, path: Path, blank: float | None) -> np.ndarray:
    cells = _padded(grid)
    if any(isinstance(x, str) and (x or blank is None) for x in cells.flat):
        raise Failure(f"{path.name} is not a table of numbers with rows of one length. Remove its text.")
    return np.where(cells == "", blank, cells).astype(float)  # type: ignore[arg-type]


@builtin()
def xlsread(call: Call, name: Value, sheet: Value = None, cells: Value = "", _: Value = None) -> Value:
    path = _found(call, name, "", *_WORKBOOKS)
    grid = _text_grid(call, path) if path.suffix == ".csv" else _workbook_grid(call, path, sheet, cells)
    raw = _padded(grid)
    texts = _trimmed(grid, str, "").view(values.Cell)
    return _numbers(grid), texts, np.where(raw == "", math.nan, raw).view(values.Cell)


def _grid(call: Call, name: Value, options: Sequence[Value]) -> Grid:
    path, given = _found(call, name), dict(zip((text(x).lower() for x in options[::2]), options[1::2], strict=True))
    if path.suffix.lower() in _WORKBOOKS:
        grid = _workbook_grid(call, path, given.pop("sheet", None), given.pop("range", ""))
    else:
        grid = _text_grid(call, path, given.pop("delimiter", None))
    if given:
        raise ValueError
    return grid


@builtin()
def readtable(call: Call, name: Value, *options: Value) -> Value:
    """As a struct of columns, which serves for `table.name`."""
    cells = _padded([row for row in _grid(call, name, options) if row])
    table = {}
    for label, *column in cells.T.tolist():
        is_text = any(isinstance(x, str) and x not in ("", "NA") for x in column)
        entries = boxed(column) if is_text else np.array([[x if isinstance(x, float) else math.nan for x in column]])
        table[re.sub(r"\W", "_", str(label))] = values.tidy(entries.T)
    return table


@builtin()
def importdata(call: Call, name: Value) -> Value:
    if (path := _found(call, name)).suffix.lower() == ".mat":
        variables = _variables(call, path)
        return next(iter(variables.values())) if len(variables) == 1 else variables
    if path.suffix.lower() in _WORKBOOKS and len(_sheets(call, path)) > 1:
        raise ValueError
    labels = _trimmed(grid := _grid(call, name, ()), str, "").view(values.Cell)
    return (
        {"data": values.tidy(_numbers(grid)), "textdata": labels, "colheaders": labels[-1:]}
        if labels.size
        else _numbers(grid)
    )


def _delimited(call: Call, name: Value, separator: Value = "", row: Value = 0.0, column: Value = 0.0) -> Value:
    grid = _text_grid(call, path := _found(call, name), text(separator).replace("\\t", "\t") or None)
    return _only_numbers([cells[values.whole(column) :] for cells in grid[values.whole(row) :]], path, 0.0)


def _variables(call: Call, path: Path) -> dict[str, Value]:
    if path in call.machine.saved:
        return values.resolved(call.machine.saved[path])
    try:
        return mat_variables(call.machine.content(path))
    except DataError as error:
        raise ModelError(f"{path.name}: {error}") from None


def _chosen(variables: dict[str, Value], patterns: Sequence[str]) -> dict[str, Value]:
    spend(len(variables) * len(patterns))
    return {
        name: x for name, x in variables.items() if not patterns or any(fnmatch.fnmatchcase(name, p) for p in patterns)
    }


@builtin(is_lenient=True)
def load(call: Call, *given: Value) -> Value:
    machine = call.machine
    try:
        words = list(map(text, given))
        name, *patterns = [x for x in words if not x.startswith("-")] or ["matlab"]
        path = _found(call, name, *([""] if Path(name).suffix else [".mat", ""]))
        if "-ascii" in words or (path.suffix.lower() != ".mat" and "-mat" not in words):
            matrix = values.tidy(_only_numbers(_text_grid(call, path), path, None))
            variables = {re.sub(r"\W", "_", re.sub(r"^(?=[\d_])", "X", path.stem)): matrix}
        else:
            matrix = variables = _chosen(_variables(call, path), patterns)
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
def save(call: Call, *given: Value) -> None:
    machine, words = call.machine, list(map(text, given))
    name, *patterns = [x for x in words if not x.startswith("-")] or ["matlab"]
    variables = _chosen({x: machine.variable(x) for x in (*machine.frame.variables, *machine.frame.shared)}, patterns)
    spend(len(variables))
    if {"-append", "-struct", "-ascii"} & set(words):
        variables = Pending.unknown(machine.place.error("This form of `save` is not followed. Drop its option."))  # type: ignore[assignment]
    for folder in machine.folders[:1]:
        machine.saved[folder / (name if Path(name).suffix or "-ascii" in words else f"{name}.mat")] = variables


@builtin("xlswrite csvwrite dlmwrite", is_lenient=True)
def _write(call: Call, name: Value, *_: Value) -> None:
    for folder in call.machine.folders[:1]:
        call.machine.saved[folder / text(name)] = Pending.unknown(ModelError(f"{name} is not written here."))


@builtin()
def addpath(call: Call, *names: Value) -> None:
    folders = call.machine.folders
    added = (folders[0] / text(name).replace("\\", "/") for name in names if folders and not name.startswith("-"))
    folders += [folder for folder in added if folder not in folders][: 100 - len(folders)]


@builtin()
def cd(call: Call, name: Value) -> None:
    folders = call.machine.folders
    folders[:1] = [folder / text(name).replace("\\", "/") for folder in folders[:1] if len(str(folder)) < 4000]


builtins(
    {
        "run": lambda call, name: call.machine.run_script(_found(call, name, ".m", "")),
        "dlmread": _delimited,
        "csvread": lambda call, name, row=0.0, column=0.0: _delimited(call, name, ",", row, column),
        "readmatrix": lambda call, name, *options: _numbers(_grid(call, name, options)),
        "pwd": lambda: ".",
        "genpath": text,
    }
)
