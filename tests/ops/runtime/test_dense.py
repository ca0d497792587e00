import numpy as np
import pytest

from ops.runtime import add, add_dot, assign, assign_dot, inverse, inverse_and_log_determinant
from tests.seeds import seed


def test_products_of_every_shape_and_layout_stay_inside_their_block():
    rng = np.random.default_rng(seed(1))
    for m, k, n in [*rng.integers(0, 30, (600, 3)), (5, 170, 9), (5, 171, 9), (5, 172, 9), (110, 100, 105)]:
        a, b = (np.array(rng.normal(size=shape), order=rng.choice(["C", "F"])) for shape in [(m, k), (k, n)])
        whole, keep = rng.normal(size=(m + 2, n + 2)), float(rng.integers(2))
        expected = whole.copy()
        expected[1:-1, 1:-1] = keep * whole[1:-1, 1:-1] - 2 * a @ b
        whole[1:-1, 1:-1] += 0 if keep else np.nan
        operation = add_dot if keep else assign_dot
        operation(whole[1:-1, 1:-1], a, b, -2.0)
        np.testing.assert_allclose(whole, expected, atol=1e-11)


@pytest.mark.parametrize(("operation", "keep"), [(add, 1), (assign, 0)])
def test_row_operations_stay_inside_their_block(operation, keep):
    rng = np.random.default_rng(seed(2))
    for columns in range(14):
        whole, a = rng.normal(size=(3, columns + 2)), rng.normal(size=(3, columns))
        expected = whole.copy()
        expected[:, 1:-1] = keep * whole[:, 1:-1] + 3 * a
        operation(whole[:, 1:-1], a, 3.0)
        np.testing.assert_allclose(whole, expected, atol=1e-14)


@pytest.mark.parametrize("size", [0, 1, 3, 4, 5, 17, 110])
def test_inverse_and_determinant(size):
    a = np.random.default_rng(seed(3)).normal(size=(size, size))
    result, log_determinant = inverse_and_log_determinant(a)
    np.testing.assert_allclose(result @ a, np.eye(size), atol=1e-6)
    assert log_determinant == pytest.approx(np.linalg.slogdet(a)[1])
    a[:, :1] = 0
    assert np.isnan(inverse(a)).all()
