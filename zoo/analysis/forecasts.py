"""Predictive draws for the periods after the data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

import ops
from zoo.analysis.history import following, path_given
from zoo.analysis.responses import Names, chosen_variables
from zoo.common import Array, DataError, ModelError, check_known, whole_number
from zoo.contracts import Draws, Dynamic, Results, time_coordinate
from zoo.datasets.frames import observations
from zoo.graphs import Values


def _known_future(conditions: Any, future: pd.Index, series: list[str]) -> Array:
    """The conditions as rows of the observables, with NaN where they are free."""
    known = pd.DataFrame(np.nan, future, series)
    if not isinstance(conditions, Mapping | pd.DataFrame):
        raise DataError("`conditions` must map observables to their paths, or be a DataFrame with them as columns.")
    check_known(conditions, series, "conditions", "observable")
    for name, given in conditions.items():
        path: Any = [given] * len(future) if np.ndim(given) == 0 else given
        dated = isinstance(path, pd.Series) and not path.index.equals(pd.RangeIndex(len(path)))
        frame = path.to_frame(name) if dated else pd.DataFrame({name: np.asarray(path, object)})
        values = observations(frame, [name])[name]
        periods = values.index if dated else following(future[:1] - 1, len(values))
        if len(outside := periods.difference(future)):
            raise DataError(
                f"The condition on {name!r} reaches {outside[0]}, but the forecast runs from {future[0]} to "
                f"{future[-1]}. Change its dates, or raise `horizon`."
            )
        known.loc[periods, name] = values.to_numpy()
    return known.to_numpy()


def forecast(
    idata: Results,
    model: pm.Model | None = None,
    horizon: int = 8,
    *,
    conditions: Mapping[str, Any] | pd.DataFrame | None = None,
    variables: Names = None,
    group: str = "posterior",
    draws: int | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> xr.DataArray:
    """Simulate the periods after the data, with one path for each draw.

    The paths carry the uncertainty of the parameters, of the last state and of future shocks.

    Parameters
    ----------
    idata : xarray.DataTree, xarray.Dataset or dict
        The draws, as `pm.sample` returns them. A dict with a value for every estimated parameter is a single draw.
    model : pymc.Model, default None
        The model that made the draws. By default, the model in context.
    horizon : int, default 8
        The number of periods to forecast.
    conditions : dict or pandas.DataFrame, default None
        Paths that some observables are known to take: `{"interest_rate": [5.0, 5.0]}` from the first period on, one
        number for the whole horizon, or a dated DataFrame. NaN leaves a period free.
    variables : str or list of str, default None
        The variables to forecast. By default, the observables.
    group : str, default "posterior"
        The group of `idata` to use. "prior" uses the draws of `pm.sample_prior_predictive`.
    draws : int, default None
        Thin the draws to about this many in all. By default every draw is used.
    random_seed : int or numpy.random.Generator, default None
        Makes the result repeatable.
    progressbar : bool, default True
        Whether to show progress.

    Returns
    -------
    xarray.DataArray
        With dims (chain, draw, time, variable). The coordinate `horizon` counts the periods from 1.

    Raises
    ------
    DataError
        If a condition lies outside the periods of the forecast.

    Warns
    -----
    ReliabilityWarning
        If some draws have no unique stationary solution, so that their results are NaN, or if the draws seem to come
        from another model or other data.

    Notes
    -----
    Conditions are treated as observations of the future, so every shock adjusts to meet them. That is not a policy
    experiment. The parameter draws are not reweighted.

    References
    ----------
    Durbin and Koopman (2002), for the simulation smoother that imposes the conditions.

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1980Q1", "1996Q4"))
    >>> point = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}  # in place of draws
    >>> paths = zoo.forecast(point, model, 4, conditions={"interest_rate": [5, 5]}, progressbar=False)
    >>> paths.sel(chain=0, draw=0, variable="interest_rate").values[:2].round(3)
    array([5., 5.])
    """
    sample, rng = Draws(idata, model, Dynamic, group, draws, "forecast"), np.random.default_rng(random_seed)
    estimator = sample.estimator
    future = following(estimator.data.index, whole_number(horizon, "horizon", 1))
    known = _known_future({} if conditions is None else conditions, future, list(estimator.data.columns))
    names = chosen_variables(estimator, variables, estimator.variables)
    columns, free = [estimator.variables.index(name) for name in names], np.isnan(known).all()

    def at_draw(values: Values) -> list[Array]:
        process = estimator.continued(estimator.process(values, rng, posterior=sample.posterior, identified=False))
        start, shocks = process.draw(horizon, rng) if free else path_given(process, known, rng)
        if not free and np.isnan(shocks).any() and np.isfinite(process.covariance).all():
            raise ModelError("Too few shocks are free in some period to meet the conditions. Drop some of them.")
        return [ops.simulate(process.over(horizon), start, shocks)[0][:, columns]]

    (paths,) = sample.compute(at_draw, "Forecasting", progressbar)
    labelled = sample.label(paths, "forecast", time=time_coordinate(future), variable=names)
    return labelled.assign_coords(horizon=("time", np.arange(1, horizon + 1)))
