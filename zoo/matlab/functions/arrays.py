"""Making arrays, asking their size, and rearranging them."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from zoo.matlab.functions.registry import Call, builtin, builtins
from zoo.matlab.runtime import (
    Cell,
    Failure,
    Value,
    array,
    check_cells,
    indexing,
    is_vector,
    numbers,
    operators,
    shape_of,
    spend,
    values,
    whole,
)


def dimensions(given: tuple[Value, ...]) -> tuple[int, ...]:
    """The arguments of `zeros` and its kin."""
    if given and isinstance(given[-1], str) and given[-1] == "double":
        given = given[:-1]
    if any(map(values.is_text, given)):
        raise TypeError
    sizes = [max(whole(x), 0) for part in given for x in values.contents(numbers(part))] or [1]
    check_cells(shape := tuple(sizes * 2 if len(sizes) == 1 else sizes))
    return shape


def axis_of(shape: tuple[int, ...], dimension: Value | None) -> int:
    """By default a function works along the first axis that is not of length one."""
    if dimension is None:
        return next((i for i, size in enumerate(shape) if size != 1), 0)
    if not 1 <= (number := whole(dimension)) <= 32:
        raise ValueError
    return number - 1


def _filled(value: float | bool) -> Callable[..., Value]:
    return lambda *sizes: np.full(dimensions(sizes), value)


def _like(original: Value, row: np.ndarray) -> np.ndarray:
    """A list of results lies as a row only if the argument did."""
    shape = shape_of(original)
    return row.reshape((0, 0) if shape == (0, 0) else (1, -1) if len(shape) == 2 and shape[0] == 1 else (-1, 1))


builtins(
    {
        "zeros": _filled(0.0),
        "ones": _filled(1.0),
        "NaN nan NA": _filled(math.nan),
        "Inf inf": _filled(math.inf),
        "true": _filled(True),
        "false": _filled(False),
        "eye": lambda *sizes: np.equal.outer(*map(np.arange, dimensions(sizes))) * 1.0,
        "numel": lambda x: math.prod(shape_of(x)),
        "length": lambda x: max(shape_of(x)) if all(shape_of(x)) else 0,
        "ndims": lambda x: len(shape_of(x)),
        "rows": lambda x: shape_of(x)[0],
        "columns cols": lambda x: shape_of(x)[1],
        "isempty": values.is_empty,
        "isscalar": lambda x: shape_of(x) == (1, 1),
        "isvector": lambda x: is_vector(shape_of(x)),
        "isrow": lambda x: shape_of(x)[:-1] == (1,),
        "iscolumn": lambda x: shape_of(x)[1:] == (1,),
        "ismatrix": lambda x: len(shape_of(x)) == 2,
        "horzcat": lambda *parts: indexing.joined(parts, 1),
        "vertcat": lambda *parts: indexing.joined(parts, 0),
        "cat": lambda dimension, *parts: indexing.joined(parts, axis_of((), dimension)),
        "transpose": lambda x: operators.transposed(x, conjugate=False),
        "vec": lambda x: indexing.part(x, [indexing.ALL]),
        "flipud": lambda x: array(x)[::-1],
        "fliplr": lambda x: array(x)[:, ::-1],
        "flip": lambda x, dimension=None: np.flip(array(x), axis_of(shape_of(x), dimension)),
        "circshift": lambda x, by, dimension=None: np.roll(array(x), whole(by), axis_of(shape_of(x), dimension)),
        "permute": lambda x, order: _permuted(array(x), [whole(i) - 1 for i in values.contents(numbers(order))]),
        "tril": lambda x, k=0.0: np.tril(numbers(x), whole(k)),
        "triu": lambda x, k=0.0: np.triu(numbers(x), whole(k)),
        "nnz": lambda x: np.count_nonzero(values.plain(x)),
    }
)


def _permuted(x: np.ndarray, order: list[int]) -> np.ndarray:
    return x.reshape(indexing.seen_as(x.shape, max(len(order), x.ndim))).transpose(order)


@builtin()
def size(call: Call, x: Value, dimension: Value = None) -> Value:
    shape = shape_of(x)
    if dimension is not None:
        return shape[axis] if (axis := axis_of(shape, dimension)) < len(shape) else 1
    return indexing.seen_as(shape, call.outputs) if call.outputs > 1 else np.array(shape)


@builtin()
def squeeze(x: Value) -> Value:
    kept = [size for size in shape_of(x) if size != 1]
    return x if len(shape_of(x)) == 2 else array(x).reshape(kept + [1] * (2 - len(kept)))


@builtin()
def reshape(x: Value, *sizes: Value) -> Value:
    shape = [-1 if values.is_empty(size) else whole(size) for size in sizes] if len(sizes) > 1 else dimensions(sizes)
    try:
        return array(x).reshape(shape, order="F")
    except ValueError:
        raise Failure(f"{array(x).size} elements cannot take this shape. Check the sizes in `reshape`.") from None


@builtin()
def repmat(x: Value, *sizes: Value) -> Value:
    times = dimensions(sizes)
    times, shape = (indexing.seen_as(s, max(len(times), array(x).ndim)) for s in (times, shape_of(x)))
    check_cells((*times, *shape))
    return np.tile(array(x).reshape(shape), times)


@builtin()
def linspace(first: Value, last: Value, count: Value = 100.0) -> Value:
    check_cells([whole(count)])
    shares = values.tidy(np.linspace(0, 1, whole(count)) if whole(count) != 1 else 1.0)
    ends = (operators.binary("*", end, weights) for end, weights in ((first, 1 - shares), (last, shares)))
    return operators.binary("+", *ends)


@builtin()
def diag(x: Value, k: Value = 0.0) -> Value:
    if not is_vector((given := numbers(x)).shape):
        return np.diag(given, whole(k))[:, None]
    check_cells([given.size + abs(whole(k))] * 2)
    return np.diag(given.ravel(), whole(k))


@builtin()
def find(call: Call, x: Value, count: Value = None, end: Value = "first") -> Value:
    given = values.plain(operators.binary("~=", x, 0.0))
    found = np.flatnonzero(given.ravel("F"))
    if count is not None:
        found = {"first": found[: whole(count)], "last": found[-whole(count) :]}[end]
    places = (found % max(len(given), 1), found // max(len(given), 1)) if call.outputs > 1 else (found,)
    return tuple(_like(x, place + 1) for place in places)


def _keys(x: Value) -> np.ndarray:
    """Something to sort and compare by, with the shape of the value."""
    spend(2 * array(x).size)
    return values.boxed(values.texts(x), x.shape, np.ndarray) if isinstance(x, Cell) else values.plain(x)


@builtin()
def sort(x: Value, *options: Value) -> Value:
    direction = options[-1] if options and isinstance(options[-1], str) else "ascend"
    (dimension,) = [option for option in options if not isinstance(option, str)] or [None]
    keys, axis = _keys(x), axis_of(shape_of(x), dimension)
    order = np.argsort(np.abs(keys) if keys.dtype.kind == "c" else keys, axis, kind="stable")
    if {"ascend": False, "descend": True}[direction]:
        order = np.flip(keys.shape[axis] - 1 - np.argsort(np.flip(keys, axis), axis, kind="stable"), axis)
    return np.take_along_axis(array(x), order, axis), order + 1


def _members(x: Value, other: Value = None) -> list[Any]:
    """Beside a cell, a text is one string and not its characters."""
    return values.texts(x) if isinstance(other, Cell) else values.contents(_keys(x))


@builtin()
def ismember(x: Value, among: Value) -> Value:
    first = {key: i for i, key in reversed(list(enumerate(_members(among, x), 1)))}
    found = np.array([first.get(key, 0) for key in _members(x, among)])
    found = found.reshape(shape_of(x) if isinstance(x, Cell) or not isinstance(among, Cell) else (-1, 1), order="F")
    return found > 0, found


def _set_operation(combine: Callable[..., set[Any]], first: Value, *others: Value) -> Value:
    cell = next((x for x in (first, *others) if isinstance(x, Cell)), None)
    members = sorted(combine(*(set(_members(x, cell)) for x in (first, *others))))
    if any(key != key or isinstance(key, complex) for key in members) or values.is_text(first) > (cell is not None):
        raise ValueError
    return _like(first, np.array(members) if cell is None else values.boxed(members))


builtins(
    {
        "unique": lambda x: _set_operation(set, x),
        **{
            name: functools.partial(_set_operation, combine)
            for name, combine in (
                ("union", lambda a, b: a | b),
                ("intersect", lambda a, b: a & b),
                ("setdiff", lambda a, b: a - b),
            )
        },
    }
)
