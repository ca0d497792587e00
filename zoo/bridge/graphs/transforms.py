"""Transforms from a scalar parameter to the real line."""

import math

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from ops.runtime import Tensor
from zoo.bridge.graphs.formulas import scalar_formula
from zoo.priors import Prior
from zoo.symbolic import Expression, apply, exp, log

# Samplers start within ±1 of the starting point on the unconstrained scale. This makes that half a prior sd,
# or a factor of e^½, since a whole unit often leaves the region where the model has a solution.
_START_SPREAD = 0.5
_TINY = np.finfo(float).tiny


class Scaled(Transform):
    """The usual identity, log or logit transform to the real line, divided by `scale`.

    The limits are the variable's last inputs, so they may depend on other parameters.
    """

    name = "scaled"
    ndim_supp = 0
    # Where the limits are among the inputs.
    at = slice(-2, None)

    def __init__(self, scale: float, has_lower: bool, has_upper: bool) -> None:
        self.scale, self.has_lower, self.has_upper = scale, has_lower, has_upper

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        # A prior draw beyond a bound (SMC starts from such draws) goes onto it, where the likelihood is zero.
        lower, upper = inputs[self.at]
        above = pt.log(pt.maximum(value - lower, _TINY)) if self.has_lower else 0
        below = pt.log(pt.maximum(upper - value, _TINY)) if self.has_upper else 0
        return (above - below if self.has_lower or self.has_upper else value) / self.scale

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return scalar_formula(self._natural, value, *inputs[self.at])

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return scalar_formula(self._log_slope, value, *inputs[self.at])

    def _natural(self, value: Expression, lower: Expression, upper: Expression) -> Expression:
        link = self.scale * value
        if self.has_lower and self.has_upper:
            return lower + (upper - lower) * exp(-apply("softplus", -link))
        if self.has_lower:
            return lower + exp(link)
        return upper - exp(-link) if self.has_upper else link

    def _log_slope(self, value: Expression, lower: Expression, upper: Expression) -> Expression:
        link, constant = self.scale * value, math.log(self.scale)
        if self.has_lower and self.has_upper:
            return (
                constant
                + apply("within_support", log(upper - lower), upper - lower)
                + link
                - 2 * apply("softplus", link)
            )
        return constant + (self.has_lower - self.has_upper) * link


class Cushioned(Scaled):
    """A softplus of the distance to a single limit: its log when near it, and linear further off.

    For a posterior that leans on a bound, the log alone has a steep far tail in which NUTS diverges.
    """

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        lower, upper = inputs[self.at]
        distance = pt.maximum((value - lower if self.has_lower else upper - value) / self.scale, _TINY)
        return (self.has_lower - self.has_upper) * (distance + pt.log(-pt.expm1(-distance)))

    def _natural(self, value: Expression, lower: Expression, upper: Expression) -> Expression:
        distance = self.scale * apply("softplus", (self.has_lower - self.has_upper) * value)
        return lower + distance if self.has_lower else upper - distance

    def _log_slope(self, value: Expression, lower: Expression, upper: Expression) -> Expression:
        return math.log(self.scale) - apply("softplus", (self.has_upper - self.has_lower) * value)


def transform_for(prior: Prior, lower: Tensor, upper: Tensor, *, leaned_on: bool = False) -> Scaled:
    limited = [not isinstance(limit, float) or math.isfinite(limit) for limit in (lower, upper)]
    sd = float(np.diff(prior.quantile(np.array([0.16, 0.84])))[0]) / 2
    limit_moves = any(not isinstance(limit, float) and limit.owner.inputs for limit in (lower, upper))
    if (limit_moves or leaned_on) and not all(limited):
        return Cushioned(_START_SPREAD * sd, *limited)
    return Scaled(_START_SPREAD * (1.0 if any(limited) else sd), *limited)
