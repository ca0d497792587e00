"""The search for a steady state, against the formulas of a real business cycle model."""

import numpy as np
import pytest

import zoo
from tests.reference import FIXTURES
from tests.seeds import seed
from zoo.bridge import estimator_of
from zoo.bridge.graphs import FlatPosterior
from zoo.solvers import linearise

FOLDER = FIXTURES / "steady_state"
HARD_POINT = {"alpha": 0.5, "beta": 0.986, "delta": 0.024, "sigma": 0.54, "phi": 0.33}
pytestmark = pytest.mark.filterwarnings("ignore:.*skipped steady")


@pytest.fixture(scope="module")
def models():
    return [zoo.dynare_model(FOLDER / f"{name}.mod") for name in ("steady_search", "steady_closed_form")]


def steady_states(model, points):
    economy = estimator_of(model).economy
    route = linearise(economy).steady_state
    return np.array([route(np.array(list((economy.parameters | x).values()))) for x in points])


def prior_draws(model, count):
    return estimator_of(model).parameters.draw(count, np.random.default_rng(seed(1)))


@pytest.mark.thorough
def test_likelihood_and_gradient_are_those_of_the_formulas(models):
    assert zoo.log_likelihood(models[0], HARD_POINT) == pytest.approx(-93.89954, abs=5e-6)
    flat = FlatPosterior(models[0], jacobian=False)
    x = flat.unconstrained({name: [value] for name, value in HARD_POINT.items()})[0]

    def closed_form(at):
        point = {name: column[0] for name, column in flat.natural(at[None]).items()}
        return zoo.log_likelihood(models[1], point) + zoo.log_prior(models[1], point)

    differences = [(closed_form(x + step) - closed_form(x - step)) / 2e-5 for step in 1e-5 * np.eye(len(x))]
    np.testing.assert_allclose(flat.with_gradient(x)[1], differences, rtol=1e-5)


def test_every_prior_draw_has_its_steady_state_found(models):
    points = prior_draws(models[0], 10_000)
    searched, exact = (steady_states(model, points) for model in models)
    # Past 1e±100 the equations' own terms overflow or vanish, and the formulas fail their check as well.
    solvable = np.isfinite(exact).all(axis=1)
    assert solvable.mean() > 0.999
    np.testing.assert_allclose(searched[solvable, :7], exact[solvable, :7], rtol=1e-7)
    assert np.abs(searched[solvable, 7:]).max() < 1e-9


def test_the_order_of_calls_does_not_matter(models):
    points = [*prior_draws(models[0], 200), HARD_POINT]
    backwards = steady_states(zoo.dynare_model(FOLDER / "steady_search.mod"), points[::-1])
    np.testing.assert_array_equal(backwards[::-1], steady_states(models[0], points))


@pytest.mark.parametrize("technology", [1e-3, 100, 1e4])
def test_a_guess_that_is_wrong_by_orders_of_magnitude(technology, tmp_path):
    text = (FOLDER / "steady_search.mod").read_text().replace("A = 1;", f"A = {technology};")
    (tmp_path / "far.mod").write_text(text)
    exact = zoo.from_dynare(FOLDER / "steady_closed_form.mod").solve({"A": technology}).steady_state
    np.testing.assert_allclose(zoo.from_dynare(tmp_path / "far.mod").solve().steady_state, exact, atol=1e-12)


x, y = zoo.variables("x y")
e, level = zoo.Shock("e"), zoo.Parameter("level", zoo.Normal(1, 1))


@pytest.mark.parametrize("size", [1e-20, 1e20])
def test_units_do_not_matter(size):
    economy = zoo.Economy([zoo.log(x / level) == zoo.log(x(-1)) / 2 + e, y**3 == x], guess={x: 1, y: 1})
    np.testing.assert_allclose(economy.solve({"level": size}).steady_state, [size**2, size ** (2 / 3)], rtol=1e-12)


def test_a_failed_search_is_named_in_the_error_and_before_sampling():
    economy = zoo.Economy([x**2 == level + e], [x], guess={x: 1})
    with pytest.raises(zoo.SteadyStateError, match="the search failed"):
        economy.solve({"level": -1})
    with pytest.warns(zoo.ReliabilityWarning, match="search for a steady state fails on part of the prior"):
        model = zoo.dsge(economy, economy.solve().simulate(20, random_seed=seed(1)))
    with pytest.raises(zoo.SteadyStateError, match="the search failed"):
        zoo.log_likelihood(model, {"level": -1})


