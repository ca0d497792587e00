"""Estimation through periods at a bound."""

import warnings

import arviz as az
import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

import zoo
from tests import stacked
from tests.seeds import seed
from zoo.bridge import estimator_of
from zoo.bridge.graphs import flat_posterior

ECONOMY, QUIET, POINT = stacked.economy(0), {"progressbar": False}, {"kappa": 0.1}
SHOCKS = ["e_d", "e_u", "e_r"]
pytestmark = pytest.mark.filterwarnings("ignore:In .* several paths")


def walked(start, shocks, durations, kappa=0.1):
    rows, last = [], {"r": 1 + start[0], "d": start[1]}
    for e, duration in zip(shocks, durations, strict=True):
        rows.append(stacked.path(last, zip(SHOCKS, e, strict=True), dict.fromkeys(range(duration), 0), kappa)[0])
        last = {"r": rows[-1][2], "d": rows[-1][3]}
    return np.array(rows)


def sample(durations, rng):
    index = pd.period_range("2000Q1", periods=len(durations), freq="Q")
    rows = walked([0, 0], rng.normal(size=(len(durations), 3)), durations)
    return pd.DataFrame(rows[:, :3], index, ["y", "pi", "r"]), pd.Series(durations, index)


DATA, DURATIONS = sample([0, 0, 0, 3, 5, 2, 1, 0, 0, 2], np.random.default_rng(1))


def test_with_no_period_at_the_bound_it_is_the_linear_likelihood():
    linear = zoo.log_likelihood(zoo.dsge(stacked.economy(), DATA[:3]), POINT)
    for durations in ({}, DURATIONS[:3], "model"):
        with warnings.catch_warnings():
            warnings.simplefilter("error", zoo.ReliabilityWarning)
            assert zoo.log_likelihood(zoo.dsge(ECONOMY, DATA[:3], durations=durations), POINT) == linear
    with pytest.warns(zoo.ReliabilityWarning, match="estimates ignore the bound"):
        zoo.dsge(ECONOMY, DATA[:3])


@pytest.mark.parametrize("error", [None, 0.2])
def test_likelihood_is_a_dense_normals(error):
    kappa, count = 0.14, len(DATA)

    def observed(x):
        return walked(x[:2], x[2:].reshape(count, 3), DURATIONS, kappa)[:, :3].ravel()

    mean = observed(np.zeros(2 + 3 * count))
    loadings = np.array([observed(x) - mean for x in np.eye(2 + 3 * count)]).T
    step = np.array([walked(x[:2], [x[2:]], [0], kappa)[0, 2:] - [1, 0] for x in np.eye(5)]).T
    start = linalg.solve_discrete_lyapunov(step[:, :2], step[:, 2:] @ step[:, 2:].T)
    covariance = loadings @ linalg.block_diag(start, np.eye(3 * count)) @ loadings.T + (error or 0) ** 2 * np.eye(30)
    seen = np.diag(covariance) > 1e-12
    expected = stats.multivariate_normal(mean[seen], covariance[np.ix_(seen, seen)]).logpdf(DATA.values.ravel()[seen])
    model = zoo.dsge(ECONOMY, DATA, durations=DURATIONS, measurement_error=error)
    assert zoo.log_likelihood(model, {"kappa": kappa}) == pytest.approx(expected, abs=1e-8)
    if error is None:
        flat = flat_posterior(model)
        up, down = (flat.with_gradient(flat.start + h)[0] for h in (1e-6, -1e-6))
        assert flat.with_gradient(flat.start)[1][0] == pytest.approx((up - down) / 2e-6, rel=1e-6)


def test_analyses_and_a_stored_run_keep_the_bound(tmp_path):
    model, idata = (
        zoo.dsge(ECONOMY, DATA, durations=DURATIONS),
        az.from_dict({"posterior": {"kappa": np.full((1, 60), 0.1)}}),
    )
    np.testing.assert_allclose(zoo.shock_decomposition(POINT, model, **QUIET).sum("component")[0, 0], DATA, atol=1e-9)
    paths = zoo.forecast(idata, model, 6, random_seed=seed(), **QUIET)
    rate = paths.sel(variable="r")
    assert rate.min() > -1e-9
    assert ((rate < 1e-9) == (paths["duration"] > 0)).all()
    zoo.save(idata, model, tmp_path / "run.nc")
    assert zoo.log_likelihood(zoo.load(tmp_path / "run.nc")[1], POINT) == zoo.log_likelihood(model, POINT)
    large = zoo.irf(POINT, model, 6, size=-6, bounded=True, **QUIET)["bounded"][0, 0]
    np.testing.assert_allclose(
        large, ECONOMY.solve().irf(6, size=-6, bounded=True).sel(variable=["y", "pi", "r"]), atol=1e-10
    )


def test_model_tells_its_own_durations_and_what_the_bound_cost():
    shocks = {"e_d": [0, 0.5, -7, -1, -1, 0, 0, 0, 0, 0, 0, 0], "e_u": [0.3, -0.2, 0.1, 0.4]}
    truth = ECONOMY.solve().simulate(12, shocks=shocks, start="2000Q1", variables=["y", "pi", "r", "d"])
    rows, expected = np.flatnonzero(truth["r"] < 1e-9), {}
    for t in rows:
        now = {name: x[t] for name, x in shocks.items() if t < len(x)}
        expected[str(truth.index[t])] = len(min(stacked.bounded_paths(truth.iloc[t - 1], now), key=len))
    assert max(expected.values()) > 2
    truth.loc[truth["r"].between(1e-9, 0.1), "r"] = np.nan  # or these would count as at the bound
    model = zoo.dsge(ECONOMY, truth, durations="model", fixed=POINT)
    assert estimator_of(model).settings["durations"] == expected
    assert zoo.bound_durations({}, model, **QUIET).values.ravel().tolist() == list(expected.values())
    same, free = (
        zoo.counterfactual({}, model, bounded=x, simulate=False, start="2000Q2", **QUIET) for x in (True, False)
    )
    np.testing.assert_allclose(same["difference"], 0, atol=1e-8)
    np.testing.assert_allclose(
        free["counterfactual"][0, 0], ECONOMY.solve().simulate(12, shocks=shocks, bounded=False), atol=1e-8
    )


