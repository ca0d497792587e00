"""A formula that is traced at one point gives, at other points, what the same code gives on plain numbers.

Plain numbers go through NumPy, SciPy and LAPACK, which share no formula with the tracer.
"""

import math

import numpy as np
import pytest

import zoo
from tests.zoo.dynare.helpers import quietly, written
from tests.zoo.matlab.running import run
from zoo.matlab import Input, Interpreter, Passage, formula_of, outcome_of, values
from zoo.storage.economies import economy_record
from zoo.symbolic import Constant, fold, operation_named

TRACED_POINT = (0.3, 0.8)
OTHER_POINTS = [(0.7, 0.2), (0.45, 0.9)]


def traced(code):
    """The outcome for the entries of x, as formulas in a and b."""
    interpreter = Interpreter(None)
    with interpreter.running() as tracer:
        for position, name in enumerate("ab"):
            interpreter.assign(name, tracer.term(Input(position), TRACED_POINT[position]))
        interpreter.run_source(Passage.of_file("a.m", code))
        return outcome_of(0.0, values.contents(values.numbers(interpreter.variable("x"))))


def evaluated(scalars, point):
    def visit(node, operands):
        if isinstance(node, Input):
            return point[node.position]
        if isinstance(node, Constant):
            return node.value
        return float(operation_named(node.operation).value(*operands))

    with np.errstate(all="ignore"):
        return fold(map(formula_of, scalars), visit)


def assert_agrees_with_plain_numbers(code, points):
    outcome = traced(code)
    for a, b in points:
        _, _, expected = run(f"a = {a}; b = {b}; {code}")
        assert evaluated(outcome.results, (a, b)) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    "entries",
    [
        "exp(a), expm1(a), log(a), log1p(a), log2(a), log10(a), sqrt(a), cbrt(-a), nthroot(-a, 5), hypot(a, b)",
        "abs(a - b), sign(a - b), max(a, b), min(a, b), erf(a), erfc(a), erfinv(a), gamma(a), gammaln(a)",
        "sin(a), cos(a), tan(a), asin(a), acos(a), atan(a), sinh(a), cosh(a), tanh(a), asinh(a), acosh(1+a), atanh(a)",
        "normcdf(a, 1, b), normpdf(a, 1, b), norminv(a, 1, b), logncdf(a, 1, b), lognpdf(a, 1, b), logninv(a, 1, b)",
    ],
)
def test_functions(entries):
    assert_agrees_with_plain_numbers(f"x = [{entries}];", OTHER_POINTS)


@pytest.mark.parametrize(
    "formula",
    [
        "det([a 1 2; 3 b 1; 1 0 a])",
        "det([a 1; 3 b])",
        "inv([a 1; 3 b])",
        "[a 1; 3 b; 1 1] \\ [1; b; 2]",
        "chol([2+a b 1; b 3 a; 1 a 4])",
        "[a 1; 3 b]^-3",
    ],
)
def test_matrices(formula):
    assert_agrees_with_plain_numbers(f"x = {formula};", OTHER_POINTS)


def test_logic():
    code = "x = [a | b, a & b, a || b, a && b, ~a, xor(a, b), a == b, a ~= b, a < b, a <= b, a > b, a >= b] + 0;"
    assert_agrees_with_plain_numbers(code, [(0, 0), (0, 2), (-2, 0), (2, 2)])


def test_nan_and_infinity_can_be_tested_for():
    assert_agrees_with_plain_numbers("x = [isnan(0/a), isinf(b/a), isfinite(b/a)] + 0;", [(0, 1), (0, 0), (1, 1)])


@pytest.mark.parametrize(
    ("side", "may_be_complex"),
    [("sqrt(a)", True), ("a^b", True), ("log(a)", True), ("a^2", False), ("2^a", False), ("sqrt(exp(a))", False)],
)
def test_comparison_is_given_up_only_where_a_side_is_complex(side, may_be_complex):
    conditions = [failure.condition for failure in traced(f"x = 1 + ({side} > b);").failures]
    assert len(conditions) == may_be_complex
    assert all(evaluated(conditions, (-1, 0.5)))
    assert not any(evaluated(conditions, (1, 0.5)))


def test_results_assume_that_the_code_does_not_fail():
    outcome = traced("x = a; if a > b, x = NaN; end; if a > b, error('no'); end")
    conditions = [failure.condition for failure in outcome.failures]
    assert evaluated(conditions, (2, 1)) == [1]
    assert evaluated(conditions, (1, 2)) == [0]
    assert not math.isnan(evaluated(outcome.results, (2, 1))[0])


def test_named_formulas_are_stored_as_in_version_0_1(tmp_path):
    code = "function [ys, params, check] = model_steadystate(ys, exo, M_, options_)\nparams = M_.params; check = 0;\n"
    written(tmp_path, code + "a = params(1); ys = exp(a)*exp(a) + log(a)*log(a);", "model_steadystate.m")
    model = "var y; varexo e; parameters a; a = 0.5; model; y = steady_state(y) + e; end; shocks; var e = 1; end;"
    nodes = economy_record(quietly(zoo.from_dynare, written(tmp_path, model)))["nodes"]
    operations = {node["name"]: nodes[node["operands"][0]]["kind"] for node in nodes if node["kind"] == "derived"}
    assert operations["term"] == "log"
    assert operations["term_"] == "exp"
