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
        wanted = next(name for name, x in TYPES.items() if x is kind)
        raise TypeError(f"{excerpt(as_text(value))} is not of type {wanted}")
    return value


def as_text(value: Value) -> str:
    if isinstance(value, list | tuple):
        return ("[{}]" if isinstance(value, list) else "({})").format(", ".join(map(as_text, value)))
    return value if isinstance(value, str) else str(value).lower() if isinstance(value, bool) else f"{value + 0:.15g}"


def truth(value: Value) -> bool:
    return value if isinstance(value, bool) else of_type(float, value) != 0


def indexed(whole: Value, indices: list[Value]) -> Value:
    """The items at these positions, counted from 1. An index may be an array of positions."""
    items: Any = whole if isinstance(whole, str | tuple) else of_type(list, whole)
    positions = [of_type(float, i) for x in indices for i in (x if isinstance(x, list) else [x])]
    if not all(i.is_integer() and 1 <= i <= len(items) for i in positions):
        raise ValueError(f"an index is not a whole number from 1 to {len(items)}")
    chosen = [items[int(i) - 1] for i in positions]
    return "".join(chosen) if isinstance(whole, str) else chosen[0] if len(chosen) == 1 else chosen


def cast(kind: str, value: Value) -> Value:
    if kind == "string":
        return as_text(value)
    items = list(value) if isinstance(value, list | tuple) else [value]
    if kind in ("array", "tuple"):
        return list(items) if kind == "array" else tuple(items)
    if len(items) != 1 or isinstance(item := items[0], list | tuple):
        raise ValueError(f"only a single value can be cast to {kind}")
    number = float({"true": 1, "false": 0}.get(item, item) if isinstance(item, str) else item)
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
