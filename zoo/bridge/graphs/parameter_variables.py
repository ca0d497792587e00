"""A scalar parameter as a PyMC variable, under a prior of its own or one that it shares with others."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.logprob.abstract import _logprob
from pymc.model.transform.conditioning import change_value_transforms

from ops.runtime import Tensor
from zoo.bridge.graphs.claims import without_gradient
from zoo.bridge.graphs.formulas import scalar_formula
from zoo.bridge.graphs.transforms import Scaled, transform_for
from zoo.priors import ByRegime, FromPyMC, Linked, Prior
from zoo.symbolic import Expression, apply

type Limits = tuple[Tensor, Tensor]

_DISCONNECTED = "The regimes are disconnected, and a sampler that moves in small steps stays in the one it starts in"


class ParameterRV(SymbolicRandomVariable):
    """A draw from a prior, with a starting value and limits attached.

    PyMC's own `initval` cannot carry the start: `pm.compute_log_likelihood` refuses a model that has one.
    """

    # If walls narrow its limits: the transform that it would have without them. The declared limits then come first.
    declared_transform: Scaled | None = None

    def __init__(self, prior: Prior, count: int = 4) -> None:
        draw, *others = (pt.dscalar() for _ in range(count))
        super().__init__([draw, *others], [draw.copy()], extended_signature=",".join(["()"] * count) + "->()")
        self.prior, self._print_name = prior, (prior.family, rf"\operatorname{{{prior.family}}}")

    def dist_params(self, node: Any) -> tuple[Tensor, ...]:
        return tuple(pt.constant(value) for value in self.prior.arguments.values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ParameterRV) and self.prior is other.prior

    __hash__ = SymbolicRandomVariable.__hash__


@_logprob.register(ParameterRV)
def _parameter_logp(op: ParameterRV, values: Sequence[Tensor], *_: Tensor, **__: Any) -> Tensor:
    def density(x: Expression) -> Expression:
        (lower, upper), result = op.prior.support, op.prior.log_density(x)
        if math.isfinite(lower):
            result = apply("within_support", result, x - lower)
        return apply("within_support", result, upper - x) if math.isfinite(upper) else result

    return op.prior.log_density(*values) if isinstance(op.prior, FromPyMC) else scalar_formula(density, *values)


@_support_point.register(ParameterRV)
def _parameter_start(op: ParameterRV, rv: Tensor, draw: Tensor, start: Tensor, *limits: Tensor) -> Tensor:
    return start


def register_parameter(name: str, prior: Prior, start: float, limits: Limits, walled: Limits | None = None) -> Tensor:
    """Add a parameter to the model in context. An infinite number for a limit means that there is none."""
    inputs = [pt.as_tensor(x).astype("float64") for x in (prior.dist(), np.float64(start), *limits, *(walled or ()))]
    op, transform = ParameterRV(prior, len(inputs)), transform_for(prior, *limits)
    if walled:
        op.declared_transform, transform = transform, transform_for(prior, *walled, leaned_on=True)
        op.declared_transform.at = slice(-4, -2)
    return pm.modelcontext(None).register_rv(op(*inputs), name, default_transform=transform)


def register_link(name: str, prior: Linked) -> Tensor:
    """Add a parameter whose prior is in terms of a larger model, and so takes none of the zoo's bounds."""
    if prior.is_shared:
        return pm.Deterministic(name, prior.tensor.astype("float64"))
    return pm.modelcontext(None).register_rv(prior.dist(), name)


def without_found_limits(model: pm.Model) -> pm.Model:
    """The model as it would be with its declared bounds alone. The density is the same, but not the sampler's scale."""
    declared = {x: to for x in model.free_RVs if (to := getattr(x.owner.op, "declared_transform", None))}
    return change_value_transforms(model, declared) if declared else model


class JointDensity(NamedTuple):
    """A log density of several parameters. The one that carries it comes at `position` among the `others`."""

    function: Callable[..., Expression]
    position: int
    others: Sequence[Tensor]


class RegimeRV(ParameterRV):
    """A parameter under a joint prior. Its inputs are a draw, the start, any other parameters and the limits."""

    def __init__(self, prior: Prior, joint: JointDensity | None) -> None:
        super().__init__(prior, 4 + len(joint.others if joint else ()))
        self.joint = joint and joint._replace(others=())


@_logprob.register(RegimeRV)
def _regime_logp(op: RegimeRV, values: Sequence[Tensor], *inputs: Tensor, **_: Any) -> Tensor:
    result = pt.zeros_like(values[0]) if isinstance(op.prior, ByRegime) else _parameter_logp(op, values)
    if op.joint:
        arguments = list(inputs[2:-2])
        arguments.insert(op.joint.position, values[0])
        result += scalar_formula(op.joint.function, *(without_gradient(x, _DISCONNECTED) for x in arguments))
    return result


def register_regime_parameter(
    name: str, prior: Prior, draw: Tensor, start: float, limits: Limits, joint: JointDensity | None
) -> Tensor:
    """Add to the model in context a parameter that decides the regime, or whose prior depends on it."""
    inputs = draw, np.float64(start), *(joint.others if joint else ()), *limits
    variable = RegimeRV(prior, joint)(*(pt.as_tensor(x).astype("float64") for x in inputs))
    return pm.modelcontext(None).register_rv(variable, name, default_transform=transform_for(prior, *limits))
