"""Find the series in a table whose periods run across the columns."""

import re
from itertools import pairwise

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
from zoo.datasets.readers.series import Series, carried_down, distinct_headings
from zoo.datasets.readers.table import SAMPLE_ROWS, Row, is_note


def series_across(rows: list[Row], separator: str | None) -> list[Series] | None:
    """One series a row, or None if the periods do not run across."""
    if series := _named_on_the_left(rows, separator):
        return series
    header = next((row for row in rows[:SAMPLE_ROWS] if sum(map(is_label, row.cells)) > 2), None)
    if header and is_label(header.cell(0)) and is_text(header.cells[-1]):
        # The names are on the right. Rows of unequal length would not line up once reversed.
        numeric = [row for row in rows if row is header or any(map(is_number, row.cells))]
        if all(len(row.cells) == len(header.cells) for row in numeric):
            return _named_on_the_left([Row(row.number, row.cells[::-1]) for row in rows], separator)
    return None


def _named_on_the_left(rows: list[Row], separator: str | None) -> list[Series] | None:
    for i, row in enumerate(rows[:SAMPLE_ROWS]):
        if not any(map(is_label, row.cells)):
            continue
        if any(is_number(cell) and not is_label(cell) for cell in row.cells):
            continue
        header, labels = _header(rows, i)
        body = rows[header.stop :]
        dated = [j for j, label in enumerate(labels) if is_label(label) or frequency_of(label) == "H"]
        if _are_periods([labels[j] for j in dated]) and _has_series(body[:SAMPLE_ROWS], dated):
            return _series(rows[header], labels, dated, body, separator)
    return None


def _header(rows: list[Row], i: int) -> tuple[slice, list[Cell]]:
    """The row of periods or, where years and quarters have a row each, both. With it, a label for each column."""
    cells = rows[i].cells
    first = next(j for j, cell in enumerate(cells) if is_label(cell))
    if all(is_year(cell) for cell in cells if is_label(cell)):
        for k in (k for k in (i + 1, i - 1) if 0 <= k < len(rows)):
            columns = range(max(len(cells), len(rows[k].cells)))
            years, within = ([row.cell(j) for j in columns] for row in (rows[i], rows[k]))
            # A row of numbers is one of quarters only if it says so, or has no name.
            announced = all(is_blank(x) or is_time_name(as_label(x)) or x in cells for x in within[:first])
            if parts := as_parts_of_year(within[first:], announced=announced):
                # Quarters before the first year must not pass for labels of the series.
                start = next((j for j in range(1, first) if as_parts_of_year(within[j : j + 1], announced=True)), first)
                labels = join_year_and_part(years[first:], within[first:], parts)
                if start < first:
                    raise DataError(
                        f"{as_label(within[start])!r} in column {start + 1} has no year. Write each year over its "
                        "first quarter or month."
                    )
                return slice(min(i, k), max(i, k) + 1), [*years[:first], *labels]
    return slice(i, i + 1), [*cells[:first], *with_years_filled(cells[first:])]


def _are_periods(labels: list[Cell]) -> bool:
    if count_consecutive(labels):
        return True
    # Periods with gaps are found too, so that the gaps are reported.
    distinct = [as_label(label) for label in dict.fromkeys(labels)]
    ordered = len({a < b for a, b in pairwise(distinct)}) == 1 and all(map(is_year, distinct))
    return len(distinct) > 2 and (ordered or not any(map(is_number, distinct)))


def _has_series(body: list[Row], dated: list[int]) -> bool:
    """Whether named rows of numbers follow. If periods run down too, those above are only metadata."""
    numeric = [row for row in body if any(is_number(row.cell(j)) for j in dated)]
    # Under a longer row of periods, a code such as 101 is a name too.
    is_name = is_text if len(dated) < 4 else lambda cell: not is_blank(cell)
    named = sum(any(map(is_name, row.cells[: dated[0]])) for row in numeric)
    down = max(count_consecutive(with_years_filled([row.cell(j) for row in body])) for j in range(dated[0] + 1))
    return 2 * named > len(numeric) and down < min(4, len(dated))


