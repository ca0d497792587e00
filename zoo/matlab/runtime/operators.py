"""MATLAB's operators, and functions that work on each element."""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from zoo.common import ModelError
from zoo.matlab.runtime import algebra, values
from zoo.matlab.runtime.errors import Failure
from zoo.matlab.runtime.formulas import COMPARISONS
from zoo.matlab.runtime.indexing import shape_with_axes, without_nan
from zoo.matlab.runtime.limits import check_cells, spend
from zoo.matlab.runtime.terms import Scalar, Term, is_unknown, operate, tracer
from zoo.matlab.runtime.values import SCALARS, Cell, String, Value, numbers, tidy


class OnElements(NamedTuple):
    """One function in its two versions: for NumPy's arrays, and for scalars among which there is a Term."""

    numeric: Callable[..., Any]
    traced: Callable[..., Any]


def elementwise(numeric: Callable[..., Any], traced: Callable[..., Any] | None, *given: Value) -> Value:
    """With no `traced` version, the function needs plain numbers."""
    spend(4)
    if all(type(value) is float for value in given):
        return tidy(numeric(*given))
    if traced and all(isinstance(value, float | Term) for value in given):
        return tidy(traced(*given))

    arrays = [numbers(value) if traced else values.plain(value) for value in given]
    axes = max(array.ndim for array in arrays)
    arrays = [array.reshape(shape_with_axes(array.shape, axes)) for array in arrays]
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        sizes = " and ".join(values.size_text(array.shape) for array in arrays)
        raise Failure(f"Arrays of the sizes {sizes} do not go together. Make them agree.") from None
    check_cells(shape)
    kinds = {array.dtype.kind for array in arrays}
    if traced is None or "O" not in kinds:
        spend(30 + math.prod(shape) / (10 if "c" in kinds else 50))
        return tidy(numeric(*arrays))

    def on_entries(*entries: Scalar) -> Any:
        if any(isinstance(entry, Term) for entry in entries):
            return tidy(traced(*entries))
        return tidy(numeric(*entries))

    spend(math.prod(shape) * 3)
    return tidy(np.frompyfunc(on_entries, len(arrays), 1)(*arrays))


def logical(scalar: Scalar) -> Scalar:
    """Mark a formula that is only ever 0 or 1."""
    if not isinstance(scalar, Term):
        return bool(scalar)
    if not is_unknown(scalar):
        scalar.is_logical = True
    return scalar


def nonzero(scalar: Scalar) -> Scalar:
    if not isinstance(scalar, Term):
        return float(scalar != 0)
    return scalar if scalar.is_logical else logical(COMPARISONS["!="](operate, scalar, 0.0))


def truth(value: Value) -> bool | Term:
    """What `if` makes of it: whether it has elements, and none is zero."""
    if isinstance(value, bool | float) and not math.isnan(value):
        return value != 0
    entries = numbers(value)
    if entries.dtype != object:
        spend(8 + entries.size / 200)
        return bool(entries.size and without_nan(entries).all())
    result = logical(math.prod(map(nonzero, entries.flat)))
    return result if isinstance(result, Term) else bool(result)


def _power(base: Any, exponent: Any) -> Any:
    """A negative number to a fractional power is complex, where NumPy would give NaN."""
    spend(10)
    if not (np.iscomplexobj(base) or np.iscomplexobj(exponent)):
        is_fractional = (exponent != np.floor(exponent)) & ~np.isnan(exponent)
        if np.any((base < 0) & is_fractional):
            base = base + 0j
    return np.power(base, exponent)


def _equality(sign: str, test: Callable[[Any, Any], Any]) -> OnElements:
    return OnElements(test, lambda a, b: logical(COMPARISONS[sign](operate, a, b)))


def _inequality(sign: str, test: Callable[[Any, Any], Any]) -> OnElements:
    def traced(a: Scalar, b: Scalar) -> Scalar:
        outcome = COMPARISONS[sign](operate, a, b)
        if any(isinstance(side, Term) and side.may_be_complex for side in (a, b)):
            tracer().note_comparison(outcome, a - b)
        return logical(outcome)

    return OnElements(lambda a, b: test(np.real(a), np.real(b)), traced)


