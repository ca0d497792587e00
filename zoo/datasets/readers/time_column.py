"""Find the column that dates a table's rows, and tell the rows of data from the notes among them."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from zoo.common import DataError
from zoo.datasets.frames import (
    SPELLINGS,
    check_consecutive,
    frequency_of,
    is_period,
    is_time_name,
    name_key,
    part_of_year,
    to_periods,
)
from zoo.datasets.readers.cells import Cell, as_label, is_blank, is_label, is_missing, is_number, is_text, is_value
from zoo.datasets.readers.table import Row, Table, could_be_observation, is_note

# Rows of numbers that are not observations: FRED-MD's and FRED-QD's codes, and a spreadsheet's summaries.
_NOT_OBSERVATIONS = frozenset({"transform", "factors", "tcode", "total", "sum", "mean", "average"})
_YEARS = range(1600, 2300)  # whole numbers outside this count rows
_YEAR_IN_TEXT = re.compile(r"(?<![\d.,])(19|20)\d\d(?!\d)")


class IndexedTable(NamedTuple):
    index: pd.Index  # in the file's order
    table: Table  # the rows of data, without the columns that gave the index


def split_time(table: Table, first: pd.Period | None) -> IndexedTable:
    """Take the periods out of a table. `first` is the user's `first_period`."""
    time_columns = _time_columns(table)
    rows = dated_rows(table, time_columns[0]) if time_columns else _undated_rows(table)
    if not rows:
        raise DataError("There are no rows of data under the header. Add them, one row a period.")
    table = replace(table, rows=rows)
    check_widths(table)
    if first is None:
        first = table.start
    elif table.start is not None and first != table.start:
        raise DataError(f"first_period is {first}, but the file starts in {table.start}. Correct or omit it.")

    index = _index(table, time_columns[0], first) if time_columns else pd.RangeIndex(len(rows))
    for j in time_columns[1:]:
        _check_same_dates(table, main=time_columns[0], other=j, index=index)
    if first is not None and not isinstance(index, pd.PeriodIndex):
        periods_after_first = index - index.min()
        index = pd.period_range(first, periods=len(index))[periods_after_first]

    used = set(time_columns)
    if not table.names[0] and _counts(table.column(0)) is not None:
        used.add(0)  # pandas and R number the rows
    return IndexedTable(index.rename("time"), table.without(used))


def _time_columns(table: Table) -> list[int]:
    """The columns of dates or, failing those, the one that counts the rows."""
    if table.periods:
        return [0]
    sample = table.sample()
    columns = {j: sample.filled_cells(j) for j in range(len(table.names))}
    written = [j for j, cells in columns.items() if _most(cells, _is_written_period)]
    # A date that never changes is a vintage.
    changing = [j for j in written if len(set(columns[j])) > 1]
    if changing:
        return changing
    named = [j for j, cells in columns.items() if cells and is_time_name(table.names[j])]
    for j, cells in columns.items():
        if _runs_like_dates(cells, least=2 if j in named or not table.names[j] else 4):
            return [j]
    # Dates in an unknown spelling must be refused: ignoring them could leave the rows newest first.
    unknown = [j for j, cells in columns.items() if _most(cells, _mentions_year) and len(set(cells)) > 1]
    unknown += [j for j, cells in columns.items() if _most(cells, _is_part) and any(map(is_label, cells))]
    return (written or named or unknown)[:1]


def _most(cells: list[Cell], test: Callable[[Cell], bool]) -> bool:
    return 2 * sum(map(test, cells)) > len(cells)


def _is_written_period(cell: Cell) -> bool:
    return not is_number(cell) and is_period(cell)


def _mentions_year(cell: Cell) -> bool:
    return is_text(cell) and bool(_YEAR_IN_TEXT.search(str(cell)))


def _is_part(cell: Cell) -> bool:
    return isinstance(cell, str) and part_of_year(cell) is not None


def _runs_like_dates(cells: list[Cell], least: int) -> bool:
    """Whether the numbers in a column start as consecutive periods, which no economic series does."""
    labels = [cell for cell in cells if is_number(cell)][: 2 * least + 4]
    # Either end will do, so that a skipped period is reported rather than hiding the dates.
    for part in (labels, labels[:least], labels[-least:]):
        try:
            if len(part) >= least and to_periods(part)[0].year in _YEARS:
                return True
        except DataError:
            continue
    return False


