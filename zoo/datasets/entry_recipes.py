"""Recipes for the data of single entries. `zoo.datasets.recipes` offers them with the others."""

import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import spsolve

from zoo.common import DataError
from zoo.datasets.raw import complete_span, growth, less_mean, log_level, quarterly_means

# A seasonal pattern is an average over this many years, as prices' seasons change with the way that they are collected.
_SEASONAL_YEARS = 7
# Hodrick and Prescott's λ for quarterly data.
_SMOOTHNESS = 1600


def us_textbook(*raw: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """Build US output growth per head, with CPI inflation and the funds rate at annual rates, from FRED's raw series.

    Parameters
    ----------
    *raw : pandas.DataFrame or pandas.Series
        Any number of tables or named series of raw levels, monthly or quarterly. Each input is found by its code.
        The codes are GDPC1, CNP16OV, CPIAUCSL and FEDFUNDS.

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

        output_growth = Δ ln(GDPC1/CNP16OV)
        inflation     = 4·Δ ln CPIAUCSL
        interest_rate = FEDFUNDS

    Examples
    --------
    >>> levels = {"GDPC1": [100, 103], "CNP16OV": [100, 102], "CPIAUCSL": [100, 101], "FEDFUNDS": [5, 6]}
    >>> raw = pd.DataFrame(levels, pd.period_range("2000Q1", periods=2, freq="Q"))
    >>> zoo.datasets.recipes.us_textbook(raw).loc["2000Q2"].round(2).to_dict()
    {'output_growth': 0.98, 'inflation': 3.98, 'interest_rate': 6.0}
    """
    series = quarterly_means(raw, levels="GDPC1 CNP16OV CPIAUCSL", rates="FEDFUNDS")
    return complete_span(
        output_growth=growth(series.GDPC1 / series.CNP16OV),
        inflation=4 * growth(series.CPIAUCSL),
        interest_rate=series.FEDFUNDS,
    )


def us_investment(*raw: pd.DataFrame | pd.Series, hours_base: tuple[str, str] = ("1966Q1", "2004Q4")) -> pd.DataFrame:
    """Build seven US observables, with durable goods and inventories counted as investment, from FRED's raw series.

    Parameters
    ----------
    *raw : pandas.DataFrame or pandas.Series
        Any number of tables or named series of raw levels, monthly or quarterly. Each input is found by its code.
        The codes are GDP, GDPC1, PCND, PCESV, PCDG, GPDI, COMPNFB, HOANBS, CNP16OV and FEDFUNDS.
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
        consumption_growth = Δ ln((PCND + PCESV)/P/N)
        investment_growth  = Δ ln((PCDG + GPDI)/P/N)
        wage_growth        = Δ ln(COMPNFB/P)
        hours              = ln(HOANBS/N), less its mean over `hours_base`
        inflation          = Δ ln P
        interest_rate      = FEDFUNDS/4

    References
    ----------
    Justiniano, Primiceri and Tambalotti (2010).

    Examples
    --------
    >>> codes = "GDP GDPC1 PCND PCESV PCDG GPDI COMPNFB HOANBS CNP16OV FEDFUNDS".split()
    >>> raw = pd.DataFrame(4.0, pd.period_range("2000Q1", "2000Q4", freq="Q"), codes)
    >>> zoo.datasets.recipes.us_investment(raw, hours_base=("2000Q1", "2000Q4")).shape
    (3, 7)
    """
    series = quarterly_means(raw, levels="GDP GDPC1 PCND PCESV PCDG GPDI COMPNFB HOANBS CNP16OV", rates="FEDFUNDS")
    prices = series.GDP / series.GDPC1
    population = series.CNP16OV
    return complete_span(
        output_growth=growth(series.GDPC1 / population),
        consumption_growth=growth((series.PCND + series.PCESV) / prices / population),
        investment_growth=growth((series.PCDG + series.GPDI) / prices / population),
        wage_growth=growth(series.COMPNFB / prices),
        hours=less_mean(log_level(series.HOANBS / population), hours_base),
        inflation=growth(prices),
        interest_rate=series.FEDFUNDS / 4,
    )


def credit_spread(*raw: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """Build the spread of Baa corporate bonds over ten-year Treasury bonds from FRED's raw series.

    Parameters
    ----------
    *raw : pandas.DataFrame or pandas.Series
        Any number of tables or named series of raw levels, monthly or quarterly. Each input is found by its code.
        The codes are BAA and GS10, both in percent a year.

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
    A monthly series enters as its quarterly mean. The result is in percent a quarter.

        spread = (BAA − GS10)/4

    Examples
    --------
    >>> raw = pd.DataFrame({"BAA": [8, 9], "GS10": [6, 6]}, pd.period_range("2000Q1", periods=2, freq="Q"))
    >>> zoo.datasets.recipes.credit_spread(raw)["spread"].tolist()
    [0.5, 0.75]
    """
    series = quarterly_means(raw, rates="BAA GS10")
    return complete_span(spread=(series.BAA - series.GS10) / 4)


def us_levels(*raw: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """Build the level of US output, with core inflation and the funds rate at annual rates, from FRED's raw series.

    Parameters
    ----------
    *raw : pandas.DataFrame or pandas.Series
        Any number of tables or named series of raw levels, monthly or quarterly. Each input is found by its code.
        The codes are GDPC1, PCEPILFE and FEDFUNDS.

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

        output        = ln GDPC1
        inflation     = 4·Δ ln PCEPILFE
        interest_rate = FEDFUNDS

    References
    ----------
    Holston, Laubach and Williams (2017).

    Examples
    --------
    >>> levels = {"GDPC1": [8000, 8100], "PCEPILFE": [100, 101], "FEDFUNDS": [5, 6]}
    >>> raw = pd.DataFrame(levels, pd.period_range("2000Q1", periods=2, freq="Q"))
    >>> zoo.datasets.recipes.us_levels(raw).loc["2000Q2"].round(2).to_dict()
    {'output': 899.96, 'inflation': 3.98, 'interest_rate': 6.0}
    """
    series = quarterly_means(raw, levels="GDPC1 PCEPILFE", rates="FEDFUNDS")
    return complete_span(
        output=log_level(series.GDPC1), inflation=4 * growth(series.PCEPILFE), interest_rate=series.FEDFUNDS
    )


def euro_open(*raw: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """Build five euro-area observables, with the exchange rate and the terms of trade, from raw series.

    Parameters
    ----------
    *raw : pandas.DataFrame or pandas.Series
        Any number of tables or named series of raw levels, monthly or quarterly. Each input is found by its code.
        The codes are the Area-Wide Model's YER, HICP, STN, EEN, XTD and MTD. They must span at least nine quarters.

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

        output_growth         = Δ ln YER
        inflation             = Δ ln HICP, less its seasonal pattern
        interest_rate         = STN
        depreciation          = Δ ln EEN
        terms_of_trade_growth = Δ ln(XTD/MTD)

    To find the seasonal pattern, we take inflation less its centred average over a year. We then average that over the
    same quarter of the year itself and of the three years on each side, so a value depends on later data.

    Examples
    --------
    >>> raw = pd.DataFrame(4.0, pd.period_range("2000Q1", "2003Q4", freq="Q"), "YER HICP STN EEN XTD MTD".split())
    >>> zoo.datasets.recipes.euro_open(raw).shape
    (15, 5)
    """
    series = quarterly_means(raw, levels="YER HICP EEN XTD MTD", rates="STN")
    return complete_span(
        output_growth=growth(series.YER),
        inflation=_without_seasons(growth(series.HICP)),
        interest_rate=series.STN,
        depreciation=growth(series.EEN),
        terms_of_trade_growth=growth(series.XTD / series.MTD),
    )


def _without_seasons(series: pd.Series) -> pd.Series:
    # The average over a year, centred: it has the weights 1/8, 1/4, 1/4, 1/4, 1/8.
    trend = series.rolling(4).mean().rolling(2).mean().shift(-2)
    excess = series - trend
    if excess.dropna().index.quarter.nunique() < 4:
        raise DataError(f"{series.name} is too short to show its seasonal pattern. Download at least nine quarters.")
    by_quarter = excess.groupby(excess.index.quarter)
    seasons = by_quarter.transform(lambda years: years.rolling(_SEASONAL_YEARS, center=True, min_periods=1).mean())
    return series - seasons


def us_gap(*raw: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """Build detrended US output, inflation and the funds rate from FRED's raw series.

    Parameters
    ----------
    *raw : pandas.DataFrame or pandas.Series
        The raw series, under FRED's codes: GDPC1, CNP16OV, CPIAUCSL and FEDFUNDS.

    Returns
    -------
    pandas.DataFrame
        `output` is the log of real GDP per head less its Hodrick-Prescott trend, in percent. That trend uses all the
        periods, so the series is not fit for a forecast race. CPI `inflation` and the quarter's mean `interest_rate`
        are in percent a year.

    Examples
    --------
    >>> zoo.datasets.recipes.us_gap(zoo.datasets.read("fred.csv"))  # doctest: +SKIP
    """
    series = quarterly_means(raw, levels="GDPC1 CNP16OV CPIAUCSL", rates="FEDFUNDS")
    output = _less_trend(log_level(series.GDPC1 / series.CNP16OV))
    return complete_span(output=output, inflation=4 * growth(series.CPIAUCSL), interest_rate=series.FEDFUNDS)


def us_fiscal(*raw: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """Build US output growth, inflation, the funds rate and the federal deficit from FRED's raw series.

    Parameters
    ----------
    *raw : pandas.DataFrame or pandas.Series
        The raw series, under FRED's codes: GDP, GDPC1, CNP16OV, FEDFUNDS, FGEXPND and FGRECPT.

    Returns
    -------
    pandas.DataFrame
        `output_growth` per head, `inflation` of the GDP deflator and `interest_rate` are in percent a quarter.
        `deficit` is current federal expenditure, interest included, less receipts, in percent of GDP.

    Examples
    --------
    >>> zoo.datasets.recipes.us_fiscal(zoo.datasets.read("fred.csv"))  # doctest: +SKIP
    """
    series = quarterly_means(raw, levels="GDP GDPC1 CNP16OV FGEXPND FGRECPT", rates="FEDFUNDS")
    return complete_span(
        output_growth=growth(series.GDPC1 / series.CNP16OV),
        inflation=growth(series.GDP / series.GDPC1),
        interest_rate=series.FEDFUNDS / 4,
        deficit=100 * (series.FGEXPND - series.FGRECPT) / series.GDP,
    )


def _less_trend(series: pd.Series) -> pd.Series:
    """Hodrick and Prescott's trend τ minimises Σ (y − τ)² + 1600·Σ (Δ²τ)², over the periods that have a value."""
    y = complete_span(y=series)["y"]
    periods = len(y)
    # A series of under three periods is padded, since the matrix cannot be empty.
    shape = (max(periods - 2, 1), max(periods, 3))
    second_difference = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=shape)
    penalty = _SMOOTHNESS * (second_difference.T @ second_difference).tocsc()[:periods, :periods]
    observed = sparse.diags_array(y.notna().to_numpy(float)).tocsc()
    trend = spsolve(observed + penalty, y.fillna(0).to_numpy())
    return y - trend
