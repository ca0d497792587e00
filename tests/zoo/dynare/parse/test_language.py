import codecs
import math
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import zoo
from tests.zoo.dynare.helpers import AR, HEAD, quietly, response, written

TWO = "var y x; varexo e u; model; y = e; x = u; end;\n"


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: quietly(zoo.from_dynare, written(tmp_path, text), **options)


def test_labels_comments_and_capitals(read):
    economy = read(
        """/* a ; comment */ VAR y $y_{\\%}$ (long_name='a; b // c', unit='%'); varexo e; % end;
        parameters rho $\\varrho$ (long_name='persistence'), unused;
        rho = 5d-1; // 'quoted
        Model(linear, use_dll); [name='law; of motion', mcp='y > 0'] y - rho(+1)*y( - 1) - /* x */ e; END ;
        shocks; var e = 4; end;"""
    )
    assert response(economy) == pytest.approx([2, 1, 0.5])
    assert economy.parameters == {"rho": 0.5, "stderr_e": 2}
    assert economy.table().meaning["rho"] == "persistence"
    assert "\\varrho" in economy._repr_html_()


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(encoding, newline, tmp_path):
    text = "// Galí\n@#define n = 1\n" + AR.replace("rho;", "rho (long_name='é');")
    (tmp_path / "model.mod").write_bytes(codecs.encode(text.replace("\n", newline), encoding))
    economy = zoo.from_dynare(tmp_path / "model.mod")
    assert (response(economy)[1], economy.table().meaning["rho"]) == (pytest.approx(1), "é")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^-1*3", 1.5),
        ("1 - 2 - 3 + 8/4/2", -3),
        ("(1 < 2) + (2 <= 2) + (1 == 2) + (1 != 2) + (1 >= 2)", 3),
        ("abs(-2) + min(1, 2) + max(1, 2) + sign(-3) + cbrt(-8)", 2),
        ("normcdf(1, 1, 2) + EXP(0) + ln(1) + log10(100)", 3.5),
        ("acos(-1) + cos(0) + tanh(0)", math.pi + 1),
        ("norminv(0.975) + round(2.5)", 4.959963984540054),
    ],
)
def test_arithmetic(text, value, read):
    assert read(f"{AR}rho = {text};").parameters["rho"] == pytest.approx(value)


def test_most_of_the_language_keeps_dynares_responses():
    """The numbers are Dynare 5.3's. test_against_dynare.py compares all of them."""
    economy = quietly(zoo.from_dynare, (Path(__file__).parents[1] / "features.mod"))
    assert response(economy, "mix", "e_a", 3) == pytest.approx(
        [0.062200386691, 0.052392787286, 0.035820714228, 0.026612955721], abs=1e-9
    )


def test_leads_lags_and_timing(read):
    economy = read(
        """var y k d; varexo e; predetermined_variables k;
        model; # next = k(+1); next = 0.5*k + e(-2) + e(+1); y = k(+3); d = diff(y); end;
        shocks; var e = 1; end;"""
    )
    assert response(economy, "k", horizon=3) == pytest.approx([0, 0, 1, 0.5])
    assert response(economy, "d") == pytest.approx([1, -0.5, -0.25])


def test_trend_in_logs_is_removed(read):
    economy = read(
        """var g; log_trend_var(log_growth_factor=g) A; var(log_deflator=A) y; var dy; varexo e; varexo_det drift;
        model; g = drift + e; y = A + 0.5*(y(-1) - A(-1)) + e; dy = y - y(-1); end;
        initval; drift = 3; end; shocks; var e = 1; end;"""
    )
    assert response(economy, "dy") == pytest.approx([2, -0.5, -0.25])
    assert economy.solve().steady_state["dy"] == pytest.approx(3)


def test_unit_root_keeps_its_initial_value(read):
    economy = read(AR.replace("0.5", "1") + "initval; y = 3; end;")
    assert (response(economy), economy.solve().steady_state["y"]) == (pytest.approx([2, 2, 2]), 3)


