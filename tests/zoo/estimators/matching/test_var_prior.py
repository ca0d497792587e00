"""The normal-inverse-Wishart prior, and the VAR with no constant."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import zoo
from ops.vars import Misfit, rotated_log_density
from tests.monte_carlo import assert_chain_mean, assert_close, assert_mean, weighted_mean_and_se
from tests.seeds import seed
from tests.zoo.estimators.matching.independent import haar, least_squares, sample, stacked, var_responses
from zoo.bridge import estimator_of

DATA = zoo.datasets.ftpl_simulated() * [1, 30]
SHORT, SERIES, REGRESSORS = DATA[:7], ["inflation", "debt"], ["constant", "inflation(-1)", "debt(-1)"]
SIGNS = {"positive": {("up", "inflation"): 0, ("up", "debt"): 1}, "lags": 1, "tries": 1000}
MEAN = np.array([[0.3, -0.2], [0.4, 0.1], [-0.2, 0.5]])
PRECISION = np.array([[6.0, 1.0, 0.0], [1.0, 9.0, -3.0], [0.0, -3.0, 5.0]])
COVARIANCE, DEGREES = np.array([[1.3, 0.3], [0.3, 0.7]]), 7.5
NONE = np.empty((0, 4), np.int64)


def prior(constant=True):
    """With its labels in reverse, since only the names count."""
    rows = REGRESSORS[not constant :]
    parts = (
        pd.DataFrame(MEAN, REGRESSORS, SERIES).loc[rows],
        pd.DataFrame(PRECISION, REGRESSORS, REGRESSORS).loc[rows, rows],
        pd.DataFrame(COVARIANCE, SERIES, SERIES),
    )
    return zoo.NormalInverseWishart(*(x.iloc[::-1, ::-1] for x in parts), DEGREES)


def log_prior(coefficients, covariance):
    """Equations 13 and 14, with the Kronecker product written out."""
    k = len(coefficients)
    normal = stats.multivariate_normal(MEAN[-k:].T.ravel(), np.kron(covariance, np.linalg.inv(PRECISION[-k:, -k:])))
    return normal.logpdf(coefficients.T.ravel()) + stats.invwishart(DEGREES, DEGREES * COVARIANCE).logpdf(covariance)


def log_likelihoods(coefficients, covariances, constant):
    errors = SHORT.to_numpy()[1:] - least_squares(SHORT, 1, constant)[0] @ coefficients
    squares = np.einsum("...ti,...ij,...tj->...", errors, np.linalg.inv(covariances), errors)
    return -(squares + (len(SHORT) - 1) * np.linalg.slogdet(2 * np.pi * covariances)[1]) / 2


def weighted_prior_draws(constant, count=150_000):
    """The posterior with no conjugate algebra: draws of the prior, weighted by the likelihood."""
    rng, k = np.random.default_rng(seed(1)), 2 + constant
    covariances = stats.invwishart(DEGREES, DEGREES * COVARIANCE).rvs(count, random_state=rng)
    factors, root = np.linalg.cholesky(covariances), np.linalg.cholesky(np.linalg.inv(PRECISION[-k:, -k:]))
    coefficients = MEAN[-k:] + root @ rng.normal(size=(count, k, 2)) @ factors.swapaxes(1, 2)
    impact = factors @ haar(count, 2, rng)[..., :1]
    return log_likelihoods(coefficients, covariances, constant), coefficients, covariances, impact


@pytest.mark.parametrize("constant", [True, False])
def test_the_prior_and_the_likelihood_have_the_densities_of_scipy(constant):
    model = zoo.sign_restrictions(SHORT, **SIGNS, constant=constant, var_prior=prior(constant))
    coefficients, covariance = MEAN[not constant :] ** 2, np.array([[2.0, -0.4], [-0.4, 0.5]])
    point = {"coefficients": coefficients, "covariance": covariance, "impact": np.linalg.cholesky(covariance)[:, :1]}
    assert zoo.log_prior(model, point) == pytest.approx(log_prior(coefficients, covariance))
    assert zoo.log_likelihood(model, point) == pytest.approx(log_likelihoods(coefficients, covariance, constant))


@pytest.mark.parametrize("constant", [True, False])
def test_the_samplers_density_is_prior_times_likelihood(constant):
    model = zoo.sign_restrictions(SHORT, **SIGNS, constant=constant, var_prior=prior(constant))
    posterior, gaps = estimator_of(model).posterior, []

    def natural(z):
        found = posterior.variables(z, NONE)
        return np.r_[found["coefficients"].ravel(), found["covariance"][np.tril_indices(2)]]

    for z in posterior.unrestricted(5, np.random.default_rng(seed(2))):
        # The rotation stays as it is, and so do the two coordinates that a missing constant leaves idle.
        idle = [9, 10] if constant else [0, 3, 9, 10]
        z[idle] = 1.0
        steps = 1e-6 * np.delete(np.eye(len(z)), idle, axis=0)
        jacobian = np.linalg.slogdet([natural(z + step) - natural(z - step) for step in steps])[1]
        coefficients, covariance, _ = posterior.variables(z, NONE).values()
        expected = log_prior(coefficients, covariance) + log_likelihoods(coefficients, covariance, constant) + jacobian
        arguments = posterior.matrix, posterior.degrees, NONE, posterior.layout(NONE), int(Misfit.NONE), np.eye(2), 0.0
        gaps.append(rotated_log_density(z, *arguments) - expected)
    assert np.ptp(gaps) < 1e-6


@pytest.mark.parametrize("constant", [True, False])
def test_draws_under_fixed_signs_are_those_of_the_weighted_prior(constant):
    logs, *drawn = weighted_prior_draws(constant)
    responses = var_responses(drawn[0], drawn[2], 1)[..., 0]
    kept = (responses[:, 0, 0] > 0) & (responses[:, :, 1] > 0).all(axis=1)
    weights = special.softmax(logs[kept])
    assert 1 / (weights @ weights) > 1000
    model = zoo.sign_restrictions(SHORT, **SIGNS, constant=constant, var_prior=prior(constant))
    posterior = sample(model, 3000, tune=0).posterior
    for name, theirs in zip(("coefficients", "covariance", "impact"), drawn, strict=True):
        ours, (mean, se) = stacked(posterior[name]), weighted_mean_and_se(weights, theirs[kept])
        assert_close(ours.mean(axis=0), mean, np.hypot(se, stats.sem(ours)), largest_se=0.03)


@pytest.mark.slow
def test_the_joint_sampler_draws_the_weighted_prior_when_nothing_is_restricted_or_matched():
    logs, coefficients, covariances, _ = weighted_prior_draws(constant=False)
    options = {"lags": 1, "constant": False, "restrict": [], "mismatch": np.inf, "tries": 100}
    posterior = sample(zoo.irf_matching(zoo.ftpl, SHORT, var_prior=prior(False), **options), 2000).posterior
    for name, theirs in {"coefficients": coefficients, "covariance": covariances}.items():
        assert_chain_mean(posterior[name], *weighted_mean_and_se(special.softmax(logs), theirs), largest_se=0.03)


@pytest.mark.parametrize(("var_prior", "degrees"), [(None, 11 - 2), (zoo.NormalInverseWishart(0, 0, 0, 0), 11)])
def test_priors_with_no_weight_differ_only_in_their_degrees_of_freedom(var_prior, degrees):
    _, estimate, squares = least_squares(DATA[:12], 1, constant=False)
    model = zoo.sign_restrictions(
        DATA[:12], positive={("up", "debt"): 0}, lags=1, constant=False, var_prior=var_prior, tries=100
    )
    posterior = sample(model, 1500, tune=0).posterior
    assert_mean(stacked(posterior["coefficients"]), estimate)
    assert_mean(np.linalg.inv(stacked(posterior["covariance"])), degrees * np.linalg.inv(squares))


def test_a_tight_prior_needs_no_more_rows_and_loses_no_digits():
    tight = dataclasses.replace(prior(), precision=1e18, degrees=1e12)
    posterior = sample(zoo.sign_restrictions(DATA[:2], **SIGNS, var_prior=tight), 3, tune=0).posterior
    np.testing.assert_allclose(posterior["coefficients"][0, -1], MEAN, rtol=1e-6)
    np.testing.assert_allclose(posterior["covariance"][0, -1], COVARIANCE, rtol=1e-4)


@pytest.mark.filterwarnings("error::zoo.ReliabilityWarning")
def test_the_analysis_and_files_know_of_the_prior_and_the_missing_constant(tmp_path):
    signs = {"positive": {("up", "inflation"): 0, ("other", "debt"): 0}, "lags": 2, "tries": 100}
    given = zoo.NormalInverseWishart(0.1, 2, {"debt": 0.5, "inflation": 1}, 4)
    model = zoo.sign_restrictions(DATA[:30], **signs, constant=False, var_prior=given)
    idata = sample(model, 3, tune=0)
    zoo.save(idata, model, tmp_path / "fit.nc")
    fit, quiet = zoo.load(tmp_path / "fit.nc"), {"progressbar": False}
    assert sample(fit[1], 3, tune=0).posterior.to_dataset().equals(idata.posterior.to_dataset())

    coefficients, impact = stacked(idata.posterior["coefficients"]), stacked(idata.posterior["impact"])
    assert coefficients.shape == (3, 4, 2)
    np.testing.assert_allclose(zoo.var_draws(*fit, **quiet)["coefficients"][0], coefficients)
    responses = zoo.irf(*fit, 5, **quiet)["var"].transpose(..., "horizon", "variable", "shock")
    np.testing.assert_allclose(responses[0], var_responses(coefficients, impact, 5))
    np.testing.assert_allclose(zoo.shock_decomposition(*fit, **quiet).sum("component")[0, 0], DATA[2:30], atol=1e-9)
    # With next to no noise, a forecast is the last two rows times the coefficients.
    point = {"coefficients": coefficients[0], "covariance": 1e-20 * np.eye(2), "impact": 1e-10 * np.eye(2)}
    expected = DATA.to_numpy()[[29, 28]].ravel() @ coefficients[0]
    np.testing.assert_allclose(zoo.forecast(point, fit[1], 1, **quiet).squeeze(), expected, atol=1e-8)
    with pytest.raises(zoo.ModelError, match="computes no evidence"):
        zoo.log_evidence(*fit)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"degrees": -1}, "`degrees` must be"),
        ({"covariance": 0}, "`covariance` is singular"),
        ({"covariance": {"inflation": 1}}, "one row for each of inflation, debt"),
        ({"covariance": {"inflaton": 1, "debt": 1}}, "Did you mean 'inflation'"),
        ({"covariance": pd.DataFrame([[1, 2], [2, 1]], SERIES, SERIES)}, "positive semidefinite"),
        ({"covariance": pd.DataFrame([[1, 0.5], [0, 1]], SERIES, SERIES)}, "symmetric"),
        ({"precision": -1}, "positive semidefinite"),
        ({"precision": np.inf}, "finite numbers"),
        ({"mean": MEAN}, r"DataFrame with the rows constant, inflation\(-1\)"),
        ({"mean": prior(constant=False).mean}, "one row for each of constant"),
    ],
)
def test_bad_priors_are_explained(change, words):
    with pytest.raises(zoo.ModelError, match=words):
        zoo.sign_restrictions(DATA, **SIGNS, var_prior=dataclasses.replace(prior(), **change))


def test_other_slips_are_explained():
    with pytest.raises(zoo.ModelError, match=r"must be a zoo\.NormalInverseWishart"):
        zoo.sign_restrictions(DATA, **SIGNS, var_prior=zoo.Normal(0, 1))
    with pytest.raises(zoo.ModelError, match="True or False"):
        zoo.sign_restrictions(DATA, **SIGNS, constant="no")
    model = zoo.sign_restrictions(DATA, **SIGNS, var_prior=dataclasses.replace(prior(), precision=0))
    with pytest.raises(zoo.ModelError, match="improper"):
        zoo.log_prior(model, {"coefficients": MEAN, "covariance": COVARIANCE, "impact": COVARIANCE[:, :1]})
