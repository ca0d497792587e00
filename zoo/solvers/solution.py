"""An Economy solved at one parameter point."""

import functools
import json
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

import ops
from zoo.common import PACKAGE, Array, ModelError, NonStationaryError, ZooWarning, whole_number
from zoo.datasets.frames import to_period
from zoo.dynamics import (
    Causes,
    LinearLaw,
    PiecewiseLinearLaw,
    autocovariances,
    given_shocks,
    loads_on_unit_root,
    report_outcomes,
    shares,
    shock_sizes,
    unit_root_message,
    variance_by_shock,
    with_sizes,
)
from zoo.economy import Economy, is_bounded, parameter_values, warn_of_ignoring
from zoo.solvers.anticipation import Anticipation, anticipation_of
from zoo.solvers.diagnosis import checked_policy
from zoo.solvers.first_order import linearise
from zoo.symbolic import Variable, name_of


class Solution:
    """An Economy solved at one parameter point, as `Economy.solve` returns it.

    Attributes
    ----------
    steady_state : pandas.Series
        The steady state of each variable. If a unit root drifts, it is NaN for the variables with a unit root.
    transition : pandas.DataFrame
        A row for each variable, and a column for each variable that the model lags.
    impact : pandas.DataFrame
        A row for each variable, and a column for each shock.
    parameters : dict of str to float
        The value of every parameter at which the model was solved.

    Notes
    -----
    With the variables x and independent standard normal shocks e,

        x(t) = steady_state + transition·(x(t−1) − steady_state) + impact·e(t)

    Examples
    --------
    >>> (x,), (e,) = zoo.variables("x"), zoo.shocks("e")
    >>> solution = zoo.Economy([x == 0.6 * x(-1) + e], [x]).solve()
    >>> solution
    <Solution: 1 variables, 1 states, 1 shocks>
    >>> solution.transition.round(3).to_numpy()
    array([[0.6]])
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
        *,
        drift: Array | None = None,
        economy: Economy | None = None,
        anticipation: Callable[[], Anticipation] | None = None,
    ) -> None:
        self._system = system
        self._measured = measured
        self._drift = drift
        self._economy = economy
        self._anticipation = anticipation
        self._variables = pd.Index(variables, name="variable")
        self._shocks = pd.Index(shocks, name="shock")
        self._observables = list(observables)
        self._units = [units.get(name, "") for name in variables]
        self.parameters = parameters
        level = system.mean if drift is None else np.where(loads_on_unit_root(system), np.nan, system.mean)
        self.steady_state = pd.Series(level, self._variables, name="steady_state")
        self.transition = pd.DataFrame(system.C, self._variables, pd.Index(states, name="lagged"))
        self.impact = pd.DataFrame(system.D, self._variables, self._shocks)

    def __repr__(self) -> str:
        states = self.transition.shape[1]
        return f"<Solution: {len(self._variables)} variables, {states} states, {len(self._shocks)} shocks>"

    def _law(self, system: ops.StateSpace, *, bounded: bool) -> LinearLaw:
        """Of the true variables or of the measured ones, from the steady state."""
        linear = LinearLaw.from_steady_state(tuple(self._variables), system)
        if self._drift is not None:
            linear = replace(linear, varying=functools.partial(_drifting, system, self._drift))
        if not bounded:
            return linear
        assert self._anticipation
        anticipation = self._anticipation()
        values = anticipation.model.roots.appended_to(np.array(list(self.parameters.values())))
        expectations = anticipation.expectations(values, self._system.mean, linear.variables, measured=False)
        anticipation.require_slack(expectations, self._drift)
        return PiecewiseLinearLaw.around(linear, lambda: expectations, thorough=True)

    def irf(
        self, horizon: int = 20, *, size: float | Mapping[str, float] = 1.0, bounded: bool | None = None
    ) -> xr.DataArray:
        """Compute every variable's response to each shock.

        Parameters
        ----------
        horizon : int, default 20
            The last horizon. Horizon 0 is the period of the shock.
        size : float or dict, default 1.0
            The shocks' size in standard deviations: one number, or one for each of some shocks.
        bounded : bool, default None
            Whether the responses respect the Economy's lower bound. None ignores it, with a warning if it is on.

        Returns
        -------
        xarray.DataArray
            Deviations from the steady state, with dims (horizon, variable, shock).

        Examples
        --------
        >>> (x,), (e,) = zoo.variables("x"), zoo.shocks("e")
        >>> solution = zoo.Economy([x == 0.6 * x(-1) + e], [x]).solve()
        >>> solution.irf(2).sel(variable="x", shock="e").values.round(3).tolist()
        [1.0, 0.6, 0.36]
        """
        sizes = shock_sizes(size, list(self._shocks))
        horizon = whole_number(horizon, "horizon")
        if bounded is None:
            warn_of_ignoring(self._economy, "These responses ignore", "Pass bounded=True, or False if that is meant.")
        respects_bound = bounded is not None and is_bounded(self._economy, bounded)
        responses = self._law(self._system, bounded=respects_bound).respond(horizon, sizes=sizes)
        report_outcomes(responses.outcomes, strict=True)

        attrs = {"made_by": "irf"}
        if self._economy and self._economy.long_names:
            attrs["long_names"] = json.dumps(self._economy.long_names)
        coords = {"horizon": range(horizon + 1), "variable": self._variables, "shock": self._shocks}
        array = xr.DataArray(responses.values, coords, list(coords), name="response", attrs=attrs)
        return with_sizes(array.assign_coords(units=("variable", self._units)), sizes)

    def simulate(
        self,
        periods: int,
        *,
        random_seed: Any = None,
        variables: Sequence[Variable | str] | None = None,
        start: str | pd.Period | None = None,
        shocks: Mapping[str, Any] | pd.DataFrame | None = None,
        bounded: bool | None = None,
    ) -> pd.DataFrame:
        """Simulate a sample, with measurement errors included.

        It begins in the stationary distribution. With a unit root, a bound or given `shocks`, it begins in the steady
        state.

        Parameters
        ----------
        periods : int
            The number of rows.
        random_seed : int or numpy.random.Generator, default None
            Makes the result repeatable.
        variables : list of Variable or str, default None
            The variables to return. By default the observables, or all variables if the Economy has no observables.
        start : str or pandas.Period, default None
            The first period, such as "1990Q1". Without it the rows are numbered from zero.
        shocks : dict or pandas.DataFrame, default None
            In place of random shocks, lists of values in standard deviations from the first period on, such as
            `{"e_z": [-3, -3]}`. Each comes as a surprise, and all others are zero.
        bounded : bool, default None
            Whether the path respects the Economy's lower bound. None does if the bound is on.

        Returns
        -------
        pandas.DataFrame
            A column for each variable, in the form that the estimators take.

        Examples
        --------
        >>> sample = zoo.small_nk.solve().simulate(40, random_seed=1, start="1990Q1")
        >>> sample.shape, str(sample.index[-1])
        ((40, 3), '1999Q4')
        """
        names = self._chosen(variables)
        periods = whole_number(periods, "periods", 1)
        respects_bound = is_bounded(self._economy, bounded)
        rng = np.random.default_rng(random_seed)
        innovations = rng.normal(size=(periods, len(self._shocks)))
        covariance = np.nan_to_num(ops.stationary_covariance(self._system.A, self._system.B))
        first_state = ops.covariance_factor(covariance) @ rng.normal(size=len(covariance))
        if shocks is not None:
            innovations = given_shocks(shocks, list(self._shocks), periods)
        if shocks is not None or respects_bound:
            first_state = np.zeros(len(covariance))
        index = pd.RangeIndex(periods) if start is None else pd.period_range(_first_period(start), periods=periods)
        path = self._law(self._measured, bounded=respects_bound).simulate(Causes(first_state, innovations))
        report_outcomes([path.outcome], strict=True)
        return pd.DataFrame(path.values, index.rename("time"), list(self._variables))[names]

    def _chosen(self, variables: Sequence[Variable | str] | None) -> list[str]:
        if variables is None:
            return self._observables or list(self._variables)
        names = variables.split() if isinstance(variables, str) else list(map(name_of, variables))
        for name in names:
            if name not in self._variables:
                raise ModelError(f"There is no variable {name!r}. Choose from {', '.join(self._variables)}.")
        return names

    def moments(self, lags: int = 5) -> xr.Dataset:
        """Compute the unconditional moments of every variable.

        Parameters
        ----------
        lags : int, default 5
            The last lag of the autocorrelations, which start at lag 0.

        Returns
        -------
        xarray.Dataset
            `mean` and `sd` by variable, `covariance` and `correlation` with dims (variable, other), and
            `autocorrelation` with dims (lag, variable).

        Raises
        ------
        NonStationaryError
            If every variable has a unit root.

        Warns
        -----
        ZooWarning
            If some have. It names them, and their results are NaN.

        Examples
        --------
        >>> (x,), (e,) = zoo.variables("x"), zoo.shocks("e")
        >>> solution = zoo.Economy([x == 0.6 * x(-1) + e], [x]).solve()
        >>> solution.moments()["sd"].values.round(3)
        array([1.25])
        """
        covariances = autocovariances(self._system, whole_number(lags, "lags"))
        has_unit_root = self._check_for_moments()
        sd = np.sqrt(np.diag(covariances[0]).clip(0))
        with np.errstate(invalid="ignore", divide="ignore"):
            correlations = covariances / np.outer(sd, sd)
        moments = {
            "mean": ("variable", np.where(has_unit_root, np.nan, self._system.mean)),
            "sd": ("variable", sd),
            "covariance": (("variable", "other"), covariances[0]),
            "correlation": (("variable", "other"), correlations[0]),
            "autocorrelation": (("lag", "variable"), np.diagonal(correlations, axis1=1, axis2=2)),
        }
        names = list(self._variables)
        return xr.Dataset(moments, {"variable": names, "other": names, "lag": range(lags + 1)})

    def variance_decomposition(self) -> xr.DataArray:
        """Compute each shock's share of each variable's unconditional variance.

        Returns
        -------
        xarray.DataArray
            With dims (variable, shock). The shares of a variable that does not move are NaN.

        Raises
        ------
        NonStationaryError
            If every variable has a unit root.

        Warns
        -----
        ZooWarning
            If some have. It names them, and their results are NaN.

        Examples
        --------
        >>> shares = zoo.small_nk.solve().variance_decomposition()
        >>> shares.sel(variable="g").values.round(3).tolist()  # spending has one shock of its own
        [0.0, 1.0, 0.0]
        """
        self._check_for_moments()
        variances = variance_by_shock(self._system)
        return xr.DataArray(shares(variances), [self._variables, self._shocks], name="share")

    def _check_for_moments(self) -> NDArray[np.bool_]:
        """Warn of what the moments leave out, and give the variables that have a unit root."""
        warn_of_ignoring(self._economy, "These moments ignore", "For moments under it, simulate a long sample.")
        has_unit_root = loads_on_unit_root(self._system)
        fault = unit_root_message(list(self._variables[has_unit_root]))
        if has_unit_root.all():
            raise NonStationaryError(
                f"{fault}, so there are no unconditional moments. Write the trending variables in growth rates or as "
                "deviations from their trend, or lower the persistence that equals one."
            )
        if has_unit_root.any():
            message = f"{fault}, and so no unconditional moments. The results cover the other variables."
            warnings.warn(message, ZooWarning, skip_file_prefixes=PACKAGE)
        return has_unit_root


def solve(economy: Economy, params: Mapping[str, float] | None) -> Solution:
    """What `Economy.solve` does."""
    parameters = parameter_values(economy, params)
    policy = checked_policy(economy, parameters)
    model = linearise(economy)
    return Solution(
        system=model.state_space(policy, economy.variables, measured=False),
        measured=model.state_space(policy, economy.variables, measured=True),
        variables=economy.variables,
        states=[model.variables[i] for i in model.lagged],
        shocks=economy.shocks,
        observables=economy.observables,
        parameters=parameters,
        units=economy.units,
        drift=policy.drift,
        economy=economy,
        anticipation=functools.partial(anticipation_of, economy, bounded=True),
    )


def _drifting(system: ops.StateSpace, drift: Array, first: int, periods: int) -> ops.VaryingSystem:
    return ops.VaryingSystem(system, drift=np.tile(drift, (periods, 1)))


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
