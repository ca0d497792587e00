"""Code that is traced at the calibration is right at other parameter values too, or says that it is not."""

import pandas as pd
import pytest

import zoo
from tests.zoo.dynare.helpers import quietly, response, written
from tests.zoo.estimators.helpers import assert_model_gradient
from zoo.storage.economies import economy_from, economy_record

MODEL = """var y; varexo e u; parameters a b;
a = 0.5; b = 2;
model; y = steady_state(y) + b*(a*e + u); end;
shocks; var e; stderr 3; var u = 1; end;
"""
HEADING = "function [ys, params, check] = model_steadystate(ys, exo, M_, options_)\n"
DATA = pd.DataFrame({"y": [0.3, 1.2, -0.4, 0.9]})


def read(folder, code, model=MODEL):
    written(folder, f"{HEADING}params = M_.params; a = params(1); check = 0;\n{code}", "model_steadystate.m")
    return quietly(zoo.from_dynare, written(folder, model))


def level(economy, **params):
    return economy.solve(params).steady_state["y"]


@pytest.mark.parametrize(
    "code",
    [
        "s.x = 1; if a < 0, s.z = 2; end; ys = 1 + isfield(s, 'z');",
        "s.x = 1; if a < 0, if a < -0.1, s.z = 2; end; end; ys = 1 + isfield(s, 'z');",
        "if a < 0, z = 2; end; ys = 1 + exist('z', 'var');",
        "assignin('base', 'z', 1); if a < 0, assignin('base', 'z', 2); end; ys = evalin('base', 'z');",
        "evalin('base', 'z = 1;'); if a < 0, evalin('base', 'z = 2;'); end; ys = evalin('base', 'z');",
    ],
)
def test_what_a_branch_sets_stays_in_that_branch(code, tmp_path):
    economy = read(tmp_path, code)
    assert (level(economy), level(economy, a=-1)) == (1, 2)


@pytest.mark.parametrize("integrand", ["3*a*x.^2", "10*a*(x > 0.8)"])
def test_parameter_of_an_integral_is_held_even_if_it_drops_out_at_the_middle(integrand, tmp_path):
    economy = read(tmp_path, f"ys = integral(@(x) {integrand}, -1, 1);")
    assert level(economy) == pytest.approx(1)
    with pytest.raises(zoo.ZooError, match="needs a as a plain number"):
        level(economy, a=1)


def test_steady_state_follows_the_variance_of_a_shock(tmp_path):
    estimated = "varobs y; estimated_params; stderr e, inv_gamma_pdf, 3, 1; end;"
    economy = read(tmp_path, "ys = M_.Sigma_e(1, 1)/2 + M_.Sigma_e(2, 2) + M_.Sigma_e(1, 2);", MODEL + estimated)
    assert (level(economy), level(economy, stderr_e=4)) == pytest.approx((5.5, 9))
    assert_model_gradient(quietly(zoo.dynare_model, tmp_path / "model.mod", data=DATA))


def test_covariance_is_not_taken_for_a_constant(tmp_path):
    with pytest.raises(zoo.ModelError, match="covariance of e and u is not followed"):
        read(tmp_path, "ys = M_.Sigma_e(1, 2);", MODEL + "shocks; corr e, u = 0.5; end;")


@pytest.mark.parametrize("parameter", ["M_.params(1)", "get_param_by_name('a')"])
def test_function_follows_the_parameters_that_it_reads_from_the_global_model(parameter, tmp_path):
    written(tmp_path, f"function r = scaled(x)\nglobal M_\nr = x*{parameter};", "scaled.m")
    text = MODEL.replace("a*e", "scaled(e)") + "steady_state_model; y = scaled(4); end;"
    solution = quietly(zoo.from_dynare, written(tmp_path, text)).solve({"a": 2})
    assert (solution.steady_state["y"], solution.irf(1).sel(variable="y", shock="e")[0]) == pytest.approx((8, 12))
    with pytest.raises(zoo.ModelError, match="reads a from M_ before it is set"):
        quietly(zoo.from_dynare, written(tmp_path, text.replace("scaled(4);", "scaled(4); a = b;")))


def test_function_may_give_nan_where_it_fails(tmp_path):
    written(tmp_path, "function r = root(x)\nif x < 0, r = NaN; else, r = sqrt(x); end", "root.m")
    text = MODEL + "steady_state_model; y = root(a); end; varobs y; estimated_params; a, gamma_pdf, 1, 0.2; end;"
    path = written(tmp_path, text)
    assert level(quietly(zoo.from_dynare, path), a=4) == 2
    assert_model_gradient(quietly(zoo.dynare_model, path, data=DATA))


@pytest.mark.parametrize("code", ["params = updated(params);", "[ys, params] = updated(params);", "update(rand);"])
def test_file_that_may_set_a_linear_models_parameters_is_not_left_out(code, tmp_path):
    written(tmp_path, "function update(x)\nglobal M_\nM_.params(1) = x;", "update.m")
    linear = MODEL.replace("model;", "model(linear);").replace("steady_state(y)", "0")
    assert level(read(tmp_path, "ys = rand;", linear)) == 0
    with pytest.raises(zoo.ModelError, match=r"model_steadystate\.m"):
        read(tmp_path, f"ys = rand; {code}", linear)


def test_dynare_4_file_with_a_third_result(tmp_path):
    code = "function [ys, check, extra] = model_steadystate(ys, exo)\nglobal M_\nys = M_.params(1); check = 0;"
    written(tmp_path, code, "model_steadystate.m")
    assert level(quietly(zoo.from_dynare, written(tmp_path, MODEL)), a=3) == 3


