"""The limits of determinacy, which the zoo finds for itself."""

import pickle

import arviz as az
import numpy as np
import pymc as pm
import pytest

import zoo
from zoo.bridge import estimator_of, records_other_logp
from zoo.bridge.graphs import flat_posterior
from zoo.estimators.structural import Parameters

FAR = 60.0


def new_keynesian(*, smoothing=0.0, **options):
    y, pi, r, a = zoo.variables("y pi r a")
    e_v, e_a, e_u = zoo.shocks("e_v e_a e_u")
    phi, kappa = zoo.Parameter("phi", zoo.Normal(1.1, 0.5), 1.5), zoo.Parameter("kappa", zoo.Gamma(0.1, 0.05))
    equations = [
        y == y(+1) - (r - pi(+1)) + a,
        pi == 0.99 * pi(+1) + kappa * y + 0.15 * e_u,
        r == smoothing * r(-1) + (1 - smoothing) * (phi * pi + 0.125 * y) + 0.25 * e_v,
        a == 0.8 * a(-1) + 0.3 * e_a,
    ]
    return zoo.Economy(equations, [y, pi, r], **options)


def model_of(economy, point=None, **options):
    return zoo.dsge(economy, economy.solve(point).simulate(60, random_seed=0), **options)


def reach(model, name, shift=0.0):
    """The ends of a parameter's range, with the others a `shift` from their start; and those others."""
    flat = flat_posterior(model)
    rows = np.tile(flat.start + shift, (2, 1))
    rows[:, flat.names.index(name)] = -FAR, FAR
    values = flat.natural(rows)
    return values[name], {key: x[0] for key, x in values.items()}


@pytest.mark.parametrize("smoothing", [0.0, 0.7])
@pytest.mark.parametrize("shift", [-2.0, 1.0])
def test_the_taylor_principle_is_found(smoothing, shift):
    (lower, _), others = reach(model_of(new_keynesian(smoothing=smoothing)), "phi", shift)
    assert lower == pytest.approx(1 - 0.01 * 0.125 / others["kappa"], abs=2e-5)


def test_the_limit_is_where_the_solution_ends():
    economy = new_keynesian()
    (lower, _), others = reach(model_of(economy), "phi", 0.5)
    economy.solve(others | {"phi": lower + 1e-8})
    with pytest.raises(zoo.IndeterminacyError):
        economy.solve(others | {"phi": lower - 1e-8})


def test_the_density_is_unchanged_and_the_gradient_exact():
    model = model_of(new_keynesian())
    flat = flat_posterior(model)
    x, steps = flat.start - 0.7, 1e-5 * np.eye(2)
    natural = lambda rows: np.column_stack(list(flat.natural(rows).values()))  # noqa: E731
    jacobian = (natural(x + steps) - natural(x - steps)) / 2e-5
    point = {name: value[0] for name, value in flat.natural(x[None]).items()}
    expected = zoo.log_likelihood(model, point) + zoo.log_prior(model, point) + np.linalg.slogdet(jacobian)[1]
    value, gradient = flat.with_gradient(x)
    assert value == pytest.approx(expected, abs=1e-7)
    differences = [(flat.log_density(x + step) - flat.log_density(x - step)) / 2e-5 for step in steps]
    np.testing.assert_allclose(gradient, differences, rtol=1e-5)


def test_an_autoregression_stays_stationary():
    (x,), (e,) = zoo.variables("x"), zoo.shocks("e")
    first, second = zoo.Parameter("first", zoo.Normal(0.5, 0.5)), zoo.Parameter("second", zoo.Beta(0.2, 0.1))
    ends, others = reach(model_of(zoo.Economy([x == first * x(-1) + second * x(-2) + e], [x])), "first", 1.0)
    np.testing.assert_allclose(ends, [others["second"] - 1, 1 - others["second"]], atol=1e-5)


