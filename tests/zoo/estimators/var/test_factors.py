import numpy as np
import pandas as pd
from scipy import linalg

import zoo
from tests.seeds import seed


def test_factors_are_orthonormal_and_clear_of_the_observables(us):
    factors = zoo.extract_factors(zoo.datasets.us_panel(), us)
    assert (list(factors), str(factors.index[-1])) == (["slow_1", "slow_2", "fast_1"], "1996Q4")
    np.testing.assert_allclose(factors.T @ factors / len(factors), np.eye(3), atol=1e-12)
    np.testing.assert_allclose(factors.T @ us.loc[factors.index].assign(one=1), 0, atol=1e-9)


def test_factors_and_their_number_are_recovered():
    rng = np.random.default_rng(seed(1))
    truth = rng.normal(size=(200, 3))
    panel = pd.DataFrame(truth @ rng.normal(size=(3, 100)) + rng.normal(size=(200, 100))).add_prefix("s")
    assert zoo.factor_criteria(panel).idxmin().tolist() == [3, 3, 3]
    assert np.cos(linalg.subspace_angles(truth - truth.mean(axis=0), zoo.extract_factors(panel))).min() > 0.98


def test_criteria_are_bai_and_ng_s():
    panel = pd.DataFrame(np.random.default_rng(seed(1)).normal(size=(30, 10))).add_prefix("s")
    standardised = ((panel - panel.mean()) / panel.std()).to_numpy()
    two_largest = np.linalg.eigh(standardised.T @ standardised).eigenvectors[:, -2:]
    residuals = standardised - standardised @ two_largest @ two_largest.T
    penalties = np.array([40 / 300 * np.log(300 / 40), 40 / 300 * np.log(10), np.log(10) / 10])
    np.testing.assert_allclose(zoo.factor_criteria(panel, 3).loc[2], np.log(np.mean(residuals**2)) + 2 * penalties)
