"""What the sampler needs to know of a posterior."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from zoo.bridge.graphs import Coordinates, Values
from zoo.common import Array, ModelError

_FEWEST_FOR_GRADIENTS = 8


class SolvedPoint(NamedTuple):
    """All that depends on the Economy's parameters `u` alone."""

    u: Array
    regime: int
    log_prior: float
    fit: Any


class Target:
    """The posterior of an Economy's parameters u under an estimator's likelihood.

    A subclass may add `size` latent coordinates z, which cost little to move because the Economy's solution stays.
    """

    size = 0

    def __init__(self, estimator: Any, coordinates: Coordinates) -> None:
        self.estimator, self.coordinates = estimator, coordinates

    @property
    def uses_gradient(self) -> bool:
        """Whether it has so many parameters that its gradient is worth compiling, and nothing else to move."""
        return type(self) is Target and len(self.coordinates.names) >= _FEWEST_FOR_GRADIENTS

    def within(self, regime: int) -> Callable[[Array], tuple[float, Array]]:
        """The log posterior and its gradient, with no density outside the regime."""
        objective, coordinates = self.coordinates.with_gradient(), self.coordinates

        def restricted(u: Array) -> tuple[float, Array]:
            is_inside = coordinates.parameters.regime(coordinates.natural(u)[0]) == regime
            return objective(u) if is_inside else (-math.inf, np.zeros_like(u))

        return restricted

    def solve(self, u: Array) -> SolvedPoint | None:
        """None where the posterior is zero."""
        values, log_prior = self.coordinates.natural(u)
        if not log_prior > -math.inf:
            return None
        regime = self.coordinates.parameters.regime(values) if values else 0
        fit = self.fit(values, regime)
        return None if fit is None else SolvedPoint(u, regime, log_prior, fit)

    def fit(self, values: Values, regime: int) -> Any:
        value = float(self.estimator.log_likelihood(values, self.estimator.scored.to_numpy(), pointwise=False))
        return value if value > -math.inf else None

    def explain(self, u: Array) -> ModelError:
        """Why a chain cannot start here."""
        values = self.coordinates.natural(u)[0]
        self.estimator.check(values)
        return ModelError(f"The posterior is zero at the starting point {values}. Give other `initvals`.")

    def log_density(self, solved: SolvedPoint, z: Array) -> float:
        return solved.log_prior + solved.fit

    def propose_latent(self, solved: SolvedPoint, rng: np.random.Generator, *, insist: bool = False) -> Array | None:
        """An independent proposal of z, or None if none was found."""
        return np.empty(0)

    def log_weight(self, solved: SolvedPoint, z: Array) -> float:
        """The log of the posterior over the density of drawing u from its prior and z from `propose_latent`."""
        return solved.fit

    def move_latent(self, solved: SolvedPoint, z: Array, steps: Array, rng: np.random.Generator) -> tuple[Array, float]:
        """Metropolis moves of z by each of `steps`. Returns the last z and the share accepted."""
        return z, 0.0

    def point(self, solved: SolvedPoint, z: Array) -> Mapping[str, Array]:
        return {name: np.array(x) for name, x in zip(self.coordinates.value_names, solved.u, strict=True)}
