"""The stand-in for a prior under maximum likelihood."""

import math
from typing import Any

import numpy as np
import pymc as pm
from scipy import special

from ops.runtime import Tensor
from zoo.priors.distributions import Prior


class Flat(Prior):
    """A density of one between the limits, so that the posterior is the likelihood.

    It has no quantiles. What `quantile` gives are points `near` a value, for scales and for random starts.
    """

    mean = math.nan
    sd = math.inf

    def __init__(self, lower: float, upper: float, near: float) -> None:
        self._declare("lower < upper", lambda: lower < upper, lower=lower, upper=upper, near=near)
        self.support = (float(lower), float(upper))
        if not lower < near < upper:
            margin = 1e-3 * min(upper - lower, 1)
            near = min(max(near, lower + margin), upper - margin)
        self._near = near

    def dist(self) -> Tensor:
        return pm.Flat.dist()

    def log_density(self, x: Tensor) -> Tensor:
        return 0 * x

    def quantile(self, probability: Any) -> Any:
        # A normal step of a fifth of the value, which tanh keeps inside the limits.
        lower, upper = self.support
        magnitude = abs(self._near) or 0.5
        step = special.ndtri(probability) * 0.2 * magnitude
        room = np.where(step < 0, self._near - lower, upper - self._near)
        room = np.minimum(room, 1e300)  # infinite room would give ∞·0
        return self._near + room * np.tanh(step / room)