def test_shock_is_centred_on_its_initial_value(read):
    economy = read("var y; varexo e; model; y = exp(e); end; initval; e = 1; y = e; end; shocks; var e = 1; end;")
    assert response(economy)[0] == pytest.approx(math.e)


def test_parameter_set_by_the_steady_state_follows_the_others(read):
    economy = read(
        """var y; varexo e; parameters scale target; target = 2; scale = 0;
        model; y = scale*exp(e); end; steady_state_model; y = target; scale = y; end; shocks; var e = 1; end;"""
    )
    assert economy.solve({"target": 3}).impact.loc["y", "e"] == pytest.approx(3)
    assert list(economy.parameters) == ["target"]


@pytest.mark.parametrize(
    ("blocks", "covariance"),
    [
        ("shocks; corr u, e = 0.5; var e = 4; var u; stderr 3; end;", [[4, 3], [3, 9]]),
        ("shocks; var e = 4; var u = 9; var e, u = -6; end;", [[4, -6], [-6, 9]]),
        ("shocks; var e = 4; var u = 9; corr e, u = 0.5; end; shocks; var e = 16; end;", [[16, 3], [3, 9]]),
        ("shocks; var e = 4; end; shocks(overwrite); var u = 1; end;", [[0, 0], [0, 1]]),
        ("shocks; var u = 1; corr e, u = 0.5; end;", [[0, 0], [0, 1]]),
    ],
)
def test_covariances_have_a_lower_triangular_factor(blocks, covariance, read):
    impact = read(TWO + blocks).solve().impact.to_numpy()
    np.testing.assert_allclose(impact @ impact.T, covariance, atol=1e-12)
    assert not impact[0, 1:].any()


def test_model_is_that_of_the_first_simulation_and_one_warning_says_so(tmp_path):
    text = (
        AR + "steady;\nstoch_simul(irf=4) y;\nrho = 0.9;\nfor i = 1:3\n M_.params(i) = 0;\n disp('a;''%')\nend\nsteady;"
    )
    with pytest.warns(zoo.ZooWarning) as caught:
        economy = zoo.from_dynare(written(tmp_path, text))
    assert economy.parameters["rho"] == 0.5
    assert len(caught) == 1
    for part in ("steady (line 9 and 1 more)", "stoch_simul (line 10)", "disp (line 14)", "from line 11 on"):
        assert part in str(caught[0].message)


def test_estimation_outranks_an_earlier_simulation(read):
    assert read(AR + "stoch_simul; rho = 0.9; estimation(datafile=a); rho = 0.1;").parameters["rho"] == 0.9


@pytest.mark.parametrize(
    "code",
    [
        "a = 1; b = ...\n  a/4; % half\nrho = b;",
        "p.a = 0.5.^2;\nrho = p.a;",
        "set_param_value('rho', rho/2)",
        "M_.params(1) = 0.25;",
        "n = 2;\nif n == 1\n rho = 1;\nelseif n == 2 && ~(n > 3)\n rho = 0.25;\nelse\n rho = 3;\nend",
        "x = zeros(3)';\nfor i = 1:3, x(end) = i; end\nrho = 0.25;",
        "verbatim;\na = 0.25;\n%{\na = 9;\n%}\nend;\nrho = a;",
        "load values\nset_param_value('rho', saved);",
        "settings;\nrho = a;",
        "load_params_and_steady_state('saved.txt');",
        "rho = 0.25;\nresid(1);\nsave_params_and_steady_state('a.txt');\nclose all",
        "[a, b] = deal(1, 4);\na(2) = 0.25;\nrho = a(2);",
        "m = [1 2\n3 4; 5 6];\nrho = m(1, 1)/m(2, 2);",
        "name = 'rho'; eval(['set_param_value(''' name ''', 0.25)'])",
        "M_.params(strmatch('rho', M_.param_names, 'exact')) = M_.Sigma_e(1)/16;",
        "kept = M_;\nrho = 0.25;\nsaved = M_;\nM_ = kept;\nM_ = saved;",
        "a = 0.25; save values a\na = 3; load values\nrho = a;",
        "try\n load absent\n a = 1;\ncatch\n a = 0.25;\nend\nrho = a;",
        "for i = [4 2]\nrho = 1/i;\nbreak\nend",
        "initval; y = 1; end; steady;\na = get_mean('y');\nrho = 0.25 + oo_.steady_state(1) + a;",
        "if unknown, disp(1); other = 2; end\nrho = 0.25;",
        "homotopy_setup; rho, 0.5, 0.25; end; steady(homotopy_mode=1);",
        "for i = 1:2\n set_param_value('rho', i)\nend\nrho = 0.25;",
    ],
)
def test_ways_to_set_a_parameter(code, read, tmp_path):
    scipy.io.savemat(tmp_path / "values.mat", {"saved": 0.25, "matrix": np.eye(2)})
    written(tmp_path, "clc\na = 1/4; % a script\n", "settings.m")
    written(tmp_path, "rho 0.25\ny 0\n", "saved.txt")
    assert read(AR + code).parameters["rho"] == 0.25


