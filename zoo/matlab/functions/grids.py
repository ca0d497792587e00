"""The cells of a text file or of a workbook's sheet: numbers, texts, and "" for those that are empty."""

import csv
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from zoo.common import DataError, ModelError, decode
from zoo.matlab.functions.registry import Call
from zoo.matlab.runtime import Failure, Value, boxed, check_cells, spend, text, values

type Grid = list[list[Any]]

WORKBOOKS = (".xls", ".xlsx")


def found(call: Call, name: Value, *extensions: str) -> Path:
    if (path := call.machine.find(text(name), *extensions)) is None:
        raise Failure(f"There is no file {name}. Put it beside the model, or check the path.")
    return path


def as_cell(word: str) -> float | str:
    try:
        return float(re.sub("[dD]", "e", word.replace("_", "?")))
    except ValueError:
        return word.strip().strip('"')


def lines_of(call: Call, path: Path) -> list[str]:
    try:
        content = decode(call.machine.content(path), None)[0]
    except DataError:
        raise ModelError(f"{path.name} is not a text file. Save it as plain text.") from None
    spend(len(content) / 10 + sum(map(content.count, "\n\r,;")) / 2)
    return content.splitlines()


def text_grid(call: Call, path: Path, separator: str | None = None, skipped: int = 0) -> Grid:
    lines = [line for line in lines_of(call, path)[skipped:] if line.strip()]
    separator = separator or next((mark for mark in ",;\t" if any(mark in line.strip(" ;\t") for line in lines)), " ")
    if separator == " ":
        return [list(map(as_cell, line.rstrip("; ").split())) for line in lines]
    try:
        rows = csv.reader((line.rstrip("; \t") for line in lines), delimiter=separator, skipinitialspace=True)
        return [list(map(as_cell, row)) for row in rows]
    except csv.Error:
        raise ModelError(f"{path.name} is not a table. Check its quotes.") from None


def sheets_of(call: Call, path: Path) -> Any:
    if call.machine.tables is None:
        raise ModelError("Workbooks cannot be read from here. Save the numbers in a .mat file.")
    content = call.machine.content(path)
    spend(3000 + len(content) / 2)
    return call.machine.tables(content)


def cell_range(label: str) -> tuple[slice, slice] | None:
    """The rows and columns of a range such as B2:D9, B:D or 2:9."""
    if not (match := re.fullmatch(r"([A-Z]{0,3})([0-9]{0,7}):([A-Z]{0,3})([0-9]{0,7})", label.upper())):
        return None
    left, right = (sum(26**i * (ord(c) - 64) for i, c in enumerate(reversed(match[k]))) for k in (1, 3))
    return slice(max(int(match[2] or 1) - 1, 0), int(match[4] or 0) or None), slice(max(left - 1, 0), right or None)


def workbook_grid(call: Call, path: Path, sheet: Value = None, cells: Value = "") -> Grid:
    sheets = sheets_of(call, path)
    if isinstance(sheet, str) and sheet not in sheets and cell_range(sheet):
        sheet, cells = None, sheet
    if not isinstance(sheet, str) or not sheet:
        sheet = list(sheets)[
            0 if sheet is None or values.is_empty(sheet) else range(1, len(sheets) + 1).index(values.integer(sheet))
        ]
    if (name := next((x for x in sheets if x.lower() == sheet.lower()), None)) is None:
        raise Failure(f"{path.name} has no sheet {sheet!r}. Choose among {', '.join(sheets)[:200]}.")
    rows, columns = cell_range(text(cells) or ":") or ()  # type: ignore[misc]
    spend(sum(map(len, grid := sheets[name]())) * 2)
    return [row[columns] for row in grid[rows]]


def rectangle(grid: Grid) -> np.ndarray:
    check_cells((len(grid), width := max(map(len, grid), default=0)))
    return boxed((x for row in grid for x in [*row, *[""] * (width - len(row))]), (width, len(grid)), np.ndarray).T


def trimmed(grid: Grid, kind: type, blank: Any) -> np.ndarray:
    """The smallest block with all the cells of one kind, as `xlsread` gives the numbers and the texts."""
    cells = rectangle(grid)
    chosen = np.vectorize(lambda x: isinstance(x, kind) and x != "", [bool])(cells)
    rows, columns = (np.flatnonzero(chosen.any(axis)) for axis in (1, 0))
    kept = np.where(chosen, cells, blank)
    return kept[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] if rows.size else kept[:0, :0]


def trimmed_numbers(grid: Grid) -> np.ndarray:
    return trimmed(grid, float, math.nan).astype(float)


def only_numbers(grid: Grid, path: Path, blank: float | None) -> np.ndarray:
    cells = rectangle(grid)
    if any(isinstance(x, str) and (x or blank is None) for x in cells.flat):
        raise Failure(f"{path.name} is not a table of numbers with rows of one length. Remove its text.")
    return np.where(cells == "", blank, cells).astype(float)  # type: ignore[arg-type]
