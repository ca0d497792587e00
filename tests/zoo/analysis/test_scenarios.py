"""Controlled forecasts and counterfactuals, against all periods' equations solved as one system."""

import arviz as az
import numpy as np
import pytest

import zoo
from tests import stacked
from tests.monte_carlo import assert_mean
from tests.seeds import seed

QUIET, ONE = {"progressbar": False}, {"chain": 0, "draw": 0}
NAMES = ["y", "pi", "r", "d"]
DATA = stacked.economy().solve().simulate(12, random_seed=3, start="2000Q1")
POINT, LAST = {"kappa": 0.1}, DATA.iloc[-1]
pytestmark = pytest.mark.filterwarnings("ignore:The conditions take")


@pytest.fixture(scope="module")
def model():
    return zoo.dsge(stacked.economy(), DATA)


def state(model):
    return zoo.smooth(POINT, model, simulate=False, **QUIET)["states"].isel(ONE).isel(time=-1).to_series()


def mean_forecast(model, horizon=8, **options):
    return zoo.forecast(POINT, model, horizon, simulate=False, variables=NAMES, **options, **QUIET).isel(ONE)


def many(count):
    return az.from_dict({"posterior": {"kappa": np.full((1, count), 0.1)}})


def test_announced_peg_is_the_perfect_foresight_path(model):
    found = mean_forecast(model, conditions={"r": [2, 2, np.nan, 1]}, controlled="e_r", anticipated=True)
    np.testing.assert_allclose(found, stacked.path(state(model), pegs={0: 2, 1: 2, 3: 1})[:8], atol=1e-9)
    rule = 1 + 0.6 * (np.r_[LAST["r"], found[:-1, 2]] - 1) + 0.4 * (1.8 * found[:, 1] + 0.2 * found[:, 0])
    np.testing.assert_allclose(0.2 * found["implied_e_r"], found[:, 2] - rule, atol=1e-9)
    assert found["rarity"] > 0


def test_surprises_are_one_period_pegs_in_turn(model):
    found, now = mean_forecast(model, conditions={"r": [2, 2, 2]}, controlled=["e_r"]), state(model)
    for t in range(8):
        now = dict(zip(NAMES, stacked.path(now, pegs={0: 2} if t < 3 else {})[0], strict=True))
        np.testing.assert_allclose(found[t], list(now.values()), atol=1e-9)


def test_rarity_of_one_condition_is_its_shock(model):
    with pytest.warns(zoo.ReliabilityWarning, match="new policy rule"):
        found = mean_forecast(model, conditions={"r": [4]}, controlled="e_r")
    assert float(found["rarity"]) == pytest.approx(abs(float(found["implied_e_r"][0])))


@pytest.mark.parametrize("anticipated", [False, True])
def test_random_paths_meet_the_conditions_around_the_mean_path(model, anticipated):
    options = {"conditions": {"pi": [0.1, 0.1, 0.1]}, "controlled": ["e_r", "e_u"], "anticipated": anticipated}
    paths = zoo.forecast(many(400), model, 5, variables=NAMES, random_seed=seed(), **options, **QUIET).values[0]
    np.testing.assert_allclose(paths[:, :3, 1], 0.1)
    assert_mean(paths[..., 0], mean_forecast(model, 5, **options)[:, 0], largest_se=0.1)


def test_without_controls_every_shock_meets_a_condition_on_a_hidden_variable(model):
    free, held = mean_forecast(model), mean_forecast(model, conditions={"d": [1.0]})
    responses = stacked.economy().solve().irf(7).sel(shock="e_d", variable=NAMES)
    np.testing.assert_allclose(held - free, responses.values * float(1 - free[0, 3]) / 0.3, atol=1e-9)


def test_scales_trends_and_errors_leave_the_conditions_met():
    options = {"observation_trends": {"y": 0.01}, "measurement_error": {"y": 0.1}, "changes": {"2001Q1": "kappa"}}
    model = zoo.dsge(stacked.economy(), DATA, volatility={"e_r": {"2003Q1": 3}}, initial="wide", **options)
    held = {"conditions": {"y": [1, 1]}, "controlled": "e_r", "anticipated": True}
    paths = zoo.forecast(POINT | {"kappa_2001Q1": 0.2}, model, 3, random_seed=seed(), **held, **QUIET)
    np.testing.assert_allclose(paths.sel(variable="y").values.ravel()[:2], 1)


