"""How well a model fits: its one-step forecasts, their errors, and the moments of samples that it simulates."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from scipy import stats

from zoo.bridge import SAMPLE_DIMS, Draws, Results, time_coordinate
from zoo.bridge.graphs import Values
from zoo.common import Array

_LAGS = 8
_SAMPLES = 400


def one_step(idata: Results, model: pm.Model, draws: int, random_seed: Any = None) -> xr.Dataset:
    """The `actual` scored rows, the `mean` and `sd` of their one-step forecasts, and the `error` in those sds."""
    sample = Draws(idata, model, "one_step", draws=draws, random_seed=random_seed)
    rows = sample.estimator.history.to_numpy()
    scored = sample.estimator.scored
    periods, series = scored.shape

    def at_draw(values: Values) -> dict[str, Array]:
        predictions = sample.law(values, identified=False).predict_each_row(rows)
        return {"mean": predictions.mean[-periods:, :series], "sd": predictions.sd[-periods:, :series]}

    results = sample.compute(at_draw, "Fitting", progressbar=False)
    dims = {"time": time_coordinate(scored.index), "variable": list(scored.columns)}
    means = sample.label(results["mean"], "forecast", **dims)
    sds = sample.label(results["sd"], "forecast", **dims)
    mean = means.mean(SAMPLE_DIMS)
    sd = np.sqrt((sds**2 + (means - mean) ** 2).mean(SAMPLE_DIMS))
    actual = mean.copy(data=scored)
    return xr.Dataset({"actual": actual, "mean": mean, "sd": sd, "error": (actual - mean) / sd}, attrs=sample.attrs)


def _autocorrelations(series: pd.Series, lags: int) -> Array:
    deviations = series - series.mean()
    products = [(deviations * deviations.shift(lag)).sum() for lag in range(1, lags + 1)]
    return np.array(products) / (deviations**2).sum()


def residual_checks(errors: pd.DataFrame) -> pd.DataFrame:
    """If the model is right, each column is independent standard normal noise."""
    rows = {}
    for name, column in errors.replace([np.inf, -np.inf], np.nan).items():
        seen = column.dropna()
        count = len(seen)
        if count <= _LAGS + 1:
            continue
        autocorrelations = _autocorrelations(column, _LAGS)
        ljung_box = count * (count + 2) * (autocorrelations**2 / (count - np.arange(1, _LAGS + 1))).sum()
        rows[name] = (
            seen.mean(),
            seen.std(),
            autocorrelations[0],
            stats.chi2.sf(ljung_box, _LAGS),
            stats.skew(seen),
            stats.kurtosis(seen),
            stats.jarque_bera(seen).pvalue,
        )
    columns = ["mean", "sd", "autocorrelation", "p_ljung_box", "skewness", "excess_kurtosis", "p_normal"]
    return pd.DataFrame(list(rows.values()), list(rows), columns)


def moment_checks(idata: Results, model: pm.Model, random_seed: Any = None) -> pd.DataFrame:
    """The data's moments, among those of simulated samples with the same length and gaps."""
    sample = Draws(idata, model, "moments", draws=_SAMPLES, random_seed=random_seed)
    periods = len(sample.estimator.history)
    data = sample.estimator.scored
    in_levels = sample.estimator.arbitrary_part().series
    samples_a_draw = max(_SAMPLES // sample.count, 1)

    def moments_of(rows: Array) -> Array:
        """(series, kinds of moment), with the data's gaps, and of the changes in any series with a unit root."""
        frame = pd.DataFrame(rows[-len(data) :], data.index, data.columns).where(data.notna())
        frame = frame.apply(lambda column: column.diff() if column.name in in_levels else column)
        autocorrelations = [_autocorrelations(column, 1)[0] for _, column in frame.items()]
        return np.column_stack([frame.mean(), frame.std(), autocorrelations, frame.corr().iloc[0]])

    def at_draw(values: Values) -> dict[str, Array]:
        law = sample.law(values, identified=False)
        paths = [law.simulate(law.draw(periods, sample.rng), list(data.columns)) for _ in range(samples_a_draw)]
        return {"moments": np.array([moments_of(path.values) for path in paths])}

    with np.errstate(all="ignore"):
        observed = moments_of(data.to_numpy()).ravel()
        simulated = sample.compute(at_draw, "Simulating", progressbar=False)["moments"].reshape(-1, len(observed))
    series = [f"{name}, change" if name in in_levels else name for name in data]
    kinds = ["mean", "sd", "autocorrelation", f"correlation with {series[0]}"]
    table = pd.DataFrame(simulated).quantile([0.05, 0.5, 0.95]).T
    table.columns = ["5%", "50%", "95%"]
    table.index = pd.MultiIndex.from_product([series, kinds], names=["series", "moment"])
    table.insert(0, "data", observed)
    is_outside = (table["data"] < table["5%"]) | (table["data"] > table["95%"])
    table["outside"] = np.where(is_outside, "yes", "")
    return table.drop((series[0], kinds[-1]))
