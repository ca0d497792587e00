"""Results that can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.stattools import jarque_bera

import zoo
from tests.seeds import seed
from zoo.analysis import one_step, residual_checks

QUIET = {"progressbar": False}


def two_shocks():
    (y, a), (e, u) = zoo.variables("y a"), zoo.shocks("e u")
    economy = zoo.Economy([a == 0.5 * a(-1) + e, y == a + u], [y])
    return zoo.dsge(economy, economy.solve().simulate(10, random_seed=seed()))


def test_fevd_at_finite_horizons():
    # By hand: e gives 1, 1.25 and 1.3125 of the forecast error's variance, and u always gives 1.
    shares = zoo.fevd({}, two_shocks(), 2, **QUIET)["dsge"].sel(shock="e").squeeze()
    np.testing.assert_allclose(shares, [1 / 2, 1.25 / 2.25, 1.3125 / 2.3125])


def test_a_90_percent_band_runs_from_5_to_95():
    one = zoo.irf({}, two_shocks(), 1, **QUIET)
    draws = one.isel(draw=[0] * 101).assign_coords(draw=range(101))
    draws["dsge"].data[:] = np.linspace(0, 1, 101)[None, :, None, None, None]
    edges = zoo.plot_irf(draws, probs=[0.9]).axes[0].collections[0].get_paths()[0].vertices[:, 1]
    np.testing.assert_allclose([edges.min(), edges.max()], [0.05, 0.95])


@pytest.mark.filterwarnings("ignore::zoo.ZooWarning")
def test_a_bound_holds_under_larger_shocks():
    # Here r = max(0, 1 + e), so no forecast is negative, whatever the scale of e.
    (r,), (e,), rho = zoo.variables("r"), zoo.shocks("e"), zoo.Parameter("rho", zoo.Beta(0.5, 0.2))
    economy = zoo.Economy([r == 1 + rho * (r(-1) - 1) + 0.1 * e], [r], lower_bound=zoo.LowerBound(r))
    data = economy.solve().simulate(12, random_seed=seed(), start="2000Q1")
    model = zoo.dsge(economy, data, volatility=zoo.Breaks("2002Q1", scale=20), durations={})
    draws = xr.Dataset({"rho": (("chain", "draw"), np.full((1, 100), 0.5))})
    assert float(zoo.forecast(draws, model, 4, random_seed=seed(), **QUIET).min()) == pytest.approx(0, abs=1e-9)


def autoregression(**options):
    (x,), (e,) = zoo.variables("x"), zoo.shocks("e")
    rho = zoo.Parameter("rho", zoo.Beta(0.5, 0.2))
    data = pd.DataFrame({"x": [1.0, 2.0, -1.0, 4.0]}, pd.period_range("2000Q1", periods=4, freq="Q"))
    return zoo.dsge(zoo.Economy([x == rho * x(-1) + e], [x]), data, presample=1, **options)


def test_one_step_forecasts_carry_the_uncertainty_of_the_parameters():
    # The draws forecast 0.2 and 0.8 times the last value, each with a variance of one.
    fit = one_step(xr.Dataset({"rho": (("chain", "draw"), [[0.2, 0.8]])}), autoregression(), 2)
    last = np.array([1.0, 2.0, -1.0])
    np.testing.assert_allclose(fit["mean"].squeeze(), 0.5 * last)
    np.testing.assert_allclose(fit["sd"].squeeze(), np.sqrt(1 + (0.3 * last) ** 2))


def test_the_checks_of_residuals_are_those_of_statsmodels():
    errors = pd.DataFrame({"x": np.random.default_rng(0).standard_t(5, 40)})
    found = residual_checks(errors).loc["x"]
    assert found["p_ljung_box"] == pytest.approx(acorr_ljungbox(errors["x"], [8])["lb_pvalue"].item())
    assert found["p_normal"] == pytest.approx(jarque_bera(errors["x"])[1])


def test_other_values_hold_after_a_change_too():
    model = autoregression(changes={"2000Q3": "rho"})
    replay = zoo.counterfactual({"rho": 0.5, "rho_2000Q3": 0.25}, model, params={"rho": 0.0}, start="2000Q2", **QUIET)
    # With no persistence, each value is its period's shock.
    np.testing.assert_allclose(replay["counterfactual"].squeeze(), [1, 2 - 0.5, -1 - 0.25 * 2, 4 + 0.25], atol=1e-9)


def test_a_bound_stays_where_it_is_when_the_steady_state_changes():
    (r, demand), (e,) = zoo.variables("r demand"), zoo.shocks("e")
    mean = zoo.Parameter("mean", zoo.Normal(2, 1))
    equations = [r == demand, demand == 0.5 * demand(-1) + 0.5 * mean + e]
    economy = zoo.Economy(equations, [demand], lower_bound=zoo.LowerBound(r, optional=True))
    data = pd.DataFrame({"demand": [3.0, 2.0, 0.0, -5.0]})
    model = zoo.dsge(economy, data, changes={2: "mean"})
    path = zoo.forecast({"mean": 3, "mean_2": 1}, model, 4, bounded=True, simulate=False, variables="r", **QUIET)
    # Demand closes half of its gap to 1 each period: −2, −0.5, 0.25 and 0.625.
    np.testing.assert_allclose(path.squeeze(), [0, 0, 0.25, 0.625], atol=1e-9)


def test_a_level_keeps_its_drift_at_the_bound():
    (r, level), (e, u) = zoo.variables("r level"), zoo.shocks("e u")
    economy = zoo.Economy([r == 1 + e, level == level(-1) + 0.4 + u], [r, level], lower_bound=zoo.LowerBound(r))
    data = pd.DataFrame({"r": [1.0, 0.0, 0.0, 1.0], "level": [0.0, 1.0, 1.4, 1.5]})
    model = zoo.dsge(economy, data, initial="diffuse", durations={1: 2, 2: 1})
    shocks = zoo.smooth({}, model, simulate=False, **QUIET)["shocks"].sel(shock="u").squeeze()
    np.testing.assert_allclose(shocks[1:], [0.6, 0, -0.3], atol=1e-9)


@pytest.mark.parametrize(("unit", "level"), [("%", [-2, -1]), ("% a quarter", [-2, -3]), ("% a year", [-0.5, -0.75])])
def test_output_in_any_unit_is_compared_as_a_level(unit, level):
    (r, y), (e,) = zoo.variables("r y"), zoo.shocks("e")
    roles = {"monetary_shock": e, "policy_rate": r, "output": y}
    economy = zoo.Economy([r == 0.5 * r(-1) + 3 * e, y == -2 * r], units={"r": "% a year", "y": unit}, roles=roles)
    np.testing.assert_allclose(zoo.compare_responses({"m": economy}, 1)["m"].sel(variable="output").squeeze(), level)


def test_a_draw_with_no_likelihood_has_no_decomposition_and_no_durations():
    data = zoo.datasets.us_small("2004Q1", "2009Q2")
    model = zoo.dsge(zoo.small_nk, data, durations={"2009Q1": 4, "2009Q2": 3})
    point = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}
    draws = xr.Dataset({name: (("chain", "draw"), [[value, value]]) for name, value in point.items()})
    draws["sigma_r"][0, 1] = 0
    for analysis in (zoo.shock_decomposition, zoo.bound_durations):
        with pytest.warns(zoo.ReliabilityWarning, match="1 of 2 draws"):
            result = analysis(draws, model, **QUIET)
        assert result.sel(draw=0).notnull().all()
        assert result.sel(draw=1).isnull().all()
