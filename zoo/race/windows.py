"""One model at one forecast origin. Nothing here ever sees the data after that origin."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats
from scipy import special, stats

import ops
from ops.filters import systems_of
from zoo.bridge import (
    Dynamic,
    Estimator,
    Process,
    flattened,
    group_of,
    meeting,
    points_of,
    rebuildable_estimator,
    thinned,
)
from zoo.common import Array, ModelError, ZooWarning
from zoo.datasets.frames import observations
from zoo.diagnostics import Convergence
from zoo.estimators.volatility import dates_may_lie_outside
from zoo.samplers import Anchor, Effort, fit_estimator

_PARETO_LIMIT, R_HAT_LIMIT = 0.7, 1.05
# Reweighted draws must also still be worth this share of their number.
_EFFECTIVE_SHARE = 0.3
# A fit of at least so many draws goes on until it converges, up to so many times its length, and is then thinned.
_SERIOUS_DRAWS, _PATIENCE = 1000, 20


class Plan(NamedTuple):
    """What every window of a race shares."""

    horizon: int
    effort: Effort
    reweight: bool
    centre: tuple[str, ...] = ()


class Outlook(NamedTuple):
    """A predictive distribution: a weighted mixture of normals (draw, horizon, variable), and paths from it."""

    variables: list[str]
    means: Array
    sds: Array
    weights: Array
    paths: Array
    record: dict[str, Any]
    anchor: Anchor | None


def _log_posterior(estimator: Estimator, draws: dict[str, Array]) -> Array:
    scored = estimator.scored.to_numpy()
    return np.array(
        [estimator.log_likelihood(x, scored, pointwise=False) for x in points_of(draws)]
    ) + estimator.unknowns.log_priors(draws)


def _reweighted(estimator: Estimator, anchor: Anchor) -> tuple[Array | None, float]:
    """Pareto-smoothed weights that carry the anchor's draws to this window, or None if they cannot, and Pareto's k."""
    ratios = _log_posterior(estimator, anchor.draws) - anchor.log_posterior
    if not np.isfinite(ratios).all():
        return None, np.inf
    # ArviZ takes the negated log ratios, as leave-one-out has them.
    log_weights, k = array_stats.psislw(-ratios)
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    good = k < _PARETO_LIMIT and 1 / (weights @ weights) > _EFFECTIVE_SHARE * len(weights)
    return weights if good else None, float(k)


def _predict(process: Process, count: int, horizon: int, rng: np.random.Generator) -> Array:
    """The mean, the sd and one path of the first `count` series."""
    system, P, variances = process.over(horizon, count), process.covariance, []
    A, B, C, D, _ = systems_of(system)[-1]  # no change of system lies after the data
    for scales in np.ones((horizon, 1)) if system.scales is None else system.scales:
        variances.append(((C @ P) * C).sum(axis=1) + ((D * scales) ** 2).sum(axis=1))
        P = A @ P @ A.T + (B * scales**2) @ B.T
    start, shocks = process.draw(horizon, rng)
    mean, path = ops.simulate(system, process.start, 0 * shocks)[0], ops.simulate(system, start, shocks)[0]
    return np.array([mean, np.sqrt(variances), path])


def centred(data: pd.DataFrame, names: tuple[str, ...]) -> tuple[pd.DataFrame, pd.Series]:
    """The window with these columns less their means in it, and those means."""
    means = observations(data, names).mean() if names else pd.Series(dtype=float)
    return data.assign(**{name: data[name] - mean for name, mean in means.items()}), means


def built_on(builder: Callable[[pd.DataFrame], Any], data: pd.DataFrame) -> Dynamic:
    """The forecasts are scored against the race's data, so the model must explain those very series."""
    with dates_may_lie_outside():
        estimator = meeting(rebuildable_estimator(builder(data.copy())), Dynamic)
    if estimator.data.index[-1] != data.index[-1]:
        raise ModelError("The model does not end where its window does. Build it from the data that it is given.")
    given = observations(data, estimator.data.columns).reindex(estimator.data.index)
    if (changed := ((estimator.data - given).abs() > 1e-9).any()).any():
        raise ModelError(
            f"The model transforms the column {changed.idxmax()!r}. Transform the race's data instead. To remove its "
            "mean in each window, name it in `centre`."
        )
    return estimator


