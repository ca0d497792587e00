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
    """`results` has dims (model, origin, horizon, variable): `forecast`, `actual`, `error` (actual less forecast),
    `log_score`, `crps`, `pit` and, by draw, `paths`. `failures` lists the windows that have none.
    """

    results: xr.Dataset
    failures: pd.DataFrame

    @property
    def windows(self) -> pd.DataFrame:
        """For each window: whether it was refitted or reweighted, Pareto's k, and its convergence."""
        table = self.results[["refitted", "pareto_k", "r_hat", "ess", "divergences"]].to_dataframe()
        return table.dropna(subset="refitted").drop(NO_CHANGE, errors="ignore").astype({"refitted": bool})

    def scores(self, coverage: float = 0.9) -> pd.DataFrame:
        """RMSE, bias (forecast less actual), mean log score, CRPS, and how often the central interval held.

        `relative_rmse` is against no change, over the `forecasts` that both made.
        """
        if not 0 < coverage < 1:
            raise ModelError(f"`coverage` is a probability such as 0.9, not {coverage!r}.")
        results, squares = self.results, self.results["error"] ** 2
        benchmark = squares.sel(model=NO_CHANGE, drop=True).where(squares.notnull())
        table = xr.Dataset(
            {
                "rmse": np.sqrt(squares.mean("origin")),
                "relative_rmse": np.sqrt(squares.mean("origin") / benchmark.mean("origin")),
                "bias": -results["error"].mean("origin"),
                "log_score": results["log_score"].mean("origin"),
                "crps": results["crps"].mean("origin"),
                "coverage": (abs(results["pit"] - 0.5) <= coverage / 2).where(squares.notnull()).mean("origin"),
                "forecasts": squares.count("origin"),
            }
        )
        return table.to_dataframe(["variable", "horizon", "model"])

    def table(self, score: str = "rmse") -> pd.DataFrame:
        """One of the `scores`, with a row for each variable and horizon and a column for each model."""
        if score not in (scores := self.scores()):
            raise ModelError(f"`score` must be one of {', '.join(scores)}, not {score!r}.")
        return scores[score].unstack("model", sort=False)

    def __repr__(self) -> str:
        origins = self.results["origin"].to_numpy()
        lines = [f"RMSE over {len(origins)} origins, {origins[0]} to {origins[-1]}", self.table().round(3).to_string()]
        return "\n".join(lines + [f"{len(self.failures)} windows failed: see .failures"] * bool(len(self.failures)))


def assemble(
    manifest: Mapping[str, Any], done: Mapping[Window, xr.Dataset], errors: Mapping[Window, str]
) -> ForecastRace:
    names, origins, variables = manifest["models"], manifest["origins"], manifest["variables"]
    windows = list(itertools.product(range(len(names)), range(len(origins))))
    absent = [(names[m], origins[t], errors.get((m, t), "not finished")) for m, t in windows if (m, t) not in done]
    if not done:
        raise DataError("No window of this race has finished. Resume it first.")
    first = next(iter(done.values()))
    arrays = {}
    for key, template in first.reindex(variable=variables).items():
        values = np.full((len(names), len(origins), *template.shape), np.nan)
        for window, result in done.items():
            columns = (..., [variables.index(x) for x in result["variable"].values]) if template.ndim else ...
            values[window[0], window[1] : window[1] + 1][columns] = result[key].to_numpy()
        arrays[key] = (("model", "origin", *template.dims), values)
    results = xr.Dataset(
        arrays, {"model": names, "origin": origins, "horizon": first["horizon"], "variable": variables}
    )
    results["actual"] = results["actual"].max("model")
    results["error"] = (results["actual"] - results["forecast"]).transpose(*results["forecast"].dims)
    return ForecastRace(results, pd.DataFrame(absent, columns=["model", "origin", "error"]))


def load_race(folder: str | Path) -> ForecastRace:
    """The race that `zoo.rolling_forecast` saved in a folder, finished or not."""
    manifest = read_manifest(path := user_path(folder))
    windows = itertools.product(range(len(manifest["models"])), range(len(manifest["origins"])))
    return assemble(manifest, {x: found[0] for x in windows if (found := load_window(path, x))}, {})
