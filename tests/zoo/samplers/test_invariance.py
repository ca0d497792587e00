"""Each move keeps a known distribution."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from tests.seeds import seed
from zoo.samplers.jumps.chain import RegimeChain, Shape
from zoo.samplers.jumps.target import SolvedPoint
from zoo.samplers.transforms.warp_u import Atlas, Charts


def stand_in(log_density, gradient=None):
    return SimpleNamespace(
        solve=lambda u: SolvedPoint(u, int(u[0] > 5), 0.0, log_density(u)),
        log_density=lambda solved, z: solved.fit,
        coordinates=SimpleNamespace(with_gradient=lambda: lambda u: (log_density(u), gradient(u))),
    )


def test_hamiltonian_moves_keep_a_standard_normal():
    # With no accept step, leapfrog at a step of 1.5 has the variance 1/(1 - 1.5**2/4) = 2.3.
    target, shape = stand_in(lambda u: -(u @ u) / 2, lambda u: -u), Shape(np.zeros(1), np.ones(1), 1)
    walker, shape.stride = (
        RegimeChain(target, target.solve(np.zeros(1)), np.empty(0), np.random.default_rng(seed())),
        1.5,
    )
    draws = [(walker._glide(shape), walker.x[0])[1] for _ in range(5000)]
    assert np.var(draws) == pytest.approx(1, abs=0.2)


def test_jumps_weigh_a_narrow_and_a_wide_regime_alike():
    # Each regime holds one normal density, so half of the mass.
    centres, sds, rng = (0.0, 10.0), (1.0, 0.1), np.random.default_rng(seed())
    target = stand_in(lambda u: -(((u[0] - centres[k := int(u[0] > 5)]) / sds[k]) ** 2) / 2 - np.log(sds[k]))
    shapes = {k: Shape(np.array([centres[k]]), np.array([sds[k]]), 1) for k in (0, 1)}
    walker = RegimeChain(target, target.solve(np.zeros(1)), np.empty(0), rng)
    regimes = [(walker.jump(shapes, int(rng.integers(2))), walker.solved.regime)[1] for _ in range(5000)]
    assert np.mean(regimes) == pytest.approx(0.5, abs=0.06)


def test_overlapping_charts_are_drawn_in_proportion():
    # The target is a standard normal, so the unfolded draws have a mean of 0 and a variance of 1.
    charts = Charts(np.array([[-1.0], [2.0]]), np.array([[[0.5]], [[1.5]]]), np.array([0.3, 0.7]))
    atlas, rng = Atlas(charts, lambda x: (-(x @ x) / 2, -x)), np.random.default_rng(seed())
    grid = np.linspace(-8, 8, 1601)[:, None]
    weights = np.exp([atlas.folded(z)[0] for z in grid])
    x = np.array([atlas.unfolded(z, rng)[0] for z in rng.choice(grid, 4000, p=weights / weights.sum())])
    assert stats.kstest(x, stats.norm.cdf).pvalue > 1e-6
