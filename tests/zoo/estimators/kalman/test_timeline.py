"""Trends, changes at known dates and known volatility, against one dense normal written from the equations."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import zoo
from tests.seeds import seed
from tests.zoo.estimators.helpers import assert_model_gradient

PERIODS, AHEAD, QUIET = 40, 3, {"progressbar": False}
OPTIONS = {
    "observation_trends": {"y": zoo.Normal(0.2, 0.1)},
    "changes": {"1995Q1": ["rho", "level"]},
    "volatility": {"e": {"1990Q1": 2, "1992Q1": 5, "2000Q2": 3}, "me_y": {"1993Q1": 0}},
}
POINT = {"rho": 0.5, "level": 1.0, "trend_y": 0.2, "rho_1995Q1": 0.9, "level_1995Q1": 3.0}


def economy():
    rho, level, y = (
        zoo.Parameter("rho", zoo.Beta(0.6, 0.15)),
        zoo.Parameter("level", zoo.Normal(1, 2)),
        zoo.Variable("y"),
    )
    return zoo.Economy([y - level == rho * (y(-2) - level) + zoo.Shock("e")], [y], bounds=[rho < 0.95])


def dense(names):
    """The mean and the loadings on the first two lags, the shocks and the errors."""
    count = PERIODS + AHEAD
    scales, errors = np.ones(count), np.full(count, 0.3)
    if "volatility" in names:
        scales[[0, 8, 41]], errors[12] = [2, 5, 3], 0
    rows = list(np.c_[np.ones(2), np.eye(2, 2 + 2 * count) / np.sqrt(0.75)])
    for t in range(count):
        rho, level = (0.9, 3.0) if "changes" in names and t >= 20 else (0.5, 1.0)
        rows.append(rho * rows[-2])
        rows[-1][[0, 3 + t]] += level * (1 - rho), scales[t]
    rows = np.array(rows[2:])
    rows[:, 3 + count :] = np.diag(errors)
    return rows[:, 0] + 0.2 * np.arange(1, count + 1) * ("observation_trends" in names), rows[:, 1:]


def built(names, **others):
    mean, loadings = dense(names)
    y = (mean + loadings @ np.random.default_rng(seed(1)).normal(size=loadings.shape[1]))[:PERIODS]
    data = pd.DataFrame({"y": y}, pd.period_range("1990Q1", periods=PERIODS, freq="Q"))
    model = zoo.dsge(economy(), data, measurement_error=0.3, **{x: OPTIONS[x] for x in names} | others)
    return model, {x.name: POINT[x.name] for x in model.free_RVs}, data


@pytest.mark.parametrize("names", [*([x] for x in OPTIONS), list(OPTIONS)], ids=str)
def test_likelihood_history_and_forecast(names):
    (model, point, data), (mean, loadings) = built(names), dense(names)
    covariance, y = loadings @ loadings.T, data["y"].to_numpy()
    past = covariance[:PERIODS, :PERIODS]
    assert zoo.log_likelihood(model, point) == pytest.approx(
        stats.multivariate_normal(mean[:PERIODS], past).logpdf(y), abs=1e-8
    )
    weights = np.linalg.solve(past, y - mean[:PERIODS])
    shocks = zoo.smooth(point, model, simulate=False, **QUIET)["shocks"].sel(shock="e")[0, 0]
    np.testing.assert_allclose(shocks, loadings[:PERIODS, 2 : 2 + PERIODS].T @ weights, atol=1e-8)
    parts = zoo.shock_decomposition(point, model, **QUIET)[0, 0, :, 0]
    np.testing.assert_allclose(
        [parts.sum("component"), parts.sel(component="steady state")], [y, mean[:PERIODS]], atol=1e-8
    )

    draws = xr.Dataset(
        {name: (("chain", "draw"), np.full((1, 300), x)) for name, x in point.items()},
        {"chain": [0], "draw": range(300)},
    )
    paths = zoo.forecast(draws, model, AHEAD, random_seed=seed(2), **QUIET)[0, ..., 0].values
    link = covariance[PERIODS:, :PERIODS]
    sd = np.sqrt(np.diag(covariance[PERIODS:, PERIODS:] - link @ np.linalg.solve(past, link.T)))
    z = (paths - mean[PERIODS:] - link @ weights) / sd
    assert np.abs(z.mean(axis=0)).max() < 5 / np.sqrt(300) and np.abs(z.std(axis=0) - 1).max() < 5 / np.sqrt(600)
    held = zoo.forecast(point, model, AHEAD, conditions={"y": [7, 8]}, **QUIET)
    np.testing.assert_allclose(held[0, 0, :2, 0], [7, 8])


@pytest.mark.parametrize("initial", ["stationary", "diffuse", "wide"])
def test_everything_together_under_each_start(initial, tmp_path):
    model, point, data = built(list(OPTIONS), initial=initial)
    assert_model_gradient(model)
    idata = xr.DataTree.from_dict(
        {
            "posterior": xr.Dataset(
                {x: (("chain", "draw"), [[y]]) for x, y in point.items()}, {"chain": [0], "draw": [0]}
            )
        }
    )
    terms = pm.compute_log_likelihood(
        idata, model=model, extend_inferencedata=False, compile_kwargs={"mode": "FAST_COMPILE"}, **QUIET
    )["observations"]
    assert terms.size == PERIODS and float(terms.sum()) == pytest.approx(zoo.log_likelihood(model, point))
    np.testing.assert_allclose(zoo.smooth(point, model, simulate=False, **QUIET)["states"][0, 0, :, 0], data["y"])
    zoo.save(idata, model, tmp_path / "run.nc")
    assert zoo.log_likelihood(zoo.load(tmp_path / "run.nc")[1], point) == zoo.log_likelihood(model, point)
    assert zoo.identification(model, point).identified


def test_the_quick_wide_start_is_the_general_one():
    quick, point, _ = built(["observation_trends"], initial="wide")
    general = built(["observation_trends"], initial="wide", volatility={"e": {"1991Q1": 1}})[0]
    assert zoo.log_likelihood(quick, point) == pytest.approx(zoo.log_likelihood(general, point), abs=1e-9)


def test_responses_are_given_for_each_stretch_and_new_parameters_keep_their_bounds():
    model, point, _ = built(["changes"])
    responses = zoo.irf(point, model, 2, **QUIET).sel(horizon=2, shock="e")
    assert {name: round(x.item(), 9) for name, x in responses.items()} == {"dsge before 1995Q1": 0.5, "dsge": 0.9}
    assert model.rvs_to_transforms[model["rho_1995Q1"]].backward(
        np.float64(30), *model["rho_1995Q1"].owner.inputs
    ).eval(mode="FAST_COMPILE") == pytest.approx(0.95)
    with pytest.raises(zoo.SolutionError, match="from 1995Q1 on"):
        zoo.dsge(economy(), built([])[2], changes={"1995Q1": "rho"}, fixed={"rho_1995Q1": 1.5})


def test_a_slope_can_be_a_parameter_that_changes_and_rows_need_no_dates(tmp_path):
    data, point = built([])[2].reset_index(drop=True), {"rho": 0.5, "level": 1.0}
    slopes = {"observation_trends": {"y": 0.1}, "changes": {10: "trend_y"}, "fixed": {"trend_y_10": -0.3}}
    model = zoo.dsge(economy(), data.add(np.repeat([0.1, -0.3], [10, 30]).cumsum(), axis=0), **slopes)
    expected = zoo.log_likelihood(zoo.dsge(economy(), data), point)
    assert zoo.log_likelihood(model, point) == pytest.approx(expected)
    named = zoo.dsge(economy(), data.add(np.arange(1, 41), axis=0), observation_trends={"y": "level"})
    assert zoo.log_likelihood(named, point) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observation_trends": {"z": 1}}, "'z'"),
        ({"observation_trends": {"y": "slope"}}, "'slope'"),
        ({"observation_trends": ["y"]}, "Write it like"),
        ({"changes": {"2005Q1": "rho"}}, "within the data"),
        ({"changes": {"1990Q1": "rho"}}, "after the first period"),
        ({"changes": {"1995": "rho"}}, "not one period"),
        ({"changes": {"soon": "rho"}}, "not one period"),
        ({"changes": {"1995Q1": {"rho": 0.3}}}, "`priors` or `fixed`"),
        ({"changes": {"1995Q1": "beta"}}, "'beta'"),
        ({"volatility": {"u": {"1995Q1": 2}}}, "'u'"),
        ({"volatility": {"e": 2}}, "Write it like"),
        ({"volatility": {"e": {"1995Q1": -2}}}, "not negative"),
        ({"volatility": {"e": {"1995Q1": 0}}}, "too few shocks"),
        ({"initial": "flat"}, "'diffuse'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(zoo.ZooError, match=message):
        zoo.dsge(economy(), built([])[2], **options)


def test_volatility_that_lies_in_the_past_only_warns():
    with pytest.warns(zoo.DataWarning, match="before the data"):
        zoo.dsge(economy(), built([])[2], volatility={"e": {"1895Q1": 2}})


def test_trend_keeps_its_origin_in_a_later_window(tmp_path):
    data, point = built([])[2], {"rho": 0.5, "level": 1.0}
    trending = data.add(0.2 * np.arange(1, PERIODS + 1), axis=0)[12:]
    model = zoo.dsge(economy(), trending, observation_trends={"y": 0.2}, trend_origin="1990Q1")
    zoo.save(xr.DataTree.from_dict({"posterior": as_draws(point)}), model, tmp_path / "run.nc")
    for each in (model, zoo.load(tmp_path / "run.nc")[1]):
        assert zoo.log_likelihood(each, point) == pytest.approx(
            zoo.log_likelihood(zoo.dsge(economy(), data[12:]), point)
        )


def as_draws(point):
    return xr.Dataset({name: (("chain", "draw"), [[x, x]]) for name, x in point.items()})


@pytest.mark.thorough
def test_race_passes_a_change_and_warns_of_hindsight_and_of_trends_that_start_again():
    def builder(rows):
        changes = {"1999Q2": "rho"} if rows.index[-1] >= pd.Period("1999Q2") else None
        options = {"observation_trends": {"y": 0.1}, "volatility": {"e": {"1999Q3": 2}}}
        return zoo.dsge(economy(), rows, changes=changes, **options)

    effort = {"horizon": 1, "draws": 20, "tune": 20, "chains": 1, "random_seed": seed(0), **QUIET}
    with pytest.warns(zoo.ZooWarning) as caught, pytest.MonkeyPatch.context() as patch:
        patch.setattr("zoo.race.windows.R_HAT_LIMIT", np.inf)  # so that the first window's draws are handed on
        race = zoo.rolling_forecast({"m": builder}, built([])[2], "1999Q1", "1999Q3", window=30, **effort)
    assert not len(race.failures)
    for cause in ("after an origin", "trend_origin"):
        assert any(cause in str(x.message) for x in caught)


def test_level_that_the_data_tell_late_or_never_is_not_predicted():
    (y, x), (e, u), rho = zoo.variables("y x"), zoo.shocks("e u"), zoo.Parameter("rho", zoo.Beta(0.5, 0.1))
    walks, data = zoo.Economy([y == rho * y(-1) + e, x == x(-1) + u + e], [y, x]), built([])[2].assign(x=np.nan)
    with pytest.warns(zoo.DataWarning), pytest.raises(zoo.DataError, match="never tell the level of x"):
        zoo.forecast({"rho": 0.5}, zoo.dsge(walks, data, initial="diffuse"), **QUIET)
    data.iloc[30:, 1] = 900 + np.arange(10.0)
    with pytest.raises(zoo.ModelError, match="min_observations=31"):
        draws = xr.DataTree.from_dict({"posterior": as_draws({"rho": 0.5})})
        zoo.leave_future_out(draws, zoo.dsge(walks, data, initial="diffuse"), **QUIET)


def test_wide_start_with_a_lagged_error_has_one_law():
    y, (e, u) = zoo.Variable("y"), zoo.shocks("e u")
    rho = zoo.Parameter("rho", zoo.Beta(0.5, 0.1))
    noisy = zoo.Economy([y == rho * y(-1) + e], [y], measurement_error={"y": 0.5 * u + 0.4 * u(-1)})
    models = (zoo.dsge(noisy, built([])[2], initial="wide", volatility=x) for x in (None, {"u": {"1995Q1": 1}}))
    assert np.ptp([zoo.log_likelihood(x, {"rho": 0.5}) for x in models]) < 1e-9


def test_condition_with_no_shock_to_meet_it_is_refused():
    model = zoo.dsge(economy(), built([])[2], volatility={"e": {"2000Q1": 0}})
    with pytest.raises(zoo.ModelError, match="meet the conditions"):
        zoo.forecast({"rho": 0.5, "level": 1}, model, 2, conditions={"y": [30]}, **QUIET)


def test_change_inherits_a_pymc_prior_when_it_is_loaded(tmp_path):
    y, prior = zoo.Variable("y"), pm.Beta.dist(2, 2)
    own = zoo.Economy([y == zoo.Parameter("rho", prior) * y(-1) + zoo.Shock("e")], [y])
    model, point = zoo.dsge(own, built([])[2], fixed={"rho": 0.3}, changes={"1995Q1": "rho"}), {"rho_1995Q1": 0.4}
    zoo.save(xr.DataTree.from_dict({"posterior": as_draws(point)}), model, tmp_path / "run.nc")
    with pytest.raises(zoo.ModelError, match="priors of rho were PyMC"):
        zoo.load(tmp_path / "run.nc")
    assert zoo.log_prior(zoo.load(tmp_path / "run.nc", priors={"rho": prior})[1], point) == pytest.approx(np.log(1.44))