def test_assignment_that_dynare_overlooks_is_pointed_out(tmp_path):
    with pytest.warns(zoo.ZooWarning, match="line 9: As in Dynare, rho is not changed"):
        economy = zoo.from_dynare(written(tmp_path, AR + "a = 1; rho = 0.9;"))
    assert economy.parameters["rho"] == 0.5


def test_nothing_is_executed(read, tmp_path):
    marker = tmp_path / "marker"
    read(f"{AR}system('touch {marker}')\n!touch {marker}\n__import__('os').mkdir('{marker}')")
    assert not marker.exists()


@pytest.mark.parametrize("terms", [1100, pytest.param(3000, marks=pytest.mark.thorough)])
def test_long_sum(terms, read):
    assert response(read(AR.replace("+ e", "+ e" * terms)))[0] == pytest.approx(2 * terms)


MODEL = "model; y = rho*y(-1) + e; end;\n"


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (HEAD + "model;\ny = rho*y(-1)\n + typo; end;", 7, "typo is not known.*Declare"),
        (HEAD + "model;\ny = rho y(-1); end;", 6, "missing `;`, operator"),
        (HEAD + "model;\ny = (rho; end;", 6, "incomplete"),
        (HEAD + "model; y = rho(1 - e); end;", 5, r"add `\*`"),
        (HEAD + "model; y = rho^2^e; end;", 5, "Add parentheses"),
        (HEAD + "model; y = helper(e); end;", 5, "put helper.m beside"),
        (HEAD + "model; y = e/(1 - 1)*log(0); end;", 5, "division by zero"),
        (HEAD + "model; y = e;", 5, "never ends"),
        (HEAD + "model; y = e; y = 1; end;", 5, "2 equations for 1 variables"),
        (HEAD + "var x;\n" + MODEL, 5, "x is in no equation"),
        (HEAD + "varexo y;", 5, "variable already"),
        (HEAD + "/* open\n" + MODEL, 5, "never closed"),
        ("var y\nvarexo e;", 2, "missing `;`"),
        ("var y; varexo e;\nparameters rho;\n" + MODEL, 2, "rho has no value"),
        (AR + "rho = 1\nsteady;", 10, "missing `;`"),
        (AR + "steady\nrho = 1;", 9, "missing `;`"),
        (AR + "rho = log(-1);", 9, "nan"),
        (AR + "a = fzero(@f, 1);\nrho = a;", 9, "needs a.*put f.m beside"),
        (AR + "a = 1;\nload absent\nrho = a;", 10, "no file absent"),
        (AR + "a = 1;\neval(text);\nrho = a;", 10, "may set any variable"),
        (AR + "if unknown(1)\nrho = 1;\nend", 10, "condition of line 9"),
        (AR + "if rand > 1\nelse\nshocks; var e = 1; end;\nend", 11, "condition of line 9"),
        (AR + "Sigma_e = [4];", 9, "Write it as a `shocks` block"),
        (AR + "eval(['M_.params(i) = ' name]);", 9, "may change the model"),
        (AR + "set_param_value(names{1}, 2);", 9, "may change the model"),
        (AR + "rho.prior(shape=beta, mean=0.5, stdev=0.1);", 9, "may change the model"),
        (AR + "new_block;\ny, 1;\nend;", 11, "closes nothing"),
        (AR + "ramsey_model(planner_discount=0.99);", 5, "planner's instruments"),
        (AR + "observation_trends; y(1); end;", 9, "an observable and its slope"),
        (AR + "shocks; var e = -1; end;", 9, "negative"),
        (AR + "shocks; var e; end;", 9, "no size"),
        (AR + "shocks; var y = 1; end;", 9, "varobs"),
        (AR + "stoch_simul(partial_information);", 9, "not supported"),
        (AR + "steady_state_model; y = rho; rho = 1; end;", 9, "used before it is set"),
        (AR + "steady_state_model; [y, a] = f(rho); end;", 9, "put f.m beside"),
        (AR + "estimated_params; rho, beta_pdf, 0.5, 0.9; end;", 9, "not a distribution"),
        (AR + "estimated_params; rho, 0.5, 0, beta_pdf, 0.5, 0.1; end;", 9, "number of fields"),
        (AR + "estimated_params; rho, 0.5, 2, 3, beta_pdf, 0.5, 0.1; end;", 9, "Widen"),
        (AR + "estimated_params; rho, cauchy_pdf, 0.5, 0.1; end;", 9, "Choose from"),
        (AR + "estimated_params; e, gamma_pdf, 1, 1; end;", 9, "stderr e"),
        (AR + "estimated_params; rho, 1; stderr e, 1; end;\nestimated_params; rho, 1; end;", 10, "Merge"),
        (TWO + "shocks; var e = 1; var u = 1; var e, u = 2; end;", 2, "positive semidefinite"),
        (HEAD + "model; y = y(-201); end;", 5, "limit of 200 periods"),
        (AR + "rho = " + "(" * 101 + "1" + ")" * 101 + ";", 9, "limit of 100 levels"),
        ("var\n@#for i in 1:2001\nx@{i}\n@#endfor\n;", 3, "limit of 2,000 variables"),
        (HEAD + "model; # a0 = y;\n@#for i in 1:99\n# a@{i} = a@{i-1}*a@{i-1};\n@#endfor\nend;", 7, "terms"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "",
)
def test_refusal_has_file_line_and_cause(text, line, message, read):
    with pytest.raises(zoo.ModelError, match=rf"^\S*model\.mod, line {line}: [^/]*{message}"):
        read(text)


