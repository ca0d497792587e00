"""The samplers that `pm.sample` runs on a model with one regime, against quadrature and one another."""

import numpy as np
import pymc as pm
import pytest

import zoo
from tests import autoregression
from tests.monte_carlo import assert_chain_mean, chain_mean_and_se
from tests.seeds import seed


def sample(model, step, draws):
    options = {"cores": 1, "quiet": True, "compile_kwargs": {"mode": "FAST_COMPILE"}}
    with model:
        return pm.sample(draws, tune=draws // 5, chains=2, step=step(), random_seed=seed(1), **options)


def assert_moments_of_quadrature(idata):
    masses = autoregression.posterior()
    for name, grid in {"rho": autoregression.RHO, "sigma": autoregression.SIGMA}.items():
        chains = idata["posterior"][name]
        mean = masses @ grid
        spread = masses @ np.abs(grid - mean)
        assert_chain_mean(chains, mean, largest_se=0.15 * spread)
        assert_chain_mean(np.abs(chains - mean), spread, largest_se=0.1 * spread)


@pytest.mark.thorough
@pytest.mark.parametrize("nuts_sampler", ["nutpie", "pymc"])
def test_nuts_by_pm_sample_gives_the_moments_of_quadrature(nuts_sampler):
    options = {"tune": 400, "chains": 2, "cores": 1, "quiet": True, "random_seed": seed(1)}
    assert_moments_of_quadrature(pm.sample(1500, model=autoregression.model(), nuts_sampler=nuts_sampler, **options))


@pytest.mark.parametrize(
    ("step", "draws", "acceptance"),
    [(zoo.RandomWalkMetropolis, 2500, (0.1, 0.45)), (zoo.TailoredBlockMetropolis, 600, (0.6, 1))],
)
def test_metropolis_samplers_give_the_moments_of_quadrature(step, draws, acceptance):
    idata = sample(autoregression.model(), step, draws)
    assert_moments_of_quadrature(idata)
    assert acceptance[0] < idata["sample_stats/accepted"].mean() < acceptance[1]


@pytest.mark.slow
@pytest.mark.parametrize(("step", "draws"), [(zoo.RandomWalkMetropolis, 30_000), (zoo.TailoredBlockMetropolis, 1500)])
def test_metropolis_samplers_agree_with_nuts(dsge_var_fit, step, draws):
    ours = sample(dsge_var_fit[1], step, draws)["posterior"]
    for name, chains in ours.items():
        nuts = dsge_var_fit[0]["posterior"][name]
        for theirs, mine in ((nuts, chains), (abs(nuts - float(nuts.mean())), abs(chains - float(nuts.mean())))):
            expected, se = chain_mean_and_se(theirs)
            assert_chain_mean(mine, expected, expected_se=se, largest_se=0.15 * float(nuts.std()))
