"""Traced numbers: each knows its value, and its formula in the inputs.

The operations are those of an Economy's expressions. Equal formulas are one object, so `is` compares them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from zoo.common import ModelError
from zoo.matlab.runtime.limits import limit, spend

NUMERIC: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": np.divide,
    "power": np.power,
    "exp": np.exp,
    "log": np.log,
    "maximum": np.maximum,
    "step": lambda x: 1.0 * (x > 0),
    "where": lambda x, condition: x if condition > 0 else 0.0,
    "sin": np.sin,
    "atan": np.arctan,
    "erf": special.erf,
    "norminv": special.ndtri,
    "gammaln": special.gammaln,
}

type Scalar = Term | float


def _method(operation: str, *, reflected: bool = False) -> Callable[[Any, Any], Scalar]:
    return (lambda a, b: operate(operation, b, a)) if reflected else lambda a, b: operate(operation, a, b)


class Term:
    """Besides the NUMERIC operations there are three kinds of leaf, each with its `source`.

    An "input" has whatever its maker gave it. A "root" has the formula that is zero at its value. An "unknown" has the
    error that says why it is not known, and any formula in it is that same leaf.
    """

    __slots__ = ("is_logical", "label", "may_be_complex", "operands", "operation", "source", "value")
    __array_ufunc__ = None

    def __init__(self, operation: str, value: float, operands: tuple[Scalar, ...] = (), source: Any = None) -> None:
        self.operation, self.value, self.operands, self.source = operation, value, operands, source
        # Whether it is only ever 0 or 1, and the first variable that held it.
        self.is_logical, self.label = False, ""
        # Whether it can be NaN here where MATLAB has a complex number.
        self.may_be_complex = False

    __add__, __radd__ = _method("add"), _method("add", reflected=True)
    __sub__, __rsub__ = _method("subtract"), _method("subtract", reflected=True)
    __mul__, __rmul__ = _method("multiply"), _method("multiply", reflected=True)
    __truediv__, __rtruediv__ = _method("divide"), _method("divide", reflected=True)
    __pow__, __rpow__ = _method("power"), _method("power", reflected=True)

    def __neg__(self) -> Scalar:
        return operate("subtract", 0.0, self)


def is_unknown(x: Any) -> bool:
    return isinstance(x, Term) and x.operation == "unknown"


def value_of(x: Scalar) -> float:
    return x.value if isinstance(x, Term) else x


def _simplified(operation: str, a: Scalar, b: Scalar) -> Scalar | None:
    left, right = (None if isinstance(x, Term) else x for x in (a, b))
    if operation == "where" and (right is not None or left == 0):
        return a if right is not None and right > 0 else 0.0
    if right == {"add": 0, "subtract": 0, "multiply": 1, "divide": 1, "power": 1}.get(operation, math.nan):
        return a
    if (operation, left) in (("add", 0), ("multiply", 1)):
        return b
    if operation == "multiply" and 0 in (left, right):
        return 0.0
    if operation == "subtract" and isinstance(b, Term) and b.operation == "subtract" and b.operands[0] == left:
        return b.operands[1]
    return None


def operate(operation: str, *given: Scalar) -> Scalar:
    operands = tuple(x if isinstance(x, Term) else float(x) for x in given)
    if not any(isinstance(x, Term) for x in operands):
        return float(NUMERIC[operation](*operands))
    spend(4)
    if len(operands) == 2 and (simple := _simplified(operation, *operands)) is not None:
        return simple
    if unknown := next(filter(is_unknown, operands), None):
        return unknown
    terms = tracer().terms
    if (key := (operation, *operands)) not in terms:
        limit("terms in traced formulas", len(terms))
        terms[key] = Term(operation, float(NUMERIC[operation](*map(value_of, operands))), operands)
        terms[key].may_be_complex = _may_be_complex(operation, operands)
    return terms[key]


def _may_be_complex(operation: str, operands: tuple[Scalar, ...]) -> bool:
    if operation == "step":
        return False
    first, last = operands[0], operands[-1]
    if operation == "log" or (operation == "power" and (isinstance(last, Term) or not last.is_integer())):
        is_positive = first.operation == "exp" and not first.may_be_complex if isinstance(first, Term) else first > 0
        if not is_positive:
            return True
    return any(isinstance(x, Term) and x.may_be_complex for x in operands)


def select(condition: Scalar, first: Scalar, second: Scalar) -> Scalar:
    """The first where the condition is 1 and the second where it is 0, even if the other one is NaN."""
    if first is second or first == second:
        return first
    return operate("add", operate("where", first, condition), operate("where", second, 1 - condition))


def not_nan(x: Scalar) -> Scalar:
    """1 unless it is NaN, which is also what a traced formula gives where MATLAB's would be complex."""
    return operate("step", x * x + 1)


