"""Warnings, before any sampling, when the data seem not to be what the model describes."""

import itertools
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

import ops
from zoo.bridge.graphs import Values
from zoo.common import PACKAGE, Array, DataWarning
from zoo.dynamics import autocovariances
from zoo.economy import Economy
from zoo.estimators.structural.parameters import Parameters
from zoo.estimators.structural.rate_periods import (
    FEWEST_VALUES,
    LOOKS_ANNUAL,
    LOOKS_QUARTERLY,
    find_rate,
    has_other_frequency,
    is_near_zero,
    wrong_periods,
)

# Starting values can be far from the truth, so only a gross difference in spread counts.
_SPREAD_FACTOR = 15


class _Expected(NamedTuple):
    """What the model expects of one series over the sample, at the starting values."""

    mean: float
    sd: float
    # The sd of the sample's mean, from the shocks and from the priors.
    sd_of_mean: float


def warn_of_slips(data: pd.DataFrame, economy: Economy) -> None:
    for message in _slips(data, economy):
        warnings.warn(message, DataWarning, skip_file_prefixes=PACKAGE)


def _slips(data: pd.DataFrame, economy: Economy) -> Iterator[str]:
    is_quarterly = any("a quarter" in economy.units.get(name, "") for name in data)
    if is_quarterly and has_other_frequency(data.index):
        yield f"{economy.name} is a quarterly model, but the data start in {data.index[0]}. Convert them to quarters."
    long_enough = data.loc[:, data.count() >= FEWEST_VALUES]
    for name in long_enough.columns[long_enough.nunique() == 1]:
        yield f"The column {name!r} never changes. Check that it is the series that you meant."
    for first, second in itertools.combinations(long_enough, 2):
        if data[first].equals(data[second]):
            yield f"The columns {first!r} and {second!r} are the same. Check that each is the series that you meant."


def warn_of_units(data: pd.DataFrame, system_at: Callable[[Values], ops.StateSpace], parameters: Parameters) -> None:
    expected = _expectations(data, system_at, parameters)
    problems = _problems(data, parameters.economy, expected)
    for name, column in data.items():
        if name in problems:
            warnings.warn(
                f"The column {name!r} {problems[name]}: its mean is {column.mean():.3g} and its sd {column.std():.3g}, "
                f"where the model expects about {expected[name].mean:.3g} and {expected[name].sd:.3g}. Convert it to "
                "the model's units, or, if they are right, give priors that suit the data.",
                DataWarning,
                skip_file_prefixes=PACKAGE,
            )


def _expectations(
    data: pd.DataFrame, system_at: Callable[[Values], ops.StateSpace], parameters: Parameters
) -> dict[str, _Expected]:
    """For each column that can be judged: it has enough values, and no unit root in the model."""
    system = system_at(parameters.start)
    periods = len(data)
    by_lag = np.diagonal(autocovariances(system, periods - 1), axis1=1, axis2=2)
    variance = by_lag[0]
    pairs_by_lag = 2 * (periods - np.arange(periods))
    variance_of_mean = (pairs_by_lag @ by_lag - periods * variance) / periods**2
    sd = np.sqrt((variance - variance_of_mean).clip(0))
    sd_of_mean = np.sqrt(variance_of_mean.clip(0) + _prior_variance_of_mean(system_at, parameters))
    return {
        name: _Expected(system.mean[i], sd[i], sd_of_mean[i])
        for i, name in enumerate(data)
        if data[name].count() >= FEWEST_VALUES and not np.isnan(sd[i])
    }


def _prior_variance_of_mean(system_at: Callable[[Values], ops.StateSpace], parameters: Parameters) -> Array:
    """To first order, by finite differences."""
    start = parameters.start
    mean = system_at(start).mean
    variance = np.zeros_like(mean)
    for name, prior in parameters.priors.items():
        prior_sd = float(prior.quantile(0.84) - prior.quantile(0.16)) / 2
        change = system_at(start | {name: start[name] + 1e-4 * prior_sd}).mean - mean
        variance += np.nan_to_num(1e4 * change) ** 2
    return variance


def _problems(data: pd.DataFrame, economy: Economy, expected: Mapping[str, _Expected]) -> dict[str, str]:
    """What seems wrong with each column that has a problem."""
    steady_states = {name: moments.mean for name, moments in expected.items()}
    inflation = find_rate("inflation", data, economy, steady_states)
    interest = find_rate("policy_rate", data, economy, steady_states)
    rates = [rate.name for rate in (inflation, interest) if rate]

    problems = {}
    for name, moments in expected.items():
        if interest and name == interest.name and is_near_zero(interest):
            continue
        problem = _wrong_scale(data[name], moments)
        # `wrong_periods` judges the two rates better than their means do.
        if problem is None and name not in rates:
            problem = _wrong_period(data[name], moments, economy.units.get(name, ""))
        if problem is not None:
            problems[name] = problem

    if inflation and inflation.name in problems:
        inflation = None
    if interest and interest.name in problems:
        interest = None
    return problems | wrong_periods(inflation, interest)


def _has_zero_mean(expected: _Expected) -> bool:
    return abs(expected.mean) < 0.1 * expected.sd


def _wrong_scale(column: pd.Series, expected: _Expected) -> str | None:
    mean = column.mean()
    sd = column.std()
    gap = abs(mean - expected.mean)
    # Fractions shrink the mean too. A series that has kept its mean is only smooth.
    has_kept_mean = abs(mean) > abs(expected.mean) / 3 > 0.1 * sd
    if sd * _SPREAD_FACTOR < expected.sd and not has_kept_mean:
        return "looks as if it were in fractions where the model has percent"
    if sd > _SPREAD_FACTOR * expected.sd + abs(expected.mean):
        return "looks as if it were in levels, or multiplied by 100 once too often"
    if _has_zero_mean(expected):
        is_far = gap > max(3 * expected.sd_of_mean, 2 * sd)
        return "looks as if it should have been demeaned" if is_far else None

    if abs(mean) <= 1e-3 * sd:
        is_demeaned = gap > 0.5 * expected.sd_of_mean
    else:  # one deep recession can bring the mean to zero, but not the median
        is_demeaned = abs(column.median()) < abs(expected.mean) / 3 and gap > 1.5 * expected.sd_of_mean
    if is_demeaned and abs(mean) < 0.05 * abs(expected.mean):
        return "looks as if it had been demeaned, or divided by 100"
    return None


def _wrong_period(column: pd.Series, expected: _Expected, unit: str) -> str | None:
    """From the mean alone. Slow growth is no sign of a quarterly rate if that is what the model has, and so on."""
    if _has_zero_mean(expected):
        return None
    ratio = column.mean() / expected.mean
    gap = abs(column.mean() - expected.mean)
    if ratio < 1 / 3 and gap > 1.5 * expected.sd_of_mean and "a quarter" not in unit:
        return LOOKS_QUARTERLY
    if ratio > 2.5 and gap > 3 * expected.sd_of_mean and "a year" not in unit:
        return LOOKS_ANNUAL
    return None
