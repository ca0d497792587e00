"""The state of a run of chains."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from zoo.common import Array
from zoo.samplers.transforms import Components

# Among a chain's arrays: its draws on the sampler's scale, and the component of the warp-U transform that gave each.
POINTS = "points"
MODE = "mode"
NO_COMPONENT = -1

# One chain's points and the sampler's statistics, by name.
type Draws = dict[str, Array]


class Plan(NamedTuple):
    """What the user asks for. `tune` and `target_accept` are None if they are left to the sampler."""

    draws: int
    most_draws: int
    tune: int | None
    chains: int
    cores: int = 1
    target_accept: float | None = None
    starts: int = 4


class ChainTask(NamedTuple):
    """What one chain is to do in a round."""

    start: Array | None
    tune: int
    draws: int
    seed: np.random.SeedSequence

    @property
    def steps(self) -> int:
        return self.tune + self.draws


class Modes(NamedTuple):
    """The modes that the search has found, highest first. One that is not sampled has `NO_COMPONENT`."""

    components: Any
    log_densities: Array
    laplace_masses: Array
    points: Array

    @classmethod
    def none(cls, size: int) -> Self:
        return cls(np.empty(0, int), np.empty(0), np.empty(0), np.empty((0, size)))

    @property
    def number(self) -> int:
        return len(self.components)


def length(draws: Draws) -> int:
    return len(draws.get(POINTS, ()))


def joined(first: Draws, second: Draws) -> Draws:
    if not length(first):
        return second
    if not length(second):
        return first
    return {name: np.concatenate([values, second[name]]) for name, values in first.items()}


def pooled(chains: list[Draws], name: str) -> Array:
    return np.concatenate([chain[name] for chain in chains])


@dataclass
class Run:
    # Numbers that change with the model and its data.
    fingerprint: list[float]
    seed: int
    # The number of draws that each chain should have after this round.
    wanted: int
    chains: list[Draws]
    # Where each chain starts while it has no draws, and the coordinates in which NUTS moves. Both come from warm-up.
    starts: Array = field(default_factory=lambda: np.empty(0))
    components: Components = field(default_factory=lambda: Components.identity(0))
    modes: Modes = field(default_factory=lambda: Modes.none(0))
    target_accept: float = 0.0
    rounds: int = 0
    searches: int = 0
    seconds: float = 0.0

    def next_seeds(self) -> list[np.random.SeedSequence]:
        """One for each chain, and never the same again."""
        self.rounds += 1
        return np.random.SeedSequence([self.seed, self.rounds]).spawn(len(self.chains))

    def next_rng(self) -> np.random.Generator:
        return np.random.default_rng(self.next_seeds()[0])

    def last_points(self) -> list[Array | None]:
        points: list[Array | None] = list(self.starts) if len(self.starts) else [None] * len(self.chains)
        for i, chain in enumerate(self.chains):
            if length(chain):
                points[i] = chain[POINTS][-1]
        return points

    def next_tasks(self, tune: int) -> dict[int, ChainTask]:
        """By the number of the chain, for those that have fewer draws than are wanted."""
        starts = self.last_points()
        seeds = self.next_seeds()
        tasks = {}
        for i, chain in enumerate(self.chains):
            missing = self.wanted - length(chain)
            if missing > 0:
                tasks[i] = ChainTask(starts[i], tune=tune, draws=missing, seed=seeds[i])
        return tasks

    def restart_from(self, starts: Any) -> None:
        """Discard the draws."""
        self.starts = np.array(starts)
        self.chains = [{} for _ in self.chains]
