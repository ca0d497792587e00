"""Gather the raw series that a recipe needs and line them up by quarter."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from zoo.common import DataError
from zoo.datasets.frames import between, locate, name_key, observations

type Sources = Sequence[pd.DataFrame | pd.Series]


def quarterly_means(sources: Sources, *, levels: str = "", rates: str = "") -> pd.DataFrame:
    """Quarterly means of the series with these space-separated codes. Levels must be positive."""
    found = _find(sources, levels.split() + rates.split())
    for code in levels.split():
        series = found[code]
        bad = series[series <= 0]
        if len(bad):
            raise DataError(
                f"{code} is {bad.iloc[0]:g} in {bad.index[0]}, and the recipe takes its log. Download the "
                "series in levels, not as a change."
            )
    return _without_skips(pd.DataFrame({code: _quarterly_mean(series) for code, series in found.items()}))


def first_month(sources: Sources, code: str) -> pd.Series:
    """A monthly series' value in the first month of each quarter."""
    series = _find(sources, [code])[code]
    if not _is_monthly(series):
        raise DataError(f"The recipe takes {code} in each quarter's first month. Download it monthly.")
    first = series[series.index.month % 3 == 1]
    return first.set_axis(first.index.asfreq("Q"))


def less_mean(hours: pd.Series, base: tuple[str, str]) -> pd.Series:
    """Hours less their mean over the span `base`."""
    try:
        start, end = base
        window = between(complete_span(hours=hours), start, end)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"Hours are measured from their mean over hours_base={base!r}, which must be a (start, end) "
            f"inside the data. {error}"
        ) from None
    return hours - window["hours"].mean()


def complete_span(**columns: pd.Series) -> pd.DataFrame:
    """The columns side by side, from the first quarter that has them all to the last."""
    frame = _without_skips(pd.DataFrame(columns))
    complete = frame.dropna().index
    if complete.empty:
        raise DataError("The raw series have too few quarters in common. Download them over the same span.")
    return frame.loc[complete[0] : complete[-1]]


def _find(sources: Sources, codes: list[str]) -> dict[str, pd.Series]:
    frames = [source.to_frame() if isinstance(source, pd.Series) else source for source in sources]
    if not frames or not all(isinstance(frame, pd.DataFrame) for frame in frames):
        raise DataError(
            "A recipe takes DataFrames or named Series as separate arguments, such as "
            f"zoo.datasets.read('{codes[0]}.csv'). For a list of them, write recipe(*frames)."
        )
    available = []
    owners = []
    for frame in frames:
        for column in frame.columns:
            available.append(name_key(column).upper())
            owners.append(frame)
    found = {}
    for code, position in zip(codes, locate(available, codes), strict=True):
        found[code] = observations(owners[position], [code])[code]
    for code, series in found.items():
        if getattr(series.index, "freqstr", None) not in ("M", "Q-DEC"):
            raise DataError(f"{code} must be dated by month or by calendar quarter. Download it that way.")
    return found


def _is_monthly(series: pd.Series) -> bool:
    # In a table of mixed frequencies, a quarterly series fills the same one month of every quarter.
    return series.index.freqstr == "M" and (series.dropna().index.month % 3).nunique() > 1


def _quarterly_mean(series: pd.Series) -> pd.Series:
    quarters = series.groupby(series.index.asfreq("Q"))
    # The mean of one or two months is not the quarter's.
    full_count = 3 if _is_monthly(series) else 1
    return quarters.mean().where(quarters.count() == full_count)


def _without_skips(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.reindex(pd.period_range(frame.index.min(), frame.index.max(), name="time"))


def log_level(level: pd.Series) -> pd.Series:
    """100 times the natural log, so that differences are in percent."""
    return 100 * np.log(level)


def growth(level: pd.Series) -> pd.Series:
    return log_level(level).diff()
