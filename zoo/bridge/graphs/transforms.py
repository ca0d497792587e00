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


def inverse_softplus(value: Tensor) -> Tensor:
    return value + pt.log(-pt.expm1(-value))


class Scaled(Transform):
    """The usual identity, log or logit transform to the real line, divided by `scale`.

    The limits are the variable's last inputs, so they may depend on other parameters.
    """

    name = "scaled"
    ndim_supp = 0
    # Where the limits are among the variable's inputs.
    limit_inputs = slice(-2, None)

    def __init__(self, scale: float, *, has_lower: bool, has_upper: bool) -> None:
        self.scale = scale
        self.has_lower = has_lower
        self.has_upper = has_upper

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        if not (self.has_lower or self.has_upper):
            return value / self.scale
        # A prior draw beyond a limit (SMC starts from such draws) goes onto it, where the likelihood is zero.
        lower, upper = inputs[self.limit_inputs]
        above = pt.log(pt.maximum(value - lower, _TINY)) if self.has_lower else 0
        below = pt.log(pt.maximum(upper - value, _TINY)) if self.has_upper else 0
        return (above - below) / self.scale

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return scalar_formula(self._natural, value, *inputs[self.limit_inputs])

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return scalar_formula(self._log_jacobian, value, *inputs[self.limit_inputs])

    def _natural(self, value: Expression, lower: Expression, upper: Expression) -> Expression:
        link = self.scale * value
        if self.has_lower and self.has_upper:
            return lower + (upper - lower) * exp(-apply("softplus", -link))
        if self.has_lower:
            return lower + exp(link)
        if self.has_upper:
            return upper - exp(-link)
        return link

    def _log_jacobian(self, value: Expression, lower: Expression, upper: Expression) -> Expression | float:
        link = self.scale * value
        log_scale = math.log(self.scale)
        if self.has_lower and self.has_upper:
            # Limits that depend on other parameters may cross.
            log_width = apply("within_support", log(upper - lower), upper - lower)
            return log_scale + log_width + link - 2 * apply("softplus", link)
        if self.has_lower:
            return log_scale + link
        if self.has_upper:
            return log_scale - link
        return log_scale


class Softplus(Scaled):
    """The distance to a single limit is a softplus: exponential near the limit, and linear further off.

    For a posterior that has much mass near a limit, the log transform has a steep far tail in which NUTS diverges.
    """

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        lower, upper = inputs[self.limit_inputs]
        distance = value - lower if self.has_lower else upper - value
        link = inverse_softplus(pt.maximum(distance / self.scale, _TINY))
        return link if self.has_lower else -link

    def _natural(self, value: Expression, lower: Expression, upper: Expression) -> Expression:
        if self.has_lower:
            return lower + self.scale * apply("softplus", value)
        return upper - self.scale * apply("softplus", -value)

    def _log_jacobian(self, value: Expression, lower: Expression, upper: Expression) -> Expression:
        link = value if self.has_lower else -value
        return math.log(self.scale) - apply("softplus", -link)


def _is_a_limit(limit: Tensor) -> bool:
    return not isinstance(limit, float) or math.isfinite(limit)


def _depends_on_others(limit: Tensor) -> bool:
    return not isinstance(limit, float) and bool(limit.owner.inputs)


def transform_for(prior: Prior, lower: Tensor, upper: Tensor, *, may_be_near_limit: bool = False) -> Scaled:
    """The transform between these limits. The posterior may also be near any limit that depends on other parameters."""
    has_lower = _is_a_limit(lower)
    has_upper = _is_a_limit(upper)
    # From quantiles, since a prior may have no variance.
    low, high = prior.quantile(np.array([0.16, 0.84]))
    sd = float(high - low) / 2
    limit_moves = _depends_on_others(lower) or _depends_on_others(upper)
    if (may_be_near_limit or limit_moves) and not (has_lower and has_upper):
        return Softplus(_START_SPREAD * sd, has_lower=has_lower, has_upper=has_upper)
    unit = 1.0 if has_lower or has_upper else sd
    return Scaled(_START_SPREAD * unit, has_lower=has_lower, has_upper=has_upper)
