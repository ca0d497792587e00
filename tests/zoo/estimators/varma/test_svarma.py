import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import linalg, stats

import ops
import zoo
from tests.monte_carlo import (
    FALSE_ALARM,
    assert_chain_mean,
    assert_close,
    assert_converged,
    assert_no_rejection,
    chain_mean_and_se,
    limit,
)
from tests.seeds import seed
from tests.zoo.estimators.varma.helpers import BOTH, as_draws, cointegrated, matrices_at, prior_matrices, prior_point
from zoo.bridge import estimator_of
from zoo.samplers.refits import Effort, refit


def assert_printed(values, text):
    """Each number to the digits with which the paper prints it."""
    printed = text.split()
    rounded = [
        f"{x + 0.0:.{len(y.partition('.')[2])}f}".replace("-0", "0")
        for x, y in zip(np.ravel(values), printed, strict=True)
    ]
    assert rounded == printed


def test_section_iv_of_sims():
    dummies = zoo.dummy_observations(zoo.asset_price, kappa=0.01)
    assert_printed(dummies.transition, "0 2.53 16.47  0 0.80 0.20  0 0 1")
    assert_printed(dummies.impact, "3.17 1.00 0")
    assert_printed(dummies.second_moments, "388.9 27.8 19.00  27.80 3.778 1.000  19.00 1.000 1.000")
    assert_printed(dummies.scale, "388.9 27.63 18.79  27.63 5.900 1.348  18.79 1.348 4.835")
    assert_printed(dummies.basis, "1 0 0  0 1 0  0 0 1")
    assert_printed(dummies.lengths, "19.72 2.43 2.20")
    assert_printed(dummies.type1.current, "0 6.15 36.2  0 1.94 0.440  0 0 2.20")
    assert_printed(dummies.type1.lagged, "19.7 0 0  0 2.43 0  0 0 2.20")
    eigen = zoo.dummy_observations(zoo.asset_price, basis="eigen")
    assert_printed(eigen.roots, "1.0 0.8 0.0")
    assert_printed(eigen.basis, "0.9972 0.9536 1.00  0.0525 0.3011 0  0.0525 0 0")


@pytest.mark.parametrize("basis", ["schur", "eigen"])
def test_complex_roots_span_their_plane_and_take_their_frequency_weight(basis):
    x, y = zoo.variables("x y")
    cycle = zoo.Economy([x == 1.6 * x(-1) - 0.81 * y(-1) + zoo.Shock("e"), y == x(-1)])
    dummies = zoo.dummy_observations(cycle, basis=basis, frequency_weights="business_cycle")
    in_cycle = np.abs(dummies.roots.to_numpy().imag) > 0
    np.testing.assert_allclose(np.abs(dummies.roots[in_cycle]), [0.9, 0.9])
    assert np.linalg.matrix_rank(np.hstack([x.loc[:, in_cycle] for x in dummies.type1]), 1e-9) == 2
    assert dummies.weights[in_cycle].min() > 2


@pytest.mark.parametrize(("basis", "weights"), [("schur", [0.2, 1]), ("eigen", [1, 0.2])])
def test_cycle_weights_discount_a_trend_but_not_the_constant(basis, weights):
    (x,) = zoo.variables("x")
    walk = zoo.Economy([x == x(-1) + zoo.Shock("e")], [x], steady_state={x: 0})
    dummies = zoo.dummy_observations(walk, basis=basis, frequency_weights="business_cycle", first_row={"x": 1})
    assert dummies.weights.tolist() == weights
    assert dummies.basis.loc["constant"].tolist() == [float(x == 1) for x in weights]


@pytest.fixture(scope="module")
def prices():
    return BOTH.solve().simulate(100, random_seed=seed(1))


def test_type_1_residuals_have_the_covariance_h_h_over_the_repetitions(prices):
    """They are linear in six standard normals, so setting each to one in turn gives a root of their covariance."""
    model, rng = zoo.svarma(BOTH, prices, tightness=9), np.random.default_rng(seed(1))
    point = prior_point(model, rng)
    A, H = matrices_at(as_draws([point | {"transition_noise": x} for x in np.eye(6).reshape(6, 2, 3)]), model)
    current, lagged = (x.to_numpy() for x in zoo.dummy_observations(BOTH).type1)
    standardised = 3 * np.linalg.solve(H[:, :2], (current - A @ lagged)[:, :2]).reshape(-1, 6)
    np.testing.assert_allclose(standardised.T @ standardised, np.eye(6), atol=1e-6)
    np.testing.assert_allclose(np.c_[A[:, 2], H[:, 2]], np.tile([0, 0, 1, 0, 0], (len(A), 1)), atol=1e-12)


