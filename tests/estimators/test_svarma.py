import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import zoo
from zoo.estimators.base import estimator_of
from zoo.estimators.draws import flattened, group_of
from zoo.inference.diagnostics import Convergence
from zoo.inference.refit import Effort, refit

BOTH = zoo.asset_price.observing("price", "dividend")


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
    assert dummies.weights[in_cycle].min() > 2 > 1 > dummies.weights[~in_cycle].max()


def prior_point(model, rng):
    estimator = estimator_of(model)
    noise = {name: rng.normal(size=shape) for name, shape in estimator.noise_shapes.items()}
    return estimator.parameters.start | {name: abs(x) if "size" in name else x for name, x in noise.items()}


def prior_matrices(model, count=3000):
    import xarray as xr

    rng = np.random.default_rng(1)
    points = [prior_point(model, rng) for _ in range(count)]
    arrays = {name: np.array([[x[name] for x in points]]) for name in points[0]}
    draws = xr.Dataset({x: (["chain", "draw", *(f"{x}{i}" for i in range(y.ndim - 2))], y) for x, y in arrays.items()})
    matrices = zoo.svarma_draws(draws, model)
    return matrices["transition"].to_numpy()[0], matrices["impact"].to_numpy()[0]


@pytest.fixture(scope="module")
def prices():
    return BOTH.solve().simulate(100, random_seed=1)


def test_type_1_residuals_have_the_covariance_h_h_over_the_repetitions(prices):
    A, H = prior_matrices(zoo.svarma(BOTH, prices, tightness=9))
    current, lagged = (x.to_numpy() for x in zoo.dummy_observations(BOTH).type1)
    standardised = 3 * np.linalg.solve(H[:, :2], (current - A @ lagged)[:, :2]).reshape(-1, 6)
    np.testing.assert_allclose(np.cov(standardised.T), np.eye(6), atol=0.1)
    np.testing.assert_allclose(np.c_[A[:, 2], H[:, 2]], np.tile([0, 0, 1, 0, 0], (len(A), 1)), atol=1e-12)


def test_type_4_tightens_one_coefficient_by_its_count(prices):
    spreads = [
        prior_matrices(zoo.svarma(zoo.asset_price, prices, tightness=9, types=[1], emphasis=x))[0][:, 1].std(axis=0)
        for x in (None, {"dividend": {"price": 3}})
    ]
    np.testing.assert_allclose(spreads[1] / spreads[0], [0.5, 1, 1], rtol=1e-6)


def test_type_2_is_inverse_wishart_around_the_model_s_covariance(us):
    H = prior_matrices(zoo.svarma(zoo.small_nk, us, tightness=3, types=[2]))[1]
    M = np.linalg.pinv(zoo.dummy_observations(zoo.small_nk).impact) @ H
    for i in range(3):
        assert stats.kstest((M[:, i] ** 2).sum(axis=1), stats.invgamma(6, scale=7).cdf).pvalue > 0.01


def test_identities_and_lags_hold_exactly(us):
    model = zoo.svarma(zoo.small_nk, us, tightness=20, lags=2, extra_shocks=1, types=(1, 2, 3))
    point = prior_point(model, np.random.default_rng(2))
    paths = zoo.smooth(point, model)["states"].squeeze().to_pandas()
    np.testing.assert_allclose(paths[list(us)], us, atol=1e-7)
    np.testing.assert_allclose(paths["output_growth"][1:], (0.5 + paths["x"].diff() + paths["z"])[1:], atol=1e-7)
    A = zoo.svarma_draws(point, model)["transition"].squeeze().to_pandas()
    assert A.loc["x(-1)"].to_dict() == pytest.approx({name: float(name == "x") for name in A})


def test_likelihood_tends_to_the_dsge_s(us, point):
    limit = zoo.log_likelihood(zoo.dsge(zoo.small_nk, us), point)
    gaps = []
    for tightness in (1e12, 1e16, np.inf):
        model = zoo.svarma(zoo.small_nk, us, tightness=tightness, types=(1, 2, 3))
        gaps.append(zoo.log_likelihood(model, prior_point(model, np.random.default_rng(3))) - limit)
    assert gaps == pytest.approx([100 * gaps[1], gaps[0] / 100, 0], rel=0.01, abs=1e-8)


