"""NUTS for the many fits of a grid or a rolling window, with nothing compiled again between them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import arviz as az
import numpy as np
import nutpie
import pymc as pm
import xarray as xr
from nutpie.compiled_pyfunc import from_pyfunc

from zoo.economy.checks import whole_number
from zoo.economy.dynamics import Array
from zoo.estimators.base import Estimator
from zoo.estimators.draws import statistics_of
from zoo.inference.flat import FlatPosterior


class Effort(NamedTuple):
    """How long each fit runs."""

    draws: int
    tune: int
    chains: int

    def checked(self) -> "Effort":
        return Effort(
            *(whole_number(x, name, low) for (name, x), low in zip(self._asdict().items(), (10, 10, 1), strict=True))
        )


def raise_if_interrupted(idata: xr.DataTree, chains: int, draws: int) -> None:
    """On Ctrl-C the samplers return what they have: fewer draws, or NaN in place of the rest."""
    sizes, logp = idata["posterior"].sizes, statistics_of(idata).get("logp")
    if (sizes["chain"], sizes["draw"]) != (chains, draws) or (logp is not None and logp.isnull().any()):
        raise KeyboardInterrupt


def refit(model: pm.Model, effort: Effort, random_seed: Any, starts: Mapping[str, Array] | None = None) -> xr.DataTree:
    """Sample, with the chains one after another. `starts` are earlier draws, for each chain to start at one."""
    flat = FlatPosterior(model)
    flat.with_gradient(flat.start)  # compiled here, not in the sampler's thread
    size, options = len(flat.start), effort._asdict() | {"adaptation": "low_rank"}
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

    target = from_pyfunc(
        size,
        lambda: with_gradient,
        lambda *_: lambda z: {"x": centre + root @ z},
        [np.dtype(float)],
        [(size,)],
        ["x"],
        make_initial_point_fn=initial_point,
    )
    seed = int(np.random.default_rng(random_seed).integers(2**31))
    trace = nutpie.sample(
        target, cores=1, seed=seed, target_accept=0.85, save_warmup=False, progress_bar=False, **options
    )
    raise_if_interrupted(trace, effort.chains, effort.draws)
    columns = flat.natural(trace.posterior["x"].to_numpy().reshape(-1, size))
    posterior = {name: x.reshape(effort.chains, effort.draws, *x.shape[1:]) for name, x in columns.items()}
    idata = az.from_dict({"posterior": posterior}, coords=model.coords, dims=model.named_vars_to_dims)
    idata["sample_stats"] = trace.sample_stats.to_dataset()[["diverging", "logp", "energy", "n_steps"]]
    return idata


def fit_estimator(
    estimator: Estimator, effort: Effort, random_seed: Any, starts: Mapping[str, Array] | None = None
) -> xr.DataTree:
    """Draws from the posterior: the estimator's own if it has a closed form, otherwise by `refit`."""
    rng = np.random.default_rng(random_seed)
    direct = estimator.direct_draws(effort.chains, effort.draws, rng)
    return refit(estimator.build(), effort, rng, starts) if direct is None else direct
