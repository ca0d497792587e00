import numpy as np
import pytest

import zoo


@pytest.mark.parametrize("rho", [0.3, 0.8])
def test_business_cycle_weight_is_the_share_of_variance_in_the_band_over_that_of_white_noise(rho):
    x = zoo.Variable("x")
    economy = zoo.Economy([x == rho * x(-1) + zoo.Shock("e")], [x])

    def share_below(frequency):
        """The integral of an AR(1)'s spectrum."""
        return 2 / np.pi * np.arctan((1 + rho) / (1 - rho) * np.tan(frequency / 2))

    expected = (share_below(2 * np.pi / 6) - share_below(2 * np.pi / 32)) / (2 / 6 - 2 / 32)
    weights = zoo.dummy_observations(economy, frequency_weights="business_cycle").weights
    np.testing.assert_allclose(weights, [expected, 1], rtol=3e-3)
