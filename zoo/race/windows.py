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

from zoo.bridge import Estimator, Request, flattened, group_of, points_of, rebuildable_estimator, thinned
from zoo.common import Array, ModelError, ZooWarning
from zoo.datasets.frames import observations
from zoo.diagnostics import Convergence
from zoo.estimators.volatility import dates_may_lie_outside
from zoo.samplers import Anchor, Effort, fit_estimator

_PARETO_LIMIT = 0.7
R_HAT_LIMIT = 1.05
# Reweighted draws must also still be worth this share of their number.
_EFFECTIVE_SHARE = 0.3
# A fit of at least so many draws goes on until it converges, up to so many times its length, and is then thinned.
_SERIOUS_DRAWS = 1000
_PATIENCE = 20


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


class _Posterior(NamedTuple):
    """A window's draws: those of the `fit`, with these weights."""

    fit: Anchor
    weights: Array
    # Whether a later window may start from the fit, or reweight it.
    is_new_anchor: bool


def _log_posterior(estimator: Estimator, draws: dict[str, Array]) -> Array:
    rows = estimator.scored.to_numpy()
    log_likelihoods = [estimator.log_likelihood(point, rows, pointwise=False) for point in points_of(draws)]
    return np.array(log_likelihoods) + estimator.unknowns.log_priors(draws)


def _reweighted(estimator: Estimator, anchor: Anchor) -> tuple[Array | None, float]:
    """Pareto-smoothed weights that carry the anchor's draws to this window, or None if they cannot, and Pareto's k."""
    log_ratios = _log_posterior(estimator, anchor.draws) - anchor.log_posterior
    if not np.isfinite(log_ratios).all():
        return None, np.inf
    # ArviZ takes the negated log ratios, as leave-one-out has them.
    log_weights, k = array_stats.psislw(-log_ratios)
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    effective_draws = 1 / (weights @ weights)
    is_reliable = k < _PARETO_LIMIT and effective_draws > _EFFECTIVE_SHARE * len(weights)
    return weights if is_reliable else None, float(k)


def _refitted(estimator: Estimator, plan: Plan, anchor: Anchor | None, rng: np.random.Generator) -> _Posterior:
    size = plan.effort.draws * plan.effort.chains
    patience = _PATIENCE if size >= _SERIOUS_DRAWS else 1
    idata = fit_estimator(estimator, plan.effort, rng, anchor.draws if anchor else None, patience=patience)
    unknowns = estimator.unknowns
    draws = flattened(thinned(group_of(idata, names=unknowns.names), size))
    # A closed form needs no start and no reweighting, and a flat prior over rotations allows neither. A scale for each
    # period belongs to its own window.
    is_anchor = "sample_stats" in idata.children and not unknowns.instead_of_evidence and not unknowns.latent
    log_posterior = _log_posterior(estimator, draws) if is_anchor and plan.reweight else np.empty(0)
    return _Posterior(Anchor(draws, log_posterior, Convergence.of(idata)), np.full(size, 1 / size), is_anchor)


def _suits(anchor: Anchor, estimator: Estimator) -> bool:
    """Not if its chains disagree, or if the unknowns differ, as when a change enters the window."""
    return not anchor.convergence.r_hat > R_HAT_LIMIT and set(anchor.draws) == set(estimator.unknowns.names)


def centred(data: pd.DataFrame, names: tuple[str, ...]) -> tuple[pd.DataFrame, pd.Series]:
    """The window with these columns less their means in it, and those means."""
    means = observations(data, names).mean() if names else pd.Series(dtype=float)
    return data.assign(**{name: data[name] - mean for name, mean in means.items()}), means


def built_on(builder: Callable[[pd.DataFrame], Any], data: pd.DataFrame) -> Estimator:
    """The forecasts are scored against the race's data, so the model must explain those very series."""
    with dates_may_lie_outside():
        estimator = rebuildable_estimator(builder(data.copy()))
    if estimator.history.index[-1] != data.index[-1]:
        raise ModelError("The model does not end where its window does. Build it from the data that it is given.")
    given = observations(data, estimator.data.columns).reindex(estimator.data.index)
    is_changed = ((estimator.data - given).abs() > 1e-9).any()
    if is_changed.any():
        raise ModelError(
            f"The model transforms the column {is_changed.idxmax()!r}. Transform the race's data instead. To remove "
            "its mean in each window, name it in `centre`."
        )
    return estimator


