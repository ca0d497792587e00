"""The log marginal likelihood of a model, and the comparison of models by it."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from scipy import special

from ops.runtime import UNCOMPILED
from zoo.common import PACKAGE, Array, DataError, ModelError, ReliabilityWarning, track
from zoo.contracts import (
    Integrable,
    Structural,
    find_estimator,
    flattened,
    group_of,
    model_or_context,
    review,
    statistics_of,
    thinned,
    warn_of_foreign_variables,
)
from zoo.graphs import FlatPosterior
from zoo.inference import importance
from zoo.inference.mode import locate_mode, peak_of

METHODS = ("bridge", "harmonic", "laplace")
_LARGE_ERROR, _LARGE_R_HAT = 0.25, 1.05


@dataclass(frozen=True)
class Evidence:
    """log p(Y), with its numerical standard error. That is NaN for Laplace's method, whose error is not random.

    `prior_mass` is the share of the declared prior that has a solution, by which `value` has been renormalised.
    """

    value: float
    se: float
    method: str
    prior_mass: float = 1.0

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        error = "" if math.isnan(self.se) else f" ± {self.se:.2f}"
        return f"{self.value:.2f}{error} ({self.method})"


def _distrust(reason: str) -> None:
    warnings.warn(f"The evidence is unreliable: {reason}.", ReliabilityWarning, skip_file_prefixes=PACKAGE)


def _require_own_draws(idata: Any, posterior: xr.Dataset, flat: FlatPosterior, rows: Array) -> None:
    """The sampler's record of logp shows whether these draws came from this model, with these data."""
    warn_of_foreign_variables(group_of(idata), flat.model)
    statistics = statistics_of(idata)
    for name in ("logp", "lp"):
        if name in statistics and statistics[name].sizes == group_of(idata)[flat.names[0]].sizes:
            recorded = statistics[name].sel(draw=posterior["draw"]).transpose("chain", "draw").to_numpy()[0, -20:]
            if np.ptp(recorded - [flat.log_density(x) for x in rows[0, -20:]]) > 1e-3:
                raise ModelError(
                    "These draws do not come from this model: the sampler recorded other values of logp. Pass "
                    "the model that made them, with the same data, priors and settings."
                )


def _laplace(idata: xr.DataTree | None, flat: FlatPosterior, random_seed: Any, progressbar: bool) -> float:
    starts: Any = 4
    if idata is not None:
        medians = group_of(idata, names=flat.names).median("draw")
        starts = [{name: x.to_numpy()[i] for name, x in medians.items()} for i in range(medians.sizes["chain"])]
    mode = locate_mode(flat.model, starts, random_seed, progressbar)
    if mode.problem:
        raise ModelError(f"Laplace's method needs a smooth, interior mode, but {mode.problem}. Use method='bridge'.")
    x, value, precision, _ = peak_of(mode)
    # If the posterior is near that normal, their log ratio hardly varies.
    steps = np.random.default_rng(random_seed).normal(size=(200, len(x)))
    points = x + np.linalg.solve(np.linalg.cholesky(precision).T, steps.T).T
    ratios = np.array([flat.with_gradient(point)[0] for point in points]) - value + (steps**2).sum(axis=1) / 2
    if (
        abs(special.logsumexp(ratios, b=1 / len(ratios))) > 0.5
        or not np.subtract(*np.quantile(ratios, [0.75, 0.25])) < 3
    ):
        _distrust("the posterior is far from normal. Use method='bridge'")
    return value + (len(x) * math.log(2 * math.pi) - np.linalg.slogdet(precision)[1]) / 2


