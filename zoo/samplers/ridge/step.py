"""The step method that `zoo.sample` picks for a VARMA with extra shocks.

A small extra shock lets the data fix some combinations of the variables far more tightly than others. The posterior
then lies along curved ridges, on which NUTS crawls.
"""

from typing import Any, ClassVar

import numpy as np
import pymc as pm

from zoo.bridge.graphs import ClaimedStep, VectorStep, flat_posterior
from zoo.common import Array, ModelError
from zoo.diagnostics import has_density
from zoo.samplers.ridge.chain import RidgeChain

# A draw is at least three moves, which makes draws nearly independent if the coordinates fit. It is up to eight if the
# moves are short, or if the coordinates leave a long axis: such a posterior has tails in which a chain lingers.
_FEWEST_MOVES = 3
_MOST_MOVES = 8
_STEPS_A_DRAW = 40
_START_TRIES = 100


class RidgeStep(VectorStep, ClaimedStep):
    """It takes its density from the graph, so it follows any change to the model."""

    name = "ridge"
    default_tune_steps = 400
    is_optional = True
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = {
        "logp": (np.float64, []),
        "energy": (np.float64, []),
        "step_size": (np.float64, []),
        "acceptance_rate": (np.float64, []),
        "n_steps": (np.int64, []),
        "diverging": (bool, []),
    }

    def __init__(
        self, vars: Any = None, *, model: pm.Model | None = None, target_accept: float = 0.9, rng: Any = None, **_: Any
    ) -> None:
        if not 0 < target_accept < 1:
            raise ModelError(f"`target_accept` must lie between 0 and 1, not {target_accept!r}.")
        self.target_accept = target_accept
        self.flat = flat_posterior(pm.modelcontext(model))
        self.flat.with_gradient(self.flat.start)  # compiled once, before the chains' processes are made
        ClaimedStep.__init__(self, self.flat.model, rng)
        self.tuning_draws = 0
        self.draws_done = 0

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self.tuning_draws = tune
        self.draws_done = 0

    def advance(self, x: Array) -> tuple[Array, dict[str, Any]]:
        if self.draws_done == 0:
            self.chain = RidgeChain(
                self.flat.with_gradient,
                self._jittered(x) if self.tuning_draws else x,
                self.rng,
                tune=_FEWEST_MOVES * self.tuning_draws,
                target_accept=self.target_accept,
            )
        chain = self.chain
        evaluations_before = chain.evaluations
        self.draws_done += 1
        if self.draws_done <= self.tuning_draws:
            trajectories = [chain.tuning_move() for _ in range(_FEWEST_MOVES)]
        else:
            trajectories = [chain.move() for _ in range(self._moves_a_draw())]
        return chain.point.x, {
            "logp": chain.point.logp,
            "energy": chain.energy,
            "step_size": chain.step_size,
            "acceptance_rate": np.mean([trajectory.acceptance for trajectory in trajectories]),
            "n_steps": chain.evaluations - evaluations_before,
            "diverging": any(trajectory.diverged for trajectory in trajectories),
        }

    def _jittered(self, x: Array) -> Array:
        """A start of this chain's own, as NUTS would take."""
        for _ in range(_START_TRIES):
            start = x + self.rng.uniform(-1, 1, len(x))
            if has_density(self.flat, start):
                return start
        return x

    def _moves_a_draw(self) -> int:
        wanted = max(_STEPS_A_DRAW / self.chain.usual_steps, 2 * self.chain.coordinates.largest_sd)
        return int(np.clip(round(wanted), _FEWEST_MOVES, _MOST_MOVES))
