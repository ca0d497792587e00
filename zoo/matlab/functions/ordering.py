"""Sorting, and arrays as sets."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from zoo.matlab.functions.arrays import axis_of
from zoo.matlab.functions.registry import builtin, builtins
from zoo.matlab.runtime import Cell, Value, array, indexing, shape_of, spend, tidy, values


def _ranks(x: Value) -> np.ndarray:
    """Whole numbers in the order of the elements. NaN comes last, and complex numbers go by size and then angle."""
    spend(30 + array(x).size / (1 if isinstance(x, Cell) else 3))
    keys = values.boxed(values.texts(x), x.shape, np.ndarray) if isinstance(x, Cell) else values.plain(x)
    keys = np.abs(keys) + 1j * np.angle(keys) if keys.dtype.kind == "c" else keys
    return np.unique(keys, return_inverse=True)[1].reshape(keys.shape)


@builtin()
def sort(x: Value, *options: Value) -> Value:
    has_direction = bool(options) and isinstance(options[-1], str)
    direction = options[-1] if has_direction else "ascend"
    (dimension,) = options[: len(options) - has_direction] or [None]
    axis = axis_of(shape_of(x), dimension)
    order = np.argsort({"ascend": 1, "descend": -1}[direction] * _ranks(x), axis, kind="stable")
    return np.take_along_axis(array(x), order, axis), order + 1


@builtin()
def sortrows(x: Value, columns: Value = None) -> Value:
    ranks = _ranks(x)
    chosen = np.arange(1, ranks.shape[1] + 1) if columns is None else values.plain(columns).ravel("F")
    keys = array(indexing.part(ranks * 1.0, [indexing.ALL, tidy(np.abs(chosen))])) * np.sign(chosen)
    spend(keys.size / 3)
    order = np.lexsort(keys.T[::-1])
    return array(x)[order], order[:, None] + 1


def _members(x: Value, has_cell: bool) -> list[Any]:
    """Beside a cell, a text is one string and not its characters."""
    spend(2 * math.prod(shape_of(x)))
    if has_cell:
        return values.texts(x) if isinstance(x, Cell | str) or not values.is_empty(x) else []
    return values.contents(values.plain(x))


def _first_places(members: list[Any]) -> dict[Any, int]:
    return {key: i for i, key in reversed(list(enumerate(members, 1)))}


@builtin()
def ismember(x: Value, among: Value) -> Value:
    has_cell = isinstance(x, Cell) or isinstance(among, Cell)
    first = _first_places(_members(among, has_cell))
    found = np.array([first.get(key, 0) for key in _members(x, has_cell)])
    found = found.reshape(shape_of(x) if isinstance(x, Cell) or not has_cell else (-1, 1), order="F")
    return found > 0, found


def _set_operation(keeps: Callable[[bool, bool], bool], count: int, *given: Value) -> tuple[Value, ...]:
    """The members that it `keeps`, by whether each of the sets has them, and where they first stand in each."""
    sets, (order,) = given[:count], given[count:] or ["sorted"]
    has_cell = any(isinstance(x, Cell) for x in sets)
    listed = [_members(x, has_cell) for x in sets]
    places = list(map(_first_places, listed))
    members = [x for x in dict.fromkeys(x for each in listed for x in each) if keeps(x in places[0], x in places[-1])]
    if len(sets) != count or any(isinstance(x, complex) for x in members):
        raise ValueError
    if {"sorted": True, "stable": False}[order]:
        members = sorted(x for x in members if x == x) + [x for x in members if x != x]
    result = values.boxed(members) if has_cell else np.array([members], float)
    if not has_cell and any(map(values.is_text, sets)):
        result = indexing.characters(result)
    elif all(map(indexing.is_logical, sets)):
        result = result.astype(bool)
    # The second set of `setdiff` has no say in the shape.
    shapes = [shape_of(x) for x in (sets if keeps(True, True) else sets[:1]) if shape_of(x) != (0, 0)]
    result = result.reshape(0, 0) if not shapes else result if all(x[:-1] == (1,) for x in shapes) else result.T
    if count == 1:
        ranks = _first_places(members)
        return result, _column(places[0][x] for x in members), _column(ranks[x] for x in listed[0])
    if keeps(False, True):
        places[1] = {x: i for x, i in places[1].items() if x not in places[0]}
    return result, *(_column(each[x] for x in members if x in each) for each in places)


def _column(numbers: Any) -> np.ndarray:
    return np.fromiter(numbers, float)[:, None]


builtins(
    {
        "unique": functools.partial(_set_operation, lambda a, b: True, 1),
        "union": functools.partial(_set_operation, lambda a, b: True, 2),
        "intersect": functools.partial(_set_operation, lambda a, b: a and b, 2),
        "setdiff": functools.partial(_set_operation, lambda a, b: a and not b, 2),
    }
)
