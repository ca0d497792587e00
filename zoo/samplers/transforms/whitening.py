"""A linear change of coordinates that makes a posterior nearly a standard normal."""

import numpy as np

from ops.solve import floored_power
from zoo.common import Array


def covariance_of(rows: Array) -> Array:
    return np.atleast_2d(np.cov(rows.T))


def whitening(u: Array, g: Array) -> tuple[Array, Array]:
    """The root under which points and their gradients have the same covariance, and that covariance's eigenvalues.

    It minimises the Fisher divergence from a standard normal, and is exact for a normal from only a few points.
    """
    scales = np.sqrt(u.std(axis=0) / g.std(axis=0))
    # This keeps the directions that few points have explored at their scales.
    fill = np.eye(len(scales)) * (len(scales) / len(u)) ** 2
    U, G = covariance_of(u / scales) + fill, covariance_of(g * scales) + fill
    half, inverse = floored_power(G, 0.5), floored_power(G, -0.5)
    root = floored_power(inverse @ floored_power(half @ U @ half, 0.5) @ inverse, 0.5)
    return scales[:, None] * root, np.linalg.eigvalsh(root @ G @ root)
