"""The Metropolis samplers that cross between regimes, as PyMC step methods."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from zoo.bridge.graphs import Coordinates
from zoo.common import Array
from zoo.samplers.jumps.chain import RegimeChain
from zoo.samplers.jumps.proposal import RegimeProposal
from zoo.samplers.jumps.target import SolvedPoint, Target
from zoo.samplers.own_step import OwnStep

# Pilot chains start from the best of the prior draws: so many in all, at least so many a regime, and at most so many.
_PRIOR_DRAWS = 300
_FEWEST_DRAWS_A_REGIME = 8
_MOST_PRIOR_DRAWS = 100_000
_FEWEST_DRAWS_FOR_SD = 5
# The chain itself starts from the best of so many proposals of z.
_STARTS = 20
# The share of tuning that goes to the pilot chains, and the sweeps that each gets however short tuning is.
_PILOT_SHARE = 0.8
_FEWEST_PILOT_SWEEPS = 100
_JUMPS_A_DRAW = 3

type _Draw = tuple[dict[str, Any], list[dict[str, Any]]]


class _TargetStep(OwnStep):
    """A step that moves a `RegimeChain` over a posterior of the kind `target_type`."""

    target_type: ClassVar[type[Target]] = Target

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.target = self.target_type(self.estimator, Coordinates(self.model, self.estimator.parameters))
        self.setup_chain(self.rng, tune=0, draws=0)

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self.target.coordinates.forget_draws()
        self.chain: RegimeChain | None = None

    def _first_chain(self, point: Mapping[str, Any], tries: int) -> RegimeChain:
        """At the parameters of `point`, with the best of so many proposals of z."""
        u = self.target.coordinates.of_point(point)
        start = self.target.solve(u)
        chain = None if start is None else self._chain_at_best([start] * tries)
        if chain is None:
            raise self.target.explain(u)
        return chain

    def _chain_at_best(self, candidates: Sequence[SolvedPoint]) -> RegimeChain | None:
        """A chain at the best of these points, each with a fresh z."""
        states = []
        for i, solved in enumerate(candidates):
            z = self.target.propose_latent(solved, self.rng, insist=i == 0)
            if z is not None:
                states.append((solved, z))
        if not states:
            return None
        solved, z = max(states, key=lambda state: self.target.log_weight(*state))
        return RegimeChain(self.target, solved, z, self.rng)

    def _draw(self, point: Mapping[str, Any], chain: RegimeChain, statistics: dict[str, Any]) -> _Draw:
        new_point = {**point, **self.target.point(chain.solved, chain.z)}
        return new_point, [statistics | {"lp": chain.log_density} | self.record]


class PriorMetropolis(_TargetStep):
    """An independence sampler: each draw proposes the parameters from their prior, with fresh latent coordinates."""

    name = "prior_metropolis"
    default_tune_steps = 0
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = OwnStep.stats_dtypes_shapes | {
        "prior_accepted": (np.float64, []),
        "lp": (np.float64, []),
    }

    def step(self, point: Mapping[str, Any]) -> _Draw:
        if self.chain is None:
            self.chain = self._first_chain(point, tries=1)
        accepted = self.chain.propose_from_prior(self.estimator.parameters.possible_regimes)
        return self._draw(point, self.chain, {"prior_accepted": accepted})


class RegimeMetropolis(_TargetStep):
    """Each chain first runs a pilot chain in every regime, to learn the posterior's shape there.

    From then on a draw is some jumps to a regime chosen at random, one proposal from the prior, and a sweep of local
    moves. A chain's share of time in a regime is then the regime's posterior probability.
    """

    name = "regime_metropolis"
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = OwnStep.stats_dtypes_shapes | {
        "accepted": (np.float64, []),
        "jump_accepted": (np.float64, []),
        "prior_accepted": (np.float64, []),
        "lp": (np.float64, []),
    }

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self.tune = tune > 0
        self.pilot_sweeps_left = int(_PILOT_SHARE * tune)
        self.pilots: dict[int, RegimeChain] = {}
        self.proposals: dict[int, RegimeProposal] = {}

    def step(self, point: Mapping[str, Any]) -> _Draw:
        if self.chain is None:
            self.chain = self._first_chain(point, tries=_STARTS)
            self._start_pilots(self.chain)
        chain = self.chain
        statistics = {"accepted": 0.0, "jump_accepted": 0.0, "prior_accepted": False}

        if self.pilot_sweeps_left > 0:
            statistics["accepted"] = self._pilot_sweep()
            self.pilot_sweeps_left -= 1
            if self.pilot_sweeps_left > 0:
                return self._draw(point, chain, statistics)
            for proposal in self.proposals.values():
                proposal.refit()

        if len(chain.solved.u) > 0:
            regimes = self.rng.choice(list(self.proposals), _JUMPS_A_DRAW)
            jumps = [chain.jump(self.proposals, int(regime)) for regime in regimes]
            statistics["jump_accepted"] = float(np.mean(jumps))
        statistics["prior_accepted"] = chain.propose_from_prior(self.proposals.keys())
        statistics["accepted"] = chain.sweep(self.proposals[chain.regime], adapts_sizes=self.tune, adapts_moments=False)
        return self._draw(point, chain, statistics)

    def _start_pilots(self, chain: RegimeChain) -> None:
        """The chain itself is the pilot of the regime in which it starts."""
        parameter_count = len(chain.solved.u)
        prior_points = self._prior_points() if parameter_count > 0 else []
        for regime in sorted({chain.regime, *(solved.regime for solved in prior_points)}):
            own = [solved for solved in prior_points if solved.regime == regime]
            pilot = chain if regime == chain.regime else self._chain_at_best(own)
            if pilot is None:
                continue
            sd = np.ones(parameter_count + self.target.size)
            if len(own) >= _FEWEST_DRAWS_FOR_SD:
                sd[:parameter_count] = np.std([solved.u for solved in own], axis=0)
            self.pilots[regime] = pilot
            self.proposals[regime] = RegimeProposal(pilot.x, sd, parameter_count)
            if self.target.uses_gradient:
                pilot.move_to_mode(self.proposals[regime])

        # Sweeps for which tuning has no room are made at once.
        for _ in range(_FEWEST_PILOT_SWEEPS * len(self.pilots) - self.pilot_sweeps_left):
            self._pilot_sweep()
        self.pilot_sweeps_left = max(self.pilot_sweeps_left, 1)

    def _prior_points(self) -> list[SolvedPoint]:
        """Prior draws in every regime, however unlikely it is beforehand: the data may still favour it."""
        coordinates = self.target.coordinates
        by_regime: dict[int, list[Array]] = {regime: [] for regime in coordinates.parameters.possible_regimes}
        for count in range(_MOST_PRIOR_DRAWS):
            if count >= _PRIOR_DRAWS and min(map(len, by_regime.values())) >= _FEWEST_DRAWS_A_REGIME:
                break
            u = coordinates.draw(self.rng)
            if u is not None:
                by_regime[self.target.regime_at(u)].append(u)

        points = []
        for draws in by_regime.values():
            points += [self.target.solve(u) for u in draws[:_PRIOR_DRAWS]]
        return [solved for solved in points if solved is not None]

    def _pilot_sweep(self) -> float:
        """In the regime with the shortest history."""
        regime = min(self.proposals, key=lambda regime: len(self.proposals[regime].history))
        return self.pilots[regime].sweep(self.proposals[regime], adapts_sizes=True, adapts_moments=True)
