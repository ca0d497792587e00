"""Numbers as text."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from zoo.matlab.functions.elementary import round_
from zoo.matlab.functions.registry import builtin
from zoo.matlab.runtime import Value, check_cells, contents, indexing, spend, text, values

_SPECIFIER = re.compile(r"%([-+ 0#]*+[0-9]{0,3}(?:\.[0-9]{0,3})?)l?([diuxXofeEgGsc%])|%")
_ESCAPES = dict(zip("abfnrtv\\", "\a\b\f\n\r\t\v\\", strict=True))


def unescaped(pattern: str) -> str:
    def meant(match: re.Match[str]) -> str:
        spend(1)
        if match[1] or match[2]:
            return chr(int(match[1], 16) if match[1] else int(match[2], 8))
        return _ESCAPES[match[3]]

    return re.sub(r"\\(?:x([0-9a-fA-F]+)|([0-7]{1,3})|(.?))", meant, pattern)


def padded(rows: list[str]) -> np.ndarray:
    check_cells((len(rows), width := max(map(len, rows), default=0)))
    spend(len(rows) * (1 + width / 10))
    return np.array([list(row.ljust(width)) for row in rows], "<U1").reshape(len(rows), width)


def _formatted(flags: str, kind: str, item: str | float) -> str:
    if isinstance(item, str):
        return f"%{flags}s" % item
    if not math.isfinite(item):
        return f"%{flags.partition('.')[0]}s" % str(item).replace("nan", "NaN").replace("inf", "Inf")
    if kind in "feEgG":
        return f"%{flags}{kind}" % item
    if not item.is_integer() or abs(item) >= 2**63 or (item < 0 and kind not in "di"):
        return f"%{flags}e" % item
    return f"%{flags}s" % chr(int(item)) if kind in "sc" else f"%{flags}{kind}" % int(item)


def _pieces(pattern: str, items: list[Any]) -> Iterator[str]:
    """The pattern is used again and again, and ends at the first specifier for which no item is left."""
    has_items, position = bool(items), 0
    while True:
        for match in _SPECIFIER.finditer(pattern):
            yield unescaped(pattern[position : match.start()])
            position = match.end()
            if not match[2]:
                raise ValueError
            if match[2] == "%":
                yield "%"
            elif items:
                item = items.pop()
                if isinstance(item, str) and match[2] != "s" and item:
                    spend(len(item) / 4)
                    items += [float(ord(character)) for character in reversed(item)]
                    item = items.pop()
                yield _formatted(match[1], match[2], item)
            elif has_items:
                return
        yield unescaped(pattern[position:])
        if not items or not any(match[2] != "%" for match in _SPECIFIER.finditer(pattern)):
            return
        position = 0


def _items(value: Value) -> list[Any]:
    """An empty array takes up one specifier."""
    if values.is_text(value) or values.is_empty(value):
        return [str(value) if isinstance(value, str) else "".join(contents(value))]
    return contents(values.plain(value))


@builtin()
def sprintf(pattern: Value, *given: Value) -> Value:
    items = [x for value in given for x in _items(value)] if not all(map(values.is_empty, given)) else []
    pieces = []
    for piece in _pieces(text(pattern), items[::-1]):
        spend(2 + len(piece) / 10)
        pieces.append(piece)
    return values.String("".join(pieces)) if isinstance(pattern, values.String) else "".join(pieces)


@builtin()
def num2str(x: Value, form: Value = None) -> Value:
    if values.is_text(x) or values.is_empty(x):
        return x if values.is_text(x) else ""
    if (given := values.plain(x)).ndim != 2:
        raise ValueError
    if form is None and given.size > 1:
        if not (np.isfinite(given) & (given == np.floor(given)) & (given >= 0) & (given < 1e15)).all():
            raise ValueError  # the widths of other columns differ between releases
        form = f"%{len(str(int(given.max()))) + 2}d"
    if isinstance(form, str):
        rows = [sprintf(form, row[None]).rstrip() for row in given]
        margin = min(len(row) - len(row.lstrip()) for row in rows)
        return padded([row[margin:] for row in rows])
    if not math.isfinite(number := values.number(x)) or (form is None and number.is_integer()):
        return sprintf("%d", number)
    digits = min(max(math.floor(math.log10(abs(number))), 0) + 5, 16) if form is None else values.integer(form)
    return sprintf(f"%.{digits}g", number)


@builtin()
def int2str(x: Value) -> Value:
    return num2str(round_(x))


@builtin()
def mat2str(x: Value, digits: Value = 15.0) -> Value:
    if values.is_text(x) or (given := values.plain(x)).ndim != 2 or not given.size:
        raise ValueError
    spend(4 * given.size)
    form, is_logical = f".{values.integer(digits)}", indexing.is_logical(x)
    words = ([str(bool(y)).lower() if is_logical else _formatted(form, "g", y) for y in row] for row in given.tolist())
    inner = ";".join(map(" ".join, words))
    return inner if given.size == 1 else f"[{inner}]"
