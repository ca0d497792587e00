"""Split delimited text into rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from zoo.common import MOST_ROWS, DataError, check_shape, check_size
from zoo.datasets.readers.cells import Cell, is_text, is_value
from zoo.datasets.readers.table import SAMPLE_COLUMNS, SAMPLE_ROWS, Row

_END = "\0"  # a line that no text has; an open quote swallows it
_DELIMITERS = "\t;|,"


class Delimited(NamedTuple):
    rows: list[Row]
    separator: str


def split_text(text: str) -> Delimited:
    """The rows that are not empty lines, and the separator between their cells."""
    if re.match(r"\s*(<[?!a-z]|\[?\s*\{)", text[:200], re.IGNORECASE):
        raise DataError("This is a web page, XML or JSON, not a table. Save the data as CSV or .xlsx.")
    check_size(text.count("\n"), 2 * MOST_ROWS, "lines")
    declared = re.match(r'"?sep=([^"\n])"?[^\w\n]*\n', text, re.IGNORECASE)  # Excel's own hint
    if declared:
        text = "\n" + text[declared.end() :]
    if re.match(r"[\w,]+\\\w+\t", text):
        text = _from_eurostat(text)
    separator = declared[1] if declared else _separator(text)
    rows = []
    width = 0
    for row in _split(text, separator):
        rows.append(row)
        width = max(width, len(row.cells))
        check_shape(len(rows), width)
    return Delimited(rows, separator)


def _from_eurostat(text: str) -> str:
    """Eurostat's TSV has the labels in one cell, under `unit,geo\\TIME_PERIOD`, and flags after the numbers."""
    text = re.sub(r"\\\w+", "", text, count=1)
    text = re.sub(r"(?m)^[^\t\n]*", lambda labels: labels[0].replace(",", "\t"), text)
    return re.sub(r"(?m)(?<=[\d:]) [a-z]*(@\w+)?(?=\t|$)", "", text)


def _split(text: str, separator: str) -> Iterator[Row]:
    lines = chain(io.StringIO(text), [_END])
    if separator == " ":
        lines = chain(" ".join(line.split()) for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise csv.Error("a quote is never closed")
            if len(cells) > 1 or any(map(str.strip, cells)):
                yield Row(start, [cell.strip() for cell in cells])
            start = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"Line {start} cannot be split into cells: {error}. Check its quotes.") from None


def _separator(text: str) -> str:
    """The separator that leaves the largest share of cells looking like numbers or dates."""
    head = text[:200_000]
    samples = {separator: _sample(head, separator) for separator in (*_DELIMITERS, " ")}
    # Stacked series have so many words that the numbers say little.
    rectangular = [separator for separator in _DELIMITERS if _is_wide_rectangle(samples[separator])]
    if len(rectangular) == 1:
        return rectangular[0]

    candidates = [separator for separator in _DELIMITERS if _splits(samples[separator])]
    # Spaces also occur inside names, dates and numbers, so they are the last resort. Commas that split no
    # row of names are decimal marks. Of two that do equally well, the first wins.
    if not candidates:
        candidates = [" "]
    elif candidates == [","]:
        splits_names = any(len(cells) > 1 and any(map(is_text, cells)) for cells in samples[","])
        candidates = [",", " "] if splits_names else [" ", ","]
    best = max(candidates, key=lambda separator: _share_of_values(samples[separator]))
    if best == " ":
        split_rows = [cells for cells in samples[" "] if len(cells) > 1 and any(map(is_value, cells))]
        if len(split_rows) < 2:
            return "|"  # a single column, whose name may have spaces
    return best


def _is_wide_rectangle(sample: list[list[Cell]]) -> bool:
    widths = {len(cells) for cells in sample}
    return len(widths) == 1 and min(widths) > 3


def _splits(sample: list[list[Cell]]) -> bool:
    """Most lines or, since titles and notes may outnumber the data, a few that are full of numbers."""
    split_lines = sum(len(cells) > 1 for cells in sample)
    if sample and 2 * split_lines >= len(sample):
        return True
    lines_of_values = [cells for cells in sample if sum(map(is_value, cells)) > 1]
    return len(lines_of_values) > 1


def _sample(text: str, separator: str) -> list[list[Cell]]:
    sample = []
    try:
        for row in islice(_split(text, separator), SAMPLE_ROWS):
            sample.append(row.cells[:SAMPLE_COLUMNS])
    except DataError:
        pass  # the full reading reports it, if this is the separator
    return sample


def _share_of_values(sample: list[list[Cell]]) -> float:
    """The mean over the rows of the share of numbers and dates among their filled cells."""
    shares = []
    for cells in sample:
        values = sum(map(is_value, cells))
        if values:
            shares.append(values / (values + sum(map(is_text, cells))))
    return sum(shares) / max(len(sample), 1)
