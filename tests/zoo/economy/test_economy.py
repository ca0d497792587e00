import pickle

import numpy as np
import pytest

import zoo
from tests.monte_carlo import assert_mean
from tests.seeds import seed
from zoo.storage.economies import economy_from, economy_record

x, y = zoo.variables("x y")
e, u = zoo.shocks("e u")
a = zoo.Parameter("a", zoo.Beta(0.5, 0.1))


def response(economy, variable, horizon=5, **params):
    return economy.solve(params).irf(horizon).sel(variable=variable).to_numpy()[:, 0]


def test_long_leads_and_lags():
    economy = zoo.Economy([x == 0.5 * x(-1) + 0.2 * x(-3) + e, y == x(+3)])
    path = [1.0, 0.5, 0.25]
    while len(path) < 9:
        path.append(0.5 * path[-1] + 0.2 * path[-3])
    np.testing.assert_allclose(response(economy, "x"), path[:6])
    np.testing.assert_allclose(response(economy, "y"), path[3:])


def test_shocks_with_leads_and_lags():
    np.testing.assert_allclose(
        response(zoo.Economy([x == e(+1) + e + a * e(-2)]), "x"), [1, 0, 0.5, 0, 0, 0], atol=1e-14
    )


def test_observables_as_formulas_and_numpy_in_formulas():
    economy = zoo.Economy([x == np.float64(0.5) * x(-1) + np.exp(a) * e], {"growth": 2 + x - x(-1)})
    assert economy.observables == ("growth",)
    assert economy.solve().steady_state["growth"] == 2
    np.testing.assert_allclose(response(economy, "growth", 2), np.exp(0.5) * np.array([1, -0.5, -0.25]))


def test_canonical_form_equals_the_equations():
    # y = (p, d, E p(+1)) with p = β·E p(+1) + d and d = 1 + a·d(−1) + e.
    economy = zoo.Economy.from_canonical(
        [[1, -1, -0.9], [0, 1, 0], [1, 0, 0]],
        [[0, 0, 0], [0, a, 0], [0, 0, 1]],
        [0, 1, 0],
        [0, 1, 0],
        [0, 0, 1],
        variables=["p", "d", "expected"],
        shocks=["e"],
    )
    np.testing.assert_allclose(response(economy, "p", a=0.7), 0.7 ** np.arange(6) / (1 - 0.63))
    assert economy.solve().steady_state["p"] == pytest.approx(20)


def test_moments_agree_with_a_long_simulation():
    solution = zoo.small_nk.solve()
    moments = solution.moments().sel(variable=list(zoo.small_nk.observables))
    # Batches of 1,000 quarters are long enough to be independent.
    gaps = solution.simulate(200_000, random_seed=seed(1)).to_numpy().reshape(200, 1000, 3) - moments["mean"].to_numpy()
    scores = gaps / moments["sd"].to_numpy()
    assert_mean(gaps.mean(axis=1), 0)
    assert_mean(scores.swapaxes(1, 2) @ scores / 1000, moments["correlation"].sel(other=moments["variable"].values))
    assert_mean((scores[:, 2:] * scores[:, :-2]).mean(axis=1), moments["autocorrelation"].sel(lag=2))


def test_simulation_is_seeded_and_can_be_dated():
    first, second = (zoo.small_nk.solve().simulate(5, random_seed=seed(2), start="1990Q3") for _ in range(2))
    assert first.equals(second)
    assert str(first.index[-1]) == "1991Q3"


@pytest.mark.parametrize(
    ("params", "error", "message"),
    [
        ({"psi_1": 0.5}, zoo.IndeterminacyError, "1 unstable root for 2 forward-looking"),
        ({"rho_g": 1.1}, zoo.NoStableSolutionError, "explosive.*3 unstable roots"),
        ({"tau": 0}, zoo.SteadyStateError, "not a finite number"),
        ({"kapa": 1}, zoo.ModelError, "Did you mean 'kappa'"),
        ({"kappa": "big"}, zoo.ModelError, "finite number"),
    ],
)
def test_solve_names_the_cause(params, error, message):
    with pytest.raises(error, match=message):
        zoo.small_nk.solve(params)


def test_declared_bound_is_the_determinacy_boundary():
    rng = np.random.default_rng(seed(3))
    for _ in range(20):
        point = {name: float(prior.draw(1, rng)[0]) for name, prior in zoo.small_nk.priors.items()}
        bound = 1 - (1 - np.exp((point["gamma_star"] - point["r_star"]) / 100)) * point["psi_2"] / point["kappa"]
        assert np.isfinite(zoo.small_nk.solve(point | {"psi_1": bound + 1e-3}).transition).all(axis=None)
        with pytest.raises(zoo.IndeterminacyError):
            zoo.small_nk.solve(point | {"psi_1": bound - 1e-3})


def test_bound_without_a_solver_failure_is_named():
    with pytest.raises(zoo.SteadyStateError, match=r"fixed_cost = 1\.5 breaks"):
        zoo.euro_area.solve({"fixed_cost": 1.5})


