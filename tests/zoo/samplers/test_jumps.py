"""`pm.sample` on an Economy with regimes, against quadrature over the two policy parameters."""

import numpy as np
import pymc as pm
import pytest
from scipy import special

import zoo
from tests.monte_carlo import assert_chain_mean, assert_close
from tests.seeds import seed
from tests.zoo.estimators.matching.independent import PRIORS, sample
from zoo.samplers.jumps import Target

DATA = zoo.datasets.ftpl_simulated()
IN_REGIME_I = {"alpha": 1.3, "gamma_b": 0.02}


def gauss_legendre(prior, count):
    lower, upper = prior.ppf([1e-7, 1 - 1e-7])
    nodes, weights = np.polynomial.legendre.leggauss(count)
    nodes = lower + (upper - lower) * (nodes + 1) / 2
    return nodes, weights * (upper - lower) / 2 * prior.pdf(nodes)


def quadrature(model, nodes=20):
    """Each regime's log evidence, and the posterior mean of alpha."""
    evidence, means = [], []
    for priors in PRIORS.values():
        (alphas, gammas), weights = zip(*map(gauss_legendre, priors, (nodes, 20)), strict=True)
        grid = [[zoo.log_likelihood(model, {"alpha": a, "gamma_b": g}) for g in gammas] for a in alphas]
        logs = np.array(grid) + np.log(np.outer(*weights))
        evidence.append(special.logsumexp(logs))
        means.append(special.softmax(logs).sum(axis=1) @ alphas)
    return np.array(evidence), special.softmax(evidence) @ means


def weak_dsge():
    return zoo.dsge(zoo.ftpl, DATA[:6], measurement_error=0.5)


def weak_dsge_var():
    return zoo.dsge_var(zoo.ftpl, DATA[:20] * [1, 6], lags=1, weight=6 / 19)


@pytest.mark.thorough
def test_a_chain_leaves_the_losing_regime():
    model = zoo.dsge(zoo.ftpl, DATA)
    idata = sample(model, 40, tune=0, initvals=IN_REGIME_I).isel(draw=slice(20, None))
    assert zoo.regime_probabilities(idata, model).to_dict() == {"I": 0, "II": 1}


@pytest.mark.parametrize(
    ("build", "draws"),
    [
        (weak_dsge, 400),
        pytest.param(weak_dsge, 2000, marks=pytest.mark.thorough),
        pytest.param(weak_dsge, 4000, marks=pytest.mark.slow),
        pytest.param(weak_dsge_var, 4000, marks=pytest.mark.slow),
    ],
)
def test_weak_data_give_the_regime_probabilities_of_quadrature(build, draws):
    model = build()
    evidence, mean = quadrature(model)
    idata = sample(model, draws, initvals=IN_REGIME_I)
    assert 0.1 < special.softmax(evidence)[1] < 0.9
    assert_chain_mean(
        idata.posterior["alpha"] < 1 / 0.99, special.softmax(evidence)[1], largest_se=1.5 / np.sqrt(draws)
    )
    assert_chain_mean(idata.posterior["alpha"], mean)


@pytest.mark.thorough
def test_hamiltonian_moves_within_the_regimes_give_the_posterior_of_quadrature(monkeypatch):
    """Only a larger model gets them by itself."""
    monkeypatch.setattr(Target, "uses_gradient", True)
    model = weak_dsge()
    evidence, mean = quadrature(model)
    idata = sample(model, 1200, initvals=IN_REGIME_I)
    assert_chain_mean(idata.posterior["alpha"] < 1 / 0.99, special.softmax(evidence)[1], largest_se=0.04)
    assert_chain_mean(idata.posterior["alpha"], mean)
    assert 0.5 < idata.sample_stats["accepted"].mean() < 0.95  # a random walk is tuned to 0.27


@pytest.mark.slow
@pytest.mark.parametrize("build", [zoo.dsge, lambda *x: zoo.dsge_var(*x, lags=1, weight=1)], ids=["dsge", "dsge_var"])
def test_strong_data_give_the_evidence_of_quadrature(build):
    model = build(zoo.ftpl, DATA)
    evidence, mean = quadrature(model, 240)
    idata = sample(model, 700, chains=2, initvals=IN_REGIME_I)
    result = zoo.log_evidence(idata, model, random_seed=seed(1), progressbar=False)
    assert evidence[1] - evidence[0] > 100
    assert zoo.regime_probabilities(idata, model)["II"] == 1
    assert_chain_mean(idata.posterior["alpha"], mean)
    assert_close(result.value, special.logsumexp(evidence) - np.log(2), result.se, largest_se=0.1)


@pytest.mark.parametrize("step", [pm.NUTS, zoo.RandomWalkMetropolis])
def test_a_sampler_that_needs_a_gradient_is_refused(step):
    with weak_dsge(), pytest.raises(zoo.ModelError, match="regimes are disconnected"):
        step()


def test_nutpie_and_the_mode_are_refused():
    with weak_dsge():
        with pytest.raises(ValueError, match="nutpie"):
            pm.sample(nuts_sampler="nutpie")
        with pytest.raises(zoo.ModelError, match="regimes are disconnected"):
            zoo.find_mode(progressbar=False)


def test_an_added_term_is_not_ignored():
    with weak_dsge() as model:
        pm.Potential("tilt", -model["alpha"])
    with pytest.raises(zoo.ModelError, match="tilt was added by hand"):
        sample(model, 10)


def test_an_estimator_that_needs_nuts_says_so():
    with pytest.raises(zoo.ModelError, match="Hold the parameters that decide the regime"):
        sample(zoo.svarma(zoo.ftpl, DATA), 10)


def test_a_start_between_the_regimes_is_explained():
    with pytest.raises(zoo.IndeterminacyError):
        sample(weak_dsge(), 10, initvals={"alpha": 0.5, "gamma_b": 0.02})


@pytest.mark.slow
def test_it_runs_in_spawned_processes_with_an_estimated_weight():
    with zoo.dsge_var(zoo.ftpl, DATA, lags=1):
        idata = pm.sample(100, tune=100, chains=2, cores=2, mp_ctx="spawn", quiet=True, random_seed=seed(1))
        assert zoo.regime_probabilities(idata)["II"] == 1
    assert idata.posterior["weight"].std() > 0
