"""The log marginal likelihood of a model."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import arviz as az
import numpy as np
import pymc as pm
import xarray as xr
from scipy import special

from zoo.bridge import (
    Integrable,
    Variant,
    find_variants,
    flattened,
    group_of,
    model_or_context,
    own_draws,
    points_of,
    records_other_data,
    records_other_logp,
    refuse_remnants,
    thinned,
)
from zoo.bridge.graphs import FlatPosterior, NaturalFunction, flat_posterior, without_found_limits
from zoo.common import PACKAGE, Array, ModelError, ReliabilityWarning, track
from zoo.diagnostics import importance
from zoo.diagnostics.importance import Estimate
from zoo.diagnostics.maximisation import Peak
from zoo.diagnostics.mode import locate_mode, peak_of
from zoo.diagnostics.prior_mass import WHOLE_MASS, log_joint_prior_mass, log_prior_mass

METHODS = ("bridge", "harmonic", "laplace")
_LARGE_ERROR = 0.25
_LARGE_R_HAT = 1.05
# With more latent scales than the first, the evidence is checked, and refused if its error reaches the second.
_MANY_LATENT = 50
_REFUSED_ERROR = 0.5
_INSTEAD_OF_EVIDENCE = "Compare the models with zoo.leave_future_out, or try bridge sampling with many more draws."
_DIRECT_DRAWS = 2000
_NORMALITY_DRAWS = 200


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
    model = whole_model(model)
    rng = np.random.default_rng(random_seed)
    variants = find_variants(model)
    _require_an_evidence(model, variants)

    # A model that is one estimator, and no submodel, may have a method of its own, or make its own draws.
    alone = variants[0] if len(variants) == 1 and not variants[0].prefix else None
    if alone is not None and isinstance(alone.estimator, Integrable):
        lacks_draws = idata is None and method != "laplace"
        if lacks_draws or not alone.changes:
            own = _by_own_method(alone, alone.estimator, rng)
            if own is not None:
                return Evidence(float(own.value), float(own.se), method="importance")
        if lacks_draws and not alone.changes:
            idata = alone.estimator.direct_draws(2, _DIRECT_DRAWS, rng)

    latent = _many_latent(model, variants)
    if latent and method != "bridge":
        raise ModelError(f"With a scale for each period, method={method!r} is far off. {_INSTEAD_OF_EVIDENCE}")
    _refuse_flat_priors(model)

    if not renormalise:
        mass = WHOLE_MASS
    elif alone is not None:
        mass = log_prior_mass(alone)
    else:
        mass = log_joint_prior_mass(variants)

    if method == "laplace":
        # Laplace's answer depends on the scale, and should depend on nothing but what the user has declared.
        integral = _by_laplace(idata, flat_posterior(without_found_limits(model)), rng, progressbar)
    else:
        flat = flat_posterior(model)
        posterior = thinned(own_draws(idata, "posterior", model, flat.names), draws)
        _refuse_other_draws(idata, model, variants)
        integral = _from_draws(posterior, flat, rng, method=method, tau=tau, latent=latent, progressbar=progressbar)
        for variant in variants:
            count = posterior.sizes["chain"] * posterior.sizes["draw"]
            variant.estimator.review(variant.columns(flattened(posterior), count))
    return Evidence(
        value=float(integral.value - mass.value),
        se=math.hypot(integral.se, mass.se),
        method=method,
        prior_mass=math.exp(mass.value),
    )


def whole_model(model: pm.Model | None) -> pm.Model:
    model = model_or_context(model)
    if len(model.observed_RVs) < len(model.root.observed_RVs):
        raise ModelError(f"{model.name} is a submodel, and only the whole model has an evidence. Pass that.")
    return model.root


def _require_an_evidence(model: pm.Model, variants: Sequence[Variant]) -> None:
    if not variants:
        refuse_remnants(model)
    for variant in variants:
        remedy = variant.estimator.unknowns.instead_of_evidence
        if remedy:
            raise ModelError(f"{variant.estimator.label} {remedy}")


def _refuse_flat_priors(model: pm.Model) -> None:
    for variable in model.free_RVs:
        if isinstance(variable.owner.op, pm.Flat | pm.HalfFlat):
            raise ModelError(f"{variable.name} has a flat prior, so the model has no evidence. Give it a proper one.")


def _refuse_other_draws(idata: xr.DataTree | None, model: pm.Model, variants: Sequence[Variant]) -> None:
    has_other_data = any(records_other_data(idata, variant) for variant in variants)
    if has_other_data or records_other_logp(idata, model):
        recorded = "data" if has_other_data else "values of logp"
        raise ModelError(
            f"These draws do not come from this model: the sampler recorded other {recorded}. Pass the model that "
            "made them, with the same data, priors and settings."
        )


def _many_latent(model: pm.Model, variants: Sequence[Variant]) -> list[str]:
    """The variables with a scale for each period, unless they are few enough to count as ordinary ones."""
    latent = [variant.prefix + name for variant in variants for name in variant.estimator.unknowns.latent]
    if not latent:
        return []
    entries = flat_posterior(model).by_variable()
    count = sum(entries[name].size for name in latent if name in entries)
    return latent if count > _MANY_LATENT else []


def _warn_unreliable(reason: str) -> None:
    warnings.warn(f"The evidence is unreliable: {reason}.", ReliabilityWarning, skip_file_prefixes=PACKAGE)


def _by_own_method(variant: Variant, estimator: Integrable, rng: np.random.Generator) -> Estimate | None:
    """The method's own evidence, if it has one. Added terms multiply it by their mean over the method's own draws."""
    own = estimator.own_log_evidence(rng)
    if own is None:
        return None
    as_built = Estimate(*own)
    if not variant.changes:
        return as_built

    refusal = ModelError(
        f"The evidence needs this model's own draws, since {' and '.join(variant.changes.values())}. Pass the result "
        "of pm.sample as `idata`."
    )
    if variant.changes.keys() != {"added"} or len(variant.model.free_RVs) > len(variant.own):
        raise refusal
    added_terms = NaturalFunction(variant.model, densities=variant.added)
    points = points_of(flattened(group_of(estimator.direct_draws(1, _DIRECT_DRAWS, rng))))
    log_weights = np.array([np.sum(added_terms(point)) for point in points])
    largest = log_weights.max()
    if not np.isfinite(largest):
        raise refusal
    weights = np.exp(log_weights - largest)
    effective = weights.sum() ** 2 / (weights @ weights)
    if not effective > 0.1 * _DIRECT_DRAWS:
        raise refusal
    relative_error = weights.std() / weights.mean() / math.sqrt(len(weights))
    return Estimate(as_built.value + largest + math.log(weights.mean()), math.hypot(as_built.se, relative_error))


def _by_laplace(
    idata: xr.DataTree | None, flat: FlatPosterior, rng: np.random.Generator, progressbar: bool
) -> Estimate:
    starts = 4 if idata is None else _chain_medians(group_of(idata, names=flat.names))
    mode = locate_mode(flat.model, starts, rng, progressbar)
    if mode.problem:
        raise ModelError(f"Laplace's method needs a smooth, interior mode, but {mode.problem}. Use method='bridge'.")
    peak = peak_of(mode)
    if not _is_nearly_normal(flat, peak, rng):
        _warn_unreliable("the posterior is far from normal. Use method='bridge'")
    log_volume = (len(peak.x) * math.log(2 * math.pi) - np.linalg.slogdet(peak.precision).logabsdet) / 2
    return Estimate(peak.log_density + log_volume, se=math.nan)


def _chain_medians(posterior: xr.Dataset) -> list[dict[Any, Array]]:
    medians = posterior.median("draw")
    points = []
    for chain in range(medians.sizes["chain"]):
        points.append({name: values.to_numpy()[chain] for name, values in medians.items()})
    return points


def _is_nearly_normal(flat: FlatPosterior, peak: Peak, rng: np.random.Generator) -> bool:
    """If so, the log ratio of the posterior to its normal approximation is near zero at draws from that normal."""
    z = rng.normal(size=(_NORMALITY_DRAWS, len(peak.x)))
    points = peak.x + np.linalg.solve(np.linalg.cholesky(peak.precision).T, z.T).T
    log_densities = np.array([log_density for log_density, _ in map(flat.with_gradient, points)])
    log_ratios = log_densities - peak.log_density + (z**2).sum(axis=1) / 2
    log_mean_ratio = special.logsumexp(log_ratios, b=1 / len(log_ratios))
    lower, upper = np.quantile(log_ratios, [0.25, 0.75])
    return bool(abs(log_mean_ratio) <= 0.5 and upper - lower < 3)


def _from_draws(
    posterior: xr.Dataset,
    flat: FlatPosterior,
    rng: np.random.Generator,
    *,
    method: str,
    tau: float,
    latent: Sequence[str],
    progressbar: bool,
) -> Estimate:
    chains = flat.unconstrained(flattened(posterior)).reshape(posterior.sizes["chain"], posterior.sizes["draw"], -1)

    def log_posterior(points: Array) -> Array:
        rows = points.reshape(-1, points.shape[-1])
        values = [flat.log_density(row) for row in track(rows, "Evidence", len(rows), progressbar)]
        return np.reshape(values, points.shape[:-1])

    if latent:
        latent_entries = np.concatenate([entries for name, entries in flat.by_variable().items() if name in latent])
        estimate = importance.checked_bridge(chains, log_posterior, rng, latent_entries)
        if not estimate.se < _REFUSED_ERROR:
            raise ModelError(
                f"Bridge sampling fails its checks here: with {len(latent_entries)} latent scales, a normal "
                f"distribution and the posterior hardly overlap. {_INSTEAD_OF_EVIDENCE}"
            )
    elif method == "bridge":
        estimate = importance.bridge(chains, log_posterior, rng)
    else:
        estimate = importance.harmonic(chains, log_posterior, rng, tau)

    r_hat = az.rhat(chains, chain_axis=0, draw_axis=1).max() if len(chains) > 1 else math.nan
    if r_hat > _LARGE_R_HAT:
        _warn_unreliable(f"the chains disagree (R-hat {r_hat:.2f}). Take more draws")
    elif not estimate.se < _LARGE_ERROR:
        _warn_unreliable(f"its standard error is {estimate.se:.2f}, and may be understated. Take more draws")
    return estimate
