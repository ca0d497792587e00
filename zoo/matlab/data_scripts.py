"""Read a MATLAB `.m` file that only lists data. It is matched against a few forms, and never run."""

import re

import numpy as np

from zoo.common import MOST_CELLS, MOST_COLUMNS, DataError, check_size
from zoo.matlab.mat_files import Variables
from zoo.matlab.scanner import CONTINUATION, statements
from zoo.matlab.source import Passage, Place
from zoo.matlab.syntax import assignment, misprint, string

_NUMBER = re.compile(r"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:[eEdD][+-]?\d+)?|NaN|nan|NA|Inf|inf)", re.ASCII)
_RANGE = r"\s*(:|\d{1,9}|(?:\d{1,9})\s*:\s*(?:\d{1,9}|end))\s*"
_PART = re.compile(rf"(\w+)(?:\s*\({_RANGE}(?:,{_RANGE})?\))?")
_HARMLESS = re.compile(r"(clc|close( all)?|format( \w+)*|(NAMES|TEX|OPS)__\s*=\s*\{.*\}'?)", re.DOTALL)
_JOINED = CONTINUATION[0]


def script_variables(text: str) -> Variables:
    """The variables that the file assigns."""
    check_size(text.count("\n"), MOST_CELLS, "lines")
    check_size(sum(map(text.count, "()[]{}")), MOST_CELLS, "brackets")
    found: Variables = {}
    cells = 0
    for count, statement in enumerate(statements(Passage.of_file("", text))):
        check_size(count, 2 * MOST_COLUMNS, "statements")
        if _HARMLESS.fullmatch(statement.text):
            continue
        if re.fullmatch(r"clear(vars)?( all)?", statement.text):
            found.clear()
        elif cleared := re.fullmatch(r"clear(?:vars)?((?: \w+)+)", statement.text):
            found = {name: value for name, value in found.items() if name not in cleared[1].split()}
        elif (assigned := assignment(statement)) and assigned.subscript is None and "." not in assigned.name:
            found[assigned.name] = value = _value(assigned.value, found)
            cells += np.size(value)
            check_size(cells, MOST_CELLS, "cells")
        else:
            raise _not_plain(statement)
    return found


def _value(expression: Passage, found: Variables) -> np.ndarray | str:
    if (words := string(expression.text)) is not None:
        return words
    text, line = expression.text.removesuffix(".'").removesuffix("'"), expression.place.line
    part = _PART.fullmatch(text)
    if _NUMBER.fullmatch(text):
        value = _matrix(expression.holding(text))
    elif text.count("[") > text.count("]"):
        raise DataError(f"In line {line}, a [ is never closed. Add ] after the last number.")
    elif text.startswith("[") and text.endswith("]"):
        value = _matrix(expression.holding(text[1:-1]))
    elif part and isinstance(source := found.get(part[1]), np.ndarray):
        value = _select(source, [index for index in part.groups()[1:] if index], text, line)
    else:
        raise _not_plain(expression)
    return value if text == expression.text else value.T


def _matrix(body: Passage) -> np.ndarray:
    check_size(re.subn(r"[^\s,;]+", "", body.text)[1], MOST_CELLS, "cells")
    rows: list[list[float]] = []
    line = 0
    for text in body.text.replace(CONTINUATION, _JOINED).split("\n"):
        for row in filter(None, (part.replace(",", " ").split() for part in text.split(";"))):
            if wrong := next((entry for entry in row if not _NUMBER.fullmatch(entry)), None):
                line += text.count(_JOINED, 0, re.sub(r"[\s,;]", " ", f" {text} ").index(f" {wrong} "))
                raise _not_plain(Passage(wrong, [Place("", body.place.line + line)]))
            if rows and len(row) != len(rows[0]):
                raise DataError(
                    f"The row in line {body.place.line + line} has {len(row)} numbers, but the first has "
                    f"{len(rows[0])}. Make them equally long, or end a line with ... to continue it."
                )
            rows.append([float("nan" if x == "NA" else x.lower().replace("d", "e")) for x in row])
        line += 1 + text.count(_JOINED)
    return np.array(rows, dtype=float, ndmin=2)


def _select(source: np.ndarray, indices: list[str], text: str, line: int) -> np.ndarray:
    """MATLAB's `source(rows, columns)` or `source(elements)`, which count from 1 and include the end."""
    if len(indices) == 1:
        source = source.reshape(-1, 1, order="F")
    slices = []
    for index, size in zip(indices, source.shape, strict=False):
        ends = [1, size] if index == ":" else [size if "end" in x else int(x) for x in index.split(":")]
        if not 1 <= ends[0] <= ends[-1] <= size:
            raise DataError(f"In line {line}, {text} is out of range. Keep that index within 1 to {size}.")
        slices.append(slice(ends[0] - 1, ends[-1]))
    return source[tuple(slices)]


def _not_plain(code: Passage) -> DataError:
    if error := misprint(code):
        return DataError(f"In line {error.place.line}, {error.cause}")
    return DataError(
        f"In line {code.place.line}, {' '.join(code.text[:60].split())!r} is not plain data, and a .m file is never "
        "run. Keep to forms like y = [1; 2] and y = data(:, 1), or run it in MATLAB and save a .mat file."
    )
