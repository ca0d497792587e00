"""The default priors of an outlier's scale and of a break's."""

import math
from typing import Any

import numpy as np
import pymc as pm
from scipy import special

from ops.runtime import Tensor
from zoo.priors import Prior


class Pareto(Prior):
    """The density 1/x² above 1."""

    mean = math.inf
    sd = math.inf
    support = (1.0, math.inf)

    def __init__(self) -> None:
        self.arguments = {}

    def dist(self) -> Tensor:
        return pm.Pareto.dist(1, 1)

    def log_density(self, x: Tensor) -> Tensor:
        return -2 * np.log(x)

    def quantile(self, probability: Any) -> Any:
        return 1 / (1 - probability)


class LogNormal(Prior):
    """Its log is normal around zero, with the standard deviation `spread`."""

    support = (0.0, math.inf)

    def __init__(self, spread: float) -> None:
        self.spread = spread
        self.arguments = {"spread": spread}
        self.mean = math.exp(spread**2 / 2)
        self.sd = self.mean * math.sqrt(math.expm1(spread**2))

    def dist(self) -> Tensor:
        return pm.LogNormal.dist(0, self.spread)

    def log_density(self, x: Tensor) -> Tensor:
        constant = -math.log(self.spread * math.sqrt(2 * math.pi))
        return constant - np.log(x) - np.log(x) ** 2 / (2 * self.spread**2)

    def quantile(self, probability: Any) -> Any:
        return np.exp(self.spread * special.ndtri(probability))
