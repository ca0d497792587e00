"""The data sets of the entries that ask which policy regime held."""

import pandas as pd

from zoo.datasets import recipes
from zoo.datasets.bundle import Endpoint, bundled_levels
from zoo.datasets.frames import between


def us_gap(start: Endpoint = None, end: Endpoint = None) -> pd.DataFrame:
    """Load detrended US output, inflation and the funds rate for `zoo.lubik_schorfheide`, for 1954Q4-2022Q2.

    Parameters
    ----------
    start, end : str, pandas.Period or pandas.Timestamp, default None
        The first and the last quarter, such as "1985Q1". Both are included. None leaves that end open.

    Returns
    -------
    pandas.DataFrame
        A row for each quarter. `zoo.datasets.recipes.us_gap` defines the columns.

    Examples
    --------
    >>> zoo.datasets.us_gap("1960Q1", "1979Q2").shape
    (78, 3)
    """
    return between(recipes.us_gap(bundled_levels("us_quarterly"), bundled_levels("us_monthly")), start, end)


def us_fiscal(start: Endpoint = None, end: Endpoint = None) -> pd.DataFrame:
    """Load US growth, inflation, the funds rate and the federal deficit for `zoo.fiscal_nk`, for 1954Q4-2022Q2.

    Parameters
    ----------
    start, end : str, pandas.Period or pandas.Timestamp, default None
        The first and the last quarter, such as "1985Q1". Both are included. None leaves that end open.

    Returns
    -------
    pandas.DataFrame
        A row for each quarter. `zoo.datasets.recipes.us_fiscal` defines the columns.

    Examples
    --------
    >>> zoo.datasets.us_fiscal("1960Q1", "1979Q2").shape
    (78, 4)
    """
    raw = map(bundled_levels, ("us_quarterly", "us_monthly", "us_more_quarterly"))
    return between(recipes.us_fiscal(*raw), start, end)
