"""Find the series in a table whose periods run down, where one heading a column does not tell them apart."""

import re
from collections import Counter, defaultdict
from dataclasses import replace

import pandas as pd

from zoo.common import DataError
from zoo.datasets.frames import is_time_name, listed, part_of_year
from zoo.datasets.readers import headings
from zoo.datasets.readers.cells import (
    as_label,
    as_name,
    is_blank,
    is_label,
    is_missing,
    is_number,
    is_text,
    is_text_column,
)
from zoo.datasets.readers.labels import count_consecutive, is_year, year_in
from zoo.datasets.readers.series import COLUMN, Series, carried_down, distinct_headings
from zoo.datasets.readers.table import SAMPLE_ROWS, Row, Table
from zoo.datasets.readers.time_column import check_widths, dated_rows


def period_column(table: Table) -> int | None:
    """The column that says which period a row is of. Others may hold the date of an update."""
    sample, found = replace(table, rows=table.rows[:SAMPLE_ROWS]), []
    for j, name in enumerate(table.names):
        cells = [cell for cell in sample.column(j) if not is_missing(cell)]
        if not any(map(is_label, cells[:12] + cells[-4:])):  # spares most columns the whole test
            continue
        labels, named = list(filter(is_label, cells)), is_time_name(name)
        written = not all(map(is_number, labels))
        is_annual = all(map(is_year, labels)) and (not name or count_consecutive(labels) > 3)
        if 2 * len(labels) > len(cells) and (named or written or is_annual):
            found.append((len(set(table.column(j))) > 1, named, written, -j))
    return -max(found)[-1] if found else None


def stack_parts_of_year(table: Table) -> Table:
    """A table with a row for each year and a column for each quarter or month, with its values in one column."""
    parts = {j: part for j, name in enumerate(table.names) if (part := part_of_year(name))}
    kinds = Counter("q" if part[0] == "q" else "m" for part in set(parts.values()) - {"y", "h1", "h2"})
    if (kinds["q"] < 4 and kinds["m"] < 12) or (time := period_column(table)) is None:
        return table
    if not all(is_year(cell) for cell in table.column(time) if is_label(cell)):
        return table
    parts.pop(time, None)
    table = replace(table, rows=dated_rows(table, time))
    check_widths(replace(table, rows=[row for row in table.rows[:-1] if row.cell(time) != table.rows[-1].cell(time)]))
    others = [j for j in range(len(table.names)) if j != time and j not in parts]
    for j in others:
        if any(map(is_number, table.column(j))) and not headings.is_code(table.names[j]):
            raise DataError(
                f"The columns are parts of a year, but column {j + 1}, {table.names[j]!r}, is not. Delete it, or name "
                "the others differently."
            )
    others = [j for j in others if not all(map(is_blank, table.column(j)))]
    stated = (as_label(row.cell(1)) for row in table.above if headings.is_identifier(as_label(row.cell(0))))
    rows = [
        Row(row.number, [*map(row.cell, others), f"{year_in(row.cell(time)) or row.cell(time)} {part}", row.cell(j)])
        for row in table.rows
        for j, part in parts.items()
    ]
    names = [*(table.names[j] for j in others), "time", next(stated, "") or "value"]
    return Table(names, rows, table.separator, rearranged=True)


def stacked_series(table: Table, selecting: bool) -> list[Series] | None:
    """The series of a table in which labels beside the period say what each row is of. None for any other table."""
    if (time := period_column(table)) is None:
        return None
    periods = Counter(filter(is_label, table.column(time)))
    repeated = 4 * (periods.total() - len(periods)) >= periods.total()
    has_value = any(map(headings.is_value_heading, table.names))
    if not (repeated or has_value or selecting or table.rearranged):
        return None
    table = replace(table, rows=dated_rows(table, time))
    values, described = _roles(table, time, max(periods.values()))
    if not values or not (described or table.rearranged):
        return None
    keys = distinct_headings(table.names, described)
    outer = [j for j in described if j < time]
    cells = {j: [as_name(cell) for cell in table.column(j)] for j in described}
    if outer:
        carried = carried_down([list(row) for row in zip(*(cells[j] for j in outer), strict=True)])
        cells |= {j: [row[i] for row in carried] for i, j in enumerate(outer)}
    frame = pd.DataFrame(cells | {time: list(map(as_label, table.column(time)))}, dtype="category")
    identity = _identity(frame, table.names, time, values[0])
    if not (selecting or table.rearranged or _is_stacked(table, frame, identity, time, values)):
        return None
    _check_lengths(table, values[-1])
    _refuse_unknown_parts(table, frame, identity, time)

    groups = defaultdict(list)
    for i in range(len(table.rows)):
        groups[tuple(cells[j][i] for j in identity)].append(i)
    constant = [j for j in described if all(len({cells[j][i] for i in rows}) == 1 for rows in groups.values())]
    return [
        Series(
            {keys[j]: cells[j][rows[0]] for j in constant} | {COLUMN: table.names[value]},
            [(table.rows[i].cell(time), table.rows[i].cell(value)) for i in rows],
        )
        for rows in groups.values()
        for value in values
    ]


