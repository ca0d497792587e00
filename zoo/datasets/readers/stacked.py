"""Find the series in a table whose periods run down, where one heading a column does not tell them apart."""

import re
import statistics
from collections import Counter, defaultdict
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from zoo.common import DataError
from zoo.datasets.frames import is_time_name, listed, part_of_year
from zoo.datasets.readers import headings
from zoo.datasets.readers.cells import (
    Cell,
    as_label,
    as_name,
    is_blank,
    is_label,
    is_missing,
    is_number,
    is_text,
    is_text_column,
)
from zoo.datasets.readers.labels import LONGER_THAN_QUARTERS, count_consecutive, is_year, year_in
from zoo.datasets.readers.series import COLUMN, Observation, Series, carried_down, distinct_headings
from zoo.datasets.readers.table import Row, Table
from zoo.datasets.readers.time_column import check_widths, dated_rows


class _Roles(NamedTuple):
    """What the columns of a stacked table hold."""

    time: int
    values: list[int]
    labels: list[int]  # those that say what the values are of


def period_column(table: Table) -> int | None:
    """The column that says which period a row is of. Others may hold the date of an update."""
    sample = table.sample()
    merits = {}
    for j, name in enumerate(table.names):
        cells = sample.filled_cells(j)
        if not any(map(is_label, cells[:12] + cells[-4:])):  # a shortcut for most columns
            continue
        labels = list(filter(is_label, cells))
        is_named = is_time_name(name)
        is_written = not all(map(is_number, labels))
        is_annual = all(map(is_year, labels)) and (not name or count_consecutive(labels) > 3)
        if 2 * len(labels) > len(cells) and (is_named or is_written or is_annual):
            changes = len(set(table.column(j))) > 1
            merits[j] = (changes, is_named, is_written)
    return max(merits, key=lambda j: merits[j], default=None)


def stack_parts_of_year(table: Table) -> Table:
    """A table with a row for each year and a column for each quarter or month, with its values in one column."""
    parts = {}
    for j, name in enumerate(table.names):
        part = part_of_year(name)
        if part:
            parts[j] = part
    distinct = set(parts.values()) - LONGER_THAN_QUARTERS
    quarters = {part for part in distinct if part.startswith("q")}
    months = distinct - quarters
    if len(quarters) < 4 and len(months) < 12:
        return table
    time = period_column(table)
    if time is None or not all(is_year(cell) for cell in table.column(time) if is_label(cell)):
        return table

    parts.pop(time, None)  # a heading such as "Year" names the whole year too
    table = replace(table, rows=dated_rows(table, time))
    # The last year may be unfinished.
    last_year = table.rows[-1].cell(time)
    check_widths(replace(table, rows=[row for row in table.rows if row.cell(time) != last_year]))
    others = [j for j in range(len(table.names)) if j != time and j not in parts]
    for j in others:
        if table.has_numbers(j) and not headings.is_code(table.names[j]):
            raise DataError(
                f"The columns are parts of a year, but column {j + 1}, {table.names[j]!r}, is not. Delete it, or name "
                "the others differently."
            )

    label_columns = [j for j in others if not all(map(is_blank, table.column(j)))]
    rows = []
    for row in table.rows:
        labels = [row.cell(j) for j in label_columns]
        year = year_in(row.cell(time)) or row.cell(time)
        for j, part in parts.items():
            rows.append(Row(row.number, [*labels, f"{year} {part}", row.cell(j)]))
    label_names = [table.names[j] for j in label_columns]
    return Table([*label_names, "time", _stated_code(table) or "value"], rows, table.separator, rearranged=True)


def _stated_code(table: Table) -> str:
    """The series' code in a row above the table, such as `Series Id: CUSR0000SA0`."""
    for row in table.above:
        if headings.is_identifier(as_label(row.cell(0))):
            return as_label(row.cell(1))
    return ""


def stacked_series(table: Table, *, selecting: bool) -> list[Series] | None:
    """The series of a table in which labels beside the period say what each row is of. None for any other table."""
    time = period_column(table)
    if time is None:
        return None
    occurrences = Counter(filter(is_label, table.column(time)))
    repeats = occurrences.total() - len(occurrences)
    often_repeats = 4 * repeats >= occurrences.total()
    has_value_heading = any(map(headings.is_value_heading, table.names))
    if not (often_repeats or has_value_heading or selecting or table.rearranged):
        return None

    table = replace(table, rows=dated_rows(table, time))
    roles = _roles(table, time, most_repeats=max(occurrences.values()))
    if not roles.values or not (roles.labels or table.rearranged):
        return None
    labels = _label_columns(table, roles)
    periods = list(map(as_label, table.column(time)))
    frame = pd.DataFrame(labels | {time: periods}, dtype="category")
    identifying = _identifying_columns(frame, table.names, roles)
    if not (selecting or table.rearranged or _is_stacked(frame, table.names, roles, identifying)):
        return None
    _check_lengths(table, last_value=roles.values[-1])
    _refuse_unknown_parts(frame, table.names, time, identifying)
    return _unstacked(table, roles, labels, identifying)


