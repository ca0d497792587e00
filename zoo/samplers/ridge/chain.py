"""Hamiltonian Monte Carlo in coordinates that it learns while tuning.

A path's length comes from the posterior's longest axis. NUTS would stop at the first U-turn of the many short ones.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from zoo.common import Array
from zoo.samplers.transforms import Chart, fitted_chart, no_bend

type Density = Callable[[Array], tuple[float, Array]]

# A path along which the energy varies by more has diverged, and is tried again with steps this much finer.
_ENERGY_RANGE, _FINER = 10, 5
# The shares of the tuning after which the chart is fitted again, each time to the later two thirds of the paths.
_REFITS = (0.02, 0.04, 0.06, 0.09, 0.13, 0.18, 0.25, 0.35, 0.5, 0.65, 0.85)
_FEWEST_PATHS, _POINTS_A_PATH = 5, 6
_MOST_STEPS, _MOST_STEPS_AT_FIRST = 512, 32


class Point(NamedTuple):
    x: Array
    logp: float
    gradient: Array


class Path(NamedTuple):
    """`momentum` and `energy` are those at its end, and `acceptance` is the chance of moving there."""

    points: list[Point]
    momentum: Array
    energy: float
    acceptance: float
    diverged: bool


class Chain:
    """Call `learn` for each of the `tune` first moves, and then `move`."""

    def __init__(self, density: Density, x: Array, rng: np.random.Generator, tune: int, target_accept: float) -> None:
        self.density, self.rng, self.tune, self.target_accept = density, rng, tune, target_accept
        self.point = Point(x, *density(x))
        self.chart = Chart(no_bend(len(x)), np.diag(np.abs(self.point.gradient).clip(1) ** -0.5), 1.0)
        self.step_size, self.since_refit, self.evaluations, self.energy = 0.1, 0, 0, math.nan
        self.visited: list[list[Point]] = []
        self.late_sizes: list[float] = []

    def _path(self, start: Point, momentum: Array, size: float, steps: int) -> Path:
        bend, root, points = self.chart.bend, size * self.chart.root, []
        (u,), (gradient,) = bend.undone(start.x[None], start.gradient[None])
        first = lowest = highest = energy = float(momentum @ momentum) / 2 - start.logp
        push = gradient @ root / 2
        for _ in range(steps):
            momentum = momentum + push
            x, pulled_back = bend.at(u := u + root @ momentum)
            points.append(point := Point(x, *self.density(x)))
            self.evaluations += 1
            push = pulled_back(point.gradient) @ root / 2
            momentum = momentum + push
            energy = float(momentum @ momentum) / 2 - point.logp
            # The range is the same in both directions of travel, which keeps the chain reversible.
            lowest, highest = min(energy, lowest), max(energy, highest)
            if not highest - lowest < _ENERGY_RANGE:
                return Path(points, momentum, energy, 0.0, True)
        return Path(points, momentum, energy, math.exp(min(first - energy, 0)), False)

    @np.errstate(over="ignore", invalid="ignore")
    def move(self, most_steps: int = _MOST_STEPS, *, retry: bool = True) -> Path:
        """Follow one path for about a quarter of the longest axis' cycle, and accept its end or stay."""
        size, momentum = self.step_size * self.rng.uniform(0.4, 1.2), self.rng.normal(size=len(self.point.x))
        steps = min(math.ceil(self.chart.width * math.pi * self.rng.uniform(0.25, 0.75) / size), most_steps)
        self.energy = float(momentum @ momentum) / 2 - self.point.logp
        if (path := self._path(self.point, momentum, size, steps)).diverged and retry:
            path = self._path(self.point, momentum, size / _FINER, steps * _FINER)
            # The way back must need the finer steps too, or the move could not be undone.
            if not (path.diverged or self._path(path.points[-1], -path.momentum, size, steps).diverged):
                return path._replace(acceptance=0.0)
        if self.rng.uniform() < path.acceptance:
            self.point, self.energy = path.points[-1], path.energy
        return path

    def learn(self) -> Path:
        done = len(self.visited) + 1
        most_steps = round(_MOST_STEPS_AT_FIRST * (_MOST_STEPS / _MOST_STEPS_AT_FIRST) ** (done / self.tune))
        path = self.move(most_steps, retry=False)
        stride = math.ceil(len(path.points) / _POINTS_A_PATH)
        self.visited.append(path.points[::-stride] if self.point is path.points[-1] else [])
        self.since_refit += 1
        self.step_size *= math.exp(2 * (path.acceptance - self.target_accept) / math.sqrt(self.since_refit + 3))
        if done in (int(share * self.tune) for share in _REFITS):
            self._refit([x for x in self.visited[done // 3 :] if x])
        elif done > 0.9 * self.tune:
            self.late_sizes.append(self.step_size)
        if done == self.tune and self.late_sizes:
            self.step_size = float(np.median(self.late_sizes))
        return path

    @property
    def usual_steps(self) -> float:
        return self.chart.width * math.pi / 2 / (0.8 * self.step_size)

    def _refit(self, paths: list[list[Point]]) -> None:
        if len(paths) >= _FEWEST_PATHS:
            x, _, g = map(np.array, zip(*(point for path in paths for point in path), strict=True))
            self.chart, self.since_refit = fitted_chart(x, g), 0
