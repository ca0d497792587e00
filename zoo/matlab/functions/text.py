"""Functions of text."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from zoo.matlab.functions.registry import builtin, builtins
from zoo.matlab.runtime import Cell, Value, boxed, check_cells, contents, indexing, spend, text, texts, values

_SPECIFIER = re.compile(r"%([-+ 0#]*+[0-9]{0,3}(?:\.[0-9]{0,3})?)l?([diufeEgGsc%])|%")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "\\": "\\"}


def _unescaped(pattern: str) -> str:
    return re.sub(r"\\([ntr\\])", lambda match: _ESCAPES[match[1]], pattern)


def _formatted(flags: str, kind: str, item: str | float) -> str:
    if isinstance(item, str):
        return f"%{flags}s" % item
    if not math.isfinite(item):
        return f"%{flags.partition('.')[0]}s" % str(item).replace("nan", "NaN").replace("inf", "Inf")
    if kind in "sc" and item.is_integer():
        return f"%{flags}s" % chr(int(item))
    return f"%{flags}{kind if kind in 'feEgG' else 'd' if item.is_integer() else 'e'}" % item


def _pieces(pattern: str, items: list[Any]) -> Iterator[str]:
    """The pattern is used again and again, and ends at the first specifier for which no item is left."""
    has_items, position = bool(items), 0
    while True:
        for match in _SPECIFIER.finditer(pattern):
            yield pattern[position : match.start()]
            position = match.end()
            if not match[2]:
                raise ValueError
            if match[2] == "%":
                yield "%"
            elif items:
                item = items.pop()
                if isinstance(item, str) and match[2] not in "sc" and item:
                    items += [float(ord(character)) for character in reversed(item)]
                    item = items.pop()
                yield _formatted(match[1], match[2], item)
            elif has_items:
                return
        yield pattern[position:]
        if not items or not any(match[2] != "%" for match in _SPECIFIER.finditer(pattern)):
            return
        position = 0


@builtin()
def sprintf(pattern: Value, *given: Value) -> Value:
    items = [x for value in given for x in ([value] if isinstance(value, str) else contents(values.plain(value)))]
    pieces = []
    for piece in _pieces(_unescaped(text(pattern)), items[::-1]):
        spend(2 + len(piece) / 10)
        pieces.append(piece)
    return "".join(pieces)


@builtin()
def num2str(x: Value, form: Value = None) -> Value:
    if values.is_text(x) or values.is_empty(x):
        return x if values.is_text(x) else ""
    if isinstance(form, str):
        return sprintf(form, x).strip()
    if not math.isfinite(number := values.number(x)) or (form is None and number.is_integer()):
        return sprintf("%d", number)
    digits = max(math.floor(math.log10(abs(number))), 0) + 5 if form is None else values.whole(form)
    return sprintf(f"%.{min(digits, 17)}g", number)


def _on_each(function: Callable[..., Any], *, gives_text: bool = True) -> Callable[..., Value]:
    """For a text, its rows, or each string of a cell."""

    def applied(x: Value, *others: Value) -> Value:
        spend(sum(map(len, given := texts(x))) / 100)
        results = [function(item, *others) for item in given]
        if isinstance(x, Cell):
            return boxed(map(values.tidy, results), x.shape) if gives_text else np.reshape(results, x.shape, order="F")
        return results[0] if isinstance(x, str) else _padded(results) if gives_text else np.c_[results]

    return applied


def _padded(rows: list[str]) -> np.ndarray:
    check_cells((len(rows), width := max(map(len, rows), default=0)))
    spend(len(rows) * width / 10)
    return np.array([list(row.ljust(width)) for row in rows], "<U1").reshape(len(rows), width)


@builtin()
def char(*given: Value) -> Value:
    if len(given) == 1 and not isinstance(given[0], Cell):
        return given[0] if values.is_text(given[0]) else indexing.characters(given[0])
    return _padded([row for x in given for row in texts(x)])


@builtin()
def strcat(*given: Value) -> Value:
    cell = max((x for x in given if isinstance(x, Cell)), key=np.size, default=None)
    columns = [
        texts(x) if isinstance(x, Cell) or cell is not None else [s.rstrip(" ") for s in texts(x)] for x in given
    ]
    count = max(map(len, columns))
    spend(count * sum(max(map(len, column)) + 10 for column in columns) / 20)
    rows = list(map("".join, zip(*(x * count if len(x) == 1 else x for x in columns), strict=True)))
    return _padded(rows) if cell is None else boxed(rows, cell.shape)


def _compared(key: Callable[[str], Any]) -> Callable[[Value, Value], Value]:
    def same(a: Value, b: Value) -> bool:
        a, b = values.resolved(a), values.resolved(b)
        spend(1 + values.array(a).size / 100 if isinstance(a, str) and len(a) > 1000 else 1)
        return isinstance(a, str) and isinstance(b, str) and key(a) == key(b)

    def compare(a: Value, b: Value) -> Value:
        if not (isinstance(a, Cell) or isinstance(b, Cell)):
            return same(a, b)
        left, right = (np.asarray(x if isinstance(x, Cell) else boxed([x])) for x in (a, b))
        if 1 not in (left.size, right.size) and left.shape != right.shape:
            raise ValueError
        return np.asarray(np.frompyfunc(same, 2, 1)(left, right), bool)

    return compare


@builtin()
def strmatch(start: Value, among: Value, exact: Value = None) -> Value:
    (wanted,) = texts(start)
    test = (lambda x: x.startswith(wanted)) if exact is None else lambda x: x.rstrip() == wanted.rstrip()
    return np.array([i for i, x in enumerate(texts(among), 1) if test(x)], float)[:, None]


def _occurrences(whole: str, part: Value) -> np.ndarray:
    spend(len(whole) * (1 + len(text(part))) / 100)
    found = [match.start() + 1 for match in re.finditer(f"(?={re.escape(part)})", whole)] if part else []
    return np.array([found], float) if found else values.EMPTY


def _replaced(whole: str, old: Value, new: Value) -> str:
    check_cells([len(whole) + whole.count(text(old)) * len(text(new))])
    return whole.replace(old, text(new)) if text(old) else whole


def _as_number(word: str) -> float:
    try:
        return float(word.replace(",", "").replace("_", "?"))
    except ValueError:
        return math.nan


@builtin()
def strjoin(parts: Value, separator: Value = " ") -> Value:
    check_cells([sum(len(x) + len(text(separator)) for x in texts(parts))])
    return _unescaped(separator).join(texts(parts))


@builtin()
def strtok(whole: Value, separators: Value = " \t\n") -> Value:
    rest = text(whole).lstrip(text(separators))
    match = re.search(f"[{re.escape(separators)}]", rest)
    return (rest[: match.start()], rest[match.start() :]) if match else (rest, "")


builtins(
    {
        "int2str": lambda x: sprintf("%d", math.copysign(np.floor(abs(values.number(x)) + 0.5), values.number(x))),
        "str2double": _on_each(_as_number, gives_text=False),
        "deblank": _on_each(lambda x: x.rstrip()),
        "strtrim": _on_each(lambda x: x.strip()),
        "upper": _on_each(lambda x: x.upper()),
        "lower": _on_each(lambda x: x.lower()),
        "strrep": _on_each(_replaced),
        "strfind": _on_each(_occurrences),
        "contains": _on_each(lambda x, parts: any(part in x for part in texts(parts)), gives_text=False),
        "startsWith": _on_each(lambda x, parts: x.startswith(tuple(texts(parts))), gives_text=False),
        "endsWith": _on_each(lambda x, parts: x.endswith(tuple(texts(parts))), gives_text=False),
        "strcmp": _compared(lambda x: x),
        "strcmpi": _compared(str.lower),
        "strncmp": lambda a, b, count: _compared(lambda x: x[: values.whole(count)])(a, b),
        "strvcat": lambda *given: _padded([row for x in given for row in texts(x) if row]),
        "cellstr": lambda x: x if isinstance(x, Cell) else boxed(row.rstrip() for row in texts(x)).T,
        "strsplit": lambda x, separator=" ": boxed(re.split(f"(?:{re.escape(_unescaped(separator))})+", text(x))),
        "blanks": lambda count: _padded([" " * min(values.whole(count), 10**7)]),
        "filesep": lambda: "/",
        "fullfile": lambda *parts: "/".join(filter(None, map(text, parts))),
    }
)
