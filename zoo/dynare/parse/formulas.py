"""From a parsed expression to an Expression. With numbers for all its names, the result is a Constant."""

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from zoo.dynare.parse.grammar import parse
from zoo.dynare.parse.limits import limit
from zoo.matlab import COMPARISONS, Passage, elementary
from zoo.symbolic import Constant, Dated, Expression, apply, fold, named, operation_named, steady_state, substitute

type Lookup = Callable[[str], Expression | None]
# Given an expression and a lag, the expectation of it that was formed then.
type Expectation = Callable[[Expression, int], Expression]


class Outside(Protocol):
    """The MATLAB functions and variables that a formula may use."""

    def holds(self, name: str) -> bool:
        """Whether this is a variable, so that parentheses after it are an index."""

    def call(self, name: str, arguments: Sequence[Expression], count: int) -> list[Expression] | None:
        """That many results, or None if there is no such function."""


def operate(operation: str, *operands: Expression) -> Expression:
    """`apply`, but with numbers the result is a number, which may be NaN or infinite."""
    numbers = [x.value for x in operands if isinstance(x, Constant)]
    if len(numbers) == len(operands):
        with np.errstate(all="ignore"):
            return Constant(operation_named(operation).value(*numbers))
    return apply(operation, *operands)


def _folded(node: Expression, operands: list[Expression]) -> Expression:
    return operate(node.operation, *operands) if operands else node


_FUNCTIONS = elementary(apply)
_TESTS: dict[str, Callable[[Expression, Expression], Expression]] = {
    **{sign: functools.partial(test, apply) for sign, test in COMPARISONS.items()},
    "&&": lambda x, y: _FUNCTIONS["sign"](x * y) ** 2,
    "||": lambda x, y: _FUNCTIONS["sign"](x * x + y * y),
}
_ARITHMETIC = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "^": "power"}


def shifted(expression: Expression, periods: int) -> Expression:
    return substitute([expression], lambda x: x(periods) if isinstance(x, Dated) else x)[0]


def formula(
    passage: Passage, tree: Any, lookup: Lookup, outside: Outside, expectation: Expectation | None = None
) -> Expression:
    """Leads, lags and the operators on them are for the model block, which alone gives an `expectation`."""
    builder = _Builder(passage, lookup, outside, expectation)
    results: dict[int, Expression] = {}
    # Operands first, and with no recursion, since a sum may have thousands of terms.
    for node in reversed(list(tree.iter_subtrees_topdown())):
        parts = [x if isinstance(x, str) else results.pop(id(x)) for x in node.children]
        results[id(node)] = getattr(builder, node.data)(*parts)
    return results[id(tree)]


def assigned(line: Passage, lookup: Lookup, outside: Outside) -> dict[str, Expression]:
    """What a line of `steady_state_model` assigns, which may be several results of one function."""
    *names, tree = parse(line, "assignments").children
    if len(names) == 1:
        return {str(names[0]): formula(line, tree, lookup, outside)}
    if tree.data != "call":
        raise line.error("Only a function can give several results. Write one line for each name.")
    arguments = [formula(line, x, lookup, outside) for x in tree.children[1:]]
    results = _Builder(line, lookup, outside, None).called(tree.children[0], arguments, len(names))
    return dict(zip(map(str, names), results, strict=True))


def _composed(function: Callable[..., Expression], *arguments: Expression) -> Expression:
    result = function(*arguments)
    return fold([result], _folded)[0] if all(isinstance(x, Constant) for x in arguments) else result


class _Builder:
    """One method for each rule of the grammar. Names and signs come as lark's tokens, which know their line."""

    def __init__(self, passage: Passage, lookup: Lookup, outside: Outside, expectation: Expectation | None) -> None:
        self.passage, self.lookup, self.outside, self.expectation = passage, lookup, outside, expectation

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

    def called(self, name: Any, arguments: Sequence[Expression], count: int) -> list[Expression]:
        if (results := self.outside.call(str(name), arguments, count)) is None:
            raise self.passage.error(
                f"{name} is neither a declared name nor a known function. Check its spelling, or put {name}.m beside "
                "the file.",
                name.line,
            )
        return results

    def call(self, name: Any, *arguments: Expression) -> Expression:
        if self.outside.holds(str(name)):
            return self.called(name, arguments, 1)[0]
        if (value := self.lookup(str(name))) is not None:
            if self.expectation is None:
                message = f"{name} takes no index, lead or lag here. Remove it or, if this is a product, add `*`."
                raise self.passage.error(message, name.line)
            return shifted(value, self._periods(name, arguments))
        key = name.lower()
        if self.expectation and key in ("steady_state", "diff") and len(arguments) == 1:
            (x,) = arguments
            return x - shifted(x, -1) if key == "diff" else steady_state(x) if named([x], Dated) else x
        is_number = all(isinstance(x, Constant) for x in arguments)
        if (function := _FUNCTIONS.get(key)) is None or (key == "gamma" and is_number):  # which may be negative
            return self.called(name, arguments, 1)[0]
        try:
            inspect.signature(function).bind(*arguments)
        except TypeError:
            raise self.passage.error(f"{name} cannot take {len(arguments)} arguments. Check them.", name.line) from None
        return _composed(function, *arguments)

    def dated_call(self, name: Any, lag: Expression, value: Expression) -> Expression:
        if not (self.expectation and name.lower() == "expectation"):
            raise self.passage.error(f"Two parentheses follow {name}. If this is a product, add `*`.", name.line)
        return self.expectation(value, self._periods(name, (lag,)))
