"""Sorting, and arrays as sets."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from zoo.matlab.functions.arrays import axis_of
from zoo.matlab.functions.registry import builtin
from zoo.matlab.runtime import Cell, Value, array, indexing, shape_of, spend, tidy, values


def _ranks(x: Value) -> np.ndarray:
    """Whole numbers in the order of the elements. NaN comes last, and complex numbers go by size and then angle."""
    spend(30 + array(x).size / (1 if isinstance(x, Cell) else 3))
    keys = values.boxed(values.texts(x), x.shape, np.ndarray) if isinstance(x, Cell) else values.plain(x)
    if keys.dtype.kind == "c":
        keys = np.abs(keys) + 1j * np.angle(keys)
    _, ranks = np.unique(keys, return_inverse=True)
    return ranks.reshape(keys.shape)


@builtin()
def sort(x: Value, *options: Value) -> Value:
    direction = "ascend"
    if options and isinstance(options[-1], str):
        direction = options[-1]
        options = options[:-1]
    (dimension,) = options or [None]
    axis = axis_of(shape_of(x), dimension)
    sign = {"ascend": 1, "descend": -1}[direction]
    order = np.argsort(sign * _ranks(x), axis, kind="stable")
    return np.take_along_axis(array(x), order, axis), order + 1


@builtin()
def sortrows(x: Value, columns: Value = None) -> Value:
    """A negative column number sorts downwards."""
    ranks = _ranks(x).astype(float)
    signed_columns = np.arange(1, ranks.shape[1] + 1) if columns is None else values.plain(columns).ravel("F")
    chosen = indexing.part(ranks, [indexing.ALL, tidy(np.abs(signed_columns))])
    keys = array(chosen) * np.sign(signed_columns)
    spend(keys.size / 3)
    order = np.lexsort(keys.T[::-1])
    return array(x)[order], order[:, None] + 1


def _members(x: Value, *, as_strings: bool) -> list[Any]:
    """Beside a cell, a text is one string and not its characters."""
    spend(2 * math.prod(shape_of(x)))
    if not as_strings:
        return values.contents(values.plain(x))
    if values.is_empty(x) and not isinstance(x, Cell | str):
        return []
    return values.texts(x)


def _first_positions(members: list[Any]) -> dict[Any, int]:
    """Counted from one."""
    positions: dict[Any, int] = {}
    for position, member in enumerate(members, 1):
        positions.setdefault(member, position)
    return positions


@builtin()
def ismember(x: Value, among: Value) -> Value:
    as_strings = isinstance(x, Cell) or isinstance(among, Cell)
    first_positions = _first_positions(_members(among, as_strings=as_strings))
    positions = np.array([first_positions.get(member, 0) for member in _members(x, as_strings=as_strings)])
    is_rows_of_text = as_strings and not isinstance(x, Cell)
    positions = positions.reshape((-1, 1) if is_rows_of_text else shape_of(x), order="F")
    return positions > 0, positions


class _Sets:
    """The arguments of `unique`, or of an operation on two sets."""

    def __init__(self, *sets: Value) -> None:
        self.sets = sets
        self.as_strings = any(isinstance(each, Cell) for each in sets)
        self.members = [_members(each, as_strings=self.as_strings) for each in sets]
        self.positions = [_first_positions(members) for members in self.members]

    def as_array(self, members: list[Any], *, shaped_like: Sequence[Value]) -> np.ndarray:
        """In the class of the sets. It is a row only if all those that it is shaped like are."""
        row = values.boxed(members) if self.as_strings else np.array([members], float)
        if not self.as_strings and any(map(values.is_text, self.sets)):
            row = indexing.characters(row)
        elif all(map(indexing.is_logical, self.sets)):
            row = row.astype(bool)
        shapes = [shape_of(each) for each in shaped_like if shape_of(each) != (0, 0)]
        if not shapes:
            return row.reshape(0, 0)
        return row if all(shape[:-1] == (1,) for shape in shapes) else row.T


def _ordered(members: Iterable[Any], order: Value) -> list[Any]:
    members = list(members)
    if any(isinstance(member, complex) for member in members):
        raise ValueError
    if {"sorted": False, "stable": True}[order]:
        return members
    nans = [member for member in members if member != member]
    return sorted(member for member in members if member == member) + nans


def _looked_up(members: Iterable[Any], positions: dict[Any, int]) -> np.ndarray:
    """A column of the positions of those members that have one."""
    return np.array([positions[member] for member in members if member in positions], float)[:, None]


@builtin()
def unique(x: Value, order: Value = "sorted") -> Value:
    sets = _Sets(x)
    (in_x,) = sets.positions
    members = _ordered(in_x, order)
    inverse = _looked_up(sets.members[0], _first_positions(members))
    return sets.as_array(members, shaped_like=[x]), _looked_up(members, in_x), inverse


@builtin()
def union(a: Value, b: Value, order: Value = "sorted") -> Value:
    sets = _Sets(a, b)
    in_a, in_b = sets.positions
    members = _ordered(in_a | in_b, order)
    only_in_b = [member for member in members if member not in in_a]
    return sets.as_array(members, shaped_like=[a, b]), _looked_up(members, in_a), _looked_up(only_in_b, in_b)


@builtin()
def intersect(a: Value, b: Value, order: Value = "sorted") -> Value:
    sets = _Sets(a, b)
    in_a, in_b = sets.positions
    members = _ordered([member for member in in_a if member in in_b], order)
    return sets.as_array(members, shaped_like=[a, b]), _looked_up(members, in_a), _looked_up(members, in_b)


@builtin()
def setdiff(a: Value, b: Value, order: Value = "sorted") -> Value:
    sets = _Sets(a, b)
    in_a, in_b = sets.positions
    members = _ordered([member for member in in_a if member not in in_b], order)
    return sets.as_array(members, shaped_like=[a]), _looked_up(members, in_a), _looked_up(members, in_b)
