"""Bring any layout into the plain one: a column for each series, and a row for each period of one frequency."""

from dataclasses import replace

from zoo.common import DataError
from zoo.datasets.frames import MONTH_NAMES, QUARTER_NAMES, YEAR_NAMES, frequency_of, is_time_name, name_key, unaccented
from zoo.datasets.readers import headings
from zoo.datasets.readers.across import series_across
from zoo.datasets.readers.blocks import series_in_blocks
from zoo.datasets.readers.cells import Cell, is_blank, is_number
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
from zoo.datasets.readers.table import Row, Table, find_table


def plain_table(rows: list[Row], separator: str | None, choice: Choice) -> Table:
    """The data among a file's rows."""
    series = series_across(rows, separator)
    if series:
        return side_by_side(series, choice, separator)
    return made_plain(find_table(rows, separator), choice)


def made_plain(table: Table, choice: Choice) -> Table:
    """The same for a table whose periods, if it has any, run down."""
    table = stack_parts_of_year(_with_whole_periods(table))
    selecting = bool(choice.select)
    series = (
        stacked_series(table, selecting=selecting)
        or series_in_blocks(table)
        or series_under_several_headings(table, selecting=selecting)
    )
    if series:
        return side_by_side(series, choice, table.separator)
    if selecting:
        raise DataError(
            "This file has no labels, such as a country, to select by. Leave out select=, and list the series that "
            "you want in columns=."
        )
    return _at_one_frequency(_without_flags(table), choice.frequency)


def _with_column(table: Table, j: int, column: list[Cell]) -> Table:
    rows = []
    for row, cell in zip(table.rows, column, strict=True):
        before = [row.cell(k) for k in range(j)]
        rows.append(Row(row.number, [*before, cell, *row.cells[j + 1 :]]))
    return replace(table, rows=rows)


def _with_whole_periods(table: Table) -> Table:
    """Make one column of periods out of a year that stands apart from its quarters or months, or only once."""
    sample = table.sample()
    for j, name in enumerate(table.names):
        if j > 2 and name and not is_time_name(name):
            continue
        if with_years_filled(sample.column(j)) != sample.column(j):
            return _with_column(table, j, with_years_filled(table.column(j)))

        cells = sample.filled_cells(j)
        is_called_year = unaccented(name_key(name)) in YEAR_NAMES
        is_mostly_years = 2 * sum(map(is_year, cells)) > sum(map(is_number, cells))
        if not (is_called_year or is_mostly_years):
            continue
        parts = _parts_by_column(table, year_column=j)
        if parts and (is_called_year or is_time_name(name) or not name or j + 1 in parts):
            first = min(parts)
            periods = join_year_and_part(table.column(j), table.column(first), parts[first])
            return _with_column(table, j, periods).without(parts)  # an agency may give both a code and a name
    return table


def _parts_by_column(table: Table, year_column: int) -> dict[int, list[str | None]]:
    """The other columns that hold quarters or months, each as parts of a year."""
    found = {}
    for j, heading in enumerate(table.names):
        if j == year_column:
            continue
        name = unaccented(name_key(heading))
        letter = ""
        if name in QUARTER_NAMES:
            letter = "Q"
        elif name in MONTH_NAMES:
            letter = "M"
        announced = bool(letter) or is_time_name(name) or (j == year_column + 1 and name in ("", "q", "m"))
        parts = as_parts_of_year(table.column(j), announced=announced, letter=letter)
        if parts:
            found[j] = parts
    return found


def _without_flags(table: Table) -> Table:
    flags = [j for j, name in enumerate(table.names) if headings.is_flag_column(name)]
    return table.without([j for j in flags if not table.has_numbers(j)])


def _at_one_frequency(table: Table, wanted: str | None) -> Table:
    time = period_column(table)
    if time is None:
        return table
    if any(frequency_of(label) in ("Q", "M") for label in set(table.column(time))):
        # A year that only heads its quarters is no observation.
        table = replace(table, rows=[row for row in table.rows if not _is_only_a_year(row, time)])
    labels = table.column(time)
    others = other_frequencies(labels, wanted)
    if not others:
        return table

    rows = [row for row in table.rows if row.cell(time) not in others]
    # A few years, with nothing to announce them, would not be known for dates.
    names = ["time" if j == time else name for j, name in enumerate(table.names)]
    kept = replace(table, names=names, rows=rows)
    lost = [j for j in range(len(names)) if j != time and table.has_numbers(j) and not kept.has_numbers(j)]
    if not wanted:
        refuse_lost_series([names[j] for j in lost], labels)
    return kept.without(lost)


def _is_only_a_year(row: Row, time: int) -> bool:
    return is_year(row.cell(time)) and sum(not is_blank(cell) for cell in row.cells) == 1
