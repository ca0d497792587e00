"""The two kinds of PyMC variable in a zoo model: a parameter, and the observed series."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.logprob.abstract import _logprob
from pymc.logprob.transforms import Transform

from ops._op import Tensor
from zoo.economy.expressions import Expression, apply, exp, log
from zoo.economy.priors import Prior
from zoo.economy.pymc_priors import FromPyMC
from zoo.estimators.fusion import scalar_formula

type Values = Mapping[str, Tensor]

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

    def __init__(self, scale: float, has_lower: bool, has_upper: bool) -> None:
        self.scale, self.has_lower, self.has_upper = scale, has_lower, has_upper

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        # A prior draw beyond a bound (SMC starts from such draws) goes onto it, where the likelihood is zero.
        lower, upper = inputs[-2:]
        above = pt.log(pt.maximum(value - lower, _TINY)) if self.has_lower else 0
        below = pt.log(pt.maximum(upper - value, _TINY)) if self.has_upper else 0
        return (above - below if self.has_lower or self.has_upper else value) / self.scale

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return scalar_formula(self._natural, value, *inputs[-2:])

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return scalar_formula(self._log_slope, value, *inputs[-2:])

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
            return constant + apply("wall", log(upper - lower), upper - lower) + link - 2 * apply("softplus", link)
        return constant + (self.has_lower - self.has_upper) * link


class Cushioned(Scaled):
    """A softplus of the distance to a single limit: its log when near it, and linear further off.

    For a posterior that leans on a bound, the log alone has a steep far tail in which NUTS diverges.
    """

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        distance = pt.maximum((value - inputs[-2] if self.has_lower else inputs[-1] - value) / self.scale, _TINY)
        return (self.has_lower - self.has_upper) * (distance + pt.log(-pt.expm1(-distance)))

    def _natural(self, value: Expression, lower: Expression, upper: Expression) -> Expression:
        distance = self.scale * apply("softplus", (self.has_lower - self.has_upper) * value)
        return lower + distance if self.has_lower else upper - distance

    def _log_slope(self, value: Expression, lower: Expression, upper: Expression) -> Expression:
        return math.log(self.scale) - apply("softplus", (self.has_upper - self.has_lower) * value)


class ParameterRV(SymbolicRandomVariable):
    """A draw from a prior, with a starting value and limits attached.

    PyMC's own `initval` cannot carry the start: `pm.compute_log_likelihood` refuses a model that has one.
    """

    extended_signature = "(),(),(),()->()"

    def __init__(self, prior: Prior) -> None:
        draw, *others = (pt.dscalar() for _ in range(4))
        super().__init__([draw, *others], [draw.copy()])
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
            result = apply("wall", result, x - lower)
        return apply("wall", result, upper - x) if math.isfinite(upper) else result

    return op.prior.log_density(*values) if isinstance(op.prior, FromPyMC) else scalar_formula(density, *values)


@_support_point.register(ParameterRV)
def _parameter_start(op: ParameterRV, rv: Tensor, draw: Tensor, start: Tensor, *limits: Tensor) -> Tensor:
    return start


def transform_for(prior: Prior, lower: Tensor, upper: Tensor) -> Scaled:
    limited = [not isinstance(limit, float) or math.isfinite(limit) for limit in (lower, upper)]
    sd = float(np.diff(prior.quantile(np.array([0.16, 0.84])))[0]) / 2
    limit_moves = any(not isinstance(limit, float) and limit.owner.inputs for limit in (lower, upper))
    if limit_moves and not all(limited):
        return Cushioned(_START_SPREAD * sd, *limited)
    return Scaled(_START_SPREAD * (1.0 if any(limited) else sd), *limited)


def register_parameter(name: str, prior: Prior, start: float, lower: Tensor, upper: Tensor) -> Tensor:
    """Add a parameter to the model in context. An infinite number for a limit means that there is none."""
    transform = transform_for(prior, lower, upper)
    inputs = (pt.as_tensor(x).astype("float64") for x in (prior.dist(), np.float64(start), lower, upper))
    return pm.modelcontext(None).register_rv(ParameterRV(prior)(*inputs), name, default_transform=transform)


class Noise:
    """Symbolic random draws from one generator, with the methods of NumPy's."""

    def __init__(self, rng: Any) -> None:
        self.rng = rng

    def normal(self, *, size: Any) -> Tensor:
        self.rng, draw = pt.random.normal(size=size, rng=self.rng, return_next_rng=True)
        return draw

    def chisquare(self, df: Tensor) -> Tensor:
        self.rng, draw = pt.random.gamma(df / 2, scale=2.0, rng=self.rng, return_next_rng=True)
        return draw


class SeriesRV(SymbolicRandomVariable):
    """The scored rows of the data. Its logp has one term a period: that row's density given the earlier ones."""

    _print_name = ("Series", r"\operatorname{Series}")

    def __init__(
        self,
        parameters: Values,
        shape: tuple[int, int],
        simulate: Callable[[Values, Noise], Tensor],
        log_densities: Callable[[Values, Tensor], Tensor],
    ) -> None:
        self.names, self.log_densities = list(parameters), log_densities
        placeholders = {name: value.type() for name, value in parameters.items()}
        noise = Noise(rng := pt.random.shared_rng(seed=None).type())
        draw = pt.specify_shape(simulate(placeholders, noise), shape)
        dims = [",".join(f"p{i}_{axis}" for axis in range(x.ndim)) for i, x in enumerate(parameters.values())]
        signature = ",".join(["[rng]", *(f"({x})" for x in dims)]) + "->[rng],(t,n)"
        super().__init__([rng, *placeholders.values()], [noise.rng, draw], extended_signature=signature)

    def update(self, node: Any) -> dict[Any, Any]:
        return {node.inputs[0]: node.outputs[0]}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SeriesRV) and self.log_densities == other.log_densities

    __hash__ = SymbolicRandomVariable.__hash__


@_logprob.register(SeriesRV)
def _series_logp(op: SeriesRV, values: Sequence[Tensor], rng: Any, *parameters: Tensor, **_: Any) -> Tensor:
    return op.log_densities(dict(zip(op.names, parameters, strict=True)), values[0])


class MatrixRV(SeriesRV):
    """A matrix of coefficients with a prior of its own."""

    _print_name = ("Matrix", r"\operatorname{Matrix}")
    start: Any


@_support_point.register(MatrixRV)
def _matrix_start(op: MatrixRV, *_: Tensor) -> Tensor:
    return pt.constant(op.start)


def register_matrix(
    name: str,
    start: Any,
    transform: Transform,
    dims: Sequence[str],
    draw: Callable[[Values, Noise], Tensor],
    log_density: Callable[[Values, Tensor], Tensor],
) -> Tensor:
    op = MatrixRV({}, start.shape, draw, log_density)
    op.start = start
    variable = op(pt.random.shared_rng(seed=None))
    return pm.modelcontext(None).register_rv(variable, name, dims=tuple(dims), default_transform=transform)
