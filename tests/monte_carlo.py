"""Checks on random draws, with thresholds that come from the Monte Carlo error.

Right code fails one of these calls with a chance of about `FALSE_ALARM`, under any seed and on any machine. Wrong
code passes if the error is large, so give enough draws, and say with `largest_se` how precise the estimate must be.
"""

import arviz as az
import numpy as np
from scipy import stats

from zoo.diagnostics import Convergence

# About five standard errors. The suite makes hundreds of calls.
FALSE_ALARM = 1e-6
# With fewer effective draws, a chain's error is too large and too uncertain for a comparison to mean anything.
_LEAST_ESS = 40


def limit(count=1, df=np.inf):
    """How many standard errors the largest of `count` estimates may be off, if each error has `df` degrees."""
    return stats.t.isf(FALSE_ALARM / (2 * count), df)


def assert_close(estimate, expected, se, *, df=np.inf, largest_se=np.inf):
    estimate, expected, se = (np.asarray(x, float) for x in (estimate, expected, se))
    assert np.all(se < largest_se), f"The standard error {se} is not below {largest_se}."
    gaps, rounding = np.abs(estimate - expected), 1e-10 * np.abs(expected)
    assert np.all(gaps <= limit(gaps.size, df) * se + rounding), f"{estimate} ± {se} is far from {expected}."


def assert_mean(draws, expected, *, largest_se=np.inf):
    """Of independent draws along the first axis."""
    draws = np.asarray(draws, float)
    assert_close(draws.mean(axis=0), expected, stats.sem(draws), df=len(draws) - 1, largest_se=largest_se)


def chain_mean_and_se(chains):
    """Of autocorrelated draws shaped (chain, draw, ...)."""
    chains = np.asarray(chains, float)
    return chains.mean(axis=(0, 1)), az.mcse(chains, chain_axis=0, draw_axis=1)


def weighted_mean_and_se(weights, draws):
    """Of an importance sample, whose weights sum to one."""
    mean = np.tensordot(weights, draws, 1)
    return mean, np.sqrt(np.tensordot(weights**2, (draws - mean) ** 2, 1))


def assert_chain_mean(chains, expected, expected_se=0.0, *, largest_se=np.inf):
    """Of draws shaped (chain, draw, ...). `expected_se` is the error of `expected`, if that too came from draws."""
    mean, se = chain_mean_and_se(chains)
    ess = np.var(np.asarray(chains, float), axis=(0, 1)) / se**2
    assert np.min(ess) > _LEAST_ESS, f"Only {np.min(ess):.0f} draws are effective."
    # The error is itself estimated, in effect from batches that are each a few effective draws long.
    assert_close(mean, expected, np.hypot(se, expected_se), df=ess / 4, largest_se=largest_se)


def assert_no_rejection(p_values):
    assert np.min(p_values) > FALSE_ALARM / np.size(p_values), f"The p-values are {p_values}."


def assert_converged(idata, ess):
    """The run is no worse than one whose every variable has `ess` effective draws: give a fraction of the usual."""
    posterior, found = idata["posterior"], Convergence.of(idata)
    count, halves = sum(x[0, 0].size for x in posterior.values()), 2 * posterior.sizes["chain"]
    # R-hat² − 1 is the variance of the half chains' means over that of the draws. It is taken of bulk and tails.
    spread = stats.chi2.isf(FALSE_ALARM / (2 * count), halves - 1) / (halves - 1)
    assert found.ess > ess, found
    assert found.r_hat < np.sqrt(1 + spread * halves / ess), found
    # Divergences come in runs, so only effective draws count as trials of the 0.5% that the zoo's verdict allows.
    assert found.divergences <= stats.binom.isf(FALSE_ALARM, ess, 0.005) / ess, found
