"""What some methods can do besides: tell of an Economy's parameters, or do without a sampler."""

import math
from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from zoo.bridge.estimator import Estimator
from zoo.bridge.graphs import Values
from zoo.common import Array, ModelError


class PriorMass(NamedTuple):
    """The share of some prior `draws` that has a likelihood, and the shares that are `lost`, by cause."""

    share: float
    lost: dict[str, float]
    draws: int

    def log_and_error(self) -> tuple[float, float]:
        if self.share == 0:
            raise ModelError(
                f"None of {self.draws} prior draws has a likelihood: {self.losses()}. Pass renormalise=False."
            )
        return math.log(self.share), math.sqrt((1 - self.share) / (self.share * self.draws))

    def losses(self) -> str:
        return ", and ".join(f"{share:.1%} {cause}" for cause, share in self.lost.items())


class Structural(Estimator):
    """A method that estimates an Economy's parameters."""

    lacking = "has no structural parameters. Pass an Economy, or a model of one."

    @abstractmethod
    def structural_start(self) -> dict[str, float]:
        """A point that has a solution, without the variables that say how far the method strays from it."""

    @abstractmethod
    def visible_moments(self, point: Values, lags: int) -> Callable[[Values], Array]:
        """A function that gives all that the data can reveal of the Economy, scaled by its size at `point`."""

    @abstractmethod
    def why_lost(self, point: Values, held: Collection[str] = ()) -> str | None:
        """Why a draw from the prior has no likelihood, as a clause; or None. The `held` need not keep their bounds."""

    @abstractmethod
    def prior_mass(self, held: Mapping[str, float] | None = None) -> PriorMass:
        """How much of the declared priors has a likelihood, with the `held` parameters at their values."""


class DirectlyDrawn(Estimator):
    """A method with a quicker way to its posterior than NUTS."""

    @abstractmethod
    def direct_draws(self, chains: int, draws: int, rng: np.random.Generator) -> xr.DataTree: ...


class Integrable(DirectlyDrawn):
    """A method with a better way to its evidence than from its draws."""

    @abstractmethod
    def own_log_evidence(self, rng: np.random.Generator) -> tuple[float, float] | None:
        """The evidence and its standard error; or None if, with these settings, it needs draws after all."""
