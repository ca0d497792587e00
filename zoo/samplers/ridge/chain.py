"""Hamiltonian Monte Carlo in coordinates that it learns while tuning.

A trajectory's length comes from the posterior's longest axis. NUTS would stop at the first U-turn of the many short
ones.
"""

import math
from typing import NamedTuple

import numpy as np

from zoo.common import Array
from zoo.diagnostics import Density
from zoo.samplers.acceptance import acceptance_probability
from zoo.samplers.leapfrog import PhasePoint, leapfrog
from zoo.samplers.transforms import RidgeCoordinates, Sample

# A trajectory along which the energy varies by more has diverged, and is tried again with steps this much finer.
_ENERGY_RANGE = 10
_REFINEMENT = 5
# The shares of the tuning after which the coordinates are fitted again, each time to the later two thirds of it.
_REFITS = (0.02, 0.04, 0.06, 0.09, 0.13, 0.18, 0.25, 0.35, 0.5, 0.65, 0.85)
_FEWEST_TRAJECTORIES = 5
_POINTS_A_TRAJECTORY = 6
# The limit on a trajectory's steps grows from the first to the second during tuning.
_MOST_STEPS_AT_FIRST = 32
_MOST_STEPS = 512
# Each move takes the step size times a uniform number in this range.
_JITTER = (0.4, 1.2)
_MEAN_JITTER = 0.8


class Point(NamedTuple):
    """In the posterior's own coordinates."""

    x: Array
    logp: float
    gradient: Array


class Trajectory(NamedTuple):
    """`end` is in the transform's coordinates, and `acceptance` is the probability of moving there."""

    points: list[Point]
    end: PhasePoint
    acceptance: float
    diverged: bool


class RidgeChain:
    """Call `tuning_move` for each of the `tune` first moves, and then `move`."""

    def __init__(
        self, density: Density, start: Array, rng: np.random.Generator, *, tune: int, target_accept: float
    ) -> None:
        self.density = density
        self.rng = rng
        self.tune = tune
        self.target_accept = target_accept
        self.point = Point(start, *density(start))
        self.coordinates = RidgeCoordinates.from_gradient(self.point.gradient)
        self.step_size = 0.1
        self.energy = math.nan
        self.evaluations = 0
        self._moves_since_refit = 0
        # For each tuning move, some of its points if it was accepted.
        self._visited: list[list[Point]] = []
        self._late_step_sizes: list[float] = []

    @property
    def usual_steps(self) -> float:
        return self.coordinates.largest_sd * math.pi / 2 / (_MEAN_JITTER * self.step_size)

    @np.errstate(over="ignore", invalid="ignore")
    def move(self, most_steps: int = _MOST_STEPS, *, retry: bool = True) -> Trajectory:
        """Follow one trajectory for about a quarter of the longest axis' cycle, and accept its end or stay."""
        step_size = self.step_size * self.rng.uniform(*_JITTER)
        start = self._phase_point(self.point, momentum=self.rng.normal(size=len(self.point.x)))
        duration = self.coordinates.largest_sd * math.pi * self.rng.uniform(0.25, 0.75)
        steps = min(math.ceil(duration / step_size), most_steps)
        self.energy = start.energy

        trajectory = self._trajectory(start, step_size, steps)
        if trajectory.diverged and retry:
            trajectory = self._trajectory(start, step_size / _REFINEMENT, steps * _REFINEMENT)
            if not trajectory.diverged:
                # The way back must need the finer steps too, or the move could not be undone.
                reversed_end = self._phase_point(trajectory.points[-1], momentum=-trajectory.end.momentum)
                if not self._trajectory(reversed_end, step_size, steps).diverged:
                    return trajectory._replace(acceptance=0.0)

        if self.rng.uniform() < trajectory.acceptance:
            self.point = trajectory.points[-1]
            self.energy = trajectory.end.energy
        return trajectory

    def tuning_move(self) -> Trajectory:
        """A move from which the step size and the coordinates are learnt."""
        done = len(self._visited) + 1
        most_steps = round(_MOST_STEPS_AT_FIRST * (_MOST_STEPS / _MOST_STEPS_AT_FIRST) ** (done / self.tune))
        trajectory = self.move(most_steps, retry=False)

        was_accepted = self.point is trajectory.points[-1]
        thinning = math.ceil(len(trajectory.points) / _POINTS_A_TRAJECTORY)
        self._visited.append(trajectory.points[::-thinning] if was_accepted else [])

        self._moves_since_refit += 1
        excess = trajectory.acceptance - self.target_accept
        self.step_size *= math.exp(2 * excess / math.sqrt(self._moves_since_refit + 3))

        if done in (int(share * self.tune) for share in _REFITS):
            self._refit(self._visited[done // 3 :])
        elif done > 0.9 * self.tune:
            self._late_step_sizes.append(self.step_size)
        if done == self.tune and self._late_step_sizes:
            self.step_size = float(np.median(self._late_step_sizes))
        return trajectory

    def _phase_point(self, point: Point, momentum: Array) -> PhasePoint:
        pulled_back = self.coordinates.transform.pulled_back(Sample(point.x[None], point.gradient[None]))
        return PhasePoint(pulled_back.points[0], momentum, point.logp, pulled_back.gradients[0])

    def _trajectory(self, start: PhasePoint, step_size: float, steps: int) -> Trajectory:
        transform = self.coordinates.transform
        points: list[Point] = []

        def transformed_density(y: Array) -> tuple[float, Array]:
            image = transform.forward(y)
            logp, gradient = self.density(image.point)
            self.evaluations += 1
            points.append(Point(image.point, logp, gradient))
            return logp, image.pull_back(gradient)  # the transform keeps volumes

        lowest = highest = start.energy
        for end in leapfrog(transformed_density, start, root=self.coordinates.root, step_size=step_size, steps=steps):
            # The range is the same in both directions of travel, which keeps the chain reversible.
            energy = end.energy
            lowest = min(energy, lowest)
            highest = max(energy, highest)
            if not highest - lowest < _ENERGY_RANGE:
                return Trajectory(points, end, acceptance=0.0, diverged=True)
        return Trajectory(points, end, acceptance_probability(start.energy - end.energy), diverged=False)

    def _refit(self, visited: list[list[Point]]) -> None:
        accepted = [points for points in visited if points]
        if len(accepted) < _FEWEST_TRAJECTORIES:
            return
        points = [point for trajectory in accepted for point in trajectory]
        sample = Sample(np.array([point.x for point in points]), np.array([point.gradient for point in points]))
        self.coordinates = RidgeCoordinates.fitted(sample)
        self._moves_since_refit = 0
