"""The distinct modes of a posterior, and their masses."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from scipy import special
from threadpoolctl import threadpool_limits

from zoo.bridge import group_of
from zoo.bridge.graphs import FlatPosterior
from zoo.common import Array, track
from zoo.diagnostics.mode import Peak, climb, curvature

# Two ends of the search are one mode if they are within this many standard deviations.
_SAME = 1.0
_SLOPE_TOLERANCE = 1e-3
# A slightly negative curvature is rounding error along a flat direction.
_FLAT = -1e-4
_NAMED_PARAMETERS, _MENTIONED_MASS, _WORRYING_MASS = 3, 1e-3, 0.1


def distinct_peaks(flat: FlatPosterior, starts: Sequence[Array], cores: int, progressbar: bool) -> list[Peak]:
    """The smooth maxima that are reached from the `starts`, highest first. There are none if the highest is rough."""
    with threadpool_limits(1), ThreadPoolExecutor(cores) as pool:
        try:
            climbs = pool.map(lambda x: climb(flat.with_gradient, x, _SLOPE_TOLERANCE), starts)
            ends = sorted(track(climbs, "Finding the modes", len(starts), progressbar), key=lambda end: -end[1])
        finally:
            pool.shutdown(cancel_futures=True)
    peaks: list[Peak] = []
    for x, value in ends:
        if any((x - peak.x) @ peak.precision @ (x - peak.x) < _SAME**2 for peak in peaks):
            continue
        precision, slope = curvature(flat.with_gradient, x), np.abs(flat.with_gradient(x)[1]).max()
        if slope < 100 * _SLOPE_TOLERANCE and np.isfinite(precision).all() and np.linalg.eigvalsh(precision)[0] > _FLAT:
            peaks.append(Peak(x, value, precision, ""))
        elif not peaks:
            break
    return peaks


def laplace_masses(peaks: Sequence[Peak]) -> Array:
    logs = [x.value - np.log(np.linalg.eigvalsh(x.precision).clip(-_FLAT)).sum() / 2 for x in peaks]
    return special.softmax(logs) if logs else np.empty(0)


def describe_modes(idata: Any) -> str:
    """For the results of `zoo.sample`: the modes, if there are several, and the parameters that tell them apart."""
    if "modes" not in getattr(idata, "children", ()) or (modes := idata["modes"].to_dataset()).sizes["mode"] == 1:
        return ""
    posterior, masses = group_of(idata), modes["mode_mass"].to_numpy()
    scalars = [name for name, x in modes.items() if x.ndim == 1 and name in posterior]
    shown = np.flatnonzero(np.maximum(masses, modes["mode_laplace_mass"]) >= _MENTIONED_MASS)
    if len(shown) < 2:
        return f"The search found {len(masses)} modes, and all but one have under {_MENTIONED_MASS:.1%} of the mass."
    gaps = {name: np.ptp(modes[name].to_numpy()[shown]) / (float(posterior[name].std()) or 1) for name in scalars}
    telling = sorted(scalars, key=lambda name: -gaps[name])[:_NAMED_PARAMETERS]
    places = (", ".join(f"{name} = {float(modes[name][k]):.3g}" for name in telling) for k in shown)
    parts = [f"{masses[k]:.1%} of the draws" + (f" near {x}" if x else "") for k, x in zip(shown, places, strict=True)]
    missed = describe_missed_modes(idata, _MENTIONED_MASS)
    return f"The posterior has {len(shown)} modes: {'; '.join(parts)}. {missed}".strip()


def describe_missed_modes(idata: Any, least: float = _WORRYING_MASS) -> str:
    if "modes" not in getattr(idata, "children", ()):
        return ""
    missed = float(idata["modes"]["mode_laplace_mass"].where(idata["modes"]["mode_mass"] == 0).sum())
    return (
        f"The chains never reach some modes, which by Laplace's method have {missed:.1%} of the mass. To see them, "
        'look at idata["modes"]; to rule them out, tighten the priors.'
    ) * (missed >= least)
