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
    """Test whether two forecasts have the same mean squared error.

    Parameters
    ----------
    first : ForecastRace or array_like
        A race, or the errors of the first forecast.
    second : array_like, default None
        The errors of the second forecast, for the same periods. Leave it out with a race.
    horizon : int, default 1
        How many periods ahead the two forecasts were made. A race has its own horizons.
    correction : bool, default False
        Whether to apply the small-sample correction of Harvey, Leybourne and Newbold.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        Two series of errors give the `statistic` and its two-sided `p_value`. A negative statistic favours the first. A
        race gives a table of them for every variable, horizon and pair of models, with the `better` of each pair. They
        are NaN where the variance estimate is not positive, or there are no more errors than twice the horizon.

    Notes
    -----
    Let d be the first squared error less the second, in each of T periods. Let γ(j) be the autocovariance of d at lag
    j, and h the horizon. The statistic is compared with the standard normal distribution:

        statistic = mean(d)/√V,    V = [γ(0) + 2·γ(1) + ... + 2·γ(h − 1)]/T

    The correction multiplies it by √[(T + 1 − 2h + h·(h − 1)/T)/T], and uses Student's t with T − 1 degrees of freedom.

    References
    ----------
    Diebold and Mariano (1995). Harvey, Leybourne and Newbold (1997).

    Examples
    --------
    >>> zoo.diebold_mariano([1, 0, -1, 1, 0, 1], [2, -1, 1, -2, 1, 2]).round(3).to_dict()
    {'statistic': -3.701, 'p_value': 0.0}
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
