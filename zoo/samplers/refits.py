"""The many fits of a grid or a rolling window, with nothing compiled again between them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import xarray as xr

from zoo.bridge import DirectlyDrawn, Estimator, build
from zoo.bridge.graphs import has_own_step
from zoo.common import Array, whole_number
from zoo.diagnostics import Convergence
from zoo.samplers.automatic import Plan, draw_until_converged

# A model's own step method does far more in a tuning step than NUTS does.
_OWN_STEP_TUNE = 300


class Effort(NamedTuple):
    """How long each fit runs."""

    draws: int
    tune: int
    chains: int

    def checked(self) -> "Effort":
        return Effort(
            draws=whole_number(self.draws, "draws", 10),
            tune=whole_number(self.tune, "tune", 10),
            chains=whole_number(self.chains, "chains", 1),
        )


class Anchor(NamedTuple):
    """The last fit: the next one starts from its draws, or reweights them. `log_posterior` is on its own data."""

    draws: dict[str, Array]
    log_posterior: Array
    convergence: Convergence


def refit(
    model: pm.Model, effort: Effort, random_seed: Any, starts: Mapping[str, Array] | None = None, *, patience: int = 1
) -> xr.DataTree:
    """On one core. `starts` are earlier draws. Until they converge, chains grow up to `patience` times `draws`."""
    tune = _OWN_STEP_TUNE if has_own_step(model) else effort.tune
    plan = Plan(draws=effort.draws, most_draws=patience * effort.draws, tune=tune, chains=effort.chains)
    return draw_until_converged(model, plan, random_seed, earlier=starts)


def fit_estimator(
    estimator: Estimator,
    effort: Effort,
    random_seed: Any,
    starts: Mapping[str, Array] | None = None,
    *,
    patience: int = 1,
) -> xr.DataTree:
    """Draws from the posterior: in closed form, or else by `refit`."""
    rng = np.random.default_rng(random_seed)
    if isinstance(estimator, DirectlyDrawn):
        return estimator.direct_draws(effort.chains, effort.draws, rng)
    return refit(build(estimator), effort, rng, starts, patience=patience)