def test_prior_restrictions_are_refused(read, tmp_path):
    written(tmp_path, "function p = f(M_)\np = 0;\n", "model_prior_restrictions.m")
    with pytest.raises(zoo.ModelError, match=r"model_prior_restrictions\.m, which is not followed"):
        read(AR + "estimated_params; rho, beta_pdf, 0.5, 0.1; end;")


def test_linear_model_needs_no_steady_state_file_that_cannot_be_followed(read, tmp_path):
    written(tmp_path, "function [ys, check] = f(ys)\nys = unknown; check = 0;\n", "model_steadystate.m")
    assert response(read(AR.replace("model;", "model(linear);"))) == pytest.approx([2, 1, 0.5])


@pytest.mark.parametrize(
    ("content", "message"),
    [(None, "no file"), (b"", "no `model;`"), (b"\0\1\2" * 9, "not a text"), (b" " * 2_000_001, "limit of 2,000,000")],
    ids=["missing", "empty", "binary", "large"],
)
def test_files_that_are_no_model(content, message, tmp_path):
    if content is not None:
        (tmp_path / "model.mod").write_bytes(content)
    with pytest.raises(zoo.ModelError, match=message):
        zoo.from_dynare(tmp_path / "model.mod")


@pytest.mark.parametrize("term", ["3*(x > 1)", "3*sign(x)"])
def test_comparison_is_taken_at_the_steady_state(term, tmp_path):
    text = f"var x y; varexo e; model; x = 1 + 0.5*x(-1) + e; y = {term}; end; initval; x = 1.5; end;"
    economy = zoo.from_dynare(written(tmp_path, text))
    assert economy.solve().steady_state.to_dict() == pytest.approx({"x": 2, "y": 3})
