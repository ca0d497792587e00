"""The recipes that turn raw levels into observables, for the bundled series or a fresh download of them.

Each recipe takes any number of DataFrames or named Series, monthly or quarterly, and finds its inputs in
them by code. It returns every quarter from the first complete one to the last; a gap in between stays NaN.
Growth rates and logs are in percent.
"""

import numpy as np
import pandas as pd

from zoo.datasets import raw as raw_series

__all__ = ["euro_area", "us_medium", "us_small"]


def us_small(*raw: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """Output growth, CPI inflation and the funds rate, from FRED's GDPC1, CPIAUCSL and monthly FEDFUNDS.

    The interest rate is that of the quarter's first month, in percent a year.
    """
    x = raw_series.quarterly(raw, levels="GDPC1 CPIAUCSL")
    return raw_series.complete_span(
        output_growth=_growth(x.GDPC1),
        inflation=_growth(x.CPIAUCSL),
        interest_rate=raw_series.first_month(raw, "FEDFUNDS"),
    )


def us_medium(*raw: pd.DataFrame | pd.Series, hours_base: tuple[str, str] = ("1966Q1", "2004Q4")) -> pd.DataFrame:
    """The seven observables of Smets and Wouters (2007), from FRED's series.

    The inputs are GDP, GDPC1, PCEC, FPI, COMPNFB, PRS85006023, CE16OV, CNP16OV and FEDFUNDS. Hours are
    measured from their mean over `hours_base`.
    """
    x = raw_series.quarterly(raw, levels="GDP GDPC1 PCEC FPI COMPNFB PRS85006023 CE16OV CNP16OV", rates="FEDFUNDS")
    prices, population = x.GDP / x.GDPC1, x.CNP16OV
    return raw_series.complete_span(
        output_growth=_growth(x.GDPC1 / population),
        consumption_growth=_growth(x.PCEC / prices / population),
        investment_growth=_growth(x.FPI / prices / population),
        wage_growth=_growth(x.COMPNFB / prices),
        hours=raw_series.less_mean(_log(x.PRS85006023 * x.CE16OV / population), hours_base),
        inflation=_growth(prices),
        interest_rate=x.FEDFUNDS / 4,
    )


def euro_area(*raw: pd.DataFrame | pd.Series, hours_base: tuple[str, str] = ("1986Q1", "2002Q4")) -> pd.DataFrame:
    """The eight euro-area observables. Wage growth and money growth are nominal.

    The inputs are the Area-Wide Model's YER, PCR, PCD, ITR, ITD, YED, LNN, WIN and STN, with population
    POP, hours per worker AVH and money M3. Hours are measured from their mean over `hours_base`.
    """
    x = raw_series.quarterly(raw, levels="YER PCR PCD ITR ITD YED LNN WIN POP AVH M3", rates="STN")
    return raw_series.complete_span(
        output_growth=_growth(x.YER / x.POP),
        consumption_growth=_growth(x.PCR * x.PCD / x.YED / x.POP),
        investment_growth=_growth(x.ITR * x.ITD / x.YED / x.POP),
        wage_growth=_growth(x.WIN / (x.LNN * x.AVH)),
        hours=raw_series.less_mean(_log(x.LNN * x.AVH / x.POP), hours_base),
        inflation=_growth(x.YED),
        money_growth=_growth(x.M3 / x.POP),
        interest_rate=x.STN / 4,
    )


def _log(level: pd.Series) -> pd.Series:
    return 100 * np.log(level)


def _growth(level: pd.Series) -> pd.Series:
    return _log(level).diff()
