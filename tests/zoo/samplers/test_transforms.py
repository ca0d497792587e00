"""The coordinates in which `zoo.sample` moves."""

import numpy as np
import pytest
from scipy import integrate, stats

from zoo.samplers.automatic.runs import Run, read_checkpoint, write_checkpoint
from zoo.samplers.transforms.skew import Bend
from zoo.samplers.transforms.warp_u import Atlas, Charts

TARGET = stats.skewnorm(3, -1, 2)
BENDS = np.array([[[-0.5], [1.0], [0.6]], [[1.0], [2.0], [-0.4]]])
TWO = Charts(np.array([[-1.0], [2.0]]), np.array([[[0.5]], [[1.5]]]), np.array([0.3, 0.7]))
CHARTS = {"straight": TWO, "bent": TWO._replace(bends=BENDS), "single": TWO._replace(bends=BENDS).only([0])}


def density(x):
    return TARGET.logpdf(x[0]), (TARGET.logpdf(x + 1e-6) - TARGET.logpdf(x - 1e-6)) / 2e-6


def test_a_bend_has_an_exact_inverse_and_exact_derivatives():
    rng = np.random.default_rng(0)
    bend, y = Bend(rng.normal(size=6), rng.uniform(0.1, 3, 6), np.linspace(-0.8, 0.8, 6)), 5 * rng.normal(size=(50, 6))
    (x, slope, turn), above, below = bend.bent(y), bend.bent(y + 1e-6), bend.bent(y - 1e-6)
    np.testing.assert_allclose(bend.straightened(x), y, atol=1e-12)
    np.testing.assert_allclose(slope, (above[0] - below[0]) / 2e-6, rtol=1e-6)
    np.testing.assert_allclose(turn, np.log(above[1] / below[1]) / 2e-6, atol=1e-7)


def test_a_fitted_bend_removes_skew_and_leaves_a_normal_alone():
    rng = np.random.default_rng(0)
    skewed, normal = np.log(rng.gamma(3, size=2000)), rng.normal(size=2000)
    points = np.column_stack([skewed, -skewed[::-1], normal])
    bend = Bend.fitted(points, np.column_stack([3 - np.exp(skewed), np.exp(skewed[::-1]) - 3, -normal]))
    assert abs(stats.skew(skewed)) > 0.5
    np.testing.assert_allclose(stats.skew(bend.straightened(points)), 0, atol=0.15)
    assert abs(bend.skew[2]) < 0.01


@pytest.mark.parametrize("kind", CHARTS)
def test_the_folded_density_has_the_whole_mass_and_an_exact_gradient(kind):
    atlas = Atlas(CHARTS[kind], density)
    value = lambda z: atlas.folded(np.array([z]))[0]  # noqa: E731
    mass = integrate.quad(lambda z: np.exp(value(z)), -30, 30, points=[0])[0]
    assert mass * (0.5 if kind == "single" else 1) == pytest.approx(1, abs=1e-7)
    assert atlas.folded(np.array([0.4]))[1][0] == pytest.approx((value(0.4001) - value(0.3999)) / 2e-4, rel=1e-5)


@pytest.mark.parametrize("kind", CHARTS)
def test_unfolded_draws_follow_the_target_and_recover_its_log_density(kind):
    atlas, rng, grid = Atlas(CHARTS[kind], density), np.random.default_rng(0), np.linspace(-12, 12, 601)[:, None]
    folded = np.array([atlas.folded(z)[0] for z in grid])
    x, _, offset = np.array([atlas.unfolded(z, rng) for z in grid]).T
    np.testing.assert_allclose(folded + offset, TARGET.logpdf(x), atol=1e-9)
    assert np.average(x, weights=np.exp(folded)) == pytest.approx(TARGET.mean(), abs=0.2)


def test_a_checkpoint_keeps_the_charts(tmp_path):
    write_checkpoint(Run([1.0], 0, 10, [{}], charts=CHARTS["bent"]), tmp_path / "run.npz")
    np.testing.assert_equal(tuple(read_checkpoint(tmp_path / "run.npz", [1.0], 1).charts), tuple(CHARTS["bent"]))
