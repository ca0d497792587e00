import numpy as np
import pytest
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

import ops
from ops.filters import joined
from ops.filters.passes import TAPE_SIZE, run_filter
from tests.brute_force import assert_gradient, random_system
from tests.ops.filters.dense import Problem, conditioned, moments, random_problem
from tests.seeds import seed

PLAIN = dict.fromkeys(("square", "diffuse", "changes", "scales", "shift", "drift", "gaps", "late"), False)


def likelihood(problem, **options):
    return ops.kalman_log_likelihood(problem.system, problem.data, **problem.start, **options)


@pytest.mark.parametrize("trial", range(12))
def test_every_result_equals_the_dense_normal(trial):
    rng = np.random.default_rng(seed(trial))
    for _ in range(4):
        system, data, start = problem = random_problem(rng)
        value, mean, covariance = conditioned(problem)
        presample, s = rng.integers(4), len(start["initial_mean"])
        expected = value - conditioned(problem, presample)[0]
        assert likelihood(problem, presample=presample) == pytest.approx(expected, abs=1e-8)
        terms = likelihood(problem, pointwise=True)
        assert (terms.sum(), terms[presample:].sum()) == pytest.approx((value, expected), abs=1e-8)
        first, shocks = ops.kalman_smoother(system, data, **start)
        np.testing.assert_allclose(np.r_[first, shocks.ravel()], mean[:-s], rtol=1e-7, atol=1e-7)
        series, states = ops.simulate(system, first, shocks)
        np.testing.assert_allclose(series[~np.isnan(data)], data[~np.isnan(data)], rtol=1e-7, atol=1e-7)
        last, spread = ops.kalman_filter(system, data, **start)
        np.testing.assert_allclose([last, states[-1]], [mean[-s:]] * 2, rtol=1e-7, atol=1e-7)
        np.testing.assert_allclose(spread, covariance[-s:, -s:], rtol=1e-7, atol=1e-7)


def by_statsmodels(problem):
    """Its state is our state and series together. A first period with no data holds our start."""
    (systems, schedule, scales, shift, drift), data, start = problem
    (periods, n), (s, k) = data.shape, systems[0].B.shape
    # In these coordinates the diffuse part of the start is the identity on the first states.
    left, sizes, _ = np.linalg.svd(np.zeros((s, 1)) if start["initial_diffuse"] is None else start["initial_diffuse"])
    rank = int((sizes > 1e-9).sum())
    basis = left * np.r_[sizes[:rank], np.ones(s - rank)]
    into = np.linalg.inv(basis)
    model = KalmanFilter(n, s + n, k, tolerance=0, filter_univariate=True)
    model.bind(np.r_[np.full((1, n), np.nan), data])
    transition, selection = np.zeros((s + n, s + n, periods + 1)), np.zeros((s + n, k, periods + 1))
    intercept = np.zeros((s + n, periods + 1))
    for t in range(periods):
        A, B, C, D, mean = systems[0 if schedule is None else schedule[t]]
        transition[:, :s, t] = np.r_[into @ A, C] @ basis
        selection[:, :, t] = np.r_[into @ B, D] * (1 if scales is None else scales[t])
        intercept[:, t] = np.r_[
            np.zeros(s) if drift is None else into @ drift[t], mean + (0 if shift is None else shift[t])
        ]
    model.design, model.state_cov = np.eye(n, s + n, s), np.eye(k)
    model.transition, model.selection, model.state_intercept = transition, selection, intercept
    initial = Initialization(s + n)
    if rank:
        initial.set((0, rank), "diffuse")
    covariance = np.pad(into @ start["initial_covariance"] @ into.T, (0, n))[rank:, rank:]
    initial.set(
        (rank, s + n), "known", constant=np.pad(into @ start["initial_mean"], (0, n))[rank:], stationary_cov=covariance
    )
    model.initialize(initial)
    return model.loglike()


