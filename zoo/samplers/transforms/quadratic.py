"""Coordinates in which a posterior along thin, curved ridges is nearly a standard normal.

They are fitted to points x and the gradients g of the log density there. A change of coordinates here has a constant
Jacobian, so a poor fit slows a sampler down but cannot bias it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ops.solve import floored_power
from zoo.common import Array
from zoo.samplers.transforms.whitening import covariance_of, whitening

# The shares of the principal axes that are tried as the loose ones, and the most that are worth their cost.
_LOOSE_SHARES, _MOST_LOOSE = (0, 0.5, 0.67, 0.8), 30
_RIDGE = 10


class Bend(NamedTuple):
    """x = u + tight·q(w), with w = loose′·(u − centre) and qᵢ(w) = w′·curvatures[i]·w/2.

    The tight axes are orthogonal to the loose ones, so w is the same at x as at u.
    """

    centre: Array
    loose: Array
    tight: Array
    curvatures: Array

    def at(self, u: Array) -> tuple[Array, Callable[[Array], Array]]:
        """x, and the function that turns a gradient in x into one in u."""
        w = (u - self.centre) @ self.loose
        slopes = self.curvatures @ w
        return u + self.tight @ (slopes @ w) / 2, lambda g: g + self.loose @ (g @ self.tight @ slopes)

    def undone(self, x: Array, g: Array) -> tuple[Array, Array]:
        """u and its gradient, for one point a row."""
        w = (x - self.centre) @ self.loose
        slopes = np.tensordot(w, self.curvatures, (1, 2))
        shift, pull = np.einsum("nij,nj->ni", slopes, w) / 2, np.einsum("ni,nij->nj", g @ self.tight, slopes)
        return x - shift @ self.tight.T, g + pull @ self.loose.T


class Chart(NamedTuple):
    """u = root·z, bent into x. `width` is the largest standard deviation of z, which is one for a normal density."""

    bend: Bend
    root: Array
    width: float


def no_bend(size: int) -> Bend:
    return Bend(np.zeros(size), np.empty((size, 0)), np.empty((size, 0)), np.empty((0, 0, 0)))


def _fitted_bend(x: Array, g: Array, count: int) -> Bend:
    """Regress the other principal axes on the squares and products of the `count` longest."""
    if not count:
        return no_bend(x.shape[1])
    variances, axes = np.linalg.eigh(covariance_of(x))
    centre, loose, tight = x.mean(axis=0), axes[:, -count:] / np.sqrt(variances[-count:]), axes[:, :-count]
    w, pulls, (i, j) = (x - centre) @ loose, g @ tight, np.triu_indices(count)
    # A Newton step onto the ridge takes most of the noise out of the regression.
    targets = (x - centre) @ tight + pulls @ floored_power(covariance_of(pulls), -1, 1e-12)
    terms = np.c_[w[:, i] * w[:, j], w, np.ones(len(w))]
    coefficients = np.linalg.solve(terms.T @ terms + _RIDGE * np.eye(terms.shape[1]), terms.T @ targets)
    halves = np.zeros((tight.shape[1], count, count))
    halves[:, i, j] = coefficients[: len(i)].T
    return Bend(centre, loose, tight, halves + halves.swapaxes(1, 2))


def fitted_chart(x: Array, g: Array) -> Chart:
    """With the bend that, fitted to the first two thirds of the points, leaves the rest nearest to normal."""
    size, split = x.shape[1], 2 * len(x) // 3
    counts = {min(int(share * size), _MOST_LOOSE) for share in _LOOSE_SHARES}
    counts = {count for count in counts if not count or split > max(count**2, 4 * size)}

    def misfit(count: int) -> float:
        return whitening(*_fitted_bend(x[:split], g[:split], count).undone(x[split:], g[split:]))[1].sum()

    bend = _fitted_bend(x, g, min(sorted(counts), key=misfit) if len(counts) > 1 else 0)
    root, variances = whitening(*bend.undone(x, g))
    return Chart(bend, root, float(np.sqrt(variances.max())))
