"""Split delimited text into rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice

from zoo.common import MOST_ROWS, DataError, check_shape, check_size
from zoo.datasets.readers.cells import Cell, is_text, is_value
from zoo.datasets.readers.table import SAMPLE_ROWS, Row

_END = "\0"  # a line that no text has; an open quote swallows it


def rows(text: str) -> tuple[list[Row], str]:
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
    result, width = [], 0
    for row in _split(text, separator):
        result.append(row)
        width = max(width, len(row.cells))
        check_shape(len(result), width)
    return result, separator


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
    samples = {separator: _sample(head, separator) for separator in "\t;|, "}
    even = [s for s in "\t;|," if len(widths := set(map(len, samples[s]))) == 1 and min(widths) > 3]
    if len(even) == 1:  # stacked series have so many words that the numbers say little
        return even[0]
    splitting = [s for s in "\t;|," if _splits(samples[s])]
    # Spaces also occur inside names, dates and numbers, so they are the last resort. Commas that split no
    # row of names are decimal marks.
    if splitting == [","]:
        names = any(len(cells) > 1 and any(map(is_text, cells)) for cells in samples[","])
        splitting = [",", " "] if names else [" ", ","]
    best = max(splitting or [" "], key=lambda separator: _share_of_values(samples[separator]))
    if best == " " and sum(len(cells) > 1 and any(map(is_value, cells)) for cells in samples[" "]) < 2:
        return "|"  # a single column, whose name may have spaces
    return best


def _splits(sample: list[list[Cell]]) -> bool:
    """Most lines or, since titles and notes may outnumber the data, a few that are full of numbers."""
    most = 2 * sum(len(cells) > 1 for cells in sample) >= len(sample) > 0
    return most or sum(sum(map(is_value, cells)) > 1 for cells in sample) > 1


def _sample(text: str, separator: str) -> list[list[Cell]]:
    sample = []
    try:
        for row in islice(_split(text, separator), SAMPLE_ROWS):
            sample.append(row.cells[:50])
    except DataError:
        pass  # the full reading reports it, if this is the separator
    return sample


def _share_of_values(sample: list[list[Cell]]) -> float:
    counts = [(sum(map(is_value, cells)), sum(map(is_text, cells))) for cells in sample]
    shares = [values / (values + text) for values, text in counts if values]
    return sum(shares) / max(len(sample), 1)
