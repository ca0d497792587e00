"""Models with unit roots: seen in levels under a diffuse start, or not seen at all."""

import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import linalg, optimize, stats

import zoo
from tests.seeds import seed
from tests.zoo.estimators.helpers import assert_model_gradient
from zoo.bridge import estimator_of

LEVELS, DYNARE = Path(__file__).parents[3] / "fixtures/levels", Path(__file__).parents[2] / "dynare"
POINT = {"rho": 0.6, "growth": 0.4, "sd": 0.5}
QUIET = {"progressbar": False}


def trend_and_cycle(observed=("y",)):
    rho, growth = zoo.Parameter("rho", zoo.Beta(0.6, 0.15)), zoo.Parameter("growth", zoo.Normal(0.4, 0.2))
    sd = zoo.Parameter("sd", zoo.Gamma(0.5, 0.1))
    (y, dy, trend, cycle), (e, u) = zoo.variables("y dy trend cycle"), zoo.shocks("e u")
    equations = [
        y == trend + cycle,
        trend == growth + trend(-1) + sd * e,
        cycle == 1 + rho * cycle(-1) + u,
        dy == y - y(-1),
    ]
    return zoo.Economy(equations, observed)


@pytest.fixture(scope="module")
def levels():
    return 900 + trend_and_cycle().solve(POINT).simulate(60, random_seed=seed(1), start="1990Q1")


def density_of_differences(y):
    """Of the steps between the observed periods."""
    seen, time = np.flatnonzero(~np.isnan(y)), np.arange(len(y))
    covariance = 0.25 * np.minimum.outer(time, time) + linalg.toeplitz(0.6**time) / 0.64
    steps = np.diff(np.eye(len(y))[seen], axis=0)
    return stats.multivariate_normal(0.4 * np.diff(seen), steps @ covariance @ steps.T).logpdf(np.diff(y[seen]))


@pytest.mark.parametrize("gaps", [[], [0, 1, 3, 30, 59]])
def test_levels_have_the_density_of_their_differences(levels, gaps):
    data = levels.copy()
    data.iloc[gaps] = np.nan
    model = zoo.dsge(trend_and_cycle(), data, initial="diffuse")
    expected = density_of_differences(data["y"].to_numpy())
    assert zoo.log_likelihood(model, POINT) == pytest.approx(expected - np.log(2 * np.pi) / 2, abs=1e-8)
    model = zoo.dsge(trend_and_cycle(), data, initial="diffuse", presample=3 if gaps else 1)
    assert zoo.log_likelihood(model, POINT) == pytest.approx(expected, abs=1e-8)


def test_gradient_under_a_diffuse_start(levels):
    assert_model_gradient(zoo.dsge(trend_and_cycle(), levels, initial="diffuse"))


def test_levels_and_growth_rates_give_the_same_history_and_forecast(levels):
    in_levels = zoo.dsge(trend_and_cycle(), levels, initial="diffuse")
    in_growth = zoo.dsge(trend_and_cycle(["dy"]), levels.diff()[1:].rename(columns={"y": "dy"}))
    assert zoo.log_likelihood(in_growth, POINT) == pytest.approx(
        density_of_differences(levels["y"].to_numpy()), abs=1e-8
    )
    first, second = (zoo.smooth(POINT, x, simulate=False, **QUIET)["states"][0, 0] for x in (in_levels, in_growth))
    np.testing.assert_allclose(first.sel(variable="y"), levels["y"], atol=1e-8)
    np.testing.assert_allclose(first.sel(variable="cycle")[1:], second.sel(variable="cycle"), atol=1e-8)
    parts = zoo.shock_decomposition(POINT, in_levels, **QUIET)[0, 0, :, 0]
    np.testing.assert_allclose(parts.sum("component"), levels["y"], atol=1e-8)
    np.testing.assert_allclose(np.diff(parts.sel(component="steady state")), 0.4, atol=1e-10)
    path = zoo.forecast(POINT, in_levels, 3, variables=["y", "dy"], random_seed=seed(2), **QUIET)[0, 0].values
    np.testing.assert_allclose(levels["y"].iloc[-1] + path[:, 1].cumsum(), path[:, 0], atol=1e-5)


def test_predictive_paths_start_at_the_level_of_the_data(levels):
    model = zoo.dsge(trend_and_cycle(), levels, initial="diffuse")
    paths = pm.draw(model["observations"], 400, random_seed=seed(3), mode="FAST_COMPILE")[..., 0]
    np.testing.assert_allclose(paths[:, 0], levels["y"].iloc[0])
    rise = paths[:, -1] - paths[:, 0]
    assert abs(rise.mean() - 59 * 0.4) < 5 * rise.std() / 20