def test_type_4_tightens_one_coefficient_by_its_count(prices):
    emphases = None, {"dividend": {"price": 3}}
    models = [zoo.svarma(zoo.asset_price, prices, tightness=9, types=[1], emphasis=x) for x in emphases]
    spreads = [prior_matrices(model, 10)[0][:, 1].std(axis=0) for model in models]  # from the same noise
    np.testing.assert_allclose(spreads[1] / spreads[0], [0.5, 1, 1], rtol=1e-6)


def test_type_2_is_inverse_wishart_around_the_model_s_covariance(us):
    H = prior_matrices(zoo.svarma(zoo.small_nk, us, tightness=3, types=[2]), 3000)[1]
    M = np.linalg.pinv(zoo.dummy_observations(zoo.small_nk).impact) @ H
    assert_no_rejection(stats.kstest((M**2).sum(axis=2), stats.invgamma(6, scale=7).cdf).pvalue)


def test_identities_and_lags_hold_exactly(us):
    model = zoo.svarma(zoo.small_nk, us, tightness=20, lags=2, extra_shocks=1, types=(1, 2, 3))
    rng = np.random.default_rng(seed(2))

    def largest_root(point):
        return np.abs(np.linalg.eigvals(zoo.svarma_draws(point, model)["transition"].squeeze().to_numpy())).max()

    # An explosive draw's simulated path is so large that no digit of the data survives beside it.
    point = next(x for x in (prior_point(model, rng) for _ in range(100)) if largest_root(x) < 1.02)
    paths = zoo.smooth(point, model, random_seed=seed(3))["states"].squeeze().to_pandas()
    np.testing.assert_allclose(paths[list(us)], us, atol=1e-7)
    np.testing.assert_allclose(paths["output_growth"][1:], (0.5 + paths["x"].diff() + paths["z"])[1:], atol=1e-7)
    A = zoo.svarma_draws(point, model)["transition"].squeeze().to_pandas()
    assert A.loc["x(-1)"].to_dict() == pytest.approx({name: float(name == "x") for name in A})


def test_likelihood_tends_to_the_dsge_s(us, point):
    """At the rate 1/√tightness. One deviation can have almost no first-order effect, so there are five."""
    strict, gaps = zoo.log_likelihood(zoo.dsge(zoo.small_nk, us), point), []
    for tightness in (1e12, 1e16, np.inf):
        model, rng = zoo.svarma(zoo.small_nk, us, tightness=tightness, types=(1, 2, 3)), np.random.default_rng(seed(3))
        gaps.append(np.array([zoo.log_likelihood(model, prior_point(model, rng)) - strict for _ in range(5)]))
    assert np.linalg.norm(gaps[0] - 100 * gaps[1]) < 0.01 * np.linalg.norm(gaps[0])
    np.testing.assert_allclose(gaps[2], 0, atol=1e-8)


def test_order_of_observables_matters_only_to_the_dsge_var(us, point):
    def impacts(build, source):
        results = []
        for economy in (zoo.small_nk, zoo.small_nk.observing(*list(us)[::-1])):
            model = build(economy)
            values = prior_point(model, np.random.default_rng(seed(4))) if source == "svarma" else point
            responses = zoo.irf(values, model, 0, variables=list(us), random_seed=seed(1))[source]
            results.append(np.r_[zoo.log_likelihood(model, values), np.ravel(responses)])
        return results

    np.testing.assert_allclose(*impacts(lambda x: zoo.svarma(x, us, tightness=30), "svarma"), rtol=1e-9)
    # With so long a sample the draw of Σ is all but certain, and what differs is the identification.
    long = pd.concat([us] * 100, ignore_index=True)
    first, second = impacts(lambda x: zoo.dsge_var(x, long, weight=0.2), "dsge_var")
    assert first[0] == pytest.approx(second[0])
    assert np.abs(first[1:] - second[1:]).max() > 0.1


def test_fewer_shocks_than_observables(prices):
    with pytest.raises(zoo.StochasticSingularityError):
        zoo.dsge_var(BOTH, prices)
    with pytest.raises(zoo.StochasticSingularityError, match="extra_shocks"):
        zoo.svarma(BOTH, prices, extra_shocks=0)
    model = zoo.svarma(BOTH, prices)
    assert np.isfinite(zoo.log_likelihood(model, prior_point(model, np.random.default_rng(seed(5)))))


@pytest.mark.filterwarnings("ignore::zoo.DataWarning")
def test_with_no_data_theta_keeps_its_prior(prices):
    model = zoo.svarma(BOTH, prices[:3] * np.nan, tightness=2)
    rng = np.random.default_rng(seed(6))
    for values in estimator_of(model).parameters.draw(30, rng):
        assert zoo.log_likelihood(model, prior_point(model, rng) | values) == 0
    # And the prior of the deviations is the same at every θ, so it has no constant to tilt θ's.
    noise, plain = prior_point(model, rng), zoo.dsge(zoo.asset_price, prices)
    ratios = [
        zoo.log_prior(model, noise | x) - zoo.log_prior(plain, x) for x in estimator_of(model).parameters.draw(5, rng)
    ]
    assert np.ptp(ratios) < 1e-10


