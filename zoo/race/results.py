"""The results of a forecast race, and the tables made from them."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from zoo.common import DataError, ModelError, user_path
from zoo.storage import Window, load_window, read_manifest

NO_CHANGE = "no change"


@dataclass(frozen=True)
class ForecastRace:
    """The forecasts of a race and their scores, as `zoo.rolling_forecast` and `zoo.load_race` return them.

    A window is one model at one origin. The models include the benchmark "no change".

    Attributes
    ----------
    results : xarray.Dataset
        With the dims (model, origin, horizon, variable), it has the mean `forecast`, its `error` (actual less
        forecast), the `log_score`, the `crps`, and the `pit`, which is the forecast's probability of a value below the
        actual one. `paths` also has the dim `draw`, and `actual` has no dim `model`.
    failures : pandas.DataFrame
        The `model`, `origin` and `error` of each window that has no results.
    windows : pandas.DataFrame
        For each window: whether it was `refitted` or reweighted, its `pareto_k`, and its `r_hat`, `ess` and share of
        `divergences`.

    Examples
    --------
    >>> data = zoo.datasets.us_small("1960Q1", "1996Q4")
    >>> models = {"VAR": lambda window: zoo.var(window, lags=2)}
    >>> race = zoo.rolling_forecast(models, data, "1995Q4", horizon=2, draws=200, random_seed=1, progressbar=False)
    >>> race.results["error"].dims
    ('model', 'origin', 'horizon', 'variable')
    >>> len(race.windows), len(race.failures)
    (4, 0)
    """

    results: xr.Dataset
    failures: pd.DataFrame

    @property
    def windows(self) -> pd.DataFrame:
        """For each window: whether it was refitted or reweighted, Pareto's k, and its convergence."""
        table = self.results[["refitted", "pareto_k", "r_hat", "ess", "divergences"]].to_dataframe()
        return table.dropna(subset="refitted").drop(NO_CHANGE, errors="ignore").astype({"refitted": bool})

    def scores(self, coverage: float = 0.9) -> pd.DataFrame:
        """Score each model's forecasts, averaging over the origins.

        Parameters
        ----------
        coverage : float, default 0.9
            The probability of the central interval whose coverage is counted.

        Returns
        -------
        pandas.DataFrame
            A row for each (variable, horizon, model), with these columns:

            - `rmse`: the root mean squared error.
            - `relative_rmse`: that over the RMSE of no change, on the forecasts that both made.
            - `bias`: the mean of forecast less actual.
            - `log_score`: the mean log predictive density of the outcome. Higher is better.
            - `crps`: the mean continuous ranked probability score. Lower is better.
            - `coverage`: the share of outcomes inside the central interval.
            - `forecasts`: the number of forecasts that were scored.

        Notes
        -----
        With the outcome y and two independent draws X and X′ from the forecast, CRPS = E|X − y| − ½·E|X − X′|.

        Examples
        --------
        >>> data = zoo.datasets.us_small("1960Q1", "1996Q4")
        >>> models = {"VAR": lambda window: zoo.var(window, lags=2)}
        >>> race = zoo.rolling_forecast(models, data, "1995Q4", horizon=2, draws=200, random_seed=1, progressbar=False)
        >>> float(race.scores().loc[("inflation", 1, "no change"), "relative_rmse"])
        1.0
        """
        if not 0 < coverage < 1:
            raise ModelError(f"`coverage` is a probability such as 0.9, not {coverage!r}.")
        results = self.results
        squares = results["error"] ** 2
        is_scored = squares.notnull()
        benchmark = squares.sel(model=NO_CHANGE, drop=True).where(is_scored)
        is_covered = abs(results["pit"] - 0.5) <= coverage / 2
        table = xr.Dataset(
            {
                "rmse": np.sqrt(squares.mean("origin")),
                "relative_rmse": np.sqrt(squares.mean("origin") / benchmark.mean("origin")),
                "bias": -results["error"].mean("origin"),
                "log_score": results["log_score"].mean("origin"),
                "crps": results["crps"].mean("origin"),
                "coverage": is_covered.where(is_scored).mean("origin"),
                "forecasts": squares.count("origin"),
            }
        )
        return table.to_dataframe(["variable", "horizon", "model"])

    def table(self, score: str = "rmse") -> pd.DataFrame:
        """Set the models side by side on one score.

        Parameters
        ----------
        score : str, default "rmse"
            A column of `scores`: "rmse", "relative_rmse", "bias", "log_score", "crps", "coverage" or "forecasts".

        Returns
        -------
        pandas.DataFrame
            A row for each variable and horizon, and a column for each model.

        Examples
        --------
        >>> data = zoo.datasets.us_small("1960Q1", "1996Q4")
        >>> models = {"VAR": lambda window: zoo.var(window, lags=2)}
        >>> race = zoo.rolling_forecast(models, data, "1995Q4", horizon=2, draws=200, random_seed=1, progressbar=False)
        >>> list(race.table("crps").columns)
        ['VAR', 'no change']
        """
        scores = self.scores()
        if score not in scores:
            raise ModelError(f"`score` must be one of {', '.join(scores)}, not {score!r}.")
        return scores[score].unstack("model", sort=False)

    def __repr__(self) -> str:
        origins = self.results["origin"].to_numpy()
        lines = [f"RMSE over {len(origins)} origins, {origins[0]} to {origins[-1]}", self.table().round(3).to_string()]
        if len(self.failures):
            lines.append(f"{len(self.failures)} windows failed: see .failures")
        return "\n".join(lines)


