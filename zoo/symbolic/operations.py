"""The one table of operations: each with its value and its derivatives.

The kernel `ops.runtime.formula` runs the same operations by the same names. A test holds the two together.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np
from scipy import special

from zoo.common import ModelError
from zoo.symbolic.expressions import Expression, Operand, apply, exp, log


class Operation(NamedTuple):
    # From the operands' numbers.
    value: Callable[..., Any]
    # From the result y and the operands, as expressions, the derivative of y in each operand.
    partials: Callable[..., Sequence[Operand]]
    # Whether it only passes its operand on, so that the kernel needs no step for it.
    is_identity: bool = False


def _step(x: Expression) -> Expression:
    return apply("step", x)


def _if_positive(otherwise: float) -> Operation:
    """The first operand where the second is positive."""
    return Operation(lambda a, condition: a if condition > 0 else otherwise, lambda y, a, condition: [1, 0])


def _no_trigamma(y: Expression, a: Expression) -> NoReturn:
    raise ModelError("The gamma function has no second derivative here. Keep variables out of it.")


OPERATIONS = {
    "add": Operation(np.add, lambda y, a, b: [1, 1]),
    "subtract": Operation(np.subtract, lambda y, a, b: [1, -1]),
    "multiply": Operation(np.multiply, lambda y, a, b: [b, a]),
    "divide": Operation(np.divide, lambda y, a, b: [1 / b, -y / b]),
    "power": Operation(np.power, lambda y, a, b: [b * a ** (b - 1), y * log(a)]),
    "exp": Operation(np.exp, lambda y, a: [y]),
    "log": Operation(np.log, lambda y, a: [1 / a]),
    "log1p": Operation(np.log1p, lambda y, a: [1 / (1 + a)]),
    "softplus": Operation(lambda a: np.logaddexp(0, a), lambda y, a: [exp(a - y)]),
    "sin": Operation(np.sin, lambda y, a: [apply("sin", a + math.pi / 2)]),
    "atan": Operation(np.arctan, lambda y, a: [1 / (1 + a * a)]),
    "erf": Operation(special.erf, lambda y, a: [2 / math.sqrt(math.pi) * exp(-(a * a))]),
    "norminv": Operation(special.ndtri, lambda y, a: [math.sqrt(2 * math.pi) * exp(y * y / 2)]),
    "gammaln": Operation(special.gammaln, lambda y, a: [apply("digamma", a)]),
    "digamma": Operation(special.digamma, _no_trigamma),
    "maximum": Operation(np.maximum, lambda y, a, b: [_step(a - b), 1 - _step(a - b)]),
    "step": Operation(lambda a: 1.0 * (a > 0), lambda y, a: [0]),
    "where": Operation(_if_positive(0.0).value, lambda y, a, condition: [_step(condition), 0]),
    "if_positive": _if_positive(math.nan),
    "within_support": _if_positive(-math.inf),
    "derived": Operation(lambda a: a, lambda y, a: [1], is_identity=True),
    "steady_state": Operation(lambda a: a, lambda y, a: [1], is_identity=True),
}


def operation_named(name: str) -> Operation:
    if name not in OPERATIONS:
        raise ModelError(f"A formula uses the operation {name!r}, which this version lacks. Upgrade dsge-zoo.")
    return OPERATIONS[name]
