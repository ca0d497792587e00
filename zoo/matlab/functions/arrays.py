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


def _integers(value: Value) -> list[int]:
    entries = numbers(value)
    spend(entries.size)
    return [integer(entry) for entry in values.contents(entries)]


def _matrix(value: Value) -> np.ndarray:
    """Logical values stay so."""
    matrix = array(value) if indexing.is_logical(value) else numbers(value)
    if matrix.ndim != 2:
        raise ValueError
    return matrix


def dimensions(arguments: tuple[Value, ...]) -> tuple[int, ...]:
    """The shape that the arguments of `zeros` and its kin ask for."""
    if arguments and isinstance(arguments[-1], str) and arguments[-1] == "double":
        arguments = arguments[:-1]
    if any(map(values.is_text, arguments)):
        raise TypeError
    if not arguments:
        return (1, 1)
    sizes = [max(size, 0) for argument in arguments for size in _integers(argument)]
    if not 0 < len(sizes) <= indexing.MOST_AXES or (len(arguments) > 1 and len(sizes) != len(arguments)):
        raise ValueError
    shape = (sizes[0], sizes[0]) if len(sizes) == 1 else tuple(sizes)
    check_cells(shape)
    return shape


def axis_of(shape: tuple[int, ...], dimension: Value | None) -> int:
    """By default a function works along the first axis that is not of length one."""
    if dimension is None:
        return next((axis for axis, size in enumerate(shape) if size != 1), 0)
    axis = integer(dimension) - 1
    if not 0 <= axis < indexing.MOST_AXES:
        raise ValueError
    return axis


def _filled(value: float | bool) -> Callable[..., Value]:
    return lambda *sizes: np.full(dimensions(sizes), value)


_FILLS = {"zeros": 0.0, "ones": 1.0, "NaN nan NA": math.nan, "Inf inf": math.inf, "true": True, "false": False}
builtins({names: _filled(value) for names, value in _FILLS.items()})
_ONE_LINERS: dict[str, Any] = {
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
    "permute": lambda x, order: _permuted(array(x), [i - 1 for i in _integers(order)]),
    "ipermute": lambda x, order: _permuted(array(x), np.argsort(_integers(order)).tolist()),
    "ctranspose": lambda x: operators.transposed(x, conjugate=True),
    "tril": lambda x, k=0.0: np.tril(_matrix(x), integer(k)),
    "triu": lambda x, k=0.0: np.triu(_matrix(x), integer(k)),
    "nnz": lambda x: np.count_nonzero(values.plain(x)),
}
builtins(_ONE_LINERS)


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
    if dimension is None:
        return indexing.shape_with_axes(shape, call.outputs) if call.outputs > 1 else np.array(shape)
    axes = [axis_of(shape, float(number)) for number in _integers(dimension)]
    lengths = [shape[axis] if axis < len(shape) else 1 for axis in axes]
    return tuple(lengths) if call.outputs > 1 else np.array(lengths)


@builtin()
def rot90(x: Value, turns: Value = 1.0) -> Value:
    return np.rot90(array(x), integer(turns))


@builtin()
def nonzeros(x: Value) -> Value:
    flat = values.plain(x).ravel("F")
    return flat[flat != 0][:, None]


@builtin()
def squeeze(x: Value) -> Value:
    shape = shape_of(x)
    if len(shape) == 2:
        return x
    kept = [size for size in shape if size != 1]
    return array(x).reshape(kept + [1] * (2 - len(kept)))


@builtin()
def reshape(x: Value, *sizes: Value) -> Value:
    if len(sizes) > 1:
        shape = [-1 if values.is_empty(size) else integer(size) for size in sizes]
    else:
        (size_vector,) = sizes
        shape = _integers(size_vector)
    negative = [size for size in shape if size < 0]
    left_open = [size for size in sizes if values.is_empty(size)]
    if len(shape) < 2 or len(negative) != len(left_open):
        raise Failure("`reshape` needs two sizes or more, and none below zero. Write [] for one that is left open.")
    try:
        return array(x).reshape(shape, order="F")
    except ValueError:
        raise Failure(f"{array(x).size} elements cannot take this shape. Check the sizes in `reshape`.") from None


@builtin()
def repmat(x: Value, *sizes: Value) -> Value:
    times = dimensions(sizes)
    tile = array(x)
    axes = max(len(times), tile.ndim)
    times = indexing.shape_with_axes(times, axes)
    shape = indexing.shape_with_axes(tile.shape, axes)
    check_cells((*times, *shape))
    return np.tile(tile.reshape(shape), times)


