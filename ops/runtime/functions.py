"""Functions from graphs, with as little compiling as each can do with."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from pytensor.graph import FunctionGraph, rewrite_graph
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort

from ops.runtime.kernel_op import KernelOp, Tensor

# For graphs that run once or on whole arrays, where compiling would cost more than it saves.
UNCOMPILED = Mode(linker="py", optimizer=None)
# A simplified graph of a few dozen kernels, which Python runs almost as fast as compiled code.
INTERPRETED = Mode(linker="py", optimizer="merge")
# Compiled gradients by the structure of their graph.
_COMPILED: dict[Any, Any] = {}


def simplified(graph: Any, *more_rewrites: str) -> Any:
    """The graph with its formulas fused, and with the rewrites of these names or tags."""
    return rewrite_graph(graph, include=("canonicalize", *more_rewrites))


def _gives_length_one(op: KernelOp, position: int, x: Constant) -> bool:
    name = list(op.input_dims)[position]
    return x.ndim == 0 and x.data == 1 and any(name in dims for dims in op.output_dims.values())


def _with_constants_as_inputs(logp: Tensor) -> tuple[Tensor, list[Tensor], list[Any]]:
    """Data, weights and formulas reach the graph as constant inputs of kernels. Make them arguments."""
    symbols, values = [], []
    rebuilt: dict[Tensor, Tensor] = {}
    for node in toposort([logp]):
        inputs = [rebuilt.get(x, x) for x in node.inputs]
        for i, x in enumerate(inputs):
            # A length of one stays known, since PyTensor broadcasts by it.
            if isinstance(node.op, KernelOp) and isinstance(x, Constant) and not _gives_length_one(node.op, i, x):
                inputs[i] = pt.tensor(dtype=x.dtype, shape=[1 if n == 1 else None for n in x.type.shape])
                symbols.append(inputs[i])
                values.append(np.array(x.data, order="C"))
        rebuilt.update(zip(node.outputs, node.clone_with_new_inputs(inputs, strict=False).outputs, strict=True))
    return rebuilt[logp], symbols, values


def value_and_gradient(scalar: Tensor, vector: Tensor) -> Callable[[Any], Any]:
    """Both, as a compiled function of `vector`. Graphs that differ only in their kernels' numbers share the code."""
    scalar, symbols, values = _with_constants_as_inputs(scalar)
    key = FunctionGraph([vector, *symbols], [scalar]).freeze()
    if key not in _COMPILED:
        outputs = [scalar, pt.grad(scalar, vector)]
        _COMPILED[key] = pytensor.function([vector, *symbols], outputs, mode="NUMBA").vm.jit_fn
        _COMPILED[key].targetoptions["nogil"] = True  # so that chains can run on threads; it is compiled at first use
    compiled = _COMPILED[key]
    return lambda x: compiled(x, *values)
