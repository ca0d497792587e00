"""Large panels of stationary series, from which factors are extracted."""

import csv
import itertools
import os
import warnings
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from zoo.common import PACKAGE, DataError, DataWarning, user_path
from zoo.datasets.bundle import Endpoint, bundled, bundled_levels
from zoo.datasets.frames import between
from zoo.datasets.readers import read

_SPREADS = ("TB3MS", "TB6MS", "GS1", "GS3", "GS5", "GS10")
# FRED-MD's codes, each as the transformation that makes a series stationary.
_TRANSFORMATIONS: dict[int, Callable[[pd.Series], pd.Series]] = {
    1: lambda series: series,
    2: lambda series: series.diff(),
    3: lambda series: series.diff().diff(),
    4: lambda series: np.log(series),
    5: lambda series: np.log(series).diff(),
    6: lambda series: np.log(series).diff().diff(),
    7: lambda series: (series / series.shift() - 1).diff(),
}
_CODES_WITH_LOG = (4, 5, 6)


def _at_quarter_ends(levels: pd.DataFrame) -> pd.DataFrame:
    """A monthly series takes the quarter's last month."""
    if levels.index.freqstr != "M":
        return levels
    last = levels[levels.index.month % 3 == 0]
    return last.set_axis(last.index.asfreq("Q"))


def _stationary(levels: pd.DataFrame, codes: Mapping[str, int]) -> pd.DataFrame:
    columns = {}
    for name, code in codes.items():
        series = levels[name]
        if not pd.api.types.is_numeric_dtype(series):
            raise DataError(f"{name} has code {code}, but it holds text. Give it numbers, or delete its column.")
        if code in _CODES_WITH_LOG and (series <= 0).any():
            raise DataError(f"{name} has code {code}, which takes a log, but it is not positive. Give it code 1 or 2.")
        columns[name] = _TRANSFORMATIONS[code](series)
    return pd.DataFrame(columns).rename_axis("time")


def us_panel(start: Endpoint = None, end: Endpoint = None) -> pd.DataFrame:
    """Load a panel of 87 US series from 1960Q1, from which to extract factors.

    They are among the series of Bekiros and Paccagnini, and are transformed to be stationary. A monthly series takes
    the quarter's last month.

    Parameters
    ----------
    start, end : str, pandas.Period or pandas.Timestamp, default None
        The first and the last quarter, such as "1985Q1". Both are included. None leaves that end open.

    Returns
    -------
    pandas.DataFrame
        A row for each quarter. Its `attrs["slow"]` lists the series that do not react to policy within the quarter.

    References
    ----------
    Bekiros and Paccagnini (undated).

    Examples
    --------
    >>> panel = zoo.datasets.us_panel("1960Q1", "1996Q4")
    >>> panel.shape, "FEDFUNDS" in panel.attrs["slow"]
    ((148, 87), False)
    """
    return us_panel_from(bundled_levels("us_monthly"), start, end)


def us_panel_from(monthly: pd.DataFrame, start: Endpoint = None, end: Endpoint = None) -> pd.DataFrame:
    """`us_panel`, with these monthly levels in place of the bundled ones."""
    catalogue = bundled("us_series").dropna(subset="transform")
    levels = bundled_levels("us_quarterly").join(_at_quarter_ends(monthly))
    spreads = {f"{name}_SPREAD": levels[name] - levels["FEDFUNDS"] for name in _SPREADS}
    levels = levels.assign(GDP_DEFLATOR=levels["GDP"] / levels["GDPC1"], **spreads)
    codes = catalogue["transform"].astype(int).to_dict() | {"GDP_DEFLATOR": 5} | dict.fromkeys(spreads, 1)
    panel = between(_stationary(levels, codes).loc["1960Q1":], start, end)
    panel.attrs["slow"] = list(catalogue.index[catalogue["slow"] == 1])
    return panel


def read_fred_panel(path: str | os.PathLike[str], *, quarterly: bool = True) -> pd.DataFrame:
    r"""Read a FRED-MD or FRED-QD file as it is downloaded, and transform each series by the file's code.

    Parameters
    ----------
    path : str or pathlib.Path
        The CSV file.
    quarterly : bool, default True
        Whether to make monthly series quarterly, by taking each quarter's last month before the transformation.

    Returns
    -------
    pandas.DataFrame
        The transformed series. Missing values stay NaN. The files do not say which series are slow, so `attrs["slow"]`
        is None: pass `slow=` to `zoo.extract_factors`.

    Raises
    ------
    DataError
        If the file has no row of codes, or a series cannot be transformed as its code says.

    Warns
    -----
    DataWarning
        If some series have no code from 1 to 7. They are left out.

    Notes
    -----
    With the series x and the first difference Δ, the codes mean

        1: x        2: Δx        3: Δ²x
        4: log x    5: Δlog x    6: Δ²log x    7: Δ(x(t)/x(t−1) − 1)

    Examples
    --------
    >>> with open("current.csv", "w") as file:
    ...     print("sasdate,UNRATE", "Transform:,2", *(f"{m}/1/1959,{m}" for m in range(1, 13)), sep="\n", file=file)
    >>> zoo.datasets.read_fred_panel("current.csv")["UNRATE"].tolist()
    [nan, 3.0, 3.0, 3.0]
    """
    levels = read(path)
    codes = _stated_codes(path, levels)
    unknown = codes.index[~codes.isin(_TRANSFORMATIONS)]
    if len(unknown):
        message = f"Series of {path} with no code from 1 to 7 are left out: {', '.join(unknown)}."
        warnings.warn(message, DataWarning, skip_file_prefixes=PACKAGE)
    if quarterly:
        levels = _at_quarter_ends(levels)
    panel = _stationary(levels, codes.drop(unknown).astype(int).to_dict())
    panel.attrs["slow"] = None
    return panel


def _stated_codes(path: str | os.PathLike[str], levels: pd.DataFrame) -> pd.Series:
    """The code of each series, or NaN, from the row under the header that `read` leaves out."""
    with user_path(path).open(encoding="utf-8-sig", errors="replace", newline="") as file:
        try:
            header, *rows = itertools.islice(csv.reader(file), 4)
        except (csv.Error, ValueError):
            header = []
            rows = []
    code_rows = [row[1:] for row in rows if row and row[0].strip(": ").lower() in ("transform", "tcode")]
    count = len(levels.columns)
    if not code_rows or len(header) - 1 != count or not isinstance(levels.index, pd.PeriodIndex):
        raise DataError(f"{path} is not laid out as FRED-MD is, with a row 'Transform:'. Use the CSV as downloaded.")
    codes = pd.to_numeric(pd.Series(code_rows[0]), errors="coerce")
    return codes.reindex(range(count)).set_axis(levels.columns)