class Exclusion(NamedTuple):
    """Inputs at which the code gives no result. Unless it `is_exact`, that is only for want of following it."""

    condition: Scalar
    reason: ModelError
    is_exact: bool


class Tracer:
    """The formulas of one run. `path` is 1 at the inputs that lead to the line at hand, and 0 at all others."""

    current: ContextVar[Tracer] = ContextVar("tracer")

    def __init__(self, located: Callable[[ModelError], ModelError] = lambda error: error) -> None:
        self.located = located
        self.terms: dict[tuple[Any, ...], Term] = {}
        self.is_tracing = False
        self.path: Scalar = 1.0
        self.exclusions: list[Exclusion] = []
        # The conditions on which values were merged, and the terms that were needed as plain numbers.
        self.conditions: dict[Term, ModelError] = {}
        self.needed: list[Term] = []
        # Where the code starts the search for each root.
        self.guesses: dict[Term, Scalar] = {}
        # Exclusions that count only if the results depend on the comparison that goes with them.
        self.comparisons: list[tuple[Term, Exclusion]] = []
        # What a user should be told about these formulas.
        self.cautions: list[ModelError] = []

    def exclude(self, condition: Scalar, reason: ModelError, *, is_exact: bool) -> None:
        self.exclusions.append(Exclusion(self.path * condition, self.located(reason), is_exact))

    def note_comparison(self, outcome: Scalar, difference: Scalar) -> None:
        """MATLAB compares the real part of a complex number, and a formula does not have that."""
        if isinstance(outcome, Term) and isinstance(difference, Term) and difference.may_be_complex:
            step = outcome if outcome.operation == "step" else outcome.operands[-1]
            reason = ModelError("This comparison is not followed where one side is complex. Test `isreal` first.")
            if isinstance(step, Term):
                is_complex = self.path * (1 - not_nan(difference))
                self.comparisons.append((step, Exclusion(is_complex, self.located(reason), is_exact=False)))

    def number(self, x: Scalar) -> float:
        """For a size, an index and the like. A true-or-false value holds on a region, and the rest is given up."""
        if not isinstance(x, Term):
            return x
        if is_unknown(x):
            raise x.source.with_traceback(None)
        if x.is_logical:
            reason = ModelError("This line is followed only where its comparison comes out as at the starting values.")
            self.exclude(1 - x if x.value else x, reason, is_exact=False)
            return x.value
        self.needed.append(x)
        raise ModelError(
            "This needs a plain number, but is given one that moves with the parameters. Write it with arithmetic, "
            "`fzero` or `fsolve`."
        )

    @staticmethod
    def walk(roots: Iterable[Scalar]) -> Iterator[Term]:
        """Every term that these depend on, each after its operands, and including the equations of their roots."""
        seen: set[Term] = set()
        later = list(roots)
        while later:
            pending = [(later.pop(), False)]
            while pending:
                term, is_ready = pending.pop()
                if is_ready and isinstance(term, Term):
                    later += [term.source] if term.operation == "root" else []
                    yield term
                elif isinstance(term, Term) and term not in seen:
                    seen.add(term)
                    pending += [(term, True), *((x, False) for x in term.operands)]

    def assuming(self, known: Mapping[Term, float], roots: Iterable[Scalar]) -> Callable[[Scalar], Scalar]:
        """A function that simplifies these roots, or any part of them, given the values of some conditions."""
        new: dict[Scalar, Scalar] = {}
        for term in self.walk(roots):
            spend(0.5)
            operands = tuple(new.get(x, x) for x in term.operands)
            result = term if operands == term.operands else operate(term.operation, *operands)
            new[term] = result = known.get(term, known.get(result, result) if isinstance(result, Term) else result)
            if isinstance(result, Term):
                result.label = result.label or term.label
        return lambda x: new.get(x, x)


def tracer() -> Tracer:
    return Tracer.current.get()