def test_scale_of_a_model_with_a_unit_root_is_conditional_on_the_first_row():
    with pytest.raises(zoo.NonStationaryError, match="first_row"):
        zoo.dummy_observations(cointegrated())
    moments = zoo.dummy_observations(cointegrated(), first_row={"level": 10}).second_moments
    # The level says nothing of the gap, which keeps its variance 4/3, and the trend is (10 − gap)/2.
    np.testing.assert_allclose(moments, [[25 + 1 / 3, -2 / 3, 5], [-2 / 3, 4 / 3, 0], [5, 0, 1]], atol=1e-4)


def test_diffuse_start_gives_the_likelihood_of_the_differences():
    data = 30 + pd.DataFrame({"level": np.random.default_rng(seed(1)).normal(size=30).cumsum()})
    for options, remedy in (({}, "initial='diffuse'"), ({"initial": "diffuse", "presample": 0}, "presample")):
        with pytest.raises(zoo.ZooError, match=remedy):
            zoo.svarma(cointegrated(), data, **options)
    differences = np.diff(np.eye(30), axis=0)
    covariance = 4 * np.eye(29) + differences @ linalg.toeplitz(0.5 ** np.arange(30) / 0.75) @ differences.T
    expected = stats.multivariate_normal(cov=covariance).logpdf(differences @ data["level"])
    model = zoo.svarma(cointegrated(), data, tightness=np.inf, initial="diffuse")
    assert zoo.log_likelihood(model, {"rho": 0.5}) == pytest.approx(expected, abs=1e-4)


@pytest.mark.slow
def test_model_with_a_unit_root_samples():
    rng = np.random.default_rng(seed(1))
    data = pd.DataFrame({"level": 2 * rng.normal(size=150).cumsum() + rng.normal(size=150)})
    model = zoo.svarma(cointegrated(), data, tightness=50, initial="diffuse")
    assert_converged(
        pm.sample(model=model, chains=2, cores=1, target_accept=0.95, random_seed=seed(2), quiet=True), ess=100
    )


@pytest.mark.slow
def test_tight_prior_gives_the_dsge_s_posterior_and_evidence(us, dsge_fit):
    model = zoo.svarma(zoo.small_nk, us, tightness=1e8, presample=4)
    idata = refit(model, Effort(1500, 500, 2), seed(1))
    for name, strict in dsge_fit[0]["posterior"].items():
        assert_chain_mean(idata["posterior"][name], *chain_mean_and_se(strict))
    table = zoo.compare({"svarma": (idata, model), "dsge": dsge_fit}, random_seed=seed(1))
    assert_close(*table["log_evidence"], np.hypot(*table["se"]), df=50)


PERIODS, START = 400, np.array([19.0, 1.0, 1.0])
# No true type 1 residual is more than two prior standard deviations from zero, and their squares sum to 11.5.
LARGEST_RESIDUAL, SQUARED_RESIDUALS = 2, 11.5


def perturbed():
    """(A, H) in (price, dividend, 1) = A·(price, dividend, 1)(−1) + H·e, with a second shock and a moved A."""
    H, dummies = np.array([[3.0, 0.6], [1.0, 0.0], [0.0, 0.0]]), zoo.dummy_observations(BOTH)
    change = H @ np.array([[1.0, -1.5, -1.0], [-2.0, 1.0, 1.5]]) @ np.linalg.inv(dummies.type1.lagged) / np.sqrt(10)
    return dummies.transition.to_numpy() + change, H


def mispriced():
    """Half of last period's gap between the price and its fundamental value, 15.83 + 3.17·dividend, remains."""
    A = zoo.dummy_observations(BOTH).transition.to_numpy() + np.outer([0.5, 0, 0], [1, -19 / 6, -95 / 6])
    return A, np.array([[19 / 6, 1], [1, 0], [0, 0]])


# The truth, the number of series observed, and the options.
CASES = {
    "both": (perturbed, 2, {}),
    "price": (perturbed, 1, {}),
    "mispricing": (mispriced, 2, {"scaling": 0.03}),
}


def system_of(A, H, series):
    return ops.StateSpace(A, H, A[:series], H[:series], np.zeros(series))


def simulated(truth, series, periods, trial):
    shocks = np.random.default_rng(seed(trial)).normal(size=(periods, 2))
    return ops.simulate(system_of(*truth, series), START, shocks)[0]


def model_of(case):
    truth, series, options = CASES[case]
    data = pd.DataFrame(simulated(truth(), series, PERIODS, 1), columns=BOTH.observables[:series])
    return zoo.svarma(zoo.asset_price.observing(*data), data, tightness=10, **options)


