"""The DSGE-VAR and the DSGE-FAVAR. Their other forms are in test_forms.py."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import linalg

import zoo
from tests import autoregression
from tests.brute_force import dsge_var_student_terms
from tests.monte_carlo import assert_mean
from tests.seeds import seed
from zoo.bridge import estimator_of

# λmin for 1 to 4 lags, as Tables 5 and 6 of Bekiros and Paccagnini print it.
PRINTED_MINIMA = {
    ("small_nk", "VAR"): [0.05, 0.08, 0.1, 0.12],
    ("small_nk", "FAVAR"): [0.08, 0.1, 0.12, 0.14],
    ("smets_wouters", "VAR"): [0.11, 0.16, 0.21, 0.26],
    ("smets_wouters", "FAVAR"): [0.13, 0.18, 0.23, 0.28],
}


@pytest.fixture(scope="module")
def factors(us):
    return zoo.extract_factors(zoo.datasets.us_panel(), us)


def test_dsge_favar_is_a_product_of_student_densities(us, point, factors):
    lagged = factors.shift(1).loc["1960Q4":].to_numpy()
    rows = np.c_[lagged, np.ones(145), us.shift(1)[4:], us.shift(2)[4:], us[4:]]
    plain = estimator_of(zoo.dsge_var(zoo.small_nk, us, lags=2, presample=4))
    moments = linalg.block_diag(lagged.T @ lagged / 145, plain.moments(plain.solver.system(point)))
    model = zoo.dsge_var(zoo.small_nk, us, lags=2, weight=0.3, presample=4, factors=factors)
    assert zoo.log_likelihood(model, point) == pytest.approx(dsge_var_student_terms(moments, rows, 0.3, 10).sum())
    np.testing.assert_allclose(zoo.shock_decomposition(point, model).sum("component").squeeze(), us[4:], atol=1e-8)


@pytest.mark.parametrize("kind", ["VAR", "FAVAR"])
@pytest.mark.parametrize("name", ["small_nk", pytest.param("smets_wouters", marks=pytest.mark.thorough)])
def test_minimum_weights_are_the_paper_s(name, kind, factors):
    """Each is (k + n)/T rounded up to two decimals, with T = 141: 1960Q4-1996Q4 less four rows of presample."""
    data = (zoo.datasets.us_small if name == "small_nk" else zoo.datasets.us_medium)("1960Q4", "1996Q4")
    options = {"presample": 4, "factors": factors if kind == "FAVAR" else None}
    minima = [estimator_of(zoo.dsge_var(getattr(zoo, name), data, lags=p, **options)) for p in range(1, 5)]
    assert [np.ceil(100 * x.customary_minimum) / 100 for x in minima] == PRINTED_MINIMA[name, kind]


def test_predictive_draws_take_the_var_from_the_prior_or_the_posterior(repeated):
    """The first scored value is Φ′·x + u, so its mean is that of Φ, by least squares on dummy and real rows."""
    x, rho, sigma, weight = np.array(autoregression.VALUES), 0.1, 1.0, 1.0
    x[0] = 3
    data, variance = autoregression.DATA.assign(x=x), sigma**2 / (1 - rho**2)
    options = {"lags": 1, "weight": weight, "fixed": {"sigma": sigma}, "priors": {"rho": zoo.Normal(rho, 1e-9)}}
    model = zoo.dsge_var(autoregression.ECONOMY, data, **options)
    rows, dummies = np.c_[np.ones(len(x) - 1), x[:-1]], weight * (len(x) - 1)
    products = dummies * np.diag([1, variance]) + rows.T @ rows
    posterior_mean = np.linalg.solve(products, dummies * np.array([0, rho * variance]) + rows.T @ x[1:]) @ rows[0]

    draws = repeated({"rho": rho}, 1500).assign_coords(chain=[0], draw=range(1500))
    trace = xr.DataTree.from_dict({"posterior": draws})
    options = {"model": model, "random_seed": seed(1), "compile_kwargs": {"mode": "FAST_COMPILE"}}
    after = pm.sample_posterior_predictive(trace, progressbar=False, **options)["posterior_predictive/observations"]
    before = pm.sample_prior_predictive(1500, **options)["prior_predictive/observations"]
    assert posterior_mean - rho * x[0] > 0.5
    assert_mean(after[0, :, 0, 0], posterior_mean, largest_se=0.05)
    assert_mean(before[0, :, 0, 0], rho * x[0], largest_se=0.06)


@pytest.mark.thorough
def test_posterior_predictive_paths_do_not_explode(dsge_var_fit, us):
    idata, model = dsge_var_fit[0].isel(draw=slice(100)), dsge_var_fit[1]
    options = {"random_seed": seed(1), "progressbar": False, "compile_kwargs": {"mode": "FAST_COMPILE"}}
    paths = pm.sample_posterior_predictive(idata, model, **options)["posterior_predictive/observations"]
    # With the VAR from its prior, a quarter of the paths are this wild.
    assert float((paths.std("time") > 5 * us.std().to_numpy()).any("variable").mean()) < 0.12
