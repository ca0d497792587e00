"""Functions from graphs, with as little compiling as each can do with."""

from collections.abc import Callable
from typing import Any, NamedTuple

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


def _gives_length_one(op: KernelOp, position: int, constant: Constant) -> bool:
    """Whether this input is the size of an output's dimension, and is one."""
    name = list(op.input_dims)[position]
    is_a_size = any(name in dims for dims in op.output_dims.values())
    return is_a_size and constant.ndim == 0 and constant.data == 1


class _Template(NamedTuple):
    """A graph whose `output` is the original one when its `arguments` have these `values`."""

    output: Tensor
    arguments: list[Tensor]
    values: list[Any]


def _with_constants_as_arguments(output: Tensor) -> _Template:
    """Data, weights and formulas reach the graph as constant inputs of kernels. Make them arguments."""
    arguments = []
    values = []
    rebuilt: dict[Tensor, Tensor] = {}
    for node in toposort([output]):
        inputs = [rebuilt.get(variable, variable) for variable in node.inputs]
        for position, variable in enumerate(inputs):
            is_kernel_constant = isinstance(node.op, KernelOp) and isinstance(variable, Constant)
            # A length of one stays known, since PyTensor broadcasts by it.
            if is_kernel_constant and not _gives_length_one(node.op, position, variable):
                shape = [1 if length == 1 else None for length in variable.type.shape]
                inputs[position] = pt.tensor(dtype=variable.dtype, shape=shape)
                arguments.append(inputs[position])
                values.append(np.array(variable.data, order="C"))
        new_node = node.clone_with_new_inputs(inputs, strict=False)
        rebuilt.update(zip(node.outputs, new_node.outputs, strict=True))
    return _Template(rebuilt[output], arguments, values)


def value_and_gradient(scalar: Tensor, vector: Tensor) -> Callable[[Any], Any]:
    """Both, as a compiled function of `vector`. Graphs that differ only in their kernels' numbers share the code."""
    template = _with_constants_as_arguments(scalar)
    inputs = [vector, *template.arguments]
    key = FunctionGraph(inputs, [template.output]).freeze()
    if key not in _COMPILED:
        outputs = [template.output, pt.grad(template.output, vector)]
        _COMPILED[key] = pytensor.function(inputs, outputs, mode="NUMBA").vm.jit_fn
        _COMPILED[key].targetoptions["nogil"] = True  # so that chains can run on threads; it is compiled at first use
    compiled = _COMPILED[key]
    constants = template.values
    return lambda point: compiled(point, *constants)