@pytest.mark.parametrize("trial", range(6))
def test_likelihood_equals_statsmodels(trial):
    rng = np.random.default_rng(seed(trial))
    problem = random_problem(rng, 60, diffuse=False)
    assert likelihood(problem) == pytest.approx(by_statsmodels(problem), abs=1e-8)
    # Its threshold for a diffuse variance is absolute, so here that of a level and a slope is clearly not zero.
    A, sds = np.array([[1, 1, 0], [0, 1, 0], [0, 0, 0.7]]), np.diag(rng.uniform(0.2, 1, 3))
    trend = ops.StateSpace.from_standard_form(A, sds, np.array([[1.0, 0, 1], [2, 0, -1]]))
    data = 900 + rng.normal(size=(60, 2)).cumsum(axis=0)
    data[:5][rng.random((5, 2)) < 0.5] = np.nan
    start = {"initial_mean": np.zeros(3), "initial_covariance": np.diag([0, 0, 2.0]), "initial_diffuse": np.eye(3, 2)}
    system = ops.VaryingSystem(
        [trend], scales=rng.uniform(0.5, 2, (60, 3)) if trial % 2 else None, shift=np.full((60, 2), [0, -900])
    )
    problem = Problem(system, data, start)
    assert likelihood(problem) == pytest.approx(by_statsmodels(problem), abs=1e-8)


@pytest.mark.parametrize("trial", range(14))
def test_gradient_of_every_part(trial):
    rng = np.random.default_rng(seed(trial))
    asked = [PLAIN | {"gaps": True, "square": x, "scales": y} for x, y in [(True, True), (True, False), (False, False)]]
    system, data, start = random_problem(rng, 80, **(asked[trial] if trial < 3 else {}))
    parts = {name: x for name, x in (system._asdict() | start).items() if x is not None}
    del parts["systems"]
    parts.pop("schedule", None)
    if "initial_diffuse" in parts:  # only a change that keeps its rank is small
        left, sizes, _ = np.linalg.svd(parts["initial_diffuse"], full_matrices=False)
        parts["initial_diffuse"] = (left * sizes)[:, sizes > 1e-9]
    stacks = [np.stack(x) for x in zip(*system.systems, strict=True)]

    def function(data, *arrays):
        systems = [ops.StateSpace(*(x[i] for x in arrays[:5])) for i in range(len(system.systems))]
        given = dict(zip(parts, arrays[5:], strict=True))
        start = {name: given.pop(name) for name in list(given) if name.startswith("initial")}
        varying = ops.VaryingSystem(systems, system.schedule, **given)
        return ops.kalman_log_likelihood(varying, data, presample=trial % 3, pointwise=trial > 10, **start)

    assert_gradient(function, [data, *stacks, *parts.values()], trial, tolerance=1e-5)


def passes(problem, steady_from=0, tape_size=TAPE_SIZE):
    system, start = joined(problem.system, len(problem.data)), problem.start
    inputs = *system[:4], start["initial_mean"], start["initial_covariance"], problem.data, system.schedule
    result = run_filter(*inputs, np.ones(len(problem.data)), steady_from, tape_size)
    return result.terms, np.concatenate([x.ravel() for x in result.gradients])


@pytest.mark.parametrize("asked", [{}, {"square": True}, {"square": True, "scales": True}, {"drift": True}])
def test_the_steady_state_filter_is_used_and_has_the_gradients_of_the_steps(asked):
    problem = random_problem(np.random.default_rng(seed(1)), 100, **PLAIN | {"gaps": True} | asked)
    (terms, gradients), (each, expected) = passes(problem), passes(problem, 100)
    assert np.count_nonzero(terms) <= 4 and np.count_nonzero(each) >= 97
    assert terms.sum() == pytest.approx(each.sum(), abs=1e-9)
    np.testing.assert_allclose(gradients, expected, atol=1e-8 * np.abs(expected).max())


def test_shocks_that_the_data_do_not_reveal_get_the_steady_state_filter_too():
    system = ops.StateSpace(np.zeros((1, 1)), np.eye(1), -3 * np.eye(1), np.eye(1), np.zeros(1))
    start = {"initial_mean": np.zeros(1), "initial_covariance": np.eye(1)}
    problem = Problem(ops.VaryingSystem([system]), np.random.default_rng(seed(2)).normal(size=(60, 1)), start)
    (terms, gradients), (each, expected) = passes(problem), passes(problem, 60)
    assert np.count_nonzero(terms) == 1 and terms.sum() == pytest.approx(each.sum(), abs=1e-9)
    np.testing.assert_allclose(gradients, expected, atol=1e-9)


