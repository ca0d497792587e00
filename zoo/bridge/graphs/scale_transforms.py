"""Transforms under which a scale for each period is nearly independent of the parameter that governs it.

Hundreds of scales would otherwise pin that parameter down, and NUTS would crawl along the funnel between them. The
parameter has an entry for each column, and is the variable's last input.
"""

import math

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from ops.runtime import Tensor
from zoo.bridge.graphs.transforms import inverse_softplus

# A normal shock that is seen exactly has the information 2 about the log of its scale. The data show shocks less well.
_INFORMATION = 1.5
# The softplus in `TailScales` is nearly linear above the inverse of this.
_SHARPNESS = 8.0


class Waves(Transform):
    """The steps of a random walk as a sum of sine waves, each in units of about its posterior standard deviation.

    The waves are independent under the prior, and nearly so under the posterior. The data determine the long ones, and
    the prior the short ones.
    """

    name = "waves"
    ndim_supp = 2

    def __init__(self, steps: int) -> None:
        counts = np.arange(1, steps + 1)
        angles = math.pi * counts / (steps + 1)
        self.basis = math.sqrt(2 / (steps + 1)) * np.sin(np.outer(counts, angles))
        self.information = (_INFORMATION / (2 - 2 * np.cos(angles)))[:, None]

    def _precisions(self, step_sd: Tensor) -> Tensor:
        return 1 / step_sd**2 + self.information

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
        """The mean and standard deviation of that normal, times the sharpness."""
        variance = 2 / (9 * dof)
        return _SHARPNESS * (1 - variance), _SHARPNESS * pt.sqrt(variance)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        mean, sd = self._moments(inputs[-1])
        return (inverse_softplus(_SHARPNESS * value ** (-2 / 3)) - mean) / sd

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        mean, sd = self._moments(inputs[-1])
        return (pt.softplus(mean + sd * value) / _SHARPNESS) ** -1.5

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        mean, sd = self._moments(inputs[-1])
        link = mean + sd * value
        root = pt.softplus(link) / _SHARPNESS
        log_derivatives = pt.log(1.5 * sd / _SHARPNESS) - 2.5 * pt.log(root) - pt.softplus(-link)
        return log_derivatives.sum()
