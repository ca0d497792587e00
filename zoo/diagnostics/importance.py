"""Two estimates of a normalising constant from posterior draws, each by way of a fitted normal.

The normal is fitted to one half of each chain and used on the other. Using the same draws twice would bias
the estimate by about d²/2N, which is a third of a log point for Smets-Wouters.
"""

from collections.abc import Callable
from typing import Any

import arviz as az
import numpy as np
from scipy import optimize, special, stats

from zoo.common import Array, ModelError

# The log posterior at each row of the last axis.
type Density = Callable[[Array], Array]

_SUPPORT_DRAWS = 1000
# In points, and in standard errors.
_LEAST_OVERLAP, _MOST_GAP, _CLEAR = 5, 4, 3


def _fitted_normal(draws: Array) -> Any:
    rows = draws.reshape(-1, draws.shape[-1])
    try:
        factor = np.linalg.cholesky(np.atleast_2d(np.cov(rows.T)))
    except np.linalg.LinAlgError:
        raise ModelError("The draws do not vary in every direction, so the sampler was stuck. Sample again.") from None
    return stats.multivariate_normal(rows.mean(axis=0), stats.Covariance.from_cholesky(factor))


def _halves(draws: Array) -> tuple[Array, Array]:
    if draws.shape[0] * (draws.shape[1] // 2) < 2 * draws.shape[2] + 10 or draws.shape[1] < 10:
        raise ModelError(f"{draws.shape[0] * draws.shape[1]} draws are too few for the evidence. Sample more.")
    return draws[:, : draws.shape[1] // 2], draws[:, draws.shape[1] // 2 :]


def _relative_variance(terms: Array) -> float:
    """Of the mean of autocorrelated terms (chain, draw)."""
    return float(terms.var() / terms.mean() ** 2 / az.ess(terms, method="mean")) if terms.var() else 0.0


def bridge(draws: Array, density: Density, rng: np.random.Generator) -> tuple[float, float]:
    """Meng and Wong's (1996) optimal bridge, with Frühwirth-Schnatter's (2004) standard error."""
    fitting, kept = _halves(draws)
    return _bridged(_fitted_normal(fitting), kept, density, rng)[:2]


def checked_bridge(draws: Array, density: Density, rng: np.random.Generator, loose: Any) -> tuple[float, float]:
    """The bridge for a posterior with too many `loose` coordinates to estimate their correlations.

    Its standard error can be believed only if the two distributions overlap. So it is infinite unless they do, and
    unless each half of the chains, with the normal from the other half, gives the same value.
    """
    _halves(np.delete(draws, loose, axis=2))  # which refuses too few draws
    early, late = np.split(draws, [draws.shape[1] // 2], axis=1)
    results = [_bridged(_sparse_normal(x, loose), y, density, rng) for x, y in ((early, late), (late, early))]
    values, errors, overlaps = np.transpose(results)
    gap, error = abs(values[0] - values[1]), float(np.hypot(*errors))
    trusted = overlaps.min() >= _LEAST_OVERLAP and gap < _MOST_GAP * error
    return float(values.mean()), max(error, gap) / 2 if trusted else np.inf


def _sparse_normal(draws: Array, loose: Any) -> Any:
    """The `loose` coordinates are independent given the others, and keep only their clear correlations with those."""
    rows = draws.reshape(-1, draws.shape[-1])
    dense = np.setdiff1d(np.arange(rows.shape[1]), loose)
    centred, root = rows - rows.mean(axis=0), np.zeros((rows.shape[1],) * 2)
    slopes = np.zeros((len(dense), len(loose)))
    if len(dense):
        root[np.ix_(dense, dense)] = factor = np.linalg.cholesky(_fitted_normal(draws[..., dense]).cov)
        white = np.linalg.solve(factor, centred[:, dense].T)
        slopes = white @ centred[:, loose] / len(rows)
        slopes *= np.abs(slopes) > _CLEAR * centred[:, loose].std(axis=0) / np.sqrt(len(rows))
        root[np.ix_(loose, dense)], centred[:, loose] = slopes.T, centred[:, loose] - white.T @ slopes
    root[loose, loose] = centred[:, loose].std(axis=0)
    return stats.multivariate_normal(
        rows.mean(axis=0), stats.Covariance.from_cholesky(np.linalg.cholesky(root @ root.T))
    )


def _bridged(normal: Any, kept: Array, density: Density, rng: np.random.Generator) -> tuple[float, float, float]:
    """The estimate, its standard error, and the number of points that lie where both distributions have mass."""
    proposals = normal.rvs(kept.shape[0] * kept.shape[1], random_state=rng).reshape(-1, kept.shape[2])
    at_draws = density(kept) - normal.logpdf(kept).reshape(kept.shape[:2])
    at_proposals = density(proposals) - normal.logpdf(proposals)
    # Autocorrelated draws count for fewer.
    odds = np.log(np.nan_to_num(az.ess(at_draws, method="mean"), nan=at_draws.size) / len(proposals))

    def terms(value: float) -> tuple[Array, Array]:
        return special.expit(value - at_draws - odds), special.expit(at_proposals + odds - value)

    def imbalance(value: float) -> float:
        from_draws, from_proposals = terms(value)
        return from_draws.mean() * np.exp(odds) - from_proposals.mean()

    if not np.isfinite(at_proposals).any():
        raise ModelError("No point near the draws has a positive density. Pass the model that made them.")
    span = np.r_[at_draws.ravel(), at_proposals[np.isfinite(at_proposals)]]
    value = optimize.brentq(imbalance, span.min() - 50, span.max() + 50, xtol=1e-10)
    from_draws, from_proposals = terms(value)
    variance = _relative_variance(from_draws) + from_proposals.var() / from_proposals.mean() ** 2 / len(proposals)
    return value, float(np.sqrt(variance)), float(from_proposals.sum())


def _relative_variance_with_unseen_tail(terms: Array, at_trials: Array) -> float:
    """Of the mean of the harmonic terms t (chain, draw), which are scaled so that it is one.

    t is largest where the normal has mass and the posterior has almost none. The chains seldom go there, so their
    own variance is too small. The normal's draws do go there, and E[t²] over the posterior is E[t] over the normal.
    A term above the effective number of draws is capped at it: missing such a region costs no more than its mass.
    """
    if not terms.var():
        return 0.0
    # One large term makes the chains look independent. Their ranks are not misled by it.
    effective = min(az.ess(terms, method="mean"), az.ess(terms, method="bulk"))
    return float(max(terms.var(), np.minimum(at_trials, effective).mean() - 1) / effective)


def harmonic(draws: Array, density: Density, rng: np.random.Generator, tau: float) -> tuple[float, float]:
    """Geweke's (1999) modified harmonic mean, with a normal cut to its central probability `tau`."""
    size, (early, late) = draws.shape[2], _halves(draws)
    radius, log_terms, at_trials, support_variance = stats.chi2.ppf(tau, size), [], [], 0.0
    for fitting, kept in ((late, early), (early, late)):
        normal = _fitted_normal(fitting)
        edge = normal.logpdf(normal.mean) - radius / 2
        # The weight must integrate to one where the posterior is positive, and the ellipsoid may reach beyond.
        trials = normal.rvs(_SUPPORT_DRAWS, random_state=rng).reshape(-1, size)
        trials = trials[normal.logpdf(trials) > edge]
        log_ratios = normal.logpdf(trials) - density(trials)
        supported = np.isfinite(log_ratios).mean()
        at_trials.append(log_ratios[np.isfinite(log_ratios)] - np.log(tau * supported))
        support_variance += (1 - supported) / (4 * supported * len(trials))
        log_weights = normal.logpdf(kept).reshape(kept.shape[:2])
        log_terms.append(np.where(log_weights > edge, log_weights - np.log(tau * supported) - density(kept), -np.inf))
    joined = np.hstack(log_terms)
    if not np.isfinite(peak := joined.max()):
        raise ModelError("The two halves of the chains do not overlap, so they have not converged. Sample more.")
    terms = np.exp(joined - peak)
    value = float(-peak - np.log(terms.mean()))
    with np.errstate(over="ignore"):
        variance = _relative_variance_with_unseen_tail(terms / terms.mean(), np.exp(np.concatenate(at_trials) + value))
    return value, float(np.sqrt(variance + support_variance))
