"""The data sets of single entries. `bundled/CREDITS` names their sources."""

import os

import pandas as pd

from zoo.common import DataError
from zoo.datasets import recipes
from zoo.datasets.bundle import Endpoint, bundled_levels, us_medium
from zoo.datasets.frames import between
from zoo.datasets.raw import quarterly_means
from zoo.datasets.readers import read


def us_textbook(start: Endpoint = None, end: Endpoint = None) -> pd.DataFrame:
    """Load US output growth per head, inflation and the funds rate for `zoo.an_schorfheide`, for 1954Q4-2022Q2.

    Parameters
    ----------
    start, end : str, pandas.Period or pandas.Timestamp, default None
        The first and the last quarter, such as "1985Q1". Both are included. None leaves that end open.

    Returns
    -------
    pandas.DataFrame
        A row for each quarter. `output_growth` is in percent a quarter, and `inflation` and `interest_rate` are in
        percent a year. `zoo.datasets.recipes.us_textbook` defines them.

    Raises
    ------
    DataError
        If `start` or `end` lies outside the data, or they are in the wrong order.

    Examples
    --------
    >>> zoo.datasets.us_textbook("1983Q1", "2002Q4").shape
    (80, 3)
    """
    return between(recipes.us_textbook(bundled_levels("us_quarterly"), bundled_levels("us_monthly")), start, end)


def us_investment(start: Endpoint = None, end: Endpoint = None) -> pd.DataFrame:
    """Load seven US observables for `zoo.investment_shocks`, for 1954Q4-2022Q2.

    They have the names of those in `us_medium`, but durable goods and inventories count as investment.

    Parameters
    ----------
    start, end : str, pandas.Period or pandas.Timestamp, default None
        The first and the last quarter, such as "1985Q1". Both are included. None leaves that end open.

    Returns
    -------
    pandas.DataFrame
        A row for each quarter, with `output_growth`, `consumption_growth`, `investment_growth`, `wage_growth`, `hours`,
        `inflation` and `interest_rate`. All rates are in percent a quarter. `zoo.datasets.recipes.us_investment`
        defines them.

    Raises
    ------
    DataError
        If `start` or `end` lies outside the data, or they are in the wrong order.

    Examples
    --------
    >>> zoo.datasets.us_investment("1954Q4", "2004Q4").shape
    (201, 7)
    """
    raw = map(bundled_levels, ("us_quarterly", "us_monthly", "us_more_quarterly"))
    return between(recipes.us_investment(*raw), start, end)


def us_financial(
    start: Endpoint = None,
    end: Endpoint = None,
    *,
    baa: str | os.PathLike[str] | pd.DataFrame | pd.Series | None = None,
) -> pd.DataFrame:
    """Load the series of `us_medium` for `zoo.financial_frictions`, and a credit spread from your own download.

    Moody's bond yields are under private copyright, so the package does not ship them. To estimate with the spread,
    have the model observe every column: `zoo.financial_frictions.observing(*data)`.

    Parameters
    ----------
    start, end : str, pandas.Period or pandas.Timestamp, default None
        The first and the last quarter, such as "1985Q1". Both are included. None leaves that end open.
    baa : str, path-like, pandas.DataFrame or pandas.Series, default None
        FRED's series BAA, monthly or quarterly: the file that you downloaded, or what `zoo.datasets.read` makes of it.
        None leaves the spread out.

    Returns
    -------
    pandas.DataFrame
        The columns of `us_medium`, and with `baa` also `spread`, in percent a quarter. It is NaN in the quarters that
        the download lacks. `zoo.datasets.recipes.credit_spread` defines it.

    Raises
    ------
    DataError
        If `start` or `end` lies outside the data, or they are in the wrong order. Also if `baa` has no series BAA,
        or no value of it between them.

    Examples
    --------
    >>> zoo.datasets.us_financial("1964Q1", "2008Q3").shape
    (179, 7)
    >>> made_up = pd.Series(8.0, pd.period_range("2000-01", "2008-12", freq="M"), name="BAA")
    >>> int(zoo.datasets.us_financial("1964Q1", "2008Q3", baa=made_up)["spread"].count())
    35
    """
    data = us_medium(start, end)
    if baa is None:
        return data
    yields = read(baa) if isinstance(baa, str | os.PathLike) else baa
    # Only BAA is taken from a table, which may well hold GS10 too.
    corporate = quarterly_means([yields], rates="BAA")
    spread = recipes.credit_spread(corporate, bundled_levels("us_monthly"))["spread"]
    inside = spread.reindex(data.index)
    if inside.isna().all():
        raise DataError(
            f"`baa` covers {spread.index[0]} to {spread.index[-1]}, and none of {data.index[0]} to {data.index[-1]}. "
            "Download a longer span."
        )
    return data.assign(spread=inside)


def us_levels(start: Endpoint = None, end: Endpoint = None) -> pd.DataFrame:
    """Load the level of US output, core inflation and the funds rate for `zoo.natural_rate`, for 1959Q2-2022Q2.

    Parameters
    ----------
    start, end : str, pandas.Period or pandas.Timestamp, default None
        The first and the last quarter, such as "1985Q1". Both are included. None leaves that end open.

    Returns
    -------
    pandas.DataFrame
        A row for each quarter. `output` is 100 times the log of real GDP, and `inflation` and `interest_rate` are in
        percent a year. `zoo.datasets.recipes.us_levels` defines them.

    Raises
    ------
    DataError
        If `start` or `end` lies outside the data, or they are in the wrong order.

    Examples
    --------
    >>> zoo.datasets.us_levels("1960Q1").shape
    (250, 3)
    """
    raw = map(bundled_levels, ("us_quarterly", "us_monthly", "us_more_monthly"))
    return between(recipes.us_levels(*raw), start, end)


def euro_open(start: Endpoint = None, end: Endpoint = None) -> pd.DataFrame:
    """Load five euro-area observables for `zoo.open_economy`, for 1980Q2-2017Q4.

    Parameters
    ----------
    start, end : str, pandas.Period or pandas.Timestamp, default None
        The first and the last quarter, such as "1985Q1". Both are included. None leaves that end open.

    Returns
    -------
    pandas.DataFrame
        A row for each quarter. `output_growth`, `inflation`, `depreciation` and `terms_of_trade_growth` are in percent
        a quarter, and `interest_rate` is in percent a year. `zoo.datasets.recipes.euro_open` defines them.

    Raises
    ------
    DataError
        If `start` or `end` lies outside the data, or they are in the wrong order.

    Examples
    --------
    >>> zoo.datasets.euro_open("1985Q1", "2007Q4").shape
    (92, 5)
    """
    return between(recipes.euro_open(bundled_levels("euro_more_quarterly")), start, end)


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