def persistence_from_steady_state(given):
    (x, level), (e,) = zoo.variables("x level"), zoo.shocks("e")
    slope, size = zoo.Parameter("slope", zoo.Gamma(0.3, 0.15)), zoo.Parameter("size", zoo.Gamma(4, 0.5))
    equations = [x == slope * level * x(-1) + e, level**2 == size]
    economy = zoo.Economy(equations, [x], **{given: {level: 2.0 if given == "guess" else zoo.sqrt(size)}})
    return model_of(economy)


@pytest.mark.parametrize("given", [pytest.param("guess", marks=pytest.mark.thorough), "steady_state"])
def test_a_limit_follows_the_steady_state(given):
    (_, upper), others = reach(persistence_from_steady_state(given), "slope", 0.8)
    assert upper == pytest.approx(others["size"] ** -0.5, rel=1e-5)


@pytest.mark.thorough
@pytest.mark.parametrize("given", ["guess", "steady_state"])
def test_a_limit_that_follows_the_steady_state_is_inverted_and_differentiated(given):
    flat = flat_posterior(persistence_from_steady_state(given))
    np.testing.assert_allclose(flat.unconstrained(flat.natural(flat.start[None] + 0.3))[0], flat.start + 0.3)
    x = flat.start + 0.3
    differences = [(flat.log_density(x + h) - flat.log_density(x - h)) / 2e-5 for h in 1e-5 * np.eye(2)]
    np.testing.assert_allclose(flat.with_gradient(x)[1], differences, rtol=1e-5)


def test_a_changed_parameter_has_a_limit_of_its_own():
    model = model_of(new_keynesian(), changes={30: ["phi", "kappa"]})
    (lower, _), others = reach(model, "phi_30", np.arange(4) / 2)
    assert others["kappa_30"] != pytest.approx(others["kappa"])
    assert lower == pytest.approx(1 - 0.01 * 0.125 / others["kappa_30"], abs=2e-5)


def test_a_second_region_with_a_solution_is_not_cut_off():
    """Leeper's model solves where exactly one of the two policies is active."""
    (pi, debt), (e, u) = zoo.variables("pi debt"), zoo.shocks("e u")
    alpha, gamma = zoo.Parameter("alpha", zoo.Gamma(1.5, 0.4)), zoo.Parameter("gamma", zoo.Gamma(0.7, 0.15))
    economy = zoo.Economy([pi(+1) == alpha * pi + e, debt == gamma * debt(-1) - pi + u], [pi, debt])
    model = model_of(economy)
    assert reach(model, "alpha")[0][0] < 1e-6
    assert reach(model, "gamma")[0][1] > 10


def test_a_declared_bound_is_not_doubled():
    assert not any(x.owner.op.declared_transform for x in model_of(zoo.small_nk).free_RVs)


def test_draws_made_without_the_limit_still_count_as_the_models_own(monkeypatch):
    economy = new_keynesian()
    model, other = model_of(economy), model_of(economy, priors={"kappa": zoo.Gamma(0.2, 0.05)})
    monkeypatch.setattr(Parameters, "_determinacy_limits", lambda *_: [])
    flat = flat_posterior(model_of(economy))
    rows = flat.start + np.random.default_rng(0).uniform(-1, 1, (10, 2))
    groups = {"posterior": flat.natural(rows), "sample_stats": {"logp": np.array([flat.log_density(x) for x in rows])}}
    idata = az.from_dict({key: {k: x[None] for k, x in group.items()} for key, group in groups.items()})
    assert not records_other_logp(idata, model)
    assert records_other_logp(idata, other)


def test_an_estimator_with_a_limit_can_go_to_another_process():
    estimator = estimator_of(model_of(new_keynesian()))
    assert pickle.loads(pickle.dumps(estimator)).unknowns.names == ["phi", "kappa"]


@pytest.mark.slow
def test_plain_nuts_no_longer_diverges_at_the_limit():
    model = model_of(new_keynesian(), {"phi": 1.0})
    idata = pm.sample(chains=2, cores=1, model=model, quiet=True)
    assert np.quantile(idata.posterior["phi"], 0.05) < 1.02
    assert idata.sample_stats["diverging"].mean() < 0.005
