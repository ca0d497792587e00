"""The likelihood and the prior at one point that the user gives."""

from collections.abc import Mapping

import numpy as np
import pymc as pm

from zoo.contracts import checked_point, estimator_of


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
    return estimator.unknowns.log_prior(checked_point(estimator, params))
