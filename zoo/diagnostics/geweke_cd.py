"""Geweke's convergence diagnostic."""

import math
from typing import Any

import numpy as np
import xarray as xr
from scipy import fft, signal, special, stats

from zoo.bridge import group_of
from zoo.common import Array, ModelError, check_known

_FEWEST_COSINES = 4


def _parzen_variance_of_mean(segment: Array) -> Array:
    """The spectrum at frequency zero over the length, by a Parzen window a tenth of the segment wide."""
    length = segment.shape[-1]
    width = max(length // 10, 1)
    centred = segment - segment.mean(axis=-1, keepdims=True)
    # The sums of products at the lags from 1 − width to width − 1.
    products = signal.fftconvolve(centred, centred[..., ::-1], axes=-1)[..., length - width : length + width - 1]
    lags = np.abs(np.arange(1 - width, width)) / width
    weights = np.where(lags <= 0.5, 1 - 6 * lags**2 + 6 * lags**3, 2 * (1 - lags) ** 3)
    return products @ weights / length**2


def _by_parzen(early: Array, late: Array) -> Array:
    gap = early.mean(axis=-1) - late.mean(axis=-1)
    return gap / np.sqrt(_parzen_variance_of_mean(early) + _parzen_variance_of_mean(late))


def _correlation_time(segment: Array) -> Array:
    """The number of draws that are worth one, by Geyer's initial positive sequence."""
    length = segment.shape[-1]
    products = signal.fftconvolve(segment, segment[..., ::-1], axes=-1)[..., length - 1 :]
    pairs = products[..., : length - length % 2].reshape(*segment.shape[:-1], -1, 2).sum(axis=-1)
    is_initial = np.logical_and.accumulate(pairs > 0, axis=-1)
    return 2 * np.where(is_initial, pairs, 0).sum(axis=-1) / products[..., 0] - 1


def _cosine_count(segment: Array) -> Array:
    """How many cosines to use. Only frequencies at which the spectrum is still flat may count."""
    length = segment.shape[-1]
    # A drift must not pass for persistence.
    detrended = signal.detrend(np.nan_to_num(segment), axis=-1)
    effective = length / np.fmax(_correlation_time(detrended), 1)
    most = max(0.4 * length ** (2 / 3), _FEWEST_COSINES)
    count = np.clip(effective / 6, _FEWEST_COSINES, most).astype(int)
    return np.minimum(count, length - 1)


def _by_cosines(early: Array, late: Array) -> Array:
    """The late segment's lowest cosine coefficients are independent normals with the spectrum as their variance."""
    length = late.shape[-1]
    count = _cosine_count(late)
    # Measured from one of its own draws, a constant chain is exactly zero, and gets NaN and not rounding error.
    origin = late[..., :1]
    early = early - origin
    late = late - origin

    squares = fft.dct(late, norm="ortho", axis=-1)[..., 1:] ** 2
    is_used = np.arange(length - 1) < count[..., None]
    spectrum = np.where(is_used, squares, 0).sum(axis=-1) / count
    gap = early.mean(axis=-1) - late.mean(axis=-1)
    t = gap / np.sqrt(spectrum * (1 / early.shape[-1] + 1 / length))
    return -np.sign(t) * special.ndtri_exp(stats.t.logsf(np.abs(t), count))


def geweke(
    idata: xr.DataTree,
    *,
    var_names: Any = None,
    first: float = 0.1,
    last: float = 0.5,
    group: str = "posterior",
    window: str = "cosine",
) -> xr.Dataset:
    """Test whether the start of each chain has the same mean as its end: Geweke's convergence diagnostic, CD.

    Parameters
    ----------
    idata : xarray.DataTree
        The draws of any model.
    var_names : str or list of str, default None
        The variables to test. None takes them all.
    first : float, default 0.1
        The share of each chain that counts as its start.
    last : float, default 0.5
        The share that counts as its end.
    group : str, default "posterior"
        The group of `idata` that holds the draws.
    window : {"cosine", "parzen"}, default "cosine"
        How to estimate the standard error. "parzen" is the choice of Bekiros and Paccagnini, for chains of 100,000
        draws. With 1,000 it rejects a converged chain about twice as often as it should.

    Returns
    -------
    xarray.Dataset
        CD for each variable and chain. It is standard normal if the chain has converged.

    Notes
    -----
    Let a and b be the means of the first n(a) and the last n(b) draws, and S the chain's spectrum at frequency zero:

        t = (a − b) / √(S/n(a) + S/n(b))

    With "cosine", S is the mean square of the ν lowest cosine coefficients of the last n(b) draws, where ν is a sixth
    of their effective number, but at least 4 and at most 0.4·n(b)^(2/3). Then t is Student's with ν degrees of
    freedom, and CD is the normal quantile of the same probability. With "parzen", CD is t itself, and each segment
    has its own S, from a Parzen window a tenth of its length.

    References
    ----------
    Geweke (1992). Lazarus, Lewis, Stock and Watson (2018), for the cosine estimate.

    Examples
    --------
    >>> import arviz as az
    >>> drifting = np.random.default_rng(1).normal(size=(2, 1000)) + np.linspace(3, 0, 1000)
    >>> bool((zoo.geweke(az.from_dict({"posterior": {"x": drifting}}))["x"] > 3).all())
    True
    """
    dataset = group_of(idata, group)
    if var_names is not None:
        names = [var_names] if isinstance(var_names, str) else var_names
        check_known(names, list(map(str, dataset)), "var_names", "variable")
        dataset = dataset[list(names)]
    windows = {"cosine": _by_cosines, "parzen": _by_parzen}
    check_known([window], windows, "window", "window")
    if not (first > 0 and last > 0 and first + last <= 1):
        raise ModelError(f"`first` and `last` must be positive shares that do not overlap, not {first} and {last}.")
    early = int(first * dataset.sizes["draw"])
    late = int(last * dataset.sizes["draw"])
    if min(early, late) < 2:
        raise ModelError(f"{dataset.sizes['draw']} draws a chain are too few for Geweke's diagnostic. Sample more.")

    def statistic(chains: Array) -> Array:
        with np.errstate(invalid="ignore", divide="ignore"):
            return windows[window](chains[..., :early].astype(float), chains[..., -late:].astype(float))

    return xr.apply_ufunc(statistic, dataset, input_core_dims=[["draw"]], keep_attrs=False)


def over_chains(scores: xr.Dataset) -> xr.Dataset:
    """One CD for all chains, again standard normal. It sums squares, so drifts in opposite directions do not cancel."""

    def combined(by_chain: Array) -> Array:
        chi_square = np.nansum(by_chain**2, axis=-1)
        degrees = (~np.isnan(by_chain)).sum(axis=-1).clip(1)
        with np.errstate(divide="ignore"):
            quantile = -special.ndtri_exp(stats.chi2.logsf(chi_square, degrees) - math.log(2))
        # So far out that the tail probability underflows, the two are about the same.
        size = np.where(np.isfinite(quantile), np.abs(quantile), np.sqrt(chi_square))
        total = np.nan_to_num(by_chain, posinf=1e9, neginf=-1e9).sum(axis=-1)
        return np.where(total < 0, -size, size)

    return xr.apply_ufunc(combined, scores, input_core_dims=[["chain"]])
