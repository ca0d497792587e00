"""The VAR, BVAR, FAVAR and DSGE-FAVAR, and the factors."""

import numpy as np
import pymc as pm
import pytest
from scipy import linalg, stats
from statsmodels.tsa.api import VAR

import zoo
from tests.brute_force import dsge_var_student_terms
from tests.seeds import seed
from zoo.contracts import estimator_of
from zoo.graphs.flat import FlatPosterior
from zoo.inference import Convergence
from zoo.samplers.refits import Effort, fit_estimator


def exact_draws(model, draws=2000):
    return fit_estimator(estimator_of(model), Effort(draws, 10, 2), seed(1))


def test_var_matches_statsmodels(us):
    theirs, model = VAR(us.to_numpy()).fit(3), zoo.var(us, lags=3)
    least_squares = {"coefficients": theirs.params, "covariance": theirs.sigma_u_mle}
    assert zoo.log_likelihood(model, least_squares) == pytest.approx(theirs.llf)
    responses = zoo.irf(least_squares | {"covariance": theirs.sigma_u}, model, 8)["var"]
    np.testing.assert_allclose(responses.squeeze(), theirs.orth_ma_rep(8), atol=1e-10)
    paths = zoo.forecast(least_squares | {"covariance": 1e-24 * np.eye(3)}, model, 4)
    np.testing.assert_allclose(paths.squeeze(), theirs.forecast(us.to_numpy()[-3:], 4))
    posterior = exact_draws(model)["posterior"]
    np.testing.assert_allclose(
        (posterior["coefficients"].mean(["chain", "draw"]) - theirs.params) / theirs.stderr, 0, atol=0.07
    )
    np.testing.assert_allclose(posterior["coefficients"].std(["chain", "draw"]), theirs.stderr, rtol=0.07)
    np.testing.assert_allclose(posterior["covariance"].mean(["chain", "draw"]), theirs.sigma_u * 136 / 132, atol=0.01)


def test_schwarz_criterion_matches_statsmodels(us):
    np.testing.assert_allclose(zoo.select_lags(us, 2)["schwarz"], VAR(us.to_numpy()).select_order(2).ics["bic"][1:])


def test_summary_labels_each_coefficient(us):
    model = zoo.bvar(us, lags=1)
    table = zoo.summary(exact_draws(model, 50), model)
    assert len(table) == 12 + 9
    assert table.loc["coefficients[inflation(-1), inflation]", ["mean", "geweke"]].notna().all()


def test_flat_prior_has_no_evidence(us):
    model = zoo.var(us)
    with pytest.raises(zoo.ModelError, match="flat prior"):
        zoo.log_evidence(exact_draws(model, 20), model)


def test_minnesota_prior_follows_litterman(us):
    model, sigma = zoo.bvar(us, lags=2), []
    for _, column in us.items():
        x = np.c_[np.ones(147), column.shift(1)[2:], column.shift(2)[2:]]
        sigma.append(np.sqrt(np.linalg.lstsq(x, column[2:])[1][0] / 144))
    rows = [
        [0.3 / m * (1 if i == j else 0.5) * sigma[i] / sigma[j] for i in range(3)] for m in (1, 2) for j in range(3)
    ]
    mean, values = np.zeros((7, 3)), np.random.default_rng(seed(1)).normal(size=(7, 3))
    mean[3, 2] = 1  # the interest rate is a level
    expected = stats.norm(mean, [100 * np.array(sigma), *rows]).logpdf(values).sum()
    expected += stats.invwishart(5, np.diag(np.square(sigma))).logpdf(np.eye(3) + 0.1)
    assert zoo.log_prior(model, {"coefficients": values, "covariance": np.eye(3) + 0.1}) == pytest.approx(expected)


def test_bvar_evidence_agrees_with_bridge_sampling_on_its_gibbs_draws(us):
    model = zoo.bvar(us, lags=1)
    idata, own = exact_draws(model, 1000), zoo.log_evidence(None, model, random_seed=seed(1))
    del model._zoo_estimator  # now it is just any pm.Model
    assert zoo.log_evidence(idata, model, random_seed=seed(1)).value == pytest.approx(own.value, abs=0.08)
    assert np.isfinite(FlatPosterior(model).log_density(FlatPosterior(model).start))


@pytest.mark.slow
@pytest.mark.parametrize("build", [zoo.var, zoo.bvar, lambda data: zoo.favar(data, zoo.datasets.us_panel())])
def test_nuts_agrees_with_the_closed_form(us, build):
    model = build(us)
    idata, exact = pm.sample(model=model, random_seed=seed(1), quiet=True), exact_draws(model)["posterior"].to_dataset()
    gap = (idata["posterior"].to_dataset().mean(["chain", "draw"]) - exact.mean(["chain", "draw"])) / exact.std(
        ["chain", "draw"]
    )
    assert Convergence.of(idata).r_hat < 1.02
    assert max(float(abs(x).max()) for x in gap.values()) < 0.15
    assert pm.compute_log_likelihood(idata, model=model, progressbar=False)["log_likelihood"].sizes["time"] == 145


def test_dsge_favar_is_a_product_of_student_densities(us, point):
    factors = zoo.extract_factors(zoo.datasets.us_panel(), us)
    lagged = factors.shift(1).loc["1960Q4":].to_numpy()
    rows = np.c_[lagged, np.ones(145), us.shift(1)[4:], us.shift(2)[4:], us[4:]]
    plain = estimator_of(zoo.dsge_var(zoo.small_nk, us, lags=2, presample=4))
    moments = linalg.block_diag(lagged.T @ lagged / 145, plain.moments(plain.economy_system(point)))
    model = zoo.dsge_var(zoo.small_nk, us, lags=2, weight=0.3, presample=4, factors=factors)
    assert zoo.log_likelihood(model, point) == pytest.approx(dsge_var_student_terms(moments, rows, 0.3, 10).sum())
    np.testing.assert_allclose(zoo.shock_decomposition(point, model).sum("component").squeeze(), us[4:], atol=1e-8)


@pytest.mark.parametrize(
    ("name", "dataset", "printed"),
    # The paper rounds up, and shows 0.07 as its grid point 0.08.
    [("small_nk", "us_small", [0.07, 0.1, 0.12, 0.14]), ("smets_wouters", "us_medium", [0.13, 0.18, 0.23, 0.28])],
)
def test_dsge_favar_minimum_weights_are_the_paper_s(name, dataset, printed):
    data, panel = getattr(zoo.datasets, dataset)("1960Q4", "1996Q4"), zoo.datasets.us_panel()
    models = [zoo.dsge_var(getattr(zoo, name), data, lags=lags, factors=panel) for lags in range(1, 5)]
    assert [np.ceil(100 * estimator_of(x).customary_minimum) / 100 for x in models] == printed
