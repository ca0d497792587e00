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
    PriorMass,
    Structural,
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
from zoo.bridge.graphs import FlatPosterior, NaturalFunction, flat_posterior, has_own_step, without_found_limits
from zoo.common import PACKAGE, Array, ModelError, ReliabilityWarning, track
from zoo.diagnostics import importance
from zoo.diagnostics.mode import locate_mode, peak_of
from zoo.priors import ByRegime

METHODS = ("bridge", "harmonic", "laplace")
_LARGE_ERROR, _REFUSED_ERROR, _LARGE_R_HAT = 0.25, 0.5, 1.05
# With more latent scales than this, the evidence is checked, and refused if it fails.
_MANY = 50
_INSTEAD_OF_EVIDENCE = "Compare the models with zoo.leave_future_out, or try bridge sampling with many more draws."
_REWEIGHTED_DRAWS, _JOINT_DRAWS = 2000, 4000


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
    posterior: xr.Dataset,
    flat: FlatPosterior,
    method: str,
    tau: float,
    rng: np.random.Generator,
    progressbar: bool,
    latent: Sequence[str],
) -> tuple[float, float]:
    rows = flat.unconstrained(flattened(posterior)).reshape(posterior.sizes["chain"], posterior.sizes["draw"], -1)

    def density(points: Array) -> Array:
        listed = points.reshape(-1, points.shape[-1])
        values = [flat.log_density(x) for x in track(listed, "Evidence", len(listed), progressbar)]
        return np.reshape(values, points.shape[:-1])

    if latent:
        loose = np.concatenate([x for name, x in flat.by_variable().items() if name in latent])
        value, se = importance.checked_bridge(rows, density, rng, loose)
        if not se < _REFUSED_ERROR:
            raise ModelError(
                f"Bridge sampling fails its checks here: with {len(loose)} latent scales, a normal distribution and "
                f"the posterior hardly overlap. {_INSTEAD_OF_EVIDENCE}"
            )
    elif method == "bridge":
        value, se = importance.bridge(rows, density, rng)
    else:
        value, se = importance.harmonic(rows, density, rng, tau)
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
    if (own := estimator.own_log_evidence(rng)) is None:
        return None
    value, se = own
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


def _log_joint_prior_mass(variants: Sequence[Variant]) -> tuple[float, float]:
    """Of a model with submodels, whose parameters may depend on each other."""
    if not (parts := [(x.estimator, x.inputs) for x in variants if isinstance(x.estimator, Structural)]):
        return 0.0, 0.0
    symbols = [
        (i, name, x)
        for i, (estimator, inputs) in enumerate(parts)
        for name, x in inputs.items()
        if name in estimator.unknowns.priors
    ]
    columns = pm.draw([x for *_, x in symbols], _JOINT_DRAWS, random_seed=0) if symbols else []
    points: list[list[dict[str, Any]]] = [[{} for _ in parts] for _ in range(_JOINT_DRAWS)]
    for (i, name, _), column in zip(symbols, columns, strict=True):
        for point, value in zip(points, column, strict=True):
            point[i][name] = value
    solved = [not any(part[0].why_lost(x) for part, x in zip(parts, point, strict=True)) for point in points]
    share = float(np.mean(solved))
    return PriorMass(share, {"has no solution in some submodel": 1 - share}, _JOINT_DRAWS).log_and_error()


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
    model, rng = whole_model(model), np.random.default_rng(random_seed)
    if not (variants := find_variants(model)):
        refuse_remnants(model)
    for estimator in (x.estimator for x in variants):
        if remedy := estimator.unknowns.instead_of_evidence:
            raise ModelError(f"{estimator.label} {remedy}")
    alone = variants[0] if len(variants) == 1 and not variants[0].prefix else None
    if alone and (own := _by_own_method(alone, rng, has_another_way=idata is not None or method == "laplace")):
        return Evidence(float(own[0]), float(own[1]), "importance")
    if idata is None and method != "laplace" and alone and isinstance(alone.estimator, Integrable):
        idata = alone.estimator.direct_draws(2, _REWEIGHTED_DRAWS, rng) if not alone.changes else None
    if (latent := _many_latent(model, variants)) and method != "bridge":
        raise ModelError(f"With a scale for each period, method={method!r} is far off. {_INSTEAD_OF_EVIDENCE}")
    if flat_priors := [x.name for x in model.free_RVs if isinstance(x.owner.op, pm.Flat | pm.HalfFlat)]:
        raise ModelError(f"{flat_priors[0]} has a flat prior, so the model has no evidence. Give it a proper one.")
    log_mass, mass_se = (0.0, 0.0)
    if renormalise:
        log_mass, mass_se = _log_prior_mass(alone) if alone else _log_joint_prior_mass(variants)
    # Laplace's answer depends on the scale, and should depend on nothing but what the user has declared.
    flat = flat_posterior(without_found_limits(model) if method == "laplace" else model)
    if method == "laplace":
        value, se = _laplace(idata, flat, rng, progressbar), math.nan
    else:
        posterior = thinned(own_draws(idata, "posterior", model, flat.names), draws)
        other_data = any(records_other_data(idata, x) for x in variants)
        if other_data or records_other_logp(idata, model):
            recorded = "data" if other_data else "values of logp"
            raise ModelError(
                f"These draws do not come from this model: the sampler recorded other {recorded}. Pass the model that "
                "made them, with the same data, priors and settings."
            )
        value, se = _from_draws(posterior, flat, method, tau, rng, progressbar, latent)
        for variant in variants:
            count = posterior.sizes["chain"] * posterior.sizes["draw"]
            variant.estimator.review(variant.columns(flattened(posterior), count))
    return Evidence(float(value - log_mass), math.hypot(se, mass_se), method, math.exp(log_mass))


def _many_latent(model: pm.Model, variants: Sequence[Variant]) -> list[str]:
    """The variables with a scale for each period, unless they are few enough to count as ordinary ones."""
    latent = [x.prefix + name for x in variants for name in x.estimator.unknowns.latent]
    places = flat_posterior(model).by_variable() if latent else {}
    return latent if sum(places[name].size for name in latent if name in places) > _MANY else []


def whole_model(model: pm.Model | None) -> pm.Model:
    model = model_or_context(model)
    if len(model.observed_RVs) < len(model.root.observed_RVs):
        raise ModelError(f"{model.name} is a submodel, and only the whole model has an evidence. Pass that.")
    return model.root
