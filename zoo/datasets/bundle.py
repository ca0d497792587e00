"""The data sets that several models share. `bundled/CREDITS` names their sources."""

import pandas as pd

from zoo.datasets import recipes
from zoo.datasets.frames import between
from zoo.datasets.levels import bundled, bundled_levels

type Endpoint = str | int | pd.Period | pd.Timestamp | None


def us_small(start: Endpoint = None, end: Endpoint = None) -> pd.DataFrame:
    """Load US output growth, inflation and the federal funds rate, for 1954Q4-2022Q2.

    Parameters
    ----------
    start, end : str, pandas.Period or pandas.Timestamp, default None
        The first and the last quarter, such as "1985Q1". Both are included. None leaves that end open.

    Returns
    -------
    pandas.DataFrame
        A row for each quarter. `output_growth` and `inflation` are in percent a quarter, and `interest_rate` is in
        percent a year. `zoo.datasets.recipes.us_small` defines them.

    Raises
    ------
    DataError
        If `start` or `end` lies outside the data, or they are in the wrong order.

    Examples
    --------
    >>> data = zoo.datasets.us_small("1959Q4", "1996Q4")
    >>> len(data), list(data.columns)
    (149, ['output_growth', 'inflation', 'interest_rate'])
    """
    return between(recipes.us_small(bundled_levels("us_quarterly"), bundled_levels("us_monthly")), start, end)


def us_medium(start: Endpoint = None, end: Endpoint = None) -> pd.DataFrame:
    """Load the seven US observables of Smets and Wouters (2007), for 1954Q4-2022Q2.

    The data are a later vintage than the paper's own.

    Parameters
    ----------
    start, end : str, pandas.Period or pandas.Timestamp, default None
        The first and the last quarter, such as "1985Q1". Both are included. None leaves that end open.

    Returns
    -------
    pandas.DataFrame
        A row for each quarter, with `output_growth`, `consumption_growth`, `investment_growth`, `wage_growth`, `hours`,
        `inflation` and `interest_rate`. All rates are in percent a quarter. `zoo.datasets.recipes.us_medium` defines
        them.

    Raises
    ------
    DataError
        If `start` or `end` lies outside the data, or they are in the wrong order.

    References
    ----------
    Smets and Wouters (2007).

    Examples
    --------
    >>> zoo.datasets.us_medium("1965Q1", "2004Q4").shape
    (160, 7)
    """
    return between(recipes.us_medium(bundled_levels("us_quarterly"), bundled_levels("us_monthly")), start, end)


def euro_area(start: Endpoint = None, end: Endpoint = None) -> pd.DataFrame:
    """Load eight euro-area observables, money growth among them, for 1980Q2-2003Q4.

    Parameters
    ----------
    start, end : str, pandas.Period or pandas.Timestamp, default None
        The first and the last quarter, such as "1985Q1". Both are included. None leaves that end open.

    Returns
    -------
    pandas.DataFrame
        A row for each quarter, with `output_growth`, `consumption_growth`, `investment_growth`, `wage_growth`, `hours`,
        `inflation`, `money_growth` and `interest_rate`. All rates are in percent a quarter.
        `zoo.datasets.recipes.euro_area` defines them.

    Raises
    ------
    DataError
        If `start` or `end` lies outside the data, or they are in the wrong order.

    Examples
    --------
    >>> zoo.datasets.euro_area("1985Q1", "2002Q4").shape
    (72, 8)
    """
    return between(recipes.euro_area(bundled_levels("euro_quarterly")), start, end)


def ftpl_simulated(start: Endpoint = None, end: Endpoint = None) -> pd.DataFrame:
    """Load 200 simulated periods of inflation and real debt, as in Kriwoluzky's experiment.

    They are `zoo.ftpl.solve().simulate(200, random_seed=2008)`: regime II, with `alpha` and `gamma_b` at zero.

    Parameters
    ----------
    start, end : int, default None
        The first and the last period, numbered from zero. Both are included. None leaves that end open.

    Returns
    -------
    pandas.DataFrame
        A row for each period, and a column for each observable of `zoo.ftpl`.

    References
    ----------
    Kriwoluzky (2008).

    Examples
    --------
    >>> zoo.datasets.ftpl_simulated(end=99).shape
    (100, 2)
    """
    return between(bundled("ftpl_simulated"), start, end)
