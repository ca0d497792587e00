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

from zoo.common import PACKAGE, Array, DataError, ModelError, ReliabilityWarning, track
from zoo.contracts import (
    Diffuse,
    Integrable,
    Structural,
    Variant,
    find_variant,
    flattened,
    group_of,
    model_or_context,
    own_draws,
    points_of,
    records_other_data,
    records_other_logp,
    refuse_remnants,
    review,
    thinned,
)
from zoo.economy import ByRegime
from zoo.graphs import FlatPosterior, NaturalFunction, flat_posterior, has_own_step, observed_value
from zoo.inference import importance
from zoo.inference.mode import locate_mode, peak_of

METHODS = ("bridge", "harmonic", "laplace")
_LARGE_ERROR, _LARGE_R_HAT = 0.25, 1.05
_REWEIGHTED_DRAWS = 2000


@dataclass(frozen=True)
class Evidence:
    """The log marginal likelihood of a model, log p(Y). Made by `zoo.log_evidence`; `float()` gives its value.

    Attributes
    ----------
    value : float
        log p(Y).
    se : float
        Its numerical standard error. It is NaN for Laplace's method, whose error is not random.
    method : str
        "bridge", "harmonic", "laplace", or "importance" for a BVAR.
    prior_mass : float
        The share of the declared prior that lies within the model's bounds and has a solution. `value` has been
        renormalised by it.

    Examples
    --------
    >>> evidence = zoo.log_evidence(None, zoo.bvar(zoo.datasets.us_small("1959Q4", "1996Q4"), lags=1))
    >>> evidence.method, evidence.se < 0.1
    ('importance', True)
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


def _from_draws(
    posterior: xr.Dataset, flat: FlatPosterior, method: str, tau: float, rng: np.random.Generator, progressbar: bool
) -> tuple[float, float]:
    rows = flat.unconstrained(flattened(posterior)).reshape(posterior.sizes["chain"], posterior.sizes["draw"], -1)

    def density(points: Array) -> Array:
        listed = points.reshape(-1, points.shape[-1])
        values = [flat.log_density(x) for x in track(listed, "Evidence", len(listed), progressbar)]
        return np.reshape(values, points.shape[:-1])

    bridge = method == "bridge"
    value, se = importance.bridge(rows, density, rng) if bridge else importance.harmonic(rows, density, rng, tau)
    if len(rows) > 1 and (r_hat := az.rhat(rows, chain_axis=0, draw_axis=1).max()) > _LARGE_R_HAT:
        _distrust(f"the chains disagree (R-hat {r_hat:.2f}). Take more draws")
    elif not se < _LARGE_ERROR:
        _distrust(f"its standard error is {se:.2f}, and may be understated. Take more draws")
    return value, se


def _by_own_method(variant: Variant, rng: np.random.Generator, *, has_another_way: bool) -> tuple[float, float] | None:
    """The method's own evidence, if it has one. Added terms multiply it by their mean over the method's own draws."""
    estimator = variant.estimator
    if not isinstance(estimator, Integrable) or (variant.changes and has_another_way):
        return None
    value, se = estimator.own_log_evidence(rng)
    if not variant.changes:
        return value, se
    refusal = ModelError(
        f"The evidence needs this model's own draws, since {' and '.join(variant.changes.values())}. Pass the result "
        "of pm.sample as `idata`."
    )
    if variant.changes.keys() != {"added"} or len(variant.model.free_RVs) > len(variant.own):
        raise refusal
    added = NaturalFunction(variant.model, densities=variant.added)
    points = points_of(flattened(group_of(estimator.direct_draws(1, _REWEIGHTED_DRAWS, rng))))
    terms = np.array([np.sum(added(point)) for point in points])
    weights = np.exp(terms - terms.max()) if np.isfinite(terms.max()) else np.zeros(1)
    if not weights.sum() ** 2 > 0.1 * _REWEIGHTED_DRAWS * (weights @ weights):
        raise refusal
    relative_error = weights.std() / weights.mean() / math.sqrt(len(weights))
    return value + terms.max() + math.log(weights.mean()), math.hypot(se, relative_error)


def _log_prior_mass(variant: Variant) -> tuple[float, float]:
    if not isinstance(estimator := variant.estimator, Structural):
        return 0.0, 0.0
    jumps = has_own_step(variant.model) and bool(estimator.economy and estimator.economy.regimes)
    if jumps or any(isinstance(x, ByRegime) for x in estimator.unknowns.priors.values()):
        variant.refuse("The regimes share one prior, whose mass is known only as it was built", "held", "replaced")
    if variant.replaced.keys() & estimator.unknowns.priors.keys():
        reason = "Unless renormalise=False, the evidence needs the mass of the declared priors that has a solution"
        variant.refuse(reason, "replaced")
    # An observed parameter keeps its prior, which is truncated together with the others.
    set_by_do = {name: x for name, x in variant.held.items() if name not in variant.observed}
    return estimator.prior_mass(set_by_do).log_and_error()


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
    """Estimate the log marginal likelihood of the observations, for any continuous `pm.Model`.

    Parameters
    ----------
    idata : xarray.DataTree or None
        The posterior draws. Laplace's method and a BVAR need none.
    model : pymc.Model, default None
        The model that made them. None takes the model in context.
    method : {"bridge", "harmonic", "laplace"}, default "bridge"
        Bridge sampling, Geweke's modified harmonic mean, or the normal approximation at the mode. A BVAR as it was
        built has a more exact method of its own, and uses that.
    renormalise : bool, default True
        Divide the prior by its mass on the points that lie within the bounds and have a solution. Dynare and
        `pm.sample_smc` do not.
    tau : float, default 0.9
        The harmonic mean's weight is a normal density, cut to this central probability.
    draws : int, default None
        Thin the draws to about this many. None uses them all.
    random_seed : int or numpy.random.Generator, default None
        Makes the result repeatable.
    progressbar : bool, default True
        Show a bar if the work takes long.

    Returns
    -------
    Evidence
        The estimate, with its standard error.

    Raises
    ------
    ModelError
        If a prior is flat, or the draws come from another model.

    Warns
    -----
    ReliabilityWarning
        If the chains disagree, or the standard error is large.

    Notes
    -----
    With θ the estimated variables, Y the observations and m the prior's mass on the points that have a likelihood,

        p(Y) = ∫ p(Y | θ)·p(θ) dθ / m

    A Potential multiplies the integrand and is not normalised, so a Potential of −100 lowers the result by 100.

    Under `initial="diffuse"` the result has an arbitrary scale, unless the rows that tell the start are presample.

    References
    ----------
    Meng and Wong (1996), for the bridge. Geweke (1999), for the harmonic mean.

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1959Q4", "1996Q4"))
    >>> zoo.log_evidence(pm.sample(model=model), model).value  # doctest: +SKIP
    """
    if method not in METHODS or not 0 < tau < 1:
        raise ModelError(f"`method` must be one of {', '.join(METHODS)} and `tau` in (0, 1), not {method!r} and {tau}.")
    model, rng = model_or_context(model), np.random.default_rng(random_seed)
    if (variant := find_variant(model)) is None:
        refuse_remnants(model)
    elif remedy := variant.estimator.unknowns.instead_of_evidence:
        raise ModelError(f"{variant.estimator.label} {remedy}")
    elif own := _by_own_method(variant, rng, has_another_way=idata is not None or method == "laplace"):
        return Evidence(float(own[0]), float(own[1]), "importance")
    if flat_priors := [x.name for x in model.free_RVs if isinstance(x.owner.op, pm.Flat | pm.HalfFlat)]:
        raise ModelError(f"{flat_priors[0]} has a flat prior, so the model has no evidence. Give it a proper one.")
    log_mass, mass_se = _log_prior_mass(variant) if variant and renormalise else (0.0, 0.0)
    flat = flat_posterior(model)
    if method == "laplace":
        value, se = _laplace(idata, flat, rng, progressbar), math.nan
    else:
        posterior = thinned(own_draws(idata, "posterior", model, flat.names), draws)
        other_data = variant is not None and records_other_data(idata, variant)
        if other_data or records_other_logp(idata, model):
            recorded = "data" if other_data else "values of logp"
            raise ModelError(
                f"These draws do not come from this model: the sampler recorded other {recorded}. Pass the model that "
                "made them, with the same data, priors and settings."
            )
        value, se = _from_draws(posterior, flat, method, tau, rng, progressbar)
        if variant:
            count = posterior.sizes["chain"] * posterior.sizes["draw"]
            review(variant.estimator, variant.columns(flattened(posterior), count))
    return Evidence(float(value - log_mass), math.hypot(se, mass_se), method, math.exp(log_mass))


def _scored(model: pm.Model) -> tuple[str, Any, Array]:
    """A description of the observations, the labels of the zoo's series among them, and their values."""
    variant = find_variant(model)
    others = sorted((x for x in model.observed_RVs if not variant or x is not variant.series), key=lambda x: x.name)
    values = np.concatenate([np.empty(0), *(observed_value(model, x).ravel() for x in others)])
    if not variant:
        return f"{len(values)} values", None, values
    scored = variant.estimator.scored
    rows = pd.DataFrame(variant.scored, scored.index, scored.columns).sort_index(axis=1)
    labels = f"{', '.join(rows.columns)} from {rows.index[0]} to {rows.index[-1]}"
    return " and ".join([labels, *(x.name for x in others)]), labels, np.r_[rows.to_numpy().ravel(), values]