def _label_columns(table: Table, roles: _Roles) -> dict[int, list[str]]:
    """Each column of labels. Those on the left of the period may be written only when they change."""
    labels = {j: [as_name(cell) for cell in table.column(j)] for j in roles.labels}
    outer = [j for j in roles.labels if j < roles.time]
    if outer:
        rows = zip(*(labels[j] for j in outer), strict=True)
        filled = carried_down([list(row) for row in rows])
        for position, j in enumerate(outer):
            labels[j] = [row[position] for row in filled]
    return labels


def _unstacked(table: Table, roles: _Roles, labels: dict[int, list[str]], identifying: list[int]) -> list[Series]:
    """A series for each column of values in each group of rows that have the same `identifying` labels."""
    groups = defaultdict(list)
    for i in range(len(table.rows)):
        identity = tuple(labels[j][i] for j in identifying)
        groups[identity].append(i)

    def is_constant(column: list[str]) -> bool:
        return all(len({column[i] for i in members}) == 1 for members in groups.values())

    keys = distinct_headings(table.names, roles.labels)
    # A label that changes within a series, as a flag does, does not describe it.
    describing = [j for j in roles.labels if is_constant(labels[j])]
    series = []
    for members in groups.values():
        shared = {keys[j]: labels[j][members[0]] for j in describing}
        rows = [table.rows[i] for i in members]
        for j in roles.values:
            observations = [Observation(row.cell(roles.time), row.cell(j)) for row in rows]
            series.append(Series(shared | {COLUMN: table.names[j]}, observations))
    return series


def _roles(table: Table, time: int, *, most_repeats: int) -> _Roles:
    """`most_repeats` is the most rows that one period has, and so about the number of series."""
    periods = table.column(time)
    is_sdmx = any(map(headings.is_observation, table.names))
    has_value_heading = any(map(headings.is_value_heading, table.names))
    values = []
    labels = []
    for j, name in enumerate(table.names):
        cells = table.column(j)
        distinct = set(cells)
        if j == time or all(map(is_blank, distinct)):
            continue
        is_textual = is_text_column(cells) or not any(map(is_number, distinct))
        # The period once more, in another spelling or by its last day.
        if _are_one_to_one(cells, periods) and (is_time_name(name) or (is_textual and all(map(is_label, distinct)))):
            continue
        # A code stays the same from period to period, and a second series does not.
        could_be_codes = len(distinct) <= most_repeats

        if headings.is_observation(name) or (headings.is_value_heading(name) and not is_textual and not is_sdmx):
            values.append(j)
        elif is_sdmx or (is_textual and not all(map(is_missing, distinct))) or headings.is_flag(name):
            labels.append(j)
        elif name:
            announces_codes = has_value_heading or headings.is_code(name) or headings.is_place(name)
            if announces_codes and could_be_codes:
                labels.append(j)
            else:
                values.append(j)
        elif j == 0 and could_be_codes:
            labels.append(j)
        elif j > 0 or not all(as_label(cell).isdecimal() for cell in distinct):  # pandas and R number the rows
            raise DataError(
                f"Column {j + 1} holds numbers, but has no name. Name it in the header or, if a separator has split "
                "a number, put that number in quotes."
            )
    return _Roles(time, values, labels)


def _are_one_to_one(cells: list[Cell], periods: list[Cell]) -> bool:
    count = len(set(cells))
    return count > 1 and count == len(set(periods)) == len(set(zip(cells, periods, strict=True)))


