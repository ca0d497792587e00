"""Why draws diverged: which wall of the model they hit, if any."""

import collections
import warnings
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

_BEYOND = {
    IndeterminacyError: "the model is indeterminate",
    NoStableSolutionError: "the model is explosive",
    NonStationaryError: "the model has a unit root",
    SteadyStateError: "the model has no steady state",
    SolutionError: "the model has no likelihood",
}
_PATHS, _STRIDE, _BISECTIONS = 200, 0.4, 6
_ANGLES = _STRIDE * np.arange(1, 7)
# In log points over one stride, beyond what a normal density of that many dimensions would fall.
_PLUNGE = 5
_MOST_NAMED, _NAMED_SHARE = 3, 0.4


class WallHit(NamedTuple):
    """What lies `beyond` a wall, and the parameters whose moves lead there, as in "low psi_1"."""

    beyond: str
    leaning: list[str]
    # Whether enough paths meet it to account for the divergences.
    explains: bool


def _why_impossible(variants: list[Variant], point: dict[str, Array]) -> str:
    try:
        for variant in variants:
            variant.estimator.check(variant.values(point))
    except SolutionError as error:
        return next(text for kind, text in _BEYOND.items() if isinstance(error, kind))
    return "a prior, a bound or a Potential rules the point out"


def _paths(centred: Array) -> Array:
    """(path, start or speed, coordinate), as deviations from the mean of the draws."""
    rng, count = np.random.default_rng(0), len(centred)
    starts = centred[rng.integers(count, size=_PATHS)]
    return np.stack([starts, rng.normal(size=(_PATHS, count)) @ centred / np.sqrt(count)], axis=1)


def _past_a_wall(flat: FlatPosterior, centre: Array, path: Array) -> tuple[Array, bool] | None:
    """Where NUTS's path would pass a wall if the posterior were normal, and whether the density reaches that wall."""

    def at(angle: float) -> Array:
        return centre + np.array([np.cos(angle), np.sin(angle)]) @ path

    if (first := next((x for x in _ANGLES if flat.log_density(at(x)) == -np.inf), None)) is None:
        return None
    inside = first - _STRIDE
    for step in _STRIDE / 2 ** np.arange(1, _BISECTIONS + 1):
        inside += step * (flat.log_density(at(inside + step)) > -np.inf)
    # A density that plunges before the wall turns NUTS back there. Divergences on that slope are no harmless ones.
    fall = flat.log_density(at(inside - _STRIDE)) - flat.log_density(at(inside))
    return at(first), bool(fall < _PLUNGE + np.sqrt(len(centre)))


def wall_behind(idata: Any, model: pm.Model) -> WallHit | None:
    """The wall that paths from these draws meet most often, if they meet any."""
    flat = flat_posterior(model)
    draws = flattened(group_of(idata, names=flat.names))
    rows = flat.unconstrained(draws)
    rows = rows[np.isfinite(rows).all(axis=1)]
    centre = rows.mean(axis=0)
    ends = [end for path in _paths(rows - centre) if (end := _past_a_wall(flat, centre, path))]
    if len(hits := [x for x, is_reached in ends if is_reached]) < max(2, len(ends) / 2):
        return None
    variants, columns = find_variants(model), flat.natural(np.array(hits))
    causes = [_why_impossible(variants, point) for point in points_of(columns)]
    beyond = collections.Counter(causes).most_common(1)[0][0]
    # A discriminant: the direction that best tells the points beyond the wall from the draws.
    spreads = rows.std(axis=0).clip(1e-300)
    shift = (np.array(hits)[np.equal(causes, beyond)].mean(axis=0) - centre) / spreads
    normal = np.linalg.lstsq(np.atleast_2d(np.cov((rows / spreads).T)) + 0.01 * np.eye(len(shift)), shift)[0]
    blame = (normal * shift).clip(0)
    named = [k for k in np.argsort(-blame)[:_MOST_NAMED] if blame[k] >= _NAMED_SHARE**2 * blame.max()]
    leaning = [f"{'high' if normal[k] > 0 else 'low'} {flat.labels[k]}" for k in named]
    return WallHit(beyond, leaning, len(hits) / _PATHS > float(statistics_of(idata)["diverging"].mean()) / 3)


def explain_divergences(idata: Any, model: pm.Model, found: Convergence) -> str:
    """The cause, whether the draws can be trusted, and the remedy."""
    share = f"{found.divergences:.1%} of the draws diverged"
    if not (hit := wall_behind(idata, model)) or not hit.explains:
        return f"{share}, and not at a wall of the model, so part of the posterior may be missed: raise target_accept."
    trust = (
        "NUTS only turns back there, and the chains agree, so the draws can be trusted."
        if found.has_mixed
        else "NUTS only turns back there, which slows it, so the draws can be trusted once the chains have converged."
    )
    return (
        f"{share} at a wall beyond which {hit.beyond}. The posterior leans on it with {' and '.join(hit.leaning)}. "
        f"{trust} To sample faster, declare that wall in the Economy's `bounds`, or move the priors away from it."
    )


def problems_of(idata: Any, model: pm.Model) -> list[str]:
    """All that is wrong with a run, each with its remedy."""
    found = Convergence.of(idata)
    problems = found.problems(explain_divergences(idata, model, found) if found.diverges else "")
    return [*problems, *filter(None, [describe_missed_modes(idata)])]


def verdict_on(idata: Any, model: pm.Model) -> str:
    found = Convergence.of(idata)
    if not found.diverges:
        return found.verdict()
    cause, hit = explain_divergences(idata, model, found), wall_behind(idata, model)
    return cause if found.has_mixed and hit and hit.explains else found.verdict(cause)


def warn_of_divergences(idata: Any, model: pm.Model) -> None:
    diverging, posterior = statistics_of(idata).get("diverging"), group_of(idata)
    can_tell = not model.discrete_value_vars and all(x.name in posterior for x in model.free_RVs)
    if can_tell and diverging is not None and diverging.any() and (found := Convergence.of(idata)).diverges:
        warnings.warn(explain_divergences(idata, model, found), ReliabilityWarning, skip_file_prefixes=PACKAGE)
