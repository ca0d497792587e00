"""Warnings, before any sampling, when the data seem not to be what the model describes."""

import itertools
import re
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

import ops
from zoo.bridge import Process
from zoo.bridge.graphs import Values
from zoo.common import PACKAGE, Array, DataWarning
from zoo.dynamics import autocovariances
from zoo.economy import Economy
from zoo.estimators.structural.parameters import Parameters

# Starting values can be far from the truth, so only a gross difference in spread counts.
_SPREAD_FACTOR = 15
# A column with fewer values says too little to judge it by.
_FEWEST_VALUES = 8
# In standard deviations of a wide start.
_FAR = 5

# A mean alone cannot tell 2% a year in the 2010s from 2% a quarter in the 1970s. The dates and the real rate can. These
# are generous limits for a rich country, in percent a year, from each year on. Undated data get the widest of them.
_ERAS = pd.DataFrame.from_dict(
    {
        0: (4.5, 1.0, 4.5, 1.0),
        1966: (7.0, 3.0, 5.0, 3.0),
        1973: (13.0, 3.5, 5.0, 3.5),
        1980: (13.0, 3.0, 10.0, 3.5),
        1986: (6.5, 2.0, 8.5, 2.7),
        1994: (4.5, 1.3, 6.5, 2.0),
        2001: (4.5, 1.3, 4.0, 0.9),
        2008: (4.0, 1.0, 3.0, -np.inf),
        2021: (9.0, 1.3, 4.0, -np.inf),
    },
    orient="index",
    columns=["most_inflation", "least_peak_of_inflation", "most_real_rate", "least_interest"],
)
_LEAST_REAL_RATE = -4.0
# The usual names, for a model that gives its variables no roles.
_NAMES = {"inflation": r"(infl\w*|pinf|pie?|dp)(_?obs)?", "policy_rate": r"(interest_rate|int|ffr|r|rn|i)(_?obs)?"}
_ANNUAL = "looks as if it were an annual rate where the model has a quarterly one"
_QUARTERLY = "looks as if it were a quarterly rate where the model has an annual one"


class _Rate(NamedTuple):
    name: str
    is_quarterly: bool  # in the model
    # In percent a year, if the data are in the model's units.
    values: pd.Series
    steady_state: float


def _slips(data: pd.DataFrame, economy: Economy) -> Iterator[str]:
    quarterly = any("a quarter" in economy.units.get(name, "") for name in data)
    if quarterly and isinstance(data.index, pd.PeriodIndex) and not data.index.freqstr.startswith("Q"):
        yield f"{economy.name} is a quarterly model, but the data start in {data.index[0]}. Convert them to quarters."
    long_enough = data.loc[:, data.count() >= _FEWEST_VALUES]
    for name in long_enough.columns[long_enough.nunique() == 1]:
        yield f"The column {name!r} never changes. Check that it is the series that you meant."
    for first, second in itertools.combinations(long_enough, 2):
        if data[first].equals(data[second]):
            yield f"The columns {first!r} and {second!r} are the same. Check that each is the series that you meant."


def warn_of_slips(data: pd.DataFrame, economy: Economy) -> None:
    for message in _slips(data, economy):
        warnings.warn(message, DataWarning, skip_file_prefixes=PACKAGE)


def warn_of_units(data: pd.DataFrame, system_at: Callable[[Values], ops.StateSpace], parameters: Parameters) -> None:
    system, periods = system_at(parameters.start), len(data)
    covariances = np.diagonal(autocovariances(system, periods - 1), axis1=1, axis2=2)
    sample_mean_variance = (2 * (periods - np.arange(periods)) @ covariances - periods * covariances[0]) / periods**2
    sd = np.sqrt((covariances[0] - sample_mean_variance).clip(0))
    leeway = np.sqrt(sample_mean_variance.clip(0) + _prior_variance_of_mean(system_at, parameters))
    problems = _problems(data, parameters.economy, system.mean, sd, leeway)
    for (name, column), *expected in zip(data.items(), system.mean, sd, strict=True):
        if problem := problems.get(name):
            warnings.warn(
                f"The column {name!r} {problem}: its mean is {column.mean():.3g} and its sd {column.std():.3g}, "
                f"where the model expects about {expected[0]:.3g} and {expected[1]:.3g}. Convert it to the model's "
                "units, or, if they are right, give priors that suit the data.",
                DataWarning,
                skip_file_prefixes=PACKAGE,
            )