def _identifying_columns(frame: pd.DataFrame, names: list[str], roles: _Roles) -> list[int]:
    """The columns that tell one series from another. A flag changes within a series, and must not split it."""
    first_value = roles.values[0]
    has_labels_first = any(j < first_value for j in roles.labels)

    def may_be_flag(j: int) -> bool:
        name = names[j]
        is_trailing = has_labels_first and j > first_value
        if is_trailing and headings.is_observation(names[first_value]) and not headings.is_attribute(name):
            return True  # in SDMX, all that tells series apart comes before the value
        is_date = all(is_label(label) and not is_number(label) for label in frame[j].cat.categories)
        if headings.is_flag(name) or is_date:
            return True
        # These stay even if the periods do not overlap, lest two series be spliced into one.
        if headings.is_subject(name) or headings.is_place(name) or headings.is_attribute(name):
            return False
        return is_trailing or (frame[j] == "").any()

    def repeated_periods(columns: list[int]) -> int:
        return frame.duplicated([roles.time, *columns]).sum()

    identifying = [j for j in roles.labels if frame[j].nunique() > 1]
    unavoidable = repeated_periods(identifying)
    # Those that are called flags are the first to go, and the others go from the right.
    suspects = sorted(filter(may_be_flag, identifying), key=lambda j: (not headings.is_flag(names[j]), -j))
    for suspect in suspects:
        rest = [j for j in identifying if j != suspect]
        if repeated_periods(rest) == unavoidable:
            identifying = rest
    return identifying


def _is_stacked(frame: pd.DataFrame, names: list[str], roles: _Roles, identifying: list[int]) -> bool:
    if identifying and frame[roles.time].duplicated().any():
        return True
    value_name = names[roles.values[0]]
    if len(roles.values) > 1 or not headings.is_value_heading(value_name):
        return False
    # One series, or several that do not overlap. A plain table may have a column called "value" too.
    if headings.is_observation(value_name):
        return True
    if identifying:
        return any(headings.is_subject(names[j]) or headings.is_place(names[j]) for j in identifying)
    return len(roles.labels) > 1 or any(headings.is_subject(names[j]) for j in frame.columns)


def _check_lengths(table: Table, last_value: int) -> None:
    """Flags may be left off a line. But the second half of a split number must not pass for a flag."""
    check_widths(replace(table, names=table.names[: last_value + 1]))
    usual = statistics.mode(len(row.cells) for row in table.rows)
    width = max(usual, *(j + 1 for j, name in enumerate(table.names) if name))
    for i, row in enumerate(table.rows):
        if table.separator and len(row.cells) > width and is_number(row.cell(last_value + 1)):
            raise DataError(
                f"There are {len(row.cells)} cells in {table.place(i)}, but {width} in the header. If a separator has "
                "split a number, put that number in quotes."
            )


def _refuse_unknown_parts(frame: pd.DataFrame, names: list[str], time: int, identifying: list[int]) -> None:
    """Quarters in an unknown spelling would otherwise become four annual series."""
    if not all(map(is_year, frame[time].cat.categories)):
        return
    for j in identifying:
        labels = list(frame[j].unique())
        stems = {re.sub(r"\d+|\b(IV|I{1,3})\b", "", label) for label in labels}
        are_numbered = len(stems) == 1 and not headings.is_place(names[j])
        if is_time_name(names[j]) or (len(labels) in (4, 12) and (are_numbered or not names[j])):
            raise DataError(
                f"Column {j + 1} seems to divide the years, but {listed(labels, most=4)} are not known as quarters or "
                "months. Write them like Q1 or M01."
            )


def series_under_several_headings(table: Table, *, selecting: bool) -> list[Series] | None:
    """The series of a table with several rows of headings, such as countries above their indicators."""
    if len(table.above) < 2:
        return None
    time = period_column(table)
    if time is None:
        return None
    sample = table.sample()
    columns = [j for j in range(time + 1, len(table.names)) if sample.has_numbers(j)]
    names = [table.names[j] for j in columns]
    one_row_suffices = len(set(names)) == len(names) and all(names) and not selecting
    if len(columns) < 2 or one_row_suffices:
        return None

    heading_rows = [row for row in table.above if is_text(row.cell(columns[0]))]
    if not heading_rows:
        return None
    # A heading that spans several columns is written only over the first.
    labels_by_column = carried_down([[as_label(row.cell(j)) for row in heading_rows] for j in columns])
    are_distinct = len(set(map(tuple, labels_by_column))) == len(columns)
    if not are_distinct or not all(labels[-1] for labels in labels_by_column):
        return None

    table = replace(table, rows=dated_rows(table, time))
    check_widths(table)
    keys = _heading_keys(heading_rows, time)
    series = []
    for j, labels in zip(columns, labels_by_column, strict=True):
        observations = [Observation(row.cell(time), row.cell(j)) for row in table.rows]
        series.append(Series(dict(zip(keys, labels, strict=True)), observations))
    return series


def _heading_keys(heading_rows: list[Row], time: int) -> list[str]:
    """What each row of headings is called in the corner above the periods, or else its number."""
    corners = [as_label(row.cell(time) or row.cell(0)).rstrip(":") for row in heading_rows]
    return [
        corner if corner and corners.count(corner) == 1 else f"row {row.number}"
        for corner, row in zip(corners, heading_rows, strict=True)
    ]
