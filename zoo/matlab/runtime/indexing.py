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


def seen_as(shape: Sequence[int], count: int) -> tuple[int, ...]:
    """The shape under that many subscripts: the last takes in all the remaining axes."""
    return (*shape[: count - 1], *(1,) * (count - 1 - len(shape)), math.prod(shape[count - 1 :]))


def is_logical(value: Value) -> bool:
    if not values.is_numeric(value):
        return False
    if (given := array(value)).dtype != object:
        return given.dtype == bool
    spend(given.size / 8)
    return all(isinstance(x, bool) or (isinstance(x, Term) and x.is_logical) for x in given.flat)


def _positions(index: Value, size: int) -> np.ndarray:
    if is_all(index):
        spend(size / 200)
        return np.arange(size)[:, None]
    spend(12 + (given := values.plain(index)).size / 100)
    if is_logical(index):
        found = np.flatnonzero(given.ravel("F"))
        if given.shape in ((0, 0), (1, 1)):
            return found.reshape(found.size, found.size)
        return found[None] if given.ndim == 2 and len(given) == 1 else found[:, None]
    if given.dtype.kind == "c" or not ((given >= 1) & (given < 2**53) & (given == np.floor(given))).all():
        raise Failure("An index is not a whole number of at least 1. Check it.")
    return given.astype(np.int64) - 1


def _within(index: Value, size: int) -> np.ndarray:
    if (positions := _positions(index, size)).size and positions.max() >= size:
        raise Failure(f"The index {positions.max() + 1} is out of range. Keep it within 1 to {size}.")
    return positions


def _mesh(positions: Sequence[np.ndarray]) -> tuple[np.ndarray, ...]:
    check_cells(x.size for x in positions)
    spend(10 * len(positions))
    return np.ix_(*(x.ravel("F") for x in positions))


def _check_count(indices: Sequence[Value]) -> None:
    if not 0 < len(indices) <= MOST_AXES:
        raise ModelError(f"There are {len(indices)} indices here. Give from 1 to {MOST_AXES}.")


def part(value: Value, indices: Sequence[Value]) -> Value:
    """value(indices)"""
    if not indices:
        return value
    whole = array(value)
    if len(indices) > 1:
        _check_count(indices)
        sizes = seen_as(whole.shape, len(indices))
        result = whole.reshape(sizes, order="F")[_mesh(list(map(_within, indices, sizes)))]
        if isinstance(whole, Names) and result.size == 1 and is_all(indices[1]):
            return result.item()
        return tidy(result)
    (index,) = indices
    if type(index) is float and 1 <= index <= whole.size and index.is_integer() and type(whole) is np.ndarray:
        spend(4)
        return tidy(whole.T.flat[int(index) - 1])
    positions = _within(index, whole.size)
    if sum(n != 1 for n in whole.shape) == 1 and is_vector(positions.shape) and not is_all(index):
        positions = positions.reshape([1 if n == 1 else positions.size for n in whole.shape])
    spend(0 if whole.flags.f_contiguous else whole.size / 200)
    return tidy(whole.ravel("F")[positions])


def cells(value: Value, indices: Sequence[Value]) -> list[Value]:
    """value{indices}"""
    if not isinstance(value, Cell):
        raise Failure("Curly brackets are used on something that is not a cell. Write ( ) instead.")
    return values.contents(part(value.view(Cell), indices))


def each(value: Value, indices: Sequence[Value]) -> list[Sequence[Value]]:
    """The indices of each element that these choose, column by column."""
    _check_count(indices)
    if all(type(x) is float for x in indices):
        return [indices]
    sizes = seen_as(values.shape_of(value), len(indices))
    positions = [_positions(x, n).ravel("F") + 1.0 for x, n in zip(indices, sizes, strict=True)]
    spend(5 * math.prod(x.size for x in positions))
    return [x[::-1] for x in itertools.product(*(x.tolist() for x in reversed(positions)))]


def _alike(arrays: Sequence[np.ndarray]) -> tuple[list[np.ndarray], type[np.ndarray]]:
    """The arrays with one kind of element, and the class of an array of those."""
    if any(isinstance(x, Cell) for x in arrays):
        return [x if isinstance(x, Cell) else boxed([tidy(x)]) for x in arrays], Cell
    if any(isinstance(x, Structs) for x in arrays):
        if not all(isinstance(x, Structs) for x in arrays):
            raise Failure("Structs are mixed with other values. Put them in a cell.")
        return list(arrays), Structs
    if any(x.dtype.kind == "U" for x in arrays):
        return [x if x.dtype.kind == "U" else characters(x) for x in arrays], np.ndarray
    common = np.result_type(*{x.dtype for x in arrays})
    return [x.astype(common, copy=False) for x in arrays], np.ndarray


