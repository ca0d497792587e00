"""Tests of equal squared forecast errors: Diebold and Mariano's, and Clark and West's for nested models."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from zoo.common import Array, DataError, ModelError, check_known, whole_number
from zoo.race.results import ForecastRace


class _Test(NamedTuple):
    statistic: float
    p_value: float


def _test_of_zero_mean(losses: Array, horizon: int, correction: bool) -> _Test:
    """Two-sided. NaN marks an origin that either side lacks; it keeps its place, so that the lags stay right."""
    count = int(np.isfinite(losses).sum())
    if count <= 2 * horizon:
        return _Test(math.nan, math.nan)
    mean = np.nanmean(losses)
    centred = np.nan_to_num(losses - mean)
    lagged_products = sum(centred[lag:] @ centred[:-lag] for lag in range(1, horizon))
    variance = (centred @ centred + 2 * lagged_products) / count**2
    if not variance > 0:
        return _Test(math.nan, math.nan)
    statistic = mean / math.sqrt(variance)
    if not correction:
        return _Test(statistic, p_value=2 * stats.norm.sf(abs(statistic)))
    statistic *= math.sqrt((count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count)
    return _Test(statistic, p_value=2 * stats.t.sf(abs(statistic), count - 1))


def _diebold_mariano(first: Array, second: Array, horizon: int, *, correction: bool) -> _Test:
    return _test_of_zero_mean(first**2 - second**2, horizon, correction)


def _clark_west(smaller: Array, larger: Array, horizon: int, *, correction: bool) -> _Test:
    # a² − b² + (a − b)² = 2a(a − b)
    two_sided = _test_of_zero_mean(2 * smaller * (smaller - larger), horizon, correction)
    tail = two_sided.p_value / 2
    return _Test(two_sided.statistic, p_value=tail if two_sided.statistic > 0 else 1 - tail)


def _is_dated(errors: Any) -> bool:
    return isinstance(getattr(errors, "index", None), pd.PeriodIndex | pd.DatetimeIndex)


def _test_two_series(test: Callable[[Array, Array, int], _Test], first: Any, second: Any, horizon: int) -> pd.Series:
    first_errors = np.asarray(first, float)
    second_errors = np.asarray(second, float)
    if first_errors.ndim != 1 or first_errors.shape != second_errors.shape:
        raise DataError(
            "Pass a race, or two series of errors of one length, not the shapes "
            f"{first_errors.shape} and {second_errors.shape}."
        )
    if _is_dated(first) and _is_dated(second) and not first.index.equals(second.index):
        raise DataError("The two series of errors have different dates. Give both for the same periods.")
    return pd.Series(test(first_errors, second_errors, whole_number(horizon, "horizon", 1))._asdict())


def _test_race(
    test: Callable[[Array, Array, int], _Test], race: ForecastRace, pairs: list[tuple[str, str]]
) -> pd.DataFrame:
    """A row for every variable, horizon and pair of models."""
    errors = race.results["error"].transpose("variable", "horizon", "model", "origin")
    models = errors["model"].values.tolist()
    rows: dict[tuple[str, int, str, str], _Test] = {}
    for variable, by_horizon in zip(errors["variable"].values.tolist(), errors.to_numpy(), strict=True):
        for horizon, by_model in zip(errors["horizon"].values.tolist(), by_horizon, strict=True):
            errors_of = dict(zip(models, by_model, strict=True))
            for model, rival in pairs:
                rows[variable, horizon, model, rival] = test(errors_of[model], errors_of[rival], horizon)
    index = pd.MultiIndex.from_tuples(rows, names=["variable", "horizon", "model", "rival"])
    return pd.DataFrame(rows.values(), index=index, columns=list(_Test._fields))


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
    test = functools.partial(_diebold_mariano, correction=correction)
    if not isinstance(first, ForecastRace):
        return _test_two_series(test, first, second, horizon)
    models = first.results["model"].values.tolist()
    table = _test_race(test, first, list(itertools.combinations(models, 2)))
    names = table.index.to_frame()
    better = np.select([table["statistic"] < 0, table["statistic"] > 0], [names["model"], names["rival"]], default="")
    return table.assign(better=better.tolist())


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
    test = functools.partial(_clark_west, correction=correction)
    if not isinstance(first, ForecastRace):
        return _test_two_series(test, first, second, horizon)
    pairs: list[Any] = list(second) if isinstance(second, Iterable) else []
    if not pairs or not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise ModelError(f"Name the nested models as a list of pairs, such as [('VAR', 'FAVAR')], not {second!r}.")
    check_known(itertools.chain(*pairs), first.results["model"].values.tolist(), "second", "model")
    return _test_race(test, first, pairs)
