"""Find the series in a file of several tables, one below another, each under a title or a header of its own."""

from dataclasses import replace
from typing import NamedTuple

from zoo.datasets.frames import name_key
from zoo.datasets.readers.cells import as_name, is_blank, is_label, is_number, is_text
from zoo.datasets.readers.series import COLUMN, Observation, Series
from zoo.datasets.readers.stacked import period_column
from zoo.datasets.readers.table import Row, Table, is_note
from zoo.datasets.readers.time_column import check_widths, dated_rows


class _Block(NamedTuple):
    heading: list[Row]
    body: list[Row]


def series_in_blocks(table: Table) -> list[Series] | None:
    """None unless the periods start again, or the names change, under a new heading."""
    time = period_column(table)
    if time is None:
        return None
    periods = list(filter(is_label, table.column(time)))
    # Tables whose periods do not overlap must not be spliced either.
    renamed = any(_is_other_header(row, table.names, time) for row in table.rows)
    if len(set(periods)) == len(periods) and not renamed:
        return None
    blocks = _blocks(table, time)
    if len(blocks) < 2:
        return None
    check_widths(replace(table, rows=dated_rows(table, time)))

    series = []
    for block in blocks:
        names = table.names if block is blocks[0] else _later_names(block, table.names, time)
        if names is None:
            return None
        titles = [as_name(row.cell(0)) for row in block.heading if _is_title(row)]
        section = titles[-1] if titles else ""
        for j, name in enumerate(names):
            if j == time or not any(is_number(row.cell(j)) for row in block.body):
                continue
            if not name:
                return None
            observations = [Observation(row.cell(time), row.cell(j)) for row in block.body]
            series.append(Series({"section": section, COLUMN: name}, observations))
    return series


def _blocks(table: Table, time: int) -> list[_Block]:
    blocks = [_Block(heading=list(table.above), body=[])]
    for row in table.rows:
        if is_label(row.cell(time)):
            blocks[-1].body.append(row)
        elif any(map(is_text, row.cells)) and not is_note(row.cell(0)):
            if blocks[-1].body:
                blocks.append(_Block(heading=[], body=[]))
            blocks[-1].heading.append(row)
    return [block for block in blocks if block.body]


def _is_title(row: Row) -> bool:
    return all(map(is_blank, row.cells[1:]))


def _later_names(block: _Block, first_names: list[str], time: int) -> list[str] | None:
    """The names in a block's own header, or else the first block's. None if its heading leaves them in doubt."""
    wide_rows = [row for row in block.heading if not _is_title(row)]
    if not wide_rows:
        return first_names
    headers = [row for row in wide_rows if name_key(row.cell(time)) == name_key(first_names[time])]
    if len(headers) != 1:
        return None
    return [as_name(headers[0].cell(j)) for j in range(len(first_names))]


def _is_other_header(row: Row, names: list[str], time: int) -> bool:
    if not names[time] or row.cell(time) != names[time]:
        return False
    return [as_name(row.cell(j)) for j in range(len(names))] != names
