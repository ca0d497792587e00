"""From a parsed expression to an Expression. With numbers for all its names, the result is a Constant."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from zoo.dynare.limits import limit
from zoo.economy import Constant, Dated, Expression, Operand, apply, fold, named, steady_state, substitute
from zoo.matlab import Passage

type Lookup = Callable[[str], Expression | None]
# Given an expression and a lag, the expectation of it that was formed then.
type Expectation = Callable[[Expression, int], Expression]

_NUMERIC: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": np.divide,
    "power": np.power,
    "exp": np.exp,
    "log": np.log,
    "maximum": np.maximum,
    "step": lambda x: np.heaviside(x, 0),
    "sin": np.sin,
    "atan": np.arctan,
    "erf": special.erf,
}


def operate(operation: str, *operands: Expression) -> Expression:
    """`apply`, but with numbers the result is a number, which may be NaN or infinite."""
    numbers = [x.value for x in operands if isinstance(x, Constant)]
    if operation in _NUMERIC and len(numbers) == len(operands):
        with np.errstate(all="ignore"):
            return Constant(_NUMERIC[operation](*numbers))
    return apply(operation, *operands)


def _folded(node: Expression, operands: list[Expression]) -> Expression:
    return operate(node.operation, *operands) if operands else node


def _sign(x: Expression) -> Expression:
    return apply("step", x) - apply("step", -x)


def _asin(x: Expression) -> Expression:
    return 2 * apply("atan", x / (1 + (1 - x * x) ** 0.5))


def _normal_density(x: Expression, mean: Operand = 0, sd: Operand = 1) -> Expression:
    return apply("exp", -(((x - mean) / sd) ** 2) / 2) / (sd * math.sqrt(2 * math.pi))


_FUNCTIONS: dict[str, Callable[..., Expression]] = {
    "exp": lambda x: apply("exp", x),
    "log": lambda x: apply("log", x),
    "ln": lambda x: apply("log", x),
    "log10": lambda x: apply("log", x) / math.log(10),
    "sqrt": lambda x: x**0.5,
    "cbrt": lambda x: _sign(x) * (x * x) ** (1 / 6),
    "abs": lambda x: x * _sign(x),
    "sign": _sign,
    "max": lambda x, y: apply("maximum", x, y),
    "min": lambda x, y: -apply("maximum", -x, -y),
    "sin": lambda x: apply("sin", x),
    "cos": lambda x: apply("sin", x + math.pi / 2),
    "tan": lambda x: apply("sin", x) / apply("sin", x + math.pi / 2),
    "asin": _asin,
    "acos": lambda x: math.pi / 2 - _asin(x),
    "atan": lambda x: apply("atan", x),
    "sinh": lambda x: (apply("exp", x) - apply("exp", -x)) / 2,
    "cosh": lambda x: (apply("exp", x) + apply("exp", -x)) / 2,
    "tanh": lambda x: 1 - 2 / (apply("exp", 2 * x) + 1),
    "asinh": lambda x: apply("log", x + (x * x + 1) ** 0.5),
    "acosh": lambda x: apply("log", x + (x * x - 1) ** 0.5),
    "atanh": lambda x: apply("log", (1 + x) / (1 - x)) / 2,
    "erf": lambda x: apply("erf", x),
    "erfc": lambda x: 1 - apply("erf", x),
    "normcdf": lambda x, mean=0, sd=1: (1 + apply("erf", (x - mean) / (sd * math.sqrt(2)))) / 2,
    "normpdf": _normal_density,
}
# MATLAB's, which calibrations use but which have no derivative here.
_OF_NUMBERS: dict[str, Callable[..., Any]] = {
    "floor": lambda x: np.floor(x),
    "ceil": lambda x: np.ceil(x),
    "round": lambda x: np.copysign(np.floor(abs(x) + 0.5), x),
    "gamma": lambda x: special.gamma(x),
    "gammaln": lambda x: special.gammaln(x),
    "norminv": lambda p, mean=0, sd=1: mean + sd * special.ndtri(p),
    "logncdf": lambda x, mean=0, sd=1: special.ndtr(np.divide(np.log(x) - mean, sd)),
}
_TESTS: dict[str, Callable[[Expression, Expression], Expression]] = {
    ">": lambda x, y: apply("step", x - y),
    "<": lambda x, y: apply("step", y - x),
    ">=": lambda x, y: 1 - apply("step", y - x),
    "<=": lambda x, y: 1 - apply("step", x - y),
    "==": lambda x, y: 1 - _sign(x - y) ** 2,
    "!=": lambda x, y: _sign(x - y) ** 2,
    "~=": lambda x, y: _sign(x - y) ** 2,
    "&&": lambda x, y: _sign(x * y) ** 2,
    "||": lambda x, y: _sign(x * x + y * y),
}
_ARITHMETIC = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "^": "power"}


def shifted(expression: Expression, periods: int) -> Expression:
    return substitute([expression], lambda x: x(periods) if isinstance(x, Dated) else x)[0]


def formula(passage: Passage, tree: Any, lookup: Lookup, expectation: Expectation | None = None) -> Expression:
    """Leads, lags and the operators on them are for the model block, which alone gives an `expectation`."""
    builder = _Builder(passage, lookup, expectation)
    results: dict[int, Expression] = {}
    # Operands first, and with no recursion, since a sum may have thousands of terms.
    for node in reversed(list(tree.iter_subtrees_topdown())):
        parts = [x if isinstance(x, str) else results.pop(id(x)) for x in node.children]
        results[id(node)] = getattr(builder, node.data)(*parts)
    return results[id(tree)]


def _composed(function: Callable[..., Expression], *arguments: Expression) -> Expression:
    result = function(*arguments)
    return fold([result], _folded)[0] if all(isinstance(x, Constant) for x in arguments) else result


class _Builder:
    """One method for each rule of the grammar. Names and signs come as lark's tokens, which know their line."""

    def __init__(self, passage: Passage, lookup: Lookup, expectation: Expectation | None) -> None:
        self.passage, self.lookup, self.expectation = passage, lookup, expectation

    def expression(self, value: Expression) -> Expression:
        return value

    def number(self, digits: Any) -> Expression:
        return Constant(float(digits.lower().replace("d", "e")))

    def name(self, name: Any) -> Expression:
        if (value := self.lookup(str(name))) is not None:
            return value
        if name.lower() in ("inf", "nan"):
            return Constant(float(name))
        if name == "t" and self.expectation:
            raise self.passage.error(
                "t is not known here. If it is time, write y(-1) for y(t-1), and y for y(t).", name.line
            )
        remedy = "Declare it" if self.expectation else "Assign it a number above this line"
        raise self.passage.error(f"{name} is not known here. {remedy}, or check its spelling.", name.line)

    def unary(self, sign: Any, value: Expression) -> Expression:
        if sign == "~":
            return _composed(_TESTS["=="], value, Constant(0))
        return value if sign == "+" else operate("subtract", Constant(0), value)

    def binary(self, left: Expression, sign: Any, right: Expression) -> Expression:
        if sign in _TESTS:
            return _composed(_TESTS[sign], left, right)
        return operate(_ARITHMETIC[sign[-1]], left, right)

    def _periods(self, name: Any, arguments: tuple[Expression, ...]) -> int:
        offset = arguments[0]
        if not (len(arguments) == 1 and isinstance(offset, Constant) and offset.value.is_integer()):
            message = f"The lead or lag of {name} is not a whole number. If this is a product, add `*`."
            raise self.passage.error(message, name.line)
        limit(self.passage.place, "periods in a lead or lag", abs(offset.value))
        return int(offset.value)

    def call(self, name: Any, *arguments: Expression) -> Expression:
        if (value := self.lookup(str(name))) is not None:
            if self.expectation is None:
                message = f"{name} takes no index, lead or lag here. Remove it or, if this is a product, add `*`."
                raise self.passage.error(message, name.line)
            return shifted(value, self._periods(name, arguments))
        key, numbers = name.lower(), [x.value for x in arguments if isinstance(x, Constant)]
        if self.expectation and key in ("steady_state", "diff") and len(arguments) == 1:
            (x,) = arguments
            return x - shifted(x, -1) if key == "diff" else steady_state(x) if named([x], Dated) else x
        function: Any = _FUNCTIONS.get(key) or (_OF_NUMBERS.get(key) if len(numbers) == len(arguments) else None)
        if function is None:
            raise self.passage.error(
                f"{name} is neither a declared name nor a supported function, and MATLAB functions are never run. "
                "Check its spelling, or write out its formula or its result.",
                name.line,
            )
        try:
            inspect.signature(function).bind(*arguments)
        except TypeError:
            raise self.passage.error(f"{name} cannot take {len(arguments)} arguments. Check them.", name.line) from None
        with np.errstate(all="ignore"):
            return _composed(function, *arguments) if key in _FUNCTIONS else Constant(function(*numbers))

    def dated_call(self, name: Any, lag: Expression, value: Expression) -> Expression:
        if not (self.expectation and name.lower() == "expectation"):
            raise self.passage.error(f"Two parentheses follow {name}. If this is a product, add `*`.", name.line)
        return self.expectation(value, self._periods(name, (lag,)))
