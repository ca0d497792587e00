"""Whether inflation and the interest rate are given a year where the model has them a quarter, or the reverse.

A mean alone cannot tell 2% a year in the 2010s from 2% a quarter in the 1970s. The dates and the real rate can.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from zoo.economy import Economy

# A column with fewer values says too little to judge it by.
FEWEST_VALUES = 8
LOOKS_ANNUAL = "looks as if it were an annual rate where the model has a quarterly one"
LOOKS_QUARTERLY = "looks as if it were a quarterly rate where the model has an annual one"

# Generous limits for a rich country, in percent a year, from each year on. Undated data get the widest of them.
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
# By role: the usual names, for a model that gives its variables no roles.
_USUAL_NAMES = {
    "inflation": r"(infl\w*|pinf|pie?|dp)(_?obs)?",
    "policy_rate": r"(interest_rate|int|ffr|r|rn|i)(_?obs)?",
}
# By role: in a model that gives no units, a steady state below this is taken to be in percent a quarter.
_MOST_A_QUARTER = {"inflation": 1.3, "policy_rate": 2.5}


class Rate(NamedTuple):
    name: str
    is_quarterly: bool  # in the model
    # In percent a year, if the data are in the model's units.
    values: pd.Series
    steady_state: float


def has_other_frequency(index: pd.Index) -> bool:
    """Whether it has dates, and they are not quarters."""
    return isinstance(index, pd.PeriodIndex) and not index.freqstr.startswith("Q")


def find_rate(role: str, data: pd.DataFrame, economy: Economy, steady_states: Mapping[str, float]) -> Rate | None:
    """Inflation or the policy rate, if the model observes it in percent and with its mean."""
    if has_other_frequency(data.index):
        return None
    names = [name for name in steady_states if name == economy.roles.get(role)]
    if not names:
        names = [name for name in steady_states if re.fullmatch(_USUAL_NAMES[role], name, re.IGNORECASE)]
    if len(names) != 1:
        return None
    (name,) = names
    steady_state = steady_states[name]
    unit = economy.units.get(name, "")
    is_gross = not unit and abs(data[name] - 1).max() < 0.1
    if steady_state < 0.1 or is_gross:
        return None
    is_quarterly = "a quarter" in unit or ("a year" not in unit and steady_state < _MOST_A_QUARTER[role])
    to_annual = 4 if is_quarterly else 1
    return Rate(name, is_quarterly, to_annual * data[name], to_annual * steady_state)


def is_near_zero(interest: Rate) -> bool:
    """Whether the rate is as low as it has been since 2008, and yet neither demeaned nor a fraction."""
    values = interest.values
    is_recent = np.isinf(_limits_for(interest)["least_interest"]).mean() > 0.5
    is_low_percentage = 0.1 < values.abs().max() < 6
    has_mean = abs(values.mean()) > 1e-3 * values.std()
    return is_recent and is_low_percentage and has_mean


def wrong_periods(inflation: Rate | None, interest: Rate | None) -> dict[str, str]:
    """What is wrong with each of the two rates that is four times too large or too small."""
    problems = {}
    corrected_inflation = None
    if inflation:
        corrected_inflation = inflation.values
        if inflation.is_quarterly and _is_inflation_too_high(inflation, interest):
            problems[inflation.name] = LOOKS_ANNUAL
            corrected_inflation = inflation.values / 4
        elif not inflation.is_quarterly and _is_inflation_too_low(inflation):
            problems[inflation.name] = LOOKS_QUARTERLY
            corrected_inflation = inflation.values * 4
    if not interest:
        return problems

    limits = _limits_for(interest)
    if corrected_inflation is None:
        real_rate = interest.values - limits["most_inflation"]
    else:  # over a year, since one quarter's inflation is noisy
        real_rate = interest.values - corrected_inflation.rolling(4, min_periods=1, center=True).mean()
    if interest.is_quarterly:
        steady_real_rate = interest.steady_state - (inflation.steady_state if inflation else 0)
        most_real_rate = limits["most_real_rate"].clip(lower=max(steady_real_rate, 0))
        if (real_rate - most_real_rate).quantile(0.9) > 1:
            problems[interest.name] = LOOKS_ANNUAL
    elif _is_interest_too_low(interest) and (inflation is None or real_rate.median() < 0):
        problems[interest.name] = LOOKS_QUARTERLY
    return problems


def _limits_for(rate: Rate) -> pd.DataFrame:
    """The row of `_ERAS` for each of its periods."""
    index = rate.values.index
    if isinstance(index, pd.PeriodIndex):
        return _ERAS.reindex(index.year, method="ffill").set_axis(index)
    widest = {name: limits.max() if name.startswith("most") else limits.min() for name, limits in _ERAS.items()}
    return pd.DataFrame(widest, index)


def _is_inflation_too_high(inflation: Rate, interest: Rate | None) -> bool:
    # A prior for high inflation says that the country has it.
    most = _limits_for(inflation)["most_inflation"].clip(lower=1.5 * inflation.steady_state)
    if (inflation.values - most).median() > 0:
        return True
    if not interest:
        return False
    if not interest.is_quarterly and _is_interest_too_low(interest) and inflation.values.median() > 4.5:
        return False  # it is the interest rate that makes the real rate so low
    real_rate = (interest.values - inflation.values).dropna()
    return len(real_rate) >= FEWEST_VALUES and real_rate.median() < _LEAST_REAL_RATE - 16 / len(real_rate)


def _is_inflation_too_low(inflation: Rate) -> bool:
    least_peak = _limits_for(inflation)["least_peak_of_inflation"].clip(upper=inflation.steady_state)
    return (inflation.values.abs() / least_peak).quantile(0.9) < 1


def _is_interest_too_low(interest: Rate) -> bool:
    least = _limits_for(interest)["least_interest"].clip(upper=interest.steady_state / 2)
    gaps = (interest.values - least)[np.isfinite(least)].dropna()
    return len(gaps) >= FEWEST_VALUES and gaps.median() < 0
