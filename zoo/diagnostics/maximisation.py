"""Maxima of a log density on the unconstrained scale, the curvature there, and the points from which to search."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from zoo.bridge.graphs import FlatPosterior
from zoo.common import Array, ModelError

# A log density and its gradient, at one point.
type Density = Callable[[Array], tuple[float, Array]]

DIFFERENCE_STEP = 1e-5
_MOST_FOR_BFGS = 250
_MOST_RESTARTS = 10
# Random starts are tried with each of these standard deviations in turn, so many times for each start that is wanted.
_START_SPREADS = (1.5, 0.3)
_TRIES_A_START = 25


class Maximum(NamedTuple):
    x: Array
    log_density: float


class Peak(NamedTuple):
    """A maximum with its curvature. `precision` is minus the Hessian."""

    x: Array
    log_density: float
    precision: Array
    # Why a normal around it would mislead; empty if it is a smooth, interior maximum.
    flaw: str = ""


def maximise(density: Density, start: Array, *, tolerance: float = 1e-7) -> Maximum:
    """By BFGS, until the gradient is within the tolerance."""

    def loss(point: Array, ceiling: float) -> tuple[float, Array]:
        value, gradient = density(point)
        if not np.isfinite(value + gradient.sum()):
            return ceiling, np.zeros_like(point)
        return -value, -gradient

    method = "BFGS"
    options = {"gtol": tolerance}
    if len(start) > _MOST_FOR_BFGS:
        method = "L-BFGS-B"
        options |= {"maxcor": 30, "ftol": 1e-14}

    at_start, _ = density(start)
    best = Maximum(start, at_start)
    for _ in range(_MOST_RESTARTS):  # BFGS stops early when its line search meets a point with no solution
        ceiling = 1e3 - best.log_density  # finite, so that the line search can interpolate
        result = optimize.minimize(loss, best.x, args=(ceiling,), jac=True, method=method, options=options)
        gain = -result.fun - best.log_density
        best = Maximum(result.x, -result.fun)
        if gain < tolerance / 10:
            break
    return best


def negative_hessian(density: Density, x: Array) -> Array:
    """By central differences of the exact gradient. NaN next to a point with no density."""
    rows = np.full((len(x), len(x)), np.nan)
    for i, step in enumerate(DIFFERENCE_STEP * np.eye(len(x))):
        above, gradient_above = density(x + step)
        below, gradient_below = density(x - step)
        if np.isfinite(above + below):
            rows[i] = (gradient_below - gradient_above) / (2 * DIFFERENCE_STEP)
    return (rows + rows.T) / 2


def is_positive_definite(matrix: Array, *, margin: float = 0.0) -> bool:
    """Whether a symmetric matrix is finite, and every eigenvalue exceeds minus the `margin`."""
    return bool(np.isfinite(matrix).all() and np.linalg.eigvalsh(matrix)[0] > -margin)


def has_density(flat: FlatPosterior, x: Array) -> bool:
    log_density, _ = flat.with_gradient(x)
    return log_density > -np.inf


def scattered_starts(flat: FlatPosterior, count: int, rng: np.random.Generator) -> list[Array]:
    """The model's own start and random points around it, all with a density. There may be fewer than `count`."""
    candidates = [flat.start]
    for spread in _START_SPREADS:
        candidates += [rng.normal(flat.start, spread) for _ in range(_TRIES_A_START * count)]
    starts = []
    for candidate in candidates:
        if has_density(flat, candidate):
            starts.append(candidate)
        if len(starts) == count:
            break
    if not starts:
        raise ModelError("The posterior is zero at every starting point. Give a start at which the model solves.")
    return starts


def unconstrained_points(flat: FlatPosterior, points: Sequence[Mapping[str, Any]]) -> list[Array]:
    """From natural values by name. A variable that a point leaves out is at the model's own start."""
    default = flat.natural(flat.start[None])
    vectors = []
    for point in points:
        columns = default | {name: [value] for name, value in point.items()}
        vectors.append(flat.unconstrained(columns)[0])
    return vectors
