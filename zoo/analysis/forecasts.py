"""Predictive draws for the periods after the data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

import ops
from zoo.analysis.history import path_given
from zoo.analysis.responses import Names, chosen_variables
from zoo.common import Array, DataError, check_known, whole_number
from zoo.contracts import Draws, Dynamic, Results, time_coordinate
from zoo.datasets.frames import observations
from zoo.graphs import Values


def following(index: pd.Index, horizon: int) -> pd.Index:
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[-1] + 1, periods=horizon, name="time")
    return pd.RangeIndex(index[-1] + 1, index[-1] + 1 + horizon, name="time")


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
    """One path a draw for the `horizon` periods after the data, with dims (chain, draw, time, variable).

    The paths carry the uncertainty of the parameters, of the last state and of future shocks.

    conditions
        Paths that some observables are known to take: `{"interest_rate": [5.0, 5.0]}` from the first period
        on, one number for the whole horizon, or a dated DataFrame. NaN leaves a period free. Every shock adjusts
        to meet them; the parameter draws are not reweighted.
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
        return [ops.simulate(process.system, start, shocks)[0][:, columns]]

    (paths,) = sample.compute(at_draw, "Forecasting", progressbar)
    labelled = sample.label(paths, "forecast", time=time_coordinate(future), variable=names)
    return labelled.assign_coords(horizon=("time", np.arange(1, horizon + 1)))
