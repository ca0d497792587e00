"""The observed series, and a matrix of coefficients, as PyMC variables."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.logprob.abstract import _logprob
from pymc.logprob.transforms import Transform
from pytensor.graph import ancestors

from ops.runtime import AnyGiven, Tensor, Undrawable
from zoo.bridge.graphs.claims import without_density
from zoo.common import ModelError

type Values = Mapping[str, Tensor]


class Noise:
    """Symbolic random draws from one generator, with the methods of NumPy's."""

    def __init__(self, rng: Any) -> None:
        self.rng = rng
        # 1 where the draws are for the posterior predictive, and 0 for the prior predictive.
        self.posterior = pt.dscalar()

    def normal(self, *, size: Any) -> Tensor:
        self.rng, draw = pt.random.normal(size=size, rng=self.rng, return_next_rng=True)
        return draw

    def chisquare(self, df: Tensor) -> Tensor:
        self.rng, draw = pt.random.gamma(df / 2, scale=2.0, rng=self.rng, return_next_rng=True)
        return draw


def _signature(inputs: Sequence[Tensor]) -> str:
    """Of a random matrix that takes a generator and these inputs, whose dimensions are all unrelated."""
    parts = ["[rng]"]
    for position, tensor in enumerate(inputs):
        dims = ",".join(f"p{position}_{axis}" for axis in range(tensor.ndim))
        parts.append(f"({dims})")
    return ",".join(parts) + "->[rng],(t,n)"


class _SimulatedRV(SymbolicRandomVariable):
    """A matrix that one function draws and another gives the density of, both from named parameters.

    Its inputs are a generator, the parameters and, if the draw asks for it, `Noise.posterior`.
    """

    def __init__(
        self,
        parameters: Values,
        shape: tuple[int, int],
        simulate: Callable[[Values, Noise], Tensor],
        log_densities: Callable[[Values, Tensor], Tensor],
    ) -> None:
        self.names = list(parameters)
        self.log_densities = log_densities
        placeholders = {name: value.type() for name, value in parameters.items()}
        rng = pt.random.shared_rng(seed=None).type()
        noise = Noise(rng)
        draw = pt.specify_shape(simulate(placeholders, noise), shape)
        inputs = list(placeholders.values())
        self.asks_if_posterior = noise.posterior in ancestors([draw])
        if self.asks_if_posterior:
            inputs.append(noise.posterior)
        super().__init__([rng, *inputs], [noise.rng, draw], extended_signature=_signature(inputs))

    def given(self, parameters: Values) -> Tensor:
        """The variable, with these tensors for its parameters."""
        inputs = list(parameters.values())
        if self.asks_if_posterior:
            inputs.append(AnyGiven()(*parameters.values()))
        return self(pt.random.shared_rng(seed=None), *inputs)

    def parameters_in(self, inputs: Sequence[Tensor]) -> dict[str, Tensor]:
        return dict(zip(self.names, inputs[1:], strict=False))

    def update(self, node: Any) -> dict[Any, Any]:
        return {node.inputs[0]: node.outputs[0]}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _SimulatedRV) and self.log_densities == other.log_densities

    __hash__ = SymbolicRandomVariable.__hash__


@_logprob.register(_SimulatedRV)
def _simulated_logp(op: _SimulatedRV, values: Sequence[Tensor], *inputs: Tensor, **_: Any) -> Tensor:
    return op.log_densities(op.parameters_in(inputs), values[0])


class SeriesRV(_SimulatedRV):
    """The scored rows of the data. Its logp has one term a period: that row's density given the earlier ones.

    It carries its `source`, the estimator, which therefore survives every copy and transformation of the model.
    """

    _print_name = ("Series", r"\operatorname{Series}")

    def __init__(self, source: Any, parameters: Values) -> None:
        self.source = source
        densities = functools.partial(source.log_likelihood, pointwise=True)
        super().__init__(parameters, source.scored.shape, source.simulate, densities)


class MatrixRV(_SimulatedRV):
    """A matrix of coefficients with a prior of its own."""

    _print_name = ("Matrix", r"\operatorname{Matrix}")
    start: Any


@_support_point.register(MatrixRV)
def _matrix_start(op: MatrixRV, *_: Tensor) -> Tensor:
    return pt.constant(op.start)


def own_dims(dims: Iterable[str]) -> tuple[str, ...]:
    """The dims of the model in context. A submodel's have its prefix, since PyMC keeps all coords in one place."""
    prefix = pm.modelcontext(None).prefix
    return tuple(f"{prefix}::{dim}" if prefix else dim for dim in dims)


def register_matrix(
    name: str,
    start: Any,
    transform: Transform,
    dims: Sequence[str],
    draw: Callable[[Values, Noise], Tensor],
    log_density: Callable[[Values, Tensor], Tensor],
    parameters: Values | None = None,
) -> Tensor:
    """Add a MatrixRV to the model in context."""
    parameters = parameters or {}
    op = MatrixRV(parameters, start.shape, draw, log_density)
    op.start = start
    variable = op.given(parameters)
    return pm.modelcontext(None).register_rv(variable, name, dims=own_dims(dims), default_transform=transform)


_NO_DENSITY = "A VAR with a restricted rotation has no density that a general sampler or optimiser could use"


class RotatedVarRV(Undrawable):
    """A matrix of a VAR that only the model's own step method can draw. Its parameter is its starting value."""

    name = "var_matrix"
    signature = "(a,b)->(a,b)"
    dtype = "float64"
    _print_name = ("Flat", r"\operatorname{Flat}")

    @classmethod
    def rng_fn(cls, *_: Any, **__: Any) -> Any:
        raise ModelError(
            "A VAR with a restricted rotation has no prior draws. For the Economy's prior, sample that of zoo.dsge."
        )


@_logprob.register(RotatedVarRV)
def _rotated_var_logp(op: RotatedVarRV, values: Sequence[Tensor], *_: Tensor, **__: Any) -> Tensor:
    return without_density(values[0], _NO_DENSITY)


@_support_point.register(RotatedVarRV)
def _rotated_var_start(op: RotatedVarRV, rv: Tensor, rng: Any, size: Any, start: Tensor) -> Tensor:
    return start


def register_rotated_matrix(name: str, start: Any, dims: Sequence[str]) -> Tensor:
    rng = pt.random.shared_rng(seed=None)
    _, variable = RotatedVarRV()(pt.constant(start), rng=rng, return_next_rng=True)
    return pm.modelcontext(None).register_rv(variable, name, dims=own_dims(dims))
