import numpy as np
import pytest
from scipy import linalg

import ops
from ops import Verdict
from tests.brute_force import assert_gradient, qz_solution
from tests.seeds import seed


def with_roots(rng, stable, inverse_unstable):
    """A model whose polynomial is K·(I − N·z)·(z − G), for G and N with the given eigenvalues."""
    m = len(stable)
    bases = [linalg.qr(rng.normal(size=(m, m)))[0] + 0.1 * rng.normal(size=(m, m)) for _ in range(3)]
    G, N = (V @ np.diag(r) @ linalg.inv(V) for V, r in zip(bases, (stable, inverse_unstable), strict=False))
    K = bases[2]
    return -K @ N, K @ (np.eye(m) + N @ G), -K @ G, G


def test_verdict_and_solution_agree_with_qz_on_random_models():
    rng, seen = np.random.default_rng(seed(1)), set()
    for _ in range(400):
        m = rng.integers(1, 8)
        A, C = (rng.normal(size=(m, m)) * (rng.random(m) < 0.7) for _ in range(2))
        B, D = rng.normal(size=(m, m)) * rng.uniform(1, 4), rng.normal(size=(m, 2))
        stable, expected = qz_solution(A, B, C)
        G, H = ops.solve_rational_expectations(A, B, C, D)
        leading, lagged = np.flatnonzero(A.any(axis=0)), np.flatnonzero(C.any(axis=0))
        compact = ops.solve_rational_expectations(A[:, leading], B, C[:, lagged], D, leading=leading, lagged=lagged)
        np.testing.assert_allclose(compact[1], H, rtol=1e-7, atol=1e-8)
        verdict, unstable = ops.determinacy(A, B, C)
        seen.add(verdict)
        assert unstable == 2 * m - stable
        if stable == m:
            assert verdict == Verdict.UNIQUE
            np.testing.assert_allclose(G, expected, rtol=1e-7, atol=1e-8)
            np.testing.assert_allclose(A @ G @ G + B @ G + C, 0, atol=1e-9 * (1 + abs(G).max()) ** 2)
            np.testing.assert_allclose((A @ G + B) @ H + D, 0, atol=1e-8)
        else:
            assert verdict == (Verdict.INDETERMINATE if stable > m else Verdict.EXPLOSIVE)
            assert np.isnan(G).all()
            assert np.isnan(H).all()
    assert seen == {Verdict.UNIQUE, Verdict.INDETERMINATE, Verdict.EXPLOSIVE}


@pytest.mark.parametrize(
    ("lagged_root", "leading_root", "verdict"),
    [
        (1 - 1e-4, 1 + 1e-3, Verdict.UNIQUE),
        (1 - 1e-9, 1.5, Verdict.UNIQUE),
        (1.0, 1.01, Verdict.UNIQUE),
        (-1.0, 1.01, Verdict.UNIQUE),
        (0.9, 1 + 1e-5, Verdict.UNIQUE),
        (0.9, 1 + 1e-7, Verdict.INDETERMINATE),
        (0.9, 1 - 1e-5, Verdict.INDETERMINATE),
        (1 + 1e-5, 1.5, Verdict.EXPLOSIVE),
    ],
)
def test_roots_near_the_unit_circle(lagged_root, leading_root, verdict):
    rng = np.random.default_rng(seed(2))
    for _ in range(10):
        A, B, C, expected = with_roots(rng, [lagged_root, 0.5, 0, -0.3], [1 / leading_root, 0.4, 0, 0])
        G, _ = ops.solve_rational_expectations(A, B, C, np.eye(4))
        assert ops.determinacy(A, B, C)[0] == verdict
        np.testing.assert_allclose(G, expected if verdict == Verdict.UNIQUE else np.nan, atol=1e-8)


def test_dependent_equations_are_singular():
    A, B, C, _ = with_roots(np.random.default_rng(seed(3)), [0.5, 0.2, 0], [0.5, 0.1, 0])
    for matrix in (A, B, C):
        matrix[2] = 0.3 * matrix[0] - matrix[1]
    assert ops.determinacy(A, B, C)[0] == Verdict.SINGULAR
    assert np.isnan(ops.solve_rational_expectations(A, B, C, np.eye(3))[1]).all()


def test_right_root_count_in_the_wrong_block_is_a_rank_failure():
    # An explosive backward-looking variable beside an unrelated indeterminate one.
    A, B, C = np.diag([0.0, -2.0]), np.eye(2), np.diag([-2.0, 0.0])
    assert ops.determinacy(A, B, C)[0] == Verdict.RANK_FAILURE
    assert np.isnan(ops.solve_rational_expectations(A, B, C, np.eye(2))[0]).all()


