import numpy as np
from scipy import stats

import zoo
from tests.autoregression import DATA
from tests.monte_carlo import assert_close
from zoo.bridge import estimator_of


def test_each_loss_of_prior_mass_has_its_own_cause():
    rho, sigma = zoo.Parameter("rho", zoo.Normal(0.7, 0.35)), zoo.Parameter("sigma", zoo.Gamma(1, 0.25))
    x = zoo.Variable("x")
    economy = zoo.Economy([x == rho * x(-1) + sigma * zoo.Shock("e")], [x], bounds=[sigma < 1.1])
    mass = estimator_of(zoo.dsge(economy, DATA)).prior_mass()
    inside, stable = stats.gamma(16, scale=1 / 16).cdf(1.1), stats.norm(0.7, 0.35).cdf(1)
    assert list(mass.lost) == ["lies outside the model's bounds", "has no unique stable solution"]
    expected = np.array([inside * stable, 1 - inside, inside * (1 - stable)])
    assert_close([mass.share, *mass.lost.values()], expected, np.sqrt(expected * (1 - expected) / mass.draws))
