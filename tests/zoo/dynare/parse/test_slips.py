"""A slip in a file is met with its own line, its true cause and a remedy."""

import pickle

import pytest

import zoo
from tests.zoo.dynare.helpers import quietly, written

FILE = """var y x;
varexo e u;
parameters rho beta;
rho = 0.5;
beta = 0.2;
model;
y = rho*y(-1) + beta*x + e;
x = 0.3*x(-1) + u;
end;
initval;
y = 0;
end;
shocks;
var e; stderr 2;
var u = 1;
corr e, u = 0.1;
end;
stoch_simul(irf=8);
"""
EQUATION, VALUE = "x = 0.3*x(-1) + u;", "beta = 0.2;"


def slipped(folder, right, wrong, name="model.mod"):
    assert right in FILE
    return written(folder, FILE.replace(right, wrong, 1), name)


@pytest.mark.parametrize(
    ("right", "wrong", "line", "message"),
    [
        (EQUATION, "x == 0.3*x(-1) + u;", 8, "Write = for =="),
        (EQUATION, "[name='x']\n(x - u\n == 0.3*x(-1));", 10, "Write = for =="),
        (EQUATION, "# k == beta;\nx = k*u;", 8, "Write = for =="),
        (EQUATION, "[name=='x'] x = u;", 8, "Write = for =="),
        (VALUE, "beta == 0.2;", 5, "Write = for =="),
        ("y = 0;", "y == 0;", 11, "Write = for =="),
        ("initval;\ny =", "steady_state_model;\ny ==", 11, "Write = for =="),
        ("var u =", "var u ==", 15, "Write = for =="),
        ("u = 0.1", "u == 0.1", 16, "Write = for =="),
        ("irf=8", "order=1,\nirf==8", 19, "Write = for =="),
        (VALUE, "@#define n == 1", 5, "a definition takes `=`"),
        (VALUE, "@#if 1 = 1\n@#endif", 5, "a comparison `==`"),
        (VALUE, "beta := 0.2;", 5, "`beta = `"),
        (VALUE, "beta <- 0.2;", 5, "`beta = `"),
        (VALUE, "beta = 0,2;", 5, "decimals with a point"),
        ("stderr 2", "stderr = 2", 14, "takes no `=`"),
        (EQUATION, "x >= u;", 8, "An inequality"),
        (EQUATION, "x = x + u;", 8, "No variable has a derivative"),
        (EQUATION, "x = u = e;", 8, "second `=`"),
        (EQUATION, "x = u**2;", 8, r"power with \^"),
        (EQUATION, "x = x[-1]/2 + u;", 8, r"as in y\(-1\)"),
        (EQUATION, "x(t) = u(t);", 8, "If it is time"),
        (EQUATION, "x = e + ...\n u;", 8, r"Remove the `\.\.\.`"),
        (EQUATION, "x = u; # a remark", 8, "Start a comment with //"),
        (EQUATION, "x = u", 8, "missing before `end`"),
        ("end;\ninitval", "end\ninitval", 9, "missing after `end`"),
        ("end;\ninitval", "initval", 6, "`model` block never ends"),
        ("rho beta;", "\u03c1 \u03b2;", 3, "Dynare needs ASCII.*as in `rho`"),
        ("var y x;", "var y\n\u03bb_1;", 2, "Dynare needs ASCII.*as in `lambda`"),
        ("var y x;", "var y x\u00e9;", 1, "letters a to z"),
        (EQUATION, "x = x(\u22121)/2 + u;", 8, "minus sign.*Type `-`"),
        (EQUATION, "x = u\u00b2;", 8, r"power with `\^`"),
        (EQUATION, "x = u\uff1b", 8, "Type `;`"),
        (EQUATION, "[name=\u2018x\u2019] x = u;", 8, "Type `'`"),
        (VALUE, "\u03b2 = 0.2;", 5, "needs ASCII.*as in `beta`"),
        (VALUE, "c = \u20130.2;\nbeta = c;", 5, "en dash"),
        (VALUE, "@#define \u03b2 = 1", 5, "needs ASCII"),
        (VALUE, VALUE + "\n// zoo.bound: rho < 1\n// zoo.unit: q = %\n// zoo.unit: y = %", 7, "no such variable"),
    ],
)
def test_slip(right, wrong, line, message, tmp_path):
    with pytest.raises(zoo.ModelError, match=rf"^\S*model\.mod, line {line}: .*{message}"):
        quietly(zoo.from_dynare, slipped(tmp_path, right, wrong))


@pytest.mark.parametrize(
    ("right", "other"),
    [
        ("var y x;", "var y $\u03c0$ x (long_name='\u03c0'); // \u03c0"),
        (EQUATION, "[name='\u03b2'] x\u00a0= 0.3*x(-1) + u*(beta == 0.2);"),
        (VALUE, VALUE + "\ndisp('\u03b2')\ncd donn\u00e9es\n# Gal\u00ed \u2014 2008"),
        (VALUE, VALUE + "\n%{\n\u03b2 = the discount factor\n%}"),
    ],
)
def test_labels_remarks_and_true_comparisons_are_no_slips(right, other, tmp_path):
    impact = quietly(zoo.from_dynare, slipped(tmp_path, right, other)).solve().impact
    assert impact.loc["x", "e"] == pytest.approx(0.1)


def test_matlab_line_in_greek_is_pointed_out(tmp_path):
    with pytest.warns(zoo.ZooWarning, match="line 6: MATLAB needs ASCII"):
        economy = zoo.from_dynare(slipped(tmp_path, VALUE, VALUE + "\n\u03b2 = 0.9;"))
    assert economy.parameters["beta"] == 0.2


def test_error_keeps_the_line_of_an_included_file_and_survives_pickling(tmp_path):
    written(tmp_path, "\nx == u;", "part.mod")
    with pytest.raises(zoo.ModelError, match=r"^\S*part\.mod, line 2: ") as caught:
        zoo.from_dynare(slipped(tmp_path, EQUATION, '@#include "part.mod"'))
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_text_that_looks_like_a_place_does_not_stand_in_for_it(tmp_path):
    with pytest.raises(zoo.ModelError, match=r"^\S*model\.mod, line 1: .*no such variable"):
        zoo.from_dynare(written(tmp_path, "// zoo.unit: y, line 3: x = %\n" + FILE))


def test_equation_that_fails_when_solved_is_given_with_its_line(tmp_path):
    economy = quietly(zoo.from_dynare, slipped(tmp_path, "initval;\ny = 0;", "steady_state_model;\ny = 1; x = 2.5;"))
    with pytest.raises(zoo.ZooError, match=r"model\.mod, line 8"):
        economy.solve()
