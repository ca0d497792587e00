"""Each move keeps a known distribution."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from tests.monte_carlo import assert_chain_mean, assert_no_rejection
from tests.seeds import seed
from zoo.samplers.jumps import SolvedPoint, Target
from zoo.samplers.jumps.chain import RegimeChain
from zoo.samplers.jumps.proposal import RegimeProposal
from zoo.samplers.leapfrog import PhasePoint, leapfrog
from zoo.samplers.student_t import StudentT
from zoo.samplers.transforms import Components, WarpU

NO_LATENT = np.empty(0)


def standard_normal(x):
    return -(x @ x) / 2, -x


class Normals(Target):
    """Regime 1 lies above `border`. In each regime (u, z) has a normal density, with a mass of one."""

    uses_gradient = False

    def __init__(self, means, covariances, border=5.0):
        self.means = np.array(means, float)
        self.precisions = np.linalg.inv(covariances)
        self.log_constants = np.linalg.slogdet(self.precisions).logabsdet / 2
        self.border = border
        self.coordinates = SimpleNamespace(with_gradient=lambda: standard_normal)

    def solve(self, u):
        return SolvedPoint(u, int(u[0] > self.border), log_prior=0.0, fit=None)

    def log_density(self, solved, z):
        gap = np.r_[solved.u, z] - self.means[solved.regime]
        return self.log_constants[solved.regime] - gap @ self.precisions[solved.regime] @ gap / 2

    def chain(self, z=NO_LATENT):
        return RegimeChain(self, self.solve(np.zeros(1)), z, np.random.default_rng(seed()))


def proposal(mean, covariance):
    result = RegimeProposal(np.array(mean, float), np.ones(len(mean)), parameter_count=1)
    result.start_from(result.mean, np.array(covariance, float))
    return result


def test_the_leapfrog_follows_the_exact_orbit_of_a_normal_and_retraces_it():
    # Under the mass matrix of its own precision, every axis of a normal turns through one radian in unit time.
    root = np.array([[2.0, 0.0], [0.3, 0.1]])
    precision = np.linalg.inv(root @ root.T)

    def density(x):
        return -x @ precision @ x / 2, -precision @ x

    position = np.array([1.0, 0.2])
    momentum = np.array([0.5, -1.0])
    start = PhasePoint(position, momentum, *density(position))
    *_, end = leapfrog(density, start, root=root, step_size=0.01, steps=100)
    np.testing.assert_allclose(end.position, np.cos(1) * position + np.sin(1) * root @ momentum, atol=1e-4)
    assert end.energy == pytest.approx(start.energy, abs=1e-4)
    *_, back = leapfrog(density, end._replace(momentum=-end.momentum), root=root, step_size=0.01, steps=100)
    np.testing.assert_allclose([back.position, -back.momentum], [position, momentum], atol=1e-12)


def test_the_student_proposal_draws_from_the_density_that_it_reports():
    student = StudentT(df=5)
    rng = np.random.default_rng(seed())
    draws = np.array([student.draw(3, rng) for _ in range(5000)])
    assert_no_rejection(stats.kstest((draws**2).sum(axis=1) / 3, stats.f(3, 5).cdf).pvalue)
    gaps = [student.log_kernel(x) for x in draws[:10]] - stats.multivariate_t(np.zeros(3), df=5).logpdf(draws[:10])
    assert np.ptp(gaps) < 1e-12


def test_hamiltonian_moves_keep_a_standard_normal():
    # With no accept step, leapfrog at a step of 1.5 has the variance 1/(1 - 1.5**2/4) = 2.3.
    chain = Normals([[0]], [[[1]]], border=np.inf).chain()
    shape = proposal([0], [[1]])
    shape.step_size = 1.5
    draws = []
    for _ in range(5000):
        chain.hamiltonian_move(shape)
        draws.append(chain.x[0])
    assert np.var(draws) == pytest.approx(1, abs=0.2)


def test_jumps_weigh_a_narrow_and_a_wide_regime_alike():
    means = [[0], [10]]
    covariances = [[[1]], [[0.01]]]
    chain = Normals(means, covariances).chain()
    proposals = {k: proposal(means[k], covariances[k]) for k in (0, 1)}
    regimes = []
    for _ in range(5000):
        chain.jump(proposals, int(chain.rng.integers(2)))
        regimes.append(chain.regime)
    assert np.mean(regimes) == pytest.approx(0.5, abs=0.06)


def test_jumps_keep_the_regimes_and_a_latent_coordinate_under_proposals_that_fit_badly():
    target = Normals([[0, 1], [10, -2]], [[[1, 0.5], [0.5, 1]], [[0.25, 0], [0, 2]]])
    target.move_latent = lambda solved, z, steps, rng: (z, 0.0)
    proposals = {0: proposal([0.7, 0.5], [[2, 0], [0, 1]]), 1: proposal([10, -2], [[0.1, 0.2], [0.2, 3]])}
    chain = target.chain(z=np.zeros(1))
    regimes = []
    deviations = []
    for _ in range(4000):
        chain.jump(proposals, int(chain.rng.integers(2)))
        chain.sweep(proposals[chain.regime], adapts_sizes=False, adapts_moments=False)
        chain.jump(proposals, int(chain.rng.integers(2)))
        regimes.append(chain.regime)
        deviations.append(chain.x - target.means[chain.regime])
    assert_chain_mean([regimes], 0.5, largest_se=0.025)
    assert_chain_mean([deviations], 0, largest_se=0.06)
    assert_chain_mean(np.square([deviations]), [(1 + 0.25) / 2, (1 + 2) / 2], largest_se=0.12)


def test_proposals_from_the_prior_give_the_conjugate_posterior():
    # The prior is standard normal, and 1 was observed with a unit error. So the posterior is N(1/2, 1/2).
    target = Target(estimator=None, coordinates=SimpleNamespace(draw=lambda rng: rng.normal(size=1)))
    target.solve = lambda u: SolvedPoint(u, 0, log_prior=-(u @ u) / 2, fit=-((u[0] - 1) ** 2) / 2)
    chain = RegimeChain(target, target.solve(np.zeros(1)), NO_LATENT, np.random.default_rng(seed()))
    draws = []
    for _ in range(10_000):
        chain.propose_from_prior([0])
        draws.append(chain.x[0])
    assert_chain_mean([draws], 0.5, largest_se=0.015)
    assert_chain_mean(np.square(np.subtract([draws], 0.5)), 0.5, largest_se=0.015)


def test_overlapping_components_are_drawn_in_proportion():
    components = Components(np.array([[-1.0], [2.0]]), np.array([[[0.5]], [[1.5]]]), np.array([0.3, 0.7]))
    warp = WarpU(components, standard_normal)
    rng = np.random.default_rng(seed())
    grid = np.linspace(-8, 8, 1601)[:, None]
    weights = np.exp([warp.warped_density(z)[0] for z in grid])
    x = np.array([warp.unwarp(z, rng).point[0] for z in rng.choice(grid, 4000, p=weights / weights.sum())])
    assert_no_rejection(stats.kstest(x, stats.norm.cdf).pvalue)