def forecast_window(packed_builder: bytes, data: pd.DataFrame, plan: Plan, anchor: Anchor | None, seed: Any) -> Outlook:
    """The builder travels as cloudpickle's bytes, so that a lambda works with any executor."""
    builder: Callable[[pd.DataFrame], Any] = cloudpickle.loads(packed_builder)
    rng = np.random.default_rng(seed)
    data, removed = centred(data, plan.centre)
    with warnings.catch_warnings():  # the race has built this model once already, aloud
        warnings.simplefilter("ignore", ZooWarning)
        estimator = built_on(builder, data)
    if anchor and anchor.convergence.r_hat > R_HAT_LIMIT:  # no base for reweighting, nor a good start
        anchor = None
    if anchor and set(anchor.draws) != set(estimator.unknowns.names):  # as when a change enters the window
        anchor = None
    weights, k = _reweighted(estimator, anchor) if anchor and plan.reweight else (None, np.nan)
    refitted = weights is None or anchor is None
    if weights is None or anchor is None:
        size = plan.effort.draws * plan.effort.chains
        patience = _PATIENCE if size >= _SERIOUS_DRAWS else 1
        idata = fit_estimator(estimator, plan.effort, rng, anchor.draws if anchor else None, patience=patience)
        draws = flattened(thinned(group_of(idata, names=estimator.unknowns.names), size))
        # A closed form needs no start and no reweighting, and a flat prior over rotations allows neither.
        by_nuts = "sample_stats" in idata.children and not estimator.unknowns.instead_of_evidence
        by_nuts &= not estimator.unknowns.latent  # a scale for each period belongs to its own window
        log_posterior = _log_posterior(estimator, draws) if by_nuts and plan.reweight else np.empty(0)
        anchor = Anchor(draws, log_posterior, Convergence.of(idata))
        weights = np.full(size, 1 / size)
    points, count = points_of(anchor.draws), len(estimator.data.columns)
    processes = (estimator.continued(estimator.process(x, rng, posterior=True, identified=False)) for x in points)
    means, sds, paths = np.stack([_predict(process, count, plan.horizon, rng) for process in processes], axis=1)
    restored = removed.reindex(estimator.data.columns, fill_value=0.0).to_numpy()
    means, paths = means + restored, paths + restored
    # Systematic resampling, which leaves equal weights as they are.
    paths = paths[np.searchsorted(weights.cumsum(), (np.arange(len(paths)) + 0.5) / len(paths))]
    convergence = anchor.convergence._replace(ess=anchor.convergence.ess / float(weights @ weights) / len(weights))
    record = {"refitted": int(refitted), "pareto_k": k} | convergence._asdict()
    return Outlook(list(estimator.data), means, sds, weights, paths, record, anchor if refitted and by_nuts else None)


def no_change(data: pd.DataFrame, plan: Plan, seed: Any) -> Outlook:
    """The last value. Its uncertainty is the size of the same forecast's errors within the window."""
    steps = np.array([np.sqrt((data.diff(h) ** 2).mean()) for h in range(1, plan.horizon + 1)])
    means = np.broadcast_to(data.ffill().to_numpy()[-1], steps.shape)
    noise = np.random.default_rng(seed).normal(size=(plan.effort.draws * plan.effort.chains, *steps.shape))
    record = {"refitted": 1, "pareto_k": np.nan} | dict.fromkeys(Convergence._fields, np.nan)
    return Outlook(list(data), means[None], steps[None], np.ones(1), means + steps * noise, record, None)


def scored(outlook: Outlook, actual: pd.DataFrame) -> xr.Dataset:
    """The window's result: its forecasts, and how they fared against what happened."""
    truth, weights = actual[outlook.variables].to_numpy(), outlook.weights[:, None, None]
    mixture, ordered = stats.norm(outlook.means, outlook.sds), np.sort(outlook.paths, axis=0)
    # CRPS = E|X − y| − E|X − X′|/2, with the second term from the order statistics.
    ranks = (2 * np.arange(len(ordered)) + 1 - len(ordered))[:, None, None] / (len(ordered) - 1)
    with np.errstate(invalid="ignore"):
        cells = {
            "forecast": (weights * outlook.means).sum(axis=0),
            "actual": truth,
            "log_score": special.logsumexp(mixture.logpdf(truth), axis=0, b=weights),
            "crps": (np.abs(ordered - truth) - ranks * ordered).mean(axis=0),
            "pit": (weights * mixture.cdf(truth)).sum(axis=0),
        }
    dims = ("horizon", "variable")
    arrays: dict[str, Any] = {name: (dims, x) for name, x in cells.items()} | {
        "paths": (("draw", *dims), outlook.paths)
    }
    return xr.Dataset(arrays | outlook.record, {"horizon": np.arange(1, len(truth) + 1), "variable": outlook.variables})