def test_nan_coefficient_is_rejected_without_an_exception():
    A, B, C = np.eye(1), np.full((1, 1), np.nan), np.eye(1)
    assert ops.determinacy(A, B, C)[0] == Verdict.NOT_FINITE
    assert np.isnan(ops.solve_rational_expectations(A, B, C, A)[1]).all()


@pytest.mark.parametrize(("leading", "lagged"), [([0, 3], [1, 3, 4]), ([], [2]), ([1], []), ([], [])])
def test_leaving_out_zero_columns_changes_neither_solution_nor_gradient(leading, lagged):
    rng = np.random.default_rng(seed(4))
    A, C = 0.3 * rng.normal(size=(5, len(leading))), 0.3 * rng.normal(size=(5, len(lagged)))
    B, D = 2 * np.eye(5) + 0.3 * rng.normal(size=(5, 5)), rng.normal(size=(5, 2))

    def solve(*matrices):
        return ops.solve_rational_expectations(*matrices, leading=leading, lagged=lagged)

    full = ops.solve_rational_expectations(A @ np.eye(5)[leading], B, C @ np.eye(5)[lagged], D)
    np.testing.assert_allclose(solve(A, B, C, D)[0], full[0][:, lagged], atol=1e-13)
    np.testing.assert_allclose(solve(A, B, C, D)[1], full[1], atol=1e-13)
    assert_gradient(solve, [A, B, C, D])


def test_gradient_with_persistent_roots():
    A, B, C, _ = with_roots(np.random.default_rng(seed(5)), [0.98, 0.5, 0], [0.95, 0.4, 0])
    assert_gradient(ops.solve_rational_expectations, [A, B, C, np.eye(3)])


def test_steady_state_and_its_gradient():
    rng = np.random.default_rng(seed(6))
    total, constant = rng.normal(size=(4, 4)) + 2 * np.eye(4), rng.normal(size=4)
    np.testing.assert_allclose(ops.steady_state(total, constant), -linalg.solve(total, constant))
    assert_gradient(ops.steady_state, [total, constant])


def test_stationary_covariance_and_its_gradient():
    rng = np.random.default_rng(seed(7))
    A, B = with_roots(rng, [0.99, -0.7, 0], [0, 0, 0])[3], rng.normal(size=(3, 2))
    np.testing.assert_allclose(ops.stationary_covariance(A, B), linalg.solve_discrete_lyapunov(A, B @ B.T))
    assert_gradient(ops.stationary_covariance, [A, B])


@pytest.mark.parametrize("root", [1.0, -1.0, 1.001, np.nan])
def test_no_stationary_covariance_without_stationarity(root):
    assert np.isnan(ops.stationary_covariance(np.diag([root, 0.5]), np.eye(2))).all()


def test_bad_shapes_and_positions_are_refused():
    with pytest.raises(ValueError, match=r"needs arrays shaped A\(s,s\) B\(s,k\)"):
        ops.stationary_covariance(np.eye(2), np.eye(3))
    with pytest.raises(ValueError, match="positions of variables"):
        ops.solve_rational_expectations(*[np.eye(2)] * 4, leading=[0, 2])


@pytest.mark.parametrize(
    ("root", "is_stable"), [(1, True), (-1, True), (1 + 5e-7, True), (1 + 3e-6, False), (1.01, False)]
)
def test_a_lagged_root_near_one_gets_the_verdict_of_qz(root, is_stable):
    """x(t) = root·x(t−1) + e(t), z sums x, and y(t) = 0.5·E y(t+1) + x(t)."""
    A, B, C = np.array([[0], [0], [-0.5]]), np.array([[1.0, 0, 0], [-1, 1, 0], [-1, 0, 1]]), -np.eye(3, 2) * [root, 1]
    G, H = ops.solve_rational_expectations(A, B, C, -np.eye(3, 1), leading=[2], lagged=[0, 1])
    assert (ops.determinacy(A, B, C, leading=[2], lagged=[0, 1])[0] == ops.Verdict.UNIQUE) == is_stable
    np.testing.assert_allclose(H[:, 0], np.array([1, 1, 1 / (1 - 0.5 * root)]) * (1 if is_stable else np.nan))
    assert np.isfinite(G).all() == is_stable


def test_variables_of_vastly_different_sizes_get_the_same_solution_in_their_own_units():
    A, B, C, expected = with_roots(np.random.default_rng(seed(8)), [0.9, 0.5, -0.3], [0.5, 0.4, 0.1])
    units = np.array([1e-14, 1.0, 1e14])
    G, _ = ops.solve_rational_expectations(A / units, B / units, C / units, np.eye(3))
    np.testing.assert_allclose(G * units / units[:, None], expected, atol=1e-8)
