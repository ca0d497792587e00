"""The recipes that turn raw levels into observables, for the bundled series or a fresh download of them.

Each recipe takes any number of DataFrames or named Series, monthly or quarterly, and finds its inputs in
them by code. It returns every quarter from the first complete one to the last; a gap in between stays NaN.
Growth rates and logs are in percent.
"""

import pandas as pd

from zoo.datasets.entry_recipes import (
    credit_spread,
    euro_open,
    us_fiscal,
    us_gap,
    us_investment,
    us_levels,
    us_textbook,
)
from zoo.datasets.raw import complete_span, first_month, growth, less_mean, log_level, quarterly_means

__all__ = [
    "credit_spread",
    "euro_area",
    "euro_open",
    "us_fiscal",
    "us_gap",
    "us_investment",
    "us_levels",
    "us_medium",
    "us_small",
    "us_textbook",
]


def us_small(*raw: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """Build US output growth, CPI inflation and the funds rate from FRED's raw series.

    Parameters
    ----------
    *raw : pandas.DataFrame or pandas.Series
        Any number of tables or named series of raw levels, monthly or quarterly. Each input is found by its code.
        The codes are GDPC1, CPIAUCSL and FEDFUNDS, which must be monthly.

    Returns
    -------
    pandas.DataFrame
        Every quarter from the first complete one to the last. A gap in between stays NaN.

    Raises
    ------
    DataError
        If an input is missing, is not dated by month or quarter, or is not positive where its log is needed.

    Notes
    -----
    Let ln be 100 times the natural log and Δ the first difference. Monthly prices enter as their quarterly mean.

        output_growth = Δ ln GDPC1
        inflation     = Δ ln CPIAUCSL
        interest_rate = FEDFUNDS in the quarter's first month, in percent a year

    Examples
    --------
    >>> months = pd.period_range("2000-01", periods=6, freq="M")
    >>> monthly = pd.DataFrame({"CPIAUCSL": [100, 100, 100, 102, 102, 102], "FEDFUNDS": [5, 5, 5, 6, 7, 8]}, months)
    >>> output = pd.Series([100, 101], pd.period_range("2000Q1", periods=2, freq="Q"), name="GDPC1")
    >>> zoo.datasets.recipes.us_small(output, monthly).loc["2000Q2"].round(2).to_dict()
    {'output_growth': 1.0, 'inflation': 1.98, 'interest_rate': 6.0}
    """
    series = quarterly_means(raw, levels="GDPC1 CPIAUCSL")
    return complete_span(
        output_growth=growth(series.GDPC1),
        inflation=growth(series.CPIAUCSL),
        interest_rate=first_month(raw, "FEDFUNDS"),
    )


def us_medium(*raw: pd.DataFrame | pd.Series, hours_base: tuple[str, str] = ("1966Q1", "2004Q4")) -> pd.DataFrame:
    """Build the seven observables of Smets and Wouters (2007) from FRED's raw series.

    Parameters
    ----------
    *raw : pandas.DataFrame or pandas.Series
        Any number of tables or named series of raw levels, monthly or quarterly. Each input is found by its code.
        The codes are GDP, GDPC1, PCEC, FPI, COMPNFB, PRS85006023, CE16OV, CNP16OV and FEDFUNDS.
    hours_base : tuple of (str, str), default ("1966Q1", "2004Q4")
        The first and the last quarter of the span over which hours average zero. It must lie inside the data.

    Returns
    -------
    pandas.DataFrame
        Every quarter from the first complete one to the last. A gap in between stays NaN.

    Raises
    ------
    DataError
        If an input is missing, is not dated by month or quarter, or is not positive where its log is needed.

    Notes
    -----
    Let ln be 100 times the natural log and Δ the first difference. P is the price level GDP/GDPC1, and N the population
    CNP16OV. A monthly series enters as its quarterly mean.

        output_growth      = Δ ln(GDPC1/N)
        consumption_growth = Δ ln(PCEC/P/N)
        investment_growth  = Δ ln(FPI/P/N)
        wage_growth        = Δ ln(COMPNFB/P)
        hours              = ln(PRS85006023·CE16OV/N), less its mean over `hours_base`
        inflation          = Δ ln P
        interest_rate      = FEDFUNDS/4

    References
    ----------
    Smets and Wouters (2007).

    Examples
    --------
    >>> codes = "GDP GDPC1 PCEC FPI COMPNFB PRS85006023 CE16OV CNP16OV FEDFUNDS".split()
    >>> raw = pd.DataFrame(4.0, pd.period_range("2000Q1", "2000Q4", freq="Q"), codes)
    >>> zoo.datasets.recipes.us_medium(raw, hours_base=("2000Q1", "2000Q4")).shape
    (3, 7)
    """
    series = quarterly_means(raw, levels="GDP GDPC1 PCEC FPI COMPNFB PRS85006023 CE16OV CNP16OV", rates="FEDFUNDS")
    prices = series.GDP / series.GDPC1
    population = series.CNP16OV
    return complete_span(
        output_growth=growth(series.GDPC1 / population),
        consumption_growth=growth(series.PCEC / prices / population),
        investment_growth=growth(series.FPI / prices / population),
        wage_growth=growth(series.COMPNFB / prices),
        hours=less_mean(log_level(series.PRS85006023 * series.CE16OV / population), hours_base),
        inflation=growth(prices),
        interest_rate=series.FEDFUNDS / 4,
    )


def euro_area(*raw: pd.DataFrame | pd.Series, hours_base: tuple[str, str] = ("1986Q1", "2002Q4")) -> pd.DataFrame:
    """Build the eight euro-area observables from raw series. Wage growth and money growth are nominal.

    Parameters
    ----------
    *raw : pandas.DataFrame or pandas.Series
        Any number of tables or named series of raw levels, monthly or quarterly. Each input is found by its code.
        The codes are the Area-Wide Model's YER, PCR, PCD, ITR, ITD, YED, LNN, WIN and STN, with population POP, hours
        per worker AVH and money M3.
    hours_base : tuple of (str, str), default ("1986Q1", "2002Q4")
        The first and the last quarter of the span over which hours average zero. It must lie inside the data.

    Returns
    -------
    pandas.DataFrame
        Every quarter from the first complete one to the last. A gap in between stays NaN.

    Raises
    ------
    DataError
        If an input is missing, is not dated by month or quarter, or is not positive where its log is needed.

    Notes
    -----
    Let ln be 100 times the natural log and Δ the first difference. A monthly series enters as its quarterly mean.

        output_growth      = Δ ln(YER/POP)
        consumption_growth = Δ ln(PCR·PCD/YED/POP)
        investment_growth  = Δ ln(ITR·ITD/YED/POP)
        wage_growth        = Δ ln(WIN/(LNN·AVH))
        hours              = ln(LNN·AVH/POP), less its mean over `hours_base`
        inflation          = Δ ln YED
        money_growth       = Δ ln(M3/POP)
        interest_rate      = STN/4

    Examples
    --------
    >>> codes = "YER PCR PCD ITR ITD YED LNN WIN STN POP AVH M3".split()
    >>> raw = pd.DataFrame(4.0, pd.period_range("2000Q1", "2000Q4", freq="Q"), codes)
    >>> zoo.datasets.recipes.euro_area(raw, hours_base=("2000Q1", "2000Q4")).shape
    (3, 8)
    """
    series = quarterly_means(raw, levels="YER PCR PCD ITR ITD YED LNN WIN POP AVH M3", rates="STN")
    return complete_span(
        output_growth=growth(series.YER / series.POP),
        consumption_growth=growth(series.PCR * series.PCD / series.YED / series.POP),
        investment_growth=growth(series.ITR * series.ITD / series.YED / series.POP),
        wage_growth=growth(series.WIN / (series.LNN * series.AVH)),
        hours=less_mean(log_level(series.LNN * series.AVH / series.POP), hours_base),
        inflation=growth(series.YED),
        money_growth=growth(series.M3 / series.POP),
        interest_rate=series.STN / 4,
    )
