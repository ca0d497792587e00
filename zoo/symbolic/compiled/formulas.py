"""The translation of expressions into formulas that the kernels run."""

from collections.abc import Mapping, Sequence

from ops.runtime import Formula, FormulaBuilder, Operation, Register
from zoo.common import ModelError
from zoo.symbolic.expressions import Constant, Expression, Named, Root
from zoo.symbolic.operations import operation_named
from zoo.symbolic.trees import fold


def compile_matrix(
    entries: Mapping[tuple[int, int], Expression], shape: tuple[int, int], inputs: Sequence[str]
) -> Formula:
    """A Formula from the values of the names in `inputs` to the matrix."""
    builder = FormulaBuilder()
    positions = {name: i for i, name in enumerate(inputs)}

    def visit(node: Expression, operands: list[Register]) -> Register:
        if isinstance(node, Constant):
            return builder.constant(node.value)
        if isinstance(node, Root) and node.name not in positions:
            raise ModelError(f"{node.name} is the solution of an equation, which cannot be used here. Leave it out.")
        if isinstance(node, Named) and not operands:
            return builder.parameter(positions[node.name])
        if operation_named(node.operation).is_identity:
            return operands[0]
        return builder.step(Operation[node.operation.upper()], operands[0], operands[-1])

    registers = fold(entries.values(), visit)
    return builder.finished(dict(zip(entries, registers, strict=True)), shape, len(inputs))


def compile_column(entries: Sequence[Expression], inputs: Sequence[str]) -> Formula:
    """`compile_matrix` for a matrix of one column."""
    return compile_matrix({(i, 0): entry for i, entry in enumerate(entries)}, (len(entries), 1), inputs)