def test_promise_to_stay_low_and_then_the_bound():
    shocks = {"e_d": [0, 0, -8]}
    data = ECONOMY.solve().simulate(3, shocks=shocks, start="2000Q1")
    model = zoo.dsge(ECONOMY, data, durations="model", fixed=POINT)
    options = {"conditions": {"r": [0.05]}, "controlled": "e_r", "anticipated": True, "simulate": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = zoo.forecast({}, model, 10, variables=["y", "pi", "r", "d"], **options, **QUIET)[0, 0]
    spell = np.flatnonzero(found[:, 2] < 1e-9)
    assert len(spell) > 0
    expected = stacked.path({"r": data["r"].iloc[-1], "d": -2.4}, pegs={0: 0.05} | dict.fromkeys(spell, 0))
    np.testing.assert_allclose(found, expected[:10], atol=1e-8)


@pytest.mark.parametrize(
    ("economy", "options", "message"),
    [
        (stacked.economy(), {"durations": DURATIONS}, "one bound"),
        (ECONOMY, {"durations": {"2001Q1": 1.5}}, "whole number"),
        (ECONOMY, {"durations": {"2031Q1": 1}}, "lies in the data"),
        (ECONOMY, {"durations": 4}, "Write it like"),
        (ECONOMY, {"durations": DURATIONS, "changes": {"2002Q1": "kappa"}}, "after the last"),
        (ECONOMY.observing("y", "pi"), {"durations": "model"}, "do not show when"),
    ],
)
def test_bad_durations(economy, options, message):
    with pytest.raises(zoo.ZooError, match=message):
        zoo.dsge(economy, DATA, **options)


def test_warnings_about_the_data(point):
    with pytest.warns(zoo.DataWarning, match="at its bound of 0 in 2000Q1"):
        zoo.dsge(ECONOMY, DATA, durations={"2000Q1": 2})
    with pytest.warns(zoo.DataWarning, match="interest_rate stays at about 0 from 2009Q1 to 2015Q4"):
        zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1984Q1", "2019Q4"))
    model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1984Q1", "2009Q2"))
    draws = az.from_dict(
        {
            "posterior": {
                name: np.full((1, 300), x)
                for name, x in (point | {"rho_r": 0.9, "pi_star": 0.2, "r_star": 0.1}).items()
            }
        }
    )
    with pytest.warns(zoo.ReliabilityWarning, match="take interest_rate below 0"):
        zoo.forecast(draws, model, random_seed=seed(), **QUIET)


@pytest.mark.slow
def test_recovers_the_slope_that_a_linear_model_misses():
    data, durations = sample(np.tile([0] * 10 + [6, 6, 5, 5, 4, 4, 3, 2, 1, 1], 10), np.random.default_rng(seed()))
    wide = {"kappa": zoo.Gamma(0.3, 0.15)}
    slope = zoo.sample(
        zoo.dsge(ECONOMY, data, durations=durations, priors=wide), cores=1, random_seed=seed(), quiet=True
    )
    kappa = slope["posterior"]["kappa"]
    assert abs(kappa.mean() - 0.1) < 5 * kappa.std() < 0.02


@pytest.mark.filterwarnings("ignore:The conditions take")
@pytest.mark.parametrize("rate", [-0.1, 0, 0.5])
def test_another_shock_can_hold_the_bounded_rate(rate):
    model = zoo.dsge(ECONOMY, DATA[:3], durations={})
    found = zoo.forecast(POINT, model, 3, conditions={"r": [rate]}, controlled="e_u", simulate=False, **QUIET)[0, 0]
    assert found[0, 2] == pytest.approx(rate, abs=1e-9)
    assert np.abs(found).max() < 10


def test_a_draw_whose_steady_state_breaks_the_bound_is_counted():
    model = zoo.dsge(ECONOMY, DATA[:3], durations={}, fixed=POINT, priors={"rest": zoo.Normal(1, 1)})
    draws = az.from_dict({"posterior": {"rest": np.array([[1.0, -0.5, 2.0]])}})
    with pytest.warns(zoo.ReliabilityWarning, match="In 1 of 3 cases no path"):
        paths = zoo.forecast(draws, model, 2, simulate=False, **QUIET)
    assert paths.isnull().any(["time", "variable"]).values.tolist() == [[False, True, False]]


def test_what_a_replay_says_and_refuses_at_the_bound():
    with pytest.warns(zoo.ReliabilityWarning, match="keeps the periods at the bound"):
        zoo.counterfactual(POINT, zoo.dsge(ECONOMY, DATA, durations=DURATIONS), without="e_u", **QUIET)
    with pytest.raises(zoo.ModelError, match="Start in 2000Q2"):
        zoo.counterfactual(POINT, zoo.dsge(ECONOMY, DATA[:3], durations={}, initial="wide"), bounded=True)
