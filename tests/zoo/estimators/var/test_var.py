"""The VAR and the FAVAR, with their flat prior."""

import numpy as np
import pymc as pm
import pytest
from statsmodels.tsa.api import VAR

import zoo
from tests.monte_carlo import assert_chain_mean, assert_converged, assert_mean, chain_mean_and_se
from tests.seeds import seed
from tests.zoo.estimators.helpers import exact_draws


@pytest.fixture(scope="module")
def pair(us):
    """A VAR(3) by statsmodels, and ours."""
    return VAR(us.to_numpy()).fit(3), zoo.var(us, lags=3)


def test_var_matches_statsmodels(us, pair):
    theirs, model = pair
    least_squares = {"coefficients": theirs.params, "covariance": theirs.sigma_u_mle}
    assert zoo.log_likelihood(model, least_squares) == pytest.approx(theirs.llf)
    responses = zoo.irf(least_squares | {"covariance": theirs.sigma_u}, model, 8)["var"]
    np.testing.assert_allclose(responses.squeeze(), theirs.orth_ma_rep(8), atol=1e-10)
    paths = zoo.forecast(least_squares | {"covariance": 1e-24 * np.eye(3)}, model, 4, random_seed=seed(1))
    np.testing.assert_allclose(paths.squeeze(), theirs.forecast(us.to_numpy()[-3:], 4))


def test_posterior_is_normal_inverse_wishart_around_least_squares(pair):
    theirs, model = pair
    posterior = exact_draws(model)["posterior"]
    coefficients, covariance = (np.concatenate(posterior[x].to_numpy()) for x in ("coefficients", "covariance"))
    # An inverse-Wishart's mean divides by T − k − n − 1, where least squares divides by T − k.
    inflation = 136 / 132
    assert_mean(coefficients, theirs.params)
    assert_mean((coefficients - theirs.params) ** 2, inflation * theirs.stderr**2)
    assert_mean(covariance, inflation * theirs.sigma_u)


def test_flat_prior_has_no_evidence(pair):
    with pytest.raises(zoo.ModelError, match="flat prior"):
        zoo.log_evidence(exact_draws(pair[1], 20), pair[1])


@pytest.mark.slow
@pytest.mark.parametrize("build", [zoo.var, zoo.bvar, lambda data: zoo.favar(data, zoo.datasets.us_panel())])
def test_nuts_agrees_with_the_closed_form(us, build):
    model = build(us)
    idata = pm.sample(model=model, chains=2, random_seed=seed(1), quiet=True)
    assert_converged(idata, ess=400)
    for name, exact in exact_draws(model)["posterior"].items():
        assert_chain_mean(idata["posterior"][name], *chain_mean_and_se(exact))
    assert pm.compute_log_likelihood(idata, model=model, progressbar=False)["log_likelihood"].sizes["time"] == 145
