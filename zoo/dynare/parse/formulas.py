"""From a parsed expression to an Expression. With numbers for all its names, the result is a Constant."""

import functools
import inspect
import re
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from zoo.dynare.parse.grammar import parse
from zoo.dynare.parse.limits import limit
from zoo.matlab import COMPARISONS, NAME, Passage, elementary
from zoo.symbolic import Constant, Dated, Expression, apply, fold, named, operation_named, steady_state, substitute

type Lookup = Callable[[str], Expression | None]
# Given an expression and a lag, the expectation of it that was formed then.
type Expectation = Callable[[Expression, int], Expression]


class MatlabScope(Protocol):
    """The MATLAB functions and variables that a formula may use."""

    def holds(self, name: str) -> bool:
        """Whether this is a variable, so that parentheses after it are an index."""

    def call(self, name: str, arguments: Sequence[Expression], count: int) -> list[Expression] | None:
        """That many results, or None if there is no such function."""


def operate(operation: str, *operands: Expression) -> Expression:
    """`apply`, but with numbers the result is a number, which may be NaN or infinite."""
    numbers = [operand.value for operand in operands if isinstance(operand, Constant)]
    if len(numbers) < len(operands):
        return apply(operation, *operands)
    with np.errstate(all="ignore"):
        return Constant(operation_named(operation).value(*numbers))


_FUNCTIONS = elementary(apply)
# Each gives 1 for true and 0 for false.
_LOGICAL: dict[str, Callable[[Expression, Expression], Expression]] = {
    **{sign: functools.partial(comparison, apply) for sign, comparison in COMPARISONS.items()},
    "&&": lambda left, right: _FUNCTIONS["sign"](left * right) ** 2,
    "||": lambda left, right: _FUNCTIONS["sign"](left * left + right * right),
}
_ARITHMETIC = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "^": "power"}


def shifted(expression: Expression, periods: int) -> Expression:
    """With every variable and shock that many periods later."""
    return substitute([expression], lambda leaf: leaf(periods) if isinstance(leaf, Dated) else leaf)[0]


def formula(
    passage: Passage, tree: Any, lookup: Lookup, matlab: MatlabScope, expectation: Expectation | None = None
) -> Expression:
    """Leads, lags and the operators on them are for the model block, which alone gives an `expectation`."""
    builder = _Builder(passage, lookup, matlab, expectation)
    results: dict[int, Expression] = {}
    # Operands first, and with no recursion, since a sum may have thousands of terms.
    for node in reversed(list(tree.iter_subtrees_topdown())):
        parts = [child if isinstance(child, str) else results.pop(id(child)) for child in node.children]
        results[id(node)] = getattr(builder, node.data)(*parts)
    return results[id(tree)]


def assigned_names(line: Passage) -> list[str]:
    """The names that a line of `steady_state_model` sets, judged by its text."""
    left_side, _, _ = line.text.partition("=")
    return re.findall(NAME, left_side)


def assigned_formulas(line: Passage, lookup: Lookup, matlab: MatlabScope) -> dict[str, Expression]:
    """What a line of `steady_state_model` assigns, which may be several results of one function."""
    *names, right_side = parse(line, "assignments").children
    if len(names) == 1:
        return {str(names[0]): formula(line, right_side, lookup, matlab)}
    if right_side.data != "call":
        raise line.error("Only a function can give several results. Write one line for each name.")
    function, *argument_trees = right_side.children
    arguments = [formula(line, tree, lookup, matlab) for tree in argument_trees]
    results = _Builder(line, lookup, matlab, None).call_matlab(function, arguments, len(names))
    return dict(zip(map(str, names), results, strict=True))


def _apply_composite(function: Callable[..., Expression], *arguments: Expression) -> Expression:
    """`operate`, for a function that is made of several operations."""

    def evaluate(node: Expression, operands: list[Expression]) -> Expression:
        return operate(node.operation, *operands) if operands else node

    result = function(*arguments)
    return fold([result], evaluate)[0] if _are_numbers(arguments) else result


def _are_numbers(expressions: Sequence[Expression]) -> bool:
    return all(isinstance(expression, Constant) for expression in expressions)