_ON_ELEMENTS = {
    "+": OnElements(operator.add, operator.add),
    "-": OnElements(operator.sub, operator.sub),
    ".*": OnElements(operator.mul, operator.mul),
    "./": OnElements(np.divide, operator.truediv),
    ".\\": OnElements(lambda a, b: np.divide(b, a), lambda a, b: b / a),
    ".^": OnElements(_power, operator.pow),
    "==": _equality("==", operator.eq),
    "~=": _equality("!=", operator.ne),
    "!=": _equality("!=", operator.ne),
    ">": _inequality(">", operator.gt),
    "<": _inequality("<", operator.lt),
    ">=": _inequality(">=", operator.ge),
    "<=": _inequality("<=", operator.le),
    "&": OnElements(
        lambda a, b: np.logical_and(without_nan(a), without_nan(b)),
        lambda a, b: logical(nonzero(a) * nonzero(b)),
    ),
    "|": OnElements(
        lambda a, b: np.logical_or(without_nan(a), without_nan(b)),
        lambda a, b: logical(1 - (1 - nonzero(a)) * (1 - nonzero(b))),
    ),
}
# A shortcut for the commonest case.
_OF_FLOATS: dict[str, Callable[[float, float], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}


def _matches_case(value: Value, case: Value) -> Value:
    """Whether a `switch` on the value takes this `case`."""
    if isinstance(case, Cell):
        spend(5 * case.size)
        matches: Value = False
        for alternative in values.contents(case):
            matches = binary("|", matches, _matches_case(value, values.resolved(alternative)))
        return matches
    if values.is_text(value) or values.is_text(case):
        return isinstance(value, str) and isinstance(case, str) and value == case
    return binary("==", value, case)


def _of_strings(sign: str, a: Value, b: Value) -> Value:
    if not (isinstance(a, str) and isinstance(b, str) and sign in ("+", "==", "~=", "!=")):
        raise ModelError(f"`{sign}` is not followed on this text in double quotes. Use single quotes and `num2str`.")
    if sign == "+":
        return String(tidy(a + b))
    are_equal = values.text(a) == b
    return are_equal if sign == "==" else not are_equal


def _is_scaling(sign: str, a: Value, b: Value) -> bool:
    """Whether a matrix operator has a scalar where that makes it work on each element."""
    match sign:
        case "*":
            return isinstance(a, SCALARS) or isinstance(b, SCALARS)
        case "/":
            return isinstance(b, SCALARS)
        case "\\":
            return isinstance(a, SCALARS)
        case "^":
            return isinstance(a, SCALARS) and isinstance(b, SCALARS)
    return False


def binary(sign: str, a: Value, b: Value) -> Value:
    if type(a) is float and type(b) is float and sign in _OF_FLOATS:
        try:
            return _OF_FLOATS[sign](a, b)
        except (ArithmeticError, ValueError):  # NumPy gives infinite and complex results
            pass
    if sign == "case":
        return _matches_case(a, b)
    if isinstance(a, String) or isinstance(b, String):
        return _of_strings(sign, a, b)
    if _is_scaling(sign, a, b):
        sign = f".{sign}"
    if sign in _ON_ELEMENTS:
        function = _ON_ELEMENTS[sign]
        return elementwise(function.numeric, function.traced, a, b)
    if sign == "*":
        return tidy(algebra.product(numbers(a), numbers(b)))
    if sign == "^":
        return tidy(algebra.matrix_power(numbers(a), values.integer(b)))
    if sign == "\\":
        return tidy(algebra.solution(numbers(a), numbers(b)))
    return tidy(algebra.solution(numbers(b).T, numbers(a).T).T)


def unary(sign: str, value: Value) -> Value:
    if sign == "-":
        return elementwise(operator.neg, operator.neg, value)
    if sign == "+":
        return elementwise(operator.pos, lambda x: x, value)
    return elementwise(lambda x: np.logical_not(without_nan(x)), lambda x: logical(1 - nonzero(x)), value)


def transposed(value: Value, *, conjugate: bool) -> Value:
    matrix = values.array(value)
    if matrix.ndim != 2:
        raise Failure("Only a matrix has a transpose. Use `permute`.")
    return tidy(matrix.T.conj() if conjugate and matrix.dtype.kind == "c" else matrix.T)


class Range(NamedTuple):
    """start:step:stop"""

    start: float
    step: float
    stop: float

    @property
    def _rounding_error(self) -> float:
        return 2 * 2.0**-52 * max(abs(self.start), abs(self.stop))

    def length(self) -> float:
        """Rounding error does not cost a range its last element."""
        start, step, stop = self
        if math.isnan(start) or math.isnan(step) or math.isnan(stop):
            raise ModelError("A range has NaN for an end or a step. Look for a division by zero.")
        if not step:
            return 0
        steps = (stop - start) / step
        if steps < 0 or math.isnan(steps):
            return 0
        if steps >= 2**53:
            return math.inf
        overshoot = (start + round(steps) * step - stop) * math.copysign(1, step)
        if overshoot > self._rounding_error:
            return round(steps)
        return round(steps) + 1

    def row(self) -> Value:
        length = self.length()
        check_cells([length])
        step = self.step if length > 1 else 0  # it may be infinite
        row = self.start + step * np.arange(length, dtype=float)
        if length > 1 and abs(row[-1] - self.stop) <= self._rounding_error:
            row[-1] = self.stop
        return tidy(row[None])
