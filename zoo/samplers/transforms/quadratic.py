"""Coordinates in which a posterior along thin, curved ridges is nearly a standard normal.

The change of coordinates has a constant Jacobian, so a poor fit slows a sampler down but cannot bias it.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ops.solve import floored_power
from zoo.common import Array
from zoo.samplers.transforms.base import Image, Sample, Transform
from zoo.samplers.transforms.whitening import covariance_of, whitening

# The shares of the principal axes that are tried as the long ones, and the most that are worth their cost.
_LONG_SHARES = (0, 0.5, 0.67, 0.8)
_MOST_LONG_AXES = 30
# The L2 penalty on the regression's coefficients.
_PENALTY = 10


@dataclass(frozen=True)
class QuadraticTransform(Transform):
    """x = y + short_axes·q(w), with w = long_axes′·(y − centre) and qᵢ(w) = w′·curvatures[i]·w/2.

    The short axes are orthogonal to the long ones, so w is the same at x as at y.
    """

    centre: Array
    long_axes: Array
    short_axes: Array
    curvatures: Array

    @classmethod
    def identity(cls, size: int) -> Self:
        no_axes = np.empty((size, 0))
        return cls(centre=np.zeros(size), long_axes=no_axes, short_axes=no_axes, curvatures=np.empty((0, 0, 0)))

    def forward(self, y: Array) -> Image:
        w = (y - self.centre) @ self.long_axes
        dq_dw = self.curvatures @ w

        def pull_back(gradient: Array) -> Array:
            return gradient + self.long_axes @ (gradient @ self.short_axes @ dq_dw)

        return Image(y + self.short_axes @ (dq_dw @ w) / 2, 0.0, pull_back)

    def pulled_back(self, sample: Sample) -> Sample:
        w = (sample.points - self.centre) @ self.long_axes
        dq_dw = np.tensordot(w, self.curvatures, (1, 2))
        q = np.einsum("nij,nj->ni", dq_dw, w) / 2
        through_q = np.einsum("ni,nij->nj", sample.gradients @ self.short_axes, dq_dw)
        return Sample(sample.points - q @ self.short_axes.T, sample.gradients + through_q @ self.long_axes.T)

    @classmethod
    def fitted(cls, sample: Sample, long_count: int) -> Self:
        """Regress the other principal axes on the squares and products of the `long_count` longest."""
        if long_count == 0:
            return cls.identity(sample.points.shape[1])
        centre = sample.points.mean(axis=0)
        variances, axes = np.linalg.eigh(covariance_of(sample.points))
        long_axes = axes[:, -long_count:] / np.sqrt(variances[-long_count:])
        short_axes = axes[:, :-long_count]

        # A Newton step onto the ridge takes most of the noise out of the regression.
        short_gradients = sample.gradients @ short_axes
        newton_steps = short_gradients @ floored_power(covariance_of(short_gradients), -1, 1e-12)
        on_ridge = (sample.points - centre) @ short_axes + newton_steps

        w = (sample.points - centre) @ long_axes
        i, j = np.triu_indices(long_count)
        regressors = np.c_[w[:, i] * w[:, j], w, np.ones(len(w))]
        penalised = regressors.T @ regressors + _PENALTY * np.eye(regressors.shape[1])
        coefficients = np.linalg.solve(penalised, regressors.T @ on_ridge)

        upper = np.zeros((short_axes.shape[1], long_count, long_count))
        upper[:, i, j] = coefficients[: len(i)].T
        return cls(centre, long_axes, short_axes, curvatures=upper + upper.swapaxes(1, 2))


class RidgeCoordinates(NamedTuple):
    """x = transform(root·z). `largest_sd` is that of z along its longest axis, which is one for a normal density."""

    transform: Transform
    root: Array
    largest_sd: float

    @classmethod
    def from_gradient(cls, gradient: Array) -> Self:
        """A first guess, which takes a coordinate to be narrow if the density is steep along it."""
        root = np.diag(np.abs(gradient).clip(1) ** -0.5)
        return cls(QuadraticTransform.identity(len(gradient)), root, largest_sd=1.0)

    @classmethod
    def fitted(cls, sample: Sample) -> Self:
        transform = QuadraticTransform.fitted(sample, _best_long_count(sample))
        linear = whitening(transform.pulled_back(sample))
        return cls(transform, linear.root, largest_sd=float(np.sqrt(linear.variances.max())))


def _best_long_count(sample: Sample) -> int:
    """The number of long axes that, fitted to the first two thirds of the points, leaves the rest nearest to normal."""
    count, size = sample.points.shape
    split = 2 * count // 3
    training = sample.rows(slice(split))
    held_out = sample.rows(slice(split, None))

    tried = sorted({min(int(share * size), _MOST_LONG_AXES) for share in _LONG_SHARES})
    estimable = [long_count for long_count in tried if long_count > 0 and split > max(long_count**2, 4 * size)]
    if not estimable:
        return 0

    def misfit(long_count: int) -> float:
        transform = QuadraticTransform.fitted(training, long_count)
        return whitening(transform.pulled_back(held_out)).variances.sum()

    return min([0, *estimable], key=misfit)
