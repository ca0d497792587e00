"""Contracts that only some methods meet, each of one ability."""

import copy
from abc import abstractmethod
from collections.abc import Mapping
from typing import Self

import numpy as np
import xarray as xr

import ops
from zoo.common import Array
from zoo.contracts.estimator import Estimator
from zoo.graphs import Values


class Structural(Estimator):
    """A method that estimates an Economy's parameters."""

    lacking = "has no structural parameters. Pass an Economy, or a model of one."

    @abstractmethod
    def structural_start(self) -> dict[str, float]:
        """A point that has a solution, without the variables that say how far the method strays from it."""

    @abstractmethod
    def check_structure(self, values: Values) -> None:
        """`check`, at a point like `structural_start`."""

    @abstractmethod
    def observed_system(self, values: Values) -> ops.StateSpace:
        """The Economy's solution for the observables."""

    @abstractmethod
    def log_prior_mass(self) -> tuple[float, float]:
        """The log of the declared priors' mass on the points that have a likelihood, and its standard error."""


class Sequential(Estimator):
    """A method that can be refitted as the rows arrive."""

    lacking = "cannot be refitted on its first periods, so it has no future to leave out. Use zoo.dsge_var, or az.loo."

    def first_periods(self, periods: int) -> Self:
        """The same priors and one-step-ahead densities, but with only the first scored rows."""
        shorter = copy.copy(self)
        shorter.data, shorter.scored = self.data.iloc[: self.presample + periods], self.scored.iloc[:periods]
        return shorter


class DirectlyDrawn(Estimator):
    """A method with a quicker way to its posterior than NUTS."""

    @abstractmethod
    def direct_draws(self, chains: int, draws: int, rng: np.random.Generator) -> xr.DataTree: ...


class Integrable(DirectlyDrawn):
    """A method with a better way to its evidence than from its draws."""

    @abstractmethod
    def own_log_evidence(self, rng: np.random.Generator) -> tuple[float, float]:
        """The evidence and its standard error."""


class Reviewed(Estimator):
    """A method whose posterior can have faults that no general diagnostic sees."""

    @abstractmethod
    def review(self, draws: Mapping[str, Array]) -> None:
        """Warn of anything in the draws that the user should know."""


def review(estimator: Estimator | None, draws: Mapping[str, Array]) -> None:
    if isinstance(estimator, Reviewed):
        estimator.review(draws)
