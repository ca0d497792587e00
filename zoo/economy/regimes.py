"""Regimes: disconnected regions of the parameter space, each with priors of its own."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from zoo.common import ModelError
from zoo.economy.parameters import Parameter
from zoo.priors import ByRegime, Prior
from zoo.symbolic import Bound, Dated, named, sides_of
from zoo.symbolic.compiled import compile_column

NO_REGIME = -1


def checked_regimes(regimes: Mapping[str, Iterable[Bound]] | None) -> dict[str, tuple[Bound, ...]]:
    checked = {}
    for name, given in (regimes or {}).items():
        conditions = (given,) if isinstance(given, Bound) else tuple(given)
        are_inequalities = all(isinstance(condition, Bound) for condition in conditions)
        if not conditions or not are_inequalities or named(sides_of(conditions), Dated):
            raise ModelError(f"Regime {name} must be a list of inequalities in the parameters, such as [alpha > 1].")
        checked[str(name)] = conditions
    return checked


def check_regime_prior(name: str, prior: Prior | None, regimes: Iterable[str]) -> None:
    if isinstance(prior, ByRegime) and set(prior.parts) != set(regimes):
        raise ModelError(
            f"The prior of {name} is for the regimes {', '.join(prior.parts)}, but the Economy has "
            f"{', '.join(regimes) or 'none'}. Use the names in Economy(regimes=...)."
        )


class Regimes:
    """The regimes' conditions, as functions of the `parameters` that they use."""

    def __init__(self, regimes: Mapping[str, Sequence[Bound]]) -> None:
        self.names = list(regimes)
        self.slacks = [condition.slack for conditions in regimes.values() for condition in conditions]
        self.owners = np.array([i for i, conditions in enumerate(regimes.values()) for _ in conditions])
        self.parameters = [x.name for x in named(self.slacks, Parameter)]
        self._formula = compile_column(self.slacks, self.parameters)
        self._membership = np.equal.outer(self.owners, np.arange(len(self.names)))
        self._known: dict[bytes, int] = {}

    def conditions(self, values: Mapping[str, Any]) -> Any:
        """Whether each condition holds, on a last axis. The values are numbers or arrays."""
        columns = [values[name] for name in self.parameters]
        if all(isinstance(x, float) for x in columns):
            return self._formula(np.array(columns))[:, 0] > 0
        points = np.stack(np.broadcast_arrays(*columns), axis=-1).astype(float)
        slacks = [self._formula(point)[:, 0] for point in points.reshape(-1, len(self.parameters))]
        return np.reshape(slacks, (*points.shape[:-1], len(self.slacks))) > 0

    def index(self, values: Mapping[str, Any]) -> Any:
        """The position of each point's regime, or NO_REGIME."""
        holds = self.conditions(values)
        if holds.ndim > 1:
            return self._index(holds)
        key = holds.tobytes()
        if key not in self._known:  # a sampler asks about one point at a time
            self._known[key] = int(self._index(holds))
        return self._known[key]

    def _index(self, holds: Any) -> Any:
        breaks_a_condition = ~holds @ self._membership
        inside = ~breaks_a_condition
        if (inside.sum(axis=-1) > 1).any():
            raise ModelError(f"The regimes {', '.join(self.names)} overlap. Make their conditions exclude each other.")
        return np.where(inside.any(axis=-1), inside.argmax(axis=-1), NO_REGIME)
