"""Traced numbers, with which MATLAB code builds `zoo.symbolic` expressions as it computes.

MATLAB's values never hold a bare Expression, whose `==` would build an equation and whose arithmetic refuses NaN.
They hold a `Term`: an expression together with what the tracer knows of it. The tracer makes one Term for equal
formulas, so `is` compares them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import Any, NamedTuple

from zoo.common import ModelError
from zoo.matlab.runtime.limits import limit, spend
from zoo.symbolic import Call, Constant, Expression, Root, apply, is_constant, operation_named, walk

type Scalar = Term | float


class Input(Expression):
    """Stands for one of the numbers that the code is given."""

    def __init__(self, position: int) -> None:
        self.position = position


class Unknown(Expression):
    """Stands for a number that cannot be worked out. Arithmetic on it gives the same Unknown."""

    def __init__(self, error: ModelError) -> None:
        self.error = error


def _arithmetic(operation: str) -> Callable[[Any, Any], Scalar]:
    return lambda term, other: operate(operation, term, other)


def _reflected(operation: str) -> Callable[[Any, Any], Scalar]:
    return lambda term, other: operate(operation, other, term)


class Term:
    """A formula in the inputs, and its value at the point that is traced."""

    __slots__ = ("formula", "is_logical", "label", "may_be_complex", "value")
    __array_ufunc__ = None

    def __init__(self, formula: Expression, value: float) -> None:
        self.formula = formula
        self.value = value
        # Whether it is only ever 0 or 1.
        self.is_logical = False
        # Whether it can be NaN here where MATLAB has a complex number.
        self.may_be_complex = False
        # The first variable that held it.
        self.label = ""

    __add__ = _arithmetic("add")
    __sub__ = _arithmetic("subtract")
    __mul__ = _arithmetic("multiply")
    __truediv__ = _arithmetic("divide")
    __pow__ = _arithmetic("power")
    __radd__ = _reflected("add")
    __rsub__ = _reflected("subtract")
    __rmul__ = _reflected("multiply")
    __rtruediv__ = _reflected("divide")
    __rpow__ = _reflected("power")

    def __neg__(self) -> Scalar:
        return operate("subtract", 0.0, self)


def unknown(error: ModelError) -> Term:
    """A number that raises this error wherever its value is needed."""
    return Term(Unknown(error), math.nan)


def is_unknown(value: Any) -> bool:
    return isinstance(value, Term) and isinstance(value.formula, Unknown)


def why_unknown(value: Any) -> Any:
    """The error of a value that `is_unknown`."""
    return value.formula.error


def value_of(scalar: Scalar) -> float:
    return scalar.value if isinstance(scalar, Term) else scalar


def formula_of(scalar: Scalar) -> Expression:
    return scalar.formula if isinstance(scalar, Term) else Constant(scalar)


def operate(operation: str, *given: Scalar) -> Scalar:
    """One of the operations of `zoo.symbolic`. On plain numbers it gives a plain number."""
    operands = [operand if isinstance(operand, Term) else float(operand) for operand in given]
    if Term not in map(type, operands):
        return float(operation_named(operation).value(*operands))
    return tracer().record(operation, operands)


def _simplified(operation: str, operands: list[Expression]) -> Expression:
    """`apply`, with the further rules that branches need."""
    first = operands[0]
    last = operands[-1]
    if operation == "where":
        if isinstance(last, Constant):
            return first if last.value > 0 else Constant(0)
        if is_constant(first, 0):
            return Constant(0)
    elif operation == "subtract" and isinstance(first, Constant):
        # c - (c - x) is x, so that a condition is the complement of its complement.
        if last.operation == "subtract" and is_constant(last.operands[0], first.value):
            return last.operands[1]
    elif operation == "divide" and is_constant(first, 0):
        # The code may test 0/x for NaN, so it must not become 0 yet.
        return Call(operation, first, last)
    return apply(operation, *operands)


def _may_be_complex(operation: str, operands: list[Scalar]) -> bool:
    if operation == "step":
        return False
    exponent = operands[-1]
    is_fractional_power = operation == "power" and (isinstance(exponent, Term) or not exponent.is_integer())
    if (operation == "log" or is_fractional_power) and not _is_always_positive(operands[0]):
        return True
    return any(isinstance(operand, Term) and operand.may_be_complex for operand in operands)


def _is_always_positive(scalar: Scalar) -> bool:
    if isinstance(scalar, Term):
        return scalar.formula.operation == "exp" and not scalar.may_be_complex
    return scalar > 0


def select(condition: Scalar, first: Scalar, second: Scalar) -> Scalar:
    """The first where the condition is 1 and the second where it is 0, even if the other one is NaN."""
    if first is second or first == second:
        return first
    return operate("add", operate("where", first, condition), operate("where", second, 1 - condition))


def not_nan(scalar: Scalar) -> Scalar:
    """1 unless it is NaN, which is also what a traced formula gives where MATLAB's would be complex."""
    return operate("step", scalar * scalar + 1)


