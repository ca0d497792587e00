"""Coordinates in which each mode is nearly a standard normal, and all the modes lie on top of one another.

Chart k maps z to xₖ = centreₖ + rootₖ·z, and takes the share αₖ(x) of the density p at x, where the shares sum to one.
NUTS draws z from q(z) = Σ αₖ(xₖ)·p(xₖ)·|rootₖ|. Then k is drawn in proportion to its term, and xₖ is an exact draw from
p, however poor the charts are. So a chain can change its mode at every draw (Wang, Jones and Meng 2022).
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from zoo.common import Array
from zoo.inference import Peak
from zoo.samplers.whitening import covariance_of, whitening

type Density = Callable[[Array], tuple[float, Array]]

# The shares are those of a mixture of Student's t, which change gently in the tails.
_FREEDOM = 10
# On the sampler's scale a prior has a spread of about two. No chart is much wider, however flat the peak.
_LEAST_CURVATURE = 0.02
_POINTS_A_DIMENSION, _LARGEST_BLOCK = 2, 200
# In standard errors of a correlation.
_CLEAR = 5


class Charts(NamedTuple):
    """One of each for every chart.

    A large model cannot afford whole `roots`. It has one chart, whose root covers only the coordinates in `block`, or
    no root at all. Its other coordinates stay as they are.
    """

    centres: Array
    roots: Array
    weights: Array
    block: Any = np.empty((1, 0), int)

    @classmethod
    def plain(cls, size: int) -> Self:
        return cls(np.zeros((1, size)), np.empty(0), np.ones(1))

    @classmethod
    def at_peaks(cls, peaks: Sequence[Peak], weights: Array) -> Self:
        spectra = (np.linalg.eigh(peak.precision) for peak in peaks)
        roots = [np.linalg.cholesky(axes / values.clip(_LEAST_CURVATURE) @ axes.T) for values, axes in spectra]
        return cls(np.array([peak.x for peak in peaks]), np.array(roots), weights / weights.sum())

    @classmethod
    def around(cls, points: Array) -> Self:
        """From earlier draws, if they are enough to tell the shape."""
        if len(points) > 10 * (size := points.shape[1]) and np.linalg.matrix_rank(covariance_of(points)) == size:
            return cls(points.mean(axis=0)[None], np.linalg.cholesky(covariance_of(points))[None], np.ones(1))
        return cls.plain(size)

    @classmethod
    def on_block(cls, points: Array, gradients: Array, anchors: Any) -> Self:
        """The block has the `anchors`, and as many of the other coordinates as clearly move with those."""
        room = min(_LARGEST_BLOCK, (len(np.unique(points, axis=0)) - 11) // _POINTS_A_DIMENSION)
        if not (0 < len(anchors) <= room and gradients.std(axis=0).all() and points.std(axis=0).all()):
            return cls.plain(points.shape[1])
        standard = (gradients - gradients.mean(axis=0)) / gradients.std(axis=0)
        ties = np.abs(standard.T @ standard[:, anchors]).max(axis=1) / len(points)
        block = np.sort(np.argsort(-ties)[: min(room, (ties > _CLEAR / np.sqrt(len(points))).sum())])
        own = cls.plain(len(block)).refitted(points[:, block], gradients[:, block], np.zeros(len(points)))
        centres = np.zeros((1, points.shape[1]))
        centres[:, block] = own.centres
        return cls(centres, own.roots, own.weights, block[None])

    def only(self, kept: Any) -> Self:
        return self._replace(centres=self.centres[kept], roots=self.roots[kept], weights=self.weights[kept])

    def refitted(self, points: Array, gradients: Array, owners: Array) -> Self:
        """Each chart fitted to its own draws, if it has enough of them."""
        size, count = points.shape[1], len(self.weights)
        centres, roots = self.centres.copy(), self.roots.copy() if self.roots.size else np.eye(size)[None]
        for k in range(count):
            own, slopes = points[owners == k], gradients[owners == k] @ roots[k]
            if len(np.unique(own, axis=0)) > _POINTS_A_DIMENSION * size + 10 and slopes.std(axis=0).all():
                root = roots[k] @ whitening(np.linalg.solve(roots[k], own.T).T, slopes)[0]
                if np.isfinite(root).all():
                    upper = np.linalg.qr(root.T, mode="r")
                    centres[k], roots[k] = own.mean(axis=0), upper.T * np.sign(np.diag(upper))
        counts = np.bincount(owners.astype(int), minlength=count) + 1.0
        return type(self)(centres, roots, counts / counts.sum())


class Atlas:
    def __init__(self, charts: Charts, density: Density) -> None:
        self.charts, self.density, self.is_plain = charts, density, not charts.roots.size
        self.is_single, self._block = len(charts.weights) == 1, charts.block[0] if charts.block.size else slice(None)
        if not self.is_plain:
            self._inverses, self._log_volumes = np.linalg.inv(charts.roots), np.linalg.slogdet(charts.roots)[1]

    def _shares(self, x: Array) -> tuple[Array, Array]:
        """log αₖ(x) for each k, and their gradients."""
        z = np.einsum("kij,kj->ki", self._inverses, x - self.charts.centres)
        spreads, power = _FREEDOM + (z**2).sum(axis=1), _FREEDOM + len(x)
        logs = np.log(self.charts.weights) - self._log_volumes - power / 2 * np.log(spreads)
        logs -= np.logaddexp.reduce(logs)
        slopes = -power / spreads[:, None] * np.einsum("ki,kij->kj", z, self._inverses)
        return logs, slopes - np.exp(logs) @ slopes

    def _terms(self, z: Array) -> tuple[Array, Array, Array, Array]:
        """For each chart: its point, log p there, the log of its term in q, and that term's gradient in z."""
        rows = []
        for k, x in enumerate(points := self.charts.centres + self.charts.roots @ z):
            (value, gradient), (logs, slopes) = self.density(x), self._shares(x)
            rows.append((value, value + logs[k] + self._log_volumes[k], (gradient + slopes[k]) @ self.charts.roots[k]))
        values, terms, gradients = map(np.array, zip(*rows, strict=True))
        return points, values, terms, gradients

    def _times(self, matrix: Array, vector: Array) -> Array:
        result = vector.copy()
        result[self._block] = matrix @ vector[self._block]
        return result

    def _only_point(self, z: Array) -> Array:
        return z if self.is_plain else self.charts.centres[0] + self._times(self.charts.roots[0], z)

    def folded(self, z: Array) -> tuple[float, Array]:
        """log q and its gradient. With one chart it is log p."""
        if self.is_single:
            value, gradient = self.density(self._only_point(z))
            return value, gradient if self.is_plain else self._times(self.charts.roots[0].T, gradient)
        _, _, terms, gradients = self._terms(z)
        total = float(np.logaddexp.reduce(terms))
        return total, np.exp(terms - total) @ gradients if total > -np.inf else np.zeros_like(z)

    def unfolded(self, z: Array, rng: np.random.Generator) -> Array:
        """A draw of x, followed by its chart and log p, which is left to `folded` if there is one chart."""
        if self.is_single:
            return np.append(self._only_point(z), (0, np.nan))
        points, values, terms, _ = self._terms(z)
        k = np.argmax(terms + rng.gumbel(size=len(terms)))
        return np.append(points[k], (k, values[k]))

    def coordinates(self, x: Array) -> Array:
        """z, in the chart that has the largest share of x."""
        if self.is_plain:
            return x
        k = 0 if self.is_single else self._shares(x)[0].argmax()
        return self._times(self._inverses[k], x - self.charts.centres[k])
