"""One value from those that two branches of the code give it."""

import numpy as np

from zoo.common import ModelError
from zoo.matlab.runtime import values
from zoo.matlab.runtime.indexing import is_logical
from zoo.matlab.runtime.limits import spend
from zoo.matlab.runtime.operators import logical
from zoo.matlab.runtime.terms import Scalar, Term, is_unknown, select, tracer, value_of, why_unknown
from zoo.matlab.runtime.values import Cell, Pending, Value


def merged(condition: Scalar, first: Value, second: Value) -> Value:
    """The first where the condition is 1, and else the second. None stands for a variable that is not defined."""
    spend(1)
    if first is second or (isinstance(first, str) and isinstance(second, str) and first == second):
        return first
    if not isinstance(condition, Term):
        return first if condition else second
    if isinstance(first, dict) and isinstance(second, dict):
        return type(first)({key: merged(condition, first.get(key), second.get(key)) for key in first | second})
    if isinstance(first, Cell) and isinstance(second, Cell) and first.shape == second.shape:
        pairs = zip(values.contents(first), values.contents(second), strict=True)
        return values.boxed((merged(condition, *pair) for pair in pairs), first.shape)
    if _are_alike(first, second) and (is_unknown(condition) or not _has_unknowns(first, second)):
        return _selected(condition, first, second)
    result = Pending.unknown(why_unknown(condition)) if is_unknown(condition) else _one_side(condition, first, second)
    result.exists = select(condition, values.existence(first), values.existence(second))
    return result


def _are_alike(first: Value, second: Value) -> bool:
    if not (values.is_numeric(first) and values.is_numeric(second)):
        return False
    a, b = values.array(first), values.array(second)
    return a.shape == b.shape and "c" not in a.dtype.kind + b.dtype.kind


def _has_unknowns(first: Value, second: Value) -> bool:
    pairs = zip(values.contents(values.array(first)), values.contents(values.array(second)), strict=True)
    return any(a is not b and (is_unknown(a) or is_unknown(b)) for a, b in pairs)


def _selected(condition: Term, first: Value, second: Value) -> Value:
    marked = logical if is_logical(first) and is_logical(second) else lambda x: x

    def one(a: Scalar, b: Scalar) -> Scalar:
        if a is b or a == b or (a != a and b != b):
            return a
        return condition if is_unknown(condition) else marked(select(condition, a, b))

    spend(values.array(first).size)
    return values.tidy(np.frompyfunc(one, 2, 1)(values.array(first), values.array(second)))


def _one_side(condition: Term, first: Value, second: Value) -> Pending:
    """No formula covers both. If the value is ever read, the other side's inputs are given up."""
    takes_first = second is None or (first is not None and value_of(condition) > 0)
    kept, other = (first, second) if takes_first else (second, first)
    place = tracer().located(ModelError("The branches that end here give a variable different sizes or kinds."))

    def resolve() -> Value:
        reason = (other.error or place) if isinstance(other, Pending) else place
        tracer().exclude(1 - condition if takes_first else condition, reason, is_exact=other is None)
        return kept

    return Pending(resolve)
