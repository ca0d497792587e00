"""Checks of a user's arguments."""

import difflib
import math
import numbers
from collections.abc import Collection, Iterable
from typing import Any

from zoo.common.errors import ModelError


def whole_number(value: object, name: str, minimum: int = 0) -> int:
    """The argument `name` as an int. True and 2.0 are refused."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise ModelError(f"`{name}` must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def finite_number(value: Any, description: str) -> float:
    """The value as a float. `description` begins the error's sentence."""
    try:
        if not isinstance(value, str) and math.isfinite(value):
            return float(value)
    except TypeError:
        pass
    raise ModelError(f"{description} must be a finite number, not {value!r}.")


def by_name(given: Any, argument: str) -> dict[str, Any]:
    """A copy of an optional argument that maps names to values."""
    if given is None:
        return {}
    if not hasattr(given, "keys"):
        raise ModelError(f"`{argument}` must map names to values, as in {{'rho': ...}}, but is {given!r:.60}.")
    return dict(given)


def check_known(names: Iterable[str], known: Collection[str], argument: str, kind: str) -> None:
    """Refuse the first of the `argument`'s names that is not a known one of its `kind`, with a suggestion."""
    for name in names:
        if name not in known:
            near = difflib.get_close_matches(str(name), list(known), n=1)
            remedy = f"Did you mean {near[0]!r}?" if near else f"Choose from: {', '.join(known)}."
            raise ModelError(f"`{argument}` names {name!r}, but there is no such {kind}. {remedy}")
