"""What the sampler needs to know of a posterior."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from zoo.bridge.graphs import Coordinates, Values
from zoo.common import Array, ModelError
from zoo.diagnostics import Density

_FEWEST_FOR_GRADIENTS = 8


class SolvedPoint(NamedTuple):
    """All that depends on the Economy's unconstrained parameters `u` alone. `fit` is the result of `Target.fit`."""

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
        self.estimator = estimator
        self.coordinates = coordinates

    @property
    def uses_gradient(self) -> bool:
        """Whether it has so many parameters that its gradient is worth compiling, and nothing else to move."""
        return type(self) is Target and len(self.coordinates.names) >= _FEWEST_FOR_GRADIENTS

    def regime_at(self, u: Array) -> int:
        values, _ = self.coordinates.natural(u)
        return self.coordinates.parameters.regime(values)

    def density_within(self, regime: int) -> Density:
        """The log posterior and its gradient, with no density outside the regime."""
        density = self.coordinates.with_gradient()

        def restricted(u: Array) -> tuple[float, Array]:
            if self.regime_at(u) != regime:
                return -math.inf, np.zeros_like(u)
            return density(u)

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
        """What `log_density` needs of the solution, which here is the log likelihood. None if there is no density."""
        value = float(self.estimator.log_likelihood(values, self.estimator.scored.to_numpy(), pointwise=False))
        return value if value > -math.inf else None

    def explain(self, u: Array) -> ModelError:
        """Why a chain cannot start here."""
        values, _ = self.coordinates.natural(u)
        self.estimator.check(values)
        return ModelError(f"The posterior is zero at the starting point {values}. Give other `initvals`.")

    def log_density(self, solved: SolvedPoint, z: Array) -> float:
        return solved.log_prior + solved.fit

    def propose_latent(self, solved: SolvedPoint, rng: np.random.Generator, *, insist: bool = False) -> Array | None:
        """An independent proposal of z, or None if none was found. With `insist`, the search is much longer."""
        return np.empty(0)

    def log_weight(self, solved: SolvedPoint, z: Array) -> float:
        """The log of the posterior over the density of drawing u from its prior and z from `propose_latent`."""
        return solved.fit

    def move_latent(self, solved: SolvedPoint, z: Array, steps: Array, rng: np.random.Generator) -> tuple[Array, float]:
        """Metropolis moves of z by each of `steps`. Returns the last z and the share accepted."""
        return z, 0.0

    def point(self, solved: SolvedPoint, z: Array) -> Mapping[str, Array]:
        """The values of the model's value variables, by name."""
        return {name: np.array(value) for name, value in zip(self.coordinates.value_names, solved.u, strict=True)}