def forecast_window(packed_builder: bytes, data: pd.DataFrame, plan: Plan, anchor: Anchor | None, seed: Any) -> Outlook:
    """The builder travels as cloudpickle's bytes, so that a lambda works with any executor."""
    builder: Callable[[pd.DataFrame], Any] = cloudpickle.loads(packed_builder)
    rng = np.random.default_rng(seed)
    data, removed_means = centred(data, plan.centre)
    with warnings.catch_warnings():  # the race has built this model once already, aloud
        warnings.simplefilter("ignore", ZooWarning)
        estimator = built_on(builder, data)

    if anchor and not _suits(anchor, estimator):
        anchor = None
    weights, pareto_k = _reweighted(estimator, anchor) if anchor and plan.reweight else (None, np.nan)
    if anchor and weights is not None:
        posterior = _Posterior(anchor, weights, is_new_anchor=False)
    else:
        posterior = _refitted(estimator, plan, anchor, rng)

    variables = list(estimator.data.columns)
    rows = estimator.history.to_numpy()
    request = Request(rng, identified=False)
    predictions = []
    paths = []
    for point in points_of(posterior.fit.draws):
        law = estimator.law_of_motion(point, request).filter(rows)
        predictions.append(law.predict(plan.horizon, variables))
        paths.append(law.simulate(law.draw(plan.horizon, rng), variables).values)

    restored = removed_means.reindex(variables, fill_value=0.0).to_numpy()
    # Systematic resampling, which leaves equal weights as they are.
    resampled = np.searchsorted(posterior.weights.cumsum(), (np.arange(len(paths)) + 0.5) / len(paths))
    convergence = posterior.fit.convergence
    ess = convergence.ess / float(posterior.weights @ posterior.weights) / len(posterior.weights)
    return Outlook(
        variables,
        means=np.array([prediction.mean for prediction in predictions]) + restored,
        sds=np.array([prediction.sd for prediction in predictions]),
        weights=posterior.weights,
        paths=np.array(paths)[resampled] + restored,
        record={"refitted": int(weights is None), "pareto_k": pareto_k} | convergence._replace(ess=ess)._asdict(),
        anchor=posterior.fit if posterior.is_new_anchor else None,
    )


def no_change(data: pd.DataFrame, plan: Plan, seed: Any) -> Outlook:
    """The last value. Its uncertainty is the size of the same forecast's errors within the window."""
    sds = np.array([np.sqrt((data.diff(horizon) ** 2).mean()) for horizon in range(1, plan.horizon + 1)])
    means = np.broadcast_to(data.ffill().to_numpy()[-1], sds.shape)
    noise = np.random.default_rng(seed).normal(size=(plan.effort.draws * plan.effort.chains, *sds.shape))
    return Outlook(
        list(data),
        means=means[None],
        sds=sds[None],
        weights=np.ones(1),
        paths=means + sds * noise,
        record={"refitted": 1, "pareto_k": np.nan} | dict.fromkeys(Convergence._fields, np.nan),
        anchor=None,
    )


def _crps(paths: Array, truth: Array) -> Array:
    """E|X − y| − E|X − X′|/2, with the second term from the order statistics."""
    ordered = np.sort(paths, axis=0)
    count = len(ordered)
    rank_weights = (2 * np.arange(count) + 1 - count)[:, None, None] / (count - 1)
    return (np.abs(ordered - truth) - rank_weights * ordered).mean(axis=0)


def scored(outlook: Outlook, actual: pd.DataFrame) -> xr.Dataset:
    """The window's result: its forecasts, and how they fared against what happened."""
    truth = actual[outlook.variables].to_numpy()
    weights = outlook.weights[:, None, None]
    components = stats.norm(outlook.means, outlook.sds)
    with np.errstate(invalid="ignore"):
        cells = {
            "forecast": (weights * outlook.means).sum(axis=0),
            "actual": truth,
            "log_score": special.logsumexp(components.logpdf(truth), axis=0, b=weights),
            "crps": _crps(outlook.paths, truth),
            "pit": (weights * components.cdf(truth)).sum(axis=0),
        }
    dims = ("horizon", "variable")
    arrays: dict[str, Any] = {name: (dims, values) for name, values in cells.items()}
    arrays["paths"] = (("draw", *dims), outlook.paths)
    return xr.Dataset(arrays | outlook.record, {"horizon": np.arange(1, len(truth) + 1), "variable": outlook.variables})
