import numpy as np
import pytest
from scipy import linalg, stats

import ops
from tests.brute_force import assert_gradient, dense_log_likelihood, joint_covariance, random_system
from tests.seeds import seed

KINDS = {
    "square": {},
    "non-invertible": {"invertible": False},
    "more shocks": {"shocks": 4, "invertible": False},
    "near unit root": {"radius": 0.9995},
    "one of each": {"states": 1, "series": 1, "shocks": 1},
    "wide": {"states": 2, "series": 4, "shocks": 4},
}


def sample(rng, system, periods=20, gaps=False):
    data = ops.simulate(system, np.zeros(len(system.A)), rng.normal(size=(periods, system.B.shape[1])))[0]
    if gaps:
        data[0, 0] = data[-1, -1] = data[periods // 2] = np.nan
    return data


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_likelihood_equals_the_dense_normal(kind, gaps):
    rng = np.random.default_rng(seed(1))
    for periods in (1, 2, 3, 7, 8, 15, 16, 20, 33):
        system = random_system(rng, **KINDS[kind])
        data, presample = sample(rng, system, periods, gaps), periods // 4
        expected = dense_log_likelihood(system, data) - dense_log_likelihood(system, data[:presample])
        terms = ops.kalman_log_likelihood(system, data, presample=presample, pointwise=True)
        assert terms.shape == (periods - presample,)
        assert terms.sum() == pytest.approx(expected, abs=1e-8)
        assert ops.kalman_log_likelihood(system, data, presample=presample) == pytest.approx(expected, abs=1e-8)


def test_each_term_is_a_one_step_ahead_density():
    rng = np.random.default_rng(seed(2))
    system = random_system(rng, shocks=3)
    data = sample(rng, system, 8, gaps=True)
    expected = np.diff([dense_log_likelihood(system, data[:t]) for t in range(9)])
    np.testing.assert_allclose(ops.kalman_log_likelihood(system, data, pointwise=True), expected, atol=1e-10)


@pytest.mark.parametrize("root", [0.5, 1.0, 1.02, 1.05, 1.1, 1.3, 3.0])
def test_moving_average_stays_exact_as_it_becomes_non_invertible(root):
    system = ops.StateSpace(np.zeros((1, 1)), np.eye(1), -root * np.eye(1), np.eye(1), np.zeros(1))
    data = sample(np.random.default_rng(seed(3)), system, 150)
    assert ops.kalman_log_likelihood(system, data) == pytest.approx(dense_log_likelihood(system, data), abs=1e-8)


@pytest.mark.parametrize("pointwise", [False, True])
@pytest.mark.parametrize("presample", [0, 3])
@pytest.mark.parametrize(("kind", "gaps"), [("square", False), ("square", True), ("more shocks", False)])
def test_gradient(kind, gaps, presample, pointwise):
    rng = np.random.default_rng(seed(4))
    system = random_system(rng, **KINDS[kind])

    def likelihood(data, *matrices):
        return ops.kalman_log_likelihood(ops.StateSpace(*matrices), data, presample=presample, pointwise=pointwise)

    assert_gradient(likelihood, [sample(rng, system, 21, gaps), *system])


def test_standard_form_with_measurement_error():
    rng = np.random.default_rng(seed(5))
    transition, design, sd = np.array([[0.7]]), np.array([[1.0], [2.0]]), np.array([0.3, 0.5])
    system = ops.StateSpace.from_standard_form(transition, np.eye(1), design).with_measurement_error(np.diag(sd))
    covariance = np.kron(linalg.toeplitz(0.7 ** np.arange(6)) / 0.51, design @ design.T) + np.diag([*sd**2] * 6)
    data = rng.normal(size=(6, 2))
    flat = data.ravel()
    expected = -(np.linalg.slogdet(2 * np.pi * covariance)[1] + flat @ linalg.solve(covariance, flat)) / 2
    assert ops.kalman_log_likelihood(system, data) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("field", ops.StateSpace._fields)
def test_nan_in_the_system_rejects_the_point(field):
    rng = np.random.default_rng(seed(6))
    system = random_system(rng)
    data, broken = sample(rng, system), system._replace(**{field: getattr(system, field) * np.nan})
    assert ops.kalman_log_likelihood(broken, data, presample=2) == -np.inf
    assert (ops.kalman_log_likelihood(broken, data, pointwise=True) == -np.inf).all()


def test_an_infinite_observation_has_no_density():
    rng = np.random.default_rng(seed(6))
    system = random_system(rng)
    data = sample(rng, system)
    data[5, 0] = np.inf
    assert ops.kalman_log_likelihood(system, data) == -np.inf


def test_singular_system_has_no_density():
    rng = np.random.default_rng(seed(7))
    system = random_system(rng, states=2, series=3, shocks=1, invertible=False)
    assert ops.kalman_log_likelihood(system, rng.normal(size=(10, 3))) == -np.inf


def test_smoother_is_the_conditional_mean_and_reproduces_the_data():
    rng = np.random.default_rng(seed(8))
    system = random_system(rng, shocks=3, invertible=False)
    data = sample(rng, system, gaps=True)
    start, shocks = ops.kalman_smoother(system, data)
    covariance, cross = joint_covariance(system, len(data))
    seen = ~np.isnan(data.ravel())
    expected = cross[seen].T @ linalg.solve(covariance[np.ix_(seen, seen)], (data - system.mean).ravel()[seen])
    np.testing.assert_allclose(np.r_[start, shocks.ravel()], expected, atol=1e-10)
    np.testing.assert_allclose(ops.simulate(system, start, shocks)[0].ravel()[seen], data.ravel()[seen])


@pytest.mark.parametrize("kind", ["square", "near unit root", "more shocks"])
def test_filtered_state_gives_the_next_row_its_dense_conditional_density(kind):
    rng = np.random.default_rng(seed(9))
    system = random_system(rng, **KINDS[kind])
    data = sample(rng, system, 6)
    state, P = ops.kalman_filter(system, data[:5])
    _, _, C, D, mean = system
    density = stats.multivariate_normal(mean + C @ state, C @ P @ C.T + D @ D.T).logpdf(data[5])
    assert density == pytest.approx(dense_log_likelihood(system, data) - dense_log_likelihood(system, data[:5]))


def test_simulation_smoother_has_the_conditional_covariance():
    rng = np.random.default_rng(seed(10))
    system = random_system(rng, shocks=3, invertible=False)
    data = sample(rng, system, 4, gaps=True)

    def draw(noise):
        start, shocks = ops.simulation_smoother(system, data, noise[:4], noise[4:].reshape(4, 3))
        return np.r_[start, shocks.ravel()]

    loadings = np.transpose([draw(noise) - draw(0 * noise) for noise in np.eye(16)])
    covariance, cross = joint_covariance(system, 4)
    seen = ~np.isnan(data.ravel())
    before = linalg.block_diag(linalg.solve_discrete_lyapunov(system.A, system.B @ system.B.T), np.eye(12))
    expected = before - cross[seen].T @ linalg.solve(covariance[np.ix_(seen, seen)], cross[seen])
    np.testing.assert_allclose(loadings @ loadings.T, expected, atol=1e-10)


def test_covariance_factor_of_a_singular_matrix():
    root = np.random.default_rng(seed(11)).normal(size=(6, 3)) * np.c_[[1e-4, 1, 0, 1e3, 1, 1]]
    factor = ops.covariance_factor(root @ root.T)
    np.testing.assert_allclose(factor @ factor.T, root @ root.T, rtol=1e-9)


@pytest.mark.parametrize("kind", ["square", "more shocks"])
def test_initial_mean_shifts_the_data_by_its_path(kind):
    rng = np.random.default_rng(seed(12))
    system = random_system(rng, **KINDS[kind])
    data, start = sample(rng, system), rng.normal(size=4)
    path = ops.simulate(system, start, np.zeros((20, system.B.shape[1])))[0] - system.mean

    def likelihood(mean, *matrices):
        return ops.kalman_log_likelihood(ops.StateSpace(*matrices), data, presample=2, initial_mean=mean)

    assert likelihood(start, *system) == pytest.approx(ops.kalman_log_likelihood(system, data - path, presample=2))
    assert_gradient(likelihood, [start, *system])