def test_the_refusal_names_the_series_and_the_start(levels):
    with pytest.raises(zoo.NonStationaryError, match=r"observed y has a unit root.*initial='diffuse'"):
        zoo.dsge(trend_and_cycle(), levels)
    with pytest.raises(zoo.NonStationaryError, match=r"y has a unit root.*initial='diffuse'"):
        zoo.identification(trend_and_cycle())


def test_identification_in_levels_ignores_the_arbitrary_scale(levels):
    assert zoo.identification(zoo.dsge(trend_and_cycle(), levels, initial="diffuse")).identified
    a, b = (zoo.Parameter(name, zoo.Gamma(1, 0.2)) for name in "ab")
    y, trend = zoo.variables("y trend")
    economy = zoo.Economy([y == a * trend, trend == trend(-1) + b * zoo.Shock("e")], [y])
    assert zoo.identification(zoo.dsge(economy, levels, initial="diffuse")).groups == [("a", "b")]


def test_evidence_is_compared_only_where_the_arbitrary_scale_cancels(levels, monkeypatch):
    monkeypatch.setattr("zoo.diagnostics.comparison.log_evidence", lambda *_, **__: SimpleNamespace(value=0.0, se=0.0))
    size, (y, trend), e = zoo.Parameter("size", zoo.Gamma(1, 0.2)), zoo.variables("y trend"), zoo.Shock("e")

    def compared(equations, presample):
        economies = trend_and_cycle(), zoo.Economy(equations, [y])
        models = [zoo.dsge(x, levels, initial="diffuse", presample=presample) for x in economies]
        return zoo.compare({str(i): (None, x) for i, x in enumerate(models)})

    assert len(compared([y == y(-1) + size * e], 0)) == 2
    for equations in [y == size * trend, trend == trend(-1) + e], [y == 9.1 + 0.99 * y(-1) + size * e]:
        with pytest.raises(zoo.ModelError, match=r"arbitrary scale.*presample=1"):
            compared(equations, 0)
        assert len(compared(equations, 1)) == 2


def test_a_wide_start_warns_of_far_data_and_the_diffuse_one_has_dynare_s_mode(tmp_path):
    with pytest.warns(zoo.DataWarning, match=r"'y' starts at 900.3, which is 285 standard deviations.*diffuse"):
        zoo.dynare_model(LEVELS / "levels_wide_start.mod")
    text = (LEVELS / "levels_wide_start.mod").read_text()
    (tmp_path / "diffuse.mod").write_text(text.replace("lik_init=2", "diffuse_filter"))
    model = zoo.dynare_model(tmp_path / "diffuse.mod", data=LEVELS / "level_uc.csv")

    def cost(x):
        point = dict(zip(["rho", "stderr_e_t", "stderr_e_c"], x, strict=True))
        return -zoo.log_likelihood(model, point) - zoo.log_prior(model, point)

    np.testing.assert_allclose(optimize.fmin(cost, [0.7, 0.5, 0.6], disp=False), [0.651, 0.380, 0.567], atol=1e-3)
    (tmp_path / "plain.mod").write_text(text.replace("lik_init=2,", ""))
    with pytest.raises(zoo.NonStationaryError, match=r"y has a unit root. Add `diffuse_filter`"):
        zoo.dynare_model(tmp_path / "plain.mod", data=LEVELS / "level_uc.csv")


