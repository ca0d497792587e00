"""Find the header and the body of a table among a file's rows."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

import pandas as pd

from zoo.common import DataError
from zoo.datasets.frames import is_time_name, part_of_year
from zoo.datasets.readers import headings
from zoo.datasets.readers.cells import Cell, as_label, is_blank, is_label, is_missing, is_number, is_text, is_value

SAMPLE_ROWS = 200  # the layout is judged from this many rows
SAMPLE_COLUMNS = 50  # and the separator and the header from this many columns


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[Cell]

    def cell(self, j: int) -> Cell:
        return self.cells[j] if j < len(self.cells) else ""

    @property
    def is_empty(self) -> bool:
        return all(map(is_blank, self.cells))

    @property
    def has_number(self) -> bool:
        return any(map(is_number, self.cells))


@dataclass(frozen=True)
class Table:
    """Named columns of cells. Throughout the readers, `i` counts rows and `j` columns."""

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

    def filled_cells(self, j: int) -> list[Cell]:
        return [cell for cell in self.column(j) if not is_missing(cell)]

    def has_numbers(self, j: int) -> bool:
        return any(is_number(row.cell(j)) for row in self.rows)

    def sample(self) -> "Table":
        return replace(self, rows=self.rows[:SAMPLE_ROWS])

    def without(self, columns: Collection[int]) -> "Table":
        """With these columns blank. They stay in place, so that messages count the columns as the file does."""
        if not columns:
            return self
        names = ["" if j in columns else name for j, name in enumerate(self.names)]
        rows = []
        for row in self.rows:
            cells = ["" if j in columns else cell for j, cell in enumerate(row.cells)]
            rows.append(Row(row.number, cells))
        return replace(self, names=names, rows=rows)

    def place(self, i: int) -> str:
        """Where a row is in the file, for a message."""
        number = self.rows[i].number
        if self.periods:
            return f"the period {as_label(self.periods[number])}"
        return f"{row_noun(self.separator)} {number}"


class _Position(NamedTuple):
    row: int
    column: int


def row_noun(separator: str | None) -> str:
    """Text has lines, and a workbook rows."""
    return "line" if separator else "row"


def find_table(rows: list[Row], separator: str | None) -> Table:
    """The table that starts at the header, with any title above it, and metadata above the first date, left out."""
    first_date = _first_date(rows[:SAMPLE_ROWS])
    header_position = _header_position(rows[:SAMPLE_ROWS], first_date)
    header = rows[header_position]
    start = first_date.row if first_date else header_position + 1
    time = first_date.column if first_date else 0

    # A row with a mistyped period stays, to be refused.
    doubtful = [row for row in rows[header_position + 1 : start] if could_be_observation(row, time)]
    body = doubtful + rows[start:]
    above = [row for row in rows[:start] if row not in doubtful]

    names = _column_names(header, body, separator)
    if len(names) != len(header.cells):
        above = []  # their cells may not line up with the columns
    width = max(len(row.cells) for row in body)
    names += [""] * (width - len(names))

    alias_rows = [row for row in above if first_date and _names_series(row, time)]
    aliases = {j: [as_label(row.cell(j)) for row in alias_rows] for j in range(len(names))}
    return Table(names, body, separator, header_row=header.number, above=above, aliases=aliases)


def _column_names(header: Row, body: list[Row], separator: str | None) -> list[str]:
    names = [" ".join(as_label(cell).split()) for cell in header.cells]
    if not separator:
        return names
    # NumPy writes the header as a comment.
    if separator == " " and names[0] == "#":
        del names[0]
    else:
        names[0] = names[0].lstrip("# ")
    if _lacks_corner(names, body):
        names.insert(0, "")
    return names


def _names_series(row: Row, time: int) -> bool:
    """Whether a row above the data could hold codes or titles, rather than units or the like."""
    return len(row.cells) > time + 1 and not headings.is_attribute(as_label(row.cell(time)))


def is_note(label: Cell) -> bool:
    return bool(re.match(r"# |©|\*|(sources?|notes?|quelle|fuente|fonte|bron|copyright)\b *($|:|\d)", str(label), re.I))


def could_be_observation(row: Row, time: int) -> bool:
    """Whether a row has numbers, beside what may be a mistyped or forgotten period."""
    label = as_label(row.cell(time))
    is_mistyped = re.search(r"\d\d", label) and not re.search("=|:$", label)  # but not "2015=100" or "In 2015:"
    if label and not is_mistyped and not part_of_year(label):
        return False
    return any(is_number(cell) for j, cell in enumerate(row.cells) if j != time)


def _first_filled_column(rows: list[Row]) -> int:
    width = max((len(row.cells) for row in rows), default=0)
    for j in range(width):
        if not all(is_blank(row.cell(j)) for row in rows):
            return j
    return 0


def _first_date(rows: list[Row]) -> _Position | None:
    """Where the periods start, if they are the table's first column."""
    j = _first_filled_column(rows)
    for i, (row, next_row) in enumerate(pairwise(rows)):
        cell = row.cell(j)
        if not is_value(cell):
            continue
        below = next_row.cell(j)
        beside = row.cells[j + 1 :]
        has_number = any(map(is_number, beside))
        goes_on = is_label(below) or part_of_year(as_label(below)) or (is_blank(below) and has_number)
        if is_label(cell) and goes_on and (has_number or not any(map(is_text, beside))):
            return _Position(row=i, column=j)
        if has_number or is_number(cell):  # anything else is a date among the titles
            break
    return None


