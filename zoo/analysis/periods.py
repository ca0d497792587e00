"""The periods after a sample."""

import pandas as pd


def periods_after(index: pd.Index, horizon: int) -> pd.Index:
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[-1] + 1, periods=horizon, name="time")
    return pd.RangeIndex(index[-1] + 1, index[-1] + 1 + horizon, name="time")
