"""MATLAB code is traced into formulas. Each is compared with the same steady state written out by hand."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import zoo
from tests.zoo.dynare.growth import BLOCK, HOURS, MODEL, ROWS, steady_state_file
from tests.zoo.dynare.helpers import AR, quietly, response, written
from tests.zoo.estimators.helpers import assert_model_gradient
from zoo.bridge import estimator_of
from zoo.matlab.runtime import LIMITS

DATA, ROOT = pd.DataFrame({"y": ROWS}), HOURS["fzero"]
POINTS = [{}, {"alpha": 0.25, "phi": 1, "delta": 0.03}, {"alpha": 0.4, "phi": 3, "chi": 5}]


@pytest.fixture
def traced(tmp_path):
    def path(hours, model=MODEL, **options):
        written(tmp_path, steady_state_file(hours, **options), "model_steadystate.m")
        return written(tmp_path, model)

    return path


@pytest.fixture
def by_hand(tmp_path):
    return quietly(zoo.from_dynare, written(tmp_path, MODEL + BLOCK, "by_hand.mod"))


def assert_same(economy, by_hand):
    assert economy.parameters.keys() == by_hand.parameters.keys()
    for point in POINTS:
        ours, expected = economy.solve(point), by_hand.solve(point)
        np.testing.assert_allclose(ours.steady_state, expected.steady_state, rtol=1e-10)
        np.testing.assert_allclose(ours.irf(4), expected.irf(4), rtol=1e-8)


@pytest.mark.parametrize("hours", HOURS)
def test_steady_state_follows_the_parameters(hours, traced, by_hand):
    assert_same(quietly(zoo.from_dynare, traced(hours)), by_hand)


@pytest.mark.parametrize(
    "hours", [name if name == "fzero" else pytest.param(name, marks=pytest.mark.thorough) for name in HOURS]
)
def test_steady_state_has_the_gradient_of_the_parameters(hours, traced):
    assert_model_gradient(quietly(zoo.dynare_model, traced(hours), data=DATA))


def test_dynare_4_signature(traced, by_hand):
    assert_same(quietly(zoo.from_dynare, traced("fzero", dynare_4=True)), by_hand)


def test_block_calls_a_function_with_several_results(tmp_path, by_hand):
    code = (
        "function [n, z] = hours(a, b)\nn = fzero(@gap, 0.3, [], a, b); z = 0;\nfunction r = gap(n, a, b)\nr = n^a - b;"
    )
    written(tmp_path, code, "hours.m")
    block = BLOCK.replace(
        "n = ((1 - alpha)/(chi*(1 - delta*ky)))^(1/(1 + phi));",
        "[n, z] = hours(1 + phi, (1 - alpha)/(chi*(1 - delta*ky)));",
    )
    assert_same(quietly(zoo.from_dynare, written(tmp_path, MODEL + block)), by_hand)


@pytest.mark.parametrize(
    "check",
    [
        "if phi > 2, check = 1; return; end",
        "if phi > 2, error('too %s', 'large'); end",
        "assert(~(phi > 2))",
        "if any([phi 0] > 2)\n check = -1; ys = []; params(1) = 0; return\nend",
        "if terms == 3\n if phi > 2, check = 1; end\nend",
        "for j = 1:3\n if j == 2 && phi > 2, check = 1; return; end\nend",
    ],
)
def test_failed_check_means_no_solution_there(check, traced, by_hand):
    path = traced(f"{check}\n{ROOT}")
    with pytest.warns(zoo.ZooWarning) as caught:
        economy = zoo.from_dynare(written(path.parent, MODEL + "steady;"))
    assert "no steady state" not in str(caught[0].message)
    np.testing.assert_allclose(economy.solve({"phi": 1.99}).steady_state, by_hand.solve({"phi": 1.99}).steady_state)
    with pytest.raises(zoo.SteadyStateError, match=r"model_steadystate\.m, line [89]"):
        economy.solve({"phi": 2.01})
    estimator, point = estimator_of(quietly(zoo.dynare_model, path, data=DATA)), {"alpha": 0.3, "rho": 0.9}
    assert estimator.log_likelihood(point | {"phi": 2.01}, DATA.to_numpy(), pointwise=False) == -np.inf


def test_root_must_exist_and_lie_in_its_interval(traced):
    with pytest.raises(zoo.SteadyStateError, match="outside the interval"):
        quietly(zoo.from_dynare, traced("interval")).solve({"chi": 0.01})
    with pytest.raises(zoo.SteadyStateError, match="equations for n_ss have no unique solution"):
        quietly(zoo.from_dynare, traced("fzero")).solve({"chi": -1})


def test_parameter_that_serves_as_a_size_is_held_and_an_estimated_one_is_refused(traced):
    with pytest.raises(zoo.SteadyStateError, match="needs terms as a plain number"):
        quietly(zoo.from_dynare, traced("size")).solve({"terms": 4})
    with pytest.raises(zoo.ModelError, match=r"steadystate\.m, line 8: .*needs a plain number"):
        zoo.from_dynare(traced("n = floor(phi)/3;"))


def test_branch_that_cannot_be_followed_is_named(traced):
    with pytest.warns(zoo.ZooWarning, match="line 9: Some values of the estimated .* mystery"):
        economy = zoo.from_dynare(traced(f"if phi > 2\n n = mystery(phi);\nelse\n{ROOT}\nend"))
    with pytest.raises(zoo.SteadyStateError, match="mystery"):
        economy.solve({"phi": 3})


def test_parameter_that_is_read_before_it_is_set_has_its_last_value(traced, by_hand):
    path = traced("formula", MODEL.replace("terms = 3;", "terms = 3; ky = 1;"))
    code = steady_state_file("formula").replace("ky = alpha/", "new = alpha/").replace("z = 0;", "z = 0; ky = new;")
    written(path.parent, code, "model_steadystate.m")
    assert_same(quietly(zoo.from_dynare, path), by_hand)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (f"{ROOT}\nchi = 2*chi;", "sets chi from its own last value"),
        (f"{ROOT}\nrho = 0.5;", "rho is estimated"),
        ("n = mystery(1);", "line 8: mystery is neither"),
        ("error('never')", "line 8: .*never"),
        (f"{ROOT}\ncheck = 1;", "reports a failure"),
        ("n = fsolve(@(x) [gap(x); gap(x)], 0.3);", "2 equations for 1 unknowns"),
        ("n = 1;\nwhile n > 0\n n = n + 1;\nend", "limit of 100,000 steps"),
    ],
)
def test_refusals(code, message, traced, monkeypatch):
    monkeypatch.setitem(LIMITS, "steps of MATLAB code", 100_000)
    with pytest.raises(zoo.ModelError, match=message):
        zoo.from_dynare(traced(code))


def test_steady_sets_the_parameters_for_later_lines(traced):
    economy = quietly(zoo.from_dynare, traced("fzero", MODEL + "steady;\nshocks; var e; stderr ky; end;"))
    assert economy.parameters["stderr_e"] == pytest.approx(0.33 / (1 / 0.99 - 0.975))


def test_traced_model_is_printed_stored_and_analysed(traced, tmp_path):
    model = quietly(zoo.dynare_model, traced("nested"), data=DATA)
    economy, point = estimator_of(model).economy, {"alpha": 0.3, "phi": 2.0, "rho": 0.8}
    assert "Solved numerically" in str(economy) and "Solved numerically" in economy._repr_html_()
    draws = xr.Dataset({name: (("chain", "draw"), [[x, x]]) for name, x in point.items()})
    zoo.save(xr.DataTree.from_dict({"posterior": draws}), model, tmp_path / "run.nc")
    (tmp_path / "model_steadystate.m").unlink()
    assert zoo.log_likelihood(quietly(zoo.load, tmp_path / "run.nc")[1], point) == zoo.log_likelihood(model, point)
    assert pickle.loads(pickle.dumps(economy)).solve(point).steady_state.equals(economy.solve(point).steady_state)
    assert np.isfinite(zoo.forecast(point, model, 2, progressbar=False)).all()
    assert np.isfinite(zoo.log_likelihood(quietly(zoo.dsge_var, economy, DATA, lags=1, weight=1), point))
    assert quietly(zoo.svarma, economy, DATA).free_RVs
    with pytest.raises(zoo.ModelError, match="by solving an equation"):
        economy.to_dynare()


def test_formulas_with_branches_and_checks_are_exported(traced, by_hand, tmp_path):
    economy = quietly(
        zoo.from_dynare, traced(f"assert(phi < 9)\nif phi > 2\n{HOURS['matrix']}\nelse\n{HOURS['formula']}\nend")
    )
    with pytest.warns(zoo.ZooWarning, match="leaves out the checks"):
        economy.to_dynare(tmp_path / "exported.mod")
    assert_same(quietly(zoo.from_dynare, tmp_path / "exported.mod"), by_hand)


@pytest.mark.parametrize(
    ("term", "slope"),
    [
        ("bend(x)", 2 * 0.6 + 1),
        ("logncdf(x, 0, 2)", stats.lognorm(2).pdf(0.6)),
        ("norminv(x)", 1 / stats.norm.pdf(stats.norm.ppf(0.6))),
    ],
)
def test_external_function_in_an_equation(term, slope, tmp_path):
    written(tmp_path, "function y = bend(x)\nif x < 0\n y = sqrt(-x);\nelse\n y = [x 1]*[x; x];\nend", "bend.m")
    text = f"var y x; varexo e; external_function(name=bend); model; x = 0.6 + e; y = {term}; end;"
    economy = zoo.from_dynare(written(tmp_path, text + "initval; x = 0.5; end; shocks; var e = 1; end;"))
    assert response(economy)[0] == pytest.approx(slope)


def test_unknown_solver_that_may_set_parameters_is_refused(tmp_path):
    written(tmp_path, "function loss = rule(x)\nset_param_value('rho', x); loss = x;", "rule.m")
    with pytest.raises(zoo.ModelError, match=r"line 9: .*may change the model"):
        zoo.from_dynare(written(tmp_path, AR + "best = cmaes('rule', 0.5);"))
