"""A monotone change of each coordinate that takes the skew out of a posterior.

A persistence near one has a long tail on the logit scale, and its ridges with other parameters are curved there. No
mass matrix mends that, but bending each axis does much of it.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import optimize

from zoo.common import Array
from zoo.samplers.transforms.whitening import whitening

# A bend is spread over this many standard deviations. Far out, one side is at most nine times as steep as the other.
_WIDTH, _MOST_SKEW = 2.5, 0.8
# The pull towards no bend, in draws. It keeps the skews that few draws suggest small.
_SHRINKAGE = 10
_ITERATIONS, _STEP = 50, 1e-6


class Bend(NamedTuple):
    """x = y + skew·(√((y − pivot)² + width²) − width), a hyperbola whose slope is one at the pivot.

    It is linear far out, so it leaves the kind of each tail as it is.
    """

    pivot: Array
    width: Array
    skew: Array

    @classmethod
    def none(cls, size: int) -> Self:
        return cls(np.zeros(size), np.ones(size), np.zeros(size))

    def bent(self, y: Array) -> tuple[Array, Array, Array]:
        """x, its slope in y, and the derivative of that slope's log."""
        offset = y - self.pivot
        radius = np.hypot(offset, self.width)
        slope = 1 + self.skew * offset / radius
        return y + self.skew * (radius - self.width), slope, self.skew * (self.width / radius) ** 2 / (radius * slope)

    def straightened(self, x: Array) -> Array:
        offset, room = x - self.pivot + self.skew * self.width, 1 - self.skew**2
        return self.pivot + (offset - self.skew * np.hypot(offset, np.sqrt(room) * self.width)) / room

    def pulled_back(self, points: Array, gradients: Array) -> tuple[Array, Array]:
        """Draws of x and the gradients of their log density, as those of y."""
        _, slope, turn = self.bent(y := self.straightened(points))
        return y, gradients * slope + turn

    @classmethod
    def fitted(cls, points: Array, gradients: Array) -> Self:
        """The bend after which the draws are nearest to a normal, by the Fisher divergence."""
        pivot, width, count = points.mean(axis=0), _WIDTH * points.std(axis=0), len(points)

        def centred(skew: Array) -> Array:
            both = np.array(cls(pivot, width, skew).pulled_back(points, gradients))
            return both - both.mean(axis=1, keepdims=True)

        def divergence(skew: Array) -> tuple[float, Array]:
            y, g = centred(skew)
            root = whitening(y, g)[0]
            inverse = np.linalg.inv(root)
            misfit = y @ inverse.T + g @ root
            # The root is the best one, so its change drops out. And each skew moves only its own column.
            dy, dg = (centred(skew + _STEP) - centred(skew - _STEP)) / (2 * _STEP)
            slopes = (misfit @ inverse * dy + misfit @ root.T * dg).sum(axis=0) + _SHRINKAGE * skew
            return ((misfit**2).sum() + _SHRINKAGE * skew @ skew) / count, 2 * slopes / count

        limits = optimize.Bounds(-_MOST_SKEW, _MOST_SKEW)
        best = optimize.minimize(
            divergence, np.zeros_like(pivot), jac=True, bounds=limits, options={"maxiter": _ITERATIONS}
        )
        return cls(pivot, width, best.x)
