"""Parse and evaluate the expressions of Dynare's macro language."""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import lark

from zoo.common import ModelError
from zoo.dynare.parse.limits import limit
from zoo.dynare.parse.macro_values import TYPES, Value, as_text, cast, indexed, of_type, truth
from zoo.matlab import Passage, Place, excerpt, foreign_character

_GRAMMAR = r"""
expression: any
loop: any ["when" any]
definition: NAME [arguments] ["=" any]
arguments: "(" (NAME ("," NAME)*)? ")"

?any: all | any "||" all -> either
?all: equality | all "&&" equality -> both
?equality: relation | equality EQUALS relation -> binary
?relation: member | relation COMPARES member -> binary
?member: range | range "in" range -> within
?range: union | union ":" union [":" union]
?union: overlap | union UNION overlap -> binary
?overlap: sum | overlap OVERLAP sum -> binary
?sum: product | sum ADDS product -> binary
?product: unary | product TIMES unary -> binary
?unary: power | ADDS unary -> sign | "!" unary -> negation | CAST unary -> cast
?power: atom | atom POWER unary -> binary
?atom: NUMBER -> number | STRING -> string | NAME -> name | "(" any ")"
    | NAME "(" (any ("," any)*)? ")" -> call
    | atom "[" any ("," any)* "]" -> index
    | "(" any "," (any ("," any)*)? ")" -> tuple
    | "[" (any ("," any)*)? "]" -> array
    | "[" any "when" any "]" -> filter
    | "[" any "for" any ["when" any] "]" -> map

CAST.2: /\(\s*(bool|real|string|tuple|array)\s*\)/
EQUALS: "==" | "!="
COMPARES: "<=" | ">=" | "<" | ">"
UNION: /\|(?!\|)/
OVERLAP: /&(?!&)/
ADDS: "+" | "-"
TIMES: "*" | /\/(?!\/)/
POWER: "^"
NAME: /[A-Za-z_][A-Za-z0-9_]*/
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?/
STRING: /"[^"]*"/
%ignore /\s+/
%ignore /(\/\/|%).*/
"""

_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}
_ORDER = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_FROM_MATH = "exp log log10 sin cos tan asin acos atan sqrt cbrt floor ceil trunc erf erfc gamma lgamma"


def _sign(number: float) -> float:
    if number > 0:
        return 1.0
    return -1.0 if number < 0 else 0.0


_OF_REALS: dict[str, Callable[..., float]] = {name: getattr(math, name) for name in _FROM_MATH.split()} | {
    "ln": math.log,
    "abs": abs,
    "max": max,
    "min": min,
    "mod": math.fmod,
    "sign": _sign,
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "normpdf": lambda x, mean=0, sd=1: math.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * math.sqrt(2 * math.pi)),
    "normcdf": lambda x, mean=0, sd=1: math.erfc((mean - x) / (sd * math.sqrt(2))) / 2,
}


@functools.cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, parser="lalr", start=["expression", "loop", "definition"])


class _Function(NamedTuple):
    arguments: list[str]
    body: lark.Tree


