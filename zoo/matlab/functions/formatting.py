"""Numbers as text."""

import math
import re
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from zoo.matlab.functions.elementary import round_
from zoo.matlab.functions.registry import builtin
from zoo.matlab.runtime import Value, check_cells, contents, indexing, spend, text, values

# A lone % matches too, with no kind.
_SPECIFIER = re.compile(r"%(?P<flags>[-+ 0#]*+[0-9]{0,3}(?:\.[0-9]{0,3})?)l?(?P<kind>[diuxXofeEgGsc%])|%")
_ESCAPE = re.compile(r"\\(?:x(?P<hexadecimal>[0-9a-fA-F]+)|(?P<octal>[0-7]{1,3})|(?P<letter>.?))")
_ESCAPED = dict(zip("abfnrtv\\", "\a\b\f\n\r\t\v\\", strict=True))


def unescaped(pattern: str) -> str:
    def character(escape: re.Match[str]) -> str:
        spend(1)
        if escape["hexadecimal"]:
            return chr(int(escape["hexadecimal"], 16))
        if escape["octal"]:
            return chr(int(escape["octal"], 8))
        return _ESCAPED[escape["letter"]]

    return _ESCAPE.sub(character, pattern)


def padded(rows: list[str]) -> np.ndarray:
    """A matrix of characters, with blanks after the shorter rows."""
    width = max(map(len, rows), default=0)
    check_cells((len(rows), width))
    spend(len(rows) * (1 + width / 10))
    return np.array([list(row.ljust(width)) for row in rows], "<U1").reshape(len(rows), width)


def _formatted(flags: str, kind: str, item: str | float) -> str:
    if isinstance(item, str):
        return f"%{flags}s" % item
    if not math.isfinite(item):
        without_precision = flags.partition(".")[0]
        return f"%{without_precision}s" % str(item).replace("nan", "NaN").replace("inf", "Inf")
    if kind in "feEgG":
        return f"%{flags}{kind}" % item
    if not item.is_integer() or abs(item) >= 2**63 or (item < 0 and kind not in "di"):
        return f"%{flags}e" % item
    if kind in "sc":
        return f"%{flags}s" % chr(int(item))
    return f"%{flags}{kind}" % int(item)


def _pieces(pattern: str, items: deque[Any]) -> Iterator[str]:
    """The pattern is used again and again, and ends at the first specifier for which no item is left."""
    had_items = bool(items)
    while True:
        position = 0
        takes_items = False
        for specifier in _SPECIFIER.finditer(pattern):
            yield unescaped(pattern[position : specifier.start()])
            position = specifier.end()
            kind = specifier["kind"]
            if not kind:
                raise ValueError
            if kind == "%":
                yield "%"
            elif items:
                takes_items = True
                yield _formatted(specifier["flags"], kind, _next_item(items, kind))
            elif had_items:
                return
        yield unescaped(pattern[position:])
        if not items or not takes_items:
            return


def _next_item(items: deque[Any], kind: str) -> str | float:
    """Any specifier but %s takes a text as the codes of its characters, one at a time."""
    if isinstance(items[0], str) and items[0] and kind != "s":
        string = items.popleft()
        spend(len(string) / 4)
        items.extendleft(float(ord(character)) for character in reversed(string))
    return items.popleft()


def _items(value: Value) -> list[Any]:
    """An empty array takes up one specifier."""
    if isinstance(value, str):
        return [str(value)]
    if values.is_text(value) or values.is_empty(value):
        return ["".join(contents(value))]
    return contents(values.plain(value))


@builtin()
def sprintf(pattern: Value, *arguments: Value) -> Value:
    items: deque[Any] = deque()
    if not all(map(values.is_empty, arguments)):
        for argument in arguments:
            items += _items(argument)
    pieces = []
    for piece in _pieces(text(pattern), items):
        spend(2 + len(piece) / 10)
        pieces.append(piece)
    result = "".join(pieces)
    return values.String(result) if isinstance(pattern, values.String) else result


@builtin()
def num2str(x: Value, form: Value = None) -> Value:
    """`form` is a pattern for `sprintf`, or a number of digits."""
    if values.is_text(x):
        return x
    if values.is_empty(x):
        return ""
    matrix = values.plain(x)
    if matrix.ndim != 2:
        raise ValueError
    if form is None and matrix.size > 1:
        if not (np.isfinite(matrix) & (matrix == np.floor(matrix)) & (matrix >= 0) & (matrix < 1e15)).all():
            raise ValueError  # the widths of other columns differ between releases
        width = len(str(int(matrix.max()))) + 2
        form = f"%{width}d"
    if isinstance(form, str):
        rows = [sprintf(form, row[None]).rstrip() for row in matrix]
        margin = min(len(row) - len(row.lstrip()) for row in rows)
        return padded([row[margin:] for row in rows])

    number = values.number(x)
    if not math.isfinite(number) or (form is None and number.is_integer()):
        return sprintf("%d", number)
    if form is None:
        magnitude = max(math.floor(math.log10(abs(number))), 0)
        digits = min(magnitude + 5, 16)
    else:
        digits = values.integer(form)
    return sprintf(f"%.{digits}g", number)


@builtin()
def int2str(x: Value) -> Value:
    return num2str(round_(x))


@builtin()
def mat2str(x: Value, digits: Value = 15.0) -> Value:
    if values.is_text(x):
        raise ValueError
    matrix = values.plain(x)
    if matrix.ndim != 2 or not matrix.size:
        raise ValueError
    spend(4 * matrix.size)
    precision = f".{values.integer(digits)}"
    is_logical = indexing.is_logical(x)

    def word(entry: float) -> str:
        return str(bool(entry)).lower() if is_logical else _formatted(precision, "g", entry)

    inner = ";".join(" ".join(map(word, row)) for row in matrix.tolist())
    return inner if matrix.size == 1 else f"[{inner}]"
