"""NUTS for the many fits of a grid or a rolling window, with nothing compiled again between them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import arviz as az
import numpy as np
import pymc as pm
import xarray as xr

from zoo.common import Array, whole_number
from zoo.contracts import DirectlyDrawn, Estimator, build, statistics_of
from zoo.graphs import FlatPosterior, has_own_step
from zoo.inference import Convergence
from zoo.samplers.nuts import sample_function


class Effort(NamedTuple):
    """How long each fit runs."""

    draws: int
    tune: int
    chains: int

    def checked(self) -> "Effort":
        return Effort(
            *(whole_number(x, name, low) for (name, x), low in zip(self._asdict().items(), (10, 10, 1), strict=True))
        )


class Anchor(NamedTuple):
    """The last fit: the next one starts from its draws, or reweights them. `log_posterior` is on its own data."""

    draws: dict[str, Array]
    log_posterior: Array
    convergence: Convergence


def raise_if_interrupted(idata: xr.DataTree, chains: int, draws: int) -> None:
    """On Ctrl-C the samplers return what they have: fewer draws, or NaN in place of the rest."""
    sizes, logp = idata["posterior"].sizes, statistics_of(idata).get("logp")
    if (sizes["chain"], sizes["draw"]) != (chains, draws) or (logp is not None and logp.isnull().any()):
        raise KeyboardInterrupt


def refit(model: pm.Model, effort: Effort, random_seed: Any, starts: Mapping[str, Array] | None = None) -> xr.DataTree:
    """Sample, with the chains one after another. `starts` are earlier draws, for each chain to start at one."""
    flat = FlatPosterior(model)
    flat.with_gradient(flat.start)  # compiled here, not in the sampler's thread
    size, options = len(flat.start), effort._asdict() | {"adaptation": "low_rank", "target_accept": 0.85}
    centre, root, points = np.zeros(size), np.eye(size), None
    if starts is not None:
        points = flat.unconstrained(starts)
    if points is not None and len(points) > 10 * size and np.linalg.matrix_rank(np.cov(points.T)) == size:
        # The earlier draws' covariance is a ready mass matrix, so little tuning is left to do.
        centre, root = points.mean(axis=0), np.linalg.cholesky(np.atleast_2d(np.cov(points.T)))
        points = np.linalg.solve(root, (points - centre).T).T
        options |= {"adaptation": "diag", "tune": max(effort.tune // 4, min(effort.tune, 100))}

    def with_gradient(z: Array) -> tuple[float, Array]:
        value, gradient = flat.with_gradient(centre + root @ z)
        return value, gradient @ root

    def initial_point(seed: int) -> Array:
        rng = np.random.default_rng(seed)
        return flat.start + rng.uniform(-1, 1, size) if points is None else points[rng.integers(len(points))].copy()

    trace = sample_function(size, with_gradient, lambda z: centre + root @ z, initial_point, random_seed, **options)
    raise_if_interrupted(trace, effort.chains, effort.draws)
    columns = flat.natural(trace.posterior["x"].to_numpy().reshape(-1, size))
    posterior = {name: x.reshape(effort.chains, effort.draws, *x.shape[1:]) for name, x in columns.items()}
    coords = {dim: list(labels) for dim, labels in model.coords.items() if labels is not None}
    idata = az.from_dict({"posterior": posterior}, coords=coords, dims=model.named_vars_to_dims)
    idata["sample_stats"] = trace.sample_stats.to_dataset()[["diverging", "logp", "energy", "n_steps"]]
    return idata


def fit_estimator(
    estimator: Estimator, effort: Effort, random_seed: Any, starts: Mapping[str, Array] | None = None
) -> xr.DataTree:
    """Draws from the posterior: in closed form, by the model's own step method, or else by `refit`."""
    rng = np.random.default_rng(random_seed)
    if isinstance(estimator, DirectlyDrawn):
        return estimator.direct_draws(effort.chains, effort.draws, rng)
    if has_own_step(model := build(estimator)):
        options = {"cores": 1, "quiet": True, "compute_convergence_checks": False}
        return pm.sample(effort.draws, tune=300, chains=effort.chains, random_seed=rng, model=model, **options)
    return refit(model, effort, rng, starts)
