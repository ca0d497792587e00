"""Ops for a log likelihood that is a sum of one-step-ahead densities.

PyMC asks an observed variable for a density a period and sums them. The sum has a far cheaper formula than
its terms, and shares most of its work with its gradient. Two graph rewrites make use of both facts.
"""

from collections.abc import Sequence

from pytensor.graph.basic import Apply, Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.basic import node_rewriter
from pytensor.tensor.math import Sum
from pytensor.tensor.rewriting.basic import register_canonicalize, register_specialize

from ops.runtime.kernel_op import Kernel, KernelOp


class TotalOp(KernelOp):
    """A scalar log likelihood. The kernel `with_gradient` returns it and then its gradients."""

    __props__ = ("forward", "declaration", "with_gradient")
    __str__ = KernelOp.__str__  # PyTensor would otherwise print the props

    def __init__(self, forward: Kernel, inputs: str, with_gradient: Kernel) -> None:
        super().__init__(forward, f"{inputs} -> value()")
        gradients = self.gradient_declaration(with_gradient, skip=1)
        self.with_gradient = KernelOp(with_gradient, f"{inputs} -> value() {gradients}")

    def pullback(
        self, inputs: Sequence[Variable], outputs: Sequence[Variable], cotangents: Sequence[Variable]
    ) -> list[Variable]:
        _, *gradients = self.with_gradient(*inputs)
        return self.for_all_inputs([cotangents[0] * gradient for gradient in gradients], inputs)


class PointwiseOp(KernelOp):
    """A log density a period, with the Op of the same inputs that gives their sum."""

    def __init__(self, forward: Kernel, backward: Kernel, total: TotalOp) -> None:
        super().__init__(forward, total.declaration.replace("value()", "terms(scored)"), backward)
        self.total = total


@register_canonicalize
@node_rewriter([Sum])
def dsge_sum_of_terms_to_total(graph: FunctionGraph, node: Apply) -> list[Variable] | None:
    terms = node.inputs[0].owner
    if terms and isinstance(terms.op, PointwiseOp) and node.outputs[0].type.ndim == 0:
        return [terms.op.total(*terms.inputs).astype(node.outputs[0].dtype)]
    return None


@register_specialize
@node_rewriter([TotalOp])
def dsge_total_from_its_gradient(graph: FunctionGraph, node: Apply) -> list[Variable] | None:
    for other, _ in graph.clients[node.inputs[0]]:
        if other.op == node.op.with_gradient and other.inputs == node.inputs:
            return [other.outputs[0]]
    return None
