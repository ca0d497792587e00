"""Reading tables from text files and workbooks."""

import math
import re
from collections.abc import Sequence

import numpy as np

from zoo.common import ModelError
from zoo.matlab.functions.files import variables_in
from zoo.matlab.functions.grids import (
    WORKBOOKS,
    Grid,
    found,
    only_numbers,
    rectangle,
    sheets_of,
    text_grid,
    trimmed,
    trimmed_numbers,
    workbook_grid,
)
from zoo.matlab.functions.registry import Call, builtin, builtins
from zoo.matlab.runtime import Pending, Value, boxed, indexing, spend, text, values

_MISSING = ("", "NA")


@builtin()
def xlsread(call: Call, name: Value, sheet: Value = None, cells: Value = "", _: Value = None) -> Value:
    path = found(call, name, "", *WORKBOOKS)
    grid = text_grid(call, path) if path.suffix == ".csv" else workbook_grid(call, path, sheet, cells)
    raw = rectangle(grid)
    texts = trimmed(grid, str, "").view(values.Cell)
    return trimmed_numbers(grid), texts, np.where(raw == "", math.nan, raw).view(values.Cell)


def _grid(call: Call, name: Value, options: Sequence[Value]) -> Grid:
    path, given = found(call, name), dict(zip((text(x).lower() for x in options[::2]), options[1::2], strict=True))
    if path.suffix.lower() in WORKBOOKS:
        grid = workbook_grid(call, path, given.pop("sheet", None), given.pop("range", ""))
    else:
        grid = text_grid(call, path, given.pop("delimiter", None))
    if given:
        raise ValueError
    return grid


def _headed(call: Call, name: Value, options: Sequence[Value]) -> tuple[np.ndarray, np.ndarray]:
    """The rows above the first number, and the rest. MATLAB guesses at this, so a doubtful layout is refused."""
    cells = rectangle([row for row in _grid(call, name, options) if row])
    is_number = np.vectorize(lambda x: isinstance(x, float), [bool])(cells)
    first, left = is_number.any(1).argmax(), (cells != "").any(0).argmax()
    if not is_number.any() or any(x not in _MISSING for x in cells[first, is_number.any(0) & ~is_number[first]]):
        raise ModelError(f"It is not clear where the numbers of {name} begin. Give it one row of names above them.")
    if first > 1 and any(x in _MISSING for x in cells[first - 1, is_number.any(0)]):
        raise ModelError(f"The first rows of {name} may be data or headings. Remove those that have no numbers.")
    return cells[:first, left:], cells[first:, left:]


def _as_numbers(cells: np.ndarray) -> np.ndarray:
    return np.vectorize(lambda x: x if isinstance(x, float) else math.nan, [float])(cells)


def _valid_name(label: str) -> str:
    name = re.sub(r"\W", "_", re.sub(r"\s+(\S)", lambda match: match[1].upper(), label.strip()), flags=re.A)
    return name if name[0].isalpha() else f"x{name}"


@builtin()
def readtable(call: Call, name: Value, *options: Value) -> Value:
    heading, cells = _headed(call, name, options)
    spend(20 * cells.shape[1])
    table = values.Table()
    for i, column in enumerate(cells.T):
        label = _valid_name(heading[0, i] if len(heading) and heading[0, i] else f"Var{i + 1}")
        is_text = any(isinstance(x, str) and x not in _MISSING for x in column)
        if len(heading) > 1 or label in table:
            raise ModelError(f"{name} has several rows of headings, or one name twice. Give each column one name.")
        if is_text and any(isinstance(x, float) for x in column):
            table[label] = Pending.unknown(ModelError(f"The column {label} mixes text and numbers. Remove the text."))
        else:
            table[label] = boxed(column).T if is_text else values.tidy(_as_numbers(column)[:, None])
    return table


@builtin()
def table2array(table: Value) -> Value:
    return indexing.joined([values.resolved(x) for x in values.Table.values(table)], 1)


@builtin()
def importdata(call: Call, name: Value) -> Value:
    if (path := found(call, name)).suffix.lower() == ".mat":
        variables = variables_in(call, path)
        return next(iter(variables.values())) if len(variables) == 1 else variables
    if path.suffix.lower() in WORKBOOKS and len(sheets_of(call, path)) > 1:
        raise ValueError
    labels = trimmed(grid := _grid(call, name, ()), str, "").view(values.Cell)
    data = values.tidy(trimmed_numbers(grid))
    if not labels.size:
        return data
    heads_columns = labels.shape[1] == values.shape_of(data)[1] and len(labels) + values.shape_of(data)[0] == len(grid)
    return {"data": data, "textdata": labels} | ({"colheaders": labels[-1:]} if heads_columns else {})


def _delimited(call: Call, name: Value, separator: Value = "", row: Value = 0.0, column: Value = 0.0) -> Value:
    if min(top := values.integer(row), left := values.integer(column)) < 0:
        raise ValueError
    grid = text_grid(call, path := found(call, name), text(separator).replace("\\t", "\t") or None, top)
    return only_numbers([cells[left:] for cells in grid], path, 0.0)


builtins(
    {
        "dlmread": _delimited,
        "csvread": lambda call, name, row=0.0, column=0.0: _delimited(call, name, ",", row, column),
        "readmatrix": lambda call, name, *options: _as_numbers(_headed(call, name, options)[1]),
    }
)