class _HeaderScore(NamedTuple):
    """How much a row looks like the header. Scores compare field by field, so the weightiest comes first.

    Names fill the most columns. Unlike units or descriptions, they are distinct and have no spaces.
    """

    fits_the_data: bool
    filled_columns: int
    is_not_metadata: bool
    has_several_names: bool
    has_time_name: bool
    is_row_of_codes: bool
    distinct_texts: int
    names_that_are_not_units: int
    identifiers: int
    names_without_spaces: int
    position: int  # the lowest row wins a tie


def _header_position(rows: list[Row], first_date: _Position | None) -> int:
    columns = _value_columns(rows, first_date)
    start = first_date.row if first_date else _first_full_row(rows, columns)
    data_width = max(len(row.cells) for row in rows[start:])

    scores = []
    for i, row in enumerate(rows[:start]):
        texts = [str(row.cell(j)) for j in columns if is_text(row.cell(j))]
        if not texts:
            continue
        names = [text for text in texts if not headings.is_unit(text)]
        corner = as_label(row.cell(columns[0]))
        unnamed = 0 if corner else 1  # dates often have no name, so an empty corner counts as one
        is_metadata = first_date is not None and headings.is_attribute(corner) and not is_time_name(corner)
        score = _HeaderScore(
            fits_the_data=len(row.cells) <= data_width + 1,
            filled_columns=len(texts) + unnamed,
            is_not_metadata=not is_metadata,
            has_several_names=len(names) + unnamed > 1,
            has_time_name=any(map(is_time_name, texts)),
            is_row_of_codes=headings.is_identifier(corner),
            distinct_texts=len(set(texts)) + unnamed,
            names_that_are_not_units=len(names) + unnamed,
            identifiers=sum(name.isidentifier() for name in names),
            names_without_spaces=sum(" " not in name for name in names),
            position=i,
        )
        scores.append(score)
    if not scores:
        raise DataError(f"No row of names comes before the data in row {rows[start].number}. Add a header.")
    return max(scores).position


def _value_columns(rows: list[Row], first_date: _Position | None) -> list[int]:
    """The columns of numbers or dates."""
    width = max((len(row.cells) for row in rows), default=0)
    data = rows[first_date.row :] if first_date else rows
    columns = [j for j in range(min(width, SAMPLE_COLUMNS)) if _holds_values([row.cell(j) for row in data])]
    if first_date and first_date.column not in columns:
        columns.insert(0, first_date.column)
    if not columns:
        raise DataError("There is no column of numbers. Put each series in a column under its name.")
    return columns


def _first_full_row(rows: list[Row], columns: list[int]) -> int:
    """A title may hold a date or a number, but not as many as a row of data."""
    counts = [sum(is_value(row.cell(j)) for j in columns) for row in rows]
    usual = median_low(count for count in counts if count)
    return next(i for i, count in enumerate(counts) if count >= usual)


def _holds_values(cells: list[Cell]) -> bool:
    """Whether, from its first value on, a column has no more words than values."""
    are_values = [is_value(cell) for cell in cells]
    if not any(are_values):
        return False
    first = are_values.index(True)
    return sum(are_values) >= sum(map(is_text, cells[first:]))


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
