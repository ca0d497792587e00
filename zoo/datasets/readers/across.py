"""Find the series in a table whose periods run across the columns."""

import re
from itertools import pairwise
from typing import NamedTuple

from zoo.common import DataError
from zoo.datasets.frames import SPELLINGS, frequency_of, is_time_name
from zoo.datasets.readers.cells import Cell, as_label, as_name, is_blank, is_label, is_missing, is_number, is_text
from zoo.datasets.readers.labels import (
    as_parts_of_year,
    count_consecutive,
    is_year,
    join_year_and_part,
    with_years_filled,
)
from zoo.datasets.readers.series import Observation, Series, carried_down, distinct_headings
from zoo.datasets.readers.table import SAMPLE_ROWS, Row, is_note, row_noun


class _Header(NamedTuple):
    """The row of periods or, where years and quarters have a row each, both."""

    rows: list[Row]
    labels: list[Cell]  # one for each column
    dated: list[int]  # the columns whose label is a period
    body: list[Row]  # all the rows below

    def name_cells(self, row: Row) -> list[Cell]:
        """Those on the left of the periods."""
        return [row.cell(j) for j in range(self.dated[0])]

    def value_cells(self, row: Row) -> list[Cell]:
        return [row.cell(j) for j in self.dated]


class _DataRow(NamedTuple):
    row: Row
    section: str  # the last title above it


def series_across(rows: list[Row], separator: str | None) -> list[Series] | None:
    """One series a row, or None if the periods do not run across."""
    header = _find_header(rows)
    if header is None and _has_names_on_the_right(rows):
        header = _find_header([Row(row.number, row.cells[::-1]) for row in rows])
    return None if header is None else _series(header, separator)


def _has_names_on_the_right(rows: list[Row]) -> bool:
    header = next((row for row in rows[:SAMPLE_ROWS] if sum(map(is_label, row.cells)) > 2), None)
    if header is None or not is_label(header.cell(0)) or not is_text(header.cells[-1]):
        return False
    # Rows of unequal length would not line up once reversed.
    return all(len(row.cells) == len(header.cells) for row in rows if row.has_number)


def _find_header(rows: list[Row]) -> _Header | None:
    for i, row in enumerate(rows[:SAMPLE_ROWS]):
        if not any(map(is_label, row.cells)):
            continue
        if any(is_number(cell) and not is_label(cell) for cell in row.cells):
            continue
        header = _header_at(rows, i)
        if _are_periods([header.labels[j] for j in header.dated]) and _has_series(header):
            return header
    return None


def _header_at(rows: list[Row], i: int) -> _Header:
    cells = rows[i].cells
    first = next(j for j, cell in enumerate(cells) if is_label(cell))
    if all(is_year(cell) for cell in cells if is_label(cell)):
        neighbours = [k for k in (i + 1, i - 1) if 0 <= k < len(rows)]
        for k in neighbours:
            labels = _labels_of_two_rows(rows[i], rows[k], first)
            if labels:
                return _header(rows, top=min(i, k), bottom=max(i, k), labels=labels)
    return _header(rows, top=i, bottom=i, labels=[*cells[:first], *with_years_filled(cells[first:])])


def _header(rows: list[Row], *, top: int, bottom: int, labels: list[Cell]) -> _Header:
    dated = [j for j, label in enumerate(labels) if is_label(label) or frequency_of(label) == "H"]
    return _Header(rows=rows[top : bottom + 1], labels=labels, dated=dated, body=rows[bottom + 1 :])


def _labels_of_two_rows(year_row: Row, other_row: Row, first: int) -> list[Cell] | None:
    """None unless the other row has quarters or months. `first` is the column of the first year."""
    width = max(len(year_row.cells), len(other_row.cells))
    years = [year_row.cell(j) for j in range(width)]
    within = [other_row.cell(j) for j in range(width)]
    # A row of numbers is one of quarters only if it says so, or has no name.
    announced = all(is_blank(cell) or is_time_name(as_label(cell)) or cell in year_row.cells for cell in within[:first])
    parts = as_parts_of_year(within[first:], announced=announced)
    if not parts:
        return None
    periods = join_year_and_part(years[first:], within[first:], parts)
    # Quarters before the first year must not pass for labels of the series.
    for j in range(1, first):
        if as_parts_of_year([within[j]], announced=True):
            raise DataError(
                f"{as_label(within[j])!r} in column {j + 1} has no year. Write each year over its first quarter or "
                "month."
            )
    return [*years[:first], *periods]


def _are_periods(labels: list[Cell]) -> bool:
    if count_consecutive(labels):
        return True
    # Periods with gaps are found too, so that the gaps are reported.
    distinct = [as_label(label) for label in dict.fromkeys(labels)]
    if len(distinct) <= 2:
        return False
    directions = {left < right for left, right in pairwise(distinct)}
    are_ordered_years = len(directions) == 1 and all(map(is_year, distinct))
    return are_ordered_years or not any(map(is_number, distinct))


def _has_series(header: _Header) -> bool:
    """Whether named rows of numbers follow. If periods run down too, those above are only metadata."""
    sample = header.body[:SAMPLE_ROWS]
    periods_across = len(header.dated)

    def is_name(cell: Cell) -> bool:
        # Under a longer row of periods, a code such as 101 is a name too.
        return is_text(cell) if periods_across < 4 else not is_blank(cell)

    numeric = [row for row in sample if any(is_number(row.cell(j)) for j in header.dated)]
    named = [row for row in numeric if any(map(is_name, header.name_cells(row)))]
    periods_down = 0
    for j in range(header.dated[0] + 1):
        column = with_years_filled([row.cell(j) for row in sample])
        periods_down = max(periods_down, count_consecutive(column))
    return 2 * len(named) > len(numeric) and periods_down < min(4, periods_across)


