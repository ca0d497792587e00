"""Check a user's DataFrame and put it in the one form that the estimators take."""

import re
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
import pandas as pd

from zoo.common import DataError
from zoo.datasets.frames.names import locate
from zoo.datasets.frames.periods import SPELLINGS, check_consecutive, to_period, to_periods

# The key of `DataFrame.attrs` that says where and when the data were downloaded.
SOURCE = "source"


def observations(data: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """A new frame of floats with exactly the columns `names`, oldest row first, and NaN kept.

    The index, named "time", is a PeriodIndex, or a RangeIndex if the rows are merely counted.
    """
    _check_frame(data)
    names = list(names)
    positions = locate(list(data.columns), names)
    data = _in_time_order(data)
    columns = {name: _floats(data.iloc[:, i], name) for name, i in zip(names, positions, strict=True)}
    frame = pd.DataFrame(columns, index=data.index)
    source = data.attrs.get(SOURCE)
    if isinstance(source, str):
        frame.attrs[SOURCE] = source
    return frame


def between(data: pd.DataFrame, start: Any = None, end: Any = None) -> pd.DataFrame:
    """A copy of the rows from `start` to `end`, both included. None leaves that end open."""
    _check_frame(data)
    data = _in_time_order(data)
    index = data.index
    first = index[0] if start is None else _endpoint(start, "start", index)
    last = index[-1] if end is None else _endpoint(end, "end", index)
    if first > last:
        raise DataError(f"start ({first}) is after end ({last}). {_span_remedy(index)}")
    return data.loc[first:last].copy()


def _check_frame(data: Any) -> None:
    if not isinstance(data, pd.DataFrame):
        raise DataError(
            f"The data must be a pandas DataFrame with a named column for each series, not "
            f"{type(data).__name__}. For a file, use zoo.datasets.read(path)."
        )
    if data.empty:
        raise DataError(
            f"The data are empty: they have {len(data)} rows and {data.shape[1]} columns. Check the dates and the "
            "columns by which they were selected."
        )


def _in_time_order(data: pd.DataFrame) -> pd.DataFrame:
    return data.set_axis(_time_index(data.index).rename("time")).sort_index()


def _time_index(index: pd.Index) -> pd.Index:
    if isinstance(index, pd.MultiIndex):
        raise DataError(f"The index has {index.nlevels} levels. Use one, with periods like {SPELLINGS}.")
    if index.hasnans:
        row = np.flatnonzero(index.isna())[0] + 1
        raise DataError(f"Row {row} of the data has no period in the index. Give it one, or drop the row.")
    if isinstance(index, pd.PeriodIndex) and index.freqstr[0] in "MQY":
        check_consecutive(index)
        return index
    if index.inferred_type == "integer":
        counts = index.astype("int64")
        check_consecutive(counts)
        # Sorting would undo data[::-1], the very way to put undated rows in order.
        if not counts.is_monotonic_increasing:
            raise DataError(
                "The integer index does not count upwards, so the order of the rows is in doubt. Use "
                "data.sort_index(), or data.reset_index(drop=True) if the oldest row is already first."
            )
        return pd.RangeIndex(counts[0], counts[-1] + 1)
    return to_periods(list(index))


def _floats(column: pd.Series, name: str) -> np.ndarray:
    if column.dtype.kind in "fiub":
        values = column.to_numpy(dtype=float, na_value=np.nan)
    else:
        values = np.array([_float(cell, name, period) for period, cell in column.items()])
    if np.isinf(values).any():
        raise DataError(
            f"The column {name!r} is infinite in {column.index[np.isinf(values)][0]}. Look for a division by "
            "zero or the log of zero, and use NaN for a missing value."
        )
    return values


def _float(cell: Any, name: str, period: Any) -> float:
    if cell is None or cell is pd.NA:
        return np.nan
    try:
        # Going through the text keeps out complex numbers, dates and arrays, which float() may accept.
        # float() also takes 1_000, which is no number in data.
        return float(str(cell).replace("_", "?"))
    except ValueError:
        raise DataError(
            f"The column {name!r} holds {cell!r} in {period}, which is not a number. Correct it, and use NaN "
            "for a missing value."
        ) from None


def _labelled(label: Any, argument: str, index: pd.Index, side: Literal["start", "end"]) -> Any:
    """The period or the integer that the label names. Of a longer period, such as a year, it is that `side`."""
    if isinstance(index, pd.PeriodIndex):
        period = to_period(label, index.freqstr[0])
        if period is None:
            raise DataError(f"{argument}={label!r} is not a period like '{index[0]}'. {_span_remedy(index)}")
        if period.freqstr[0] == index.freqstr[0]:
            return pd.Period(str(period), index.freq)  # by its text, which keeps a fiscal year's labels as they are
        return period.asfreq(index.freq, how=side)
    if not isinstance(label, int | np.integer):
        raise DataError(f"{argument}={label!r} must be an integer, as the rows have no dates. {_span_remedy(index)}")
    return label


def _endpoint(label: Any, side: Literal["start", "end"], index: pd.Index) -> Any:
    endpoint = _labelled(label, argument=side, index=index, side=side)
    if not index[0] <= endpoint <= index[-1]:
        raise DataError(f"{side}={label!r} is outside the data. {_span_remedy(index)}")
    return endpoint


def positions(index: pd.Index, label: Any, argument: str) -> range:
    """The rows of a period, or of a longer one such as a year, counted from the first. They may be outside."""
    dated = isinstance(index, pd.PeriodIndex)
    if not dated and isinstance(label, str) and re.fullmatch(r"-?[0-9]+", label):  # as JSON has it
        label = int(label)
    try:
        first = _labelled(label, argument, index, side="start")
        last = _labelled(label, argument, index, side="end")
    except DataError:
        raise _not_a_period(index, label, argument) from None
    if dated:
        return range(first.ordinal - index[0].ordinal, last.ordinal - index[0].ordinal + 1)
    return range(int(first - index[0]), int(last - index[0]) + 1)


def position(index: pd.Index, label: Any, argument: str) -> int:
    """The row of one period."""
    rows = positions(index, label, argument)
    if len(rows) != 1:
        raise _not_a_period(index, label, argument)
    return rows[0]


def _not_a_period(index: pd.Index, label: Any, argument: str) -> DataError:
    return DataError(f"`{argument}` has {label!r}, which is not one period of the data. Write it like {index[0]}.")


def _span_remedy(index: pd.Index) -> str:
    return f"Choose start and end within {index[0]} to {index[-1]}."
