"""The roots of a model's dynamics."""

import numpy as np

import zoo
from zoo.solvers import linearise, spectrum


def test_the_roots_are_those_of_the_characteristic_polynomial():
    (x,), (e,) = zoo.variables("x"), zoo.shocks("e")
    # 0.4·z² − z + 0.4 = 0.4·(z − 0.5)·(z − 2)
    economy = zoo.Economy([x == 0.4 * x(+1) + 0.4 * x(-1) + e])
    np.testing.assert_allclose(spectrum(linearise(economy), {})["real"], [0.5, 2])