def require_same_observations(models: Mapping[str, pm.Model]) -> None:
    (first, (description, labels, values)), *others = ((name, _scored(x)) for name, x in models.items())
    for name, (other_description, other_labels, other_values) in others:
        same_labels = labels == other_labels or None in (labels, other_labels)
        if not (
            same_labels and values.shape == other_values.shape and np.allclose(values, other_values, 1e-9, 1e-12, True)
        ):
            difference = "other values of the same" if description == other_description else other_description
            advice = [x.estimator.to_compare for key in (first, name) if (x := find_variant(models[key]))]
            remedy = next(filter(None, advice), "") if labels != other_labels else ""
            raise DataError(
                f"Evidence compares models only on the same observations, but {first} scores {description} and "
                f"{name} scores {difference}. Give them the same data and the same `presample`. {remedy}".strip()
            )


def _require_same_scale(models: Mapping[str, pm.Model]) -> None:
    """A diffuse start multiplies the evidence by an arbitrary number, which cancels only if every model has it."""
    estimators = {name: x.estimator if (x := find_variant(model)) else None for name, model in models.items()}
    parts = {name: x.arbitrary_part() for name, x in estimators.items() if isinstance(x, Diffuse)}
    parts = {name: part for name, part in parts.items() if part[1].any()}
    if not parts or len(models) == 1:
        return
    first, (series, added, _) = next(iter(parts.items()))
    if len(parts) < len(models) or any(x != series or np.abs(y - added[0]).max() > 1e-8 for x, y, _ in parts.values()):
        raise ModelError(
            f"The diffuse start of {first} gives its evidence an arbitrary scale, which the other models do not share. "
            f"Build them all with presample={max(x[2] for x in parts.values())}, so that the rows which tell the start "
            "are conditioned on and not scored."
        )


