"""Scaling, repetition, lengths that follow θ, and cointegration, each against a direct calculation."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
import xarray as xr
from scipy import stats

import zoo
from ops.solve import floored_power
from tests.monte_carlo import assert_close, assert_converged
from tests.seeds import seed
from tests.zoo.estimators.varma.helpers import as_draws, cointegrated, matrices_at, prior_matrices, prior_point
from zoo.bridge import estimator_of
from zoo.bridge.graphs import FlatPosterior

PRICES = zoo.asset_price.solve().simulate(30, random_seed=1)
LEVELS = 30 + pd.DataFrame({"level": np.random.default_rng(1).normal(size=25).cumsum()})
LOADING = zoo.Parameter("loading", zoo.Normal(2, 0.3))


def test_scaling_moves_a_alone():
    plain, scaled = (zoo.svarma(zoo.asset_price, PRICES, tightness=9, types=(1, 2, 3), scaling=x) for x in (1, 4))
    (A, H), (tighter, same) = prior_matrices(plain, 5), prior_matrices(scaled, 5)
    centre = zoo.dummy_observations(zoo.asset_price).transition.to_numpy()
    np.testing.assert_allclose(4 * (tighter - centre), A - centre, atol=1e-10)
    np.testing.assert_allclose(same, H)


def test_repetitions_give_the_product_of_sims_terms():
    """With one shock, (A, H) is the dividend's row a and its sd h. Its prior is a product of his equation 3.

    Three more type 2 observations, and the measure dh/h, make it proper at any weight.
    """
    model, dummies = (
        zoo.svarma(zoo.asset_price, PRICES, repetitions=7, types=(1, 2)),
        zoo.dummy_observations(zoo.asset_price),
    )
    rng = np.random.default_rng(seed(1))

    def row(noise):
        values = {"transition_noise": noise[None, :3], "covariance_noise": noise[3:]}
        A, H = matrices_at(estimator_of(model).parameters.start | values, model)
        return np.r_[A[0, 1], H[0, 1, 0]]

    def log_ratio(noise):
        *a, h = row(noise)
        residuals = dummies.type1.current.loc["dividend"] - np.array(a) @ dummies.type1.lagged
        product = 7 * stats.norm(0, h).logpdf(residuals).sum() + (7 + 3) * stats.norm(0, h).logpdf(1) - np.log(h)
        jacobian = [(row(noise + x) - row(noise)) / 1e-6 for x in 1e-6 * np.eye(4)]
        return stats.norm.logpdf(noise).sum() - np.linalg.slogdet(jacobian)[1] - product

    # What is left is the error of Wilson and Hilferty's cube.
    assert np.ptp([log_ratio(rng.uniform(-2, 2, 4)) for _ in range(8)]) < 0.01


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"repetitions": 5}, "types=\\(1, 2, 3\\)"),
        ({"repetitions": 5, "tightness": 5}, "Give one"),
        ({"repetitions": 0.5, "types": (1, 2)}, "at least 1"),
        ({"scaling": 0}, "must be positive"),
        ({"scaling": np.inf}, "scaling"),
    ],
)
def test_bad_weights_are_refused(options, message):
    with pytest.raises(zoo.ModelError, match=message):
        zoo.svarma(zoo.asset_price, PRICES, **options)


@pytest.mark.parametrize(
    ("economy", "data", "moved", "options"),
    [
        (zoo.asset_price, PRICES, {"rho": 0.95, "gamma": 0.4}, {"emphasis": {"dividend": {"price": 2}}}),
        (cointegrated(), LEVELS, {"rho": 0.8}, {"initial": "diffuse"}),
    ],
)
def test_following_is_like_moving_the_reference_point_where_the_directions_stay(economy, data, moved, options):
    choices = {"follow": True}, {"reference": moved}, {}
    models = [zoo.svarma(economy, data, tightness=9, types=[1], **options, **x) for x in choices]
    point = prior_point(models[0], np.random.default_rng(seed(1))) | moved
    following, rebuilt, held = (matrices_at(point, model)[0] for model in models)
    np.testing.assert_allclose(following, rebuilt, atol=1e-8)
    assert np.abs(following - held).max() > 1e-4


@pytest.mark.parametrize(("power", "floor"), [(1, 0.3), (-0.5, 0), (0.5, 0.3)])
def test_floored_power_and_its_gradient_at_repeated_eigenvalues(power, floor):
    rng = np.random.default_rng(seed(1))
    Q, values = stats.ortho_group.rvs(5, random_state=rng), np.array([0.1, 0.1, 2, 2, 3])
    expected = Q * values.clip(3 * floor) ** power @ Q.T
    np.testing.assert_allclose(floored_power(Q * values @ Q.T, power, floor), expected, atol=1e-12)
    mode = pytensor.compile.Mode("py", None)
    pytensor.gradient.verify_grad(lambda x: floored_power(x, power, floor), [Q * values @ Q.T], rng=rng, mode=mode)


def keeping(**options):
    return zoo.svarma(cointegrated(LOADING), LEVELS, initial="diffuse", keep_cointegration=True, **options)


def with_free_level(**options):
    """y is (trend, gap, level, 1), and its trend runs along (1, 0, loading, 0)."""
    return keeping(identities=[], **options)


@pytest.mark.parametrize("emphasis", [None, {"gap": {"trend": 3, "level": 1}}])
def test_cointegration_conditions_the_normal_prior_on_keeping_the_trend(emphasis):
    """A is linear in the noise, so small steps in each entry give a root of its covariance."""
    options = {"tightness": 50, "identities": [], "initial": "diffuse", "emphasis": emphasis}
    covariances = []
    for keep in (False, True):
        model = zoo.svarma(cointegrated(LOADING), LEVELS, keep_cointegration=keep, **options)
        point = prior_point(model, np.random.default_rng(seed(1))) | {"loading": 2.5}
        A = matrices_at(
            as_draws([point | {"transition_noise": x} for x in np.eye(9, 8).reshape(9, 2, 4) / 100]), model
        )[0]
        root = 100 * (A[:-1] - A[-1]).reshape(8, -1)
        covariances.append(root.T @ root)
    (free, kept), R = covariances, np.kron(np.eye(4), [1, 0, 2.5, 0])
    np.testing.assert_allclose(kept, free - free @ R.T @ np.linalg.pinv(R @ free @ R.T, 1e-9) @ R @ free, atol=1e-9)
    assert np.abs(R @ free).max() > 1e-5


def stacked_moments(A, H, row, data, burn_in=400):
    """Run y = A·y + H·e from long before the sample, and stack the observations' loadings on every shock."""
    mean, loadings, means, rows = np.eye(len(A))[-1], np.zeros((len(A), 0)), [], []
    for _ in range(burn_in + len(data)):
        mean, loadings = A @ mean, np.hstack([A @ loadings, H])
        means.append(mean[row])
        rows.append(np.pad(loadings[row], (0, (burn_in + len(data)) * H.shape[1] - loadings.shape[1])))
    return np.array(means[burn_in:]), np.array(rows[burn_in:])