def test_a_vars_own_shock_steers_it():
    model = zoo.var(DATA[["y", "r"]], lags=1)
    point = {"coefficients": np.full((3, 2), 0.2), "covariance": np.array([[1, 0.3], [0.3, 1]])}
    free, held = (
        zoo.forecast(point, model, 2, simulate=False, **x, **QUIET).values[0, 0]
        for x in ({}, {"conditions": {"r": [2]}, "controlled": "e_r"})
    )
    np.testing.assert_allclose(held[0], [free[0, 0], 2])
    with pytest.raises(zoo.ModelError, match="no expectations"):
        zoo.forecast(point, model, conditions={"r": [2]}, controlled="e_r", anticipated=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"conditions": {"r": [1], "y": [0]}, "controlled": "e_r"}, "2003Q1 has 2 conditions"),
        ({"conditions": {"d": [1]}, "controlled": "e_r"}, "e_r cannot move d"),
        ({"conditions": {"d": [1, 1]}, "controlled": "e_r", "anticipated": True}, "e_r cannot move d"),
        ({"conditions": {"r": [1]}, "controlled": "e_x"}, "e_x"),
        ({"controlled": "e_r"}, "there are none"),
        ({"conditions": {"r": [1]}, "anticipated": True}, "needs `controlled`"),
        ({"bounded": True}, "lower_bound="),
    ],
)
def test_what_a_forecast_refuses(model, options, message):
    with pytest.raises(zoo.ModelError, match=message):
        mean_forecast(model, **options)


def test_turning_shocks_off_removes_their_contributions(model):
    replay = zoo.counterfactual(POINT, model, without=["e_r", "e_u"], simulate=False, **QUIET)
    parts = zoo.shock_decomposition(POINT, model, shock_groups={"both": ["e_r", "e_u"]}, **QUIET)
    np.testing.assert_allclose(replay["difference"], -parts.sel(component="both"), atol=1e-10)
    np.testing.assert_allclose(replay["actual"].isel(ONE), DATA)
    assert len(zoo.plot_counterfactual(replay).axes) == 3


def test_other_parameters_from_a_date_on(model):
    new = {"psi": 3.0, "rest": 2.0}
    replay = zoo.counterfactual(POINT, model, params=new, start="2001Q1", variables=NAMES, simulate=False, **QUIET)
    smoothed = zoo.smooth(POINT, model, simulate=False, **QUIET).isel(ONE)
    now, found = smoothed["states"].isel(time=3).to_series(), replay["counterfactual"].isel(ONE)
    np.testing.assert_allclose(replay["difference"][0, 0, :4], 0)
    for t in range(4, 12):
        now = dict(zip(NAMES, stacked.path(now, smoothed["shocks"].isel(time=t).to_series(), **new)[0], strict=True))
        np.testing.assert_allclose(found[t], list(now.values()), atol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Nothing would differ"),
        ({"params": {"psi": 0.5}}, "indeterminate"),
        ({"params": {"chi": 1}}, "chi"),
        ({"without": "e_x"}, "e_x"),
        ({"without": "e_r", "start": "2020Q1"}, "runs from 2000Q1"),
    ],
)
def test_what_a_counterfactual_refuses(model, options, message):
    with pytest.raises(zoo.ZooError, match=message):
        zoo.counterfactual(POINT, model, **options)


def test_groups_add_up_shares_of_variance(us, point):
    model = zoo.dsge(zoo.small_nk, us)
    single, grouped = (zoo.fevd(point, model, 4, shock_groups=x)["dsge"] for x in (None, {"real": ["e_g", "e_z"]}))
    np.testing.assert_allclose(grouped.sel(shock="real"), single.sel(shock=["e_g", "e_z"]).sum("shock"))
    named = zoo.fevd(point, model, 4, shock_groups="kind")
    assert named["shock"].values.tolist() == ["monetary", "demand", "supply"]
    assert len(zoo.plot_fevd(named).axes) == 3


def test_scenarios_share_a_figure(model):
    held = {"conditions": {"r": [2, 2]}, "controlled": "e_r"}
    paths = {name: zoo.forecast(many(5), model, 4, **x, **QUIET) for name, x in (("baseline", {}), ("tight", held))}
    figure = zoo.plot_forecast(paths, DATA)
    assert [x.get_text() for x in figure.legends[0].texts] == ["Data", "baseline", "tight"]
    assert "as rare as" in figure.get_suptitle()


def test_new_values_also_replace_those_that_changed():
    changed, plain = zoo.dsge(stacked.economy(), DATA, changes={"2000Q3": "kappa"}), zoo.dsge(stacked.economy(), DATA)
    options = {"params": {"kappa": 0.3}, "start": "2001Q1", "simulate": False} | QUIET
    found = zoo.counterfactual(POINT | {"kappa_2000Q3": 0.1}, changed, **options)["difference"]
    np.testing.assert_allclose(found, zoo.counterfactual(POINT, plain, **options)["difference"], atol=1e-9)
    assert np.abs(found).max() > 0.01