def assert_recovers(case, matrices):
    """The draws predict new data almost as well as the truth does: as well as 400 periods allow.

    A draw's loss is twice the log likelihood that it forgoes in 400 periods. With d identified parameters, the
    posterior's typical loss is d for its own spread, plus a chi-square in d for its distance from the truth, to which
    the prior's pull adds at most a quarter of the squared residuals. Unlike a check that the truth lies within the
    draws' spread, this is not passed by being vague.
    """
    truth, series, _ = CASES[case]
    new, start = simulated(truth(), series, 50 * PERIODS, 2), {"initial_covariance": np.diag([1.0, 1.0, 0.0])}

    def fit(A, H):
        return ops.kalman_log_likelihood(system_of(A, H, series), new, presample=20, initial_mean=START, **start)

    losses = 2 * (fit(*truth()) - np.array([fit(A, H) for A, H in zip(*matrices, strict=True)])) / 50
    d = 9 if series == 2 else 5  # a VAR(1) in both series, or an ARMA(2, 1) in the price
    assert np.median(losses) < d + stats.ncx2.isf(FALSE_ALARM, d, SQUARED_RESIDUALS / 4), "not recovered"


def assert_covers(draws, truth):
    """The prior's pull and the sampling error share a posterior standard deviation between them."""
    allowed = np.hypot(limit(np.size(truth)), LARGEST_RESIDUAL)
    assert (abs(draws.mean(axis=0) - truth) < allowed * draws.std(axis=0)).all()


@pytest.mark.parametrize("case", CASES)
def test_prior_draws_fail_the_recovery_check(case):
    model, rng = model_of(case), np.random.default_rng(seed(3))
    draws = as_draws([prior_point(model, rng) | x for x in estimator_of(model).parameters.draw(40, rng)])
    with pytest.raises(AssertionError, match="not recovered"):
        assert_recovers(case, matrices_at(draws, model))


def recovered(case):
    model = model_of(case)
    options = {"chains": 2, "cores": 1, "quiet": True, "compute_convergence_checks": False}
    idata = zoo.sample(model, 1000 if case == "price" else 400, max_draws=3000, random_seed=seed(3), **options)
    assert_converged(idata, ess=100)
    assert_recovers(case, matrices_at(idata, model, draws=200))
    return idata, model


@pytest.mark.slow
@pytest.mark.parametrize("case", ["both", "mispricing"])
def test_recovers_a_perturbed_asset_price_model_from_both_series(case):
    (A, H), (true_A, true_H) = matrices_at(*recovered(case)), CASES[case][0]()
    assert_covers(A[:, :2], true_A[:2])
    assert_covers((H @ H.swapaxes(1, 2))[:, :2, :2], (true_H @ true_H.T)[:2, :2])
    if case == "mispricing":  # light dummies let the data find its persistence, 0.5 ± 0.04 where the model has 0
        assert np.quantile(A[:, 0, 0] - 19 / 6 * A[:, 1, 0], 0.01) > 0


@pytest.mark.slow
def test_recovers_a_perturbed_asset_price_model_from_the_price():
    """The price alone identifies only its own process: its one-step error and its persistence."""
    A, H = perturbed()
    truth = ops.StateSpace(A[:2, :2], H[:2], A[:1, :2], H[:1], np.zeros(1))
    P = ops.kalman_filter(truth, np.zeros((200, 1)))[1]
    responses = zoo.irf(*recovered("price"), 6, progressbar=False)["svarma"].to_numpy().reshape(-1, 7)
    assert_covers(responses[:, 0], np.sqrt((truth.C @ P @ truth.C.T + truth.D @ truth.D.T).item()))
    assert_covers(responses[:, 6] / responses[:, 5], max(np.linalg.eigvals(truth.A).real))


@pytest.mark.slow
def test_enters_a_forecast_race(us, point):
    """With θ fixed and so tight a prior, every draw forecasts as the DSGE model does."""
    models = {"svarma": lambda data: zoo.svarma(zoo.small_nk, data, tightness=1e8, fixed=point)}
    race = zoo.rolling_forecast(models, us, us.index[-3], horizon=1, random_seed=seed(1))
    assert race.failures.empty
    system = estimator_of(zoo.dsge(zoo.small_nk, us)).solver.system(point)
    expected = [system.mean + system.C @ ops.kalman_filter(system, us.to_numpy()[:end])[0] for end in (-2, -1)]
    np.testing.assert_allclose(race.results["forecast"].sel(model="svarma").squeeze("horizon"), expected, atol=0.01)


@pytest.mark.slow
def test_plain_sampling_converges_on_us_data(us):
    model = zoo.svarma(zoo.small_nk, us, presample=4)
    assert_converged(pm.sample(model=model, chains=2, cores=1, random_seed=seed(1), quiet=True), ess=100)
