"""The rows that a file's `estimation` command takes from the data, and how it transforms them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from zoo.common import DataError, whole_number
from zoo.datasets.frames import between, position
from zoo.dynare.build.estimation_options import EstimationOptions
from zoo.dynare.execute import Remarks


class Sample(NamedTuple):
    # With the presample, whose rows are not scored.
    data: pd.DataFrame
    presample: int
    # How many rows of the whole data lie before it.
    first_row: int
    # From where `observation_trends` count time, as `zoo.dsge` takes it.
    trend_origin: float


def select_sample(
    data: pd.DataFrame,
    options: EstimationOptions,
    remarks: Remarks,
    *,
    rows_for_lags: int,
    presample: int | None,
    start: Any,
    end: Any,
) -> Sample:
    """A VAR needs `rows_for_lags` for its first lags. The last three override the file, unless they are None."""
    rows = _rows(data, options, start, end)
    is_overridden = presample is not None
    if presample is None:
        presample = options.integer("presample", default=0, least=0)
    else:
        presample = whole_number(presample, "presample")

    # As in Dynare, a VAR takes its first lags from before `first_obs`, as far as there are rows there.
    lacking = max(rows_for_lags - presample, 0)
    earlier_rows = min(rows.start, lacking) if start is None else 0
    presample += earlier_rows
    if presample < rows_for_lags and not is_overridden:
        presample = rows_for_lags
        if start is None and options.has_command:
            note = f"The VAR needs {presample} rows for its first lags, so row {presample + 1} is the first one scored."
            remarks.note(options.place, note)
    first_row = rows.start - earlier_rows
    data = data.iloc[first_row : rows.stop]

    # Dynare counts a trend's time from the file's first row, unless the sample loses its mean or has a date.
    if options.flag("prefilter"):
        trend_origin = (len(data) + 1) / 2
    elif options.date("first_obs"):
        trend_origin = 0.0
    else:
        trend_origin = float(-rows.start)
    return Sample(_transformed(data, options), presample, first_row, trend_origin)


def _rows(data: pd.DataFrame, options: EstimationOptions, start: Any, end: Any) -> range:
    first_dated = _row_of_date(data, options, "first_obs")
    last_dated = _row_of_date(data, options, "last_obs")
    first = (options.last_integer("first_obs") or 1) - 1 if first_dated is None else first_dated
    stop = (options.last_integer("last_obs") or len(data)) if last_dated is None else last_dated + 1
    nobs = options.last_integer("nobs")
    if nobs:
        stop = first + nobs
    if start is not None:
        first = len(data) - len(between(data, start))
    if end is not None:
        stop = len(between(data, None, end))
    if not 0 <= first < stop <= len(data):
        raise DataError(
            f"{options.place}: The sample is rows {first + 1} to {stop}, but the data have {len(data)} rows. "
            "Check `first_obs` and `nobs`."
        )
    return range(first, stop)


def _row_of_date(data: pd.DataFrame, options: EstimationOptions, name: str) -> int | None:
    date = options.date(name)
    if date is None:
        return None
    place = options[name].place
    if not isinstance(data.index, pd.PeriodIndex):
        raise DataError(f"{place}: `{name}` is a date, but the data have none. Add `set_time`.")
    try:
        return position(data.index, date, name)
    except DataError as error:
        raise DataError(f"{place}: {error}") from None


def _transformed(data: pd.DataFrame, options: EstimationOptions) -> pd.DataFrame:
    if options.flag("loglinear") and not options.flag("logdata"):
        is_not_positive = (data <= 0).any()
        if is_not_positive.any():
            raise DataError(
                f"{options.place}: `loglinear` takes the data's logs, but {is_not_positive.idxmax()!r} is not "
                "positive. If the data are logs already, add `logdata`."
            )
        data = data.apply(np.log)
    if options.flag("prefilter"):
        data = data - data.mean()
    return data
