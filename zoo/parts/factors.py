"""Principal-component factors of a panel, and the criteria for their number."""

import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

from zoo.common import PACKAGE, Array, DataError, DataWarning, ModelError, check_known, whole_number
from zoo.datasets.frames import observations


def all_columns(frame: pd.DataFrame) -> pd.DataFrame:
    return observations(frame, getattr(frame, "columns", ())).rename(columns=str)


def _standardised(panel: pd.DataFrame) -> pd.DataFrame:
    panel = panel.loc[panel.first_valid_index() : panel.last_valid_index()]
    usable = panel.notna().all() & (panel.std() > 0)
    if not usable.any():
        raise DataError("No series of the panel is complete and varies over the sample. Choose another span.")
    if not usable.all():
        warnings.warn(
            f"{(~usable).sum()} series of the panel have gaps or do not vary from {panel.index[0]} to "
            f"{panel.index[-1]}, and are left out: {', '.join(panel.columns[~usable])}.",
            DataWarning,
            skip_file_prefixes=PACKAGE,
        )
    panel = panel.loc[:, usable]
    return (panel - panel.mean()) / panel.std()


def _components(block: pd.DataFrame, count: int, kind: str) -> Array:
    if whole_number(count, f"{kind}_factors") > min(block.shape):
        raise ModelError(f"{count} {kind} factors are too many for {block.shape[1]} {kind} series. Ask for fewer.")
    if count == 0:
        return np.empty((len(block), 0))
    scores, _, loadings = np.linalg.svd(block.to_numpy(), full_matrices=False)
    return scores[:, :count] * np.where(loadings[:count].sum(axis=1) < 0, -1, 1)  # the sign of most series


def extract_factors(
    panel: pd.DataFrame,
    data: pd.DataFrame | None = None,
    *,
    slow: Iterable[str] | None = None,
    slow_factors: int = 2,
    fast_factors: int = 1,
) -> pd.DataFrame:
    """Principal components of the standardised slow and fast series, with F′F/T = I.

    Given `data`, only its periods are used, and the space of its columns is removed from the factors (Bernanke,
    Boivin and Eliasz 2005). `slow` defaults to `panel.attrs["slow"]`; with neither, all series form one block.
    """
    slow = getattr(panel, "attrs", {}).get("slow") if slow is None else list(slow)
    series = all_columns(panel)
    if "slow" in getattr(data, "attrs", ()) and "slow" not in panel.attrs:
        raise DataError("The panel was given as `data`. The order is (panel, data).")
    if slow is not None and slow is not panel.attrs.get("slow"):
        check_known(slow, list(series.columns), "slow", "series")
    if data is not None:
        data = all_columns(data).dropna()
        series = series[series.index.isin(data.index)]
        if len(series) <= data.shape[1] + slow_factors + fast_factors + 1:
            raise DataError(f"The panel and the data have only {len(series)} periods in common. Check their dates.")
    series = _standardised(series)
    if slow is None:
        blocks = {"factor": _components(series, slow_factors + fast_factors, "slow")}
    else:
        is_slow = series.columns.isin(slow)
        blocks = {"slow": _components(series.loc[:, is_slow], slow_factors, "slow")}
        blocks["fast"] = _components(series.loc[:, ~is_slow], fast_factors, "fast")
    names = [f"{kind}_{i + 1}" for kind, block in blocks.items() for i in range(block.shape[1])]
    removed = np.ones((len(series), 1)) if data is None else np.c_[np.ones(len(series)), data.loc[series.index]]
    basis, triangle = np.linalg.qr(np.hstack([removed, *blocks.values()]))
    factors = (basis * np.sign(np.diag(triangle)))[:, removed.shape[1] :]
    return pd.DataFrame(factors * np.sqrt(len(series)), series.index, names)


def factor_criteria(panel: pd.DataFrame, max_factors: int = 8) -> pd.DataFrame:
    """Bai and Ng's (2002) criteria IC1 to IC3 by number of factors. `.idxmin()` gives what each prefers."""
    series = _standardised(all_columns(panel))
    (T, N), counts = series.shape, np.arange(whole_number(max_factors, "max_factors", 1) + 1)
    if max_factors >= min(T, N):
        raise ModelError(f"`max_factors` must be below {min(T, N)}, the smaller of the panel's sizes.")
    unexplained = np.cumsum(np.linalg.svd(series.to_numpy(), compute_uv=False)[::-1] ** 2)[::-1] / (N * T)
    rate, smaller = (N + T) / (N * T), min(N, T)
    penalties = {"IC1": -rate * np.log(rate), "IC2": rate * np.log(smaller), "IC3": np.log(smaller) / smaller}
    criteria = {name: np.log(unexplained[counts]) + counts * penalty for name, penalty in penalties.items()}
    return pd.DataFrame(criteria, pd.Index(counts, name="factors"))


def factors_for(factors: pd.DataFrame | None, data: pd.DataFrame, presample: int) -> pd.DataFrame | None:
    """The factors on the rows of `data`. A panel, known by its `attrs["slow"]`, has them extracted first."""
    if factors is None:
        return None
    is_panel = "slow" in getattr(factors, "attrs", ())
    given = extract_factors(factors, data) if is_panel else all_columns(factors)
    aligned = given.reindex(data.index)
    if (missing := aligned.iloc[presample - 1 :].isna().any(axis=1)).any():
        raise DataError(
            f"The factors are missing in {missing.idxmax()}. They must run from {missing.index[0]}, the last period "
            f"of the presample, to {missing.index[-1]}: shorten the data, or lengthen the factors."
        )
    if clash := set(aligned) & set(data):
        raise DataError(f"{clash.pop()!r} is both a factor and a column of the data. Rename the factor.")
    aligned.attrs = {"saw_later_periods": not is_panel and bool(given.index[-1] > data.index[-1])}
    return aligned
