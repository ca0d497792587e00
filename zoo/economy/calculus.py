"""Symbolic derivatives of expressions, and their translation into formulas that the kernels run."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ops._formula import Formula, Operation
from zoo.economy.expressions import (
    Constant,
    Dated,
    Derived,
    Expression,
    Named,
    Operand,
    apply,
    exp,
    fold,
    is_constant,
    log,
)

type Timed = tuple[str, int]  # a name, and its lead or lag
type Slopes = dict[Timed, Expression]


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
    return (1,)


def slopes(roots: Iterable[Expression], *, static: bool = False) -> list[Slopes]:
    """Each root's derivative with respect to every dated variable and shock in it.

    A steady-state value is a constant to the dynamics, but not if the derivative is `static`.
    """

    def visit(node: Expression, inner: list[Slopes]) -> Slopes:
        if isinstance(node, Dated):
            return {(node.name, node.offset): Constant(1)}
        result: Slopes = {}
        if any(inner) and (static or node.operation != "steady_state"):
            for partial, operand_slopes in zip(_partials(node), inner, strict=True):
                for key, slope in operand_slopes.items():
                    result[key] = result.get(key, 0) + partial * slope
        return result

    return [{key: x for key, x in found.items() if not is_constant(x, 0)} for found in fold(roots, visit)]


def compile_matrix(
    entries: Mapping[tuple[int, int], Expression], shape: tuple[int, int], inputs: Sequence[str]
) -> Formula:
    """A Formula from the values of the names in `inputs` to the matrix. Repeated work is done once."""
    positions = {name: i for i, name in enumerate(inputs)}
    constants: dict[float, int] = {}
    steps: dict[tuple[Operation, int, int], int] = {}

    # Until the constants are counted, the register of step i is written −1 − i.
    def visit(node: Expression, operands: list[int]) -> int:
        if isinstance(node, Constant):
            return constants.setdefault(node.value, len(inputs) + len(constants))
        if isinstance(node, Derived) or node.operation == "steady_state":
            return operands[0]
        if isinstance(node, Named):
            return positions[node.name]
        return steps.setdefault((Operation[node.operation.upper()], operands[0], operands[-1]), -1 - len(steps))

    cells = [(*cell, register) for cell, register in zip(entries, fold(entries.values(), visit), strict=True)]
    tables = [np.array(list(rows), np.int64).reshape(-1, 3) for rows in (steps, cells)]
    for table in tables:
        table[table < 0] = len(inputs) + len(constants) - 1 - table[table < 0]
    return Formula(np.array(list(constants), float), tables[0], tables[1], shape)


def compile_column(entries: Sequence[Expression], inputs: Sequence[str]) -> Formula:
    """`compile_matrix` for a matrix of one column."""

    return compile_matrix({(i, 0): entry for i, entry in enumerate(entries)}, (len(entries), 1), inputs)
