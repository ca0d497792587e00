"""Find the series in a file of several tables, one below another, each under a title or a header of its own."""

from dataclasses import replace

from zoo.datasets.frames import name_key
from zoo.datasets.readers.cells import as_name, is_blank, is_label, is_number, is_text
from zoo.datasets.readers.series import COLUMN, Series
from zoo.datasets.readers.stacked import period_column
from zoo.datasets.readers.table import Row, Table, is_note
from zoo.datasets.readers.time_column import check_widths, dated_rows


def series_in_blocks(table: Table) -> list[Series] | None:
    """None unless the periods start again, or the names change, under a new heading."""
    if (time := period_column(table)) is None:
        return None
    periods = list(filter(is_label, table.column(time)))
    # Tables whose periods do not overlap must not be spliced either.
    renamed = any(_is_other_header(row, table.names, time) for row in table.rows)
    if len(set(periods)) == len(periods) and not renamed:
        return None
    blocks: list[tuple[list[Row], list[Row]]] = [(list(table.above), [])]
    for row in table.rows:
        if is_label(row.cell(time)):
            blocks[-1][1].append(row)
        elif any(map(is_text, row.cells)) and not is_note(row.cell(0)):
            if blocks[-1][1]:
                blocks.append(([], []))
            blocks[-1][0].append(row)
    blocks = [block for block in blocks if block[1]]
    if len(blocks) < 2:
        return None
    check_widths(replace(table, rows=dated_rows(table, time)))

    series = []
    for i, (heading, rows) in enumerate(blocks):
        titles = [as_name(row.cell(0)) for row in heading if all(map(is_blank, row.cells[1:]))]
        wide = [row for row in heading if i and not all(map(is_blank, row.cells[1:]))]
        headers = [row for row in wide if name_key(row.cell(time)) == name_key(table.names[time])]
        if wide and len(headers) != 1:
            return None
        names = [as_name(headers[0].cell(j)) for j in range(len(table.names))] if headers else table.names
        for j, name in enumerate(names):
            cells = [(row.cell(time), row.cell(j)) for row in rows]
            if j != time and any(is_number(value) for _, value in cells):
                if not name:
                    return None
                series.append(Series({"section": titles[-1] if titles else "", COLUMN: name}, cells))
    return series


def _is_other_header(row: Row, names: list[str], time: int) -> bool:
    if not names[time] or row.cell(time) != names[time]:
        return False
    return [as_name(row.cell(j)) for j in range(len(names))] != names
