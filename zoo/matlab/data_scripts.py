"""Read a MATLAB `.m` file that only lists data. It is matched against a few forms, and never run."""

import re
from collections.abc import Iterator

import numpy as np

from zoo.common import MOST_CELLS, MOST_COLUMNS, DataError, check_size
from zoo.matlab.mat_files import Variables

_STRING = r"""(?<![\w\])}.'])'[^'\n]*'|"[^"\n]*\""""  # after a value, a quote transposes
_COMMENT = re.compile(rf"({_STRING})|(\.\.\.).*\n?|[%#].*")
_STATEMENT = re.compile(
    rf"(?:{_STRING}|\[[^\[\]]*+\]|\{{(?:'[^'\n]*'|[^{{}}'])*+\}}|\([^()\n]*+\)|[^;,\n\[{{(]|([\[{{(]))++"
)
_NUMBER = re.compile(r"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:[eEdD][+-]?\d+)?|NaN|nan|NA|Inf|inf)", re.ASCII)
_RANGE = r"\s*(:|\d{1,9}|(?:\d{1,9})\s*:\s*(?:\d{1,9}|end))\s*"
_PART = re.compile(rf"(\w+)(?:\s*\({_RANGE}(?:,{_RANGE})?\))?")
_HARMLESS = re.compile(r"(clc|close( all)?|format( \w+)*|(NAMES|TEX|OPS)__\s*=\s*\{.*\}'?)", re.DOTALL)
_JOINED = "\x0b"  # white space that stands for a continued line's end, so that lines can still be counted


def script_variables(text: str) -> Variables:
    """The variables that the file assigns."""
    found: Variables = {}
    cells = 0
    for count, (line, statement) in enumerate(_statements(text)):
        check_size(count, 2 * MOST_COLUMNS, "statements")
        if _HARMLESS.fullmatch(statement):
            continue
        if re.fullmatch(r"clear(vars)?( all)?", statement):
            found.clear()
        elif cleared := re.fullmatch(r"clear(?:vars)?((?: \w+)+)", statement):
            found = {name: value for name, value in found.items() if name not in cleared[1].split()}
        elif assigned := re.fullmatch(r"([A-Za-z]\w*)\s*=\s*(.+)", statement, re.DOTALL):
            start = line + _lines(statement[: assigned.start(2)])
            found[assigned[1]] = value = _value(assigned[2], found, start)
            cells += np.size(value)
            check_size(cells, MOST_CELLS, "cells")
        else:
            raise _not_plain(line, statement)
    return found


def _statements(text: str) -> Iterator[tuple[int, str]]:
    check_size(text.count("\n"), MOST_CELLS, "lines")
    text = _COMMENT.sub(lambda match: match[1] or (_JOINED if match[2] else ""), _without_blocks(text))
    line, position = 1, 0
    for match in _STATEMENT.finditer(text):
        if statement := match[0].strip():
            start = match.end() - len(match[0].lstrip())
            line, position = line + _lines(text[position:start]), start
            if match[1]:
                raise DataError(f"In line {line}, a {match[1]} is nested or never closed. List plain numbers.")
            yield line, statement


def _without_blocks(text: str) -> str:
    """Blank the lines from %{ to %}, which may nest."""
    lines, depth = [], 0
    for line in text.split("\n"):
        depth += line.strip() in ("%{", "#{")
        lines.append("" if depth else line)
        depth -= depth > 0 and line.strip() in ("%}", "#}")
    return "\n".join(lines)


def _value(expression: str, found: Variables, line: int) -> np.ndarray | str:
    if re.fullmatch(_STRING, expression):
        return expression[1:-1]
    text = expression.removesuffix(".'").removesuffix("'")
    part = _PART.fullmatch(text)
    if _NUMBER.fullmatch(text):
        value = _matrix(text, line)
    elif text.startswith("[") and text.endswith("]"):
        value = _matrix(text[1:-1], line)
    elif part and isinstance(source := found.get(part[1]), np.ndarray):
        value = _select(source, [index for index in part.groups()[1:] if index], text, line)
    else:
        raise _not_plain(line, expression)
    return value if text == expression else value.T


def _matrix(body: str, line: int) -> np.ndarray:
    check_size(re.subn(r"[^\s,;]+", "", body)[1], MOST_CELLS, "cells")
    rows: list[list[float]] = []
    for text in body.split("\n"):
        for row in filter(None, (part.replace(",", " ").split() for part in text.split(";"))):
            if wrong := next((entry for entry in row if not _NUMBER.fullmatch(entry)), None):
                raise _not_plain(line, wrong)
            if rows and len(row) != len(rows[0]):
                raise DataError(
                    f"The row in line {line} has {len(row)} numbers, but the first has {len(rows[0])}. Make "
                    "them equally long, or end a line with ... to continue it."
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


def _lines(text: str) -> int:
    return text.count("\n") + text.count(_JOINED)


def _not_plain(line: int, text: str) -> DataError:
    return DataError(
        f"In line {line}, {' '.join(text[:60].split())!r} is not plain data, and a .m file is never run. "
        "Keep to forms like y = [1; 2] and y = data(:, 1), or run it in MATLAB and save a .mat file."
    )
