"""The joint posterior of an Economy's parameters and an identified VAR, as the jump sampler sees it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ops.runtime import IndexTable
from ops.vars import log_fit, random_walk, responses_at, rotated_log_density
from zoo.bridge.graphs import Coordinates, Values
from zoo.common import Array, ModelError
from zoo.samplers.jumps import PriorMetropolis, RegimeMetropolis, SolvedPoint, Target

# Tries for a proposal of the whole VAR, and of its rotation alone. Starting a chain may take many more.
_PROPOSAL_TRIES = 240
_ROTATION_TRIES = 6
_START_FACTOR = 20


class ImpliedRestrictions(NamedTuple):
    """The model's responses at θ, the sign restrictions that they imply, and the share of VAR draws that meet them."""

    responses: Array
    restrictions: IndexTable
    share: float


class GapLikelihood(NamedTuple):
    """The likelihood of the gaps between two sets of responses: the last arguments of `ops.vars.log_fit`."""

    misfit: int
    matrix: Array
    power: float


class VarTarget(Target):
    """p(θ)·L(VAR's responses | θ)·q(VAR | signs at θ), where q is normalised for each pattern of signs.

    The estimator gives `posterior`, `gap_likelihood` and `implications`.
    """

    def __init__(self, estimator: Any, coordinates: Coordinates) -> None:
        super().__init__(estimator, coordinates)
        self.posterior = estimator.posterior
        self.gap_likelihood = estimator.gap_likelihood
        self.size = self.posterior.size

    def fit(self, values: Values, regime: int) -> ImpliedRestrictions | None:
        implied = self.estimator.implications(values, regime)
        return implied if implied and implied.share else None

    def explain(self, u: Array) -> ModelError:
        self.estimator.explain_start(self.coordinates.natural(u)[0])
        return super().explain(u)

    def _kernel_arguments(self, implied: ImpliedRestrictions) -> tuple[Any, ...]:
        """Those that `rotated_log_density` and `random_walk` end with."""
        return (
            self.posterior.matrix,
            self.posterior.degrees,
            implied.restrictions,
            implied.responses,
            *self.gap_likelihood,
        )

    def log_density(self, solved: SolvedPoint, z: Array) -> float:
        of_var = rotated_log_density(z, *self._kernel_arguments(solved.fit))
        return solved.log_prior - math.log(solved.fit.share) + of_var

    def propose_latent(self, solved: SolvedPoint, rng: np.random.Generator, *, insist: bool = False) -> Array | None:
        tries = _START_FACTOR * self.posterior.tries if insist else _PROPOSAL_TRIES
        return self.posterior.draw(solved.fit.restrictions, tries, rng)

    def _log_fit(self, implied: ImpliedRestrictions, z: Array) -> float:
        responses, _, _ = responses_at(z, self.posterior.matrix, implied.restrictions, implied.responses)
        return log_fit(responses, implied.responses, *self.gap_likelihood)

    def log_weight(self, solved: SolvedPoint, z: Array) -> float:
        # `propose_latent` gives up more often on a rare pattern of signs, which lowers the density of its proposals.
        chance_of_proposal = 1 - (1 - solved.fit.share) ** _PROPOSAL_TRIES
        return self._log_fit(solved.fit, z) - math.log(chance_of_proposal)

    def move_latent(self, solved: SolvedPoint, z: Array, steps: Array, rng: np.random.Generator) -> tuple[Array, float]:
        # Small steps cannot reflect a shock or swap two, so a fresh rotation is proposed first.
        rotated = self.posterior.rotated(z, solved.fit.restrictions, _ROTATION_TRIES, rng)
        if rotated is not None:
            log_ratio = self._log_fit(solved.fit, rotated) - self._log_fit(solved.fit, z)
            if log_ratio > -rng.exponential():
                z = rotated
        return random_walk(z, steps, rng.exponential(size=len(steps)), *self._kernel_arguments(solved.fit))

    def point(self, solved: SolvedPoint, z: Array) -> Mapping[str, Array]:
        return {**super().point(solved, z), **self.posterior.variables(z, solved.fit.restrictions)}


class MatchingMetropolis(RegimeMetropolis):
    """The jump sampler, with the VAR's coefficients, covariance and rotation as its latent coordinates."""

    name = "matching_metropolis"
    target_type = VarTarget


class MatchingPriorMetropolis(PriorMetropolis):
    """Kriwoluzky's sampler: each draw proposes θ from its prior, with a fresh VAR that has the signs of that θ."""

    target_type = VarTarget