@pytest.mark.parametrize("size", [1e-15, 1e12, 1e15])
def test_a_model_in_dollars_has_the_same_responses_and_the_same_faults(size):
    (c, k, r, a), rho = zoo.variables("c k r a"), zoo.Parameter("rho", value=0.9)
    equations = [
        c**-2 == 0.99 * c(+1) ** -2 * (r(+1) + 0.975),
        y == level ** (2 / 3) * zoo.exp(a) * k(-1) ** (1 / 3),
        r == y / k(-1) / 3,
        k == y - c + 0.975 * k(-1),
        a == rho * a(-1) + 0.01 * e,
    ]
    economy = zoo.Economy(equations, guess={c: 2 * level, k: 30 * level, y: 3 * level, r: 0.03})
    small, large = (economy.solve({"level": x}).irf(8).sel(variable=["c", "r"]) for x in (1, size))
    np.testing.assert_allclose((large / small).transpose(..., "variable") / [size, 1], 1, rtol=1e-10)
    with pytest.raises(zoo.NoStableSolutionError, match="explosive"):
        economy.solve({"level": size, "rho": 1.1})


@pytest.mark.parametrize("guess", [(10, 3), (32, 8), (1, 1)])
def test_an_economy_without_capital_is_not_taken_for_the_steady_state(guess):
    priors = {
        "alpha": zoo.Beta(0.4, 0.15),
        "delta": zoo.Beta(0.05, 0.03),
        "A": zoo.Gamma(2, 1.5),
        "s": zoo.Beta(0.2, 0.1),
    }
    alpha, delta, A, s = (zoo.Parameter(name, prior) for name, prior in priors.items())
    equations = [x == (1 - delta) * x(-1) + s * y, y == A * zoo.exp(0.01 * e) * x(-1) ** alpha]
    economy, rng = zoo.Economy(equations, guess=dict(zip((x, y), guess, strict=True))), np.random.default_rng(seed(1))
    draws = {name: prior.quantile(rng.uniform(0.001, 0.999, 2000)) for name, prior in economy.priors.items()}
    found = [linearise(economy).steady_state(row)[0] for row in np.column_stack(list(draws.values()))]
    np.testing.assert_allclose(
        found, (draws["s"] * draws["A"] / draws["delta"]) ** (1 / (1 - draws["alpha"])), rtol=1e-8
    )


@pytest.mark.parametrize(
    "equations", [[x == 0.5 * x(-1) + e, zoo.exp(y) == x], [zoo.exp(x) == 0.5 * zoo.exp(x(-1)) + e]]
)
def test_the_log_of_zero_is_not_a_steady_state(equations):
    with pytest.raises(zoo.SteadyStateError, match="the search failed"):
        zoo.Economy(equations, guess={x: 1}).solve()


@pytest.mark.parametrize("unit", [1e-14, 1e-20, 1e20])
def test_a_chain_of_extreme_coefficients_is_solved_exactly(unit):
    def response(size):
        c = zoo.Variable("c")
        equations = [y == size * x + 0.5 * y(+1), x == 0.9 * x(-1) + e, c == 0.3 * c(-1) + y(-1) / size + 0.2 * c(+1)]
        return zoo.Economy(equations).solve().irf(3).sel(variable="c")

    np.testing.assert_allclose(response(unit), response(1), rtol=1e-9)


def test_a_step_that_overshoots_to_nothing_does_not_end_the_search():
    """Where capital should be about four times its guess, the guess has a singular Jacobian."""
    A = zoo.Parameter("A", value=1.0)
    route = linearise(
        zoo.Economy([x == 0.98 * x(-1) + 0.1 * y, y == A * x(-1) ** 0.44 + e], guess={x: 32, y: 8})
    ).steady_state
    sizes = np.linspace(2.9, 3.5, 3000)
    np.testing.assert_allclose([route(np.array([size]))[0] for size in sizes], (5 * sizes) ** (1 / 0.56), rtol=1e-8)
