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

    Its inputs are the draw, the start and last the two limits. Where the boundary of determinacy narrows those, the
    declared limits come before them.

    PyMC's own `initval` cannot carry the start: `pm.compute_log_likelihood` refuses a model that has one.
    """

    # The transform that it would have with the declared limits alone, if they are narrowed.
    declared_transform: Scaled | None = None

    def __init__(self, prior: Prior, input_count: int) -> None:
        inputs = [pt.dscalar() for _ in range(input_count)]
        draw = inputs[0]
        super().__init__(inputs, [draw.copy()], extended_signature=",".join(["()"] * input_count) + "->()")
        self.prior = prior
        self._print_name = (prior.family, rf"\operatorname{{{prior.family}}}")

    def dist_params(self, node: Any) -> tuple[Tensor, ...]:
        return tuple(pt.constant(value) for value in self.prior.arguments.values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ParameterRV) and self.prior is other.prior

    __hash__ = SymbolicRandomVariable.__hash__


@_logprob.register(ParameterRV)
def _parameter_logp(op: ParameterRV, values: Sequence[Tensor], *_: Tensor, **__: Any) -> Tensor:
    if isinstance(op.prior, FromPyMC):
        return op.prior.log_density(*values)

    def log_density(value: Expression) -> Expression:
        lower, upper = op.prior.support
        result = op.prior.log_density(value)
        if math.isfinite(lower):
            result = apply("within_support", result, value - lower)
        if math.isfinite(upper):
            result = apply("within_support", result, upper - value)
        return result

    return scalar_formula(log_density, *values)


@_support_point.register(ParameterRV)
def _parameter_start(op: ParameterRV, rv: Tensor, draw: Tensor, start: Tensor, *limits: Tensor) -> Tensor:
    return start


def _as_floats(*inputs: Tensor) -> list[Tensor]:
    return [pt.as_tensor(value).astype("float64") for value in inputs]


def register_parameter(
    name: str, prior: Prior, start: float, limits: Limits, determinate_limits: Limits | None = None
) -> Tensor:
    """Add a parameter to the model in context. An infinite number for a limit means that there is none.

    The `determinate_limits` are the declared `limits`, narrowed to the boundary of determinacy.
    """
    inputs = _as_floats(prior.dist(), np.float64(start), *limits, *(determinate_limits or ()))
    op = ParameterRV(prior, len(inputs))
    if determinate_limits:
        transform = transform_for(prior, *determinate_limits, may_be_near_limit=True)
        op.declared_transform = transform_for(prior, *limits)
        op.declared_transform.limit_inputs = slice(-4, -2)
    else:
        transform = transform_for(prior, *limits)
    return pm.modelcontext(None).register_rv(op(*inputs), name, default_transform=transform)


def register_link(name: str, prior: Linked) -> Tensor:
    """Add a parameter whose prior is in terms of a larger model, and so takes none of the zoo's limits."""
    if prior.is_shared:
        return pm.Deterministic(name, prior.tensor.astype("float64"))
    return pm.modelcontext(None).register_rv(prior.dist(), name)


def without_found_limits(model: pm.Model) -> pm.Model:
    """The model as it would be with its declared limits alone. The density is the same, but not the sampler's scale."""
    declared = {}
    for variable in model.free_RVs:
        op = variable.owner.op
        if isinstance(op, ParameterRV) and op.declared_transform is not None:
            declared[variable] = op.declared_transform
    return change_value_transforms(model, declared) if declared else model


class JointDensity(NamedTuple):
    """A log density of several parameters. The one that carries it comes at `position` among the `others`."""

    function: Callable[..., Expression]
    position: int
    others: Sequence[Tensor]


class RegimeRV(ParameterRV):
    """A parameter under a joint prior. Its inputs are a draw, the start, any other parameters and the limits."""

    def __init__(self, prior: Prior, joint: JointDensity | None) -> None:
        others = joint.others if joint else ()
        super().__init__(prior, input_count=4 + len(others))
        # The others are read from the inputs, since PyMC may replace them there.
        self.joint = joint._replace(others=()) if joint else None


@_logprob.register(RegimeRV)
def _regime_logp(op: RegimeRV, values: Sequence[Tensor], *inputs: Tensor, **_: Any) -> Tensor:
    (value,) = values
    result = pt.zeros_like(value) if isinstance(op.prior, ByRegime) else _parameter_logp(op, values)
    if op.joint:
        _draw, _start, *arguments, _lower, _upper = inputs
        arguments.insert(op.joint.position, value)
        guarded = [without_gradient(argument, _DISCONNECTED) for argument in arguments]
        result += scalar_formula(op.joint.function, *guarded)
    return result


def register_regime_parameter(
    name: str, prior: Prior, draw: Tensor, start: float, limits: Limits, joint: JointDensity | None
) -> Tensor:
    """Add to the model in context a parameter that decides the regime, or whose prior depends on it."""
    others = joint.others if joint else ()
    variable = RegimeRV(prior, joint)(*_as_floats(draw, np.float64(start), *others, *limits))
    return pm.modelcontext(None).register_rv(variable, name, default_transform=transform_for(prior, *limits))