PLANNER = """var y r; varexo e; parameters a b;
a = 0.5; b = 2;
model; y = a*y(-1) + b*r + e; end;
initval; r = 0.1; end;
shocks; var e = 1; end;
planner_objective (y - 1)^2 + r^2;
ramsey_model(instruments=(r), planner_discount=0.9);
"""


def test_planners_file_reads_the_instruments(tmp_path):
    code = "r = ys(strcmp(options_.instruments{1}, M_.endo_names)); ys = [4*r; r];"
    expected = quietly(zoo.from_dynare, written(tmp_path, PLANNER, "plain.mod"))
    assert response(read(tmp_path, code, PLANNER)) == pytest.approx(response(expected))


def test_parameter_that_moves_with_the_planners_instrument_is_refused(tmp_path):
    block = PLANNER + "steady_state_model; b = 2 + r; y = 2*b*r; end;"
    with pytest.raises(zoo.ModelError, match="sets the parameter b from the planner's instrument"):
        quietly(zoo.from_dynare, written(tmp_path, block))
    with pytest.raises(zoo.ModelError, match="sets the parameter b from the planner's instrument"):
        read(tmp_path, "params(2) = 2 + ys(2);", PLANNER)


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("fzero(@(x) (x - 9*a)^2 - 4, 9*a - 3)", -11),
        ("fzero(@(x) (x + 9*a)^2 - 4, [-9*a, 7 - 9*a])", 11),
        ("fsolve(@(x) x^2 - 9, 8*a)", -3),
        ("csolve(@(x) x^2 - 9, 8*a, [], 1e-9, 50)", -3),
    ],
)
def test_guess_that_moves_with_the_parameters_picks_the_root(call, expected, tmp_path):
    economy = read(tmp_path, f"ys = {call};")
    assert level(economy, a=-1) == pytest.approx(expected)
    assert level(economy_from(economy_record(economy)), a=-1) == pytest.approx(expected)


def test_guess_does_not_spoil_the_gradient_or_need_the_parameter_that_it_sets(tmp_path):
    code = "ys = fzero(@(x) x^3 - a, params(2)); params(2) = ys; if a < 0, ys = fzero(@(x) x - a, sqrt(-a)); end"
    estimated = "varobs y; estimated_params; a, normal_pdf, 0.5, 0.1; end;"
    assert level(read(tmp_path, code, MODEL + estimated), a=8) == pytest.approx(2)
    assert_model_gradient(quietly(zoo.dynare_model, tmp_path / "model.mod", data=DATA))


def test_root_must_exist_even_if_only_its_flag_is_used(tmp_path):
    economy = read(tmp_path, "ys = 1; if a > -5, [~, ~, flag] = fsolve(@(x) exp(x) - a, 0); check = flag < 1; end")
    assert level(economy, a=2) == level(economy, a=-6) == 1
    with pytest.raises(zoo.ZooError, match="No steady state"):
        level(economy, a=-1)


@pytest.mark.parametrize(
    ("code", "warning"),
    [
        ("[~, ~, flag] = fsolve(@(x) x^2 + a, 1); ys = 1 + (flag > 0);", "line 3: The solver fails here"),
        ("persistent k\nif isempty(k), k = a; end\nys = k;", "The persistent k starts empty"),
    ],
)
def test_what_holds_only_at_the_calibration_is_said(code, warning, tmp_path):
    read(tmp_path, code)
    with pytest.warns(zoo.ZooWarning, match=warning):
        zoo.from_dynare(tmp_path / "model.mod")


def test_comparison_of_a_complex_number_is_not_guessed(tmp_path):
    with pytest.raises(zoo.ZooError, match="line 3: This comparison is not followed where one side is complex"):
        level(read(tmp_path, "ys = 1 + (log(a) > -1);"), a=-2)
    assert level(read(tmp_path, "ys = 1 + (isreal(log(a)) && log(a) > -1);"), a=-2) == 1


def test_file_saved_in_a_branch_belongs_to_that_branch(tmp_path):
    economy = read(tmp_path, "z = 1; save('kept', 'z'); if a < 0, z = 2; save('kept', 'z'); end; load('kept'); ys = z;")
    assert (level(economy), level(economy, a=-1)) == (1, 2)
    with pytest.raises(zoo.ModelError, match="only some of the branches"):
        read(tmp_path, "z = 1; if a < 0, save('kept', 'z'); end; load('kept'); ys = z;")


def test_parameter_that_is_set_only_while_it_has_no_value_is_refused(tmp_path):
    with pytest.raises(zoo.ModelError, match="tests b, which has no value"):
        read(tmp_path, "if isnan(params(2)), params(2) = a; end; ys = 0;", MODEL.replace("b = 2;", ""))


@pytest.mark.parametrize(("option", "expected"), [("", 15), ("=slopes", 21)])
def test_derivatives_that_a_file_gives_are_believed(option, expected, tmp_path):
    written(tmp_path, "function [r, d] = kink(x, w)\nr = w*max(x, 0) + 1; d = [5*w, 0];", "kink.m")
    written(tmp_path, "function d = slopes(x, w)\nd = [7*w, 0];", "slopes.m")
    text = (
        f"var y; varexo e; parameters w; w = 3;\nexternal_function(name=kink, nargs=2, first_deriv_provided{option});"
    )
    economy = quietly(zoo.from_dynare, written(tmp_path, text + "model; y = kink(e, w); end; shocks; var e = 1; end;"))
    assert (level(economy), response(economy)[0]) == pytest.approx((1, expected))
