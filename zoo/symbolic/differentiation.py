"""Symbolic derivatives of expressions."""

from collections.abc import Iterable

from zoo.symbolic.expressions import Constant, Dated, Expression, apply, is_constant
from zoo.symbolic.operations import operation_named
from zoo.symbolic.trees import fold

type Timed = tuple[str, int]  # a name, and its lead or lag
type Derivatives = dict[Timed, Expression]


def _chain_rule(node: Expression, of_operands: list[Derivatives]) -> Derivatives:
    if node.operation == "where":  # a product would let in the NaN of a branch that is not taken
        condition = node.operands[1]
        return {key: apply("where", derivative, condition) for key, derivative in of_operands[0].items()}
    partials = operation_named(node.operation).partials(node, *node.operands)
    total: Derivatives = {}
    for partial, of_operand in zip(partials, of_operands, strict=True):
        for key, derivative in of_operand.items():
            total[key] = total.get(key, 0) + partial * derivative
    return total


def derivatives(formulas: Iterable[Expression], *, static: bool = False) -> list[Derivatives]:
    """Each formula's derivative with respect to every dated variable and shock in it, except those that are zero.

    A steady-state value is a constant to the dynamics, but not if the derivative is `static`.
    """

    def visit(node: Expression, of_operands: list[Derivatives]) -> Derivatives:
        if isinstance(node, Dated):
            return {(node.name, node.offset): Constant(1)}
        is_held = node.operation == "steady_state" and not static
        if is_held or not any(of_operands):
            return {}
        return _chain_rule(node, of_operands)

    rows = fold(formulas, visit)
    return [{key: derivative for key, derivative in row.items() if not is_constant(derivative, 0)} for row in rows]
