"""The warp-U transform: coordinates in which each mode is nearly a standard normal, and all the modes coincide.

Component k maps z to xₖ = skewₖ(centreₖ + rootₖ·z), and takes the share αₖ(x) of the density p at x, where the shares
sum to one. NUTS draws z from q(z) = Σ αₖ(xₖ)·p(xₖ)·|∂xₖ/∂z|. Then k is drawn in proportion to its term, and xₖ is an
exact draw from p, however poor the components are. So a chain can change its mode at every draw (Wang, Jones and Meng
2022).
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from zoo.common import Array
from zoo.diagnostics import Density, Peak
from zoo.samplers.transforms.base import Image, Sample
from zoo.samplers.transforms.skew import SkewTransform
from zoo.samplers.transforms.whitening import floored_inverse, whitening

# The shares are those of a mixture of Student's t, which change gently in the tails.
_DEGREES_OF_FREEDOM = 10
# On the sampler's scale a prior has a spread of about two. No component is much wider, however flat the peak.
_LEAST_CURVATURE = 0.02
# Fitting a root needs more distinct draws than so many a dimension, and so many besides.
_DRAWS_A_DIMENSION = 2
_SPARE_DRAWS = 10
_LARGEST_BLOCK = 200
# A correlation counts if it is this many standard errors from zero.
_SIGNIFICANT = 5


class Components(NamedTuple):
    """The parameters of the transform. The first axis of each runs over the components.

    A large model cannot afford whole `roots`. It has one component, whose root covers only the coordinates in `block`,
    or no root at all. Its other coordinates stay as they are. `skews` is empty until draws have shown the skew.
    """

    centres: Array
    roots: Array
    weights: Array
    block: Any = np.empty((1, 0), int)
    skews: Array = np.empty(0)

    @classmethod
    def identity(cls, size: int) -> Self:
        return cls(centres=np.zeros((1, size)), roots=np.empty(0), weights=np.ones(1))

    @classmethod
    def at_peaks(cls, peaks: Sequence[Peak], weights: Array) -> Self:
        centres = np.array([peak.x for peak in peaks])
        roots = np.array([np.linalg.cholesky(floored_inverse(peak.precision, _LEAST_CURVATURE)) for peak in peaks])
        return cls(centres, roots, weights / weights.sum())

    @classmethod
    def on_block(cls, sample: Sample, core: Sequence[int]) -> Self:
        """The block has the coordinates in `core`, and as many of the others as clearly move with those."""
        points, gradients = sample
        count, size = points.shape
        room = min(_LARGEST_BLOCK, _most_dimensions(points))
        if not (0 < len(core) <= room and sample.varies()):
            return cls.identity(size)

        standardised = (gradients - gradients.mean(axis=0)) / gradients.std(axis=0)
        correlations = np.abs(standardised.T @ standardised[:, core]).max(axis=1) / count
        significant = np.count_nonzero(correlations > _SIGNIFICANT / np.sqrt(count))
        block = np.sort(np.argsort(-correlations)[: min(room, significant)])

        root = _triangular_root(Sample(points[:, block], gradients[:, block]), earlier=np.eye(len(block)))
        centres = np.zeros((1, size))
        centres[:, block] = points[:, block].mean(axis=0)
        return cls(centres, roots=root[None], weights=np.ones(1), block=block[None])

    @property
    def number(self) -> int:
        return len(self.weights)

    @property
    def has_roots(self) -> bool:
        return self.roots.size > 0

    def skew_transform(self, component: int) -> SkewTransform:
        if self.skews.size == 0:
            return SkewTransform.identity(self.centres.shape[1])
        return SkewTransform(*self.skews[component])

    def only(self, kept: Any) -> Self:
        return self._replace(
            centres=self.centres[kept], roots=self.roots[kept], weights=self.weights[kept], skews=self.skews[kept]
        )

    def refitted(self, sample: Sample, labels: Array) -> Self:
        """Each component fitted to the draws that have its label, if there are enough of them."""
        centres = self.centres.copy()
        roots = self.roots.copy() if self.has_roots else np.eye(centres.shape[1])[None]
        skews = [self.skew_transform(k) for k in range(self.number)]
        for k in range(self.number):
            own = sample.rows(labels == k)
            if can_fit_component(own):
                skews[k] = SkewTransform.fitted(own)
                unskewed = skews[k].pulled_back(own)
                centres[k] = unskewed.points.mean(axis=0)
                roots[k] = _triangular_root(unskewed, earlier=roots[k])
        counts = np.bincount(labels.astype(int), minlength=self.number) + 1.0
        return type(self)(centres, roots, counts / counts.sum(), skews=np.array([skew.as_array() for skew in skews]))


def _most_dimensions(points: Array) -> int:
    """The size of the largest root that these draws can tell."""
    distinct = len(np.unique(points, axis=0))
    return (distinct - _SPARE_DRAWS - 1) // _DRAWS_A_DIMENSION


def can_fit_component(sample: Sample) -> bool:
    return sample.points.shape[1] <= _most_dimensions(sample.points) and sample.varies()


def _triangular_root(sample: Sample, earlier: Array) -> Array:
    """Triangular, so that the axes of all components match. The `earlier` root fills in what the draws leave open."""
    in_earlier_coordinates = Sample(np.linalg.solve(earlier, sample.points.T).T, sample.gradients @ earlier)
    root = earlier @ whitening(in_earlier_coordinates).root
    if not np.isfinite(root).all():
        return earlier
    upper = np.linalg.qr(root.T, mode="r")
    return upper.T * np.sign(np.diag(upper))


class _Term(NamedTuple):
    """One component's part of q(z)."""

    point: Array
    log_posterior: float
    log_term: float
    gradient: Array  # of `log_term`, in z