def check_fields(parts: Sequence[Value]) -> None:
    structs = (x for x in parts if isinstance(x, dict) or (isinstance(x, Structs) and (x.size or x.declared)))
    if len({frozenset(x.fields if isinstance(x, Structs) else x) for x in structs}) > 1:
        raise Failure("Structs with different fields are put in one array. Give them the same fields, or use a cell.")


def _with_same_fields(structs: np.ndarray, first: Sequence[str]) -> np.ndarray:
    """A field that one element has is empty in the others."""
    items = values.contents(structs)
    spend(len(items) * (1 + len(first) / 4))
    names = list(dict.fromkeys([*first, *(name for item in items for name in item)]))
    spend(sum(list(x) != names for x in items) * len(names))
    filled = (x if list(x) == names else type(x)(dict.fromkeys(names, values.EMPTY) | x) for x in items)
    return boxed(filled, structs.shape, Structs)


def characters(codes: Value) -> np.ndarray:
    given = values.plain(codes)
    if given.dtype.kind == "c" or not ((given >= 0) & (given < 0xD800)).all():
        raise Failure("A number is used as a character, but is the code of none. Convert it with num2str.")
    return np.ascontiguousarray(given, np.uint32).view("<U1")


def joined(parts: Sequence[Value], axis: int) -> Value:
    """Side by side along axis 1, and one below another along axis 0."""
    if axis == 1 and parts and all(type(x) is str for x in parts):
        check_cells([sum(map(len, parts))])
        return tidy("".join(parts))
    if axis == 1 and parts and all(type(x) is float for x in parts):
        return tidy(np.array([parts]))
    if len(parts) == 1:
        return parts[0]
    spend(4 * len(parts))
    check_fields(parts if not any(isinstance(x, Cell) for x in parts) else ())
    if any(isinstance(x, Cell) for x in parts):
        parts = [x if isinstance(x, Cell) or values.is_empty(x) else boxed([x]) for x in parts]
    check_cells([sum(math.prod(values.shape_of(x)) for x in parts)])
    given = list(map(array, parts))
    # Empty arrays are left out, unless there are no others and their sizes agree.
    filled = [x for x in given if x.size] or [x for x in given if x.shape != (0, 0)]
    if not filled or (not filled[0].size and len({x.shape[:axis] + x.shape[axis + 1 :] for x in filled}) > 1):
        kept = max(given, key=lambda x: (isinstance(x, Cell), x.dtype.kind == "U", sum(x.shape)), default=values.EMPTY)
        return tidy(kept)
    if not any(map(values.is_container, filled)):  # an empty array still has a say in the class
        kinds = {x.dtype.kind for x in given if not x.size}
        if "U" in kinds:
            filled = [x if values.is_text(x) else characters(x) for x in filled]
        elif "f" in kinds:
            filled = [x.astype(float) if x.dtype == bool else x for x in filled]
    filled, kind = _alike(filled)
    axes = max(axis + 1, *(x.ndim for x in filled))
    filled = [x.reshape(seen_as(x.shape, axes)) for x in filled]
    if len({x.shape[:axis] + x.shape[axis + 1 :] for x in filled}) > 1:
        sizes = " and ".join(dict.fromkeys("×".join(map(str, x.shape)) for x in filled))
        raise Failure(f"Arrays of the sizes {sizes[:100]} cannot be joined. Check the length of each row.")
    result = np.concatenate(filled, axis).view(kind)
    return tidy(_with_same_fields(result, ()) if kind is Structs else result)


