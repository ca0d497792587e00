"""Formulas of the Economy's algebra as nodes of a PyTensor graph."""

from collections.abc import Callable
from typing import Any

from ops.runtime import Tensor, fusible
from zoo.symbolic import Named, as_expression
from zoo.symbolic.compiled import compile_column


def scalar_formula(function: Callable[..., Any], *inputs: Tensor) -> Tensor:
    """`function(*inputs)` as a single node. The function is traced on Expressions."""
    names = [f"_{position}" for position in range(len(inputs))]
    expression = as_expression(function(*map(Named, names)))
    return fusible(compile_column([expression], names), *inputs)
