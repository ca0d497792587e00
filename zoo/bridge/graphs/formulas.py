"""Formulas of the Economy's algebra as nodes of a PyTensor graph."""

from collections.abc import Callable
from typing import Any

from pymc.logprob.abstract import ValuedRV

from ops.runtime import Tensor, fusible, postpone_fusion_beside
from zoo.symbolic import Named, as_expression
from zoo.symbolic.compiled import compile_column

# If `ops` is imported before PyMC, the fusion is among the rewrites that PyMC runs before it derives a logp. The limits
# would then be fused apart from the transforms and the priors, which makes each gradient slower.
postpone_fusion_beside(ValuedRV)


def scalar_formula(function: Callable[..., Any], *inputs: Tensor) -> Tensor:
    """`function(*inputs)` as a single node. The function is traced on Expressions."""
    names = [f"_{position}" for position in range(len(inputs))]
    expression = as_expression(function(*map(Named, names)))
    return fusible(compile_column([expression], names), *inputs)
