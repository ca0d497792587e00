"""The multivariate Student's t from which the independence samplers propose."""

import math
from typing import NamedTuple

import numpy as np

from zoo.common import Array


class StudentT(NamedTuple):
    """With a centre of zero and the identity as its scale."""

    df: float

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        return rng.standard_normal(size) / math.sqrt(rng.chisquare(self.df) / self.df)

    def log_kernel(self, x: Array) -> float:
        """The log density, but for its constant."""
        return -(self.df + len(x)) / 2 * math.log1p(x @ x / self.df)
