"""Adaptive Metropolis with jumps between regimes, as a PyMC step method."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from zoo.bridge.graphs import Coordinates
from zoo.common import Array
from zoo.samplers.jumps.chain import RegimeChain, Shape
from zoo.samplers.jumps.target import SolvedPoint, Target
from zoo.samplers.own_step import OwnStep

# Scouts start from the best of the prior draws: so many in all, at least so many a regime, and at most so many.
_PRIOR_DRAWS, _FEWEST_DRAWS, _MOST_DRAWS = 300, 8, 100_000
# The chain itself starts from the best of so many proposals of z.
_STARTS = 20
# The share of tuning that goes to the scouts, and the sweeps that each gets however short tuning is.
_SCOUTING, _FEWEST_SWEEPS = 0.8, 100


class RegimeMetropolis(OwnStep):
    """Each chain first sends a scout into every regime, to learn the posterior's shape there.

    From then on a draw is a sweep of local moves, jumps to a regime chosen at random, and one proposal from the
    prior. A chain's share of time in a regime is then the regime's posterior probability.
    """

    name = "regime_metropolis"
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = OwnStep.stats_dtypes_shapes | {
        "accepted": (np.float64, []),
        "jump_accepted": (np.float64, []),
        "prior_accepted": (np.float64, []),
        "lp": (np.float64, []),
    }
    target_type: ClassVar[type[Target]] = Target

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.target = self.target_type(self.estimator, Coordinates(self.model, self.estimator.parameters))
        self.setup_chain(self.rng, 0, 0)

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self.target.coordinates.forget_draws()
        self.tune, self.scouting = tune > 0, int(_SCOUTING * tune)
        self.scouts: dict[int, RegimeChain] = {}
        self.shapes: dict[int, Shape] = {}

    def _walker_at(self, sites: list[SolvedPoint]) -> RegimeChain | None:
        """A walker at the best of these sites, each with a fresh z."""
        target = self.target
        tries = [(solved, target.propose_latent(solved, self.rng, insist=i == 0)) for i, solved in enumerate(sites)]
        found = [(solved, z) for solved, z in tries if z is not None]
        return RegimeChain(target, *max(found, key=lambda x: target.log_weight(*x)), self.rng) if found else None

    def _prior_sites(self) -> list[SolvedPoint]:
        """Prior draws in every regime, however unlikely it is beforehand: the data may still favour it."""
        coordinates = self.target.coordinates
        found: dict[int, list[Array]] = {regime: [] for regime in coordinates.parameters.possible_regimes}
        for count in range(_MOST_DRAWS):
            if count >= _PRIOR_DRAWS and min(map(len, found.values())) >= _FEWEST_DRAWS:
                break
            if (u := coordinates.draw(self.rng)) is not None:
                found[coordinates.parameters.regime(coordinates.natural(u)[0])].append(u)
        return [solved for draws in found.values() for u in draws[:_PRIOR_DRAWS] if (solved := self.target.solve(u))]

    def _begin(self, u: Array) -> None:
        target, start = self.target, self.target.solve(u)
        if start is None or (walker := self._walker_at([start] * _STARTS)) is None:
            raise target.explain(u)
        sites = self._prior_sites() if len(u) else []
        self.walker = walker
        for regime in sorted({solved.regime for solved in (start, *sites)}):
            own = [solved for solved in sites if solved.regime == regime]
            if scout := walker if regime == start.regime else self._walker_at(own):
                sd = np.std([solved.u for solved in own], axis=0) if len(own) > 4 else np.ones(len(u))
                self.scouts[regime] = scout
                self.shapes[regime] = Shape(scout.x, np.r_[sd, np.ones(target.size)], len(u))
                if target.uses_gradient:
                    scout.climb(self.shapes[regime])
        for _ in range(max(_FEWEST_SWEEPS * len(self.scouts) - self.scouting, 0)):
            self._scout()
        self.scouting = max(self.scouting, 1)

    def _scout(self) -> float:
        regime = min(self.shapes, key=lambda x: len(self.shapes[x].history))
        return self.scouts[regime].explore(self.shapes[regime], scaling=True, learning=True)

    def step(self, point: Mapping[str, Any]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        if not self.scouts:
            self._begin(self.target.coordinates.of_point(point))
        walker, jumped, restarted = self.walker, 0.0, False
        if self.scouting:
            accepted, self.scouting = self._scout(), self.scouting - 1
            for shape in () if self.scouting else self.shapes.values():
                shape.refit()
        if not self.scouting:
            if len(walker.solved.u):
                jumped = float(np.mean([walker.jump(self.shapes, int(x)) for x in self.rng.choice([*self.shapes], 3)]))
            restarted = walker.propose_from_prior(set(self.shapes))
            accepted = walker.explore(self.shapes[walker.solved.regime], scaling=self.tune, learning=False)
        statistics = {"accepted": accepted, "jump_accepted": jumped, "prior_accepted": restarted, "lp": walker.value}
        return {**point, **self.target.point(walker.solved, walker.z)}, [statistics | self.record]


class PriorMetropolis(OwnStep):
    """Kriwoluzky's sampler: each draw proposes θ from its prior, with a fresh VAR that has the signs of that θ."""

    name = "prior_metropolis"
    default_tune_steps = 0
    target_type: ClassVar[type[Target]] = Target
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = OwnStep.stats_dtypes_shapes | {
        "prior_accepted": (np.float64, []),
        "lp": (np.float64, []),
    }

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.target = self.target_type(self.estimator, Coordinates(self.model, self.estimator.parameters))
        self.setup_chain(self.rng, 0, 0)

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self.target.coordinates.forget_draws()
        self.walker: RegimeChain | None = None

    def step(self, point: Mapping[str, Any]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        target = self.target
        if self.walker is None:
            solved = target.solve(u := target.coordinates.of_point(point))
            if solved is None or (z := target.propose_latent(solved, self.rng, insist=True)) is None:
                raise target.explain(u)
            self.walker = RegimeChain(target, solved, z, self.rng)
        accepted = self.walker.propose_from_prior(set(self.estimator.parameters.possible_regimes))
        statistics = {"prior_accepted": accepted, "lp": self.walker.value}
        return {**point, **target.point(self.walker.solved, self.walker.z)}, [statistics | self.record]
