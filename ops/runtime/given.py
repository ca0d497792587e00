"""A node that says whether a function is given its inputs, or draws them itself."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import SharedVariable, optdb
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.op import Op
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.graph.traversal import ancestors

from ops.runtime.kernel_op import Tensor


class AnyGiven(Op):
    """1 in a function with an argument on which one of the inputs depends, and otherwise 0.

    That is the one difference between PyMC's posterior predictive, whose parameters are arguments, and its prior
    predictive, which draws them.
    """

    __props__ = ()

    def make_node(self, *inputs: Tensor) -> Apply:
        return Apply(self, list(inputs), [pt.dscalar()])

    def perform(self, node: Apply, inputs: Sequence[Any], storage: list[list[Any]]) -> None:
        storage[0][0] = np.zeros(())


@node_rewriter([AnyGiven])
def dsge_any_given_to_constant(graph: FunctionGraph, node: Apply) -> list[Variable]:
    arguments = {variable for variable in graph.inputs if not isinstance(variable, SharedVariable)}
    is_given = not arguments.isdisjoint(ancestors(node.inputs))
    return [pt.constant(np.float64(is_given))]


# Before any other rewrite, since one might drop an argument.
optdb.register(
    "dsge_any_given_to_constant", in2out(dsge_any_given_to_constant), "fast_run", "fast_compile", position=-2
)