def warn_of_narrow_start(data: pd.DataFrame, process: Process) -> None:
    """A wide start is a prior on the first level. If the data lie far outside it, the parameters make up for that."""
    for column, name in enumerate(data):
        if not (seen := np.flatnonzero(data[name].notna())).size:
            continue
        periods, first = seen[0] + 1, data[name].iloc[seen[0]]
        system, rows = process.over(periods), np.full((2, periods, data.shape[1]), np.nan)
        mean = ops.simulate(system, process.start, np.zeros((periods, process.system.B.shape[1])))[0][-1, column]
        rows[:, -1, column] = mean, first
        at_mean, at_data = (ops.kalman_log_likelihood(system, x, **process.initial) for x in rows)
        if (distance := np.sqrt(2 * abs(at_mean - at_data))) > _FAR:
            warnings.warn(
                f"The column {name!r} starts at {first:.4g}, which is {distance:.0f} standard deviations from the wide "
                f"start's mean of {mean:.4g}. That distorts the estimates. Use initial='diffuse', or "
                "`diffuse_filter` in a Dynare file.",
                DataWarning,
                skip_file_prefixes=PACKAGE,
            )


def _prior_variance_of_mean(system_at: Callable[[Values], ops.StateSpace], parameters: Parameters) -> Array:
    start = parameters.start
    centre = system_at(start).mean
    variance = np.zeros_like(centre)
    for name, prior in parameters.priors.items():
        sd = float(prior.quantile(0.84) - prior.quantile(0.16)) / 2
        shift = system_at(start | {name: start[name] + 1e-4 * sd}).mean - centre
        variance += np.nan_to_num(1e4 * shift) ** 2
    return variance


def _problems(data: pd.DataFrame, economy: Economy, means: Array, sds: Array, leeways: Array) -> dict[str, str]:
    judged = [
        (name, *expected)
        for name, *expected in zip(data, means, sds, leeways, strict=True)
        if data[name].count() >= _FEWEST_VALUES and not np.isnan(expected[1])  # NaN: a unit root
    ]
    problems = {name: _problem(data[name], *expected) for name, *expected in judged}
    inflation, interest = _rates(data, economy, {name: mean for name, mean, *_ in judged})
    for name, problem in problems.items():
        # Slow growth is no quarterly rate if that is what the model has.
        unit, rate = economy.units.get(name, ""), next((x for x in (inflation, interest) if x and x.name == name), None)
        if (problem == _QUARTERLY and (rate or "a quarter" in unit)) or (
            problem == _ANNUAL and (rate or "a year" in unit)
        ):
            problems[name] = None
    if interest and _is_near_zero(interest.values):
        problems[interest.name] = None
    inflation, interest = (x if x and not problems[x.name] else None for x in (inflation, interest))
    return {name: x for name, x in problems.items() if x} | dict(_wrong_periods(inflation, interest))


def _rates(data: pd.DataFrame, economy: Economy, means: dict[str, float]) -> list[_Rate | None]:
    """Inflation and the interest rate, where the model observes them in percent and with their means."""
    if isinstance(data.index, pd.PeriodIndex) and not data.index.freqstr.startswith("Q"):
        return [None, None]
    rates: list[_Rate | None] = []
    for role, most_a_quarter in (("inflation", 1.3), ("policy_rate", 2.5)):
        names = [x for x in means if x == economy.roles.get(role)]
        names = names or [x for x in means if re.fullmatch(_NAMES[role], x, re.IGNORECASE)]
        if len(names) != 1 or (mean := means[names[0]]) < 0.1:
            rates.append(None)
            continue
        unit = economy.units.get(name := names[0], "")
        is_gross = not unit and abs(data[name] - 1).max() < 0.1
        is_quarterly = "a quarter" in unit or ("a year" not in unit and mean < most_a_quarter)
        factor = 4 if is_quarterly else 1
        rates.append(None if is_gross else _Rate(name, is_quarterly, factor * data[name], factor * mean))
    return rates


