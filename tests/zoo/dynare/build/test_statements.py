"""Planners, static equations, trends in the steady state, experiments, labels and Dynare 6's statements."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import zoo
from tests.zoo.dynare.helpers import AR, quietly, response, written
from tests.zoo.estimators.helpers import assert_model_gradient

PLANNER = """var p x u; varexo e; parameters beta kappa weight; beta = 0.98; kappa = 0.2; weight = 0.5;
model(linear); p = beta*p(+1) + kappa*x + u; u = e; end;
shocks; var e = 1; end;
planner_objective p^2 + weight*x^2;
"""
STATIC = """var y level; varexo e; parameters rho target; rho = 0.5; target = 2;
model; [static] level^2 = target; [dynamic] log(level/level(-1)) = e; y = level^2 + rho*(y(-1) - target); end;
initval; level = 1; y = 1; end; shocks; var e = 1; end;
"""
LABELLED = """var y $y$ (long_name='Output, $ & <b>') x; varexo e (long_name='Supply') u v; parameters rho; rho = 0.5;
model(linear); y = rho*y(-1) + e + u + x; x = v; end; shocks; var e = 1; var u = 1; var v = 1; end; varobs y;
shock_groups; 'All real' = e, u; end;
shock_groups(name=other); rest = u v; end;
estimated_params; rho, beta_pdf, 0.5, 0.2; end;
"""
DATA = pd.DataFrame({"y": np.random.default_rng(0).normal(size=20)})


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: quietly(zoo.from_dynare, written(tmp_path, text), **options)


@pytest.mark.parametrize(
    "command", ["ramsey_model(planner_discount=beta); stoch_simul;", "ramsey_policy(planner_discount=beta);"]
)
def test_planner_commits_as_in_the_textbook(command, read):
    """Galí (2015, section 5.2.2): x(t) = δ·x(t−1) − κδ/ϑ·u(t)."""
    a = 0.5 / (0.5 * 1.98 + 0.2**2)
    delta = (1 - np.sqrt(1 - 4 * 0.98 * a**2)) / (2 * a * 0.98)
    assert response(read(PLANNER + command), "x") == pytest.approx(-0.2 * delta / 0.5 * delta ** np.arange(3))


def test_planner_of_a_growth_model_meets_the_euler_equation(read):
    head = "var c k z; varexo e; model; k = exp(z)*k(-1)^0.3 + 0.9*k(-1) - c; z = 0.8*z(-1) + e;"
    tail = "end; initval; k = 3; c = 1; end; shocks; var e = 1; end;"
    planned = read(f"{head}{tail} planner_objective log(c); ramsey_model(planner_discount=0.96);")
    market = read(f"{head} c(+1)/c = 0.96*(0.3*exp(z(+1))*k^(-0.7) + 0.9); {tail}")
    assert response(planned, "c", horizon=8) == pytest.approx(response(market, "c", horizon=8))


def test_static_equation_picks_the_steady_state_of_a_unit_root(read, tmp_path):
    solution = read(STATIC).solve({"target": 9})
    assert solution.steady_state.to_dict() == pytest.approx({"y": 9, "level": 3})
    assert solution.impact.loc["y", "e"] == pytest.approx(18)
    text = STATIC + "varobs y; estimated_params; target, gamma_pdf, 2, 1; end; estimation(diffuse_filter);"
    assert_model_gradient(quietly(zoo.dynare_model, written(tmp_path, text), data=DATA))


def test_steady_state_with_a_trend_is_taken_as_given_only_on_request(read, tmp_path):
    text = AR.replace("rho*y(-1)", "rho + y(-1)") + "steady_state_model; y = 7; end;"
    with pytest.raises(zoo.SteadyStateError, match="off by"):
        read(text).solve()
    with pytest.warns(zoo.ZooWarning, match="misses 1 of the equations"):
        economy = zoo.from_dynare(written(tmp_path, text + "steady(nocheck);"))
    assert (economy.solve().steady_state["y"], response(economy)) == (7, pytest.approx([2, 2, 2]))
    assert read(economy.to_dynare()).solve().steady_state["y"] == 7


def test_guess_that_is_one_of_many_steady_states_is_kept(read):
    text = """var a b; varexo e; model; exp(a)*0.1*3 = exp(b(-1))*0.3*exp(e); exp(b/3)^3 = exp(a); end;
    initval; a = 0.7; b = 0.7000001; end;"""
    assert read(text).solve().steady_state["a"] == pytest.approx(0.7, abs=1e-6)


def test_logs_of_negative_numbers_that_cancel(read):
    text = "var b g; varexo e; model; b = -1 + 0.5*b(-1) + e; g = log(b) - log(b(-1)); end; initval; b = -1; end;"
    assert response(read(text + "shocks; var e = 1; end;"), "g") == pytest.approx([-0.5, 0.25, 0.125])
    with pytest.raises(zoo.SteadyStateError):
        read(text.replace("- log", "+ log")).solve()


@pytest.mark.parametrize(
    ("experiment", "level", "note"),
    [
        ("shocks; var e; periods 1; values 1; end; simul(periods=9);", 0, "standard deviation of one"),
        (
            "steady; endval; e = 1; end; steady; perfect_foresight_setup; perfect_foresight_solver;",
            0,
            "before `endval`",
        ),
        ("initval; y = 9; end; endval; e = 1; end; perfect_foresight_with_expectation_errors_setup;", 2, "its steady"),
    ],
)
def test_perfect_foresight_file_gives_its_first_order_model(experiment, level, note, tmp_path):
    with pytest.warns(zoo.ZooWarning, match=f"experiment is skipped.*{note}"):
        economy = zoo.from_dynare(written(tmp_path, AR.partition("shocks")[0] + experiment))
    assert (response(economy), economy.solve().steady_state["y"]) == (
        pytest.approx([1, 0.5, 0.25]),
        pytest.approx(level),
    )


@pytest.mark.parametrize(
    "text",
    [
        "model; y|e = 0.5*y(-1) + e|x*a|p; end; a = 1;",
        "varexo e; model; [endogenous='y'] y = 0.5*y(-1) + e; end;",
        "var y; varexo e; model; [name='old'] y = e; end; model_replace('old'); y = 0.5*y(-1) + e; end;",
        "var y e; model; y = 0.5*y(-1) + e; [name='law'] e = 0; end; model_remove('law');",
        "var y x; varexo e; model; y = 0.5*y(-1) + e; [name='a', kind='b'] x = y; end; model_remove([kind='b']);",
        "var y e x; var_remove x; change_type(varexo) e; model_options(linear); model; y = 0.5*y(-1) + e; end;",
        "var(log) y; varexo e; model; y = 0.5 + 0.5*y(-1) + e; end; initval; y = 2; end; resid(non_zero);",
    ],
)
def test_later_spellings(text, read):
    assert response(read(text + "\nshocks; var e = 1; end;")) == pytest.approx([1, 0.5, 0.25])


def test_estimated_blocks_add_up_and_lines_can_be_removed(read):
    blocks = "estimated_params; rho, beta_pdf, 0.5, 0.1; end; estimated_params; stderr e, gamma_pdf, 1, 1; end;"
    assert list(read(AR + blocks).priors) == ["rho", "stderr_e"]
    assert list(read(AR + blocks + "estimated_params_remove; rho; end;").priors) == ["stderr_e"]


def test_long_names_and_groups_reach_plots_stored_files_and_exports(read, tmp_path):
    model, point = quietly(zoo.dynare_model, written(tmp_path, LABELLED), data=DATA), {"rho": 0.5}
    draws = xr.DataTree.from_dict({"posterior": xr.Dataset({"rho": (("chain", "draw"), [[0.5, 0.5]])})})
    zoo.save(draws, model, tmp_path / "run.nc")
    model = quietly(zoo.load, tmp_path / "run.nc")[1]
    alone = zoo.shock_decomposition(point, model, progressbar=False)
    for groups, label, members in (("default", "All real", "eu"), ("other", "rest", "uv"), ({"own": "v"}, "own", "v")):
        parts = zoo.shock_decomposition(point, model, shock_groups=groups, progressbar=False)
        np.testing.assert_allclose(parts.sel(component=label), alone.sel(component=list(members)).sum("component"))
        np.testing.assert_allclose(parts.sum("component"), alone.sum("component"))
    assert zoo.plot_shock_decomposition(parts).axes[0].get_title() == r"Output, \$ & <b>"
    assert zoo.plot_irf(zoo.irf(point, model, progressbar=False)).axes[0].get_title() == "Supply"
    again = read((economy := read(LABELLED)).to_dynare())
    assert (again.long_names, again.shock_groups) == (economy.long_names, economy.shock_groups)
    assert "<b>" not in economy._repr_html_()


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ("absent", "default"),
        ({"a": ["w"]}, "'w'"),
        ({"a": "e", "b": "e"}, "twice"),
        ({"u": "e"}, "Rename"),
        (3, "Write"),
    ],
)
def test_bad_groups_are_refused(groups, message, tmp_path):
    model = quietly(zoo.dynare_model, written(tmp_path, LABELLED), data=DATA)
    with pytest.raises(zoo.ZooError, match=message):
        zoo.shock_decomposition({"rho": 0.5}, model, shock_groups=groups)
