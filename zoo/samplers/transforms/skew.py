"""A monotone change of each coordinate that takes the skew out of a posterior.

A persistence near one has a long tail on the logit scale, and its ridges with other parameters are curved there. No
mass matrix mends that, but transforming each axis does much of it.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import optimize

from zoo.common import Array
from zoo.samplers.transforms.base import Image, Sample, Transform
from zoo.samplers.transforms.whitening import whitening

# The change of slope is spread over this many standard deviations.
_WIDTH = 2.5
# Far out, one side is then at most nine times as steep as the other.
_MOST_SKEW = 0.8
# The pull towards no skew, in draws. It keeps the skews that few draws suggest small.
_SHRINKAGE = 10
_MOST_ITERATIONS = 50
_DIFFERENCE_STEP = 1e-6


class _Derivatives(NamedTuple):
    """Entry by entry: x, dx/dy, and the derivative of log(dx/dy) in y."""

    x: Array
    jacobian: Array
    log_jacobian_gradient: Array

    def pull_back(self, gradient: Array) -> Array:
        return gradient * self.jacobian + self.log_jacobian_gradient


@dataclass(frozen=True)
class SkewTransform(Transform):
    """x = y + skew·(√((y − pivot)² + width²) − width), a hyperbola whose slope is one at the pivot.

    It is linear far out, so it leaves the kind of each tail as it is.
    """

    pivot: Array
    width: Array
    skew: Array

    @classmethod
    def identity(cls, size: int) -> Self:
        return cls(pivot=np.zeros(size), width=np.ones(size), skew=np.zeros(size))

    def as_array(self) -> Array:
        return np.array([self.pivot, self.width, self.skew])

    def _derivatives(self, y: Array) -> _Derivatives:
        offset = y - self.pivot
        radius = np.hypot(offset, self.width)
        x = y + self.skew * (radius - self.width)
        jacobian = 1 + self.skew * offset / radius
        return _Derivatives(x, jacobian, self.skew * (self.width / radius) ** 2 / (radius * jacobian))

    def forward(self, y: Array) -> Image:
        at_y = self._derivatives(y)
        return Image(at_y.x, np.log(at_y.jacobian).sum(), at_y.pull_back)

    def inverse(self, x: Array) -> Array:
        offset = x - self.pivot + self.skew * self.width
        leading = 1 - self.skew**2  # the leading coefficient of the quadratic that y − pivot solves
        return self.pivot + (offset - self.skew * np.hypot(offset, np.sqrt(leading) * self.width)) / leading

    def pulled_back(self, sample: Sample) -> Sample:
        y = self.inverse(sample.points)
        return Sample(y, self._derivatives(y).pull_back(sample.gradients))

    @classmethod
    def fitted(cls, sample: Sample) -> Self:
        """The transform under which the draws are nearest to a normal, by the Fisher divergence."""
        count = len(sample.points)
        pivot = sample.points.mean(axis=0)
        width = _WIDTH * sample.points.std(axis=0)

        def centred(skew: Array) -> Sample:
            y, gradients = cls(pivot, width, skew).pulled_back(sample)
            return Sample(y - y.mean(axis=0), gradients - gradients.mean(axis=0))

        def divergence_and_gradient(skew: Array) -> tuple[float, Array]:
            here = centred(skew)
            root = whitening(here).root
            inverse_root = np.linalg.inv(root)
            # A standard normal z has the gradient −z, so their sum is the misfit.
            misfit = here.points @ inverse_root.T + here.gradients @ root
            divergence = float((misfit**2).sum() + _SHRINKAGE * skew @ skew)

            # The root is the best one, so its change drops out. And each skew moves only its own column.
            above = centred(skew + _DIFFERENCE_STEP)
            below = centred(skew - _DIFFERENCE_STEP)
            d_points = (above.points - below.points) / (2 * _DIFFERENCE_STEP)
            d_gradients = (above.gradients - below.gradients) / (2 * _DIFFERENCE_STEP)
            by_draw = misfit @ inverse_root * d_points + misfit @ root.T * d_gradients
            gradient = 2 * (by_draw.sum(axis=0) + _SHRINKAGE * skew)
            return divergence / count, gradient / count

        best = optimize.minimize(
            divergence_and_gradient,
            np.zeros_like(pivot),
            jac=True,
            bounds=optimize.Bounds(-_MOST_SKEW, _MOST_SKEW),
            options={"maxiter": _MOST_ITERATIONS},
        )
        return cls(pivot, width, best.x)
