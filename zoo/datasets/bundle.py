"""The data sets that ship with the package. `bundled/CREDITS` names their sources."""

from functools import cache
from importlib import resources

import pandas as pd

from zoo.datasets import recipes
from zoo.datasets.frames import between

type Endpoint = str | int | pd.Period | pd.Timestamp | None


def us_small(start: Endpoint = None, end: Endpoint = None) -> pd.DataFrame:
    """US output growth, inflation (both percent a quarter) and the funds rate (percent a year).

    The data cover 1954Q4-2022Q2. `start` and `end`, such as "1959Q4", are both included.
    """
    return between(recipes.us_small(bundled_levels("us_quarterly"), bundled_levels("us_monthly")), start, end)


def us_medium(start: Endpoint = None, end: Endpoint = None) -> pd.DataFrame:
    """The seven US observables of Smets and Wouters (2007), with all rates in percent a quarter.

    The data cover 1954Q4-2022Q2. `start` and `end`, such as "1965Q1", are both included.
    """
    return between(recipes.us_medium(bundled_levels("us_quarterly"), bundled_levels("us_monthly")), start, end)


def euro_area(start: Endpoint = None, end: Endpoint = None) -> pd.DataFrame:
    """Eight euro-area observables, money growth among them, with all rates in percent a quarter.

    The data cover 1980Q2-2003Q4. `start` and `end`, such as "1985Q1", are both included.
    """
    return between(recipes.euro_area(bundled_levels("euro_quarterly")), start, end)


def ftpl_simulated(start: Endpoint = None, end: Endpoint = None) -> pd.DataFrame:
    """Inflation and real debt for 200 periods, numbered from zero, as in Kriwoluzky's (2008) experiment.

    They are `zoo.ftpl.solve().simulate(200, random_seed=2008)`: regime II, with `alpha` and `gamma_b` at zero.
    """
    return between(bundled("ftpl_simulated"), start, end)


def bundled(name: str) -> pd.DataFrame:
    """A file of the package, indexed by its first column."""
    with (resources.files("zoo.datasets") / "bundled" / f"{name}.csv").open("rb") as file:
        return pd.read_csv(file, index_col=0)


@cache
def bundled_levels(name: str) -> pd.DataFrame:
    levels = bundled(name)
    return levels.set_axis(pd.PeriodIndex(levels.index, freq="M" if levels.index.name == "month" else "Q"))