def assemble(
    manifest: Mapping[str, Any], finished: Mapping[Window, xr.Dataset], errors: Mapping[Window, str]
) -> ForecastRace:
    """Stack the windows' results over models and origins, with NaN for a window or a variable that has none."""
    if not finished:
        raise DataError("No window of this race has finished. Resume it first.")
    models = manifest["models"]
    origins = manifest["origins"]
    variables = manifest["variables"]

    template = next(iter(finished.values())).reindex(variable=variables)
    stacked = {name: np.full((len(models), len(origins), *array.shape), np.nan) for name, array in template.items()}
    for (model, origin), result in finished.items():
        columns = [variables.index(variable) for variable in result["variable"].values]
        for name, values in stacked.items():
            if "variable" in template[name].dims:
                values[model, origin][..., columns] = result[name].to_numpy()
            else:
                values[model, origin] = result[name].to_numpy()
    results = xr.Dataset(
        {name: (("model", "origin", *template[name].dims), values) for name, values in stacked.items()},
        coords={"model": models, "origin": origins, "horizon": template["horizon"], "variable": variables},
    )
    # Every model has the same outcomes, or NaN.
    results["actual"] = results["actual"].max("model")
    results["error"] = (results["actual"] - results["forecast"]).transpose(*results["forecast"].dims)

    failures = [
        (models[model], origins[origin], errors.get((model, origin), "not finished"))
        for model, origin in _all_windows(manifest)
        if (model, origin) not in finished
    ]
    return ForecastRace(results, pd.DataFrame(failures, columns=["model", "origin", "error"]))


def _all_windows(manifest: Mapping[str, Any]) -> list[Window]:
    return list(itertools.product(range(len(manifest["models"])), range(len(manifest["origins"]))))


def load_race(folder: str | Path) -> ForecastRace:
    """Load the race that `zoo.rolling_forecast` saved in a folder, finished or not.

    Parameters
    ----------
    folder : str or pathlib.Path
        The `folder` that the race was given.

    Returns
    -------
    ForecastRace
        Its `failures` list the windows that have not finished.

    Raises
    ------
    DataError
        If no window of the race has finished.

    Examples
    --------
    >>> data = zoo.datasets.us_small("1960Q1", "1996Q4")
    >>> race = zoo.rolling_forecast({"VAR": zoo.var}, data, "1996Q3", draws=200, folder="saved", progressbar=False)
    >>> zoo.load_race("saved").results["origin"].values.tolist()
    ['1996Q3']
    """
    path = user_path(folder)
    manifest = read_manifest(path)
    finished = {}
    for window in _all_windows(manifest):
        stored = load_window(path, window)
        if stored is not None:
            finished[window] = stored.result
    return assemble(manifest, finished, errors={})