def dated_rows(table: Table, j: int) -> list[Row]:
    """The rows that have a period in column `j`."""
    # Leaving out units, notes and empty rows is safe, because a lost period shows as a gap in the dates.
    last = max((i for i, row in enumerate(table.rows) if is_label(row.cell(j))), default=len(table.rows))
    rows = []
    for i, row in enumerate(table.rows):
        label = row.cell(j)
        if i > last and _is_below_the_data(row, j, table.rows[last]):
            continue
        if is_value(label) or frequency_of(label) == "H":
            rows.append(row)
        elif row.has_number and not _is_annotation(row, j):
            found = "no period" if is_blank(label) else f"{str(label)[:60]!r} where a period should be"
            place = "" if table.periods else f" in {table.place(i)}"
            raise DataError(f"There is {found}{place}. Write periods like {SPELLINGS}, or delete the row.")
    return rows


def _is_below_the_data(row: Row, j: int, last: Row) -> bool:
    """Whether a row after the last period is a note, be it numbered or with a number in it."""
    label = row.cell(j)
    numbers = sum(map(is_number, row.cells))
    if is_number(label):  # that of a footnote
        return numbers == 1 and len(as_label(label)) < 3 and any(map(is_text, row.cells))
    if j > 0 and is_blank(label):  # a note on the left of the periods
        return all(map(is_blank, row.cells[j:]))
    if not is_text(label):
        return False
    is_short = numbers < sum(map(is_number, last.cells))
    return str(label).endswith(":") or (is_short and not could_be_observation(row, j))


def _is_annotation(row: Row, j: int) -> bool:
    comment = is_note(row.cell(0)) or re.match(r"(sources?|notes?)\b", str(row.cell(0)), re.IGNORECASE)
    return bool(comment) or name_key(row.cell(j)).rstrip(":") in _NOT_OBSERVATIONS


def _undated_rows(table: Table) -> list[Row]:
    _refuse_periods_across(table)
    rows = list(table.rows)
    while rows and (rows[-1].is_empty or _is_footnote(rows[-1])):
        rows.pop()
    if rows and all(cell in ("-", "–", "—") for cell in rows[0].cells):
        raise DataError(
            f"The dashes in {table.place(0)} could be units or a period with no data, as the file has no "
            "dates. Delete them, or write NA."
        )
    # An empty line is only spacing where a row of missing values would have had separators.
    spacing_shows = table.separator is not None and len(table.names) > 1
    previous = table.header_row
    for row in rows:
        if row.is_empty:
            raise _empty_row(row.number)
        if row.number > previous + 1 and not spacing_shows:
            raise _empty_row(previous + 1)
        previous = row.number
    return rows


def _empty_row(number: int) -> DataError:
    return DataError(
        f"Row {number} is empty and the file has no dates, so it could be spacing or a period with no data. "
        "Delete it, or write NA in its cells."
    )


def _refuse_periods_across(table: Table) -> None:
    """In an unknown spelling, they would pass for the names of series."""
    with_year = [name for name in table.names if _YEAR_IN_TEXT.search(name)]
    if len(with_year) <= 2 or 2 * len(with_year) <= len(table.names):
        return
    last = len(table.names) - 1
    if _most(table.column(0), is_text) or _most(table.column(last), is_text):
        raise DataError(f"Periods seem to run across, but {with_year[0]!r} is not one. Write periods like {SPELLINGS}.")


def _is_footnote(row: Row) -> bool:
    return not any(map(is_value, row.cells)) and is_text(row.cell(0)) and bool(re.match(r"\D+[ :]", str(row.cell(0))))


def check_widths(table: Table) -> None:
    """In text, a short row does not show which of its cells is lacking."""
    if not table.separator:
        return
    width = max((j + 1 for j, name in enumerate(table.names) if name), default=0)
    for i, row in enumerate(table.rows):
        if len(row.cells) < width and row.has_number:
            raise DataError(
                f"There are {len(row.cells)} cells in {table.place(i)}, but {width} in the header. Give "
                "every row a cell for each column, with NA for a missing value."
            )


def _index(table: Table, j: int, first: pd.Period | None) -> pd.Index:
    labels = table.column(j)
    counts = _counts(labels)
    if counts is None or counts.min() >= _YEARS.start:
        return to_periods(labels, first)
    check_consecutive(counts)
    return counts


def _counts(labels: list[Cell]) -> pd.Index | None:
    """The labels as whole numbers, if they all are."""
    texts = [as_label(label) for label in labels if not is_blank(label)]
    if texts and all(re.fullmatch(r"-?\d{1,9}", text, re.ASCII) for text in texts):
        return pd.Index([int(text) for text in texts])
    return None


def _check_same_dates(table: Table, main: int, other: int, index: pd.Index) -> None:
    """Series pasted side by side, each with its own dates, may not line up."""
    labels = table.column(other)
    try:
        rows = [i for i, label in enumerate(labels) if not is_missing(label)]
        same = bool(rows) and to_periods([labels[i] for i in rows]).equals(index[rows])
    except DataError:
        same = False
    if not same:
        raise DataError(
            f"Columns {main + 1} and {other + 1} both hold dates, and these differ. Line the series up "
            "beside one column of dates."
        )
