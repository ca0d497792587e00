"""The values of Dynare's macro language: booleans, reals, strings, tuples and arrays.

A misused value raises TypeError or ValueError, to which `Macros` adds the file and the line.
"""

import numbers
from typing import Any

import numpy as np

from zoo.common import ModelError
from zoo.matlab import excerpt

type Value = bool | float | str | tuple[Value, ...] | list[Value]

TYPES = {"boolean": bool, "real": float, "string": str, "tuple": tuple, "array": list}


def of_type[T](kind: type[T], value: Value) -> T:
    if not isinstance(value, kind):
        wanted = next(name for name, python_type in TYPES.items() if python_type is kind)
        raise TypeError(f"{excerpt(as_text(value))} is not of type {wanted}")
    return value


def as_text(value: Value) -> str:
    if isinstance(value, list | tuple):
        items = ", ".join(map(as_text, value))
        return f"[{items}]" if isinstance(value, list) else f"({items})"
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "true" if value else "false"
    return f"{value + 0:.15g}"  # adding zero turns -0 into 0


def truth(value: Value) -> bool:
    return value if isinstance(value, bool) else of_type(float, value) != 0


def indexed(whole: Value, indices: list[Value]) -> Value:
    """The items at these positions, counted from 1. An index may be an array of positions."""
    items: Any = whole if isinstance(whole, str | tuple) else of_type(list, whole)
    positions: list[float] = []
    for index in indices:
        listed = index if isinstance(index, list) else [index]
        positions += [of_type(float, position) for position in listed]
    if not all(position.is_integer() and 1 <= position <= len(items) for position in positions):
        raise ValueError(f"an index is not a whole number from 1 to {len(items)}")
    chosen = [items[int(position) - 1] for position in positions]
    if isinstance(whole, str):
        return "".join(chosen)
    return chosen[0] if len(chosen) == 1 else chosen


def cast(kind: str, value: Value) -> Value:
    if kind == "string":
        return as_text(value)
    items: list[Any] = list(value) if isinstance(value, list | tuple) else [value]
    if kind == "array":
        return items
    if kind == "tuple":
        return tuple(items)
    if len(items) != 1 or isinstance(items[0], list | tuple):
        raise ValueError(f"only a single value can be cast to {kind}")
    (item,) = items
    number = float({"true": 1, "false": 0}.get(item, item))
    return number if kind == "real" else number != 0


def from_python(value: Any) -> Value:
    """One of the values in `defines`."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, str):
        return value
    if isinstance(value, list | range | tuple):
        items = list(map(from_python, value))
        return tuple(items) if isinstance(value, tuple) else items
    raise ModelError(f"`defines` takes booleans, numbers, strings, tuples and lists, not {value!r}.")
