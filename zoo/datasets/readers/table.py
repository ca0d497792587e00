"""Find the header and the body of a table among a file's rows."""

import re
from dataclasses import dataclass
from statistics import median_low
from typing import NamedTuple

import pandas as pd

from zoo.common import DataError
from zoo.datasets.frames import is_time_name
from zoo.datasets.readers.cells import Cell, as_label, is_blank, is_number, is_text, is_value

SAMPLE_ROWS = 200  # the layout is judged from this many rows
_UNIT = re.compile(r"(percent|pct|index|ratio|level|log|unit|thousand|[mb]illion|bn|usd|eur|sa|saar)s?", re.I)


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[Cell]

    def cell(self, j: int) -> Cell:
        return self.cells[j] if j < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    names: list[str]  # "" where a column has none
    rows: list[Row]
    separator: str | None = None  # None unless the file is delimited text
    header_row: int = 0
    start: pd.Period | None = None  # where the file states a first period in place of dates

    def column(self, j: int) -> list[Cell]:
        return [row.cell(j) for row in self.rows]

    def place(self, i: int) -> str:
        return f"{'line' if self.separator else 'row'} {self.rows[i].number}"


def find_table(rows: list[Row], separator: str | None) -> Table:
    """The table that starts at the header, with any title above it left out."""
    position = _header_position(rows[:SAMPLE_ROWS])
    header, body = rows[position], rows[position + 1 :]
    names = [" ".join(as_label(cell).split()) for cell in header.cells]
    if separator:
        # NumPy writes the header as a comment.
        names = names[1:] if separator == " " and names[0] == "#" else [names[0].lstrip("# "), *names[1:]]
        if _lacks_corner(names, body):
            names.insert(0, "")
    names += [""] * (max(len(row.cells) for row in body) - len(names))
    return Table(names, body, separator, header.number)


def _header_position(rows: list[Row]) -> int:
    width = max((len(row.cells) for row in rows), default=0)
    columns = [j for j in range(min(width, 50)) if _holds_values([row.cell(j) for row in rows])]
    if not columns:
        raise DataError("There is no column of numbers. Put each series in a column under its name.")
    values = [sum(is_value(row.cell(j)) for j in columns) for row in rows]
    texts = [[str(row.cell(j)) for j in columns if is_text(row.cell(j))] for row in rows]
    # A title may hold a date or a number, but not a full row of them.
    usual = median_low(count for count in values if count)
    start = next(i for i, count in enumerate(values) if count >= usual)
    candidates = [i for i in range(start) if texts[i]]
    if not candidates:
        raise DataError(
            f"No row of names comes before the data in row {rows[start].number}. Add a header, and transpose "
            "the table if its periods run across."
        )

    def merit(i: int) -> tuple[int, ...]:
        # Names fill the most columns; beside units or descriptions they are distinct and have no spaces.
        names = texts[i]
        corner = is_blank(rows[i].cell(columns[0]))  # dates often have no name
        fits = len(rows[i].cells) <= max(len(row.cells) for row in rows[start:]) + 1
        plain = sum(name.isidentifier() and not _UNIT.fullmatch(name) for name in names)
        return fits, len(names) + corner, any(map(is_time_name, names)), len(set(names)) + corner, plain, i

    return max(candidates, key=merit)


def _holds_values(cells: list[Cell]) -> bool:
    values = [is_value(cell) for cell in cells]
    return any(values) and sum(values) >= sum(map(is_text, cells[values.index(True) :]))


def _lacks_corner(names: list[str], body: list[Row]) -> bool:
    """Whether the header has no cell over the row labels, as when R writes the table."""
    rows = [row.cells for row in body[:SAMPLE_ROWS]]
    if is_time_name(names[0]) or not names[0] or any(len(cells) != len(names) + 1 for cells in rows):
        return False
    labels = [cells[0] for cells in rows]
    counted = labels == [str(i + 1) for i in range(len(rows))]
    dated = all(is_value(label) and not is_number(label) for label in labels)
    # If the last cells are empty, the rows may simply end in a separator.
    return (counted or dated) and not all(is_blank(cells[-1]) for cells in rows)
