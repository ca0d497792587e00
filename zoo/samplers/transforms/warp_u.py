"""Coordinates in which each mode is nearly a standard normal, and all the modes lie on top of one another.

Chart k maps z to xₖ = bendₖ(centreₖ + rootₖ·z), and takes the share αₖ(x) of the density p at x, where the shares sum
to one. NUTS draws z from q(z) = Σ αₖ(xₖ)·p(xₖ)·|∂xₖ/∂z|. Then k is drawn in proportion to its term, and xₖ is an exact
draw from p, however poor the charts are. So a chain can change its mode at every draw (Wang, Jones and Meng 2022).
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from zoo.common import Array
from zoo.diagnostics import Peak
from zoo.samplers.transforms.skew import Bend
from zoo.samplers.transforms.whitening import whitening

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
    no root at all. Its other coordinates stay as they are. There are no `bends` until draws have shown the skew.
    """

    centres: Array
    roots: Array
    weights: Array
    block: Any = np.empty((1, 0), int)
    bends: Array = np.empty(0)

    @classmethod
    def plain(cls, size: int) -> Self:
        return cls(np.zeros((1, size)), np.empty(0), np.ones(1))

    @classmethod
    def at_peaks(cls, peaks: Sequence[Peak], weights: Array) -> Self:
        spectra = (np.linalg.eigh(peak.precision) for peak in peaks)
        roots = [np.linalg.cholesky(axes / values.clip(_LEAST_CURVATURE) @ axes.T) for values, axes in spectra]
        return cls(np.array([peak.x for peak in peaks]), np.array(roots), weights / weights.sum())

    @classmethod
    def on_block(cls, points: Array, gradients: Array, anchors: Any) -> Self:
        """The block has the `anchors`, and as many of the other coordinates as clearly move with those."""
        room = min(_LARGEST_BLOCK, (len(np.unique(points, axis=0)) - 11) // _POINTS_A_DIMENSION)
        if not (0 < len(anchors) <= room and gradients.std(axis=0).all() and points.std(axis=0).all()):
            return cls.plain(points.shape[1])
        standard = (gradients - gradients.mean(axis=0)) / gradients.std(axis=0)
        ties = np.abs(standard.T @ standard[:, anchors]).max(axis=1) / len(points)
        block = np.sort(np.argsort(-ties)[: min(room, (ties > _CLEAR / np.sqrt(len(points))).sum())])
        centres, root = np.zeros((1, points.shape[1])), _root(points[:, block], gradients[:, block], np.eye(len(block)))
        centres[:, block] = points[:, block].mean(axis=0)
        return cls(centres, root[None], np.ones(1), block[None])

    def bend(self, chart: int) -> Bend:
        return Bend(*self.bends[chart]) if self.bends.size else Bend.none(self.centres.shape[1])

    def only(self, kept: Any) -> Self:
        return self._replace(**{x: getattr(self, x)[kept] for x in ("centres", "roots", "weights", "bends")})

    def refitted(self, points: Array, gradients: Array, owners: Array) -> Self:
        """Each chart fitted to its own draws, if it has enough of them."""
        size, count = points.shape[1], len(self.weights)
        centres, roots = self.centres.copy(), self.roots.copy() if self.roots.size else np.eye(size)[None]
        bends = [self.bend(k) for k in range(count)]
        for k in range(count):
            if are_enough(own := points[owners == k], slopes := gradients[owners == k]):
                bends[k] = Bend.fitted(own, slopes)
                own, slopes = bends[k].pulled_back(own, slopes)
                centres[k], roots[k] = own.mean(axis=0), _root(own, slopes, roots[k])
        counts = np.bincount(owners.astype(int), minlength=count) + 1.0
        return type(self)(centres, roots, counts / counts.sum(), bends=np.array(bends))


def are_enough(points: Array, gradients: Array) -> bool:
    """Whether these draws can tell the shape of a chart."""
    needed = _POINTS_A_DIMENSION * points.shape[1] + 10
    return len(np.unique(points, axis=0)) > needed and bool(points.std(axis=0).all() and gradients.std(axis=0).all())


def _root(points: Array, gradients: Array, earlier: Array) -> Array:
    """Triangular, so that the axes of all charts match. The `earlier` root fills in what the draws leave open."""
    root = earlier @ whitening(np.linalg.solve(earlier, points.T).T, gradients @ earlier)[0]
    if not np.isfinite(root).all():
        return earlier
    upper = np.linalg.qr(root.T, mode="r")
    return upper.T * np.sign(np.diag(upper))


class Atlas:
    def __init__(self, charts: Charts, density: Density) -> None:
        self.charts, self.density, self.is_plain = charts, density, not charts.roots.size
        self.is_single, self._block = len(charts.weights) == 1, charts.block[0] if charts.block.size else slice(None)
        self._bends = [charts.bend(k) for k in range(len(charts.weights))]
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

    def _times(self, matrix: Array, vector: Array) -> Array:
        result = vector.copy()
        result[self._block] = matrix @ vector[self._block]
        return result

    def _place(self, chart: int, z: Array) -> tuple[Array, Array, Array]:
        """The chart's point, with what `Bend.bent` says of it."""
        y = z if self.is_plain else self.charts.centres[chart] + self._times(self.charts.roots[chart], z)
        return self._bends[chart].bent(y)

    def _term(self, chart: int, z: Array) -> tuple[Array, float, float, Array]:
        """The chart's point, log p there, the log of its term in q, and that term's gradient in z."""
        x, slope, turn = self._place(chart, z)
        value, gradient = self.density(x)
        term = value + np.log(slope).sum()
        if not self.is_single:
            logs, slopes = self._shares(x)
            term, gradient = term + logs[chart] + self._log_volumes[chart], gradient + slopes[chart]
        gradient = gradient * slope + turn
        return x, value, term, gradient if self.is_plain else self._times(self.charts.roots[chart].T, gradient)

    def _terms(self, z: Array) -> list[Array]:
        return [np.array(x) for x in zip(*(self._term(k, z) for k in range(len(self._bends))), strict=True)]

    def folded(self, z: Array) -> tuple[float, Array]:
        """log q and its gradient. With one chart, q lacks the root's constant volume."""
        if self.is_single:
            return self._term(0, z)[2:]
        _, _, terms, gradients = self._terms(z)
        total = float(np.logaddexp.reduce(terms))
        return total, np.exp(terms - total) @ gradients if total > -np.inf else np.zeros_like(z)

    def unfolded(self, z: Array, rng: np.random.Generator) -> Array:
        """A draw of x, followed by its chart, and by log p less `folded`."""
        if self.is_single:
            x, slope, _ = self._place(0, z)
            return np.append(x, (0, -np.log(slope).sum()))
        points, values, terms, _ = self._terms(z)
        k = np.argmax(terms + rng.gumbel(size=len(terms)))
        return np.append(points[k], (k, values[k] - np.logaddexp.reduce(terms)))

    def coordinates(self, x: Array) -> Array:
        """z, in the chart that has the largest share of x."""
        if self.is_plain:
            return x
        k = 0 if self.is_single else self._shares(x)[0].argmax()
        return self._times(self._inverses[k], self._bends[k].straightened(x) - self.charts.centres[k])