@pytest.mark.parametrize("option", [", diffuse_filter", ""])
@pytest.mark.parametrize("drift", ["", " + 0.5"])
def test_an_unobserved_price_level_changes_nothing(tmp_path, option, drift):
    text = (DYNARE / "unobserved_price_level.mod").read_text().replace(", diffuse_filter", option)
    (tmp_path / "with.mod").write_text(text.replace("p(-1) + pi", f"p(-1) + pi{drift}"))
    (tmp_path / "without.mod").write_text(re.sub(r"p = p\(-1\).*| p(?=;)", "", text))
    model, plain = (zoo.dynare_model(tmp_path / x, data=DYNARE / "nk.csv") for x in ("with.mod", "without.mod"))
    point = {"kappa": 0.1, "rho": 0.8}
    assert zoo.log_likelihood(model, point) + zoo.log_prior(model, point) == pytest.approx(-85.0928, abs=1e-4)
    assert zoo.log_likelihood(model, point) == pytest.approx(zoo.log_likelihood(plain, point), abs=1e-9)
    assert_model_gradient(model)
    states = zoo.smooth(point, model, simulate=False, **QUIET)["states"][0, 0]
    np.testing.assert_allclose(
        states.sel(variable="p"), (states.sel(variable="pi") + 0.5 * bool(drift)).cumsum(), atol=1e-8
    )
    with pytest.warns(zoo.ZooWarning, match="^p has a unit root"):
        shares = zoo.fevd(point, model, np.inf, variables=["y", "p"], **QUIET)["dsge"]
    assert shares.sel(variable="p").isnull().all()
    np.testing.assert_allclose(
        shares.sel(variable=["y"]), zoo.fevd(point, plain, np.inf, variables="y", **QUIET)["dsge"]
    )
    result = zoo.identification(model)
    assert result.identified and result.unit_roots == ("p",) and "p has a unit root" in str(result)


def test_moments_cover_the_stationary_variables_and_name_the_others():
    solution = trend_and_cycle().solve(POINT)
    with pytest.warns(zoo.ZooWarning, match="^y, trend have a unit root"):
        moments = solution.moments()
    with pytest.warns(zoo.ZooWarning, match="^y, trend have a unit root"):
        shares = solution.variance_decomposition()
    expected = pd.DataFrame(
        {"mean": [np.nan, np.nan, 2.5, 0.4], "sd": [np.nan, np.nan, 1.25, 1.5**0.5]}, ["y", "trend", "cycle", "dy"]
    )
    np.testing.assert_allclose(moments[["mean", "sd"]].to_pandas().loc[expected.index], expected)
    np.testing.assert_allclose(solution.steady_state[expected.index], expected["mean"])
    np.testing.assert_allclose(shares.sel(variable=["dy", "y"], shock="e"), [1 / 6, np.nan])
    assert zoo.identification(trend_and_cycle(["dy"])).unit_roots == ("y", "trend")


def test_a_dsge_var_ignores_an_unseen_unit_root(levels):
    growth, (dy, cycle), (e, u) = (
        levels.diff()[1:].rename(columns={"y": "dy"}),
        zoo.variables("dy cycle"),
        zoo.shocks("e u"),
    )
    plain = zoo.Economy(
        [dy == 0.4 + 0.5 * e + cycle - cycle(-1), cycle == zoo.Parameter("rho", zoo.Beta(0.6, 0.15)) * cycle(-1) + u],
        [dy],
    )
    expected = zoo.log_likelihood(zoo.dsge_var(plain, growth, lags=2, weight=1), {"rho": 0.6})
    model = zoo.dsge_var(trend_and_cycle(["dy"]), growth, lags=2, weight=1)
    assert zoo.log_likelihood(model, POINT) == pytest.approx(expected, abs=1e-8)


def test_a_unit_root_that_comes_into_view_has_no_stationary_likelihood(levels):
    seen, (y, trend) = zoo.Parameter("seen", zoo.Normal(0, 1)), zoo.variables("y trend")
    economy = zoo.Economy([y == seen * trend + zoo.Shock("u"), trend == trend(-1) + zoo.Shock("e")], [y])
    model = zoo.dsge(economy, levels.diff()[1:])
    estimator = estimator_of(model)
    unseen, in_view = (
        estimator.log_likelihood({"seen": x}, estimator.scored.to_numpy(), pointwise=False) for x in (0.0, 0.1)
    )
    assert np.isfinite(unseen) and in_view == -np.inf


def test_seasonal_roots_leave_the_density_of_the_yearly_differences(levels):
    (y, trend, season), (e, u) = zoo.variables("y trend season"), zoo.shocks("e u")
    seasons = season + season(-1) + season(-2) + season(-3) == zoo.Parameter("sd", zoo.Gamma(0.5, 0.1)) * u
    model = zoo.dsge(
        zoo.Economy([y == trend + season, trend == trend(-1) + e, seasons], [y]), levels, presample=4, initial="diffuse"
    )
    covariance = linalg.toeplitz(np.pad([4 + 0.5, 3 - 0.25, 2, 1], (0, 52)))
    expected = stats.multivariate_normal(cov=covariance).logpdf(levels["y"].diff(4)[4:])
    assert zoo.log_likelihood(model, {"sd": 0.5}) == pytest.approx(expected, abs=1e-8)
