"""Transforms under which a scale for each period is nearly independent of the parameter that governs it.

Hundreds of scales would otherwise pin that parameter down, and NUTS would crawl along the funnel between them. The
parameter has an entry for each column, and is the variable's last input.
"""

import math

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from ops.runtime import Tensor

# A normal shock that is seen exactly has the information 2 about the log of its scale. The data show shocks less well.
_INFORMATION = 1.5
_SHARPNESS = 8.0


class Waves(Transform):
    """The steps of a random walk as a sum of sine waves, each in units of about its posterior standard deviation.

    The waves are independent under the prior, and nearly so under the posterior. The data determine the long ones, and
    the prior the short ones.
    """

    name = "waves"
    ndim_supp = 2

    def __init__(self, steps: int) -> None:
        angles = math.pi * np.arange(1, steps + 1) / (steps + 1)
        self.basis = math.sqrt(2 / (steps + 1)) * np.sin(np.outer(np.arange(1, steps + 1), angles))
        self.information = (_INFORMATION / (2 - 2 * np.cos(angles)))[:, None]

    def _precisions(self, step: Tensor) -> Tensor:
        return 1 / step**2 + self.information

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.dot(self.basis, value) * pt.sqrt(self._precisions(inputs[-1]))

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.dot(self.basis, value / pt.sqrt(self._precisions(inputs[-1])))

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return -pt.log(self._precisions(inputs[-1])).sum() / 2


class TailScales(Transform):
    """Scales s for which ν/s² is chi-square. Then s^(−2/3) is nearly normal (Wilson and Hilferty 1931).

    A softplus keeps that normal positive.
    """

    name = "cube_root"
    ndim_supp = 2

    def _moments(self, dof: Tensor) -> tuple[Tensor, Tensor]:
        return _SHARPNESS * (1 - 2 / (9 * dof)), _SHARPNESS * pt.sqrt(2 / (9 * dof))

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        (mean, sd), root = self._moments(inputs[-1]), _SHARPNESS * value ** (-2 / 3)
        return (root + pt.log(-pt.expm1(-root)) - mean) / sd

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        mean, sd = self._moments(inputs[-1])
        return (pt.softplus(mean + sd * value) / _SHARPNESS) ** -1.5

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        mean, sd = self._moments(inputs[-1])
        link = mean + sd * value
        return (pt.log(1.5 * sd / _SHARPNESS) - 2.5 * pt.log(pt.softplus(link) / _SHARPNESS) - pt.softplus(-link)).sum()
