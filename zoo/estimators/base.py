"""What every estimator provides, and how it becomes a plain `pm.Model`.

The `pm.Model` carries its Estimator along. Analysis asks that object for one linear Process a draw, and so
needs to know nothing about the method.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

import ops
from ops._op import Tensor
from zoo.economy.checks import whole_number
from zoo.economy.dynamics import Array
from zoo.economy.economy import Economy
from zoo.economy.priors import Prior
from zoo.errors import DataError, ModelError
from zoo.estimators.random_variables import Noise, SeriesRV, Values

OBSERVED = "observations"
_RESERVED = {OBSERVED, "time", "variable", "chain", "draw"}
_ATTRIBUTE = "_zoo_estimator"


class Process(NamedTuple):
    """One draw's law of motion. Its first series are the observables.

    The state before the Estimator's `first_row` has mean `start` and `covariance`.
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


def points_of(draws: Mapping[str, Array]) -> list[dict[str, Array]]:
    """Columns of draws as one point a draw."""
    return [dict(zip(draws, values, strict=True)) for values in zip(*draws.values(), strict=True)]


def first_series(system: ops.StateSpace, count: int) -> ops.StateSpace:
    return system._replace(C=system.C[:count], D=system.D[:count], mean=system.mean[:count])


class Estimator(ABC):
    """A likelihood and its priors. Methods that take `values` work on numbers and on PyTensor variables."""

    method: ClassVar[str]
    # Set by each method: the keyword arguments that rebuild it, and the names of a Process's series and shocks.
    settings: dict[str, Any]
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    # The Economy's variables, observables first: the series of a system named "dsge" in `structures`.
    all_variables: tuple[str, ...] = ()
    first_row = 0
    # Of a VAR: the names of its state, which is its regressors.
    regressor_names: tuple[str, ...] = ()
    economy: Economy | None = None

    def __init__(self, data: pd.DataFrame, presample: int) -> None:
        self.data, self.presample = data, whole_number(presample, "presample")
        if self.presample >= len(data):
            raise DataError(
                f"The data have {len(data)} rows and the first {self.presample} are the presample, which leaves "
                "none to score. Pass more data, or fewer lags or a smaller `presample`."
            )
        self.scored = data.iloc[self.presample :]

    @property
    @abstractmethod
    def names(self) -> list[str]:
        """The estimated variables."""

    @abstractmethod
    def register_priors(self) -> dict[str, Tensor]:
        """Add the estimated variables to the model in context."""

    @abstractmethod
    def log_prior(self, values: Values) -> float:
        """The declared priors' log density."""

    @abstractmethod
    def log_likelihood(self, values: Values, scored: Tensor, *, pointwise: bool) -> Tensor:
        """The log density of `scored` given the presample, or −inf."""

    @abstractmethod
    def simulate(self, values: Values, noise: Noise) -> Tensor:
        """A draw of the scored rows given the presample."""

    @abstractmethod
    def process(self, values: Values, rng: np.random.Generator, *, posterior: bool, identified: bool) -> Process:
        """The law of motion at one draw, with whatever the likelihood integrates out drawn too.

        Unless `identified`, the shocks may be any rotation of those named in `shocks`.
        """

    def structures(self, values: Values, rng: np.random.Generator, *, posterior: bool) -> dict[str, ops.StateSpace]:
        """The systems whose responses a user wants to see at one draw, by name."""
        return {self.method: self.process(values, rng, posterior=posterior, identified=True).system}

    def history(self) -> Array:
        """The known values of a Process's first series, from `first_row` on."""
        return self.data.to_numpy()[self.first_row :]

    def continued(self, process: Process) -> Process:
        """The same process, from the end of the data on."""
        rows = self.history()
        observed = first_series(process.system, rows.shape[1])
        return Process(process.system, *ops.kalman_filter(observed, rows, **process.initial))

    def check(self, values: Values) -> None:  # noqa: B027
        """Raise the error that explains why this point has no likelihood, if it has none."""

    def review(self, draws: Mapping[str, Array]) -> None:  # noqa: B027
        """Warn of anything in the posterior draws that the user should know."""

    def own_log_evidence(self, rng: np.random.Generator) -> tuple[float, float] | None:
        """The evidence and its standard error, if the method has a better way to them than from its draws."""
        return None

    def direct_draws(self, chains: int, draws: int, rng: np.random.Generator) -> xr.DataTree | None:
        """Draws from the posterior, if the method has a quicker way to them than NUTS."""
        return None

    def log_prior_mass(self) -> tuple[float, float]:
        """The log of the declared priors' mass on the points that have a likelihood, and its standard error."""
        return 0.0, 0.0

    @property
    def fixed(self) -> Mapping[str, float]:
        """The parameters that are not estimated."""
        return {}

    @property
    def label(self) -> str:
        return self.method

    @property
    def priors(self) -> Mapping[str, Prior]:
        """The priors of the scalar variables."""
        return {}

    def coords(self) -> dict[str, Any]:
        return {"time": time_coordinate(self.scored.index), "variable": list(self.data.columns)}

    def log_priors(self, draws: Mapping[str, Array]) -> Array:
        """`log_prior` at each of many draws."""
        return np.array([self.log_prior(point) for point in points_of(draws)])

    def log_densities(self, values: Values, scored: Tensor) -> Tensor:
        return self.log_likelihood(values, scored, pointwise=True)

    def first_periods(self, periods: int) -> "Estimator":
        """The same priors and one-step-ahead densities, but with only the first scored rows."""
        shorter = copy.copy(self)
        shorter.data, shorter.scored = self.data.iloc[: self.presample + periods], self.scored.iloc[:periods]
        return shorter

    def build(self) -> pm.Model:
        if taken := _RESERVED.intersection(self.names):
            raise ModelError(f"PyMC and ArviZ need the name {taken.pop()!r} for themselves. Rename that parameter.")
        with pm.Model(coords=self.coords(), model=None) as model:
            values = self.register_priors()
            op = SeriesRV(values, self.scored.shape, self.simulate, self.log_densities)
            series = op(pt.random.shared_rng(seed=None), *values.values())
            # As a tensor, since PyMC would impute the gaps of an array where the filter integrates them out.
            observed = pt.constant(np.ascontiguousarray(self.scored))
            model.register_rv(series, OBSERVED, observed=observed, dims=("time", "variable"))
        setattr(model, _ATTRIBUTE, self)
        return model