def _grown(whole: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    check_cells(shape)
    if not values.is_container(whole):
        out = np.full(shape, "" if whole.dtype.kind == "U" else 0.0, whole.dtype, order="F")
    else:
        blank: Value = values.EMPTY if isinstance(whole, Cell) else {}
        out = np.empty(shape, object, order="F").view(Cell if isinstance(whole, Cell) else Structs)
        out[...] = boxed([blank], [1] * len(shape))
    if whole.size:
        out[tuple(map(slice, seen_as(whole.shape, len(shape))))] = whole.reshape(seen_as(whole.shape, len(shape)))
    return out


def replaced(value: Value, indices: Sequence[Value], new: Value) -> Value:
    """The value after value(indices) = new. It grows as needed, and None stands for a variable that is new."""
    old, given = array(values.EMPTY if value is None else value), array(new)
    _check_count(indices)
    spend(30)
    if isinstance(old, Cell) and not isinstance(given, Cell):
        given = boxed([new])
    elif not old.size and (value is None or values.is_container(given)):
        old = np.empty(old.shape, given.dtype).view(type(given))
    elif values.is_container(given) and not values.is_container(old):
        raise Failure("A cell or a struct is put into an array of numbers or characters. Use a cell for both.")
    else:
        if values.is_text(given) and values.is_numeric(old):
            given = values.numbers(given)
        elif old.dtype == bool and given.dtype == float:  # the array keeps its class
            given = without_nan(given) != 0
        (old, given), _ = _alike([old, given])
    new = _replaced_in_order(old, indices[0], given) if len(indices) == 1 else _replaced_block(old, indices, given)
    if isinstance(new, Structs):
        new = _with_same_fields(new, value.fields if isinstance(value, Structs) else ())
    return tidy(new)


def without_nan[T](x: T) -> T:
    if np.any(x != x):
        raise Failure("NaN is neither true nor false. Test for it with `isnan`.")
    return x


def _replaced_in_order(old: np.ndarray, index: Value, given: np.ndarray) -> np.ndarray:
    positions, shape = _positions(index, old.size).ravel("F"), old.shape
    if given.size not in (1, positions.size):
        raise Failure(f"{given.size} values are assigned to {positions.size} places. Make the two sides agree.")
    if (needed := int(positions.max(initial=-1)) + 1) > old.size:
        if old.size and not is_vector(shape):
            raise Failure(f"The index {needed} is out of range, and a matrix cannot grow by it. Give a row and column.")
        shape = (needed, 1) if shape[1] == 1 and shape[0] > 1 else (1, needed)
    flat = _grown(old, shape).ravel("F")
    flat[positions] = given.ravel("F")
    return flat.reshape(shape, order="F")


def _replaced_block(old: np.ndarray, indices: Sequence[Value], given: np.ndarray) -> np.ndarray:
    sizes, lengths = list(seen_as(old.shape, len(indices))), [n for n in given.shape if n != 1]
    if not any(old.shape):  # each colon takes its length from the right side
        spans = [is_all(x) or math.prod(values.shape_of(x)) != 1 for x in indices]
        spare = iter(given.shape if sum(spans) >= given.ndim else lengths)
        spanned = [next(spare, 1) if x else 0 for x in spans]
        sizes = [size if is_all(x) else 0 for size, x in zip(spanned, indices, strict=True)]
    positions = list(map(_positions, indices, sizes))
    counts = [x.size for x in positions]
    if given.size != 1 and lengths != [n for n in counts if n != 1]:
        left, right = ("×".join(map(str, x)) for x in (counts, given.shape))
        raise Failure(f"An array of size {right} is assigned to a part of size {left}. Make the two sides agree.")
    shape = [max(size, int(x.max(initial=-1)) + 1) for size, x in zip(sizes, positions, strict=True)]
    if len(indices) < old.ndim and shape != sizes:
        raise Failure("An array cannot grow by fewer indices than it has axes. Give an index for each.")
    out = _grown(old.reshape(seen_as(old.shape, len(indices)), order="F"), shape)
    out[_mesh(positions)] = given.reshape([1] * len(counts) if given.size == 1 else counts, order="F")
    return out.reshape(old.shape, order="F") if out.size == old.size and old.size else out


def without(value: Value, indices: Sequence[Value]) -> Value:
    """The value after value(indices) = []."""
    whole = array(value)
    _check_count(indices)
    spend(40 + whole.size / 50)
    if len(indices) == 1:
        if is_all(indices[0]):
            return tidy(whole.reshape(1, -1)[:0, :0])
        if not (gone := _within(indices[0], whole.size).ravel()).size:
            return value
        kept = np.delete(whole.ravel("F"), gone)
        return tidy(kept[:, None] if whole.shape[1:] == (1,) and whole.size > 1 else kept[None])
    sizes = seen_as(whole.shape, len(indices))
    kept_by_axis = [np.delete(np.arange(n), _within(x, n).ravel()) for x, n in zip(indices, sizes, strict=True)]
    partial = [axis for axis, kept in enumerate(kept_by_axis) if kept.size]
    if len(partial) > 1:
        if any(kept.size == n for kept, n in zip(kept_by_axis, sizes, strict=True)):
            return value
        raise Failure("Only whole rows or columns can be deleted. Write `:` for the other index.")
    axis = partial[0] if partial else next((i for i, x in enumerate(indices) if not is_all(x)), 0)
    return tidy(whole.reshape(sizes, order="F").take(kept_by_axis[axis], axis))