def _roles(table: Table, time: int, most_repeats: int) -> tuple[list[int], list[int]]:
    """The columns of values, and those that describe them."""
    names, periods = table.names, table.column(time)
    sdmx = any(map(headings.is_observation, names))
    has_value = any(map(headings.is_value_heading, names))
    values, described = [], []
    for j, name in enumerate(names):
        cells = table.column(j)
        distinct = list(set(cells))
        if j == time or all(map(is_blank, distinct)):
            continue
        worded = is_text_column(cells) or not any(map(is_number, distinct))
        # The period once more, in another spelling or by its last day.
        if len(distinct) == len(set(periods)) == len(set(zip(cells, periods, strict=True))) > 1 and (
            (worded and all(map(is_label, distinct))) or is_time_name(name)
        ):
            continue
        if headings.is_observation(name) or (headings.is_value_heading(name) and not worded and not sdmx):
            values.append(j)
        elif sdmx or (worded and not all(map(is_missing, distinct))):
            described.append(j)
        elif name and (has_value or headings.is_code(name) or headings.is_place(name) or headings.is_flag(name)):
            # A code stays the same from period to period, and a second series does not.
            (described if len(distinct) <= most_repeats or headings.is_flag(name) else values).append(j)
        elif name:
            values.append(j)
        elif j == 0 and len(distinct) <= most_repeats:
            described.append(j)
        elif j or not all(as_label(cell).isdecimal() for cell in distinct):  # pandas and R number the rows
            raise DataError(
                f"Column {j + 1} holds numbers, but has no name. Name it in the header or, if a separator has split "
                "a number, put that number in quotes."
            )
    return values, described


def _identity(frame: pd.DataFrame, names: list[str], time: int, value: int) -> list[int]:
    """The columns that tell one series from another. A flag changes within a series, and must not split it."""
    identity = [j for j in frame if j != time and frame[j].nunique() > 1]
    repeats = frame.duplicated([time, *identity]).sum()
    has_labels_first = any(j < value and j != time for j in frame)

    def may_be_flag(j: int) -> bool:
        # Others stay even if the periods do not overlap, lest two series be spliced into one.
        is_key = headings.is_subject(names[j]) or headings.is_place(names[j]) or headings.is_attribute(names[j])
        is_date = all(is_label(label) and not is_number(label) for label in frame[j].cat.categories)
        trailing = j > value and has_labels_first
        if trailing and headings.is_observation(names[value]) and not headings.is_attribute(names[j]):
            return True  # in SDMX, all that tells series apart comes before the value
        return headings.is_flag(names[j]) or is_date or (not is_key and (trailing or (frame[j] == "").any()))

    for j in sorted(filter(may_be_flag, identity), key=lambda j: (not headings.is_flag(names[j]), -j)):
        rest = [k for k in identity if k != j]
        if frame.duplicated([time, *rest]).sum() == repeats:
            identity = rest
    return identity


def _is_stacked(table: Table, frame: pd.DataFrame, identity: list[int], time: int, values: list[int]) -> bool:
    if identity and frame[time].duplicated().any():
        return True
    if len(values) > 1 or not headings.is_value_heading(table.names[values[0]]):
        return False
    # One series, or several that do not overlap. A plain table may have a column called "value" too.
    names = [table.names[j] for j in identity]
    if any(headings.is_subject(name) or headings.is_place(name) for name in names):
        return True
    is_described = frame.shape[1] > 2 or any(headings.is_subject(table.names[j]) for j in frame)
    return headings.is_observation(table.names[values[0]]) or (is_described and not identity)


def _check_lengths(table: Table, last_value: int) -> None:
    """Flags may be left off a line. But the second half of a split number must not pass for a flag."""
    check_widths(replace(table, names=table.names[: last_value + 1]))
    usual = Counter(len(row.cells) for row in table.rows).most_common(1)[0][0]
    width = max(usual, *(j + 1 for j, name in enumerate(table.names) if name))
    for i, row in enumerate(table.rows):
        if table.separator and len(row.cells) > width and is_number(row.cell(last_value + 1)):
            raise DataError(
                f"There are {len(row.cells)} cells in {table.place(i)}, but {width} in the header. If a separator has "
                "split a number, put that number in quotes."
            )


def _refuse_unknown_parts(table: Table, frame: pd.DataFrame, identity: list[int], time: int) -> None:
    """Quarters in an unknown spelling would otherwise become four annual series."""
    if not all(map(is_year, frame[time].cat.categories)):
        return
    for j in identity:
        labels = list(frame[j].unique())
        stems = {re.sub(r"\d+|\b(IV|I{1,3})\b", "", label) for label in labels}
        numbered = len(labels) in (4, 12) and len(stems) == 1 and not headings.is_place(table.names[j])
        if numbered or is_time_name(table.names[j]) or (len(labels) in (4, 12) and not table.names[j]):
            raise DataError(
                f"Column {j + 1} seems to divide the years, but {listed(labels, 4)} are not known as quarters or "
                "months. Write them like Q1 or M01."
            )


def series_under_several_headings(table: Table, selecting: bool) -> list[Series] | None:
    """The series of a table with several rows of headings, such as countries above their indicators."""
    if len(table.above) < 2 or (time := period_column(table)) is None:
        return None
    values = [j for j in range(time + 1, len(table.names)) if any(map(is_number, table.column(j)[:SAMPLE_ROWS]))]
    names = [table.names[j] for j in values]
    if len(values) < 2 or (len(set(names)) == len(names) and all(names) and not selecting):
        return None
    rows = [row for row in table.above if is_text(row.cell(values[0]))]
    corners = [as_label(row.cell(time) or row.cell(0)).rstrip(":") for row in rows]
    keys = [x if x and corners.count(x) == 1 else f"row {row.number}" for x, row in zip(corners, rows, strict=True)]
    described = carried_down([[as_label(row.cell(j)) for row in rows] for j in values])
    if not rows or len(set(map(tuple, described))) < len(values) or not all(labels[-1] for labels in described):
        return None
    table = replace(table, rows=dated_rows(table, time))
    check_widths(table)
    return [
        Series(dict(zip(keys, labels, strict=True)), [(row.cell(time), row.cell(j)) for row in table.rows])
        for labels, j in zip(described, values, strict=True)
    ]