def _series(header: _Header, separator: str | None) -> list[Series]:
    data = _data_rows(header, separator)
    rows = [item.row for item in data]
    _check_other_columns(header, rows)

    keys = distinct_headings(_label_headings(header), range(header.dated[0])).values()
    labels_by_row = carried_down([list(map(as_name, header.name_cells(row))) for row in rows])
    series = []
    for row, labels in zip(rows, labels_by_row, strict=True):
        observations = [Observation(header.labels[j], row.cell(j)) for j in header.dated]
        series.append(Series(dict(zip(keys, labels, strict=True)), observations))

    series = _with_parts_down(series)
    if len(series) == len(rows):
        series = _told_apart(series, "section", [item.section for item in data])
        series = _told_apart(series, row_noun(separator), [str(row.number) for row in rows])
    return series


def _told_apart(series: list[Series], key: str, labels: list[str]) -> list[Series]:
    """With one more label, if some series have all theirs in common."""
    if len({tuple(one.labels.values()) for one in series}) == len(series):
        return series
    return [Series(one.labels | {key: label}, one.observations) for one, label in zip(series, labels, strict=True)]


def _label_headings(header: _Header) -> list[str]:
    """The headings of the columns on the left of the periods."""
    names = []
    for j in range(header.dated[0]):
        lowest_first = [as_label(row.cell(j)) for row in reversed(header.rows)]
        names.append(next(filter(None, lowest_first), ""))
    below = header.body[0]
    if _section_title(header, below) and is_time_name(names[0]):  # Eurostat's workbooks have them a row lower
        return list(map(as_label, header.name_cells(below)))
    return names


def _section_title(header: _Header, row: Row) -> str | None:
    """The first text of a row that has nothing under the periods."""
    if not all(is_blank(row.cell(j)) for j in header.dated):
        return None
    return next((as_label(cell) for cell in header.name_cells(row) if is_text(cell)), None)


def _data_rows(header: _Header, separator: str | None) -> list[_DataRow]:
    noun = row_noun(separator)
    width = header.dated[-1] + 1
    data = []
    section = ""
    for row in header.body:
        section = _section_title(header, row) or section
        cells = header.value_cells(row)
        has_numbers = any(map(is_number, cells))
        if is_note(row.cell(0)) or any(row.cells == own.cells for own in header.rows):
            continue  # a new page may repeat the header
        if _are_other_periods(cells):
            raise DataError(f"A second table, with other periods, starts in {noun} {row.number}. Keep one in a file.")
        if not has_numbers:
            continue
        if separator and len(row.cells) < width:
            raise DataError(
                f"There are {len(row.cells)} cells in {noun} {row.number}, but {width} in the header. Give "
                "every row a cell for each period, with NA for a missing value."
            )
        if all(map(is_blank, header.name_cells(row))):
            raise DataError(f"The numbers in {noun} {row.number} have no name. Name them, or delete the {noun}.")
        data.append(_DataRow(row, section))
    if not data:
        raise DataError("There are no rows of data under the periods. Add them, one row a series.")
    return data


def _are_other_periods(cells: list[Cell]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    if not all(map(is_label, filled)):
        return False
    # Two numbers such as 2018 and 2019 could be a series' values.
    least = 3 if any(map(is_number, filled)) else 1
    return count_consecutive(filled) >= least


def _check_other_columns(header: _Header, rows: list[Row]) -> None:
    """Flags and totals may be left out, but not numbers that could be a period's."""
    width = max(len(row.cells) for row in rows)
    for j in sorted(set(range(width)) - set(header.dated)):
        label = as_label(header.labels[j]) if j < len(header.labels) else ""
        is_among_periods = header.dated[0] < j < header.dated[-1]
        is_barely_named = j > header.dated[-1] and len(label) < 4
        could_be_period = is_among_periods or is_barely_named or re.search(r"\d\d", label)
        if could_be_period and any(is_number(row.cell(j)) for row in rows):
            found = f"{label[:60]!r} where a period should be" if label else "no period"
            raise DataError(
                f"There is {found} over the numbers in column {j + 1}. Write periods like {SPELLINGS} or, if a "
                "separator has split a number, put that number in quotes."
            )


def _with_parts_down(series: list[Series]) -> list[Series]:
    """Where years run across and their quarters down, several rows make one series."""
    if not all(is_year(observation.period) for observation in series[0].observations):
        return series
    for key in series[0].labels:
        parts = as_parts_of_year([one.labels[key] for one in series], announced=is_time_name(key))
        if parts:
            return _merged(series, key, parts)
    return series


def _merged(series: list[Series], key: str, parts: list[str | None]) -> list[Series]:
    """One series of all those that differ only in the label `key`, which names these `parts` of the year."""
    merged: dict[tuple[str, ...], Series] = {}
    for one, part in zip(series, parts, strict=True):
        labels = {name: label for name, label in one.labels.items() if name != key}
        whole = merged.setdefault(tuple(labels.values()), Series(labels, []))
        for year, value in one.observations:
            (period,) = join_year_and_part([year], [one.labels[key]], [part])
            whole.observations.append(Observation(period, value))
    for whole in merged.values():
        whole.observations.sort(key=lambda observation: as_label(observation.period)[:4])  # by year
    return list(merged.values())
