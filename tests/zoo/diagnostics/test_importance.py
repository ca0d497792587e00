"""Are the stated standard errors honest? Many estimates of a known constant, from autocorrelated draws."""

import numpy as np
import pytest
from scipy import signal, special, stats

from tests.monte_carlo import assert_close, limit
from tests.seeds import seed
from zoo.diagnostics import importance


def curved(z, sign):
    return np.concatenate([z[..., :1] + sign * (z[..., 1:2] ** 2 - 1) / 2, z[..., 1:]], axis=-1)


def log_normal(z):
    return -(z**2 + np.log(2 * np.pi)) / 2


# Standard normals to draws of each target, and the terms of its log density. Every log constant is zero.
TARGETS = {
    "normal": (lambda z: z, log_normal),
    "skewed": (lambda z: np.log(-special.log_ndtr(z)), lambda x: x - np.exp(x)),
    "heavy": (lambda z: stats.laplace.ppf(special.ndtr(z)), lambda x: -np.abs(x) - np.log(2)),
    "bounded": (
        lambda z: -special.ndtri(special.ndtr(z) / 2),
        lambda x: np.where(x > 0, log_normal(x) + np.log(2), -np.inf),
    ),
    "curved": (lambda z: curved(z, 1), lambda x: log_normal(curved(x, -1))),
}
METHODS = {"bridge": importance.bridge, "harmonic": lambda *x: importance.harmonic(*x, tau=0.9)}


def errors_over_se(method, target, size, correlation, runs):
    (transform, terms), rng, ratios = TARGETS[target], np.random.default_rng(seed(1)), []
    for _ in range(runs):
        noise = rng.normal(size=(2, 1100, size))
        chains = signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise, axis=1)[:, 100:]
        value, se = METHODS[method](transform(chains), lambda x: terms(x).sum(axis=-1), rng)
        ratios.append(value / se)
    return np.array(ratios)


def assert_honest(method, ratios):
    """The errors are at most a fifth larger than stated. The harmonic mean may err on the safe side."""
    size, chance = np.sqrt(np.mean(ratios**2)), limit() / np.sqrt(2 * len(ratios))
    assert (0.85 if method == "bridge" else 0.4) * (1 - chance) < size < 1.2 * (1 + chance)


@pytest.mark.parametrize("method", METHODS)
def test_standard_error_is_honest_on_a_skewed_posterior(method):
    assert_honest(method, errors_over_se(method, "skewed", 13, 0.5, 80))


@pytest.mark.parametrize(
    ("size", "correlation"),
    [
        pytest.param(2, 0.5, marks=pytest.mark.thorough),
        pytest.param(13, 0.5, marks=pytest.mark.slow),
        pytest.param(13, 0.9, marks=pytest.mark.thorough),
    ],
)
@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("method", METHODS)
def test_standard_error_is_honest(method, target, size, correlation):
    assert_honest(method, errors_over_se(method, target, size, correlation, 200))


def with_latent(rng):
    """Two chains of two parameters and 60 latent coordinates, of which the first ten follow the first parameter."""
    draws = rng.normal(size=(2, 1000, 62))
    draws[..., 2:12] += 2 * draws[..., :1]
    return draws


def without_following(x):
    x = x.copy()
    x[..., 2:12] -= 2 * x[..., :1]
    return x


def log_density_with_latent(x):
    return log_normal(without_following(x)).sum(axis=-1)


def test_the_checked_bridge_finds_a_known_constant_among_many_latent_coordinates():
    rng = np.random.default_rng(seed(1))
    estimate = importance.checked_bridge(
        with_latent(rng), lambda x: log_density_with_latent(x) + 3, rng, latent=np.arange(2, 62)
    )
    assert_close(estimate.value, 3, estimate.se, largest_se=0.03)


def test_the_checked_bridge_disowns_a_normal_that_misses_the_posterior():
    """The latent coordinates are a persistent series, which the fitted normal takes to be independent."""
    rng = np.random.default_rng(seed(1))
    draws = signal.lfilter([1], [1, -0.8], rng.normal(size=(2, 1000, 62)))

    def log_density(x):
        return log_normal(signal.lfilter([1, -0.8], [1], x)).sum(axis=-1)

    assert importance.checked_bridge(draws, log_density, rng, latent=np.arange(2, 62)).se == np.inf
