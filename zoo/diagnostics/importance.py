"""Two estimates of a normalising constant from posterior draws, each by way of a fitted normal.

Draws are shaped (chain, draw, coordinate). The normal is fitted to one half of each chain and used on the other. Using
the same draws twice would bias the estimate by about d²/2N, which is a third of a log point for Smets-Wouters.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import arviz as az
import numpy as np
from scipy import optimize, special, stats

from zoo.common import Array, ModelError

# The unnormalised log posterior at each row of the last axis.
type LogPosterior = Callable[[Array], Array]

_SUPPORT_DRAWS = 1000
# The checked bridge needs so many points in the overlap, and halves that agree to within so many standard errors.
_LEAST_OVERLAP = 5
_LARGEST_GAP = 4
# A correlation counts if it is this many standard errors from zero.
_SIGNIFICANT = 3


class Estimate(NamedTuple):
    """The log of a constant, and its standard error."""

    value: float
    se: float


class _Bridge(NamedTuple):
    estimate: Estimate
    # The number of points that lie where both distributions have mass.
    overlap: float


class _HarmonicHalf(NamedTuple):
    """The log of the weight over the posterior, at half of the draws and at draws from the weight itself."""

    log_terms: Array
    log_trial_terms: Array
    # What the estimate of the weight's supported share adds to the variance of the result.
    support_variance: float


def bridge(draws: Array, log_posterior: LogPosterior, rng: np.random.Generator) -> Estimate:
    """Meng and Wong's (1996) optimal bridge, with Frühwirth-Schnatter's (2004) standard error."""
    _require_enough(draws, size=draws.shape[2])
    early, late = _halves(draws)
    return _bridge_to(_fitted_normal(early), late, log_posterior, rng).estimate


def checked_bridge(draws: Array, log_posterior: LogPosterior, rng: np.random.Generator, latent: Any) -> Estimate:
    """The bridge for a posterior with too many `latent` coordinates to estimate their correlations.

    Its standard error can be believed only if the two distributions overlap. So it is infinite unless they do, and
    unless each half of the chains, with the normal from the other half, gives the same value.
    """
    _require_enough(draws, size=draws.shape[2] - len(latent))
    early, late = _halves(draws)
    first = _bridge_to(_sparse_normal(early, latent), late, log_posterior, rng)
    second = _bridge_to(_sparse_normal(late, latent), early, log_posterior, rng)

    value = (first.estimate.value + second.estimate.value) / 2
    gap = abs(first.estimate.value - second.estimate.value)
    gap_se = float(np.hypot(first.estimate.se, second.estimate.se))
    overlaps = first.overlap >= _LEAST_OVERLAP and second.overlap >= _LEAST_OVERLAP
    if overlaps and gap < _LARGEST_GAP * gap_se:
        return Estimate(value, max(gap_se, gap) / 2)
    return Estimate(value, np.inf)


def harmonic(draws: Array, log_posterior: LogPosterior, rng: np.random.Generator, tau: float) -> Estimate:
    """Geweke's (1999) modified harmonic mean, with a normal cut to its central probability `tau`."""
    _require_enough(draws, size=draws.shape[2])
    early, late = _halves(draws)
    halves = [
        _harmonic_half(_fitted_normal(late), early, log_posterior, rng, tau),
        _harmonic_half(_fitted_normal(early), late, log_posterior, rng, tau),
    ]
    log_terms = np.hstack([half.log_terms for half in halves])
    largest = log_terms.max()
    if not np.isfinite(largest):
        raise ModelError("The two halves of the chains do not overlap, so they have not converged. Sample more.")
    terms = np.exp(log_terms - largest)
    value = float(-largest - np.log(terms.mean()))

    with np.errstate(over="ignore"):
        trial_terms = np.exp(np.concatenate([half.log_trial_terms for half in halves]) + value)
        variance = _relative_variance_with_unseen_tail(terms / terms.mean(), trial_terms)
    variance += sum(half.support_variance for half in halves)
    return Estimate(value, float(np.sqrt(variance)))