class _Builder:
    """One method for each rule of the grammar. Names and signs come as lark's tokens, which know their line."""

    def __init__(self, passage: Passage, lookup: Lookup, matlab: MatlabScope, expectation: Expectation | None) -> None:
        self.passage = passage
        self.lookup = lookup
        self.matlab = matlab
        self.expectation = expectation
        self.in_model_block = expectation is not None

    def expression(self, value: Expression) -> Expression:
        return value

    def number(self, digits: Any) -> Expression:
        return Constant(float(digits.lower().replace("d", "e")))

    def name(self, name: Any) -> Expression:
        value = self.lookup(str(name))
        if value is not None:
            return value
        if name.lower() in ("inf", "nan"):
            return Constant(float(name))
        if name == "t" and self.in_model_block:
            raise self.passage.error(
                "t is not known here. If it is time, write y(-1) for y(t-1), and y for y(t).", name.line
            )
        remedy = "Declare it" if self.in_model_block else "Assign it a number above this line"
        raise self.passage.error(f"{name} is not known here. {remedy}, or check its spelling.", name.line)

    def unary(self, sign: Any, value: Expression) -> Expression:
        if sign == "~":
            return _apply_composite(_LOGICAL["=="], value, Constant(0))
        return value if sign == "+" else operate("subtract", Constant(0), value)

    def binary(self, left: Expression, sign: Any, right: Expression) -> Expression:
        if sign in _LOGICAL:
            return _apply_composite(_LOGICAL[sign], left, right)
        return operate(_ARITHMETIC[sign.removeprefix(".")], left, right)

    def call(self, name: Any, *arguments: Expression) -> Expression:
        """A name with parentheses: an index, a lead or lag, one of Dynare's operators, or a function."""
        if self.matlab.holds(str(name)):
            return self.call_matlab(name, arguments, 1)[0]
        value = self.lookup(str(name))
        if value is not None:
            if not self.in_model_block:
                message = f"{name} takes no index, lead or lag here. Remove it or, if this is a product, add `*`."
                raise self.passage.error(message, name.line)
            return shifted(value, self._periods(name, arguments))
        if self.in_model_block and len(arguments) == 1:
            (argument,) = arguments
            if name.lower() == "diff":
                return argument - shifted(argument, -1)
            if name.lower() == "steady_state":
                return steady_state(argument) if named([argument], Dated) else argument
        return self._call_function(name, arguments)

    def dated_call(self, name: Any, lag: Expression, value: Expression) -> Expression:
        if not (self.expectation and name.lower() == "expectation"):
            raise self.passage.error(f"Two parentheses follow {name}. If this is a product, add `*`.", name.line)
        return self.expectation(value, self._periods(name, [lag]))

    def call_matlab(self, name: Any, arguments: Sequence[Expression], count: int) -> list[Expression]:
        results = self.matlab.call(str(name), arguments, count)
        if results is None:
            raise self.passage.error(
                f"{name} is neither a declared name nor a known function. Check its spelling, or put {name}.m beside "
                "the file.",
                name.line,
            )
        return results

    def _call_function(self, name: Any, arguments: Sequence[Expression]) -> Expression:
        function = _FUNCTIONS.get(name.lower())
        # The formula for gamma holds only above zero, and a number may be negative.
        if function is None or (name.lower() == "gamma" and _are_numbers(arguments)):
            return self.call_matlab(name, arguments, 1)[0]
        try:
            inspect.signature(function).bind(*arguments)
        except TypeError:
            raise self.passage.error(f"{name} cannot take {len(arguments)} arguments. Check them.", name.line) from None
        return _apply_composite(function, *arguments)

    def _periods(self, name: Any, arguments: Sequence[Expression]) -> int:
        offset = arguments[0]
        if not (len(arguments) == 1 and isinstance(offset, Constant) and offset.value.is_integer()):
            message = f"The lead or lag of {name} is not a whole number. If this is a product, add `*`."
            raise self.passage.error(message, name.line)
        limit(self.passage.place, "periods in a lead or lag", abs(offset.value))
        return int(offset.value)
