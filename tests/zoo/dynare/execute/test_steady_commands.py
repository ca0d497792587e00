"""What `steady` and its kin leave behind for the lines below them."""

import pytest

import zoo
from tests.zoo.dynare.helpers import quietly, written

# The steady state is c - 2 or c + 2.
TWO_ROOTS = """var y; varexo e g; parameters c s;
c = 0; s = 0;
model; (y - c - g)^2 = 4 + e; end;
initval; y = 1; end;
"""
PLAIN = "var y; varexo e; parameters c s;\nc = 1; s = 0;\nmodel; y = c + e; end;\n"
HEADING = "function [ys, params, check] = model_steadystate(ys, exo, M_, options_)\nparams = M_.params; check = 0;\n"


def read(folder, text, code=None):
    if code:
        written(folder, HEADING + code, "model_steadystate.m")
    return quietly(zoo.from_dynare, written(folder, text))


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("c = 1.5;", -0.5),
        ("steady; c = 1.5;", 3.5),
        ("check; c = 1.5;", -0.5),
        ("steady; initval; y = -1; end;", -2),
        ("steady; initval; g = y/4; end;", 2.5),
        ("for k = 1:5\nset_param_value('c', k);\nsteady;\nend", 7),
        ("homotopy_setup; c, 0, 5; end; steady(homotopy_mode=1, homotopy_steps=5);", 7),
        ("homotopy_setup; c, 3; g, 3; end; steady(homotopy_mode=2, homotopy_steps=2);", 8),
        ("homotopy_setup; c, 1; end; steady(homotopy_mode=3); c = 0.5; steady;", 3),
        ("homotopy_setup; c, 1; end; steady;", 2),
    ],
)
def test_search_starts_from_the_last_steady_state(code, expected, tmp_path):
    assert read(tmp_path, TWO_ROOTS + code).solve().steady_state["y"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("code", "warning"),
    [
        ("homotopy_setup; c, 1; end;", "`homotopy_setup` does nothing"),
        ("for k = 1:40\nset_param_value('c', k/40);\nsteady;\nend", "Not every `steady`"),
        pytest.param(
            "for k = 1:2000\nset_param_value('c', k/2000);\nsteady;\nend",
            "Not every `steady`",
            marks=pytest.mark.thorough,
        ),
        ("steady;\nif rand > 0.5\nresid;\ncheck;\nend", "skipped"),
        ("if rand > 0.5\nstoch_simul;\nend", "taken to run"),
    ],
)
def test_what_is_not_followed_is_said(code, warning, tmp_path):
    with pytest.warns(zoo.ZooWarning, match=warning):
        economy = zoo.from_dynare(written(tmp_path, TWO_ROOTS + code))
    assert economy.solve().steady_state["y"] > 0


def test_command_that_may_not_run_cannot_choose_the_model(tmp_path):
    with pytest.raises(zoo.ModelError, match="line 5: `stoch_simul` is under the MATLAB loop or condition of line 4"):
        read(tmp_path, PLAIN + "if rand > 0.5\nstoch_simul;\nend\nc = 2;\nstoch_simul;")


@pytest.mark.parametrize(("command", "expected"), [("steady", 44), ("resid", 40), ("check", 10)])
def test_what_each_command_keeps(command, expected, tmp_path):
    text = f"{PLAIN}steady_state_model; c = 4; y = c; end;\n{command};\ns = 10*c + oo_.steady_state(1);"
    assert read(tmp_path, text).parameters["s"] == expected


@pytest.mark.parametrize(
    ("code", "lines"),
    [
        ("global k\nk = 6;", "global k\nk = 0;\nsteady;\ns = k;"),
        ("assignin('base', 'k', 6);", "k = 0;\nsteady;\ns = k;"),
        ("global k\nparams(2) = k;", "global k\nk = 1;\ncheck;\nsteady;\nk = 6;\nresid;\nk = M_.params(2);"),
        ("persistent k\nif isempty(k), k = 6*ys; end\nassignin('base', 'j', k);", "steady;\nc = 3;\nsteady;\ns = j;"),
        ("if ys == 1, params(2) = 6; ys = rand; end", "steady;\nc = 2;"),
        ("assignin('base', 'k', 6 + M_.Sigma_e);", "shocks; var e = 1; end;\nsteady;\ns = k;"),
    ],
)
def test_what_the_file_does_during_a_command_lasts(code, lines, tmp_path):
    economy = read(tmp_path, f"{PLAIN}{lines}\nshocks; var e; stderr M_.params(2); end;", f"ys = params(1);\n{code}")
    assert economy.parameters["stderr_e"] == 6


def test_parameter_that_a_command_may_have_set_is_unknown(tmp_path):
    with pytest.raises(zoo.ModelError, match="Random numbers"):
        read(tmp_path, PLAIN + "steady;\ns = 1;", "if params(2) == 0, params(1) = rand; end\nys = params(1);")


def test_continuum_of_steady_states_is_pointed_out(tmp_path):
    text = "var x y; varexo e;\nmodel; x = x(-1) + e; y = x^2; end;\ninitval; x = 2; y = 4; end;"
    with pytest.warns(zoo.ZooWarning, match="line 2: The static equations are singular"):
        zoo.from_dynare(written(tmp_path, text))
