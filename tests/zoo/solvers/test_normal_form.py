"""The normal form has only next period's, this period's and last period's variables, and says what the Economy says."""

import numpy as np
import pytest
from scipy import optimize

import zoo
from zoo.solvers.normal_form import normal_form
from zoo.symbolic import Constant, Dated, Shock, apply, fold, walk
from zoo.symbolic.operations import OPERATIONS

x, y, z = zoo.variables("x y z")
e, u = zoo.shocks("e u")


def evaluated(formulas, value_of):
    def visit(node, operands):
        if isinstance(node, Dated):
            return value_of(node.name, node.offset)
        return node.value if isinstance(node, Constant) else OPERATIONS[node.operation].value(*operands)

    return np.array(fold(formulas, visit))


def nonlinear_economy(**options):
    equations = [
        zoo.log(x) == 0.5 * zoo.log(x(-3)) + 0.1 * e + 0.2 * e(-2) ** 2,
        y == x(-2) ** 2 * zoo.exp(u(+1)) + zoo.steady_state(x(-5)),
        z == (x(+3) / y) ** 2 + y(+1) * zoo.sqrt(y(+2)),
    ]
    guess = {x: 1, y: 2, z: 3}
    return zoo.Economy(equations, [y], guess=guess, measurement_error={y: 0.3 * u * zoo.exp(e(-1))}, **options)


@pytest.mark.parametrize("certainty_equivalent", [False, True])
@pytest.mark.parametrize("loglinear", [False, True])
def test_it_is_square_with_short_leads_and_lags_and_holds_in_the_steady_state(loglinear, certainty_equivalent):
    economy = nonlinear_economy(loglinear=loglinear)
    form = normal_form(economy, [x(-2) * z], certainty_equivalent=certainty_equivalent)
    assert len(form.residuals) == len(form.variables)
    assert form.variables[:3] == ["x", "y", "z"]
    for symbol in (node for node in walk(form.residuals) if isinstance(node, Dated)):
        assert abs(symbol.offset) <= (0 if isinstance(symbol, Shock) else 1)

    levels = {"x": 1, "y": 2, "z": 0.25 + 2 * np.sqrt(2)}
    steady_state = dict(zip(form.variables, evaluated(form.steady_state.values(), lambda k, _: levels[k]), strict=True))
    np.testing.assert_allclose(evaluated(form.residuals, lambda k, _: steady_state.get(k, 0.0)), 0, atol=1e-12)
    assert steady_state[form.measured["y"]] == pytest.approx(np.log(2) if loglinear else 2)
    assert steady_state[form.watched[0]] == pytest.approx(levels["z"])


@pytest.mark.parametrize("loglinear", [False, True])
def test_far_from_the_steady_state_it_gives_the_path_of_the_equations(loglinear):
    economy = zoo.Economy(
        [zoo.log(x) == 0.5 * zoo.log(x(-3)) + e + 0.2 * e(-2) ** 2, y == x(-2) ** 2 + x],
        [y],
        guess={x: 1, y: 2},
        loglinear=loglinear,
        measurement_error={y: u * zoo.exp(e(-1))},
    )
    form = normal_form(economy)
    shocks = {name: np.r_[np.zeros(3), np.random.default_rng(i).normal(0, 0.4, 8)] for i, name in enumerate("eu")}
    state = evaluated(form.steady_state.values(), lambda name, _: {"x": 1.0, "y": 2.0}[name])
    xs = [1.0, 1.0, 1.0]
    for t in range(3, 11):

        def residuals(today, yesterday=state, t=t):
            known = {0: today, -1: yesterday}
            return evaluated(
                form.residuals, lambda k, lag: shocks[k][t] if k in shocks else known[lag][form.variables.index(k)]
            )

        state = optimize.root(residuals, state, tol=1e-13).x
        xs.append(np.exp(0.5 * np.log(xs[t - 3]) + shocks["e"][t] + 0.2 * shocks["e"][t - 2] ** 2))
        true_y = xs[t - 2] ** 2 + xs[t]
        measured_y = (np.log(true_y) if loglinear else true_y) + shocks["u"][t] * np.exp(shocks["e"][t - 1])
        assert state[form.variables.index(form.measured["y"])] == pytest.approx(measured_y)


def test_a_term_that_is_nonlinear_in_a_long_lead_keeps_its_expectation():
    """With x = e and y = E(t) exp(x(t+2)), y is exp(1/2). The lead of an expected x would give exp(0)."""
    economy = zoo.Economy([x == e, y == 3 * zoo.exp(x(+2)) / 2 + x(+2)], guess={y: 1})
    nodes, weights = np.polynomial.hermite_e.hermegauss(20)

    def mean_of_y(form):
        """Every variable but x is a constant."""

        def expected_residuals(constants):
            values = dict(zip(form.variables[1:], constants, strict=True))
            by_node = [evaluated(form.residuals[1:], lambda k, _, x=node: values.get(k, x)) for node in nodes]
            return weights @ by_node / weights.sum()

        return optimize.root(expected_residuals, np.ones(len(form.variables) - 1)).x[0]

    assert mean_of_y(normal_form(economy)) == pytest.approx(1.5 * np.exp(0.5))
    assert mean_of_y(normal_form(economy, certainty_equivalent=True)) == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("term", "states"),
    [(apply("step", y(-3) + 1) * x, ["x"]), (y(-2) - y(-2), ["x"]), (y(-1) * e(+1), ["x", "y"])],
    ids=["comparison", "cancels", "future shock"],
)
def test_at_first_order_the_states_are_the_lags_that_have_a_derivative(term, states):
    economy = zoo.Economy([x == 0.5 * x(-1) + e, y == u, z == term], guess={})
    assert economy.solve().transition.columns.tolist() == states
