"""The contracts behind the analysis functions: from a draw to a linear system."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

import ops
from ops.filters import joined, resolved, systems_of
from ops.solve import Foresight
from zoo.bridge.estimator import Estimator
from zoo.bridge.graphs import Values
from zoo.common import Array, DataError
from zoo.economy import Economy


class Process(NamedTuple):
    """One draw's law of motion. Its first series are the observables.

    The state before row `first`, counted from the estimator's `first_row`, has mean `start` and `covariance`. It may
    also be flat along the columns of `diffuse`. If the law differs by period, `varying` gives that of some rows from a
    first one on, and `system` is the last that it has.
    """

    system: ops.StateSpace
    start: Array
    covariance: Array
    diffuse: Array | None = None
    varying: Callable[[int, int], ops.VaryingSystem] | None = None
    first: int = 0

    @property
    def initial(self) -> dict[str, Any]:
        """The start as the filters take it."""
        return {"initial_mean": self.start, "initial_covariance": self.covariance, "initial_diffuse": self.diffuse}

    @property
    def systems(self) -> list[ops.StateSpace]:
        return systems_of(self.over(1))

    def over(self, periods: int, series: int | Sequence[int] | None = None) -> ops.VaryingSystem:
        """The system of the next periods: for all the series, that many of the first, or those at these positions."""
        system = ops.VaryingSystem(self.system) if self.varying is None else self.varying(self.first, periods)
        if series is None:
            return system
        rows = slice(series) if isinstance(series, int) else list(series)
        chosen = each_system(system, lambda x: with_series(x, rows))
        return chosen._replace(shift=None if system.shift is None else system.shift[:, rows])

    def draw(self, periods: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """A random start, with any flat part at zero, and the shocks of the periods after it."""
        start = self.start + ops.covariance_factor(self.covariance) @ rng.normal(size=len(self.start))
        return start, rng.normal(size=(periods, self.system.B.shape[1]))

    def spent(self, rows: Array) -> tuple[NDArray[np.bool_], Array]:
        """The cells that only tell where a diffuse start was, and what they add to each row's log density."""
        if self.diffuse is None:
            return np.zeros(rows.shape, bool), np.zeros(len(rows))
        _, left, added = resolved(joined(self.over(*rows.shape), len(rows)), rows, self.diffuse)
        return np.isnan(left) & ~np.isnan(rows), added


def with_series(system: ops.StateSpace, rows: slice | list[int]) -> ops.StateSpace:
    return system._replace(C=system.C[rows], D=system.D[rows], mean=system.mean[rows])


def each_system(system: ops.VaryingSystem, change: Callable[[ops.StateSpace], ops.StateSpace]) -> ops.VaryingSystem:
    return system._replace(systems=[change(x) for x in systems_of(system)])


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
    takes_outliers = False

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
        later = np.zeros((len(process.start) + 1, rows.shape[1]))
        if process.diffuse is not None and (untold := process.spent(np.r_[rows, later])[0][len(rows) :].any(0)).any():
            raise DataError(
                f"The data never tell the level of {self.variables[untold.argmax()]}, which has a diffuse start, so it "
                "has no forecast. Add data for it, or leave it out with Economy.observing."
            )
        state = ops.kalman_filter(process.over(*rows.shape), rows, **process.initial)
        return Process(process.system, *state, varying=process.varying, first=len(rows))


class Forward(Dynamic):
    """A method whose people look ahead, and so can expect a bound or an announced policy."""

    lacking = "has no expectations, so it cannot follow an announcement, a bound or other parameters. Use zoo.dsge."
    economy: Economy
    # Whether it was fitted with periods at the bound.
    knows_bound = False

    @abstractmethod
    def foresight(self, values: Values, *, bounded: bool) -> tuple[Foresight, Array]:
        """For the `variables` after the last change; and the Process's state at which that Foresight's is zero."""

    @abstractmethod
    def check_bound(self) -> None:
        """Raise an error if, at the starting values, the bound is not one that binds only now and then."""

    @abstractmethod
    def throughout(self, params: Values) -> Values:
        """The same values also for the parameters that take their place at later dates."""

    @abstractmethod
    def lagged_steady_state(self, values: Values) -> Array:
        """The level from which the first entries of a Process's state are measured."""

    @abstractmethod
    def unbounded(self) -> Self:
        """The same model and data, with the policy rule in force throughout."""

    @abstractmethod
    def implied_durations(self, values: Values) -> dict[int, int]:
        """For each row at the bound, how long the model itself expects it to last."""

    @property
    @abstractmethod
    def last_change(self) -> int:
        """The row from which the usual law of motion stays the same."""


class Autoregressive(Dynamic):
    """A method whose Process is a VAR, with its regressors as the state."""

    lacking = "has no VAR. Use a model from zoo.dsge_var."
    regressor_names: tuple[str, ...]
