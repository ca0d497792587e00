"""Lags of the factors, the joint system, and the slow factors' response to policy."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import linalg, stats

import zoo
from tests.brute_force import dsge_var_student_terms
from tests.monte_carlo import assert_mean
from tests.seeds import seed
from zoo.bridge import estimator_of

SLOW, SEED = ["slow_1", "slow_2"], {"random_seed": seed(1)}


@pytest.fixture(scope="module")
def factors(us):
    return zoo.extract_factors(zoo.datasets.us_panel(), us, policy_rate="interest_rate")


def lagged(frame, lags):
    return pd.concat([frame.shift(lag) for lag in range(1, lags + 1)], axis=1).loc["1960Q4":].to_numpy()


def hybrid(us, factors, **options):
    return zoo.dsge_var(zoo.small_nk, us, lags=2, weight=0.3, presample=4, factors=factors, **options)


def least_squares(model):
    estimator = estimator_of(model)
    x, y = estimator.prior.x, estimator.prior.y
    return {"coefficients": np.linalg.lstsq(x, y)[0], "covariance": estimator.prior.typical_covariance()}


@pytest.mark.parametrize(("joint", "factor_lags", "lags"), [(True, None, 2), (True, 1, 1), (False, 3, 3)])
def test_dsge_favar_is_a_product_of_student_densities(us, point, factors, joint, factor_lags, lags):
    own = np.c_[np.ones(145), lagged(us, 2), us[4:]]
    theirs = np.c_[lagged(factors, lags), factors["1960Q4":]][:, : 3 * (lags + joint)]
    plain = estimator_of(zoo.dsge_var(zoo.small_nk, us, lags=2, presample=4))
    moments = linalg.block_diag(plain.moments(plain.solver.system(point)), theirs.T @ theirs / 145)
    order = np.r_[0:7, 10 : 10 + 3 * lags, 7:10, 10 + 3 * lags : len(moments)]
    expected = dsge_var_student_terms(moments[np.ix_(order, order)], np.c_[own, theirs][:, order], 0.3, 7 + 3 * lags)
    model = hybrid(us, factors, joint=joint, factor_lags=factor_lags)
    assert zoo.log_likelihood(model, point) == pytest.approx(expected.sum())
    assert model.coords["variable"] == (*us, *(factors if joint else ()))
    np.testing.assert_allclose(zoo.shock_decomposition(point, model).sum("component").squeeze(), us[4:], atol=1e-8)


def test_joint_favar_is_the_var_of_series_and_factors(us, factors):
    joint = zoo.favar(us, factors, lags=2, presample=4, joint=True)
    stacked = zoo.var(us.join(factors)["1960Q2":], lags=2)
    ours, theirs = least_squares(joint), least_squares(stacked)
    residuals = us.join(factors)[4:] - np.c_[np.ones(145), lagged(us, 2), lagged(factors, 2)] @ ours["coefficients"]
    density = stats.multivariate_normal(cov=ours["covariance"]).logpdf(residuals).sum()
    assert zoo.log_likelihood(joint, ours) == pytest.approx(density) == zoo.log_likelihood(stacked, theirs)
    paths = [
        zoo.forecast(x, model, 6, variables=[*us, *factors], **SEED) for x, model in ((ours, joint), (theirs, stacked))
    ]
    np.testing.assert_allclose(*(x.values for x in paths), atol=1e-8)


def test_joint_draws_of_the_var_centre_on_the_mixed_least_squares(us, point, factors, repeated):
    model = hybrid(us, factors, joint=True)
    estimator = estimator_of(model)
    rows = np.c_[np.ones(145), lagged(us, 2), lagged(factors, 2), us.join(factors)[4:]]
    products = 0.3 * 145 * estimator.moments(estimator.solver.system(point)) + rows.T @ rows
    draws = zoo.var_draws(repeated(point, 300), model, **SEED)["coefficients"]
    assert list(draws["equation"]) == [*us, *factors]
    assert_mean(draws[0], np.linalg.solve(products[:13, :13], products[:13, 13:]))


@pytest.mark.parametrize(
    ("policy_shock", "rate", "order"),
    [
        (None, "interest_rate", [0, 1, 3, 4, 2, 5]),
        ("e_inflation", "interest_rate", [0, 3, 4, 1, 2, 5]),
        ("e_rate", "rate", [0, 1, 3, 4, 2, 5]),
    ],
)
def test_favar_orders_the_slow_factors_before_the_policy_shock(us, factors, policy_shock, rate, order):
    data = us.rename(columns={"interest_rate": rate})
    model = zoo.favar(data, factors, lags=2, presample=4, joint=True, policy_shock=policy_shock)
    point = least_squares(model)
    impact = zoo.irf(point, model, 0, variables=[*data, *factors])["favar"].squeeze()
    np.testing.assert_allclose(impact.sel(variable=SLOW, shock=policy_shock or f"e_{rate}"), 0, atol=1e-12)
    np.testing.assert_allclose(impact.values @ impact.values.T, point["covariance"], atol=1e-12)
    square = np.ix_(order, order)
    np.testing.assert_allclose(impact.values[square], np.linalg.cholesky(point["covariance"][square]), atol=1e-12)


@pytest.mark.parametrize("joint", [False, True])
def test_dsge_favar_s_monetary_shock_leaves_the_slow_factors_still(us, point, factors, joint):
    ours, other = (
        zoo.irf(point, hybrid(us, x, joint=joint), 1, variables=[*us, *x], **SEED).squeeze()
        for x in (factors, factors.add_prefix("not_"))
    )
    impact, unrestricted = (x["dsge_var"].sel(horizon=0).values for x in (ours, other))
    policy = ours["dsge_var"].sel(shock="e_r")
    np.testing.assert_allclose(policy.sel(variable=SLOW, horizon=0), 0, atol=1e-12)
    assert abs(policy.sel(variable=SLOW, horizon=1)).min() > 0 < policy.sel(variable="interest_rate", horizon=0)
    # It is the same VAR, and the Economy's other shocks are as they were.
    np.testing.assert_allclose(impact @ impact.T, unrestricted @ unrestricted.T, atol=1e-12)
    kept = ours["shock"].isin(["e_g", "e_z", "e_fast_1"]).values
    np.testing.assert_allclose(impact[:, kept], unrestricted[:, kept], atol=1e-12)
    assert not ours["dsge"].sel(variable=list(factors)).any()


def test_an_unknown_policy_shock_draws_a_warning(us, factors):
    model = zoo.favar(us.rename(columns={"interest_rate": "rate"}), factors, lags=1, presample=4)
    with pytest.warns(zoo.ReliabilityWarning, match="policy_shock="):
        zoo.irf(least_squares(model), model)


def test_leave_future_out_says_that_a_joint_system_scores_more(us, factors):
    model = zoo.favar(us, factors, lags=1, presample=4, joint=True)
    draws = estimator_of(model).direct_draws(2, 20, np.random.default_rng(seed(1)))
    with pytest.warns(zoo.ReliabilityWarning, match="joint=False"):
        zoo.leave_future_out(draws, model, min_observations=143, draws=20, **SEED)


def test_the_policy_rate_stays_in_the_slow_factors(us, factors):
    components = zoo.extract_factors(zoo.datasets.us_panel()[: us.index[-1]])
    known = np.c_[np.ones(148), us[["output_growth", "inflation"]][1:], components[SLOW]]
    np.testing.assert_allclose(known @ np.linalg.lstsq(known, factors[SLOW])[0], factors[SLOW], atol=1e-9)
    np.testing.assert_allclose(factors.T @ factors / 148, np.eye(3), atol=1e-12)
    assert abs(factors["fast_1"].corr(us["interest_rate"])) < 1e-9


def test_a_joint_system_is_saved_raced_and_replicated(us, point, factors, repeated, tmp_path):
    model = hybrid(us, factors, joint=True, policy_shock="e_g")
    prior = pm.sample_prior_predictive(2, model, compile_kwargs={"mode": "FAST_COMPILE"}, **SEED)
    assert prior["prior_predictive/observations"].shape == (1, 2, 145, 6)
    zoo.save(prior, model, tmp_path / "joint.nc")
    again = zoo.load(tmp_path / "joint.nc")[1]
    assert zoo.irf(point, again, **SEED).equals(zoo.irf(point, model, **SEED))
    entrants = {"joint": lambda window: zoo.favar(window, zoo.datasets.us_panel(), lags=2, presample=4, joint=True)}
    race = zoo.rolling_forecast(entrants, us, "1996Q3", horizon=1, draws=20, **SEED)
    assert (list(race.results["variable"]), len(race.failures)) == (list(us), 0)


@pytest.mark.parametrize(
    ("slip", "remedy"),
    [
        (lambda us, f: zoo.dsge_var(zoo.small_nk, us, joint=True), "Pass `factors=`"),
        (lambda us, f: hybrid(us, f.rename(columns={"fast_1": "g"})), "Rename the factor"),
        (lambda us, f: zoo.favar(us, f, joint="yes"), "True or False"),
        (lambda us, f: zoo.favar(us, f, factor_lags=0), "factor_lags"),
        (lambda us, f: zoo.favar(us, f, lags=1, factor_lags=3, presample=2), "presample of 3"),
        (lambda us, f: zoo.favar(us, f, lags=4, joint=True), "missing in 1959Q4"),
        (lambda us, f: hybrid(us, f, policy_shock="e_R"), "'e_r'|Did you mean"),
        (lambda us, f: zoo.extract_factors(zoo.datasets.us_panel(), us, policy_rate="rate"), "policy_rate"),
        (
            lambda us, f: zoo.compare({"a": (None, hybrid(us, f)), "b": (None, hybrid(us, f, joint=True))}),
            "joint=False and factor_lags=2",
        ),
    ],
)
def test_error_gives_the_remedy(slip, remedy, us, factors):
    with pytest.raises(zoo.ZooError, match=remedy):
        slip(us, factors)