def dependencies(scalars: Iterable[Scalar]) -> Iterator[Expression]:
    """Every node but the constants on which these depend, operands first, and with the equations of any roots.

    An Economy's named formulas are numbered and stored in this order, so it is part of the stored format.
    """
    seen: set[int] = set()
    waiting = [scalar.formula for scalar in scalars if isinstance(scalar, Term)]
    while waiting:
        for node in walk([waiting.pop()], last_first=True, seen=seen):
            if isinstance(node, Root):
                waiting.append(node.residual)
            if not isinstance(node, Constant):
                yield node


def inputs_in(scalars: Iterable[Scalar]) -> set[int]:
    """The positions of the inputs on which these depend."""
    return {node.position for node in dependencies(scalars) if isinstance(node, Input)}


class Exclusion(NamedTuple):
    """Inputs at which the code gives no result. Unless it `is_exact`, that is only for want of following it."""

    condition: Scalar
    reason: ModelError
    is_exact: bool


class Tracer:
    """The formulas of one run. `located` gives an error the place of the line at hand."""

    current: ContextVar[Tracer] = ContextVar("tracer")

    def __init__(self, located: Callable[[ModelError], ModelError]) -> None:
        self.located = located
        # A run inside another may be handed the outer one's Terms.
        outer = Tracer.current.get(None)
        self._term_of_node: dict[Expression, Term] = outer._term_of_node if outer else {}
        self._term_of_operation: dict[tuple[Any, ...], Term] = {}
        self.is_tracing = False
        # 1 at the inputs that lead to the line at hand, and 0 at all others.
        self.path: Scalar = 1.0
        self.exclusions: list[Exclusion] = []
        # The conditions on which values were merged.
        self.conditions: dict[Term, ModelError] = {}
        # The terms that the code needed as plain numbers.
        self.needed: list[Term] = []
        # Exclusions that count only if the results depend on the comparison that goes with them.
        self.comparisons: list[tuple[Scalar, Exclusion]] = []
        # What a user should be told about these formulas.
        self.cautions: list[ModelError] = []

    def term(self, node: Expression, value: float) -> Term:
        """Start to trace a new node, such as an Input or a Root."""
        term = Term(node, value)
        self._term_of_node[node] = term
        return term

    def scalar_of(self, node: Expression) -> Scalar:
        """The inverse of `formula_of`."""
        if isinstance(node, Constant):
            return node.value
        if isinstance(node, Unknown):
            return Term(node, math.nan)
        return self._term_of_node[node]

    def label_of(self, node: Expression) -> str:
        return self._term_of_node[node].label

    def record(self, operation: str, operands: list[Scalar]) -> Scalar:
        """`operate`, for operands among which there is a Term."""
        spend(4)
        key = (operation, *operands)
        if key in self._term_of_operation:
            return self._term_of_operation[key]

        formulas = [formula_of(operand) for operand in operands]
        formula = _simplified(operation, formulas)
        for operand, own_formula in zip(operands, formulas, strict=True):
            if formula is own_formula:
                return operand
        if isinstance(formula, Constant) or formula in self._term_of_node:
            return self.scalar_of(formula)
        for operand in operands:
            if is_unknown(operand):
                return operand

        limit("terms in traced formulas", len(self._term_of_operation))
        value = operation_named(operation).value(*map(value_of, operands))
        term = self.term(formula, float(value))
        term.may_be_complex = _may_be_complex(operation, operands)
        self._term_of_operation[key] = term
        return term

    def exclude(self, condition: Scalar, reason: ModelError, *, is_exact: bool) -> None:
        """Give up the inputs that lead to the line at hand and meet the condition."""
        self.exclusions.append(Exclusion(self.path * condition, self.located(reason), is_exact))

    def note_comparison(self, outcome: Scalar, difference: Scalar) -> None:
        """MATLAB compares the real part of a complex number, and a formula does not have that."""
        if not (isinstance(outcome, Term) and isinstance(difference, Term) and difference.may_be_complex):
            return
        # The outcome is step(...) or 1 - step(...).
        step = outcome.formula if outcome.formula.operation == "step" else outcome.formula.operands[-1]
        is_complex = self.path * (1 - not_nan(difference))
        reason = ModelError("This comparison is not followed where one side is complex. Test `isreal` first.")
        self.comparisons.append((self.scalar_of(step), Exclusion(is_complex, self.located(reason), is_exact=False)))

    def number(self, scalar: Scalar) -> float:
        """For a size, an index and the like. A true-or-false value holds on a region, and the rest is given up."""
        if not isinstance(scalar, Term):
            return scalar
        if is_unknown(scalar):
            raise why_unknown(scalar).with_traceback(None)
        if scalar.is_logical:
            reason = ModelError("This line is followed only where its comparison comes out as at the starting values.")
            comes_out_otherwise = 1 - scalar if scalar.value else scalar
            self.exclude(comes_out_otherwise, reason, is_exact=False)
            return scalar.value
        self.needed.append(scalar)
        raise ModelError(
            "This needs a plain number, but is given one that moves with the parameters. Write it with arithmetic, "
            "`fzero` or `fsolve`."
        )


def tracer() -> Tracer:
    return Tracer.current.get()
