"""Contracts that only some methods meet, each of one ability."""

import copy
import math
from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple, Self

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


class Sequential(Estimator):
    """A method that can be refitted as the rows arrive."""

    lacking = "cannot be refitted on its first periods, so it has no future to leave out. Use zoo.dsge_var, or az.loo."

    def without_hindsight(self) -> Self:
        """The nearest model whose regressors take nothing from later rows."""
        return self

    def first_periods(self, periods: int) -> Self:
        """The same priors and one-step-ahead densities, but with only the first scored rows."""
        shorter = copy.copy(self)
        shorter.data, shorter.scored = self.data.iloc[: self.presample + periods], self.scored.iloc[:periods]
        return shorter


class Diffuse(Estimator):
    """A method whose likelihood may have a flat prior on the first state, and so an arbitrary scale."""

    @abstractmethod
    def arbitrary_part(self) -> tuple[list[str], Array, int]:
        """The series with a unit root, and what the start adds to each scored row's density at some prior draws.

        Last comes the presample that would leave all of that unscored.
        """


class DirectlyDrawn(Estimator):
    """A method with a quicker way to its posterior than NUTS."""

    @abstractmethod
    def direct_draws(self, chains: int, draws: int, rng: np.random.Generator) -> xr.DataTree: ...


class Integrable(DirectlyDrawn):
    """A method with a better way to its evidence than from its draws."""

    @abstractmethod
    def own_log_evidence(self, rng: np.random.Generator) -> tuple[float, float] | None:
        """The evidence and its standard error; or None if, with these settings, it needs draws after all."""


class Reviewed(Estimator):
    """A method whose posterior can have faults that no general diagnostic sees."""

    @abstractmethod
    def review(self, draws: Mapping[str, Array]) -> None:
        """Warn of anything in the draws that the user should know."""


def review(estimator: Estimator | None, draws: Mapping[str, Array]) -> None:
    if isinstance(estimator, Reviewed):
        estimator.review(draws)
