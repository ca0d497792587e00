"""The distinct modes of a posterior, and their masses."""

import functools
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import xarray as xr
from scipy import special
from threadpoolctl import threadpool_limits

from zoo.bridge import group_of
from zoo.bridge.graphs import FlatPosterior
from zoo.common import Array, track
from zoo.diagnostics.maximisation import Peak, is_positive_definite, maximise, negative_hessian

# Two ends of the search are one mode if they are within this many standard deviations.
_SAME_MODE = 1.0
_GRADIENT_TOLERANCE = 1e-3
# A curvature nearer to zero, even a negative one, is rounding error along a flat direction.
_FLAT_CURVATURE = 1e-4
_NAMED_PARAMETERS = 3
_MENTIONED_MASS = 1e-3
_WORRYING_MASS = 0.1


def distinct_peaks(flat: FlatPosterior, starts: Sequence[Array], *, cores: int, progressbar: bool) -> list[Peak]:
    """The smooth maxima that are reached from the `starts`, highest first. There are none if the highest is rough."""
    search = functools.partial(maximise, flat.with_gradient, tolerance=_GRADIENT_TOLERANCE)
    with threadpool_limits(1), ThreadPoolExecutor(cores) as pool:
        try:
            maxima = list(track(pool.map(search, starts), "Finding the modes", len(starts), progressbar))
        finally:
            pool.shutdown(cancel_futures=True)

    peaks: list[Peak] = []
    for maximum in sorted(maxima, key=lambda maximum: -maximum.log_density):
        if any(_squared_distance(maximum.x, peak) < _SAME_MODE**2 for peak in peaks):
            continue
        precision = negative_hessian(flat.with_gradient, maximum.x)
        _, gradient = flat.with_gradient(maximum.x)
        is_stationary = np.abs(gradient).max() < 100 * _GRADIENT_TOLERANCE
        if is_stationary and is_positive_definite(precision, margin=_FLAT_CURVATURE):
            peaks.append(Peak(maximum.x, maximum.log_density, precision))
        elif not peaks:
            break
    return peaks


def _squared_distance(x: Array, peak: Peak) -> float:
    return float((x - peak.x) @ peak.precision @ (x - peak.x))


def laplace_masses(peaks: Sequence[Peak]) -> Array:
    """Each peak's share of the mass, if the density is normal around each."""
    if not peaks:
        return np.empty(0)
    log_masses = []
    for peak in peaks:
        curvatures = np.linalg.eigvalsh(peak.precision).clip(_FLAT_CURVATURE)
        log_masses.append(peak.log_density - np.log(curvatures).sum() / 2)
    return special.softmax(log_masses)


def _modes_of(idata: Any) -> xr.Dataset | None:
    return idata["modes"].to_dataset() if "modes" in getattr(idata, "children", ()) else None


def describe_modes(idata: Any) -> str:
    """For the results of `zoo.sample`: the modes, if there are several, and the parameters that tell them apart."""
    modes = _modes_of(idata)
    if modes is None or modes.sizes["mode"] == 1:
        return ""
    masses = modes["mode_mass"].to_numpy()
    shown = np.flatnonzero(np.maximum(masses, modes["mode_laplace_mass"]) >= _MENTIONED_MASS)
    if len(shown) < 2:
        return f"The search found {len(masses)} modes, and all but one have under {_MENTIONED_MASS:.1%} of the mass."

    names = _most_different(modes.isel(mode=shown), group_of(idata))
    parts = []
    for k in shown:
        part = f"{masses[k]:.1%} of the draws"
        if names:
            part += " near " + ", ".join(f"{name} = {float(modes[name][k]):.3g}" for name in names)
        parts.append(part)
    missed = describe_missed_modes(idata, least=_MENTIONED_MASS)
    return f"The posterior has {len(shown)} modes: {'; '.join(parts)}. {missed}".strip()


def _most_different(modes: xr.Dataset, posterior: xr.Dataset) -> list[Any]:
    """The scalar variables that differ most between the modes, in posterior standard deviations."""
    ranges = {}
    for name, values in modes.items():
        if values.ndim == 1 and name in posterior:
            sd = float(posterior[name].std()) or 1
            ranges[name] = np.ptp(values.to_numpy()) / sd
    return sorted(ranges, key=lambda name: -ranges[name])[:_NAMED_PARAMETERS]


def describe_missed_modes(idata: Any, *, least: float = _WORRYING_MASS) -> str:
    """Empty unless the modes that have no draws hold at `least` this share of the mass."""
    modes = _modes_of(idata)
    if modes is None:
        return ""
    missed = float(modes["mode_laplace_mass"].where(modes["mode_mass"] == 0).sum())
    if missed < least:
        return ""
    return (
        f"The chains never reach some modes, which by Laplace's method have {missed:.1%} of the mass. To see them, "
        'look at idata["modes"]; to rule them out, tighten the priors.'
    )
