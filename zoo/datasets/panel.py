"""Large panels of stationary series, from which factors are extracted."""

import csv
import itertools
import os
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from zoo.common import PACKAGE, DataError, DataWarning
from zoo.datasets.bundle import Endpoint, bundled, bundled_levels
from zoo.datasets.frames import between
from zoo.datasets.readers import read

_SPREADS = ("TB3MS", "TB6MS", "GS1", "GS3", "GS5", "GS10")
# FRED-MD's codes: whether to take the log, and how many differences. Code 7 differences the growth rate.
_CODES = {1: (False, 0), 2: (False, 1), 3: (False, 2), 4: (True, 0), 5: (True, 1), 6: (True, 2), 7: (False, 1)}


def _quarterly(levels: pd.DataFrame) -> pd.DataFrame:
    """A monthly series takes the quarter's last month."""
    if levels.index.freqstr != "M":
        return levels
    last = levels[levels.index.month % 3 == 0]
    return last.set_axis(last.index.asfreq("Q"))


def _stationary(levels: pd.DataFrame, codes: Mapping[str, int]) -> pd.DataFrame:
    columns = {}
    for name, code in codes.items():
        (logged, differences), series = _CODES[code], levels[name]
        if not pd.api.types.is_numeric_dtype(series):
            raise DataError(f"{name} has code {code}, but it holds text. Give it numbers, or delete its column.")
        if logged and (series <= 0).any():
            raise DataError(f"{name} has code {code}, which takes a log, but it is not positive. Give it code 1 or 2.")
        series = np.log(series) if logged else series / series.shift() - 1 if code == 7 else series
        for _ in range(differences):
            series = series.diff()
        columns[name] = series
    return pd.DataFrame(columns).rename_axis("time")


def us_panel(start: Endpoint = None, end: Endpoint = None) -> pd.DataFrame:
    """87 of the US series of Bekiros and Paccagnini, quarterly and transformed to be stationary, from 1960Q1.

    `attrs["slow"]` lists those that do not react to policy within the quarter. `start` and `end` are both included.
    """
    series = bundled("us_series").dropna(subset="transform")
    levels = bundled_levels("us_quarterly").join(_quarterly(bundled_levels("us_monthly")))
    spreads = {f"{name}_SPREAD": levels[name] - levels["FEDFUNDS"] for name in _SPREADS}
    levels = levels.assign(GDP_DEFLATOR=levels["GDP"] / levels["GDPC1"], **spreads)
    codes = series["transform"].astype(int).to_dict() | {"GDP_DEFLATOR": 5} | dict.fromkeys(spreads, 1)
    panel = between(_stationary(levels, codes).loc["1960Q1":], start, end)
    panel.attrs["slow"] = list(series.index[series["slow"] == 1])
    return panel


def read_fred_panel(path: str | os.PathLike[str], *, quarterly: bool = True) -> pd.DataFrame:
    """A FRED-MD or FRED-QD file as it is downloaded, with each series transformed by the file's code.

    Monthly series take the quarter's last month unless `quarterly` is False. Missing values stay NaN. The files do
    not say which series are slow, so `attrs["slow"]` is None: pass `slow=` to `zoo.extract_factors`.
    """
    levels = read(path)
    with Path(path).expanduser().open(encoding="utf-8-sig", errors="replace", newline="") as file:
        try:
            header, *rows = itertools.islice(csv.reader(file), 4)
        except (csv.Error, ValueError):
            header, rows = [], []
    found = [row[1:] for row in rows if row and row[0].strip(": ").lower() in ("transform", "tcode")]
    if not found or len(header) - 1 != levels.shape[1] or not isinstance(levels.index, pd.PeriodIndex):
        raise DataError(f"{path} is not laid out as FRED-MD is, with a row 'Transform:'. Use the CSV as downloaded.")
    codes = pd.to_numeric(pd.Series(found[0]), errors="coerce").reindex(range(levels.shape[1])).set_axis(levels.columns)
    if len(unknown := codes.index[~codes.isin(_CODES)]):
        message = f"Series of {path} with no code from 1 to 7 are left out: {', '.join(unknown)}."
        warnings.warn(message, DataWarning, skip_file_prefixes=PACKAGE)
    panel = _stationary(_quarterly(levels) if quarterly else levels, codes.drop(unknown).astype(int).to_dict())
    panel.attrs["slow"] = None
    return panel
