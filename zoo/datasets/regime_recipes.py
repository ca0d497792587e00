"""The recipes for the entries that ask which policy regime held."""

import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import spsolve

from zoo.datasets.raw import complete_span, growth, log_level, quarterly

_SMOOTHNESS = 1600


def _less_trend(series: pd.Series) -> pd.Series:
    """Hodrick and Prescott's trend τ minimises Σ (y − τ)² + 1600·Σ (Δ²τ)², over the periods that have a value."""
    y = complete_span(y=series)["y"]
    curvature = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(max(len(y) - 2, 1), max(len(y), 3)))
    penalty = _SMOOTHNESS * (curvature.T @ curvature).tocsc()[: len(y), : len(y)]
    return y - spsolve(sparse.diags_array(y.notna().to_numpy(float)).tocsc() + penalty, y.fillna(0).to_numpy())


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
    x = quarterly(raw, levels="GDPC1 CNP16OV CPIAUCSL", rates="FEDFUNDS")
    output = _less_trend(log_level(x.GDPC1 / x.CNP16OV))
    return complete_span(output=output, inflation=4 * growth(x.CPIAUCSL), interest_rate=x.FEDFUNDS)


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
    x = quarterly(raw, levels="GDP GDPC1 CNP16OV FGEXPND FGRECPT", rates="FEDFUNDS")
    return complete_span(
        output_growth=growth(x.GDPC1 / x.CNP16OV),
        inflation=growth(x.GDP / x.GDPC1),
        interest_rate=x.FEDFUNDS / 4,
        deficit=100 * (x.FGEXPND - x.FGRECPT) / x.GDP,
    )
