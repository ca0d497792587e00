"""The cells of a text file or of a workbook's sheet: numbers, texts, and "" for those that are empty."""

import csv
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from zoo.common import ModelError
from zoo.matlab.functions.registry import Call
from zoo.matlab.runtime import Failure, Value, boxed, check_cells, spend, text, values

type Grid = list[list[Any]]

WORKBOOKS = (".xls", ".xlsx")


def existing_file(call: Call, name: Value, *extensions: str) -> Path:
    path = call.machine.find(text(name), *extensions)
    if path is None:
        raise Failure(f"There is no file {name}. Put it beside the model, or check the path.")
    return path


def as_cell(word: str) -> float | str:
    try:
        # MATLAB reads 1d3 as a number, and Python 1_000.
        return float(re.sub("[dD]", "e", word.replace("_", "?")))
    except ValueError:
        return word.strip().strip('"')


def lines_of(call: Call, path: Path) -> list[str]:
    content = call.machine.text_of(path)
    spend(len(content) / 10 + sum(map(content.count, "\n\r,;")) / 2)
    return content.splitlines()


def _separator_of(lines: list[str]) -> str:
    for mark in ",;\t":
        if any(mark in line.strip(" ;\t") for line in lines):
            return mark
    return " "


def text_grid(call: Call, path: Path, separator: str | None = None, skipped: int = 0) -> Grid:
    lines = [line for line in lines_of(call, path)[skipped:] if line.strip()]
    separator = separator or _separator_of(lines)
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


def _column_number(letters: str) -> int:
    """A is 1 and AA is 27. No letters give 0."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _span(first: int, last: int) -> slice:
    """From numbers that count from one, and are 0 for an open end."""
    return slice(max(first - 1, 0), last or None)


def cell_range(label: str) -> tuple[slice, slice] | None:
    """The rows and columns of a range such as B2:D9, B:D or 2:9."""
    match = re.fullmatch(r"([A-Z]{0,3})([0-9]{0,7}):([A-Z]{0,3})([0-9]{0,7})", label.upper())
    if not match:
        return None
    left, top, right, bottom = match.groups()
    rows = _span(int(top or 0), int(bottom or 0))
    columns = _span(_column_number(left), _column_number(right))
    return rows, columns


def _sheet_name(path: Path, names: list[str], sheet: Value) -> str:
    """From a name in any case, or a number. By default it is the first."""
    if sheet is None or values.is_empty(sheet):
        sheet = names[0]
    elif not isinstance(sheet, str):
        sheet = dict(enumerate(names, 1))[values.integer(sheet)]
    for name in names:
        if name.lower() == sheet.lower():
            return name
    raise Failure(f"{path.name} has no sheet {sheet!r}. Choose among {', '.join(names)[:200]}.")


def workbook_grid(call: Call, path: Path, sheet: Value = None, cells: Value = "") -> Grid:
    sheets = sheets_of(call, path)
    if isinstance(sheet, str) and sheet not in sheets and cell_range(sheet):  # a range in the sheet's place
        cells = sheet
        sheet = None
    name = _sheet_name(path, list(sheets), sheet)
    chosen = cell_range(text(cells) or ":")
    if chosen is None:
        raise ValueError
    rows, columns = chosen
    grid = sheets[name]()
    spend(sum(map(len, grid)) * 2)
    return [row[columns] for row in grid[rows]]


def rectangle(grid: Grid) -> np.ndarray:
    """With empty cells after the shorter rows."""
    width = max(map(len, grid), default=0)
    check_cells((len(grid), width))
    cells = []
    for row in grid:
        cells += row
        cells += [""] * (width - len(row))
    return boxed(cells, (width, len(grid)), np.ndarray).T


def _trimmed(grid: Grid, kind: type, *, blank: Any) -> np.ndarray:
    """The smallest block with all the cells of one kind, as `xlsread` gives the numbers and the texts."""
    cells = rectangle(grid)
    is_chosen = np.vectorize(lambda cell: isinstance(cell, kind) and cell != "", [bool])(cells)
    rows = np.flatnonzero(is_chosen.any(axis=1))
    columns = np.flatnonzero(is_chosen.any(axis=0))
    kept = np.where(is_chosen, cells, blank)
    if not rows.size:
        return kept[:0, :0]
    return kept[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]


def trimmed_numbers(grid: Grid) -> np.ndarray:
    return _trimmed(grid, float, blank=math.nan).astype(float)


def trimmed_texts(grid: Grid) -> np.ndarray:
    return _trimmed(grid, str, blank="").view(values.Cell)


def only_numbers(grid: Grid, path: Path, *, blank: float | None) -> np.ndarray:
    """`blank` is the number for an empty cell. With None there may be no such cell."""
    cells = rectangle(grid)
    if any(isinstance(cell, str) and (cell or blank is None) for cell in cells.flat):
        raise Failure(f"{path.name} is not a table of numbers with rows of one length. Remove its text.")
    return np.where(cells == "", blank, cells).astype(float)  # type: ignore[arg-type]
