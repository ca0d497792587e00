import numpy as np
import pymc as pm
import pytest
from scipy import integrate, stats

import zoo
from tests.monte_carlo import assert_no_rejection
from tests.seeds import seed
from zoo.priors import Flat, UniformShare, as_prior

PRIORS = [zoo.Normal(1, 2), zoo.Gamma(0.3, 0.15), zoo.Beta(0.8, 0.1), zoo.Uniform(-1, 2), zoo.InverseGamma1(0.5, 0.2)]


def integral(prior, power, upper=None):
    lower, upper = prior.support[0], upper or prior.support[1]
    return integrate.quad(lambda x: x**power * np.exp(prior.log_density_at(x)), lower, upper)[0]


@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_density_has_the_declared_mean_and_sd(prior):
    assert [integral(prior, power) for power in range(3)] == pytest.approx([1, prior.mean, prior.mean**2 + prior.sd**2])


@pytest.mark.parametrize("prior", [*PRIORS, UniformShare(0.1)], ids=repr)
def test_quantiles_and_pymc_draws_follow_the_density(prior):
    assert integral(prior, 0, prior.quantile(0.3)) == pytest.approx(0.3)
    draws = pm.draw(prior.dist(), 1500, random_seed=seed(1), mode="FAST_COMPILE")
    levels = np.linspace(0, 1, 2001)[1:-1]
    assert_no_rejection(stats.kstest(np.interp(draws, prior.quantile(levels), levels), "uniform").pvalue)


def test_prior_by_regime_is_an_equal_mixture():
    prior = zoo.ByRegime(low=zoo.Normal(0, 1), high=zoo.Normal(4, 2))
    points = np.linspace(-3, 9, 7)
    density = (stats.norm.pdf(points, 0, 1) + stats.norm.pdf(points, 4, 2)) / 2
    np.testing.assert_allclose(prior.log_density_at(points), np.log(density))
    # The second moments of the parts are 1 and 20.
    assert (prior.mean, prior.sd**2) == pytest.approx((2, 21 / 2 - 4))
    # 4/3 is as many sds above the one mean as below the other.
    assert prior.quantile(0.5) == pytest.approx(4 / 3, abs=1e-2)


@pytest.mark.parametrize("near", [0.01, 0.95, 1.5])
def test_starting_points_of_a_flat_prior_stay_inside_its_limits(near):
    points = Flat(0, 1, near).quantile(np.array([1e-9, 0.1, 0.5, 0.9, 1 - 1e-9]))
    assert ((points >= 0) & (points <= 1)).all()
    assert (np.diff(points) >= 0).all()
    assert points[2] == pytest.approx(min(near, 0.999))


def test_type_1_inverse_gamma():
    assert zoo.InverseGamma1(7.612968515, 3).mode == pytest.approx(5.972, abs=5e-4)
    assert zoo.InverseGamma1(0.250662827463, 0.131027275512).nu == pytest.approx(4)
    heavy = zoo.InverseGamma1(0.4 * np.sqrt(np.pi), np.inf)
    assert (heavy.s, heavy.nu) == pytest.approx((0.4, 2))


def test_pymc_distribution_brings_its_support():
    prior = as_prior(pm.TruncatedNormal.dist(1, 1, lower=0.5, upper=3), "x")
    assert prior.support == (0.5, 3)
    assert prior.log_density_at(0.4) == -np.inf


@pytest.mark.parametrize(
    "declare",
    [
        lambda: zoo.Beta(0.5, 0.6),
        lambda: zoo.Gamma(-1, 1),
        lambda: zoo.Normal(0, 0),
        lambda: zoo.InverseGamma1(1, nu=4),
    ],
)
def test_impossible_priors_are_refused(declare):
    with pytest.raises(zoo.ModelError, match="needs"):
        declare()
