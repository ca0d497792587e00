"""The joint posterior of an Economy's parameters and an identified VAR, as the jump sampler sees it."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ops.runtime import IndexTable
from ops.vars import log_fit, random_walk, responses_at, rotated_log_density
from zoo.bridge.graphs import Coordinates, Values
from zoo.common import Array, ModelError
from zoo.samplers import OwnStep
from zoo.samplers.jumps import RegimeMetropolis, Site, Target, Walker

# Tries for a proposal of the whole VAR, and of its rotation alone. Starting a chain may take many more.
_PROPOSAL_TRIES, _ROTATION_TRIES, _START_FACTOR = 240, 6, 20


class Demand(NamedTuple):
    """The model's responses at θ, the sign restrictions that they imply, and the share of VAR draws that meet them."""

    responses: Array
    restrictions: IndexTable
    share: float


class Weighing(NamedTuple):
    """The last arguments of `ops.vars.rotations.log_fit`."""

    misfit: int
    matrix: Array
    power: float


class VarTarget(Target):
    """p(θ)·L(VAR's responses | θ)·q(VAR | signs at θ), where q is normalised for each pattern of signs.

    The estimator gives `posterior`, `weighing` and `demand`.
    """

    def __init__(self, estimator: Any, coordinates: Coordinates) -> None:
        super().__init__(estimator, coordinates)
        self.posterior, self.weighing = estimator.posterior, estimator.weighing
        self.size = self.posterior.size

    def fit(self, values: Values, regime: int) -> Demand | None:
        demand = self.estimator.demand(values, regime)
        return demand if demand and demand.share else None

    def explain(self, u: Array) -> ModelError:
        self.estimator.explain_start(self.coordinates.natural(u)[0])
        return super().explain(u)

    def _arguments(self, demand: Demand) -> tuple[Any, ...]:
        return self.posterior.matrix, self.posterior.degrees, demand.restrictions, demand.responses, *self.weighing

    def log_density(self, site: Site, z: Array) -> float:
        return site.log_prior - math.log(site.fit.share) + rotated_log_density(z, *self._arguments(site.fit))

    def fresh(self, site: Site, rng: np.random.Generator, *, insist: bool = False) -> Array | None:
        tries = _START_FACTOR * self.posterior.tries if insist else _PROPOSAL_TRIES
        return self.posterior.draw(site.fit.restrictions, tries, rng)

    def _log_fit(self, demand: Demand, z: Array) -> float:
        responses = responses_at(z, self.posterior.matrix, demand.restrictions, demand.responses)[0]
        return log_fit(responses, demand.responses, *self.weighing)

    def log_weight(self, site: Site, z: Array) -> float:
        # `fresh` gives up more often on a rare pattern of signs, which lowers the density of its proposals.
        return self._log_fit(site.fit, z) - math.log(1 - (1 - site.fit.share) ** _PROPOSAL_TRIES)

    def walk(self, site: Site, z: Array, steps: Array, rng: np.random.Generator) -> tuple[Array, float]:
        # Small steps cannot reflect a shock or swap two, so a fresh rotation is proposed first.
        other = self.posterior.rotated(z, site.fit.restrictions, _ROTATION_TRIES, rng)
        if other is not None and self._log_fit(site.fit, other) - self._log_fit(site.fit, z) > -rng.exponential():
            z = other
        return random_walk(z, steps, rng.exponential(size=len(steps)), *self._arguments(site.fit))

    def point(self, site: Site, z: Array) -> Mapping[str, Array]:
        return {**super().point(site, z), **self.posterior.variables(z, site.fit.restrictions)}


class MatchingMetropolis(RegimeMetropolis):
    """The jump sampler, with the VAR's coefficients, covariance and rotation as its latent coordinates."""

    name = "matching_metropolis"
    target_type = VarTarget


class PriorMetropolis(OwnStep):
    """Kriwoluzky's sampler: each draw proposes θ from its prior, with a fresh VAR that has the signs of that θ."""

    name = "prior_metropolis"
    default_tune_steps = 0
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = OwnStep.stats_dtypes_shapes | {
        "prior_accepted": (np.float64, []),
        "lp": (np.float64, []),
    }

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.target = VarTarget(self.estimator, Coordinates(self.model, self.estimator.parameters))
        self.setup_chain(self.rng, 0, 0)

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self.target.coordinates.forget_draws()
        self.walker: Walker | None = None

    def step(self, point: Mapping[str, Any]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        target = self.target
        if self.walker is None:
            site = target.locate(u := target.coordinates.of_point(point))
            if site is None or (z := target.fresh(site, self.rng, insist=True)) is None:
                raise target.explain(u)
            self.walker = Walker(target, site, z, self.rng)
        accepted = self.walker.restart(set(self.estimator.parameters.possible_regimes))
        statistics = {"prior_accepted": accepted, "lp": self.walker.value}
        return {**point, **target.point(self.walker.site, self.walker.z)}, [statistics | self.record]
