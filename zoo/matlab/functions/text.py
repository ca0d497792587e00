"""Functions of text."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from zoo.matlab.functions.formatting import padded, unescaped
from zoo.matlab.functions.registry import Call, builtin, builtins
from zoo.matlab.runtime import Cell, Value, boxed, check_cells, contents, indexing, spend, text, texts, values

_KEYWORDS = """break case catch classdef continue else elseif end for function global if otherwise parfor persistent
return spmd switch try while""".split()  # noqa: SIM905


def _on_each(function: Callable[..., Any], *, gives_text: bool = True) -> Callable[..., Value]:
    """For a text, its rows, or each string of a cell."""

    def applied(x: Value, *others: Value) -> Value:
        given = texts(x, padded=True)
        spend(2 * len(given) + sum(map(len, given)) / 100)
        results = [function(item, *others) for item in given]
        if isinstance(x, Cell):
            return boxed(map(values.tidy, results), x.shape) if gives_text else np.reshape(results, x.shape, order="F")
        return (
            results[0]
            if isinstance(x, str) or values.is_empty(x)
            else padded(results)
            if gives_text
            else np.c_[results]
        )

    return applied


@builtin("char setstr")
def char(*given: Value) -> Value:
    if len(given) == 1 and not isinstance(given[0], Cell):
        return (
            str(given[0])
            if isinstance(given[0], str)
            else given[0]
            if values.is_text(given[0])
            else indexing.characters(given[0])
        )
    return padded([row for x in given for row in texts(x, padded=True)])


@builtin()
def strcat(*given: Value) -> Value:
    cell = max((x for x in given if isinstance(x, Cell)), key=np.size, default=None)
    # Characters lose their trailing blanks, unless they are joined to a cell or a string.
    is_string = any(isinstance(x, values.String) for x in given)
    columns = [
        texts(x) if cell is not None or is_string else [s.rstrip(" \t\n\r\v\f") for s in texts(x)] for x in given
    ]
    count = max(map(len, columns))
    spend(count * sum(max(map(len, column)) + 10 for column in columns) / 20)
    rows = list(map("".join, zip(*(x * count if len(x) == 1 else x for x in columns), strict=True)))
    return padded(rows) if cell is None else boxed(rows, cell.shape)


def _compared(key: Callable[[str], Any]) -> Callable[[Value, Value], Value]:
    def same(a: Value, b: Value) -> bool:
        a, b = values.resolved(a), values.resolved(b)
        spend(2)
        if isinstance(a, str) and isinstance(b, str):
            return key(text(a)) == key(text(b))
        if not (values.is_text(a) and values.is_text(b)):
            return False
        return list(map(key, texts(a, padded=True))) == list(map(key, texts(b, padded=True)))

    def compare(a: Value, b: Value) -> Value:
        if not (isinstance(a, Cell) or isinstance(b, Cell)):
            return same(a, b)
        if any(values.is_text(x) and not isinstance(x, str) for x in (a, b)):
            raise ValueError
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
    spend(whole.count(part[:1]))
    found = [match.start() + 1 for match in re.finditer(f"(?={re.escape(part)})", whole)] if part else []
    return np.array([found], float) if found else values.EMPTY


def _replaced(whole: str, old: Value, new: Value) -> str:
    check_cells([len(whole) + whole.count(text(old)) * len(text(new))])
    return whole.replace(old, text(new)) if text(old) else whole


def _replaced_everywhere(whole: str, old: Value, new: Value) -> str:
    """`strrep` also replaces occurrences that overlap."""
    pieces, done = [], 0
    check_cells([len(whole) + (starts := _occurrences(whole, old)).size * len(new := text(new))])
    for start in starts.ravel().astype(int).tolist():
        pieces += [whole[done : start - 1], new]
        done = start - 1 + len(old)
    return "".join([*pieces, whole[done:]])


def _as_number(word: Value) -> float:
    if not isinstance(word := values.resolved(word), str):
        return math.nan
    try:
        return float(re.sub("[dD]", "e", text(word).replace(",", "").replace("_", "?")))
    except ValueError:
        if re.fullmatch(r"[-+*\d.eE\s]*+[ij][-+*\d.eE\s]*+", word):  # it may be a complex number
            raise
        return math.nan


@builtin()
def str2double(x: Value) -> Value:
    if not (isinstance(x, Cell | str) or values.is_empty(x)):
        raise TypeError
    spend(3 * len(words := contents(x) if isinstance(x, Cell) else [x]))
    return np.reshape(list(map(_as_number, words)), x.shape if isinstance(x, Cell) else (1, 1), order="F")


@builtin()
def str2num(call: Call, x: Value) -> Value:
    return call.machine.run_text(f"[{';'.join(texts(x))}]", 1)[0]


@builtin()
def strtrim(x: Value) -> Value:
    if isinstance(x, Cell | str) or values.is_empty(x):
        return _on_each(str.strip)(x)
    margin = min((len(row) - len(row.lstrip()) for row in texts(x) if row), default=0)
    return padded([row[margin:] for row in texts(x)])


@builtin()
def strsplit(x: Value, separator: Value = " ") -> Value:
    spend(len(text(x)) * (1 + len(text(separator)) / 100) / 4)
    return boxed(re.split(f"(?:{re.escape(unescaped(separator))})+", x) if separator else [x])


@builtin()
def fileparts(x: Value) -> Value:
    folder, slash, name = text(x).rpartition("/")
    stem, dot, extension = name.rpartition(".") if "." in name else (name, "", "")
    return folder or slash, stem, dot + extension


def _each_character(test: Callable[[str], bool], x: Value) -> Value:
    if not values.is_text(x):
        return np.zeros(values.shape_of(x), bool)
    return np.reshape(list(map(test, contents(values.array(x)))), values.shape_of(x), order="F").astype(bool)


@builtin()
def strjoin(parts: Value, separator: Value = " ") -> Value:
    check_cells([sum(len(x) + len(text(separator)) for x in texts(parts))])
    return unescaped(separator).join(texts(parts))


@builtin()
def strtok(whole: Value, separators: Value = " \t\n") -> Value:
    spend(len(text(whole)) * len(text(separators)) / 1000 + len(separators))
    rest = text(whole).lstrip(text(separators))
    match = re.search(f"[{re.escape(separators)}]", rest)
    return (rest[: match.start()], rest[match.start() :]) if match else (rest, "")


builtins(
    {
        "deblank": _on_each(lambda x: x.rstrip(" \t\n\r\v\f\0")),
        "upper": _on_each(lambda x: x.upper()),
        "lower": _on_each(lambda x: x.lower()),
        "strrep": _on_each(_replaced_everywhere),
        "replace": _on_each(_replaced),
        "strfind": _on_each(_occurrences),
        "contains": _on_each(lambda x, parts: any(part in x for part in texts(parts)), gives_text=False),
        "startsWith": _on_each(lambda x, parts: x.startswith(tuple(texts(parts))), gives_text=False),
        "endsWith": _on_each(lambda x, parts: x.endswith(tuple(texts(parts))), gives_text=False),
        "strcmp": _compared(lambda x: x),
        "strcmpi": _compared(str.lower),
        "strncmp": lambda a, b, count: _compared(lambda x: x[: values.integer(count)])(a, b),
        "strncmpi": lambda a, b, count: _compared(lambda x: x[: values.integer(count)].lower())(a, b),
        "isspace": lambda x: _each_character(str.isspace, x),
        "isletter": lambda x: _each_character(str.isalpha, x),
        "isvarname": lambda x: (
            isinstance(x, str) and x not in _KEYWORDS and bool(re.fullmatch(r"[A-Za-z]\w{0,62}", x, re.A))
        ),
        "newline": lambda: "\n",
        "strvcat": lambda *given: padded([row for x in given for row in texts(x, padded=True) if row]),
        "cellstr": lambda x: x if isinstance(x, Cell) else boxed(row.rstrip() for row in texts(x)).T,
        "blanks": lambda count: padded([" " * min(values.integer(count), 10**7)]),
        "filesep": lambda: "/",
        "fullfile": lambda *parts: re.sub("//+", "/", "/".join(filter(None, map(text, parts)))),
    }
)
