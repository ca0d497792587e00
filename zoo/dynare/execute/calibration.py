"""The numbers that a file has set by some point in it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from zoo.common import ModelError
from zoo.dynare.execute.lazy_steady_state import Rest
from zoo.dynare.parse import Outside, formula, parse
from zoo.matlab import Passage, Place, placed
from zoo.symbolic import Constant, Expression


class Number(NamedTuple):
    value: float
    place: Place
    # The parameters from which it was computed.
    sources: frozenset[str] = frozenset()


# A value that cannot be known is kept as the error that says why, to be raised only if the model needs it.
type Value = Number | ModelError


class Pair(NamedTuple):
    """How two shocks move together. `corr` sets both numbers, and `var e, u` only the covariance."""

    covariance: float
    correlation: float
    # Whether the latest line, which stands at `place`, is a `corr`.
    is_correlation: bool
    place: Place


@dataclass
class Calibration:
    parameters: dict[str, Value] = field(default_factory=dict)
    initial: dict[str, Value] = field(default_factory=dict)
    # The variables that `steady` has moved since, from their `initial` values to its result.
    rests: dict[str, Rest] = field(default_factory=dict)
    # Standard deviations of shocks and, by observable, of measurement errors.
    deviations: dict[str, Value] = field(default_factory=dict)
    pairs: dict[frozenset[str], Pair] = field(default_factory=dict)
    options: dict[str, Passage] = field(default_factory=dict)
    # Parameters whose latest assignment is in MATLAB code, where Dynare does not see it.
    overlooked: dict[str, Place] = field(default_factory=dict)
    # MATLAB's variables and globals, in a state that was put aside.
    workspace: tuple[dict[str, Any], dict[str, Any]] | None = None
    # The first MATLAB line that assigns to a name in another alphabet, which may be a parameter's, misspelt.
    misprint: ModelError | None = None
    # The first thing that may have changed the model in a way that cannot be followed.
    fault: ModelError | None = None

    def copy(self) -> "Calibration":
        tables: dict[str, Any] = {name: dict(x) for name, x in vars(self).items() if isinstance(x, dict)}
        return replace(self, **tables)

    @property
    def rest(self) -> Rest | None:
        return next(iter(self.rests.values()), None)

    def start_at(self, name: str, value: Value) -> None:
        self.initial[name] = value
        self.rests.pop(name, None)

    def current(self, name: str) -> Value | None:
        """The value of a variable or a shock at this point in the file."""
        if (rest := self.rests.get(name)) is None:
            return self.initial.get(name)
        try:
            return Number(rest.levels()[name], rest.place)
        except ModelError as error:
            return placed(error, rest.place)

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


def evaluate(passage: Passage, lookup: Callable[[str], Value | None], outside: Outside, tree: Any = None) -> Value:
    """The value of the passage, or of a tree that is part of it."""
    sources: set[str] = set()

    def constant(name: str) -> Expression | None:
        if (value := lookup(name)) is None:
            return None
        sources.update(known(value).sources)
        return Constant(known(value).value)

    try:
        result = formula(passage, parse(passage, "expression") if tree is None else tree, constant, outside)
    except ModelError as error:
        return placed(error, passage.place)
    assert isinstance(result, Constant)
    return Number(result.value, passage.place, frozenset(sources))