def test_cointegration_gives_the_likelihood_of_the_differences_under_a_and_h():
    model = with_free_level(tightness=200)
    point = prior_point(model, np.random.default_rng(seed(1))) | {"loading": 2.5}
    (A,), (H,) = matrices_at(point, model)
    means, loadings = (np.diff(x, axis=0) for x in stacked_moments(A, H, 2, LEVELS))
    expected = stats.multivariate_normal(means, loadings @ loadings.T).logpdf(np.diff(LEVELS["level"]))
    assert zoo.log_likelihood(model, point) == pytest.approx(expected, abs=1e-3)


def test_stationary_economy_starts_from_the_distribution_under_a_and_h():
    model = zoo.svarma(zoo.asset_price, PRICES, tightness=400, keep_cointegration=True)
    point = prior_point(model, np.random.default_rng(seed(1))) | {"rho": 0.6}
    (A,), (H,) = matrices_at(point, model)
    means, loadings = stacked_moments(A, H, 0, PRICES)
    expected = stats.multivariate_normal(means, loadings @ loadings.T).logpdf(PRICES["price"])
    assert zoo.log_likelihood(model, point) == pytest.approx(expected)


def autoregression(**options):
    (x,) = zoo.variables("x")
    economy = zoo.Economy([x == zoo.Parameter("rho", zoo.Uniform(0.5, 0.9), 0.6) * x(-1) + zoo.Shock("e")], [x])
    return zoo.svarma(economy, pd.DataFrame({"x": [0.5, -1, 0.3]}), tightness=4, types=[1], **options)


