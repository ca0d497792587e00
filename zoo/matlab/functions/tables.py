"""Reading tables from text files and workbooks."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from zoo.common import ModelError
from zoo.matlab.functions.files import variables_in
from zoo.matlab.functions.grids import (
    WORKBOOKS,
    Grid,
    existing_file,
    only_numbers,
    rectangle,
    sheets_of,
    text_grid,
    trimmed_numbers,
    trimmed_texts,
    workbook_grid,
)
from zoo.matlab.functions.registry import Call, builtin, builtins
from zoo.matlab.runtime import Pending, Value, boxed, indexing, spend, text, values

_MISSING = ("", "NA")


class _Table(NamedTuple):
    # The rows above the first number.
    heading: np.ndarray
    body: np.ndarray


@builtin()
def xlsread(call: Call, name: Value, sheet: Value = None, cells: Value = "", _: Value = None) -> Value:
    path = existing_file(call, name, "", *WORKBOOKS)
    grid = text_grid(call, path) if path.suffix == ".csv" else workbook_grid(call, path, sheet, cells)
    raw = rectangle(grid)
    raw = np.where(raw == "", math.nan, raw).view(values.Cell)
    return trimmed_numbers(grid), trimmed_texts(grid), raw


def _grid(call: Call, name: Value, names_and_values: Sequence[Value]) -> Grid:
    path = existing_file(call, name)
    option_names = [text(option).lower() for option in names_and_values[::2]]
    options = dict(zip(option_names, names_and_values[1::2], strict=True))
    if path.suffix.lower() in WORKBOOKS:
        grid = workbook_grid(call, path, options.pop("sheet", None), options.pop("range", ""))
    else:
        grid = text_grid(call, path, options.pop("delimiter", None))
    if options:
        raise ValueError
    return grid


def _table(call: Call, name: Value, options: Sequence[Value]) -> _Table:
    """MATLAB guesses where the heading ends, so a doubtful layout is refused."""
    cells = rectangle([row for row in _grid(call, name, options) if row])
    is_number = np.vectorize(lambda cell: isinstance(cell, float), [bool])(cells)
    has_numbers = is_number.any(axis=0)
    top = is_number.any(axis=1).argmax()
    left = (cells != "").any(axis=0).argmax()
    if not is_number.any() or any(cell not in _MISSING for cell in cells[top, has_numbers & ~is_number[top]]):
        raise ModelError(f"It is not clear where the numbers of {name} begin. Give it one row of names above them.")
    if top > 1 and any(cell in _MISSING for cell in cells[top - 1, has_numbers]):
        raise ModelError(f"The first rows of {name} may be data or headings. Remove those that have no numbers.")
    return _Table(heading=cells[:top, left:], body=cells[top:, left:])


def _as_numbers(cells: np.ndarray) -> np.ndarray:
    return np.vectorize(lambda cell: cell if isinstance(cell, float) else math.nan, [float])(cells)


def _valid_name(label: str) -> str:
    """As MATLAB makes one: "gdp growth" becomes gdpGrowth."""
    camel_case = re.sub(r"\s+(\S)", lambda match: match[1].upper(), label.strip())
    name = re.sub(r"\W", "_", camel_case, flags=re.A)
    return name if name[0].isalpha() else f"x{name}"


def _column_of_table(label: str, cells: np.ndarray) -> Value:
    has_text = any(isinstance(cell, str) and cell not in _MISSING for cell in cells)
    if not has_text:
        return values.tidy(_as_numbers(cells)[:, None])
    if any(isinstance(cell, float) for cell in cells):
        return Pending.unknown(ModelError(f"The column {label} mixes text and numbers. Remove the text."))
    return boxed(cells).T


@builtin()
def readtable(call: Call, name: Value, *options: Value) -> Value:
    heading, body = _table(call, name, options)
    spend(20 * body.shape[1])
    table = values.Table()
    for i, cells in enumerate(body.T):
        has_heading = len(heading) and heading[0, i]
        label = _valid_name(heading[0, i]) if has_heading else f"Var{i + 1}"
        if len(heading) > 1 or label in table:
            raise ModelError(f"{name} has several rows of headings, or one name twice. Give each column one name.")
        table[label] = _column_of_table(label, cells)
    return table


@builtin()
def table2array(table: Value) -> Value:
    if not isinstance(table, dict):
        raise TypeError
    return indexing.joined([values.resolved(column) for column in table.values()], 1)


@builtin()
def importdata(call: Call, name: Value) -> Value:
    path = existing_file(call, name)
    if path.suffix.lower() == ".mat":
        variables = variables_in(call, path)
        return next(iter(variables.values())) if len(variables) == 1 else variables
    if path.suffix.lower() in WORKBOOKS and len(sheets_of(call, path)) > 1:
        raise ValueError
    grid = _grid(call, name, ())
    labels = trimmed_texts(grid)
    data = values.tidy(trimmed_numbers(grid))
    if not labels.size:
        return data
    imported = {"data": data, "textdata": labels}
    rows, columns = values.shape_of(data)
    if labels.shape == (len(grid) - rows, columns):  # the labels stand above the numbers
        imported["colheaders"] = labels[-1:]
    return imported


def _delimited(call: Call, name: Value, separator: Value = "", row: Value = 0.0, column: Value = 0.0) -> Value:
    top = values.integer(row)
    left = values.integer(column)
    if top < 0 or left < 0:
        raise ValueError
    path = existing_file(call, name)
    grid = text_grid(call, path, text(separator).replace("\\t", "\t") or None, skipped=top)
    return only_numbers([cells[left:] for cells in grid], path, blank=0.0)


builtins(
    {
        "dlmread": _delimited,
        "csvread": lambda call, name, row=0.0, column=0.0: _delimited(call, name, ",", row, column),
        "readmatrix": lambda call, name, *options: _as_numbers(_table(call, name, options).body),
    }
)
