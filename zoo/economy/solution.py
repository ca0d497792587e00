"""An Economy solved at one parameter point."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import ops
from zoo.common import Array, ModelError, NonStationaryError, whole_number
from zoo.datasets.frames import to_period
from zoo.economy import dynamics
from zoo.economy.expressions import Variable, name_of


class Solution:
    """x(t) = steady_state + transition·(x(t−1) − steady_state) + impact·e(t). Made by `Economy.solve`.

    `steady_state`, `transition` and `impact` are labelled by variable, lagged variable and shock. `parameters` holds
    the value of every parameter at which the model was solved.
    """

    def __init__(
        self,
        system: ops.StateSpace,
        measured: ops.StateSpace,
        variables: Sequence[str],
        states: Sequence[str],
        shocks: Sequence[str],
        observables: Sequence[str],
        parameters: dict[str, float],
        units: Mapping[str, str],
    ) -> None:
        self._system, self._measured, self._observables = system, measured, list(observables)
        self._variables, self._shocks = pd.Index(variables, name="variable"), pd.Index(shocks, name="shock")
        self.parameters, self._units = parameters, [units.get(name, "") for name in variables]
        self.steady_state = pd.Series(system.mean, self._variables, name="steady_state")
        self.transition = pd.DataFrame(system.C, self._variables, pd.Index(states, name="lagged"))
        self.impact = pd.DataFrame(system.D, self._variables, self._shocks)

    def __repr__(self) -> str:
        sizes = len(self._variables), self.transition.shape[1], len(self._shocks)
        return "<Solution: {} variables, {} states, {} shocks>".format(*sizes)

    def irf(self, horizon: int = 20) -> xr.DataArray:
        """Every variable's response to each one-standard-deviation shock, at horizons 0 to `horizon`."""
        responses = dynamics.impulse_responses(self._system, horizon)
        coords = {"horizon": range(horizon + 1), "variable": self._variables, "shock": self._shocks}
        array = xr.DataArray(responses, coords, list(coords), name="response", attrs={"made_by": "irf"})
        return array.assign_coords(units=("variable", self._units))

    def simulate(
        self,
        periods: int,
        *,
        random_seed: Any = None,
        variables: Sequence[Variable | str] | None = None,
        start: str | pd.Period | None = None,
    ) -> pd.DataFrame:
        """A sample of the observables, or of `variables`, dated from `start` or else numbered from zero.

        Measurement errors are included. It begins in the stationary distribution, or in the steady state if there is
        a unit root.
        """
        rng, (states, shocks) = np.random.default_rng(random_seed), self._system.B.shape
        if isinstance(variables, str):
            variables = variables.split()
        names = list(map(name_of, variables if variables is not None else self._observables or self._variables))
        if unknown := [name for name in names if name not in self._variables]:
            raise ModelError(f"There is no variable {unknown[0]!r}. Choose from {', '.join(self._variables)}.")
        innovations = rng.normal(size=(whole_number(periods, "periods", 1), shocks))
        covariance = np.nan_to_num(ops.stationary_covariance(*self._system[:2]))
        initial = ops.covariance_factor(covariance) @ rng.normal(size=states)
        index = pd.RangeIndex(periods) if start is None else pd.period_range(_first_period(start), periods=periods)
        series = ops.simulate(self._measured, initial, innovations)[0]
        return pd.DataFrame(series, index.rename("time"), list(self._variables))[names]

    def moments(self, lags: int = 5) -> xr.Dataset:
        """The unconditional `mean`, `sd`, `covariance`, `correlation` and `autocorrelation`."""
        covariances = self._stationary(dynamics.autocovariances(self._system, whole_number(lags, "lags")))
        sd = np.sqrt(np.diag(covariances[0]).clip(0))
        with np.errstate(invalid="ignore", divide="ignore"):
            correlations = covariances / np.outer(sd, sd)
        moments = {
            "mean": ("variable", self._system.mean),
            "sd": ("variable", sd),
            "covariance": (("variable", "other"), covariances[0]),
            "correlation": (("variable", "other"), correlations[0]),
            "autocorrelation": (("lag", "variable"), np.diagonal(correlations, axis1=1, axis2=2)),
        }
        names = list(self._variables)
        return xr.Dataset(moments, {"variable": names, "other": names, "lag": range(lags + 1)})

    def variance_decomposition(self) -> xr.DataArray:
        """Each shock's share of each variable's unconditional variance."""
        shares = dynamics.shares(self._stationary(dynamics.variance_by_shock(self._system)))
        return xr.DataArray(shares, [self._variables, self._shocks], name="share")

    def _stationary(self, moments: Array) -> Array:
        if np.isnan(moments).any():
            raise NonStationaryError(
                "The solution has a unit root, so it has no unconditional moments. Write the trending variables "
                "in growth rates or as deviations from their trend, or lower the persistence that equals one."
            )
        return moments


def system_of(solution: Solution) -> ops.StateSpace:
    """Every variable of the solution, without measurement error."""
    return solution._system


def _first_period(start: str | pd.Period) -> pd.Period:
    try:
        period = start if isinstance(start, pd.Period) else pd.Period(str(start))
    except (TypeError, ValueError):  # pandas lacks some spellings that the data reader has, such as 1990M01
        period = to_period(start)
    if not isinstance(period, pd.Period):
        raise ModelError(f"start={start!r} is not a period. Write it like '1990Q1', '1990M01' or '1990'.")
    return period
