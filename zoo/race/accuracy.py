"""The Diebold-Mariano test of equal squared forecast errors."""

import itertools
import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from zoo.common import Array, DataError, whole_number
from zoo.race.results import ForecastRace


def _test(losses: Array, horizon: int, correction: bool) -> tuple[float, float]:
    """NaN marks an origin that either side lacks; it keeps its place, so that the lags stay right."""
    count = int(np.isfinite(losses).sum())
    if count <= 2 * horizon:
        return math.nan, math.nan
    centred = np.nan_to_num(losses - np.nanmean(losses))
    variance = (centred @ centred + 2 * sum(centred[lag:] @ centred[:-lag] for lag in range(1, horizon))) / count**2
    if not variance > 0:
        return math.nan, math.nan
    statistic = np.nanmean(losses) / math.sqrt(variance)
    if correction:
        statistic *= math.sqrt((count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count)
    return statistic, 2 * (stats.t.sf(abs(statistic), count - 1) if correction else stats.norm.sf(abs(statistic)))


def diebold_mariano(
    first: ForecastRace | ArrayLike, second: ArrayLike | None = None, *, horizon: int = 1, correction: bool = False
) -> Any:
    """Diebold and Mariano's (1995) test, with autocovariances to `horizon` − 1. Negative favours the first.

    Two series of errors give a Series with the `statistic` and its two-sided `p_value`. A ForecastRace gives a
    table of them for every variable, horizon and pair of models, with the `better` of each pair. `correction` is
    that of Harvey, Leybourne and Newbold (1997). The result is NaN where the variance estimate is not positive.
    """
    if not isinstance(first, ForecastRace):
        a, b = np.asarray(first, float), np.asarray(second, float)
        if a.ndim != 1 or a.shape != b.shape:
            raise DataError(
                f"Pass a race, or two series of errors of one length, not the shapes {a.shape} and {b.shape}."
            )
        return pd.Series(_test(a**2 - b**2, whole_number(horizon, "horizon", 1), correction), ["statistic", "p_value"])
    squares, rows = (first.results["error"] ** 2).transpose("variable", "horizon", "model", "origin"), {}
    for variable, by_horizon in zip(squares["variable"].values, squares.to_numpy(), strict=True):
        for steps, by_model in zip(squares["horizon"].values, by_horizon, strict=True):
            for (model, a), (rival, b) in itertools.combinations(
                zip(squares["model"].values, by_model, strict=True), 2
            ):
                statistic, p_value = _test(a - b, steps, correction)
                better = model if statistic < 0 else rival if statistic > 0 else ""
                rows[str(variable), int(steps), str(model), str(rival)] = (statistic, p_value, str(better))
    index = pd.MultiIndex.from_tuples(rows, names=["variable", "horizon", "model", "rival"])
    return pd.DataFrame(rows.values(), index, ["statistic", "p_value", "better"])
