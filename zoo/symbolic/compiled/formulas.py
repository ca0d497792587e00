"""The translation of expressions into formulas that the kernels run."""

from collections.abc import Mapping, Sequence

from ops.runtime import Formula, FormulaBuilder, Operation, Register
from zoo.common import ModelError
from zoo.symbolic.expressions import Constant, Derived, Expression, Named, Root
from zoo.symbolic.trees import fold


def compile_matrix(
    entries: Mapping[tuple[int, int], Expression], shape: tuple[int, int], inputs: Sequence[str]
) -> Formula:
    """A Formula from the values of the names in `inputs` to the matrix."""
    builder, positions = FormulaBuilder(), {name: i for i, name in enumerate(inputs)}

    def visit(node: Expression, operands: list[Register]) -> Register:
        if isinstance(node, Constant):
            return builder.constant(node.value)
        if isinstance(node, Derived) or node.operation == "steady_state":
            return operands[0]
        if isinstance(node, Root) and node.name not in positions:
            raise ModelError(f"{node.name} is the solution of an equation, which cannot be used here. Leave it out.")
        if isinstance(node, Named):
            return builder.parameter(positions[node.name])
        return builder.step(Operation[node.operation.upper()], operands[0], operands[-1])

    return builder.finished(dict(zip(entries, fold(entries.values(), visit), strict=True)), shape, len(inputs))


def compile_column(entries: Sequence[Expression], inputs: Sequence[str]) -> Formula:
    """`compile_matrix` for a matrix of one column."""

    return compile_matrix({(i, 0): entry for i, entry in enumerate(entries)}, (len(entries), 1), inputs)
