import pytest
from scipy import special

from ops.runtime.special import digamma, trigamma


@pytest.mark.parametrize("x", [1e-3, 0.7, 19.5, 20.0, 1e4])
def test_the_derivatives_of_log_gamma_are_scipy_s(x):
    assert digamma(x) == pytest.approx(special.digamma(x), rel=1e-13)
    assert trigamma(x) == pytest.approx(special.polygamma(1, x), rel=1e-13)