def _require_enough(draws: Array, size: int) -> None:
    """Half of them must tell a covariance matrix of this size."""
    chains, length, _ = draws.shape
    if chains * (length // 2) < 2 * size + 10 or length < 10:
        raise ModelError(f"{chains * length} draws are too few for the evidence. Sample more.")


def _halves(draws: Array) -> tuple[Array, Array]:
    middle = draws.shape[1] // 2
    return draws[:, :middle], draws[:, middle:]


def _fitted_normal(draws: Array) -> Any:
    rows = draws.reshape(-1, draws.shape[-1])
    try:
        root = np.linalg.cholesky(np.atleast_2d(np.cov(rows.T)))
    except np.linalg.LinAlgError:
        raise ModelError("The draws do not vary in every direction, so the sampler was stuck. Sample again.") from None
    return stats.multivariate_normal(rows.mean(axis=0), stats.Covariance.from_cholesky(root))


def _sparse_normal(draws: Array, latent: Any) -> Any:
    """The `latent` coordinates are independent given the others, and keep only their significant correlations."""
    size = draws.shape[-1]
    rows = draws.reshape(-1, size)
    centred = rows - rows.mean(axis=0)
    others = np.setdiff1d(np.arange(size), latent)
    root = np.zeros((size, size))
    residuals = centred[:, latent]
    if len(others):
        others_root = np.linalg.cholesky(_fitted_normal(draws[..., others]).cov)
        standardised = np.linalg.solve(others_root, centred[:, others].T)
        loadings = standardised @ residuals / len(rows)
        is_significant = np.abs(loadings) > _SIGNIFICANT * residuals.std(axis=0) / np.sqrt(len(rows))
        loadings = np.where(is_significant, loadings, 0.0)
        residuals = residuals - standardised.T @ loadings
        root[np.ix_(others, others)] = others_root
        root[np.ix_(latent, others)] = loadings.T
    root[latent, latent] = residuals.std(axis=0)
    covariance = stats.Covariance.from_cholesky(np.linalg.cholesky(root @ root.T))
    return stats.multivariate_normal(rows.mean(axis=0), covariance)


def _bridge_to(normal: Any, draws: Array, log_posterior: LogPosterior, rng: np.random.Generator) -> _Bridge:
    chains, length, size = draws.shape
    proposals = normal.rvs(chains * length, random_state=rng).reshape(-1, size)
    # The log ratio of the posterior to the normal.
    at_draws = log_posterior(draws) - normal.logpdf(draws).reshape(chains, length)
    at_proposals = log_posterior(proposals) - normal.logpdf(proposals)
    if not np.isfinite(at_proposals).any():
        raise ModelError("No point near the draws has a positive density. Pass the model that made them.")
    # Autocorrelated draws count for fewer.
    effective = np.nan_to_num(az.ess(at_draws, method="mean"), nan=at_draws.size)
    log_odds = np.log(effective / len(proposals))

    # If the log constant is `value`: the probability that each point of one sample came from the other.
    def draw_terms(value: float) -> Array:
        return special.expit(value - at_draws - log_odds)

    def proposal_terms(value: float) -> Array:
        return special.expit(at_proposals + log_odds - value)

    def imbalance(value: float) -> float:
        return draw_terms(value).mean() * np.exp(log_odds) - proposal_terms(value).mean()

    ratios = np.r_[at_draws.ravel(), at_proposals[np.isfinite(at_proposals)]]
    value = optimize.brentq(imbalance, ratios.min() - 50, ratios.max() + 50, xtol=1e-10)

    from_proposals = proposal_terms(value)
    variance = _relative_variance(draw_terms(value))
    variance += from_proposals.var() / from_proposals.mean() ** 2 / len(proposals)
    return _Bridge(Estimate(value, float(np.sqrt(variance))), overlap=float(from_proposals.sum()))


def _relative_variance(terms: Array) -> float:
    """Of the mean of autocorrelated terms (chain, draw)."""
    if not terms.var():
        return 0.0
    return float(terms.var() / terms.mean() ** 2 / az.ess(terms, method="mean"))


def _harmonic_half(
    normal: Any, draws: Array, log_posterior: LogPosterior, rng: np.random.Generator, tau: float
) -> _HarmonicHalf:
    chains, length, size = draws.shape
    at_edge = normal.logpdf(normal.mean) - stats.chi2.ppf(tau, size) / 2

    # The weight must integrate to one where the posterior is positive, and the ellipsoid may reach beyond.
    trials = normal.rvs(_SUPPORT_DRAWS, random_state=rng).reshape(-1, size)
    trials = trials[normal.logpdf(trials) > at_edge]
    trial_ratios = normal.logpdf(trials) - log_posterior(trials)
    is_supported = np.isfinite(trial_ratios)
    supported = is_supported.mean()
    log_mass = np.log(tau * supported)

    at_draws = normal.logpdf(draws).reshape(chains, length)
    return _HarmonicHalf(
        log_terms=np.where(at_draws > at_edge, at_draws - log_mass - log_posterior(draws), -np.inf),
        log_trial_terms=trial_ratios[is_supported] - log_mass,
        support_variance=(1 - supported) / (4 * supported * len(trials)),
    )


def _relative_variance_with_unseen_tail(terms: Array, trial_terms: Array) -> float:
    """Of the mean of the harmonic terms t (chain, draw), which are scaled so that it is one.

    t is largest where the normal has mass and the posterior has almost none. The chains seldom go there, so their
    own variance is too small. The normal's draws do go there, and E[t²] over the posterior is E[t] over the normal.
    A term above the effective number of draws is capped at it: missing such a region costs no more than its mass.
    """
    if not terms.var():
        return 0.0
    # One large term makes the chains look independent. Their ranks are not misled by it.
    effective = min(az.ess(terms, method="mean"), az.ess(terms, method="bulk"))
    variance_from_trials = np.minimum(trial_terms, effective).mean() - 1
    return float(max(terms.var(), variance_from_trials) / effective)
