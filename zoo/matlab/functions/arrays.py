"""Making arrays, asking their size, and rearranging them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from zoo.matlab.functions.registry import Call, builtin, builtins
from zoo.matlab.runtime import (
    Failure,
    Value,
    array,
    check_cells,
    indexing,
    integer,
    is_vector,
    numbers,
    operators,
    shape_of,
    spend,
    values,
)


def _wholes(x: Value) -> list[int]:
    spend(numbers(x).size)
    return list(map(integer, values.contents(numbers(x))))


def _matrix(x: Value) -> np.ndarray:
    """Logical values stay so."""
    if (given := array(x) if indexing.is_logical(x) else numbers(x)).ndim != 2:
        raise ValueError
    return given


def dimensions(given: tuple[Value, ...]) -> tuple[int, ...]:
    """The arguments of `zeros` and its kin."""
    if given and isinstance(given[-1], str) and given[-1] == "double":
        given = given[:-1]
    if any(map(values.is_text, given)):
        raise TypeError
    sizes = [max(x, 0) for part in given for x in _wholes(part)] if given else [1]
    if not 0 < len(sizes) <= indexing.MOST_AXES or (len(given) > 1 and len(sizes) != len(given)):
        raise ValueError
    check_cells(shape := tuple(sizes * 2 if len(sizes) == 1 else sizes))
    return shape


def axis_of(shape: tuple[int, ...], dimension: Value | None) -> int:
    """By default a function works along the first axis that is not of length one."""
    if dimension is None:
        return next((i for i, size in enumerate(shape) if size != 1), 0)
    if not 1 <= (number := integer(dimension)) <= indexing.MOST_AXES:
        raise ValueError
    return number - 1


def _filled(value: float | bool) -> Callable[..., Value]:
    return lambda *sizes: np.full(dimensions(sizes), value)


def _like(original: Value, row: np.ndarray) -> np.ndarray:
    """A list of results lies as a row only if the argument did."""
    shape = shape_of(original)
    return row.reshape((0, 0) if shape == (0, 0) else (1, -1) if len(shape) == 2 and shape[0] == 1 else (-1, 1))


_FILLS = {"zeros": 0.0, "ones": 1.0, "NaN nan NA": math.nan, "Inf inf": math.inf, "true": True, "false": False}
builtins({names: _filled(value) for names, value in _FILLS.items()})
_SHORT: dict[str, Any] = {
    "numel": lambda x: math.prod(shape_of(x)),
    "length": lambda x: max(shape_of(x)) if all(shape_of(x)) else 0,
    "ndims": lambda x: len(shape_of(x)),
    "rows height": lambda x: shape_of(x)[0],
    "columns cols width": lambda x: shape_of(x)[1],
    "isempty": lambda x: not all(shape_of(x)),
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
    "permute": lambda x, order: _permuted(array(x), [i - 1 for i in _wholes(order)]),
    "ipermute": lambda x, order: _permuted(array(x), np.argsort(_wholes(order)).tolist()),
    "ctranspose": lambda x: operators.transposed(x, conjugate=True),
    "tril": lambda x, k=0.0: np.tril(_matrix(x), integer(k)),
    "triu": lambda x, k=0.0: np.triu(_matrix(x), integer(k)),
    "nnz": lambda x: np.count_nonzero(values.plain(x)),
}
builtins(_SHORT)


def _permuted(x: np.ndarray, order: list[int]) -> np.ndarray:
    if min(order) < 0:
        raise ValueError
    return x.reshape(indexing.shape_with_axes(x.shape, max(len(order), x.ndim))).transpose(order)


@builtin()
def eye(*sizes: Value) -> Value:
    rows, columns = dimensions(sizes)
    return np.eye(rows, columns)


@builtin()
def size(call: Call, x: Value, dimension: Value = None) -> Value:
    shape = shape_of(x)
    if dimension is not None:
        lengths = [(*shape, 1)[min(axis_of(shape, float(x)), len(shape))] for x in _wholes(dimension)]
        return tuple(lengths) if call.outputs > 1 else np.array(lengths)
    return indexing.shape_with_axes(shape, call.outputs) if call.outputs > 1 else np.array(shape)


@builtin()
def rot90(x: Value, turns: Value = 1.0) -> Value:
    return np.rot90(array(x), integer(turns))


@builtin()
def nonzeros(x: Value) -> Value:
    flat = values.plain(x).ravel("F")
    return flat[flat != 0][:, None]


@builtin()
def squeeze(x: Value) -> Value:
    kept = [size for size in shape_of(x) if size != 1]
    return x if len(shape_of(x)) == 2 else array(x).reshape(kept + [1] * (2 - len(kept)))


@builtin()
def reshape(x: Value, *sizes: Value) -> Value:
    shape = [-1 if values.is_empty(size) else integer(size) for size in sizes] if len(sizes) > 1 else _wholes(*sizes)
    if len(shape) < 2 or sum(n < 0 for n in shape) != sum(map(values.is_empty, sizes)):
        raise Failure("`reshape` needs two sizes or more, and none below zero. Write [] for one that is left open.")
    try:
        return array(x).reshape(shape, order="F")
    except ValueError:
        raise Failure(f"{array(x).size} elements cannot take this shape. Check the sizes in `reshape`.") from None


@builtin()
def repmat(x: Value, *sizes: Value) -> Value:
    times = dimensions(sizes)
    times, shape = (indexing.shape_with_axes(s, max(len(times), array(x).ndim)) for s in (times, shape_of(x)))
    check_cells((*times, *shape))
    return np.tile(array(x).reshape(shape), times)


@builtin()
def linspace(first: Value, last: Value, count: Value = 100.0) -> Value:
    check_cells([count := max(float(np.floor(values.number(count))), 0.0)])
    shares = values.tidy(np.linspace(0, 1, integer(count)) if integer(count) != 1 else 1.0)
    ends = (operators.binary("*", end, weights) for end, weights in ((first, 1 - shares), (last, shares)))
    return operators.binary("+", *ends)


@builtin()
def logspace(first: Value, last: Value, count: Value = 50.0) -> Value:
    last = math.log10(math.pi) if values.number(last) == math.pi else last
    return operators.binary(".^", 10.0, linspace(first, last, count))


@builtin()
def diag(x: Value, k: Value = 0.0) -> Value:
    if not is_vector((given := _matrix(x)).shape):
        if given.shape == (0, 0):
            return given
        return np.diag(given, integer(k))[:, None]
    check_cells([given.size + abs(integer(k))] * 2)
    return np.diag(given.ravel(), integer(k))


@builtin()
def find(call: Call, x: Value, count: Value = None, end: Value = "first") -> Value:
    given = values.plain(operators.binary("~=", x, 0.0))
    found: np.ndarray = np.flatnonzero(given.ravel("F"))
    if count is not None:
        if integer(count) < 1:
            raise ValueError
        found = {"first": found[: integer(count)], "last": found[-integer(count) :]}[end]
    found = found.reshape(0, 0) if given.size == 1 and not found.size else _like(x, found)
    if call.outputs < 2:
        return found + 1
    return found % max(len(given), 1) + 1, found // max(len(given), 1) + 1, array(x).ravel("F")[found]


@builtin()
def circshift(x: Value, by: Value, dimension: Value = None) -> Value:
    if len(steps := _wholes(by)) == 1:
        return np.roll(array(x), steps[0], axis_of(shape_of(x), dimension))
    return np.roll(array(x), steps, tuple(range(len(steps))))


@builtin()
def blkdiag(*parts: Value) -> Value:
    shapes = [shape_of(x) for x in parts]
    check_cells(shape := [sum(x[axis] for x in shapes) for axis in (0, 1)])
    spend(10 * len(parts))
    out, row, column = np.zeros(shape, np.result_type(*{numbers(x).dtype for x in parts})), 0, 0
    out[...] = 0.0
    for x, (height, width) in zip(parts, shapes, strict=True):
        out[row : row + height, column : column + width] = numbers(x)
        row, column = row + height, column + width
    return out


@builtin()
def toeplitz(first: Value, second: Value = None) -> Value:
    row = numbers(first if second is None else second).ravel("F")
    column = numbers(first).ravel("F")
    if second is None and row.dtype.kind == "c":
        column = np.r_[row[0], row[1:].conj()]
    check_cells((column.size, row.size))
    return np.r_[row[:0:-1], column][np.subtract.outer(np.arange(column.size), np.arange(row.size)) + row.size - 1]


@builtin()
def ndgrid(call: Call, *given: Value) -> Value:
    axes = [numbers(x).ravel("F") for x in (given * max(call.outputs, 1) if len(given) == 1 else given)]
    check_cells([len(axes), *(x.size for x in axes)])
    return tuple(x[:, None] if x.ndim == 1 else x for x in np.meshgrid(*axes, indexing="ij"))


@builtin()
def meshgrid(call: Call, x: Value, y: Value = None) -> Value:
    return ndgrid(call, x if y is None else y, x)[::-1]


@builtin()
def sub2ind(sizes: Value, *indices: Value) -> Value:
    places = [np.reshape(_wholes(x), shape_of(indices[0]), order="F").astype(int) - 1 for x in indices]
    return np.ravel_multi_index(places, indexing.shape_with_axes(_wholes(sizes), len(indices)), order="F") + 1


@builtin()
def ind2sub(call: Call, sizes: Value, index: Value) -> Value:
    places = np.reshape(_wholes(index), shape_of(index), order="F").astype(int) - 1
    return tuple(
        x + 1 for x in np.unravel_index(places, indexing.shape_with_axes(_wholes(sizes), call.outputs or 1), "F")
    )