@pytest.mark.parametrize("trial", range(4))
def test_a_short_tape_changes_nothing(trial):
    problem = random_problem(np.random.default_rng(seed(trial)), 100, diffuse=False)
    for steady_from in (0, 100):
        np.testing.assert_allclose(passes(problem, steady_from, 1)[1], passes(problem, steady_from)[1], 1e-10, 1e-10)


def test_simulation_smoother_has_the_conditional_law():
    system, data, start = problem = random_problem(
        np.random.default_rng(seed(3)), 8, diffuse=True, scales=True, square=False
    )
    (s, k), (_, mean, covariance) = system.systems[0].B.shape, conditioned(problem)

    def draw(noise):
        first, shocks = ops.simulation_smoother(system, data, noise[:s], noise[s:].reshape(8, k), **start)
        return np.r_[first, shocks.ravel()]

    centre = draw(np.zeros(s + 8 * k))
    loadings = np.transpose([draw(noise) - centre for noise in np.eye(s + 8 * k)])
    np.testing.assert_allclose(centre, mean[:-s], rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(loadings @ loadings.T, covariance[:-s, :-s], rtol=1e-6, atol=1e-6)


def test_a_diffuse_direction_that_no_series_sees_changes_nothing():
    rng = np.random.default_rng(seed(4))
    A, B, C, D, mean = system = random_system(rng, shocks=3)
    data, turn = rng.normal(size=(50, 2)), np.linalg.qr(rng.normal(size=(5, 5)))[0]
    summed = np.block([[A, np.zeros((4, 1))], [np.ones((1, 5))]])
    larger = ops.StateSpace(
        turn @ summed @ turn.T, turn @ np.r_[B, B[:1]], np.pad(C, [(0, 0), (0, 1)]) @ turn.T, D, mean
    )
    P = turn @ np.pad(ops.stationary_covariance(A, B), (0, 1)) @ turn.T
    value = ops.kalman_log_likelihood(larger, data, initial_covariance=P, initial_diffuse=turn[:, 4:])
    assert value == pytest.approx(ops.kalman_log_likelihood(system, data), abs=1e-8)


@pytest.mark.parametrize("rounding", [0, 1e-17])
@pytest.mark.parametrize("bound", [0, 0.25])
def test_a_pinned_series_adds_nothing_if_it_is_at_its_bound(bound, rounding):
    rng = np.random.default_rng(seed(5))
    free, keep = random_system(rng, series=3, shocks=3), np.array([[1], [rounding], [1]])
    pinned = free._replace(C=keep * free.C, D=keep * free.D, mean=np.r_[free.mean[0], bound, free.mean[2]])
    system = ops.VaryingSystem([free, pinned], np.repeat([0, 1, 0], [10, 40, 5]))
    data = ops.simulate(system, np.zeros(4), rng.normal(size=(55, 3)))[0]
    data[10:50, 1], blank = bound, data.copy()
    blank[10:50, 1] = np.nan
    start = {"initial_mean": np.zeros(4), "initial_covariance": np.eye(4)}
    (terms, gradients), (_, of_blank) = (
        passes(Problem(system, data, start)),
        passes(Problem(system, blank, start)),
    )
    assert terms.sum() == pytest.approx(conditioned(Problem(system, blank, start))[0], abs=1e-8)
    np.testing.assert_allclose(gradients, of_blank, atol=1e-7)
    np.testing.assert_allclose(ops.kalman_smoother(system, data)[1], ops.kalman_smoother(system, blank)[1], atol=1e-9)
    data[20, 1] += 1e-5
    assert ops.kalman_log_likelihood(system, data) == -np.inf


@pytest.mark.parametrize("shocks", [2, 3])
@pytest.mark.parametrize("kind", ["sum", "lag"])
def test_a_series_that_follows_from_others_adds_nothing(kind, shocks):
    rng = np.random.default_rng(seed(6))
    A, B, C, D, mean = system = random_system(rng, shocks=shocks)
    if kind == "sum":
        larger = ops.StateSpace(A, B, np.r_[C, [C.sum(0)]], np.r_[D, [D.sum(0)]], np.r_[mean, mean.sum()])
    else:
        A, C = (np.pad(x, [(0, 0), (0, 1)]) for x in (np.r_[A, C[:1]], C))
        larger = ops.StateSpace(
            A, np.r_[B, D[:1]], np.r_[C, np.eye(1, 5, 4)], np.r_[D, 0 * D[:1]], np.r_[mean, mean[0]]
        )
    data = ops.simulate(larger, np.zeros(len(A)), rng.normal(size=(60, shocks)))[0]
    data[0, 2] = np.nan
    assert ops.kalman_log_likelihood(larger, data) == pytest.approx(
        ops.kalman_log_likelihood(system, data[:, :2]), abs=1e-8
    )
    data[30, 2] += 1e-2
    assert ops.kalman_log_likelihood(larger, data) == -np.inf


def test_simulation_follows_the_equations():
    rng = np.random.default_rng(seed(7))
    system, data, start = random_problem(rng, 9, **dict.fromkeys(PLAIN, True))
    s, k = system.systems[0].B.shape
    shocks, (mean, loadings, _) = rng.normal(size=(9, k)), moments(Problem(system, data, start))
    series = ops.simulate(system, start["initial_mean"], shocks)[0]
    np.testing.assert_allclose(series.ravel(), (mean + loadings[:, s:] @ shocks.ravel())[: data.size], atol=1e-10)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({}, "`schedule` must say"),
        ({"schedule": [0, 1, 2, 0]}, "positions of the 2 systems"),
        ({"schedule": [0, 0.5, 1, 0]}, "positions of the 2 systems"),
        ({"schedule": [0, 1]}, "needs arrays shaped"),
        ({"schedule": [0, 1, 1, 0], "scales": np.ones((4, 3))}, "a column for each shock"),
    ],
)
def test_parts_that_do_not_fit_are_refused(parts, message):
    system = random_system(np.random.default_rng(seed(8)))
    with pytest.raises(ValueError, match=message):
        ops.kalman_log_likelihood(ops.VaryingSystem([system, system], **parts), np.zeros((4, 2)))