def _limits(index: pd.Index) -> pd.DataFrame:
    if isinstance(index, pd.PeriodIndex):
        return _ERAS.reindex(index.year, method="ffill").set_axis(index)
    return pd.DataFrame({name: x.max() if name.startswith("most") else x.min() for name, x in _ERAS.items()}, index)


def _is_near_zero(interest: pd.Series) -> bool:
    """Whether the rate is as low as it has been since 2008, and yet neither demeaned nor a fraction."""
    is_recent = np.isinf(_limits(interest.index)["least_interest"]).mean() > 0.5
    return is_recent and 0.1 < interest.abs().max() < 6 and abs(interest.mean()) > 1e-3 * interest.std()


def _wrong_periods(inflation: _Rate | None, interest: _Rate | None) -> Iterator[tuple[str, str]]:
    """The rates that are four times too large or too small."""
    prices = None
    if inflation:
        prices = inflation.values
        if inflation.is_quarterly and _is_too_high(inflation, interest):
            prices = prices / 4
            yield inflation.name, _ANNUAL
        elif not inflation.is_quarterly and _is_too_low(inflation):
            prices = prices * 4
            yield inflation.name, _QUARTERLY
    if not interest:
        return
    limits = _limits(interest.values.index)
    # Over a year, since one quarter's inflation is noisy. Without it, allow for the most that is usual.
    usual = limits["most_inflation"] if prices is None else prices.rolling(4, min_periods=1, center=True).mean()
    real = interest.values - usual
    if interest.is_quarterly:
        own = max(interest.steady_state - (inflation.steady_state if inflation else 0), 0)
        if (real - limits["most_real_rate"].clip(lower=own)).quantile(0.9) > 1:
            yield interest.name, _ANNUAL
    elif _is_under_the_floor(interest) and (prices is None or real.median() < 0):
        yield interest.name, _QUARTERLY


def _is_too_high(inflation: _Rate, interest: _Rate | None) -> bool:
    prices, most = inflation.values, _limits(inflation.values.index)["most_inflation"]
    # A prior for high inflation says that the country has it.
    if (prices - most.clip(lower=1.5 * inflation.steady_state)).median() > 0:
        return True
    if not interest or (not interest.is_quarterly and _is_under_the_floor(interest) and prices.median() > 4.5):
        return False
    real = (interest.values - prices).dropna()
    return len(real) >= _FEWEST_VALUES and real.median() < _LEAST_REAL_RATE - 16 / len(real)


def _is_too_low(inflation: _Rate) -> bool:
    least = _limits(inflation.values.index)["least_peak_of_inflation"].clip(upper=inflation.steady_state)
    return (inflation.values.abs() / least).quantile(0.9) < 1


def _is_under_the_floor(interest: _Rate) -> bool:
    least = _limits(interest.values.index)["least_interest"].clip(upper=interest.steady_state / 2)
    gaps = (interest.values - least)[np.isfinite(least)].dropna()
    return len(gaps) >= _FEWEST_VALUES and gaps.median() < 0


def _problem(column: pd.Series, model_mean: float, model_sd: float, leeway: float) -> str | None:
    mean, sd = column.mean(), column.std()
    gap = abs(mean - model_mean)
    if (
        sd * _SPREAD_FACTOR < model_sd and not abs(mean) > abs(model_mean) / 3 > 0.1 * sd
    ):  # fractions shrink the mean too
        return "looks as if it were in fractions where the model has percent"
    if sd > _SPREAD_FACTOR * model_sd + abs(model_mean):
        return "looks as if it were in levels, or multiplied by 100 once too often"
    if abs(model_mean) < 0.1 * model_sd:
        return "looks as if it should have been demeaned" if gap > max(3 * leeway, 2 * sd) else None
    # One deep recession can bring the mean to zero, but not the median.
    is_exact, is_centred = abs(mean) <= 1e-3 * sd, abs(column.median()) < abs(model_mean) / 3
    if abs(mean) < 0.05 * abs(model_mean) and (is_exact or is_centred) and gap > (0.5 if is_exact else 1.5) * leeway:
        return "looks as if it had been demeaned, or divided by 100"
    if mean / model_mean < 1 / 3 and gap > 1.5 * leeway:
        return _QUARTERLY
    if mean / model_mean > 2.5 and gap > 3 * leeway:
        return _ANNUAL
    return None
