"""The leapfrog integrator of Hamiltonian Monte Carlo (Neal 2011), which the zoo's own step methods share."""

from collections.abc import Iterator
from typing import NamedTuple

from zoo.common import Array
from zoo.diagnostics import Density


class PhasePoint(NamedTuple):
    """A position and a momentum, with the log density and its gradient at that position."""

    position: Array
    momentum: Array
    log_density: float
    gradient: Array

    @property
    def energy(self) -> float:
        return float(self.momentum @ self.momentum) / 2 - self.log_density


def leapfrog(density: Density, start: PhasePoint, *, root: Array, step_size: float, steps: int) -> Iterator[PhasePoint]:
    """The point after each step. The momentum is standard normal, and root·root′ is the inverse of the mass matrix.

    A step is computed only when it is asked for, so a caller can stop at a divergence.
    """
    scaled_root = step_size * root
    position = start.position
    momentum = start.momentum
    half_kick = start.gradient @ scaled_root / 2
    for _ in range(steps):
        momentum = momentum + half_kick
        position = position + scaled_root @ momentum
        log_density, gradient = density(position)
        half_kick = gradient @ scaled_root / 2
        momentum = momentum + half_kick
        yield PhasePoint(position, momentum, log_density, gradient)
