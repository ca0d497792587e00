"""Symbolic derivatives of expressions."""

import math
from collections.abc import Iterable, Sequence

from zoo.common import ModelError
from zoo.symbolic.expressions import Constant, Dated, Expression, Operand, apply, exp, is_constant, log
from zoo.symbolic.trees import fold

type Timed = tuple[str, int]  # a name, and its lead or lag
type Derivatives = dict[Timed, Expression]


def _partials(node: Expression) -> Sequence[Operand]:
    a, b = node.operands[0], node.operands[-1]
    match node.operation:
        case "add":
            return 1, 1
        case "subtract":
            return 1, -1
        case "multiply":
            return b, a
        case "divide":
            return 1 / b, -node / b
        case "power":
            return b * a ** (b - 1), node * log(a)
        case "exp":
            return (node,)
        case "log":
            return (1 / a,)
        case "log1p":
            return (1 / (1 + a),)
        case "maximum":
            return apply("step", a - b), 1 - apply("step", a - b)
        case "step":
            return (0,)
        case "sin":
            return (apply("sin", a + math.pi / 2),)
        case "atan":
            return (1 / (1 + a * a),)
        case "erf":
            return (2 / math.sqrt(math.pi) * exp(-(a * a)),)
        case "norminv":
            return (math.sqrt(2 * math.pi) * exp(node * node / 2),)
        case "gammaln":
            return (apply("digamma", a),)
        case "if_positive":
            return 1, 0
        case "digamma":
            raise ModelError("The gamma function has no second derivative here. Keep variables out of it.")
    return (1,)


def derivatives(roots: Iterable[Expression], *, static: bool = False) -> list[Derivatives]:
    """Each root's derivative with respect to every dated variable and shock in it.

    A steady-state value is a constant to the dynamics, but not if the derivative is `static`.
    """

    def visit(node: Expression, inner: list[Derivatives]) -> Derivatives:
        if isinstance(node, Dated):
            return {(node.name, node.offset): Constant(1)}
        if node.operation == "where":  # not a product, which would let in the NaN of a branch that is not taken
            return {key: apply("where", slope, node.operands[1]) for key, slope in inner[0].items()}
        result: Derivatives = {}
        if any(inner) and (static or node.operation != "steady_state"):
            for partial, operand_slopes in zip(_partials(node), inner, strict=True):
                for key, slope in operand_slopes.items():
                    result[key] = result.get(key, 0) + partial * slope
        return result

    return [{key: x for key, x in found.items() if not is_constant(x, 0)} for found in fold(roots, visit)]
