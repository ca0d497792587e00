"""The variables of which (A, H) is a function. Their prior is the same at every θ."""

import math
from collections.abc import Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from ops.runtime import Tensor
from zoo.bridge import Unknowns
from zoo.bridge.graphs import Values
from zoo.common import Array

# Its entries are positive, which fixes the signs of the extra shocks.
SIZE = "extra_shock_size"


def _chi(df: Tensor, size: Tensor) -> Tensor:
    return pt.sqrt(pm.ChiSquared.dist(df, size=size))


class Noises(Unknowns):
    """Standard normal arrays of these `shapes`. Each entry of SIZE is instead the length of `df` such variables."""

    def __init__(self, shapes: Mapping[str, tuple[int, ...]], df: Array) -> None:
        self.shapes = shapes
        self.df = df

    @property
    def names(self) -> list[str]:
        return list(self.shapes)

    def register(self) -> dict[str, Tensor]:
        return {name: self._variable(name) for name in self.shapes}

    def _variable(self, name: str) -> Tensor:
        if name != SIZE:
            return pm.Normal(name, shape=self.shapes[name])
        if (self.df == 1).all():
            return pm.HalfNormal(SIZE, shape=self.df.shape)
        return pm.CustomDist(SIZE, self.df, dist=_chi, default_transform=pm.distributions.transforms.log)

    def log_prior(self, values: Values) -> float:
        total = 0.0
        for name in self.shapes:
            entries = np.ravel(values[name])
            if name == SIZE:
                total += self._chi_log_density(entries)
            else:
                total -= (entries @ entries + len(entries) * math.log(2 * math.pi)) / 2
        return total

    def _chi_log_density(self, sizes: Array) -> float:
        if (sizes < 0).any():
            return -math.inf
        constants = (1 - self.df / 2) * math.log(2) - special.gammaln(self.df / 2)
        return np.sum(constants + special.xlogy(self.df - 1, sizes) - sizes**2 / 2)

    def draw(self, rng: np.random.Generator) -> dict[str, Array]:
        return {
            name: np.sqrt(rng.chisquare(self.df)) if name == SIZE else rng.normal(size=shape)
            for name, shape in self.shapes.items()
        }
