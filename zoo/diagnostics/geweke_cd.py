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
    products = signal.fftconvolve(centred, centred[..., ::-1], axes=-1)[..., length - width : length + width - 1]
    x = np.abs(np.arange(1 - width, width)) / width
    return products @ np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3) / length**2


def _by_parzen(early: Array, late: Array) -> Array:
    gap = early.mean(axis=-1) - late.mean(axis=-1)
    return gap / np.sqrt(_parzen_variance_of_mean(early) + _parzen_variance_of_mean(late))


def _correlation_time(segment: Array) -> Array:
    """The number of draws that are worth one, by Geyer's initial positive sequence."""
    length = segment.shape[-1]
    products = signal.fftconvolve(segment, segment[..., ::-1], axes=-1)[..., length - 1 :]
    pairs = products[..., : length - length % 2].reshape(*segment.shape[:-1], -1, 2).sum(axis=-1)
    return 2 * (pairs * np.logical_and.accumulate(pairs > 0, axis=-1)).sum(axis=-1) / products[..., 0] - 1


def _by_cosines(early: Array, late: Array) -> Array:
    """The late segment's lowest cosine coefficients are independent normals with the spectrum as their variance."""
    length = late.shape[-1]
    # Only frequencies at which the spectrum is still flat may count. A drift must not pass for persistence.
    effective = length / np.fmax(_correlation_time(signal.detrend(np.nan_to_num(late), axis=-1)), 1)
    count = np.clip(effective / 6, _FEWEST_COSINES, max(0.4 * length ** (2 / 3), _FEWEST_COSINES))
    count = np.minimum(count.astype(int), length - 1)
    squares = fft.dct(late - late[..., :1], norm="ortho", axis=-1)[..., 1:] ** 2
    spectrum = (squares * (np.arange(length - 1) < count[..., None])).sum(axis=-1) / count
    gap = (early - late[..., :1]).mean(axis=-1) - (late - late[..., :1]).mean(axis=-1)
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
    dataset, names = group_of(idata, group), [var_names] if isinstance(var_names, str) else var_names
    if names is not None:
        check_known(names, list(map(str, dataset)), "var_names", "variable")
        dataset = dataset[list(names)]
    windows = {"cosine": _by_cosines, "parzen": _by_parzen}
    check_known([window], windows, "window", "window")
    if not (first > 0 and last > 0 and first + last <= 1):
        raise ModelError(f"`first` and `last` must be positive shares that do not overlap, not {first} and {last}.")
    early, late = (int(share * dataset.sizes["draw"]) for share in (first, last))
    if min(early, late) < 2:
        raise ModelError(f"{dataset.sizes['draw']} draws a chain are too few for Geweke's diagnostic. Sample more.")

    def statistic(chains: Array) -> Array:
        with np.errstate(invalid="ignore", divide="ignore"):
            return windows[window](chains[..., :early].astype(float), chains[..., -late:].astype(float))

    return xr.apply_ufunc(statistic, dataset, input_core_dims=[["draw"]], keep_attrs=False)


def over_chains(scores: xr.Dataset) -> xr.Dataset:
    """One CD for all chains, again standard normal. It sums squares, so drifts in opposite directions do not cancel."""

    def combined(each: Array) -> Array:
        squares, count = np.nansum(each**2, axis=-1), (~np.isnan(each)).sum(axis=-1).clip(1)
        with np.errstate(divide="ignore"):
            size = -special.ndtri_exp(stats.chi2.logsf(squares, count) - math.log(2))
        sign = np.where(np.nan_to_num(each, posinf=1e9, neginf=-1e9).sum(axis=-1) < 0, -1, 1)
        return sign * np.where(np.isfinite(size), np.abs(size), np.sqrt(squares))

    return xr.apply_ufunc(combined, scores, input_core_dims=[["chain"]])
