"""The sampler for extra shocks: that it is exact, that it straightens a ridge, and when PyMC picks it."""

import numpy as np
import pymc as pm
import pytest
from pymc.sampling.mcmc import assign_step_methods
from scipy import special, stats

import zoo
from tests.monte_carlo import assert_chain_mean, assert_no_rejection, chain_mean_and_se
from tests.seeds import seed
from tests.zoo.estimators.varma.helpers import BOTH
from zoo.bridge import records_other_logp
from zoo.bridge.graphs import has_own_step
from zoo.samplers.ridge import RidgeStep
from zoo.samplers.ridge.chain import RidgeChain
from zoo.samplers.transforms import RidgeCoordinates, Sample
from zoo.samplers.transforms.quadratic import QuadraticTransform

UNCOMPILED = {"mode": "FAST_COMPILE"}


def ridge(x):
    """Three standard normals, and a fourth variable within 0.02 of a fifth of the product of the first two."""
    gap = (x[3] - x[0] * x[1] / 5) / 0.02
    return -(x[:3] @ x[:3] + gap**2) / 2, np.r_[-x[:3], 0] + gap / 0.02 * np.array([x[1] / 5, x[0] / 5, 0, -1])


def funnel(x):
    """x[1] has the sd exp(x[0]), so no one step size suits it."""
    z = x[1] * np.exp(-x[0])
    return -(x[0] ** 2 + z**2) / 2 - x[0], np.array([z**2 - x[0] - 1, -z * np.exp(-x[0])])


def test_the_transform_straightens_a_quadratic_ridge():
    x = np.random.default_rng(seed(1)).normal(size=(2000, 4))
    x[:, 3] = x[:, 0] * x[:, 1] / 5 + 0.02 * x[:, 3]
    sample = Sample(x, np.array([ridge(row)[1] for row in x]))
    assert RidgeCoordinates.fitted(sample).largest_sd < 1.5  # over 3 with a linear map alone


def test_one_move_leaves_exact_draws_exact_in_wrong_coordinates_and_with_retries():
    rng, moved, retried = np.random.default_rng(seed(1)), [], []
    transform = QuadraticTransform(np.ones(2), np.eye(2)[:, :1], np.eye(2)[:, 1:], np.full((1, 1, 1), 0.1))
    coordinates = RidgeCoordinates(transform, root=np.eye(2), largest_sd=0.4)
    for v, z in rng.normal(size=(6000, 2)):
        chain = RidgeChain(funnel, np.array([v, z * np.exp(v)]), rng, tune=0, target_accept=0.9)
        chain.coordinates = coordinates
        chain.step_size = 2.0
        retried.append(len(chain.move().points) < chain.evaluations)
        moved.append([chain.point.x[0], chain.point.x[1] * np.exp(-chain.point.x[0]), chain.point.x[0] - v])
    v, z, change = np.transpose(moved)
    assert sum(retried) > 600
    assert np.mean(change != 0) > 0.4
    assert_no_rejection(stats.kstest([v, z], "norm", axis=1).pvalue)
    # A reversible move is as likely to go down the funnel as up, with a retry or without.
    assert_no_rejection([stats.ttest_1samp(change[np.equal(retried, x)], 0).pvalue for x in (False, True)])


def test_tuned_chain_finds_the_moments_of_a_ridge():
    rng, draws = np.random.default_rng(seed(1)), []
    chain = RidgeChain(ridge, np.full(4, 2.0), rng, tune=600, target_accept=0.9)
    for _ in range(600):
        chain.tuning_move()
    for _ in range(2000):
        chain.move()
        draws.append(chain.point.x)
    assert chain.usual_steps < 12
    assert_chain_mean(np.array([draws]), 0, largest_se=0.06)
    assert_chain_mean(np.abs([draws])[..., :3], np.sqrt(2 / np.pi), largest_se=0.04)


def test_the_step_draws_a_curved_and_skewed_posterior_through_pymc():
    with pm.Model() as model:
        length = pm.Gamma("length", 4, 2)
        pm.Normal("height", pm.math.log(length) ** 2 / 2, 0.3)
        options = {"chains": 1, "quiet": True, "compute_convergence_checks": False}
        step = RidgeStep()
        idata = pm.sample(800, tune=100, step=step, random_seed=seed(), compile_kwargs=UNCOMPILED, **options)
    length = idata.posterior["length"]
    assert_chain_mean(length, 2, largest_se=0.08)
    assert_chain_mean(np.log(length), special.digamma(4) - np.log(2), largest_se=0.04)
    gaps = np.abs(idata.posterior["height"] - np.log(length) ** 2 / 2)
    assert_chain_mean(gaps, 0.3 * np.sqrt(2 / np.pi), largest_se=0.015)
    assert not records_other_logp(idata, model)


class PickedError(Exception):
    pass


@pytest.mark.thorough
def test_zoo_sample_picks_the_step_for_extra_shocks_and_pymc_keeps_nuts(monkeypatch):
    def stop(*_, step, **__):
        raise PickedError(step)

    data = BOTH.solve().simulate(20, random_seed=1)
    model = zoo.svarma(BOTH, data, tightness=5, fixed=dict(BOTH.parameters))
    assert list(assign_step_methods(model)[1]) == [pm.NUTS]
    assert not has_own_step(zoo.svarma(zoo.asset_price, data))
    monkeypatch.setattr(pm, "sample", stop)
    with pytest.raises(PickedError) as picked:
        zoo.sample(model, target_accept=0.95, quiet=True)
    (step,) = picked.value.args
    assert isinstance(step, RidgeStep)
    assert step.target_accept == 0.95


@pytest.mark.slow
def test_step_agrees_with_nuts_and_its_draws_serve_the_zoo(tmp_path):
    data = BOTH.solve().simulate(60, random_seed=seed(1))
    data["price"] += np.random.default_rng(seed(2)).normal(size=60)
    model = zoo.svarma(BOTH, data, tightness=5)
    idata = zoo.sample(model, chains=2, random_seed=seed(3), quiet=True)
    nuts = {"adaptation": "low_rank", "target_accept": 0.95}
    for name, x in pm.sample(2000, model=model, chains=2, nuts=nuts, random_seed=seed(4), quiet=True)[
        "posterior"
    ].items():
        assert_chain_mean(idata["posterior"][name], *chain_mean_and_se(x))
    zoo.save(idata, model, tmp_path / "run.nc")
    assert zoo.log_evidence(*zoo.load(tmp_path / "run.nc"), random_seed=seed(5), progressbar=False).se < 0.25
