"""The step method that `zoo.sample` picks for a VARMA with extra shocks.

A small extra shock lets the data fix some combinations of the variables far more tightly than others. The posterior
then lies along curved ridges, on which NUTS crawls.
"""

from typing import Any, ClassVar

import numpy as np
import pymc as pm

from zoo.bridge.graphs import ClaimedStep, VectorStep, flat_posterior
from zoo.common import Array, ModelError
from zoo.samplers.ridge.chain import Chain

# A draw is at least three moves, which makes draws nearly independent if the chart fits. It is up to eight if the moves
# are short, or if the chart leaves a long axis: such a posterior has tails in which a chain lingers.
_FEWEST_MOVES, _MOST_MOVES, _STEPS_A_DRAW = 3, 8, 40
_START_TRIES = 100


class RidgeStep(VectorStep, ClaimedStep):
    """It takes its density from the graph, so it follows any change to the model."""

    name = "ridge"
    default_tune_steps, is_optional = 400, True
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = {
        **{name: (np.float64, []) for name in ("logp", "energy", "step_size", "acceptance_rate")},
        "n_steps": (np.int64, []),
        "diverging": (bool, []),
    }

    def __init__(
        self, vars: Any = None, *, model: pm.Model | None = None, target_accept: float = 0.9, rng: Any = None, **_: Any
    ) -> None:
        if not 0 < target_accept < 1:
            raise ModelError(f"`target_accept` must lie between 0 and 1, not {target_accept!r}.")
        self.flat, self.target_accept = flat_posterior(pm.modelcontext(model)), target_accept
        self.flat.with_gradient(self.flat.start)  # compiled once, before the chains' processes are made
        ClaimedStep.__init__(self, self.flat.model, rng)
        self.tuning_draws, self.done = 0, 0

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self.tuning_draws, self.done = tune, 0

    def _scattered(self, x: Array) -> Array:
        """A start of this chain's own, as NUTS would take."""
        tries = (x + self.rng.uniform(-1, 1, len(x)) for _ in range(_START_TRIES if self.tuning_draws else 0))
        return next((point for point in tries if self.flat.with_gradient(point)[0] > -np.inf), x)

    def advance(self, x: Array) -> tuple[Array, dict[str, Any]]:
        if not self.done:
            tune = _FEWEST_MOVES * self.tuning_draws
            self.chain = Chain(self.flat.with_gradient, self._scattered(x), self.rng, tune, self.target_accept)
        chain, before = self.chain, self.chain.evaluations
        self.done += 1
        if self.done <= self.tuning_draws:
            paths = [chain.learn() for _ in range(_FEWEST_MOVES)]
        else:
            wanted = max(_STEPS_A_DRAW / chain.usual_steps, 2 * chain.chart.width)
            moves = np.clip(round(wanted), _FEWEST_MOVES, _MOST_MOVES)
            paths = [chain.move() for _ in range(moves)]
        return chain.point.x, {
            "logp": chain.point.logp,
            "energy": chain.energy,
            "step_size": chain.step_size,
            "acceptance_rate": np.mean([path.acceptance for path in paths]),
            "n_steps": chain.evaluations - before,
            "diverging": any(path.diverged for path in paths),
        }
