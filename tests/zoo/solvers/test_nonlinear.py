"""Brock and Mirman's growth model, whose exact solution is k = α·β·y and c = (1 − α·β)·y."""

import numpy as np
import pytest

import zoo
from tests.seeds import seed
from zoo.bridge.graphs import FlatPosterior

alpha, beta = zoo.Parameter("alpha", zoo.Beta(0.33, 0.05)), zoo.Parameter("beta", zoo.Beta(0.96, 0.01))
c, k, y, a = zoo.variables("c k y a")
(e,) = zoo.shocks("e")
EQUATIONS = [
    1 / c == beta * alpha * y(+1) / (k * c(+1)),
    c + k == y,
    y == a * k(-1) ** alpha,
    zoo.log(a) == 0.9 * zoo.log(a(-1)) + 0.01 * e,
]
K = (alpha * beta) ** (1 / (1 - alpha))
FORMULAS = {"steady_state": {k: K, y: K**alpha, c: K**alpha - K, a: 1}}
GUESS = {"guess": {"c": 1, "k": 1, "y": 2, "a": 1.5}}


@pytest.mark.parametrize("route", [FORMULAS, GUESS])
@pytest.mark.parametrize("loglinear", [False, True])
def test_first_order_solution_is_the_exact_one(route, loglinear):
    solution = zoo.Economy(EQUATIONS, [c], loglinear=loglinear, **route).solve({"alpha": 0.3})
    capital = (0.3 * 0.96) ** (1 / 0.7)
    in_logs = 0.01 * np.convolve(0.9 ** np.arange(6), 0.3 ** np.arange(6))[:6]
    assert solution.steady_state["k"] == pytest.approx(np.log(capital) if loglinear else capital)
    np.testing.assert_allclose(solution.irf(5).sel(variable="k", shock="e"), in_logs * (1 if loglinear else capital))


@pytest.mark.thorough
def test_implicit_gradient_equals_that_of_the_formulas():
    economies = [zoo.Economy(EQUATIONS, [c], **route) for route in (FORMULAS, GUESS)]
    data = economies[0].solve().simulate(30, random_seed=seed(1))
    exact, searched = (FlatPosterior(zoo.dsge(x, data)).with_gradient(np.array([-1.3, 6.2])) for x in economies)
    assert np.isfinite(exact[0])
    np.testing.assert_allclose(np.hstack(searched), np.hstack(exact), rtol=1e-8)


def test_steady_state_operator_is_constant_over_time_only():
    x, gap = zoo.variables("x gap")
    economy = zoo.Economy([x == 1 + 0.5 * x(-1) + e, gap == x - zoo.steady_state(x)])
    assert economy.solve().steady_state.to_dict() == pytest.approx({"x": 2, "gap": 0})
    np.testing.assert_allclose(economy.solve().irf(2).sel(variable="gap", shock="e"), [1, 0.5, 0.25])


def test_wrong_formulas_name_the_equation():
    with pytest.raises(zoo.SteadyStateError, match=r"`c \+ k = y` is off by"):
        zoo.Economy(EQUATIONS, steady_state=FORMULAS["steady_state"] | {c: 1}).solve()


def test_nonlinear_model_needs_a_way_to_its_steady_state():
    with pytest.raises(zoo.ModelError, match=r"not linear in c.*steady_state=.*guess="):
        zoo.Economy(EQUATIONS)


def test_model_with_no_steady_state_says_so():
    with pytest.raises(zoo.SteadyStateError, match="No steady state was found"):
        zoo.Economy([a**2 + 1 == e], guess={a: 1}).solve()


@pytest.mark.parametrize("equation", [0.5 / a + 1 == 0.01 * e, 1 / a == 0.5 / a(+1) + 0.01 * e])
def test_running_off_to_infinity_is_no_steady_state(equation):
    with pytest.raises(zoo.SteadyStateError):
        zoo.Economy([equation], guess={a: 1}).solve()
