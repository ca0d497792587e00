"""Bring any layout into the plain one: a column for each series, and a row for each period of one frequency."""

from dataclasses import replace

from zoo.common import DataError
from zoo.datasets.frames import MONTH_NAMES, QUARTER_NAMES, YEAR_NAMES, frequency_of, is_time_name, name_key, unaccented
from zoo.datasets.readers import headings
from zoo.datasets.readers.across import series_across
from zoo.datasets.readers.blocks import series_in_blocks
from zoo.datasets.readers.cells import Cell, is_blank, is_missing, is_number
from zoo.datasets.readers.labels import (
    as_parts_of_year,
    is_year,
    join_year_and_part,
    other_frequencies,
    refuse_lost_series,
    with_years_filled,
)
from zoo.datasets.readers.series import Choice, side_by_side
from zoo.datasets.readers.stacked import (
    period_column,
    series_under_several_headings,
    stack_parts_of_year,
    stacked_series,
)
from zoo.datasets.readers.table import SAMPLE_ROWS, Row, Table, find_table


def plain_table(rows: list[Row], separator: str | None, choice: Choice) -> Table:
    """The data among a file's rows."""
    if series := series_across(rows, separator):
        return side_by_side(series, choice, separator)
    return made_plain(find_table(rows, separator), choice)


def made_plain(table: Table, choice: Choice) -> Table:
    """The same for a table whose periods, if it has any, run down."""
    table, selecting = stack_parts_of_year(_with_whole_periods(table)), bool(choice.select)
    if (
        series := stacked_series(table, selecting)
        or series_in_blocks(table)
        or series_under_several_headings(table, selecting)
    ):
        return side_by_side(series, choice, table.separator)
    if selecting:
        raise DataError(
            "This file has no labels, such as a country, to select by. Leave out select=, and list the series that "
            "you want in columns=."
        )
    return _at_one_frequency(_without_flags(table), choice.frequency)


def _with_columns(table: Table, columns: dict[int, list[Cell]]) -> Table:
    rows = [
        Row(row.number, [columns[j][i] if j in columns else row.cell(j) for j in range(width)])
        for i, row in enumerate(table.rows)
        for width in [max(len(row.cells), max(columns) + 1)]
    ]
    return replace(table, rows=rows)


def _without(table: Table, columns: list[int]) -> Table:
    if not columns:
        return table
    names = ["" if j in columns else name for j, name in enumerate(table.names)]
    rows = [Row(row.number, ["" if j in columns else x for j, x in enumerate(row.cells)]) for row in table.rows]
    return replace(table, names=names, rows=rows)


def _with_whole_periods(table: Table) -> Table:
    """Make one column of periods out of a year that stands apart from its quarters or months, or only once."""
    sample = replace(table, rows=table.rows[:SAMPLE_ROWS])
    for j, name in enumerate(table.names):
        if j > 2 and name and not is_time_name(name):
            continue
        if with_years_filled(sample.column(j)) != sample.column(j):
            return _with_columns(table, {j: with_years_filled(table.column(j))})
        cells = [cell for cell in sample.column(j) if not is_missing(cell)]
        named = unaccented(name_key(name)) in YEAR_NAMES
        if not named and 2 * sum(map(is_year, cells)) <= sum(map(is_number, cells)):
            continue
        found = {k: parts for k in range(len(table.names)) if k != j and (parts := _parts(table, k, j))}
        if found and (named or is_time_name(name) or not name or j + 1 in found):
            part = next(iter(found))
            table = _with_columns(table, {j: join_year_and_part(table.column(j), table.column(part), found[part])})
            return _without(table, list(found))  # an agency may give both a code and a name
    return table


def _parts(table: Table, j: int, year: int) -> list[str | None] | None:
    name = unaccented(name_key(table.names[j]))
    letter = "Q" if name in QUARTER_NAMES else "M" if name in MONTH_NAMES else ""
    announced = bool(letter) or is_time_name(name) or (j == year + 1 and name in ("", "q", "m"))
    return as_parts_of_year(table.column(j), announced=announced, letter=letter)


def _without_flags(table: Table) -> Table:
    flags = [j for j, name in enumerate(table.names) if headings.is_flag_column(name)]
    return _without(table, [j for j in flags if not any(map(is_number, table.column(j)))])


def _at_one_frequency(table: Table, wanted: str | None) -> Table:
    if (time := period_column(table)) is None:
        return table
    labels = table.column(time)
    if any(frequency_of(label) in ("Q", "M") for label in set(labels)):
        # A year that only heads its quarters is no observation.
        rows = [x for x in table.rows if not is_year(x.cell(time)) or sum(not is_blank(c) for c in x.cells) > 1]
        table = replace(table, rows=rows)
        labels = table.column(time)
    if not (others := other_frequencies(labels, wanted)):
        return table
    kept = replace(table, rows=[row for row in table.rows if row.cell(time) not in others])
    lost = [
        j
        for j in range(len(table.names))
        if j != time and not any(map(is_number, kept.column(j))) and any(map(is_number, table.column(j)))
    ]
    if not wanted:
        refuse_lost_series([table.names[j] for j in lost], labels)
    # A few years, with nothing to announce them, would not be known for dates.
    return _without(replace(kept, names=["time" if j == time else x for j, x in enumerate(kept.names)]), lost)
