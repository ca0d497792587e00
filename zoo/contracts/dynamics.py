"""The contracts behind the analysis functions: from a draw to a linear system."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

import ops
from zoo.common import Array
from zoo.contracts.estimator import Estimator
from zoo.graphs import Values


class Process(NamedTuple):
    """One draw's law of motion. Its first series are the observables.

    The state before the estimator's `first_row` has mean `start` and `covariance`.
    """

    system: ops.StateSpace
    start: Array
    covariance: Array

    @property
    def initial(self) -> dict[str, Array]:
        """The start as the filters take it."""
        return {"initial_mean": self.start, "initial_covariance": self.covariance}

    def draw(self, periods: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """A random start, and the shocks of the periods after it."""
        start = self.start + ops.covariance_factor(self.covariance) @ rng.normal(size=len(self.start))
        return start, rng.normal(size=(periods, self.system.B.shape[1]))


def first_series(system: ops.StateSpace, count: int) -> ops.StateSpace:
    return system._replace(C=system.C[:count], D=system.D[:count], mean=system.mean[:count])


class Responsive(Estimator):
    """A method with responses to named shocks."""

    lacking = "has no responses to shocks."
    # The names of a system's series, observables first, and of its shocks.
    variables: tuple[str, ...]
    shocks: tuple[str, ...]

    @property
    def responding(self) -> tuple[str, ...]:
        """The series of the last of the `structures`. The others may have only the first of them."""
        return self.variables

    @abstractmethod
    def structures(self, values: Values, rng: np.random.Generator, *, posterior: bool) -> dict[str, ops.StateSpace]:
        """The systems whose responses a user wants to see at one draw, by name."""


class Dynamic(Responsive):
    """A method with a law of motion for the data, and so with a history and forecasts."""

    lacking = "is not fitted to time series, so it has no history or forecast. Use zoo.dsge for those."
    first_row = 0

    @abstractmethod
    def process(self, values: Values, rng: np.random.Generator, *, posterior: bool, identified: bool) -> Process:
        """The law of motion at one draw, with whatever the likelihood integrates out drawn too.

        Unless `identified`, the shocks may be any rotation of those named in `shocks`.
        """

    def structures(self, values: Values, rng: np.random.Generator, *, posterior: bool) -> dict[str, ops.StateSpace]:
        return {self.method: self.process(values, rng, posterior=posterior, identified=True).system}

    def history(self) -> Array:
        """The known values of a Process's first series, from `first_row` on."""
        return self.data.to_numpy()[self.first_row :]

    def continued(self, process: Process) -> Process:
        """The same process, from the end of the data on."""
        rows = self.history()
        observed = first_series(process.system, rows.shape[1])
        return Process(process.system, *ops.kalman_filter(observed, rows, **process.initial))


class Autoregressive(Dynamic):
    """A method whose Process is a VAR, with its regressors as the state."""

    lacking = "has no VAR. Use a model from zoo.dsge_var."
    regressor_names: tuple[str, ...]
