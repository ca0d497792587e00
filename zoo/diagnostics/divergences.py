"""Why draws diverged: whether they met a boundary beyond which the posterior is zero, and what lies beyond it."""

import collections
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm

from zoo.bridge import Variant, find_variants, flattened, group_of, points_of, statistics_of
from zoo.bridge.graphs import FlatPosterior, flat_posterior
from zoo.common import (
    PACKAGE,
    Array,
    IndeterminacyError,
    NonStationaryError,
    NoStableSolutionError,
    ReliabilityWarning,
    SolutionError,
    SteadyStateError,
)
from zoo.diagnostics.convergence import Convergence
from zoo.diagnostics.peaks import describe_missed_modes

_CAUSES = {
    IndeterminacyError: "the model is indeterminate",
    NoStableSolutionError: "the model is explosive",
    NonStationaryError: "the model has a unit root",
    SteadyStateError: "the model has no steady state",
    SolutionError: "the model has no likelihood",
}
_TRAJECTORIES = 200
# A trajectory is followed in steps of this angle, of which a whole cycle has 2π.
_STEP = 0.4
_ANGLES = _STEP * np.arange(1, 7)
_BISECTIONS = 6
# In log points over one step, beyond what a normal density of that many dimensions would fall.
_STEEP_FALL = 5
# A parameter is named if its part in the distance to the boundary is at least this share of the largest one's.
_NAMED_SHARE = 0.4
_MOST_NAMED = 3


class Boundary(NamedTuple):
    """What lies `beyond` a boundary, and the `directions` in which the draws come near it, as in "low psi_1"."""

    beyond: str
    directions: list[str]


class _Trajectory(NamedTuple):
    """The ellipse that Hamiltonian dynamics would follow if the posterior were normal."""

    centre: Array
    offset_and_velocity: Array

    def at(self, angle: float) -> Array:
        return self.centre + np.array([np.cos(angle), np.sin(angle)]) @ self.offset_and_velocity


class _Crossing(NamedTuple):
    """A trajectory's first point beyond a boundary, and whether the density stays high up to that boundary."""

    point: Array
    is_abrupt: bool


def _trajectories(rows: Array) -> list[_Trajectory]:
    """Each starts at a draw, with a velocity that has the draws' covariance."""
    rng = np.random.default_rng(0)
    centre = rows.mean(axis=0)
    deviations = rows - centre
    offsets = deviations[rng.integers(len(rows), size=_TRAJECTORIES)]
    velocities = rng.normal(size=(_TRAJECTORIES, len(rows))) @ deviations / np.sqrt(len(rows))
    return [_Trajectory(centre, pair) for pair in np.stack([offsets, velocities], axis=1)]


def _first_crossing(flat: FlatPosterior, trajectory: _Trajectory) -> _Crossing | None:
    def log_density(angle: float) -> float:
        return flat.log_density(trajectory.at(angle))

    outside = next((angle for angle in _ANGLES if log_density(angle) == -np.inf), None)
    if outside is None:
        return None
    inside = outside - _STEP
    for step in _STEP / 2 ** np.arange(1, _BISECTIONS + 1):
        if log_density(inside + step) > -np.inf:
            inside += step
    # A density that falls steeply before the boundary turns NUTS back there. Such divergences are not harmless.
    fall = log_density(inside - _STEP) - log_density(inside)
    return _Crossing(trajectory.at(outside), is_abrupt=bool(fall < _STEEP_FALL + np.sqrt(len(trajectory.centre))))


def _why_impossible(variants: Sequence[Variant], point: dict[str, Array]) -> str:
    try:
        for variant in variants:
            variant.estimator.check(variant.values(point))
    except SolutionError as error:
        return next(cause for kind, cause in _CAUSES.items() if isinstance(error, kind))
    return "a prior, a bound or a Potential rules the point out"