def test_data_of_another_width_are_refused():
    for diffuse in (None, np.eye(4)):
        with pytest.raises(ValueError, match="a column for each series"):
            ops.kalman_log_likelihood(
                random_system(np.random.default_rng(seed(9))), np.zeros((4, 3)), initial_diffuse=diffuse
            )


def test_a_huge_late_value_does_not_make_early_rows_look_exactly_predicted():
    system = ops.StateSpace.from_standard_form(np.zeros((1, 1)), np.eye(1), np.eye(1))
    scales, shocks = np.array([[1e-8], [1e-8], [1e9]]), np.array([[0.3], [-1.2], [0.7]])
    terms = ops.kalman_log_likelihood(ops.VaryingSystem(system, scales=scales), scales * shocks, pointwise=True)
    np.testing.assert_allclose(terms, (-0.5 * (np.log(2 * np.pi) + shocks**2) - np.log(scales))[:, 0])


@pytest.mark.parametrize("trial", [*range(8), *(pytest.param(i, marks=pytest.mark.thorough) for i in range(8, 25))])
def test_rounding_error_does_not_grow_along_the_backward_pass(trial):
    """Any asymmetry in the gradient of the covariance is multiplied by the gains in each period."""
    rng, states, series, periods = np.random.default_rng(seed(trial)), 6, 3, 600
    A = 0.97 * np.linalg.qr(rng.normal(size=(states, states)))[0]
    B, C, D = (rng.normal(size=shape) for shape in ((states, 4), (series, states), (series, 4)))
    rows = ops.simulate(ops.StateSpace(A, B, C, D, np.zeros(series)), np.zeros(states), rng.normal(size=(periods, 4)))[
        0
    ]
    rows[::7, 0] = np.nan  # so that the filter takes steps

    def likelihood(B):
        return ops.kalman_log_likelihood(ops.StateSpace(A, B, C, D, np.zeros(series)), rows)

    assert_gradient(likelihood, [B], tolerance=1e-5)
