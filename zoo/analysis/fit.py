"""How well a model fits: its one-step forecasts, their errors, and the moments of samples that it simulates."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from scipy import stats

import ops
from ops.filters import systems_of
from zoo.bridge import Diffuse, Draws, Dynamic, Process, Results, time_coordinate
from zoo.bridge.graphs import Values
from zoo.common import Array

_LAGS, _SAMPLES = 8, 400


def _predictions(process: Process, rows: Array) -> list[Array]:
    """Each row's mean and sd given the earlier ones. They are NaN until a diffuse start has been resolved."""
    whole, spent = process.over(*rows.shape), np.flatnonzero(process.spent(rows)[0].any(axis=1))
    first, (means, sds) = int(spent.max(initial=-1)) + 1, np.full((2, *rows.shape), np.nan)
    mean, covariance = process.start, process.covariance
    if first:
        mean, covariance = ops.kalman_filter(process.over(first, rows.shape[1]), rows[:first], **process.initial)
    for t in range(first, len(rows)):
        system = systems_of(whole)[0 if whole.schedule is None else whole.schedule[t]]
        now = ops.VaryingSystem(system, None, *(None if x is None else x[t : t + 1] for x in whole[2:]))
        impact = system.D if now.scales is None else system.D * now.scales
        means[t] = system.mean + system.C @ mean + (0 if now.shift is None else now.shift[0])
        sds[t] = np.sqrt((((system.C @ covariance) * system.C).sum(axis=1) + (impact**2).sum(axis=1)).clip(0))
        mean, covariance = ops.kalman_filter(now, rows[t : t + 1], initial_mean=mean, initial_covariance=covariance)
    return [means, sds]


def one_step(idata: Results, model: pm.Model, draws: int, random_seed: Any = None) -> xr.Dataset:
    """The `actual` scored rows, the `mean` and `sd` of their one-step forecasts, and the `error` in those sds."""
    sample, rng = Draws(idata, model, Dynamic, "posterior", draws, "one_step"), np.random.default_rng(random_seed)
    estimator, (periods, count) = sample.estimator, sample.estimator.scored.shape

    def at_draw(values: Values) -> list[Array]:
        process = estimator.process(values, rng, posterior=True, identified=False)
        return [x[-periods:, :count] for x in _predictions(process, estimator.history())]

    dims = {"time": time_coordinate(estimator.scored.index), "variable": list(estimator.scored.columns)}
    means, sds = (sample.label(x, "forecast", **dims) for x in sample.compute(at_draw, "Fitting", False))
    mean = means.mean(["chain", "draw"])
    sd, actual = np.sqrt((sds**2 + (means - mean) ** 2).mean(["chain", "draw"])), mean.copy(data=estimator.scored)
    return xr.Dataset({"actual": actual, "mean": mean, "sd": sd, "error": (actual - mean) / sd}, attrs=sample.attrs)


def _autocorrelations(x: pd.Series, lags: int) -> Array:
    x = x - x.mean()
    return np.array([(x * x.shift(lag)).sum() for lag in range(1, lags + 1)]) / (x**2).sum()


def residual_checks(errors: pd.DataFrame) -> pd.DataFrame:
    """If the model is right, each column is independent standard normal noise."""
    rows = {}
    for name, column in errors.replace([np.inf, -np.inf], np.nan).items():
        if (count := column.count()) > _LAGS + 1:
            r = _autocorrelations(column, _LAGS)
            box = count * (count + 2) * (r**2 / (count - np.arange(1, _LAGS + 1))).sum()
            shape = stats.skew(seen := column.dropna()), stats.kurtosis(seen), stats.jarque_bera(seen).pvalue
            rows[name] = (column.mean(), column.std(), r[0], stats.chi2.sf(box, _LAGS), *shape)
    columns = ["mean", "sd", "autocorrelation", "p_ljung_box", "skewness", "excess_kurtosis", "p_normal"]
    return pd.DataFrame(list(rows.values()), list(rows), columns)


def _moments(frame: pd.DataFrame) -> Array:
    lagged = [_autocorrelations(column, 1)[0] for _, column in frame.items()]
    return np.column_stack([frame.mean(), frame.std(), lagged, frame.corr().iloc[0]])


def moment_checks(idata: Results, model: pm.Model, random_seed: Any = None) -> pd.DataFrame:
    """The data's moments, among those of simulated samples with the same length and gaps."""
    sample, rng = Draws(idata, model, Dynamic, "posterior", _SAMPLES, "moments"), np.random.default_rng(random_seed)
    estimator, data = sample.estimator, sample.estimator.scored
    in_levels = estimator.arbitrary_part()[0] if isinstance(estimator, Diffuse) else []
    length, repeats = len(estimator.history()), max(_SAMPLES // int(np.prod(sample.shape)), 1)

    def stationary(frame: pd.DataFrame) -> pd.DataFrame:
        return frame.where(data.notna()).apply(lambda x: x.diff() if x.name in in_levels else x)

    def at_draw(values: Values) -> list[Array]:
        process = estimator.process(values, rng, posterior=True, identified=False)
        paths = (
            ops.simulate(process.over(length, data.shape[1]), *process.draw(length, rng))[0] for _ in range(repeats)
        )
        return [
            np.array([_moments(stationary(pd.DataFrame(x[-len(data) :], data.index, data.columns))) for x in paths])
        ]

    with np.errstate(all="ignore"):
        own = _moments(stationary(data)).ravel()
        simulated = sample.compute(at_draw, "Simulating", False)[0].reshape(-1, len(own))
    series = [f"{name}, change" if name in in_levels else name for name in data]
    kinds = ["mean", "sd", "autocorrelation", f"correlation with {series[0]}"]
    table = pd.DataFrame(simulated).quantile([0.05, 0.5, 0.95]).T.set_axis(["5%", "50%", "95%"], axis=1)
    table = table.set_axis(pd.MultiIndex.from_product([series, kinds], names=["series", "moment"]))
    table.insert(0, "data", own)
    table["outside"] = np.where((table["data"] < table["5%"]) | (table["data"] > table["95%"]), "yes", "")
    return table.drop((series[0], kinds[-1]))