def _warn_of_head_starts(models: Mapping[str, pm.Model]) -> None:
    starts = {name: x.estimator.head_start if (x := find_variant(model)) else "" for name, model in models.items()}
    if len(set(starts.values())) > 1:
        name = next(name for name, x in starts.items() if x)
        warnings.warn(f"The comparison favours {name}: {starts[name]}", ReliabilityWarning, skip_file_prefixes=PACKAGE)


def compare(
    models: Mapping[str, tuple[xr.DataTree, pm.Model]],
    method: str = "bridge",
    *,
    prior_probabilities: Mapping[str, float] | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> pd.DataFrame:
    """Rank models of the same observations by their evidence.

    Parameters
    ----------
    models : dict of str to (xarray.DataTree, pymc.Model)
        Each model's draws, and the model, by a name of your choice.
    method : {"bridge", "harmonic", "laplace"}, default "bridge"
        As in `zoo.log_evidence`.
    prior_probabilities : dict of str to float, default None
        How likely each model is beforehand. None makes them equally likely.
    random_seed : int or numpy.random.Generator, default None
        Makes the result repeatable.
    progressbar : bool, default True
        Show a bar if the work takes long.

    Returns
    -------
    pandas.DataFrame
        A row for each model, best first: its `log_evidence` and `se`, its `log_bayes_factor` and `bayes_factor`
        against the best, and its posterior `probability`.

    Raises
    ------
    DataError
        If the models do not score the same observations, those that you have added among them.
    ModelError
        If a diffuse start gives the evidence of some of them another scale. A `presample` cures that.

    Notes
    -----
    Model i has the posterior probability π(i)·p(Y | i) / Σ π(j)·p(Y | j), where π is the prior probability.

    Examples
    --------
    >>> data = zoo.datasets.us_small("1959Q4", "1996Q4")
    >>> models = {f"{lags} lags": (None, zoo.bvar(data, lags=lags, presample=3)) for lags in (1, 3)}
    >>> zoo.compare(models).index[0]
    '3 lags'
    """
    if not (
        isinstance(models, Mapping)
        and models
        and all(isinstance(x, tuple | list) and len(x) == 2 for x in models.values())
    ):
        raise ModelError("`models` must map each name to a pair: {'dsge': (idata, model), ...}.")
    named = {name: model_or_context(model) for name, (_, model) in models.items()}
    require_same_observations(named)
    _require_same_scale(named)
    _warn_of_head_starts(named)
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
