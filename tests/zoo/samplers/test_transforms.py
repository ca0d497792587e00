"""The coordinates in which the samplers move."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from tests.seeds import seed
from zoo.samplers.transforms import Components, Sample, WarpU
from zoo.samplers.transforms.quadratic import QuadraticTransform
from zoo.samplers.transforms.skew import SkewTransform
from zoo.samplers.transforms.whitening import whitening

TARGET = stats.skewnorm(3, -1, 2)
TWO = Components(np.array([[-1.0], [2.0]]), np.array([[[0.5]], [[1.5]]]), np.array([0.3, 0.7]))
SKEWED = TWO._replace(skews=np.array([[[-0.5], [1.0], [0.6]], [[1.0], [2.0], [-0.4]]]))
COMPONENTS = {"linear": TWO, "skewed": SKEWED, "single": SKEWED.only([0])}


def density(x):
    """Of TARGET, written out because SciPy's is slow."""
    z = (x + 1) / 2
    log_normal = -(z**2 + np.log(2 * np.pi)) / 2
    log_cdf = special.log_ndtr(3 * z)
    hazard = np.exp(-((3 * z) ** 2 + np.log(2 * np.pi)) / 2 - log_cdf)
    return (log_normal + log_cdf)[0], (3 * hazard - z) / 2


def differences(function, y):
    """The derivative in each entry of y, along the first axis."""
    return np.array([(function(y + step) - function(y - step)) / 2e-6 for step in 1e-6 * np.eye(len(y))])


def random_skew(rng):
    return SkewTransform(rng.normal(size=6), rng.uniform(0.1, 3, 6), np.linspace(-0.8, 0.8, 6))


def random_quadratic(rng):
    axes = stats.ortho_group(6).rvs(random_state=rng)
    halves = rng.normal(size=(4, 2, 2)) / 10
    return QuadraticTransform(rng.normal(size=6), axes[:, :2] * [0.5, 2], axes[:, 2:], halves + halves.swapaxes(1, 2))


@pytest.mark.parametrize("build", [random_skew, random_quadratic])
def test_a_transform_has_an_exact_inverse_jacobian_and_pullback(build):
    rng = np.random.default_rng(0)
    transform = build(rng)
    gradient = rng.normal(size=6)

    def log_density(y):
        """Of y, if that of x is linear."""
        image = transform.forward(y)
        return gradient @ image.point + image.log_jacobian

    for y in 5 * rng.normal(size=(50, 6)):
        image = transform.forward(y)
        jacobian = differences(lambda y: transform.forward(y).point, y)
        assert image.log_jacobian == pytest.approx(np.linalg.slogdet(jacobian).logabsdet, abs=1e-6)
        np.testing.assert_allclose(image.pull_back(gradient), differences(log_density, y), atol=1e-7)
        back = transform.pulled_back(Sample(image.point[None], gradient[None]))
        np.testing.assert_allclose(back.points[0], y, atol=1e-12)
        np.testing.assert_allclose(back.gradients[0], image.pull_back(gradient), atol=1e-10)


def test_whitening_finds_the_covariance_of_a_normal_from_points_of_another():
    rng = np.random.default_rng(seed())
    covariance = np.array([[4.0, 0.18], [0.18, 0.01]])
    points = rng.normal(size=(2000, 2)) @ np.array([[1.0, 0.2], [0.0, 0.3]])
    found = whitening(Sample(points, -points @ np.linalg.inv(covariance)))
    np.testing.assert_allclose(found.root @ found.root.T, covariance, rtol=1e-2)


def test_a_fitted_skew_transform_removes_skew_and_leaves_a_normal_alone():
    rng = np.random.default_rng(0)
    skewed = np.log(rng.gamma(3, size=2000))
    normal = rng.normal(size=2000)
    points = np.column_stack([skewed, -skewed[::-1], normal])
    gradients = np.column_stack([3 - np.exp(skewed), np.exp(skewed[::-1]) - 3, -normal])
    transform = SkewTransform.fitted(Sample(points, gradients))
    assert abs(stats.skew(skewed)) > 0.5
    np.testing.assert_allclose(stats.skew(transform.inverse(points)), 0, atol=0.15)
    assert abs(transform.skew[2]) < 0.01


@pytest.mark.parametrize("kind", COMPONENTS)
def test_the_warped_density_has_the_whole_mass_and_an_exact_gradient(kind):
    warp = WarpU(COMPONENTS[kind], density)

    def value(z):
        return warp.warped_density(np.array([z]))[0]

    mass = integrate.quad(lambda z: np.exp(value(z)), -30, 30, points=[0])[0]
    assert mass * (0.5 if kind == "single" else 1) == pytest.approx(1, abs=1e-7)
    _, gradient = warp.warped_density(np.array([0.4]))
    assert gradient[0] == pytest.approx((value(0.4001) - value(0.3999)) / 2e-4, rel=1e-5)


@pytest.mark.parametrize("kind", COMPONENTS)
def test_unwarped_draws_follow_the_target_and_recover_its_log_density(kind):
    warp = WarpU(COMPONENTS[kind], density)
    rng = np.random.default_rng(0)
    grid = np.linspace(-12, 12, 601)[:, None]
    warped = np.array([warp.warped_density(z)[0] for z in grid])
    draws = [warp.unwarp(z, rng) for z in grid]
    x = np.array([draw.point[0] for draw in draws])
    np.testing.assert_allclose(warped + [draw.log_density_gap for draw in draws], TARGET.logpdf(x), atol=1e-9)
    assert np.average(x, weights=np.exp(warped)) == pytest.approx(TARGET.mean(), abs=0.2)


def test_a_block_whitens_the_core_and_what_moves_with_it_and_leaves_the_rest():
    covariance = np.eye(5)
    covariance[np.ix_([1, 3], [1, 3])] = [[4, 0.9], [0.9, 0.25]]
    precision = np.linalg.inv(covariance)
    points = np.random.default_rng(seed()).multivariate_normal(np.zeros(5), covariance, 2000)
    components = Components.on_block(Sample(points, -points @ precision), core=[1])
    assert components.block.tolist() == [[1, 3]]

    warp = WarpU(components, lambda x: (-x @ precision @ x / 2, -precision @ x))
    z = warp.warp(points[0])
    np.testing.assert_allclose(warp.unwarp(z, None).point, points[0])
    np.testing.assert_allclose(differences(lambda z: warp.warped_density(z)[1], z), -np.eye(5), atol=0.01)