def _series(
    header: list[Row], labels: list[Cell], dated: list[int], body: list[Row], separator: str | None
) -> list[Series]:
    left, noun = range(dated[0]), "line" if separator else "row"
    names = [next((x for row in header[::-1] if (x := as_label(row.cell(j)))), "") for j in left]
    data, sections, section = [], [], ""
    for row in body:
        cells = [row.cell(j) for j in dated]
        if not any(map(is_number, cells)) or is_note(row.cell(0)):
            if all(map(is_blank, cells)) and (words := [as_label(x) for x in row.cells[: dated[0]] if is_text(x)]):
                section = words[0]
                if row is body[0] and is_time_name(names[0]):  # Eurostat's workbooks head the labels a row lower
                    names = [as_label(row.cell(j)) for j in left]
            if not any(map(is_label, cells)) or is_note(row.cell(0)):
                continue
        if any(row.cells == own.cells for own in header):
            continue  # the header again, on a new page
        filled = [cell for cell in cells if not is_missing(cell)]
        if all(map(is_label, filled)) and (
            count_consecutive(filled) > 2 or (not any(map(is_number, filled)) and count_consecutive(filled))
        ):
            raise DataError(f"A second table, with other periods, starts in {noun} {row.number}. Keep one in a file.")
        if not any(map(is_number, cells)):
            continue
        if separator and len(row.cells) <= dated[-1]:
            raise DataError(
                f"There are {len(row.cells)} cells in {noun} {row.number}, but {dated[-1] + 1} in the header. Give "
                "every row a cell for each period, with NA for a missing value."
            )
        if all(map(is_blank, row.cells[: dated[0]])):
            raise DataError(f"The numbers in {noun} {row.number} have no name. Name them, or delete the {noun}.")
        data.append(row)
        sections.append(section)
    if not data:
        raise DataError("There are no rows of data under the periods. Add them, one row a series.")
    _check_other_columns(labels, dated, data)

    keys = distinct_headings(names, left)
    described = carried_down([[as_name(row.cell(j)) for j in left] for row in data])
    series = [
        Series(dict(zip(keys.values(), own, strict=True)), [(labels[j], row.cell(j)) for j in dated])
        for own, row in zip(described, data, strict=True)
    ]
    series = _with_parts_down(series)
    for key, extra in (("section", sections), (noun, [str(row.number) for row in data])):
        if len({tuple(one.labels.values()) for one in series}) < len(series) == len(data):
            series = [Series(one.labels | {key: x}, one.cells) for one, x in zip(series, extra, strict=True)]
    return series


def _check_other_columns(labels: list[Cell], dated: list[int], data: list[Row]) -> None:
    """Flags and totals may be left out, but not numbers that could be a period's."""
    for j in sorted(set(range(max(len(row.cells) for row in data))) - set(dated)):
        label = as_label(labels[j]) if j < len(labels) else ""
        doubtful = re.search(r"\d\d", label) or (j > dated[0] and (not label or j < dated[-1] or len(label) < 4))
        if doubtful and any(is_number(row.cell(j)) for row in data):
            found = f"{label[:60]!r} where a period should be" if label else "no period"
            raise DataError(
                f"There is {found} over the numbers in column {j + 1}. Write periods like {SPELLINGS} or, if a "
                "separator has split a number, put that number in quotes."
            )


def _with_parts_down(series: list[Series]) -> list[Series]:
    """Where years run across and their quarters down, several rows make one series."""
    if not all(is_year(period) for period, _ in series[0].cells):
        return series
    for key in series[0].labels:
        within = [one.labels[key] for one in series]
        if parts := as_parts_of_year(within, announced=is_time_name(key)):
            merged: dict[tuple[str, ...], Series] = {}
            for one, cell, part in zip(series, within, parts, strict=True):
                labels = {name: label for name, label in one.labels.items() if name != key}
                cells = merged.setdefault(tuple(labels.values()), Series(labels, [])).cells
                cells += [(join_year_and_part([year], [cell], [part])[0], value) for year, value in one.cells]
            for one in merged.values():
                one.cells.sort(key=lambda cell: as_label(cell[0])[:4])
            return list(merged.values())
    return series
