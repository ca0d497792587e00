"""One value from those that two branches of the code give it."""

from collections.abc import Mapping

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
        return type(first)(merged_variables(condition, first, second))
    if isinstance(first, Cell) and isinstance(second, Cell) and first.shape == second.shape:
        pairs = zip(values.contents(first), values.contents(second), strict=True)
        return values.boxed([merged(condition, a, b) for a, b in pairs], first.shape)
    if _are_real_and_of_one_size(first, second) and (is_unknown(condition) or not _differ_in_unknowns(first, second)):
        return _selected(condition, first, second)
    result = Pending.unknown(why_unknown(condition)) if is_unknown(condition) else _one_side(condition, first, second)
    result.exists = select(condition, values.existence(first), values.existence(second))
    return result


def merged_variables(condition: Scalar, first: Mapping[str, Value], second: Mapping[str, Value]) -> dict[str, Value]:
    """`merged` for each variable of two workspaces, or each field of two structs."""
    return {name: merged(condition, first.get(name), second.get(name)) for name in {**first, **second}}


def _are_real_and_of_one_size(first: Value, second: Value) -> bool:
    if not (values.is_numeric(first) and values.is_numeric(second)):
        return False
    a = values.array(first)
    b = values.array(second)
    return a.shape == b.shape and not np.iscomplexobj(a) and not np.iscomplexobj(b)


def _differ_in_unknowns(first: Value, second: Value) -> bool:
    pairs = zip(values.contents(values.array(first)), values.contents(values.array(second)), strict=True)
    return any(a is not b and (is_unknown(a) or is_unknown(b)) for a, b in pairs)


def _selected(condition: Term, first: Value, second: Value) -> Value:
    are_logical = is_logical(first) and is_logical(second)

    def select_entry(a: Scalar, b: Scalar) -> Scalar:
        are_nan = a != a and b != b
        if a is b or a == b or are_nan:
            return a
        if is_unknown(condition):
            return condition
        entry = select(condition, a, b)
        return logical(entry) if are_logical else entry

    spend(values.array(first).size)
    return values.tidy(np.frompyfunc(select_entry, 2, 1)(values.array(first), values.array(second)))


def _one_side(condition: Term, first: Value, second: Value) -> Pending:
    """No formula covers both. If the value is ever read, the other side's inputs are given up."""
    takes_first = second is None or (first is not None and value_of(condition) > 0)
    kept = first if takes_first else second
    dropped = second if takes_first else first
    reason = tracer().located(ModelError("The branches that end here give a variable different sizes or kinds."))
    if isinstance(dropped, Pending) and dropped.error:
        reason = dropped.error

    def resolve() -> Value:
        leads_to_dropped = 1 - condition if takes_first else condition
        # MATLAB too would fail on a variable that is not defined.
        tracer().exclude(leads_to_dropped, reason, is_exact=dropped is None)
        return kept

    return Pending(resolve)
