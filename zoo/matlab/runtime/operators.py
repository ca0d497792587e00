"""MATLAB's operators, and functions that work on each element."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from zoo.common import ModelError
from zoo.matlab.runtime import algebra, values
from zoo.matlab.runtime.errors import Failure
from zoo.matlab.runtime.formulas import COMPARISONS
from zoo.matlab.runtime.indexing import seen_as, without_nan
from zoo.matlab.runtime.limits import check_cells, spend
from zoo.matlab.runtime.terms import Scalar, Term, is_unknown, operate, tracer
from zoo.matlab.runtime.values import SCALARS, Cell, String, Value, numbers, tidy


def elementwise(numeric: Callable[..., Any], traced: Callable[..., Any] | None, *given: Value) -> Value:
    """With no `traced` version, the function needs plain numbers."""
    spend(4)
    if all(type(x) is float for x in given):
        return tidy(numeric(*given))
    if traced and all(isinstance(x, float | Term) for x in given):
        return tidy(traced(*given))
    arrays = list(map(numbers if traced else values.plain, given))
    axes = max(x.ndim for x in arrays)
    arrays = [x.reshape(seen_as(x.shape, axes)) for x in arrays]
    try:
        check_cells(shape := np.broadcast_shapes(*(x.shape for x in arrays)))
    except ValueError:
        sizes = " and ".join("×".join(map(str, x.shape)) for x in arrays)
        raise Failure(f"Arrays of the sizes {sizes} do not go together. Make them agree.") from None
    if not (traced and any(x.dtype == object for x in arrays)):
        spend(30 + math.prod(shape) / (10 if any(x.dtype.kind == "c" for x in arrays) else 50))
        return tidy(numeric(*arrays))
    spend(math.prod(shape) * 3)

    def one(*entries: Scalar) -> Any:
        return tidy((traced if any(isinstance(x, Term) for x in entries) else numeric)(*entries))

    return tidy(np.frompyfunc(one, len(arrays), 1)(*arrays))


def logical(x: Scalar) -> Scalar:
    """Mark a formula that is only ever 0 or 1."""
    if isinstance(x, Term) and not is_unknown(x):
        x.is_logical = True
    return x if isinstance(x, Term) else bool(x)


def nonzero(x: Scalar) -> Scalar:
    if not isinstance(x, Term):
        return float(x != 0)
    return x if x.is_logical else logical(COMPARISONS["!="](operate, x, 0.0))


def truth(value: Value) -> bool | Term:
    """What `if` makes of it: whether it has elements, and none is zero."""
    if isinstance(value, bool | float):
        return (value if value == value else without_nan(value)) != 0
    if (entries := numbers(value)).dtype != object:
        spend(8 + entries.size / 200)
        return bool(entries.size and without_nan(entries).all())
    result = logical(math.prod(map(nonzero, entries.flat)))
    return result if isinstance(result, Term) else bool(result)


def _power(a: Any, b: Any) -> Any:
    spend(10)
    is_real = np.iscomplexobj(a) or np.iscomplexobj(b) or not np.any((a < 0) & (b != np.floor(b)) & (b == b))
    return np.power(a if is_real else a + 0j, b)


def _ordered(test: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda a, b: test(np.real(a), np.real(b))


def _comparison(sign: str) -> Callable[[Scalar, Scalar], Scalar]:
    def compare(a: Scalar, b: Scalar) -> Scalar:
        outcome = COMPARISONS[sign](operate, a, b)
        if sign[0] in "<>" and any(isinstance(x, Term) and x.may_be_complex for x in (a, b)):
            tracer().note_comparison(outcome, a - b)
        return logical(outcome)

    return compare


_ELEMENTWISE: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {
    "+": (operator.add, operator.add),
    "-": (operator.sub, operator.sub),
    ".*": (operator.mul, operator.mul),
    "./": (np.divide, operator.truediv),
    ".\\": (lambda a, b: np.divide(b, a), lambda a, b: b / a),
    ".^": (_power, operator.pow),
    "==": (operator.eq, _comparison("==")),
    "~=": (operator.ne, _comparison("!=")),
    "!=": (operator.ne, _comparison("!=")),
    ">": (_ordered(operator.gt), _comparison(">")),
    "<": (_ordered(operator.lt), _comparison("<")),
    ">=": (_ordered(operator.ge), _comparison(">=")),
    "<=": (_ordered(operator.le), _comparison("<=")),
    "&": (lambda a, b: np.logical_and(without_nan(a), without_nan(b)), lambda a, b: logical(nonzero(a) * nonzero(b))),
    "|": (
        lambda a, b: np.logical_or(without_nan(a), without_nan(b)),
        lambda a, b: logical(1 - (1 - nonzero(a)) * (1 - nonzero(b))),
    ),
}
_OF_FLOATS: dict[str, Callable[[float, float], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}


def _matches(value: Value, case: Value) -> Value:
    if isinstance(case, Cell):
        spend(5 * case.size)
        tests = (_matches(value, values.resolved(x)) for x in values.contents(case))
        return functools.reduce(functools.partial(binary, "|"), tests, False)
    if values.is_text(value) or values.is_text(case):
        return isinstance(value, str) and isinstance(case, str) and value == case
    return binary("==", value, case)


def _of_strings(sign: str, a: Value, b: Value) -> Value:
    if not (isinstance(a, str) and isinstance(b, str) and sign in ("+", "==", "~=", "!=")):
        raise ModelError(f"`{sign}` is not followed on this text in double quotes. Use single quotes and `num2str`.")
    return String(tidy(a + b)) if sign == "+" else (values.text(a) == b) == (sign == "==")


def binary(sign: str, a: Value, b: Value) -> Value:
    if type(a) is float and type(b) is float and sign in _OF_FLOATS:
        try:
            return _OF_FLOATS[sign](a, b)
        except (ArithmeticError, ValueError):  # NumPy gives infinite and complex results
            pass
    if sign == "case":
        return _matches(a, b)
    if isinstance(a, String) or isinstance(b, String):
        return _of_strings(sign, a, b)
    left, right = isinstance(a, SCALARS), isinstance(b, SCALARS)
    if {"*": left or right, "/": right, "\\": left, "^": left and right}.get(sign):
        sign = f".{sign}"
    if sign in _ELEMENTWISE:
        return elementwise(*_ELEMENTWISE[sign], a, b)
    if sign == "*":
        return tidy(algebra.product(numbers(a), numbers(b)))
    if sign == "^":
        return tidy(algebra.matrix_power(numbers(a), values.whole(b)))
    return tidy(
        algebra.solution(numbers(a), numbers(b)) if sign == "\\" else algebra.solution(numbers(b).T, numbers(a).T).T
    )


def unary(sign: str, a: Value) -> Value:
    if sign in "~!":
        return elementwise(lambda x: np.logical_not(without_nan(x)), lambda x: logical(1 - nonzero(x)), a)
    return elementwise(operator.neg, operator.neg, a) if sign == "-" else elementwise(operator.pos, lambda x: x, a)


def transposed(value: Value, *, conjugate: bool) -> Value:
    if (whole := values.array(value)).ndim != 2:
        raise Failure("Only a matrix has a transpose. Use `permute`.")
    return tidy(whole.T.conj() if conjugate and whole.dtype.kind == "c" else whole.T)


def range_length(start: float, step: float, stop: float) -> float:
    """Rounding error does not cost a range its last element."""
    if math.isnan(start) or math.isnan(step) or math.isnan(stop):
        raise ModelError("A range has NaN for an end or a step. Look for a division by zero.")
    if not step or not (steps := (stop - start) / step) >= 0:
        return 0
    if steps >= 2**53:
        return math.inf
    beyond = (start + round(steps) * step - stop) * math.copysign(1, step)
    return round(steps) + (not beyond > _slack(start, stop))


def _slack(start: float, stop: float) -> float:
    return 2 * 2.0**-52 * max(abs(start), abs(stop))


def spanned(start: float, step: float, stop: float) -> Value:
    check_cells([length := range_length(start, step, stop)])
    row = start + (step if length > 1 else 0) * np.arange(length, dtype=float)
    if length > 1 and abs(row[-1] - stop) <= _slack(start, stop):
        row[-1] = stop
    return tidy(row[None])