def test_order_of_observables_matters_only_to_the_dsge_var(us, point):
    def impacts(build, source):
        results = []
        for economy in (zoo.small_nk, zoo.small_nk.observing(*list(us)[::-1])):
            model = build(economy)
            values = prior_point(model, np.random.default_rng(4)) if source == "svarma" else point
            responses = zoo.irf(values, model, 0, variables=list(us), random_seed=1)[source]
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
    assert np.isfinite(zoo.log_likelihood(model, prior_point(model, np.random.default_rng(5))))


@pytest.mark.filterwarnings("ignore::zoo.DataWarning")
def test_with_no_data_theta_keeps_its_prior(prices):
    model = zoo.svarma(BOTH, prices[:3] * np.nan, tightness=2)
    rng = np.random.default_rng(6)
    for values in estimator_of(model).parameters.draw(30, rng):
        assert zoo.log_likelihood(model, prior_point(model, rng) | values) == 0
    # And the prior of the deviations is the same at every θ, so it has no constant to tilt θ's.
    noise, plain = prior_point(model, rng), zoo.dsge(zoo.asset_price, prices)
    ratios = [
        zoo.log_prior(model, noise | x) - zoo.log_prior(plain, x) for x in estimator_of(model).parameters.draw(5, rng)
    ]
    assert np.ptp(ratios) < 1e-10


@pytest.mark.slow
def test_tight_prior_gives_the_dsge_s_posterior(us, dsge_fit):
    draws = flattened(
        group_of(refit(zoo.svarma(zoo.small_nk, us, tightness=1e8, presample=4), Effort(1000, 500, 1), 1))
    )
    for name, expected in flattened(group_of(dsge_fit[0])).items():
        assert abs(draws[name].mean() - expected.mean()) < 0.3 * expected.std(), name


@pytest.mark.slow
@pytest.mark.parametrize(
    "observed",
    [
        ("price",),
        pytest.param(("price", "dividend"), marks=pytest.mark.xfail(reason="NUTS mixes badly with an extra shock")),
    ],
)
def test_recovers_a_perturbed_asset_price_model(observed):
    # Each type 1 residual is perturbed by one or two of its prior standard deviations.
    H, dummies = np.array([[3.0, 0.6], [1.0, 0.0]]), zoo.dummy_observations(BOTH)
    change = H @ np.array([[1.0, -1.5, -1.0], [-2.0, 1.0, 1.5]]) @ np.linalg.inv(dummies.type1.lagged) / np.sqrt(10)
    A = dummies.transition.to_numpy()[:2] + change
    rng, rows = np.random.default_rng(1), [np.array([19.0, 1.0])]
    for _ in range(400):
        rows.append(A @ np.r_[rows[-1], 1] + H @ rng.normal(size=2))
    model = zoo.svarma(
        zoo.asset_price.observing(*observed), pd.DataFrame(rows, columns=["price", "dividend"]), tightness=10
    )
    idata = refit(model, Effort(1200, 800, 2), 1)
    assert Convergence.of(idata).r_hat < 1.05
    if len(observed) == 2:
        matrices = zoo.svarma_draws(idata, model)
        transition, impact = matrices["transition"][..., :2, :], matrices["impact"].to_numpy()[..., :2, :]
        covariance = impact @ impact.swapaxes(-1, -2)
        assert (abs(transition.mean(["chain", "draw"]) - A) < 3 * transition.std(["chain", "draw"])).all()
        assert (abs(covariance.mean(axis=(0, 1)) - H @ H.T) < 3 * covariance.std(axis=(0, 1))).all()
    else:  # the price alone identifies only its own process: the truth's one-step error and its persistence
        import ops

        truth = ops.StateSpace(A[:, :2], H, A[:1, :2], H[:1], np.zeros(1))
        P = ops.kalman_filter(truth, np.zeros((200, 1)))[1]
        sd, decay = np.sqrt((truth.C @ P @ truth.C.T + truth.D @ truth.D.T).item()), max(np.linalg.eigvals(truth.A))
        responses = zoo.irf(idata, model, 6)["svarma"].squeeze()
        for draws, expected in (
            (responses.sel(horizon=0), sd),
            (responses.sel(horizon=6) / responses.sel(horizon=5), decay),
        ):
            assert abs(draws.mean() - expected) < 3 * draws.std()


@pytest.mark.slow
def test_plain_sampling_converges_on_us_data(us):
    convergence = Convergence.of(
        pm.sample(2000, model=zoo.svarma(zoo.small_nk, us, presample=4), random_seed=1, quiet=True)
    )
    assert convergence.r_hat <= 1.01
    assert convergence.divergences < 0.01
