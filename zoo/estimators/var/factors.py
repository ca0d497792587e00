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
    """The series that are complete and vary, with mean zero and sd one."""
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


def _principal_components(block: pd.DataFrame, count: int, kind: str) -> Array:
    if whole_number(count, f"{kind}_factors") > min(block.shape):
        raise ModelError(f"{count} {kind} factors are too many for {block.shape[1]} {kind} series. Ask for fewer.")
    if count == 0:
        return np.empty((len(block), 0))
    scores, _, loadings = np.linalg.svd(block.to_numpy(), full_matrices=False)
    signs = np.where(loadings[:count].sum(axis=1) < 0, -1, 1)  # so that each moves with most of the series
    return scores[:, :count] * signs


def _orthonormal_residuals(components: Array, regressors: Array) -> Array:
    """Each component's residual on the regressors and on the earlier components, with length one."""
    Q, R = np.linalg.qr(np.hstack([regressors, components]))
    residuals = Q * np.sign(np.diag(R))
    return residuals[:, Q.shape[1] - components.shape[1] :]


def extract_factors(
    panel: pd.DataFrame,
    data: pd.DataFrame | None = None,
    *,
    slow: Iterable[str] | None = None,
    slow_factors: int = 2,
    fast_factors: int = 1,
    policy_rate: str | None = None,
) -> pd.DataFrame:
    """Extract factors from a panel, as principal components of its standardised slow and fast series.

    Parameters
    ----------
    panel : pandas.DataFrame
        Many stationary series, such as `zoo.datasets.us_panel()`.
    data : pandas.DataFrame, default None
        The observables of the VAR. If given, only its periods are used, and the factors are made uncorrelated with its
        columns.
    slow : list of str, default None
        The series that do not react to policy within the period; the others are fast. By default `panel.attrs["slow"]`.
        With neither, all series form one block, which gives `slow_factors + fast_factors` factors.
    slow_factors : int, default 2
        The number of factors from the slow series.
    fast_factors : int, default 1
        The number of factors from the fast series.
    policy_rate : str, default None
        A column of `data` that is not removed from the slow factors. Name it if you want responses to a monetary shock:
        otherwise each slow factor holds a multiple of that rate, which does move within the period.

    Returns
    -------
    pandas.DataFrame
        A column for each factor: `slow_1`, ... and `fast_1`, ..., or `factor_1`, ... from a single block.

    Warns
    -----
    DataWarning
        If some series have gaps or do not vary in the sample. They are left out.

    Notes
    -----
    Each component is replaced by its residual from a regression on a constant, the columns of `data` and the earlier
    components. The T rows of factors F are then scaled so that F′·F/T = I.

    References
    ----------
    Bernanke, Boivin and Eliasz (2005).

    Examples
    --------
    >>> factors = zoo.extract_factors(zoo.datasets.us_panel(), zoo.datasets.us_small("1960Q1", "1996Q4"))
    >>> list(factors.columns)
    ['slow_1', 'slow_2', 'fast_1']
    >>> np.allclose(factors.T @ factors / len(factors), np.eye(3))
    True
    """
    series = all_columns(panel)
    if "slow" in getattr(data, "attrs", ()) and "slow" not in panel.attrs:
        raise DataError("The panel was given as `data`. The order is (panel, data).")
    if slow is None:
        slow = panel.attrs.get("slow")  # not checked, since it outlives the columns that a user drops
    else:
        slow = list(slow)
        check_known(slow, list(series.columns), "slow", "series")
    if data is not None:
        data = all_columns(data).dropna()
        series = series[series.index.isin(data.index)]
        if len(series) <= data.shape[1] + slow_factors + fast_factors + 1:
            raise DataError(f"The panel and the data have only {len(series)} periods in common. Check their dates.")
    series = _standardised(series)
    if slow is None:
        blocks = {"factor": _principal_components(series, slow_factors + fast_factors, "slow")}
    else:
        is_slow = series.columns.isin(slow)
        blocks = {
            "slow": _principal_components(series.loc[:, is_slow], slow_factors, "slow"),
            "fast": _principal_components(series.loc[:, ~is_slow], fast_factors, "fast"),
        }

    observables = pd.DataFrame(index=series.index) if data is None else data.loc[series.index]
    if policy_rate is not None:
        check_known([policy_rate], list(observables), "policy_rate", "column of `data`")
    names = []
    factors = np.empty((len(series), 0))
    for kind, components in blocks.items():
        removed = observables.drop(columns=policy_rate) if kind == "slow" and policy_rate else observables
        regressors = np.column_stack([np.ones(len(series)), removed, factors])
        factors = np.hstack([factors, _orthonormal_residuals(components, regressors)])
        names += [f"{kind}_{i + 1}" for i in range(components.shape[1])]
    return pd.DataFrame(factors * np.sqrt(len(series)), index=series.index, columns=names)


def factor_criteria(panel: pd.DataFrame, max_factors: int = 8) -> pd.DataFrame:
    """Compute Bai and Ng's three information criteria for the number of factors in a panel.

    Parameters
    ----------
    panel : pandas.DataFrame
        Many stationary series, such as `zoo.datasets.us_panel()`.
    max_factors : int, default 8
        The largest number of factors to consider. It must be below both the number of series and that of periods.

    Returns
    -------
    pandas.DataFrame
        A row for each number of factors from zero, and the columns `IC1`, `IC2` and `IC3`. Lower is better, so
        `.idxmin()` gives the number that each prefers.

    Warns
    -----
    DataWarning
        If some series have gaps or do not vary in the sample. They are left out.

    Notes
    -----
    Let the standardised panel have N series and T periods, and let V(k) be its mean squared residual after k principal
    components. With c = (N + T)/(N·T) and m = min(N, T),

        IC1 = log V(k) + k·c·log(1/c)
        IC2 = log V(k) + k·c·log(m)
        IC3 = log V(k) + k·log(m)/m

    References
    ----------
    Bai and Ng (2002).

    Examples
    --------
    >>> criteria = zoo.factor_criteria(zoo.datasets.us_panel("1960Q1", "1996Q4"), max_factors=4)
    >>> criteria.shape
    (5, 3)
    >>> preferred = criteria.idxmin()
    """
    series = _standardised(all_columns(panel))
    counts = np.arange(whole_number(max_factors, "max_factors", 1) + 1)
    T, N = series.shape
    m = min(N, T)
    if max_factors >= m:
        raise ModelError(f"`max_factors` must be below {m}, the smaller of the panel's sizes.")
    explained = np.linalg.svd(series.to_numpy(), compute_uv=False) ** 2
    # V(k) sums what the components from the (k + 1)th on explain.
    V = np.cumsum(explained[::-1])[::-1] / (N * T)
    c = (N + T) / (N * T)
    penalties = {"IC1": -c * np.log(c), "IC2": c * np.log(m), "IC3": np.log(m) / m}
    criteria = {name: np.log(V[counts]) + counts * penalty for name, penalty in penalties.items()}
    return pd.DataFrame(criteria, index=pd.Index(counts, name="factors"))
