"""Nodes that raise a chosen error when a graph is put to a use that it cannot serve."""

from collections.abc import Sequence
from typing import Any

from pytensor.graph.basic import Apply
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key
from pytensor.link.numba.dispatch.random import numba_core_rv_funcify
from pytensor.tensor.random.op import RandomVariable

from ops.runtime.kernel_op import Tensor


class NoGradient(Op):
    """The identity, but differentiating it raises `error(message)`."""

    __props__ = ("error", "message")

    def __init__(self, error: type[Exception], message: str) -> None:
        self.error = error
        self.message = message

    def make_node(self, x: Tensor) -> Apply:
        return Apply(self, [x], [x.type()])

    def perform(self, node: Apply, inputs: Sequence[Any], storage: list[list[Any]]) -> None:
        storage[0][0] = inputs[0].copy()

    def pullback(self, *_: Any) -> list[Tensor]:
        raise self.error(self.message)


@register_funcify_and_cache_key(NoGradient)
def _no_gradient_to_numba(op: NoGradient, **_: Any) -> Any:
    def no_gradient(x: Any) -> Any:  # PyTensor's cache needs a function with a name
        return x.copy()

    return numba_njit(no_gradient), "dsge_zoo_no_gradient"


class NoValue(NoGradient):
    """A node that can be built, but raises when it is run or compiled."""

    def perform(self, node: Apply, inputs: Sequence[Any], storage: list[list[Any]]) -> None:
        raise self.error(self.message)

    def do_constant_folding(self, *_: Any) -> bool:
        return False


@register_funcify_and_cache_key(NoValue)
def _no_value_to_numba(op: NoValue, **_: Any) -> Any:
    raise op.error(op.message)


def unguarded(outputs: list[Tensor]) -> list[Tensor]:
    """The graph without its `NoGradient` nodes, which keep its formulas from being fused."""
    graph = FunctionGraph(outputs=outputs, clone=True, copy_inputs=False)
    for node in graph.toposort():
        if type(node.op) is NoGradient:
            graph.replace(node.outputs[0], node.inputs[0])
    return graph.outputs


class Undrawable(RandomVariable):
    """A random variable whose `rng_fn` raises. So does compiling a draw of it."""


@numba_core_rv_funcify.register(Undrawable)
def _undrawable_to_numba(op: Undrawable, node: Apply) -> Any:
    return op.rng_fn()