def time_coordinate(index: pd.Index) -> pd.Index:
    """Each period's first day, since netCDF cannot store periods."""
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index


def find_estimator(model: pm.Model) -> Estimator | None:
    return getattr(model, _ATTRIBUTE, None)


def model_or_context(model: pm.Model | None) -> pm.Model:
    model = pm.Model.get_context(error_if_none=False) if model is None else model
    if isinstance(model, xr.DataTree | xr.Dataset):
        raise ModelError("Draws were given where the pm.Model belongs. The order is (idata, model).")
    if not isinstance(model, pm.Model):
        given = "nothing" if model is None else f"an object of the type {type(model).__name__}"
        raise ModelError(f"A pm.Model is needed, but {given} was given. Pass `model`, or call this in `with model:`.")
    return model


def estimator_of(model: pm.Model | None) -> Estimator:
    if (estimator := find_estimator(model_or_context(model))) is None:
        raise ModelError(
            "This pm.Model is not one of the zoo's. Pass what zoo.dsge, zoo.dsge_var or the like returned."
        )
    return estimator


def added_terms(model: pm.Model) -> list[str]:
    """What the user has added to a zoo model's density. Its Estimator, which rebuilds the model, lacks them."""
    own = {*estimator_of(model).names, OBSERVED}
    return [x.name for x in (*model.basic_RVs, *model.potentials) if x.name not in own]


def rebuildable_estimator(model: pm.Model | None) -> Estimator:
    if added := added_terms(model_or_context(model)):
        raise ModelError(
            f"This refits the model, and cannot carry over {', '.join(added)}, added by hand. Leave it out."
        )
    return estimator_of(model)
