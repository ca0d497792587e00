"""The numbers that a file has set by some point in it."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from zoo.common import ModelError
from zoo.dynare.formulas import formula
from zoo.dynare.grammar import parse
from zoo.economy import Constant, Expression
from zoo.matlab import Passage, Place


class Number(NamedTuple):
    value: float
    place: Place
    # The parameters from which it was computed.
    sources: frozenset[str] = frozenset()


# A value that cannot be known is kept as the error that says why, to be raised only if the model needs it.
type Value = Number | ModelError


class Pair(NamedTuple):
    """How two shocks move together. The correlation is None unless the file gives it as one."""

    covariance: float
    correlation: float | None
    place: Place


@dataclass
class Calibration:
    parameters: dict[str, Value] = field(default_factory=dict)
    initial: dict[str, Value] = field(default_factory=dict)
    # Standard deviations of shocks and, by observable, of measurement errors.
    deviations: dict[str, Value] = field(default_factory=dict)
    pairs: dict[frozenset[str], Pair] = field(default_factory=dict)
    options: dict[str, Passage] = field(default_factory=dict)
    # Parameters whose latest assignment is in MATLAB code, where Dynare does not see it.
    overlooked: dict[str, Place] = field(default_factory=dict)
    # The first thing that may have changed the model in a way that cannot be followed.
    fault: ModelError | None = None

    def copy(self) -> "Calibration":
        return Calibration(**{name: x if name == "fault" else copy.copy(x) for name, x in vars(self).items()})

    def flag(self, option: str) -> bool:
        return option in self.options and self.options[option].text.lower() not in ("0", "false")


def known(value: Value) -> Number:
    """The number, now that the model needs it. Raises the error that stands in for it."""

    if isinstance(value, ModelError):
        raise value.with_traceback(None)
    return value


def finite(value: Value, description: str) -> float:
    number = known(value)
    if not math.isfinite(number.value):
        raise number.place.error(
            f"{description} is {number.value}. Look for a division by zero, or the log or root of a negative number."
        )
    return number.value


def evaluate(passage: Passage, lookup: Callable[[str], Value | None], tree: Any = None) -> Value:
    """The value of the passage, or of a tree that is part of it."""
    sources: set[str] = set()

    def constant(name: str) -> Expression | None:
        if (value := lookup(name)) is None:
            return None
        sources.update(known(value).sources)
        return Constant(known(value).value)

    try:
        result = formula(passage, parse(passage, "expression") if tree is None else tree, constant)
    except ModelError as error:
        # An error from below, about a number that is not finite, has no place yet.
        return error if ", line " in str(error) else passage.error(str(error))
    assert isinstance(result, Constant)
    return Number(result.value, passage.place, frozenset(sources))
