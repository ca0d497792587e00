"""The likelihood and the prior at one point that the user gives."""

import math
from collections.abc import Mapping

import numpy as np
import pymc as pm

from zoo.contracts import variant_of
from zoo.graphs import NaturalFunction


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
    variant = variant_of(model)
    others = [x for x in variant.model.observed_RVs if x is not variant.series]
    added = NaturalFunction(variant.model, densities=others) if others else None
    point = variant.checked_point(params, added.arguments if added else ())
    values = variant.values(point)
    value = float(variant.estimator.log_likelihood(values, variant.scored, pointwise=False))
    if not np.isfinite(value):
        variant.estimator.check(values)
    return value + (math.fsum(added(point)) if added else 0.0)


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
    variant = variant_of(model)
    point = variant.checked_point(params, [x.name for x in variant.model.free_RVs])
    declared = variant.estimator.unknowns.log_prior(variant.values(point))
    if not variant.changes.keys() - {"data"}:
        return declared
    terms = [*variant.model.free_RVs, *variant.model.potentials]
    return float(np.sum(NaturalFunction(variant.model, densities=terms)(point)))
