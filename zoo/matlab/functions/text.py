"""Functions of text."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from zoo.matlab.functions.formatting import padded, unescaped
from zoo.matlab.functions.registry import Call, builtin, builtins
from zoo.matlab.runtime import Cell, Value, boxed, check_cells, contents, indexing, spend, text, texts, values

_BLANKS = " \t\n\r\v\f"
_KEYWORDS = """break case catch classdef continue else elseif end for function global if otherwise parfor persistent
return spmd switch try while""".split()  # noqa: SIM905


def _on_each(function: Callable[..., Any], *, gives_text: bool = True) -> Callable[..., Value]:
    """For a text, its rows, or each string of a cell."""

    def applied(x: Value, *others: Value) -> Value:
        strings = texts(x, padded=True)
        spend(2 * len(strings) + sum(map(len, strings)) / 100)
        results = [function(string, *others) for string in strings]
        if isinstance(x, Cell):
            return boxed(map(values.tidy, results), x.shape) if gives_text else np.reshape(results, x.shape, order="F")
        if isinstance(x, str) or values.is_empty(x):
            return results[0]
        return padded(results) if gives_text else np.c_[results]

    return applied


def _all_rows(arguments: Sequence[Value]) -> list[str]:
    return [row for argument in arguments for row in texts(argument, padded=True)]


@builtin("char setstr")
def char(*arguments: Value) -> Value:
    if len(arguments) != 1 or isinstance(arguments[0], Cell):
        return padded(_all_rows(arguments))
    (value,) = arguments
    if isinstance(value, str):
        return str(value)
    return value if values.is_text(value) else indexing.characters(value)


@builtin()
def strcat(*arguments: Value) -> Value:
    cells = [argument for argument in arguments if isinstance(argument, Cell)]
    # Characters lose their trailing blanks, unless they are joined to a cell or a string.
    keeps_blanks = any(isinstance(argument, Cell | values.String) for argument in arguments)
    columns = []
    for argument in arguments:
        strings = texts(argument)
        columns.append(strings if keeps_blanks else [string.rstrip(_BLANKS) for string in strings])
    count = max(map(len, columns))
    spend(count * sum(max(map(len, column)) + 10 for column in columns) / 20)
    columns = [column * count if len(column) == 1 else column for column in columns]
    rows = ["".join(pieces) for pieces in zip(*columns, strict=True)]
    return boxed(rows, max(cells, key=np.size).shape) if cells else padded(rows)


def _compared(key: Callable[[str], Any]) -> Callable[[Value, Value], Value]:
    """`strcmp` and its kin, for which two texts are the same if their keys are."""

    def same(a: Value, b: Value) -> bool:
        a = values.resolved(a)
        b = values.resolved(b)
        spend(2)
        if isinstance(a, str) and isinstance(b, str):
            return key(text(a)) == key(text(b))
        if not (values.is_text(a) and values.is_text(b)):
            return False
        return list(map(key, texts(a, padded=True))) == list(map(key, texts(b, padded=True)))

    def compare(a: Value, b: Value) -> Value:
        if not (isinstance(a, Cell) or isinstance(b, Cell)):
            return same(a, b)
        if any(values.is_text(side) and not isinstance(side, str) for side in (a, b)):
            raise ValueError
        left = np.asarray(a if isinstance(a, Cell) else boxed([a]))
        right = np.asarray(b if isinstance(b, Cell) else boxed([b]))
        if 1 not in (left.size, right.size) and left.shape != right.shape:
            raise ValueError
        return np.asarray(np.frompyfunc(same, 2, 1)(left, right), bool)

    return compare


@builtin()
def strmatch(start: Value, among: Value, exact: Value = None) -> Value:
    (wanted,) = texts(start)

    def matches(string: str) -> bool:
        return string.startswith(wanted) if exact is None else string.rstrip() == wanted.rstrip()

    positions = [position for position, string in enumerate(texts(among), 1) if matches(string)]
    return np.array(positions, float)[:, None]


def _occurrences(string: str, part: Value) -> np.ndarray:
    """Where the part starts, counted from one. Occurrences may overlap."""
    spend(len(string) * (1 + len(text(part))) / 100)
    spend(string.count(part[:1]))
    if not part:
        return values.EMPTY
    starts = [match.start() + 1 for match in re.finditer(f"(?={re.escape(part)})", string)]
    return np.array([starts], float) if starts else values.EMPTY


def _replaced(string: str, old: Value, new: Value) -> str:
    check_cells([len(string) + string.count(text(old)) * len(text(new))])
    return string.replace(old, text(new)) if text(old) else string


def _replaced_everywhere(string: str, old: Value, new: Value) -> str:
    """`strrep` also replaces occurrences that overlap."""
    starts = _occurrences(string, old).ravel().astype(int) - 1
    new = text(new)
    check_cells([len(string) + starts.size * len(new)])
    pieces = []
    copied_to = 0
    for start in starts.tolist():
        pieces += [string[copied_to:start], new]
        copied_to = start + len(old)
    return "".join([*pieces, string[copied_to:]])


def _as_number(word: Value) -> float:
    word = values.resolved(word)
    if not isinstance(word, str):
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
    words = contents(x) if isinstance(x, Cell) else [x]
    shape = x.shape if isinstance(x, Cell) else (1, 1)
    spend(3 * len(words))
    return np.reshape([_as_number(word) for word in words], shape, order="F")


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
    answers = [test(character) for character in contents(values.array(x))]
    return np.reshape(answers, values.shape_of(x), order="F").astype(bool)


@builtin()
def strjoin(parts: Value, separator: Value = " ") -> Value:
    check_cells([sum(len(part) + len(text(separator)) for part in texts(parts))])
    return unescaped(separator).join(texts(parts))


@builtin()
def strtok(string: Value, separators: Value = " \t\n") -> Value:
    spend(len(text(string)) * len(text(separators)) / 1000 + len(separators))
    rest = text(string).lstrip(text(separators))
    match = re.search(f"[{re.escape(separators)}]", rest)
    return (rest[: match.start()], rest[match.start() :]) if match else (rest, "")


builtins(
    {
        "deblank": _on_each(lambda x: x.rstrip(_BLANKS + "\0")),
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
        "strvcat": lambda *given: padded([row for row in _all_rows(given) if row]),
        "cellstr": lambda x: x if isinstance(x, Cell) else boxed(row.rstrip() for row in texts(x)).T,
        "blanks": lambda count: padded([" " * min(values.integer(count), 10**7)]),
        "filesep": lambda: "/",
        "fullfile": lambda *parts: re.sub("//+", "/", "/".join(filter(None, map(text, parts)))),
    }
)