def test_unit_root_has_responses_but_no_moments():
    solution = zoo.Economy([x == x(-1) + e]).solve()
    np.testing.assert_allclose(solution.irf(3).squeeze(), 1)
    with pytest.raises(zoo.NonStationaryError):
        solution.moments()


def test_dependent_equations_are_singular():
    with pytest.raises(zoo.SingularSystemError):
        zoo.Economy([x + y == e, 2 * x + 2 * y == 2 * e]).solve()


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: zoo.Economy([x == y + e]), "1 equations for 2 variables"),
        (lambda: zoo.Economy([x - e]), "left == right"),
        (lambda: zoo.Economy([x == e], ["z"]), "no such variable"),
        (lambda: zoo.Economy([x == a * e + zoo.Parameter("a", value=1)]), "Two different things are named 'a'"),
        (lambda: zoo.Economy([x == a * e], bounds=[2 * a > 1]), "must be a parameter"),
        (lambda: zoo.Economy([x == e], [x], trends={"t": x(-1)}), "sum of current observables"),
        (lambda: zoo.Parameter("b"), "needs a prior, or a value"),
        (lambda: zoo.Parameter("b", 0.3), "number goes in `value=`"),
        (lambda: zoo.Variable("a b"), "not a valid name"),
        (lambda: x(0.5), "whole number"),
        (lambda: 0 < a < 1, "two bounds"),
        (lambda: a >= 0, "strict"),
        (lambda: a <= 1, "strict"),
        (lambda: x == zoo.shocks("u"), "Unpack"),
    ],
)
def test_bad_declarations_say_what_is_wrong(declare, message):
    with pytest.raises(zoo.ModelError, match=message):
        declare()


def test_notebook_display_has_equations_and_priors_and_escapes_text():
    page = zoo.Economy([x == a * x(+1) + e], name="<b>")._repr_html_()
    assert r"\mathbb{E}_t {x}_{t+1}" in page
    assert "Beta" in page
    assert "<b>" not in page
    assert "infl = disc*infl(+1) + kappa*(x - g)" in str(zoo.small_nk)


@pytest.mark.parametrize("name", ["small_nk", "smets_wouters", "euro_area", "asset_price"])
@pytest.mark.parametrize(
    "round_trip", [lambda x: pickle.loads(pickle.dumps(x)), lambda x: economy_from(economy_record(x))]
)
def test_economy_survives_a_round_trip(name, round_trip):
    economy = getattr(zoo, name)
    assert str(round_trip(economy)) == str(economy)
    assert round_trip(economy).solve().irf(3).equals(economy.solve().irf(3))


def test_models_with_no_lags_or_no_leads_can_fail_too():
    with pytest.raises(zoo.IndeterminacyError):
        zoo.Economy([x == 2 * x(+1) + e]).solve()
    with pytest.raises(zoo.NoStableSolutionError):
        zoo.Economy([x == 2 * x(-1) + e]).solve()


def test_drifting_unit_root_has_no_steady_state_despite_rounding():
    solution = zoo.Economy([x - x(-1) == 0.5 + a * (x(-1) - x(-2)) + 0 * e]).solve({"a": 0.3})
    assert solution.steady_state.isna().all()
    np.testing.assert_allclose(solution.simulate(5).diff()[1:], 0.5 / 0.7)
    with pytest.raises(zoo.SteadyStateError, match="drifts"):
        zoo.Economy([x - x(-1) == 0.5 + a * (x - zoo.steady_state(x)) + e]).solve({"a": 0})


def test_infinite_measurement_error_is_named():
    with pytest.raises(zoo.SteadyStateError, match="measurement error is not a finite number"):
        zoo.Economy([x == e], [x], measurement_error={x: u / a}).solve({"a": 0})


def test_series_that_is_no_longer_observed_takes_its_error_shock_along():
    economy = zoo.Economy([x == 0.5 * x(-1) + e, y == x(-1)], [x, y], measurement_error={y: a * u})
    assert economy.observing(y).shocks == ("e", "u")
    fewer = economy.observing(x)
    assert fewer.shocks == economy_from(economy_record(fewer)).shocks == ("e",)


def test_simulation_takes_the_spellings_that_the_rest_takes():
    solution = zoo.Economy([x == e, y == x(-1)], x).solve()
    assert str(solution.simulate(3, start="1990M11").index[-1]) == "1991-01"
    assert list(solution.simulate(3, variables="y x")) == list(solution.simulate(3, variables=[y, x])) == ["y", "x"]
    with pytest.raises(zoo.ModelError, match="not a period"):
        solution.simulate(3, start="soon")


def test_a_variant_keeps_its_class_and_its_derived_quantities():
    class TwoSeries(zoo.Economy):
        def __init__(self, noise):
            (x, y), (e, u) = zoo.variables("x y"), zoo.shocks("e u")
            errors = {y: zoo.Derived("twice", 2 * zoo.Parameter("noise", value=noise)) * u}
            super().__init__([x == e, y == x], [x, y], measurement_error=errors)
            self.noise = noise

    original = TwoSeries(0.3)
    variant = original.observing("x")
    assert (type(variant), variant.noise, variant.shocks, original.shocks) == (TwoSeries, 0.3, ("e",), ("e", "u"))
    assert "twice = 2*noise" in str(variant)
