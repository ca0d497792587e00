"""A model at one point that the user gives: the point's checks, and the likelihood and the prior there."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm

from zoo.economy.checks import by_name, check_known, finite_number
from zoo.errors import ModelError
from zoo.estimators.base import Estimator, estimator_of


def checked_point(estimator: Estimator, params: Mapping[str, Any]) -> dict[str, Any]:
    params = by_name(params, "params")
    check_known(params, [*estimator.names, *estimator.fixed], "params", "parameter")
    if missing := [name for name in estimator.names if name not in params]:
        raise ModelError(f"`params` has no value for {', '.join(missing)}. Give one for each estimated parameter.")
    for name, value in estimator.fixed.items():
        if params.get(name, value) != value:
            raise ModelError(f"This model fixes {name} at {value:g}, not {params[name]}. Leave it out of `params`.")
    return {
        name: np.asarray(params[name], float) if np.ndim(params[name]) else finite_number(params[name], name)
        for name in estimator.names
    }


def log_likelihood(model: pm.Model | None, params: Mapping[str, float]) -> float:
    """The log likelihood of the scored rows at natural values of the estimated parameters.

    Raises a `SolutionError` that names the cause where the sampler would see −inf.
    """
    estimator = estimator_of(model)
    values = checked_point(estimator, params)
    value = float(estimator.log_likelihood(values, estimator.scored.to_numpy(), pointwise=False))
    if not np.isfinite(value):
        estimator.check(values)
    return value


def log_prior(model: pm.Model | None, params: Mapping[str, float]) -> float:
    """The declared priors' log density at natural parameter values, with no Jacobian and no renormalisation."""
    estimator = estimator_of(model)
    return estimator.log_prior(checked_point(estimator, params))
