"""Find the header and the body of a table among a file's rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

import pandas as pd

from zoo.common import DataError
from zoo.datasets.frames import is_time_name, part_of_year
from zoo.datasets.readers import headings
from zoo.datasets.readers.cells import Cell, as_label, is_blank, is_label, is_number, is_text, is_value

SAMPLE_ROWS = 200  # the layout is judged from this many rows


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
    above: list[Row] = field(default_factory=list)  # the header, and the metadata around it
    aliases: dict[int, list[str]] = field(default_factory=dict)  # by column, what else the file calls it
    rearranged: bool = False  # if so, it was put together from a file of another layout
    periods: Sequence[Cell] = ()  # by row number, where the rows are not the file's

    def column(self, j: int) -> list[Cell]:
        return [row.cell(j) for row in self.rows]

    def place(self, i: int) -> str:
        if self.periods:
            return f"the period {as_label(self.periods[self.rows[i].number])}"
        return f"{'line' if self.separator else 'row'} {self.rows[i].number}"


def find_table(rows: list[Row], separator: str | None) -> Table:
    """The table that starts at the header, with any title above it, and metadata above the first date, left out."""
    dated = _first_date(rows[:SAMPLE_ROWS])
    position = _header_position(rows[:SAMPLE_ROWS], dated)
    start, time = dated or (position + 1, 0)
    # A row with a mistyped period stays, to be refused.
    kept = [row for row in rows[position + 1 : start] if could_be_observation(row, time)]
    header, body, above = rows[position], kept + rows[start:], [row for row in rows[:start] if row not in kept]
    names = [" ".join(as_label(cell).split()) for cell in header.cells]
    if separator:
        # NumPy writes the header as a comment.
        names = names[1:] if separator == " " and names[0] == "#" else [names[0].lstrip("# "), *names[1:]]
        if _lacks_corner(names, body):
            names.insert(0, "")
    if len(names) != len(header.cells):
        above = []  # their cells may not line up with the columns
    names += [""] * (max(len(row.cells) for row in body) - len(names))
    naming = [row for row in above if dated and not headings.is_attribute(as_label(row.cell(time)))]
    aliases = {j: [as_label(row.cell(j)) for row in naming if len(row.cells) > time + 1] for j in range(len(names))}
    return Table(names, body, separator, header.number, above=above, aliases=aliases)


def is_note(label: Cell) -> bool:
    return bool(re.match(r"# |©|\*|(sources?|notes?|quelle|fuente|fonte|bron|copyright)\b *($|:|\d)", str(label), re.I))


def could_be_observation(row: Row, time: int) -> bool:
    """Whether a row has numbers, beside what may be a mistyped or forgotten period."""
    label = as_label(row.cell(time))
    is_doubtful = not label or (re.search(r"\d\d", label) and not re.search("=|:$", label)) or part_of_year(label)
    return bool(is_doubtful) and any(is_number(cell) for j, cell in enumerate(row.cells) if j != time)


def _first_date(rows: list[Row]) -> tuple[int, int] | None:
    """The row and column where the periods start, if they are the table's first column."""
    j = min((j for row in rows for j, cell in enumerate(row.cells) if not is_blank(cell)), default=0)
    for i, (row, next_row) in enumerate(pairwise(rows)):
        if not is_value(row.cell(j)):
            continue
        following, beside = next_row.cell(j), row.cells[j + 1 :]
        has_number = any(map(is_number, beside))
        goes_on = is_label(following) or part_of_year(as_label(following)) or (is_blank(following) and has_number)
        if is_label(row.cell(j)) and goes_on and (has_number or not any(map(is_text, beside))):
            return i, j
        if has_number or is_number(row.cell(j)):  # anything else is a date among the titles
            break
    return None


def _header_position(rows: list[Row], dated: tuple[int, int] | None) -> int:
    width = max((len(row.cells) for row in rows), default=0)
    data = rows[dated[0] :] if dated else rows
    columns = [j for j in range(min(width, 50)) if _holds_values([row.cell(j) for row in data])]
    if dated and dated[1] not in columns:
        columns.insert(0, dated[1])
    if not columns:
        raise DataError("There is no column of numbers. Put each series in a column under its name.")
    values = [sum(is_value(row.cell(j)) for j in columns) for row in rows]
    texts = [[str(row.cell(j)) for j in columns if is_text(row.cell(j))] for row in rows]
    # A title may hold a date or a number, but not a full row of them.
    usual = median_low(count for count in values if count)
    start = dated[0] if dated else next(i for i, count in enumerate(values) if count >= usual)
    candidates = [i for i in range(start) if texts[i]]
    if not candidates:
        raise DataError(f"No row of names comes before the data in row {rows[start].number}. Add a header.")

    def merit(i: int) -> tuple[int, ...]:
        # Names fill the most columns; beside units or descriptions they are distinct and have no spaces.
        names, label = texts[i], as_label(rows[i].cell(columns[0]))
        corner = not label  # dates often have no name
        fits = len(rows[i].cells) <= max(len(row.cells) for row in rows[start:]) + 1
        described = bool(dated) and headings.is_attribute(label) and not is_time_name(label)
        worded = [name for name in names if not headings.is_unit(name)]
        return (
            fits,
            len(names) + corner,
            not described,
            len(worded) + corner > 1,
            any(map(is_time_name, names)),
            headings.is_identifier(label),
            len(set(names)) + corner,
            len(worded) + corner,
            sum(name.isidentifier() for name in worded),
            sum(" " not in name for name in worded),
            i,
        )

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