def log_evidence(
    idata: xr.DataTree | None,
    model: pm.Model | None = None,
    method: str = "bridge",
    *,
    renormalise: bool = True,
    tau: float = 0.9,
    draws: int | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> Evidence:
    """The log marginal likelihood of the scored rows, for any continuous `pm.Model`.

    method
        "bridge" (bridge sampling), "harmonic" (Geweke's modified harmonic mean, cut at `tau`) or "laplace",
        for which `idata` may be None.
    renormalise
        Divide the prior by its mass on the points that have a solution. Dynare and `pm.sample_smc` do not.
    """
    if method not in METHODS or not 0 < tau < 1:
        raise ModelError(f"`method` must be one of {', '.join(METHODS)} and `tau` in (0, 1), not {method!r} and {tau}.")
    model, rng = model_or_context(model), np.random.default_rng(random_seed)
    estimator = find_estimator(model)
    if estimator and (remedy := estimator.unknowns.instead_of_evidence):
        raise ModelError(f"{estimator.label} has a flat prior, and so no evidence. {remedy}")
    if isinstance(estimator, Integrable):
        own = estimator.own_log_evidence(rng)
        return Evidence(float(own[0]), float(own[1]), "importance")
    if flat_priors := [x.name for x in model.free_RVs if isinstance(x.owner.op, pm.Flat | pm.HalfFlat)]:
        raise ModelError(f"{flat_priors[0]} has a flat prior, so the model has no evidence. Give it a proper one.")
    flat = FlatPosterior(model)
    if method == "laplace":
        value, se = _laplace(idata, flat, rng, progressbar), math.nan
    else:
        posterior = thinned(group_of(idata, names=flat.names), draws)
        rows = flat.unconstrained(flattened(posterior)).reshape(posterior.sizes["chain"], posterior.sizes["draw"], -1)
        _require_own_draws(idata, posterior, flat, rows)

        def density(points: Array) -> Array:
            listed = points.reshape(-1, points.shape[-1])
            values = [flat.log_density(x) for x in track(listed, "Evidence", len(listed), progressbar)]
            return np.reshape(values, points.shape[:-1])

        value, se = (
            importance.bridge(rows, density, rng)
            if method == "bridge"
            else importance.harmonic(rows, density, rng, tau)
        )
        if len(rows) > 1 and (r_hat := az.rhat(rows, chain_axis=0, draw_axis=1).max()) > _LARGE_R_HAT:
            _distrust(f"the chains disagree (R-hat {r_hat:.2f}). Take more draws")
        elif not se < _LARGE_ERROR:
            _distrust(f"its standard error is {se:.2f}, and may be understated. Take more draws")
        review(estimator, flattened(posterior))
    log_mass, mass_se = estimator.log_prior_mass() if isinstance(estimator, Structural) and renormalise else (0.0, 0.0)
    return Evidence(float(value - log_mass), math.hypot(se, mass_se), method, math.exp(log_mass))


def _scored(model: pm.Model) -> tuple[str, Any, Array]:
    """A description of the scored observations, their labels and their values."""
    if estimator := find_estimator(model):
        rows = estimator.scored.sort_index(axis=1)
        description = f"{', '.join(rows.columns)} from {rows.index[0]} to {rows.index[-1]}"
        return description, description, rows.to_numpy().ravel()
    observed = sorted((x.name, model.rvs_to_values[x].eval(mode=UNCOMPILED)) for x in model.observed_RVs)
    values = np.concatenate([np.ravel(x) for _, x in observed] or [np.empty(0)])
    return f"{len(values)} values", None, values


def require_same_observations(models: Mapping[str, pm.Model]) -> None:
    (first, (description, labels, values)), *others = ((name, _scored(x)) for name, x in models.items())
    for name, (other_description, other_labels, other_values) in others:
        same_labels = labels == other_labels or None in (labels, other_labels)
        if not (
            same_labels and values.shape == other_values.shape and np.allclose(values, other_values, 1e-9, 1e-12, True)
        ):
            difference = "other values of the same" if description == other_description else other_description
            raise DataError(
                f"Evidence compares models only on the same observations, but {first} scores {description} and "
                f"{name} scores {difference}. Give them the same data and the same `presample`."
            )


def compare(
    models: Mapping[str, tuple[xr.DataTree, pm.Model]],
    method: str = "bridge",
    *,
    prior_probabilities: Mapping[str, float] | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> pd.DataFrame:
    """Rank `{name: (idata, model)}` by evidence, with Bayes factors against the best and posterior probabilities.

    The models are equally likely beforehand unless `prior_probabilities` says otherwise.
    """
    if not (
        isinstance(models, Mapping)
        and models
        and all(isinstance(x, tuple | list) and len(x) == 2 for x in models.values())
    ):
        raise ModelError("`models` must map each name to a pair: {'dsge': (idata, model), ...}.")
    require_same_observations({name: model_or_context(model) for name, (_, model) in models.items()})
    odds = pd.Series(dict.fromkeys(models, 1.0) if prior_probabilities is None else prior_probabilities, dtype=float)
    if set(odds.index) != set(models) or not (odds > 0).all():
        raise ModelError(f"`prior_probabilities` needs a positive number for each of {', '.join(models)}.")
    rng = np.random.default_rng(random_seed)
    results = [log_evidence(*fit, method, random_seed=rng, progressbar=progressbar) for fit in models.values()]
    table = pd.DataFrame({"log_evidence": [x.value for x in results], "se": [x.se for x in results]}, list(models))
    table["log_bayes_factor"] = table["log_evidence"] - table["log_evidence"].max()
    table["bayes_factor"] = np.exp(table["log_bayes_factor"])
    table["probability"] = special.softmax(table["log_evidence"] + np.log(odds[table.index]))
    return table.sort_values("log_evidence", ascending=False)
