"""The densities that the sampler of an identified VAR works with."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import zoo
from ops.vars import log_fit
from tests.monte_carlo import assert_mean
from tests.seeds import seed
from tests.zoo.estimators.matching.independent import least_squares
from zoo.bridge import estimator_of
from zoo.estimators.matching.target import VarTarget

DATA = zoo.datasets.ftpl_simulated()
POINT = {"alpha": 1.3, "gamma_b": 0.02}


@pytest.fixture(scope="module")
def estimator():
    return estimator_of(zoo.irf_matching(zoo.ftpl, DATA, lags=1, horizon=3, mismatch=2, fixed=POINT, tries=500))


def residual_variances():
    x, _, squares = least_squares(DATA, 1)
    return np.diag(squares) / (len(x) - x.shape[1])


def test_likelihood_of_the_gaps_is_a_product_of_student_densities(estimator):
    def by_prediction(gaps):
        """Each horizon's gaps given the earlier ones, from an inverse-Wishart prior with 4 degrees of freedom."""
        total = 0
        for of_shock in gaps.transpose(2, 0, 1):
            scale = np.diag(2**2 * residual_variances())
            for horizon, gap in enumerate(of_shock):
                df = 3 + horizon
                total += stats.multivariate_t(shape=scale / df, df=df).logpdf(gap)
                scale = scale + np.outer(gap, gap)
        return total

    gaps = np.random.default_rng(seed()).normal(size=(2, 4, 2, 2)) * np.sqrt(residual_variances())[:, None]
    found = [log_fit(each, np.zeros_like(each), *estimator.gap_likelihood) for each in gaps]
    assert found[1] - found[0] == pytest.approx(by_prediction(gaps[1]) - by_prediction(gaps[0]))


def test_weight_of_a_proposal_allows_for_how_often_none_is_found(estimator):
    """With signs this rare, the search for a VAR that has them gives up about half of the time."""
    rng = np.random.default_rng(seed())
    implied = estimator.implications({}, estimator.parameters.regime({}))
    target = VarTarget(estimator, coordinates=None)
    z = target.propose_latent(SimpleNamespace(fit=implied), rng, insist=True)
    common, rare = (SimpleNamespace(fit=implied._replace(share=share)) for share in (1.0, 0.003))
    chance = np.exp(target.log_weight(common, z) - target.log_weight(rare, z))
    target.posterior = SimpleNamespace(draw=lambda _, tries, rng: z if (rng.random(tries) < 0.003).any() else None)
    assert_mean(np.array([target.propose_latent(rare, rng) is not None for _ in range(2000)], float), chance)


def test_mismatch_of_probabilistic_restrictions_is_in_residual_standard_deviations():
    """With every parameter fixed, the responses vary by that error alone."""
    model = zoo.probabilistic_restrictions(zoo.ftpl, DATA, lags=1, shocks="e_monetary", mismatch=0.5, fixed=POINT)
    np.testing.assert_allclose(np.diag(estimator_of(model).covariance), np.tile(0.5**2 * residual_variances(), 2))
