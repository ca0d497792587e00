"""A Markov chain over an Economy's regimes: its state, its moves within a regime, and its jumps between them."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from zoo.common import Array
from zoo.diagnostics import maximise, negative_hessian
from zoo.samplers.acceptance import acceptance_probability, accepts
from zoo.samplers.jumps.proposal import Move, RandomWalk, RegimeProposal
from zoo.samplers.jumps.target import SolvedPoint, Target
from zoo.samplers.leapfrog import PhasePoint, leapfrog
from zoo.samplers.student_t import StudentT
from zoo.samplers.transforms import floored_inverse

_ROUNDS_A_SWEEP = 2
_MOVE_CYCLE = (Move.PARAMETERS, Move.PARAMETERS_GIVEN_LATENT, Move.PARAMETERS, Move.JOINT)
_MOVES_A_LATENT_COORDINATE = 3
_JUMP_PROPOSAL = StudentT(df=5.0)
# Of a Hamiltonian trajectory. The time is in standard deviations.
_LONGEST_TIME = 3.0
_MOST_STEPS = 24
_DIVERGENT_ENERGY = 1000.0
_LEAST_CURVATURE = 0.25


class RegimeChain:
    """Its state is x = (u, z): the parameters in `solved`, and the latent coordinates."""

    def __init__(self, target: Target, solved: SolvedPoint, z: Array, rng: np.random.Generator) -> None:
        self.target = target
        self.rng = rng
        self._move_to(solved, z)

    @property
    def x(self) -> Array:
        return np.concatenate([self.solved.u, self.z])

    @property
    def regime(self) -> int:
        return self.solved.regime

    def sweep(self, proposal: RegimeProposal, *, adapts_sizes: bool, adapts_moments: bool) -> float:
        """Local moves within the regime. Returns the share accepted."""
        outcomes: list[float] = []
        for round_number in range(_ROUNDS_A_SWEEP):
            if self.target.uses_gradient:
                outcomes.append(self.hamiltonian_move(proposal))
                if adapts_sizes:
                    proposal.adapt_step_size(outcomes[-1])
            for move in self._random_walk_moves(round_number):
                walk = proposal.walks[move]
                outcomes.append(self._latent_moves(walk) if move is Move.LATENT_GIVEN_PARAMETERS else self._walk(walk))
                if adapts_sizes:
                    walk.adapt(outcomes[-1])
            if adapts_moments:
                proposal.record(self.x)
        return float(np.mean(outcomes))

    def hamiltonian_move(self, proposal: RegimeProposal) -> float:
        """One trajectory. Returns the probability with which its end was accepted."""
        density = self.target.coordinates.with_gradient()
        momentum = self.rng.standard_normal(len(proposal.root))
        start = PhasePoint(self.solved.u, momentum, *density(self.solved.u))
        most_steps = min(math.ceil(_LONGEST_TIME / proposal.step_size), _MOST_STEPS)
        steps = int(self.rng.integers(1, most_steps + 1))

        divergent_energy = start.energy + _DIVERGENT_ENERGY
        for end in leapfrog(density, start, root=proposal.root, step_size=proposal.step_size, steps=steps):
            if not end.energy < divergent_energy:
                return 0.0

        probability = acceptance_probability(start.energy - end.energy)
        if self.rng.random() < probability:
            solved = self._solve_within(end.position, self.regime)
            if solved is None:
                return 0.0
            self._move_to(solved, self.z)
        return probability

    def jump(self, proposals: Mapping[int, RegimeProposal], regime: int) -> bool:
        """Draw u from a Student-t fitted to `regime`, and carry z over at the same standardised position."""
        here = proposals[self.regime]
        there = proposals[regime]
        count = len(self.solved.u)
        old = here.inverse_root @ (self.x - here.mean)
        # Half the time z is mirrored too, which helps it to follow u across a change of sign.
        new = old.copy() if self.rng.random() < 0.5 else -old
        new[:count] = _JUMP_PROPOSAL.draw(count, self.rng)
        log_proposal_ratio = _JUMP_PROPOSAL.log_kernel(old[:count]) - _JUMP_PROPOSAL.log_kernel(new[:count])
        log_correction = log_proposal_ratio + there.log_determinant - here.log_determinant
        return self._metropolis(there.mean + there.root @ new, regime, log_correction)

    def propose_from_prior(self, regimes: Collection[int]) -> bool:
        """Propose u from its prior and a fresh z. The prior cancels against the proposal's density."""
        u = self.target.coordinates.draw(self.rng)
        if u is None:
            return False
        solved = self.target.solve(u)
        if solved is None or solved.regime not in regimes:
            return False
        z = self.target.propose_latent(solved, self.rng)
        if z is None:
            return False
        log_ratio = self.target.log_weight(solved, z) - self.target.log_weight(self.solved, self.z)
        if not accepts(log_ratio, self.rng):
            return False
        self._move_to(solved, z)
        return True

    def move_to_mode(self, proposal: RegimeProposal) -> None:
        """Go to the mode of the regime, and take the curvature there as the proposal's first covariance."""
        density = self.target.density_within(self.regime)
        mode = maximise(density, self.solved.u, tolerance=1e-3).x
        solved = self._solve_within(mode, self.regime)
        if solved is None:
            return
        self._move_to(solved, self.z)
        precision = negative_hessian(density, mode)
        if np.isfinite(precision).all():
            proposal.start_from(mode, floored_inverse(precision, _LEAST_CURVATURE))

    def _move_to(self, solved: SolvedPoint, z: Array) -> None:
        self.solved = solved
        self.z = z
        self.log_density = self.target.log_density(solved, z)

    def _solve_within(self, u: Array, regime: int) -> SolvedPoint | None:
        solved = self.target.solve(u)
        return solved if solved is not None and solved.regime == regime else None

    def _metropolis(self, x: Array, regime: int, log_correction: float = 0.0) -> bool:
        """A Metropolis-Hastings move to x. Proposals are shaped by regime, so x must be in the one meant."""
        count = len(self.solved.u)
        solved = self._solve_within(x[:count], regime)
        if solved is None:
            return False
        z = x[count:]
        log_density = self.target.log_density(solved, z)
        if not accepts(log_density - self.log_density + log_correction, self.rng):
            return False
        self.solved = solved
        self.z = z
        self.log_density = log_density
        return True

    def _random_walk_moves(self, round_number: int) -> list[Move]:
        """Those of one round. The cycle carries on from the round before."""
        parameter_count = len(self.solved.u)
        count = 0
        if parameter_count > 0 and not self.target.uses_gradient:
            count = 1 + math.ceil(parameter_count / 2)
        if len(self.z) == 0:
            return [Move.PARAMETERS] * count
        first = round_number * count
        moves = [_MOVE_CYCLE[i % len(_MOVE_CYCLE)] for i in range(first, first + count)]
        return [*moves, Move.LATENT_GIVEN_PARAMETERS]

    def _walk(self, walk: RandomWalk) -> bool:
        step = walk.scale * walk.directions @ self.rng.standard_normal(walk.directions.shape[1])
        return self._metropolis(self.x + step, self.regime)

    def _latent_moves(self, walk: RandomWalk) -> float:
        """Many moves of z alone, which need no new solution. Returns the share accepted."""
        size = len(self.z)
        steps = walk.scale * self.rng.standard_normal((_MOVES_A_LATENT_COORDINATE * size, size)) @ walk.directions.T
        z, share = self.target.move_latent(self.solved, self.z, steps, self.rng)
        self._move_to(self.solved, z)
        return share