class Unwarped(NamedTuple):
    """A draw of x, the component that gave it, and log p(x) − log q(z)."""

    point: Array
    component: int
    log_density_gap: float


class WarpU:
    def __init__(self, components: Components, density: Density) -> None:
        self.components = components
        self.density = density
        self._is_single = components.number == 1
        self._has_roots = components.has_roots
        self._block = components.block[0] if components.block.size else slice(None)
        self._skews = [components.skew_transform(k) for k in range(components.number)]
        if self._has_roots:
            self._inverse_roots = np.linalg.inv(components.roots)
            self._log_determinants = np.linalg.slogdet(components.roots).logabsdet

    def warped_density(self, z: Array) -> tuple[float, Array]:
        """log q and its gradient. With one component, q lacks the root's constant determinant."""
        if self._is_single:
            term = self._term(0, z)
            return term.log_term, term.gradient
        terms = [self._term(k, z) for k in range(self.components.number)]
        log_terms = np.array([term.log_term for term in terms])
        total = float(np.logaddexp.reduce(log_terms))
        if not total > -np.inf:
            return total, np.zeros_like(z)
        return total, np.exp(log_terms - total) @ np.array([term.gradient for term in terms])

    def unwarp(self, z: Array, rng: np.random.Generator) -> Unwarped:
        if self._is_single:
            image = self._image(0, z)
            return Unwarped(image.point, 0, -image.log_jacobian)
        terms = [self._term(k, z) for k in range(self.components.number)]
        log_terms = np.array([term.log_term for term in terms])
        # The largest after Gumbel noise is a draw in proportion to the terms.
        k = int(np.argmax(log_terms + rng.gumbel(size=len(terms))))
        return Unwarped(terms[k].point, k, terms[k].log_posterior - np.logaddexp.reduce(log_terms))

    def warp(self, x: Array) -> Array:
        """z, by the component that has the largest share of x."""
        if not self._has_roots:
            return x
        k = 0
        if not self._is_single:
            log_shares, _ = self._log_shares(x)
            k = int(log_shares.argmax())
        return self._times_block(self._inverse_roots[k], self._skews[k].inverse(x) - self.components.centres[k])

    def _log_shares(self, x: Array) -> tuple[Array, Array]:
        """log αₖ(x) for each k, and their gradients."""
        standardised = np.einsum("kij,kj->ki", self._inverse_roots, x - self.components.centres)
        bases = _DEGREES_OF_FREEDOM + (standardised**2).sum(axis=1)
        power = _DEGREES_OF_FREEDOM + len(x)
        logs = np.log(self.components.weights) - self._log_determinants - power / 2 * np.log(bases)
        logs -= np.logaddexp.reduce(logs)
        gradients = -power / bases[:, None] * np.einsum("ki,kij->kj", standardised, self._inverse_roots)
        return logs, gradients - np.exp(logs) @ gradients

    def _times_block(self, matrix: Array, vector: Array) -> Array:
        """The product with a matrix that is the identity outside the block."""
        result = vector.copy()
        result[self._block] = matrix @ vector[self._block]
        return result

    def _image(self, k: int, z: Array) -> Image:
        """xₖ, with the Jacobian and the pullback of the skew transform alone."""
        y = z
        if self._has_roots:
            y = self.components.centres[k] + self._times_block(self.components.roots[k], z)
        return self._skews[k].forward(y)

    def _term(self, k: int, z: Array) -> _Term:
        image = self._image(k, z)
        log_posterior, gradient = self.density(image.point)
        log_term = log_posterior + image.log_jacobian
        if not self._is_single:
            log_shares, share_gradients = self._log_shares(image.point)
            log_term = log_term + log_shares[k] + self._log_determinants[k]
            gradient = gradient + share_gradients[k]
        gradient = image.pull_back(gradient)
        if self._has_roots:
            gradient = self._times_block(self.components.roots[k].T, gradient)
        return _Term(image.point, log_posterior, log_term, gradient)