@builtin()
def linspace(first: Value, last: Value, count: Value = 100.0) -> Value:
    count = max(float(np.floor(values.number(count))), 0.0)
    check_cells([count])
    weights = 1.0 if count == 1 else values.tidy(np.linspace(0, 1, integer(count)))
    from_first = operators.binary("*", first, 1 - weights)
    from_last = operators.binary("*", last, weights)
    return operators.binary("+", from_first, from_last)


@builtin()
def logspace(first: Value, last: Value, count: Value = 50.0) -> Value:
    if values.number(last) == math.pi:  # MATLAB then ends at pi itself
        last = math.log10(math.pi)
    return operators.binary(".^", 10.0, linspace(first, last, count))


@builtin()
def diag(x: Value, offset: Value = 0.0) -> Value:
    matrix = _matrix(x)
    if matrix.shape == (0, 0):
        return matrix
    if not is_vector(matrix.shape):
        return np.diag(matrix, integer(offset))[:, None]
    size = matrix.size + abs(integer(offset))
    check_cells((size, size))
    return np.diag(matrix.ravel(), integer(offset))


@builtin()
def find(call: Call, x: Value, count: Value = None, end: Value = "first") -> Value:
    is_nonzero = values.plain(operators.binary("~=", x, 0.0))
    positions: np.ndarray = np.flatnonzero(is_nonzero.ravel("F"))
    if count is not None:
        most = integer(count)
        if most < 1:
            raise ValueError
        positions = {"first": positions[:most], "last": positions[-most:]}[end]

    shape = shape_of(x)
    if shape == (0, 0) or (is_nonzero.size == 1 and not positions.size):
        positions = positions.reshape(0, 0)
    elif len(shape) == 2 and shape[0] == 1:
        positions = positions.reshape(1, -1)
    else:
        positions = positions.reshape(-1, 1)
    if call.outputs < 2:
        return positions + 1
    columns, rows = np.divmod(positions, max(len(is_nonzero), 1))
    return rows + 1, columns + 1, array(x).ravel("F")[positions]


@builtin()
def circshift(x: Value, by: Value, dimension: Value = None) -> Value:
    shifts = _integers(by)
    if len(shifts) == 1:
        return np.roll(array(x), shifts[0], axis_of(shape_of(x), dimension))
    return np.roll(array(x), shifts, tuple(range(len(shifts))))


@builtin()
def blkdiag(*blocks: Value) -> Value:
    shapes = [shape_of(block) for block in blocks]
    rows = sum(shape[0] for shape in shapes)
    columns = sum(shape[1] for shape in shapes)
    check_cells((rows, columns))
    spend(10 * len(blocks))
    result = np.full((rows, columns), 0.0, np.result_type(*{numbers(block).dtype for block in blocks}))
    top = 0
    left = 0
    for block, (height, width) in zip(blocks, shapes, strict=True):
        result[top : top + height, left : left + width] = numbers(block)
        top += height
        left += width
    return result


@builtin()
def toeplitz(first: Value, second: Value = None) -> Value:
    row = numbers(first if second is None else second).ravel("F")
    column = numbers(first).ravel("F")
    if second is None and row.dtype.kind == "c":
        column = np.r_[row[0], row[1:].conj()]
    check_cells((column.size, row.size))
    # From the top right corner to the bottom left.
    diagonals = np.r_[row[:0:-1], column]
    offsets = np.subtract.outer(np.arange(column.size), np.arange(row.size))
    return diagonals[offsets + row.size - 1]


@builtin()
def ndgrid(call: Call, *vectors: Value) -> Value:
    if len(vectors) == 1:
        vectors *= max(call.outputs, 1)
    axes = [numbers(vector).ravel("F") for vector in vectors]
    check_cells([len(axes), *map(len, axes)])
    return tuple(grid[:, None] if grid.ndim == 1 else grid for grid in np.meshgrid(*axes, indexing="ij"))


@builtin()
def meshgrid(call: Call, x: Value, y: Value = None) -> Value:
    y_grid, x_grid = ndgrid(call, x if y is None else y, x)
    return x_grid, y_grid


def _from_zero(index: Value, shape: tuple[int, ...]) -> np.ndarray:
    return np.reshape(_integers(index), shape, order="F").astype(int) - 1


@builtin()
def sub2ind(sizes: Value, *indices: Value) -> Value:
    positions = [_from_zero(index, shape_of(indices[0])) for index in indices]
    shape = indexing.shape_with_axes(_integers(sizes), len(indices))
    return np.ravel_multi_index(positions, shape, order="F") + 1


@builtin()
def ind2sub(call: Call, sizes: Value, index: Value) -> Value:
    positions = _from_zero(index, shape_of(index))
    shape = indexing.shape_with_axes(_integers(sizes), call.outputs or 1)
    return tuple(along_axis + 1 for along_axis in np.unravel_index(positions, shape, "F"))