class Macros:
    """The macro variables and functions. All work counts against one limit, so that a runaway ends quickly."""

    def __init__(self, given: Mapping[str, Value], place: Place) -> None:
        self.values: dict[str, Value] = dict(given)
        # The names in `defines`, which no `@#define` changes.
        self.given = set(given)
        self.place = place
        self.functions: dict[str, _Function] = {}
        self.steps = 0
        self.depth = 0
        self._trees: dict[tuple[str, str], Any] = {}

    def spend(self, steps: float) -> None:
        limit(self.place, "steps of macro expansion", self.steps + steps)
        self.steps += int(steps)

    def is_defined(self, name: str) -> bool:
        return name in self.values or name in self.functions

    def text(self, text: str) -> str:
        return self._parse_and_run(text, "expression", lambda tree: as_text(self._charged_value(tree)))

    def holds(self, text: str) -> bool:
        return self._parse_and_run(text, "expression", lambda tree: truth(self._value(tree)))

    def define(self, text: str) -> None:
        def bind(name: str, arguments: lark.Tree | None, body: lark.Tree | None) -> None:
            if arguments and body:
                self.functions[str(name)] = _Function([str(argument) for argument in arguments.children], body)
            elif name not in self.given:
                self.values[str(name)] = 1.0 if body is None else self._value(body)

        self._parse_and_run(text, "definition", bind)

    def repeat(self, text: str, body: Callable[[], None]) -> None:
        place = self.place

        def run(head: lark.Tree, condition: lark.Tree | None) -> None:
            for _ in self._bindings(head, condition):
                body()
                self.place = place

        self._parse_and_run(text, "loop", run)

    def _parse_and_run[T](self, text: str, rule: str, action: Callable[..., T]) -> T:
        """Parse the text as that rule and call the action with its parts. Any error gets the file and the line."""
        try:
            if (text, rule) not in self._trees:
                self.spend(len(text))
                self._trees[text, rule] = _parser().parse(text, start=rule)
            return action(*self._trees[text, rule].children)
        except ModelError:
            raise
        except lark.UnexpectedInput as error:
            position = error.pos_in_stream or 0
            character = text[position : position + 1]
            not_ascii = foreign_character(Passage(character, [self.place]), "Dynare")
            if not_ascii:
                raise not_ascii from None
            if character == "=":
                cause = "a definition takes `=`, and a comparison `==`"
            else:
                cause = "its syntax is wrong. Strings take double quotes, and a directive ends without `;`"
        except RecursionError:
            cause = "it is nested too deeply"
        except (TypeError, ValueError, ArithmeticError) as error:
            cause = str(error)
        raise self.place.error(f"The macro expression {excerpt(text)} cannot be evaluated: {cause}. Correct it.")

    def _charged[T: Value](self, value: T) -> T:
        """Charge for a value's full size, which sharing can make far larger than the work of building it."""
        pending: list[Value] = [value]
        while pending:
            item = pending.pop()
            if isinstance(item, str):
                self.spend(len(item) / 8)
            elif isinstance(item, list | tuple):
                self.spend(len(item))
                pending += item
        return value

    def _charged_value(self, tree: Any) -> Value:
        return self._charged(self._value(tree))

    def _bindings(self, head: Any, condition: lark.Tree | None) -> Iterator[Value]:
        """Set the names in `names in array` to each of its items that meets the condition."""
        if head.data != "within":
            raise ValueError("a loop has the form `name in array`")
        index, array = head.children
        unpacks = index.data == "tuple"
        targets = index.children if unpacks else [index]
        if any(target.data != "name" for target in targets):
            raise ValueError("a loop's index is a name, or a tuple of names")
        names = [str(target.children[0]) for target in targets]
        for item in of_type(list, self._value(array)):
            self.spend(1)
            parts = of_type(tuple, item) if unpacks else [item]
            if len(parts) != len(names):
                raise ValueError(f"{len(names)} names are given {len(parts)} values")
            self.values.update(zip(names, parts, strict=True))
            if condition is None or truth(self._value(condition)):
                yield item

    def _value(self, tree: Any) -> Value:
        self.spend(1)
        self.depth += 1
        limit(self.place, "levels of nesting", self.depth)
        value = self._evaluate(tree.data, tree.children)
        self.depth -= 1
        if tree.data != "name" and isinstance(value, str | list | tuple):
            self._charged(value)
        return value

    def _evaluate(self, rule: str, parts: list[Any]) -> Value:
        match rule:
            case "number":
                return float(parts[0])
            case "string":
                return str(parts[0][1:-1])
            case "name":
                return self._variable(parts[0])
            case "either":
                return any(truth(self._value(part)) for part in parts)
            case "both":
                return all(truth(self._value(part)) for part in parts)
            case "negation":
                return not truth(self._value(parts[0]))
            case "sign":
                sign, operand = parts
                number = of_type(float, self._value(operand))
                return -number if sign == "-" else number
            case "cast":
                kind, operand = parts
                return cast(kind.strip("() \t"), self._charged_value(operand))
            case "binary":
                left, sign, right = parts
                return self._binary(str(sign), self._charged_value(left), self._charged_value(right))
            case "within":
                return self._is_within(*parts)
            case "range":
                return self._range(parts)
            case "tuple":
                return tuple(map(self._value, parts))
            case "array":
                return list(map(self._value, parts))
            case "filter":
                return list(self._bindings(*parts))
            case "map":
                item, head, condition = parts
                return [self._value(item) for _ in self._bindings(head, condition)]
            case "index":
                whole, *indices = parts
                return indexed(self._value(whole), list(map(self._value, indices)))
        name, *arguments = parts
        return self._call(str(name), arguments)

    def _variable(self, name: str) -> Value:
        if name in ("true", "false"):
            return name == "true"
        if name not in self.values:
            raise ValueError(f"{name} is not defined. Add `@#define {name} = ...`, or pass `defines=`")
        return self.values[name]

    def _is_within(self, item_tree: Any, collection_tree: Any) -> bool:
        item = self._charged_value(item_tree)
        collection = self._charged_value(collection_tree)
        items = collection if isinstance(collection, tuple) else of_type(list, collection)
        return repr(item) in map(repr, items)

    def _range(self, parts: list[Any]) -> list[Value]:
        """Of `first:last` or `first:step:last`."""
        first, *middle, last = [of_type(float, self._value(part)) for part in parts if part]
        step = middle[0] if middle else 1.0
        if step == 0:
            raise ValueError("the step of a range is zero")
        steps = (last - first) / step
        self.spend(max(steps, 0))
        return [first + i * step for i in range(math.floor(steps + 1e-10) + 1)]

    def _call(self, name: str, trees: list[Any]) -> Value:
        if name == "defined" and [tree.data for tree in trees] == ["name"]:
            return self.is_defined(trees[0].children[0])
        arguments: list[Any] = list(map(self._value, trees))
        if name in self.functions:
            return self._call_defined(name, arguments)
        if name in _OF_REALS:
            reals = [of_type(float, argument) for argument in arguments]
            try:
                return float(_OF_REALS[name](*reals))
            except (TypeError, ValueError):
                raise ValueError(f"{name} is not defined for {as_text(tuple(reals))}") from None
        if len(arguments) == 1:
            (argument,) = arguments
            if name in ("length", "empty", "isempty"):
                if isinstance(argument, bool | float):
                    raise TypeError(f"{name} takes a string, a tuple or an array")
                return float(len(argument)) if name == "length" else len(argument) == 0
            if name == "sum":
                return math.fsum(of_type(float, item) for item in self._charged(of_type(list, argument)))
            if name.startswith("is") and name[2:] in TYPES:
                return isinstance(argument, TYPES[name[2:]])
        raise ValueError(f"there is no function {name} of {len(arguments)} arguments")

    def _call_defined(self, name: str, arguments: list[Value]) -> Value:
        function = self.functions[name]
        if len(function.arguments) != len(arguments):
            raise ValueError(f"{name} takes {len(function.arguments)} arguments")
        outer = self.values
        self.spend(len(outer) / 16)
        self.values = outer | dict(zip(function.arguments, arguments, strict=True))
        value = self._value(function.body)
        self.values = outer
        return value

    def _binary(self, sign: str, left: Any, right: Any) -> Any:
        match left, sign, right:
            case _, "==", _:
                return _are_equal(left, right)
            case _, "!=", _:
                return not _are_equal(left, right)
            case (float(), _, float()) | (str(), _, str()) if sign in _ORDER:
                return _ORDER[sign](left, right)
            case float(), _, float() if sign in _ARITHMETIC:
                return _ARITHMETIC[sign](left, right)
            case (str(), "+", str()) | (list(), "+", list()):
                return left + right
            case list(), "-", list():
                others = set(map(repr, right))
                return [item for item in left if repr(item) not in others]
            case list(), "&", list():
                others = set(map(repr, right))
                return [item for item in left if repr(item) in others]
            case list(), "|", list():
                return left + self._binary("-", right, left)
            case list(), "*", list():
                return self._cartesian_product(left, right)
            case list(), "^", float() if right >= 1 and right.is_integer():
                self.spend(right)
                power = left
                for _ in range(int(right) - 1):
                    power = self._charged(self._cartesian_product(power, left))
                return power
        raise TypeError(f"{sign} does not apply to {excerpt(as_text(left))} and {excerpt(as_text(right))}")

    def _cartesian_product(self, left: list[Value], right: list[Value]) -> list[Value]:
        self.spend(len(left) * len(right))
        pairs = itertools.product(map(_as_tuple, left), map(_as_tuple, right))
        return [first + second for first, second in pairs]


def _as_tuple(value: Value) -> tuple[Value, ...]:
    return value if isinstance(value, tuple) else (value,)


def _are_equal(left: Value, right: Value) -> bool:
    if type(left) is float and type(right) is float:
        return left == right
    # Here and in the set operations values are compared by their repr, because in Dynare true is not 1.
    return repr(left) == repr(right)
