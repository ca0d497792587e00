"""Tests of equal squared forecast errors: Diebold and Mariano's, and Clark and West's for nested models."""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from zoo.common import Array, DataError, ModelError, check_known, whole_number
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


def _pair_of_errors(first: Any, second: Any) -> tuple[Array, Array]:
    a, b = np.asarray(first, float), np.asarray(second, float)
    dated = all(isinstance(getattr(x, "index", None), pd.PeriodIndex | pd.DatetimeIndex) for x in (first, second))
    if dated and a.shape == b.shape and not first.index.equals(second.index):
        raise DataError("The two series of errors have different dates. Give both for the same periods.")
    if a.ndim != 1 or a.shape != b.shape:
        raise DataError(f"Pass a race, or two series of errors of one length, not the shapes {a.shape} and {b.shape}.")
    return a, b


def _table(
    race: ForecastRace, pairs: list[tuple[str, str]], test: Callable[[Array, Array, int], tuple[float, float]]
) -> pd.DataFrame:
    """The `test` of two models' errors at a horizon, for every variable, horizon and pair."""
    errors = race.results["error"].transpose("variable", "horizon", "model", "origin")
    rows: dict[tuple[str, int, str, str], tuple[float, float]] = {}
    for variable, by_horizon in zip(errors["variable"].values.tolist(), errors.to_numpy(), strict=True):
        for steps, by_model in zip(errors["horizon"].values.tolist(), by_horizon, strict=True):
            named = dict(zip(errors["model"].values.tolist(), by_model, strict=True))
            rows |= {(variable, steps, a, b): test(named[a], named[b], steps) for a, b in pairs}
    index = pd.MultiIndex.from_tuples(rows, names=["variable", "horizon", "model", "rival"])
    return pd.DataFrame(rows.values(), index, ["statistic", "p_value"])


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

    def test(a: Array, b: Array, steps: int) -> tuple[float, float]:
        return _test(a**2 - b**2, steps, correction)

    if not isinstance(first, ForecastRace):
        result = test(*_pair_of_errors(first, second), whole_number(horizon, "horizon", 1))
        return pd.Series(result, ["statistic", "p_value"])
    table = _table(first, list(itertools.combinations(first.results["model"].values.tolist(), 2)), test)
    rows = zip(table.index, table["statistic"], strict=True)
    return table.assign(better=[model if x < 0 else rival if x > 0 else "" for (*_, model, rival), x in rows])


def clark_west(
    first: ForecastRace | ArrayLike,
    second: Iterable[tuple[str, str]] | ArrayLike,
    *,
    horizon: int = 1,
    correction: bool = False,
) -> Any:
    """Test whether a model forecasts better than a smaller one that it nests.

    If the smaller model is true, the larger one estimates coefficients that are zero, and that noise raises its
    errors. `zoo.diebold_mariano` then seldom finds for the larger model, even when it should. This test removes the
    noise.

    Parameters
    ----------
    first : ForecastRace or array_like
        A race, or the errors of the smaller model.
    second : list of (str, str), or array_like
        With a race, the pairs of names (smaller, larger). Otherwise the errors of the larger model.
    horizon : int, default 1
        How many periods ahead the two forecasts were made. A race has its own horizons.
    correction : bool, default False
        Whether to apply the small-sample correction of `zoo.diebold_mariano`.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        The `statistic` and its one-sided `p_value`. A positive statistic favours the larger model. A race gives a row
        for every variable, horizon and pair, with the smaller as `model` and the larger as `rival`.

    Notes
    -----
    Let a and b be the errors of the smaller and the larger model. The statistic is that of `zoo.diebold_mariano` for

        d = a² − b² + (a − b)²

    The test is of the models' true coefficients. With estimated ones, the larger model may still forecast worse.

    References
    ----------
    Clark and West (2007).

    Examples
    --------
    >>> zoo.clark_west([2, -1, 1, -2, 1, 2], [1, 0, -1, 1, 0, 1]).round(3).to_dict()
    {'statistic': 3.363, 'p_value': 0.0}
    """

    def test(a: Array, b: Array, steps: int) -> tuple[float, float]:
        statistic, both_sides = _test(2 * a * (a - b), steps, correction)
        return statistic, both_sides / 2 if statistic > 0 else 1 - both_sides / 2

    if not isinstance(first, ForecastRace):
        result = test(*_pair_of_errors(first, second), whole_number(horizon, "horizon", 1))
        return pd.Series(result, ["statistic", "p_value"])
    pairs: list[Any] = list(second) if isinstance(second, Iterable) else []
    if not pairs or not all(isinstance(x, tuple | list) and len(x) == 2 for x in pairs):
        raise ModelError(f"Name the nested models as a list of pairs, such as [('VAR', 'FAVAR')], not {second!r}.")
    check_known([x for pair in pairs for x in pair], first.results["model"].values.tolist(), "second", "model")
    return _table(first, pairs, test)
