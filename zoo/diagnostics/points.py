"""The likelihood and the prior at one point that the user gives."""

import math
from collections.abc import Mapping

import numpy as np
import pymc as pm

from zoo.bridge import Variant, find_variants, is_series, model_or_context, variant_of
from zoo.bridge.graphs import NaturalFunction


def log_likelihood(model: pm.Model | None, params: Mapping[str, float]) -> float:
    """The log likelihood at one point, log p(Y | θ).

    Parameters
    ----------
    model : pymc.Model or None
        One of the zoo's models. None takes the model in context.
    params : dict of str to float
        The value of each estimated parameter, on its natural scale.

    Returns
    -------
    float
        The log density of the scored rows given the presample. Any observed variables that you have added count too.

    Raises
    ------
    SolutionError
        Where a sampler would see −inf because the Economy has no solution. The message names the cause.

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1959Q4", "1996Q4"))
    >>> point = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}
    >>> zoo.log_likelihood(model, point) < 0
    True
    """
    model = model_or_context(model)
    variants = _variants(model)
    needed = [name for variant in variants for name in variant.needed]
    added = [variable for variable in model.observed_RVs if not is_series(variable)]
    added_terms = NaturalFunction(model.root, densities=added) if added else None
    if added_terms:
        needed += added_terms.arguments
    point = variants[0].checked_point(params, needed)

    terms = list(added_terms(point)) if added_terms else []
    for variant in variants:
        values = variant.values(point)
        term = variant.estimator.log_likelihood(values, variant.scored, pointwise=False)
        if not np.isfinite(term):
            variant.estimator.check(values)  # which raises the cause
        terms.append(term)
    return math.fsum(terms)


def log_prior(model: pm.Model | None, params: Mapping[str, float]) -> float:
    """The log density of the declared priors at one point, log p(θ).

    Parameters
    ----------
    model : pymc.Model or None
        One of the zoo's models. None takes the model in context.
    params : dict of str to float
        The value of each estimated parameter, on its natural scale.

    Returns
    -------
    float
        It has no Jacobian, and is not renormalised for the points that have no solution. Any free variables and
        Potentials that you have added count too, so this and `zoo.log_likelihood` sum to the log posterior.

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1959Q4", "1996Q4"))
    >>> point = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}
    >>> zoo.log_prior(model, point | {"rho_g": 1.5})
    -inf
    """
    model = model_or_context(model)
    variant = _variants(model)[0]
    has_priors_as_built = variant.changes.keys() <= {"data"}
    if has_priors_as_built:
        return variant.estimator.unknowns.log_prior(variant.values(variant.checked_point(params)))
    terms = NaturalFunction(model.root, densities=[*model.free_RVs, *model.potentials])
    point = variant.checked_point(params, [*(variable.name for variable in model.free_RVs), *terms.arguments])
    variant.estimator.unknowns.log_prior(variant.values(point))  # which refuses a prior that has no density
    return float(np.sum(terms(point)))


def _variants(model: pm.Model) -> list[Variant]:
    # If there is none, `variant_of` says why.
    return find_variants(model) or [variant_of(model)]
