import numpy as np
import pytest
from scipy import linalg

from ops.solve import floored_power
from tests.brute_force import assert_gradient
from tests.seeds import seed


@pytest.mark.parametrize("values", [[0.5, 1, 2, 4], [1, 1, 2, 4], [0.01, 0.1, 2, 4]])
def test_a_floored_power_and_its_gradient(values):
    vectors, _ = linalg.qr(np.random.default_rng(seed(1)).normal(size=(4, 4)))
    matrix = vectors * values @ vectors.T
    expected = vectors * np.maximum(values, 0.1 * 4) ** -0.5 @ vectors.T
    np.testing.assert_allclose(floored_power(matrix, -0.5, floor=0.1), expected, atol=1e-12)
    assert_gradient(lambda S: floored_power(S, -0.5, floor=0.1), [matrix])
