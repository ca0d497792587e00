"""Outliers in the VARs: a row divided by its scale is an ordinary row."""

import numpy as np
import pytest
from scipy import integrate, stats

import ops
import zoo
from tests import autoregression as ar
from tests.brute_force import assert_gradient, dsge_var_student_terms
from tests.monte_carlo import assert_chain_mean, assert_close, assert_mean
from tests.seeds import seed
from zoo.bridge import estimator_of

DATA = zoo.datasets.us_small("2005Q1", "2022Q2")
POINT = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}
QUIET = {"progressbar": False}


@pytest.mark.parametrize("weight", [0.7, np.inf])
def test_dsge_var_likelihood_and_gradient(weight):
    rng = np.random.default_rng(seed())
    rows, scales = rng.normal(size=(20, 5)), rng.uniform(1, 9, 20)
    moments = np.cov(rng.normal(size=(5, 30)))
    expected = dsge_var_student_terms(moments, rows / scales[:, None], weight, 3) - 2 * np.log(scales)
    for pointwise in (False, True):

        def likelihood(moments, scales, pointwise=pointwise):
            symmetric = (moments + moments.T) / 2
            return ops.dsge_var_log_likelihood(
                symmetric, rows, weight, regressors=3, scales=scales, pointwise=pointwise
            )

        np.testing.assert_allclose(likelihood(moments, scales), expected if pointwise else expected.sum())
    assert_gradient(lambda *x: likelihood(*x, False), [moments, scales])


def test_huge_outlier_no_longer_moves_the_dsge_var():
    def gain(data):
        model = zoo.dsge_var(zoo.small_nk, data, lags=1, weight=1, volatility=zoo.Outliers("2022Q2", scale=1e6))
        return zoo.log_likelihood(model, POINT | {"kappa": 0.1}) - zoo.log_likelihood(model, POINT)

    other = DATA.copy()
    other.iloc[-1] += 30
    assert gain(other) == pytest.approx(gain(DATA), abs=1e-6)


def test_var_is_weighted_least_squares_and_forecasts_with_the_decay():
    model = zoo.var(DATA, lags=1, volatility=zoo.Outliers(["2020Q2", "2020Q3"], scale=[20, 11], decay=0.8))
    scales = np.r_[np.ones(60), 20, 1 + 10 * 0.8 ** np.arange(8)][:, None]
    x, y = np.c_[DATA.values[:-1], np.ones(69)] / scales, DATA.values[1:] / scales
    idata = estimator_of(model).direct_draws(1, 1500, np.random.default_rng(seed()))
    draws = idata["posterior"]["coefficients"].sel(regressor=idata["posterior"]["regressor"]).values[0]
    order = [3, 0, 1, 2] if idata["posterior"]["regressor"][0] == "constant" else [0, 1, 2, 3]
    assert_mean(draws, np.linalg.lstsq(x, y)[0][order])
    point = {"coefficients": draws[0], "covariance": np.eye(3)}
    residuals = y - x[:, order] @ draws[0]
    assert zoo.log_likelihood(model, point) == pytest.approx(
        stats.norm.logpdf(residuals).sum() - 3 * np.log(scales).sum()
    )
    later = zoo.shock_volatility(point, model, horizon=1, **QUIET).values[0, 0, -1]
    np.testing.assert_allclose(later, 1 + 10 * 0.8**8)


def test_estimated_outlier_of_a_bvar_against_quadrature():
    data = ar.DATA.copy()
    data.iloc[-1] = 12

    model = zoo.bvar(data, lags=1, volatility=zoo.Outliers("1992Q4"))
    # At a fixed scale the prior is measured on other weights, so take the estimated model's own.
    prior = estimator_of(model).prior
    variances = np.exp(np.linspace(-5, 5, 120))

    def evidence(scale):
        x, y, weights = prior.rows[:, :-1], prior.rows[:, -1], np.r_[np.ones(10), scale**2]
        spread = (x * prior.prior_sd[:, 0] ** 2) @ x.T
        covariances = spread + variances[:, None, None] * np.diag(weights)
        errors = y - x @ prior.prior_mean[:, 0]
        squares = np.linalg.solve(covariances, errors) @ errors
        given = np.exp(-squares / 2) / np.sqrt(np.linalg.det(2 * np.pi * covariances))
        density = stats.invwishart(prior.df, prior.scale).pdf(variances)
        return integrate.trapezoid(given * density * variances, np.log(variances))

    logs = np.linspace(0, 8, 40)
    masses = np.array([evidence(np.exp(u)) * np.exp(-u) for u in logs])
    total = integrate.simpson(masses, x=logs)
    idata = estimator_of(model).direct_draws(2, 1000, np.random.default_rng(seed()))
    expected = integrate.simpson(masses * logs, x=logs) / total
    assert_chain_mean(np.log(idata["posterior"]["outlier_1992Q4"]), expected, largest_se=0.05)
    found = zoo.log_evidence(idata, model, random_seed=seed(), **QUIET)
    assert_close(found.value, np.log(total), found.se, largest_se=0.1)


@pytest.mark.parametrize("build", [zoo.var, zoo.bvar, lambda *x, **y: zoo.dsge_var(zoo.small_nk, *x, **y)])
def test_what_a_var_refuses(build):
    with pytest.raises(zoo.ModelError, match=r"only zoo\.Outliers"):
        build(DATA, volatility=zoo.FatTails())
    with pytest.raises(zoo.DataError, match="the scored rows"):
        build(DATA, volatility=zoo.Outliers("2005Q1"))


@pytest.mark.parametrize("method", ["favar", "dsge_var"])
def test_history_with_factors_adds_up(method):
    options = {"lags": 1, "factors": zoo.datasets.us_panel(), "volatility": zoo.Outliers("2008Q4", scale=4)}
    data = DATA[:"2010Q4"].combine_first(zoo.datasets.us_small("1990Q1", "2010Q4"))
    if method == "favar":
        model = zoo.favar(data, **options)
        point = estimator_of(model).direct_draws(1, 1, np.random.default_rng(seed()))
    else:
        model, point = zoo.dsge_var(zoo.small_nk, data, weight=1, **options), POINT
    parts = zoo.shock_decomposition(point, model, random_seed=seed(), **QUIET)
    np.testing.assert_allclose(parts.sum("component").values[0, 0], data.values[1:], atol=1e-8)
    assert zoo.shock_volatility(point, model, **QUIET).sel(time="2008-10").max() == 4