def test_unstable_a_has_no_mass_and_the_evidence_knows_how_much_is_left():
    """The root is normal around rho, with the sd √(1 − 0.6²)/√4 = 0.4."""
    model, outside = autoregression(keep_cointegration=True), {"rho": 0.6, "transition_noise": np.array([[1.01, 0]])}
    assert np.isfinite(zoo.log_likelihood(autoregression(), outside))
    assert np.isfinite(zoo.log_likelihood(model, outside | {"rho": 0.59}))
    flat = FlatPosterior(model)
    assert flat.log_density(flat.unconstrained({name: [x] for name, x in outside.items()})[0]) == -np.inf
    with pytest.raises(zoo.NonStationaryError, match="keep_cointegration"):
        zoo.irf(outside, model)
    root, mass = stats.norm(np.linspace(0.5, 0.9, 1000), 0.4), estimator_of(model).prior_mass()
    assert_close(mass.share, np.mean(root.cdf(1) - root.cdf(-1)), np.sqrt(0.25 / mass.draws))


def test_trends_that_cannot_be_kept_are_refused():
    x, y = zoo.variables("x y")
    e, u = zoo.shocks("e u")
    root = zoo.Parameter("root", zoo.Beta(0.9, 0.05))
    cases = [
        ([x == x(-1) + e, y == u], {}, "do not reveal"),
        ([x == -x(-1) + e, y == x + u], {}, "seasonal"),
        ([x == root * x(-1) + e, y == x + u], {"reference": {"root": 1}}, "hold it at one"),
    ]
    data = LEVELS.set_axis(["y"], axis=1)
    for equations, options, message in cases:
        economy = zoo.Economy(equations, [y], steady_state={x: 0, y: 0})
        with pytest.raises(zoo.ModelError, match=message):
            zoo.svarma(economy, data, initial="diffuse", keep_cointegration=True, **options)


@pytest.mark.slow
def test_options_are_stored_and_the_graph_has_their_density(us, tmp_path):
    options = {"repetitions": 30, "scaling": 2, "types": (1, 2, 3), "follow": True, "keep_cointegration": True}
    models = [
        zoo.svarma(zoo.small_nk, us[-20:], extra_shocks=2, emphasis={"r": {"x": 2}}, **options),
        zoo.svarma(cointegrated(LOADING), LEVELS, initial="diffuse", identities=[], emphasis={"gap": 1}, **options),
    ]
    for model in models:
        flat = FlatPosterior(model, jacobian=False)
        point = {name: x[0] for name, x in flat.natural(flat.start[None] + 0.1).items()}
        zoo.save(xr.DataTree.from_dict({"posterior": as_draws([point])}), model, tmp_path / "run.nc", overwrite=True)
        stored = zoo.load(tmp_path / "run.nc")[1]
        expected = zoo.log_prior(stored, point) + zoo.log_likelihood(stored, point)
        assert flat.log_density(flat.start + 0.1) == pytest.approx(expected, rel=1e-8)


@pytest.mark.slow
def test_cointegrated_model_with_lengths_that_follow_samples():
    rng = np.random.default_rng(seed(1))
    data = pd.DataFrame({"level": 2 * rng.normal(size=150).cumsum() + rng.normal(size=150)})
    model = zoo.svarma(cointegrated(), data, tightness=50, initial="diffuse", keep_cointegration=True, follow=True)
    idata = pm.sample(model=model, chains=2, cores=1, random_seed=seed(2), quiet=True)
    assert_converged(idata, ess=200)
    roots = np.sort(np.abs(np.linalg.eigvals(matrices_at(idata, model, draws=100)[0][:, :2, :2])))
    np.testing.assert_allclose(roots[:, 1], 1)
    assert roots[:, 0].max() < 1