def _directions(rows: Array, outside: Array, labels: Sequence[str]) -> list[str]:
    """By a linear discriminant: the direction that best tells the points `outside` from the draws in `rows`."""
    sd = rows.std(axis=0).clip(1e-300)
    shift = (outside.mean(axis=0) - rows.mean(axis=0)) / sd
    correlations = np.atleast_2d(np.cov((rows / sd).T))
    discriminant, *_ = np.linalg.lstsq(correlations + 0.01 * np.eye(len(shift)), shift)
    # Each parameter's term in the squared distance.
    terms = (discriminant * shift).clip(0)
    directions = []
    for k in np.argsort(-terms)[:_MOST_NAMED]:
        if terms[k] >= _NAMED_SHARE**2 * terms.max():
            side = "high" if discriminant[k] > 0 else "low"
            directions.append(f"{side} {labels[k]}")
    return directions


def _boundary_behind(idata: Any, model: pm.Model) -> Boundary | None:
    """The boundary that trajectories from these draws meet most often, if that accounts for the divergences."""
    flat = flat_posterior(model)
    rows = flat.unconstrained(flattened(group_of(idata, names=flat.names)))
    rows = rows[np.isfinite(rows).all(axis=1)]
    found = [_first_crossing(flat, trajectory) for trajectory in _trajectories(rows)]
    crossings = [crossing for crossing in found if crossing is not None]
    outside = np.array([crossing.point for crossing in crossings if crossing.is_abrupt])
    if len(outside) < max(2, len(crossings) / 2):
        return None
    if not len(outside) / _TRAJECTORIES > float(statistics_of(idata)["diverging"].mean()) / 3:
        return None

    variants = find_variants(model)
    causes = [_why_impossible(variants, point) for point in points_of(flat.natural(outside))]
    [(commonest, _)] = collections.Counter(causes).most_common(1)
    return Boundary(commonest, _directions(rows, outside[np.equal(causes, commonest)], flat.labels))


def diverges_at_boundary(idata: Any, model: pm.Model) -> bool:
    return _boundary_behind(idata, model) is not None


def _explanation(convergence: Convergence, boundary: Boundary | None) -> str:
    """The cause of the divergences, whether the draws can be trusted, and the remedy."""
    share = f"{convergence.divergences:.1%} of the draws diverged"
    if boundary is None:
        return (
            f"{share}, and not at a boundary of the model, so part of the posterior may be missed: raise target_accept."
        )
    if convergence.has_mixed:
        trust = "NUTS only turns back there, and the chains agree, so the draws can be trusted."
    else:
        trust = (
            "NUTS only turns back there, which slows it, so the draws can be trusted once the chains have converged."
        )
    return (
        f"{share} at a boundary beyond which {boundary.beyond}. The posterior comes near it with "
        f"{' and '.join(boundary.directions)}. {trust} To sample faster, declare that boundary in the Economy's "
        "`bounds`, or move the priors away from it."
    )


def problems_of(idata: Any, model: pm.Model) -> list[str]:
    """All that is wrong with a run, each with its remedy."""
    convergence = Convergence.of(idata)
    cause = _explanation(convergence, _boundary_behind(idata, model)) if convergence.diverges else ""
    problems = convergence.problems(cause)
    missed_modes = describe_missed_modes(idata)
    if missed_modes:
        problems.append(missed_modes)
    return problems


def verdict_on(idata: Any, model: pm.Model) -> str:
    convergence = Convergence.of(idata)
    if not convergence.diverges:
        return convergence.verdict()
    boundary = _boundary_behind(idata, model)
    cause = _explanation(convergence, boundary)
    is_harmless = convergence.has_mixed and boundary is not None
    return cause if is_harmless else convergence.verdict(cause)


def warn_of_divergences(idata: Any, model: pm.Model) -> None:
    diverging = statistics_of(idata).get("diverging")
    posterior = group_of(idata)
    can_tell = not model.discrete_value_vars and all(variable.name in posterior for variable in model.free_RVs)
    if not can_tell or diverging is None or not diverging.any():
        return
    convergence = Convergence.of(idata)
    if convergence.diverges:
        message = _explanation(convergence, _boundary_behind(idata, model))
        warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)
