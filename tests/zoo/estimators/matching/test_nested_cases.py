"""Probabilistic restrictions, and matching to given responses."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import special, stats

import zoo
from tests.monte_carlo import assert_chain_mean, assert_close, assert_converged, weighted_mean_and_se
from tests.seeds import seed
from tests.zoo.estimators.matching.independent import least_squares, sample, var_responses
from zoo.bridge import estimator_of
from zoo.bridge.graphs import FlatPosterior

TRUTH = {"kappa": 0.5, "rho_r": 0.7, "sigma_r": 0.3}
FIXED = {name: x for name, x in zoo.small_nk.parameters.items() if name not in TRUTH}
RESPONSES = zoo.small_nk.solve(TRUTH).irf(5).sel(variable=["inflation", "x"], shock=["e_z", "e_r"])


def two_series():
    rho, size = zoo.Parameter("rho", zoo.Beta(0.5, 0.2)), zoo.Parameter("size", zoo.Gamma(1, 0.3))
    (x, y), (u, v) = zoo.variables("x y"), zoo.shocks("u v")
    return zoo.Economy([x == rho * x(-1) + size * u, y == 0.5 * x + size * v], [x, y])


def test_the_normal_prior_has_the_moments_of_the_economys():
    economy = two_series()
    data, draws = economy.solve().simulate(40, random_seed=seed(1)), 2000
    estimator = estimator_of(zoo.probabilistic_restrictions(economy, data, lags=1, shocks="u", mismatch=1e-4))
    # x responds by size and then by rho·size, and y by half as much. The moments come from that many prior draws.
    sd = np.outer([0.3, np.sqrt((0.5**2 + 0.2**2) * (1 + 0.3**2) - 0.5**2)], [1, 0.5]).ravel()
    assert_close(estimator.mean.ravel(), [1, 0.5, 0.5, 0.25], sd / np.sqrt(draws))
    # A sample sd has the relative variance (kurtosis − 1)/4N, and both kurtoses are below 4.
    assert_close(np.sqrt(np.diag(estimator.covariance)), sd, sd * np.sqrt(3 / (4 * draws)))


@pytest.mark.parametrize(
    "constant", [pytest.param(True, marks=pytest.mark.thorough), pytest.param(False, marks=pytest.mark.slow)]
)
def test_probabilistic_restrictions_equal_importance_sampling_over_the_responses(constant):
    economy, rng = two_series(), np.random.default_rng(seed(0))
    data = economy.solve().simulate(14, random_seed=seed(3))
    model = zoo.probabilistic_restrictions(economy, data, lags=1, constant=constant, mismatch=0.3)
    prior = estimator_of(model)
    # The responses at horizons 0 and 1 come from their prior, so no Jacobian enters. Any constant is integrated out.
    responses = rng.multivariate_normal(prior.mean.ravel(), prior.covariance, 400_000).reshape(-1, 2, 2, 2)
    inverse = np.linalg.inv(responses[:, 0])
    slopes, x, y = responses[:, 1] @ inverse, least_squares(data, 1)[0][:, 1:], data.to_numpy()[1:]
    shocks = inverse @ ((y - constant * y.mean(axis=0)).T - slopes @ (x - constant * x.mean(axis=0)).T)
    weights = special.softmax((len(y) - constant) * np.linalg.slogdet(inverse)[1] - (shocks**2).sum(axis=(1, 2)) / 2)
    assert 1 / (weights @ weights) > 200  # enough to trust its standard errors
    posterior = sample(model, 2500, tune=300).posterior
    drawn = var_responses(posterior["coefficients"].to_numpy()[0], posterior["impact"].to_numpy()[0], 1)
    assert_chain_mean(drawn[None], *weighted_mean_and_se(weights, responses))


def test_each_nested_case_is_saved_and_loaded(tmp_path):
    economy = two_series()
    data = economy.solve().simulate(40, random_seed=seed(1))
    for model in (
        zoo.probabilistic_restrictions(economy, data, lags=1, shocks="v"),
        zoo.probabilistic_restrictions(economy, data, lags=1, constant=False),
        zoo.sign_restrictions(data, positive={("a", "x"): 1}, zeros={("a", "y"): [0]}, lags=1, tries=1000),
    ):
        idata = sample(model, 10, tune=0)
        zoo.save(idata, model, tmp_path / "fit.nc", overwrite=True)
        loaded = zoo.irf(*zoo.load(tmp_path / "fit.nc"), progressbar=False)
        assert loaded.identical(zoo.irf(idata, model, progressbar=False))


def test_the_likelihood_of_given_responses_is_normal_and_skips_gaps():
    sd = xr.DataArray([0.2, 0.1], {"variable": ["x", "inflation"]})
    given = (RESPONSES + 0.05).where(RESPONSES["horizon"] != 2)
    model = zoo.match_responses(zoo.small_nk, given, sd, fixed=FIXED)
    expected = 5 * 2 * stats.norm(0, [0.1, 0.2]).logpdf(0.05).sum()
    assert zoo.log_likelihood(model, TRUTH) == pytest.approx(expected)
    flat = FlatPosterior(model, jacobian=False)
    x = flat.unconstrained({name: [value] for name, value in TRUTH.items()})[0]
    assert flat.log_density(x) == pytest.approx(expected + zoo.log_prior(model, TRUTH))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((RESPONSES,), "Give `sd`"),
        ((RESPONSES, 0.0), "inflation to e_z at horizon 0 has the sd 0"),
        ((RESPONSES[1:], 0.1), "must run 0, 1, 2"),
        ((RESPONSES.isel(shock=0), 0.1), "labelled dims"),
        ((RESPONSES.assign_coords(variable=["inflation", "y"]), 0.1), "no such variable"),
    ],
)
def test_bad_responses_are_explained(arguments, words):
    with pytest.raises(zoo.ZooError, match=words):
        zoo.match_responses(zoo.small_nk, *arguments)


def quadrature(model, sd):
    """The posterior's weights on a Gauss-Hermite grid, shaped by the derivatives of the responses at the truth."""

    def gaps(point):
        responses = zoo.small_nk.solve(dict(zip(TRUTH, point, strict=True))).irf(5)
        return (RESPONSES - responses).to_numpy().ravel() / sd

    truth, (nodes, sizes) = np.array([*TRUTH.values()]), np.polynomial.hermite_e.hermegauss(7)
    jacobian = np.array([gaps(truth + step) / 1e-6 for step in 1e-6 * np.eye(3)])
    grid = np.array([*np.ndindex(7, 7, 7)])
    points = truth + nodes[grid] @ np.linalg.cholesky(np.linalg.inv(jacobian @ jacobian.T)).T
    logs = [zoo.log_prior(model, dict(zip(TRUTH, x, strict=True))) - (gaps(x) ** 2).sum() / 2 for x in points]
    return special.softmax(logs + (np.log(sizes) + nodes**2 / 2)[grid].sum(axis=1)), points


@pytest.mark.slow
def test_nuts_recovers_the_parameters_behind_given_responses(tmp_path):
    with zoo.match_responses(zoo.small_nk, RESPONSES, 0.005, fixed=FIXED) as model:
        idata = pm.sample(600, tune=300, chains=2, cores=1, quiet=True, random_seed=seed(1))
    assert_converged(idata, ess=100)
    drawn, (weights, points) = np.stack([idata.posterior[x] for x in TRUTH], axis=-1), quadrature(model, 0.005)
    for power in (1, 2):
        assert_chain_mean((drawn - [*TRUTH.values()]) ** power, weights @ (points - [*TRUTH.values()]) ** power)
    zoo.save(idata, model, tmp_path / "fit.nc")
    fitted = zoo.irf(*zoo.load(tmp_path / "fit.nc"), 5, draws=50, progressbar=False)["dsge"].mean(["chain", "draw"])
    np.testing.assert_allclose(fitted, RESPONSES, atol=0.01)
