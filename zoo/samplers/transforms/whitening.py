"""A linear change of coordinates that makes a posterior nearly a standard normal."""

from typing import NamedTuple

import numpy as np

from ops.solve import floored_power
from zoo.common import Array
from zoo.samplers.transforms.base import Sample


class Whitening(NamedTuple):
    """x = root·z. `variances` are the eigenvalues of the covariance of z, which are all one for a normal density."""

    root: Array
    variances: Array


def covariance_of(rows: Array) -> Array:
    return np.atleast_2d(np.cov(rows.T))


def floored_inverse(precision: Array, least_curvature: float) -> Array:
    """The covariance of a normal approximation, with no axis flatter than `least_curvature`."""
    curvatures, axes = np.linalg.eigh(precision)
    return axes / curvatures.clip(least_curvature) @ axes.T


def whitening(sample: Sample) -> Whitening:
    """The root under which points and their gradients have the same covariance.

    It minimises the Fisher divergence from a standard normal, and is exact for a normal from only a few points.
    """
    count, size = sample.points.shape
    scales = np.sqrt(sample.points.std(axis=0) / sample.gradients.std(axis=0))
    # This keeps the directions that few points have explored at their scales.
    regulariser = np.eye(size) * (size / count) ** 2
    X = covariance_of(sample.points / scales) + regulariser
    G = covariance_of(sample.gradients * scales) + regulariser

    # The geometric mean of X and G⁻¹ is the S that solves S·G·S = X.
    G_root = floored_power(G, 0.5)
    G_inverse_root = floored_power(G, -0.5)
    S = G_inverse_root @ floored_power(G_root @ X @ G_root, 0.5) @ G_inverse_root
    root = floored_power(S, 0.5)
    return Whitening(scales[:, None] * root, np.linalg.eigvalsh(root @ G @ root))
