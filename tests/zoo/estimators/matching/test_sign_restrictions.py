"""The VAR's draws and rotations, and identification by fixed signs."""

import numpy as np
import pytest
from scipy import stats

import zoo
from ops.vars import rotations as kernels
from tests.monte_carlo import assert_close, assert_no_rejection
from tests.seeds import seed
from tests.zoo.estimators.matching.independent import haar, least_squares, sample, stacked, var_draws, var_responses
from zoo.bridge import estimator_of

DATA = zoo.datasets.us_small("1984Q1", "1996Q4")
POLICY = {"positive": {("policy", "interest_rate"): 2}, "negative": {("policy", "inflation"): 2}}
NONE = np.empty((0, 4), np.int64)


def assert_same_distribution(first, second):
    """Kolmogorov-Smirnov on every entry."""
    assert_no_rejection(stats.ks_2samp(*(x.reshape(len(x), -1) for x in (first, second))).pvalue)


def posterior_with_three_shocks():
    signs = {(shock, "inflation"): 0 for shock in "abc"}
    return estimator_of(zoo.sign_restrictions(DATA, positive=signs, lags=2, tries=10)).posterior


def rotations(posterior, draws, restrictions):
    reduced = (kernels.reduced_form(z, posterior.matrix, 3) for z in draws)
    return np.array([kernels.rotation(z, *x, restrictions, 3)[0].T for z, x in zip(draws, reduced, strict=True)])


@pytest.fixture(scope="module")
def fit():
    model = zoo.sign_restrictions(DATA, **POLICY, lags=2, tries=5000)
    return sample(model, 2000, tune=0), model


def test_rotations_are_uniform():
    posterior, rng = posterior_with_three_shocks(), np.random.default_rng(seed(1))
    Q = rotations(posterior, posterior.unrestricted(5000, rng), NONE)
    np.testing.assert_allclose(Q @ Q.swapaxes(1, 2), np.broadcast_to(np.eye(3), Q.shape), atol=1e-9)
    # By Archimedes' theorem each coordinate of a uniform point on the sphere is uniform.
    assert_no_rejection(stats.kstest(Q.reshape(-1, 9), stats.uniform(-1, 2).cdf).pvalue)
    assert_same_distribution(np.trace(Q, axis1=1, axis2=2), np.trace(haar(5000, 3, rng), axis1=1, axis2=2))


def test_a_zero_leaves_the_rotation_uniform_on_its_circle():
    posterior = posterior_with_three_shocks()
    Q = rotations(posterior, posterior.unrestricted(3000, np.random.default_rng(seed(2))), np.array([[0, 0, 2, 0]]))
    assert np.abs(Q[:, 0, 2]).max() < 1e-12
    assert_no_rejection(stats.kstest(np.arctan2(Q[:, 1, 2], Q[:, 2, 2]), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue)


def test_the_draws_are_those_of_plain_rejection(fit):
    posterior, rng = fit[0].posterior, np.random.default_rng(seed(3))
    coefficients, factors = var_draws(DATA, 2, 30_000, rng)
    impact = factors @ haar(30_000, 3, rng)[..., :1]
    responses = var_responses(coefficients, impact, 2)[..., 0]
    kept = (responses[:, :, 2] > 0).all(axis=1) & (responses[:, :, 1] < 0).all(axis=1)
    assert kept.sum() > 500
    assert_same_distribution(stacked(posterior["impact"]), impact[kept])
    assert_same_distribution(stacked(posterior["coefficients"]), coefficients[kept])
    assert_same_distribution(stacked(posterior["covariance"]), (factors @ factors.swapaxes(1, 2))[kept])
    estimator = estimator_of(fit[1])
    # A hit is a shock that has the signs as it is or negated.
    share, expected = estimator.posterior.hits(estimator.restrictions) / 5000, 2 * kept.mean()
    assert_close(share, expected, np.sqrt(expected * (1 - expected) / 5000 + 4 * kept.var() / len(kept)))


def test_every_draw_meets_its_signs_and_zeros():
    zeros = {("policy", "output_growth"): [0], ("supply", "interest_rate"): [1, 3]}
    positive = POLICY["positive"] | {("supply", "output_growth"): 0}
    model = zoo.sign_restrictions(DATA, positive=positive, zeros=zeros, lags=2, tries=5000)
    responses = zoo.irf(sample(model, 100, tune=0), model, 3, progressbar=False)["var"]
    assert (responses.sel(shock="policy", variable="interest_rate", horizon=[0, 1, 2]) > 0).all()
    assert (responses.sel(shock="supply", variable="output_growth", horizon=0) > 0).all()
    for (shock, variable), horizons in zeros.items():
        assert abs(responses.sel(shock=shock, variable=variable, horizon=horizons)).max() < 1e-10


def test_a_variance_share_counts_the_unidentified_shocks(fit):
    shares = zoo.fevd(*fit, 0, progressbar=False, draws=1)["var"].squeeze()
    draw = fit[0].posterior.isel(chain=0, draw=0)
    np.testing.assert_allclose(shares, draw["impact"].to_numpy()[:, 0] ** 2 / np.diag(draw["covariance"]))


def test_the_likelihood_is_the_normal_density(fit):
    draw = {name: x.to_numpy() for name, x in fit[0].posterior.isel(chain=0, draw=0).items()}
    residuals = DATA.to_numpy()[2:] - least_squares(DATA, 2)[0] @ draw["coefficients"]
    expected = stats.multivariate_normal(cov=draw["covariance"]).logpdf(residuals).sum()
    assert zoo.log_likelihood(fit[1], draw) == pytest.approx(expected)


def test_what_does_not_apply_says_why(fit):
    assert zoo.forecast(*fit, 4, draws=5, random_seed=seed(1), progressbar=False).notnull().all()
    with pytest.raises(zoo.ModelError, match="no evidence"):
        zoo.log_evidence(*fit)
    with pytest.raises(zoo.ModelError, match="identifies only policy"):
        zoo.shock_decomposition(*fit, progressbar=False)


def test_impossible_signs_stop_and_are_named():
    # Two shocks that both raise both series would make the innovations positively correlated.
    data = zoo.ftpl.solve({"alpha": 1.3, "gamma_b": 0.02}).simulate(2000, random_seed=seed(1))
    signs = {(shock, variable): 0 for shock in "ab" for variable in data}
    with pytest.raises(zoo.ModelError, match=r"None of 3,000 draws.*response of debt to b at horizon 0 is positive"):
        zoo.sign_restrictions(data, positive=signs, lags=1, tries=3000)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "needs at least one sign"),
        ({"positive": {"inflation": 0}}, "pair"),
        ({"positive": [("policy", "inflation")]}, "must map responses to horizons"),
        ({"positive": {("policy", "inflaton"): 0}}, "Did you mean 'inflation'"),
        ({"positive": {("policy", "inflation"): -1}}, "whole number"),
        (POLICY | {"zeros": {("policy", "inflation"): 0}}, "two restrictions on the response of inflation"),
        (
            POLICY | {"zeros": {("policy", "output_growth"): 2}},
            "has 3 zero restrictions, but a rotation has room for 2",
        ),
        ({"positive": {(shock, "inflation"): 0 for shock in "abcd"}}, "4 are to be identified"),
        (POLICY | {"lags": 13}, "needs 45 scored rows"),
    ],
)
def test_bad_restrictions_are_explained(options, words):
    with pytest.raises(zoo.ZooError, match=words):
        zoo.sign_restrictions(DATA, **options)
