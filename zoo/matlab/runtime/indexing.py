"""Reading and replacing parts of an array, and joining arrays. MATLAB counts from one, and down the columns."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from zoo.common import ModelError
from zoo.matlab.runtime import values
from zoo.matlab.runtime.errors import Failure
from zoo.matlab.runtime.limits import check_cells, spend
from zoo.matlab.runtime.terms import Term
from zoo.matlab.runtime.values import Cell, Names, Structs, Value, array, boxed, is_vector, tidy

ALL = ":"
MOST_AXES = 32


def is_all(index: Value) -> bool:
    return isinstance(index, str) and index == ALL


def shape_with_axes(shape: Sequence[int], count: int) -> tuple[int, ...]:
    """The shape under that many subscripts: the last takes in all the remaining axes."""
    leading = shape[: count - 1]
    padding = (1,) * (count - 1 - len(shape))
    return (*leading, *padding, math.prod(shape[count - 1 :]))


def is_logical(value: Value) -> bool:
    if not values.is_numeric(value):
        return False
    entries = array(value)
    if entries.dtype != object:
        return entries.dtype == bool
    spend(entries.size / 8)
    return all(isinstance(entry, bool) or (isinstance(entry, Term) and entry.is_logical) for entry in entries.flat)


def without_nan[T](value: T) -> T:
    """The value itself, checked to be fit for a test."""
    if np.any(value != value):
        raise Failure("NaN is neither true nor false. Test for it with `isnan`.")
    return value


def characters(value: Value) -> np.ndarray:
    """The characters that have these codes."""
    codes = values.plain(value)
    if codes.dtype.kind == "c" or not ((codes >= 0) & (codes < 0xD800)).all():
        raise Failure("A number is used as a character, but is the code of none. Convert it with num2str.")
    return np.ascontiguousarray(codes, np.uint32).view("<U1")


def _positions(index: Value, size: int) -> np.ndarray:
    """Those that an index chooses along an axis of this size, from zero. They may lie beyond its end."""
    if is_all(index):
        spend(size / 200)
        return np.arange(size)[:, None]
    numbers = values.plain(index)
    spend(12 + numbers.size / 100)
    if is_logical(index):
        chosen = np.flatnonzero(numbers.ravel("F"))
        if numbers.shape in ((0, 0), (1, 1)):
            return chosen.reshape(chosen.size, chosen.size)
        is_row = numbers.ndim == 2 and len(numbers) == 1
        return chosen[None] if is_row else chosen[:, None]
    if numbers.dtype.kind == "c" or not ((numbers >= 1) & (numbers < 2**53) & (numbers == np.floor(numbers))).all():
        raise Failure("An index is not a whole number of at least 1. Check it.")
    return numbers.astype(np.int64) - 1


def _positions_within(index: Value, size: int) -> np.ndarray:
    positions = _positions(index, size)
    if positions.size and positions.max() >= size:
        raise Failure(f"The index {positions.max() + 1} is out of range. Keep it within 1 to {size}.")
    return positions


def _mesh(positions_by_axis: Sequence[np.ndarray]) -> tuple[np.ndarray, ...]:
    check_cells(positions.size for positions in positions_by_axis)
    spend(10 * len(positions_by_axis))
    return np.ix_(*(positions.ravel("F") for positions in positions_by_axis))


def _check_count(indices: Sequence[Value]) -> None:
    if not 0 < len(indices) <= MOST_AXES:
        raise ModelError(f"There are {len(indices)} indices here. Give from 1 to {MOST_AXES}.")


def _without_ones(sizes: Sequence[int]) -> list[int]:
    return [size for size in sizes if size != 1]


def part(value: Value, indices: Sequence[Value]) -> Value:
    """value(indices)"""
    if not indices:
        return value
    source = array(value)
    if len(indices) == 1:
        return _part_by_linear_index(source, indices[0])
    _check_count(indices)
    sizes = shape_with_axes(source.shape, len(indices))
    positions = list(map(_positions_within, indices, sizes))
    result = source.reshape(sizes, order="F")[_mesh(positions)]
    if isinstance(source, Names) and result.size == 1 and is_all(indices[1]):
        return result.item()
    return tidy(result)


def _part_by_linear_index(source: np.ndarray, index: Value) -> Value:
    if type(index) is float and 1 <= index <= source.size and index.is_integer() and type(source) is np.ndarray:
        spend(4)
        return tidy(source.T.flat[int(index) - 1])
    positions = _positions_within(index, source.size)
    # A vector taken from a vector lies as its source does. Otherwise the result has the shape of the index.
    if len(_without_ones(source.shape)) == 1 and is_vector(positions.shape) and not is_all(index):
        positions = positions.reshape([1 if size == 1 else positions.size for size in source.shape])
    if not source.flags.f_contiguous:
        spend(source.size / 200)
    return tidy(source.ravel("F")[positions])


def cells(value: Value, indices: Sequence[Value]) -> list[Value]:
    """value{indices}"""
    if not isinstance(value, Cell):
        raise Failure("Curly brackets are used on something that is not a cell. Write ( ) instead.")
    return values.contents(part(value.view(Cell), indices))


def indices_of_elements(value: Value, indices: Sequence[Value]) -> list[Sequence[Value]]:
    """The indices of each element that these choose, column by column."""
    _check_count(indices)
    if all(type(index) is float for index in indices):
        return [indices]
    sizes = shape_with_axes(values.shape_of(value), len(indices))
    by_axis = [_positions(index, size).ravel("F") + 1.0 for index, size in zip(indices, sizes, strict=True)]
    spend(5 * math.prod(map(len, by_axis)))
    # `product` changes its last factor fastest, and MATLAB its first index.
    backwards = itertools.product(*(numbers.tolist() for numbers in reversed(by_axis)))
    return [element[::-1] for element in backwards]


def _of_one_class(arrays: Sequence[np.ndarray]) -> list[np.ndarray]:
    """The arrays, converted to the class that MATLAB gives a mix of them."""
    if any(isinstance(each, Cell) for each in arrays):
        return [each if isinstance(each, Cell) else boxed([tidy(each)]) for each in arrays]
    if any(isinstance(each, Structs) for each in arrays):
        if not all(isinstance(each, Structs) for each in arrays):
            raise Failure("Structs are mixed with other values. Put them in a cell.")
        return list(arrays)
    if any(each.dtype.kind == "U" for each in arrays):
        return [each if each.dtype.kind == "U" else characters(each) for each in arrays]
    common = np.result_type(*{each.dtype for each in arrays})
    return [each.astype(common, copy=False) for each in arrays]


def check_fields(parts: Sequence[Value]) -> None:
    """That the structs among these may stand in one array."""
    field_sets = set()
    for each in parts:
        if isinstance(each, dict):
            field_sets.add(frozenset(each))
        elif isinstance(each, Structs) and (each.size or each.declared):
            field_sets.add(frozenset(each.fields))
    if len(field_sets) > 1:
        raise Failure("Structs with different fields are put in one array. Give them the same fields, or use a cell.")


def _with_same_fields(structs: np.ndarray, first_fields: Sequence[str]) -> np.ndarray:
    """A field that one element has is empty in the others."""
    items = values.contents(structs)
    spend(len(items) * (1 + len(first_fields) / 4))
    blank = dict.fromkeys(itertools.chain(first_fields, *items), values.EMPTY)
    names = list(blank)
    for i, item in enumerate(items):
        if list(item) != names:
            spend(len(names))
            items[i] = type(item)(blank | item)
    return boxed(items, structs.shape, Structs)


def joined(parts: Sequence[Value], axis: int) -> Value:
    """Side by side along axis 1, and one below another along axis 0."""
    if axis == 1 and parts and all(type(each) is str for each in parts):
        check_cells([sum(map(len, parts))])
        return tidy("".join(parts))
    if axis == 1 and parts and all(type(each) is float for each in parts):
        return tidy(np.array([parts]))
    if len(parts) == 1:
        return parts[0]

    spend(4 * len(parts))
    if any(isinstance(each, Cell) for each in parts):
        parts = [each if isinstance(each, Cell) or values.is_empty(each) else boxed([each]) for each in parts]
    else:
        check_fields(parts)
    check_cells([sum(math.prod(values.shape_of(each)) for each in parts)])
    arrays = [array(each) for each in parts]

    # Empty arrays are left out, unless there are no others and their sizes agree.
    kept = [each for each in arrays if each.size]
    if not kept:
        kept = [each for each in arrays if each.shape != (0, 0)]
        if not kept or not _fit_together(kept, axis):
            return tidy(max(arrays, key=_precedence_of_empty, default=values.EMPTY))
    # An empty array still has a say in the class.
    if not any(map(values.is_container, kept)):
        empty_kinds = {each.dtype.kind for each in arrays if not each.size}
        if "U" in empty_kinds:
            kept = [each if values.is_text(each) else characters(each) for each in kept]
        elif "f" in empty_kinds:
            kept = [each.astype(float) if each.dtype == bool else each for each in kept]
    return _concatenated(_of_one_class(kept), axis)


def _fit_together(arrays: Sequence[np.ndarray], axis: int) -> bool:
    return len({each.shape[:axis] + each.shape[axis + 1 :] for each in arrays}) <= 1


def _precedence_of_empty(empty: np.ndarray) -> tuple[bool, bool, int]:
    return isinstance(empty, Cell), empty.dtype.kind == "U", sum(empty.shape)


def _concatenated(arrays: Sequence[np.ndarray], axis: int) -> Value:
    axes = max(axis + 1, *(each.ndim for each in arrays))
    arrays = [each.reshape(shape_with_axes(each.shape, axes)) for each in arrays]
    if not _fit_together(arrays, axis):
        sizes = " and ".join(dict.fromkeys(values.size_text(each.shape) for each in arrays))
        raise Failure(f"Arrays of the sizes {sizes[:100]} cannot be joined. Check the length of each row.")
    result = np.concatenate(arrays, axis)
    if isinstance(arrays[0], Cell):
        return tidy(result.view(Cell))
    if isinstance(arrays[0], Structs):
        return tidy(_with_same_fields(result, ()))
    return tidy(result)


def _grown(old: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    """A copy in this shape, with blank elements where it is larger."""
    check_cells(shape)
    if values.is_container(old):
        blank: Value = values.EMPTY if isinstance(old, Cell) else {}
        grown = np.empty(shape, object, order="F").view(Cell if isinstance(old, Cell) else Structs)
        grown[...] = boxed([blank], [1] * len(shape))
    else:
        grown = np.full(shape, "" if old.dtype.kind == "U" else 0.0, old.dtype, order="F")
    if old.size:
        old_shape = shape_with_axes(old.shape, len(shape))
        grown[tuple(map(slice, old_shape))] = old.reshape(old_shape)
    return grown


def replaced(value: Value, indices: Sequence[Value], new: Value) -> Value:
    """The value after value(indices) = new. It grows as needed, and None stands for a variable that is new."""
    old = array(values.EMPTY if value is None else value)
    assigned = array(new)
    _check_count(indices)
    spend(30)
    if isinstance(old, Cell) and not isinstance(assigned, Cell):
        assigned = boxed([new])
    elif not old.size and (value is None or values.is_container(assigned)):
        old = np.empty(old.shape, assigned.dtype).view(type(assigned))
    elif values.is_container(assigned) and not values.is_container(old):
        raise Failure("A cell or a struct is put into an array of numbers or characters. Use a cell for both.")
    else:
        if values.is_text(assigned) and values.is_numeric(old):
            assigned = values.numbers(assigned)
        elif old.dtype == bool and assigned.dtype == float:  # the array keeps its class
            assigned = without_nan(assigned) != 0
        old, assigned = _of_one_class([old, assigned])

    if len(indices) == 1:
        result = _replaced_by_linear_index(old, indices[0], assigned)
    else:
        result = _replaced_block(old, indices, assigned)
    if isinstance(result, Structs):
        result = _with_same_fields(result, value.fields if isinstance(value, Structs) else ())
    return tidy(result)


def _replaced_by_linear_index(old: np.ndarray, index: Value, assigned: np.ndarray) -> np.ndarray:
    positions = _positions(index, old.size).ravel("F")
    if assigned.size not in (1, positions.size):
        raise Failure(f"{assigned.size} values are assigned to {positions.size} places. Make the two sides agree.")
    shape = old.shape
    needed = int(positions.max(initial=-1)) + 1
    if needed > old.size:
        if old.size and not is_vector(shape):
            raise Failure(f"The index {needed} is out of range, and a matrix cannot grow by it. Give a row and column.")
        is_column = shape[1] == 1 and shape[0] > 1
        shape = (needed, 1) if is_column else (1, needed)
    flat = _grown(old, shape).ravel("F")
    flat[positions] = assigned.ravel("F")
    return flat.reshape(shape, order="F")


def _sizes_of_colons(indices: Sequence[Value], assigned_shape: Sequence[int]) -> list[int]:
    """In an array that has no size yet, each colon takes its length from the right side. Other indices get 0."""
    spanning_axes = [
        axis for axis, index in enumerate(indices) if is_all(index) or math.prod(values.shape_of(index)) != 1
    ]
    has_axis_for_each = len(spanning_axes) >= len(assigned_shape)
    lengths = iter(assigned_shape if has_axis_for_each else _without_ones(assigned_shape))
    sizes = [0] * len(indices)
    for axis in spanning_axes:
        length = next(lengths, 1)
        if is_all(indices[axis]):
            sizes[axis] = length
    return sizes


def _replaced_block(old: np.ndarray, indices: Sequence[Value], assigned: np.ndarray) -> np.ndarray:
    old_shape = shape_with_axes(old.shape, len(indices))
    sizes = list(old_shape) if any(old.shape) else _sizes_of_colons(indices, assigned.shape)
    positions = list(map(_positions, indices, sizes))
    counts = [chosen.size for chosen in positions]
    if assigned.size != 1 and _without_ones(assigned.shape) != _without_ones(counts):
        raise Failure(
            f"An array of size {values.size_text(assigned.shape)} is assigned to a part of size "
            f"{values.size_text(counts)}. Make the two sides agree."
        )
    shape = [max(size, int(chosen.max(initial=-1)) + 1) for size, chosen in zip(sizes, positions, strict=True)]
    if len(indices) < old.ndim and shape != sizes:
        raise Failure("An array cannot grow by fewer indices than it has axes. Give an index for each.")
    result = _grown(old.reshape(old_shape, order="F"), shape)
    result[_mesh(positions)] = assigned.reshape([1] * len(counts) if assigned.size == 1 else counts, order="F")
    if old.size and result.size == old.size:
        return result.reshape(old.shape, order="F")
    return result


def without(value: Value, indices: Sequence[Value]) -> Value:
    """The value after value(indices) = []."""
    source = array(value)
    _check_count(indices)
    spend(40 + source.size / 50)
    if len(indices) == 1:
        if is_all(indices[0]):
            return tidy(source.reshape(1, -1)[:0, :0])
        deleted = _positions_within(indices[0], source.size).ravel()
        if not deleted.size:
            return value
        remaining = np.delete(source.ravel("F"), deleted)
        is_column = source.shape[1:] == (1,) and source.size > 1
        return tidy(remaining[:, None] if is_column else remaining[None])

    sizes = shape_with_axes(source.shape, len(indices))
    kept_by_axis = [
        np.delete(np.arange(size), _positions_within(index, size).ravel())
        for index, size in zip(indices, sizes, strict=True)
    ]
    partly_kept_axes = [axis for axis, kept in enumerate(kept_by_axis) if kept.size]
    if len(partly_kept_axes) > 1:
        deletes_nothing = any(kept.size == size for kept, size in zip(kept_by_axis, sizes, strict=True))
        if deletes_nothing:
            return value
        raise Failure("Only whole rows or columns can be deleted. Write `:` for the other index.")
    if partly_kept_axes:
        axis = partly_kept_axes[0]
    else:
        axis = next((axis for axis, index in enumerate(indices) if not is_all(index)), 0)
    return tidy(source.reshape(sizes, order="F").take(kept_by_axis[axis], axis))
