"""Dynare computes with complex numbers, so log(x) − log(x(-1)) is the growth of a negative x too."""

from zoo.dynare.build.model_scope import ModelScope
from zoo.matlab import Place
from zoo.symbolic import Derived, Equation, Expression, apply, fold, walk


def with_real_logs(scope: ModelScope, equation: Equation, place: Place) -> Equation:
    """With log(−x) for each log(x) of a negative guess, provided that their imaginary parts cancel."""
    logs = [node for node in walk(equation.sides) if node.operation == "log"]
    if len(logs) < 2:
        return equation
    arguments = scope.values_at_guess([log.operands[0] for log in logs])
    negative = {id(log) for log, argument in zip(logs, arguments, strict=True) if argument < 0}
    if not negative:
        return equation

    # The imaginary part cancels if a real number in its place leaves the residual as it is.
    real = _rewritten(equation, negative, imaginary_part=0)
    moved = _rewritten(equation, negative, imaginary_part=1)
    real_residual, moved_residual = scope.values_at_guess([real.residual, moved.residual])
    if not abs(real_residual - moved_residual) < 1e-10:
        return equation
    scope.symbols.remarks.note(place, "The logs of negative numbers cancel here, so their sizes are used.")
    return real


def _rewritten(equation: Equation, negative: set[int], imaginary_part: float) -> Equation:
    def visit(node: Expression, operands: list[Expression]) -> Expression:
        if id(node) in negative:
            return apply("log", -operands[0]) + imaginary_part
        if all(new is old for new, old in zip(operands, node.operands, strict=True)):
            return node
        return operands[0] if isinstance(node, Derived) else apply(node.operation, *operands)

    return Equation(*fold(equation.sides, visit))
