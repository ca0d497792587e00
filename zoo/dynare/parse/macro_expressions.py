"""Parse and evaluate the expressions of Dynare's macro language."""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterator, Mapping
from typing import Any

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
_OF_REALS: dict[str, Callable[..., float]] = {name: getattr(math, name) for name in _FROM_MATH.split()} | {
    "ln": math.log,
    "abs": abs,
    "max": max,
    "min": min,
    "mod": math.fmod,
    "sign": lambda x: (x > 0) - (x < 0),
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "normpdf": lambda x, mean=0, sd=1: math.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * math.sqrt(2 * math.pi)),
    "normcdf": lambda x, mean=0, sd=1: math.erfc((mean - x) / (sd * math.sqrt(2))) / 2,
}


@functools.cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, parser="lalr", start=["expression", "loop", "definition"])


class Macros:
    """The macro variables and functions. All work counts against one limit, so that a runaway ends quickly."""

    def __init__(self, given: Mapping[str, Value], place: Place) -> None:
        self.values: dict[str, Value] = dict(given)
        self.given, self.place = set(given), place
        self.functions: dict[str, tuple[list[str], lark.Tree]] = {}
        self.steps = self.depth = 0
        self._trees: dict[tuple[str, str], Any] = {}

    def spend(self, steps: float) -> None:
        limit(self.place, "steps of macro expansion", self.steps + steps)
        self.steps += int(steps)

    def is_defined(self, name: str) -> bool:
        return name in self.values or name in self.functions

    def text(self, text: str) -> str:
        return self._guarded(text, "expression", lambda x: as_text(self._weighed(self._value(x))))

    def holds(self, text: str) -> bool:
        return self._guarded(text, "expression", lambda x: truth(self._value(x)))

    def define(self, text: str) -> None:
        def bind(name: str, arguments: lark.Tree | None, body: lark.Tree | None) -> None:
            if arguments and body:
                self.functions[str(name)] = [str(x) for x in arguments.children], body
            elif name not in self.given:
                self.values[str(name)] = 1.0 if body is None else self._value(body)

        self._guarded(text, "definition", bind)

    def repeat(self, text: str, body: Callable[[], None]) -> None:
        place = self.place

        def run(head: lark.Tree, condition: lark.Tree | None) -> None:
            for _ in self._bindings(head, condition):
                body()
                self.place = place

        self._guarded(text, "loop", run)

    def _guarded[T](self, text: str, start: str, action: Callable[..., T]) -> T:
        try:
            if (text, start) not in self._trees:
                self.spend(len(text))
                self._trees[text, start] = _parser().parse(text, start=start)
            return action(*self._trees[text, start].children)
        except ModelError:
            raise
        except lark.UnexpectedInput as error:
            at = error.pos_in_stream or 0
            if foreign := foreign_character(Passage(text[at : at + 1], [self.place]), "Dynare"):
                raise foreign from None
            cause = "its syntax is wrong. Strings take double quotes, and a directive ends without `;`"
            if text[at : at + 1] == "=":
                cause = "a definition takes `=`, and a comparison `==`"
        except RecursionError:
            cause = "it is nested too deeply"
        except (TypeError, ValueError, ArithmeticError) as error:
            cause = str(error)
        raise self.place.error(f"The macro expression {excerpt(text)} cannot be evaluated: {cause}. Correct it.")

    def _weighed[T: Value](self, value: T) -> T:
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

    def _bindings(self, head: Any, condition: lark.Tree | None) -> Iterator[Value]:
        """Set the names in `names in array` to each of its items that meets the condition."""
        if head.data != "within":
            raise ValueError("a loop has the form `name in array`")
        target, source = head.children
        targets = target.children if target.data == "tuple" else [target]
        if any(x.data != "name" for x in targets):
            raise ValueError("a loop's index is a name, or a tuple of names")
        for item in of_type(list, self._value(source)):
            self.spend(1)
            parts = of_type(tuple, item) if target.data == "tuple" else [item]
            if len(parts) != len(targets):
                raise ValueError(f"{len(targets)} names are given {len(parts)} values")
            self.values.update(zip((str(x.children[0]) for x in targets), parts, strict=True))
            if condition is None or truth(self._value(condition)):
                yield item

    def _value(self, tree: Any) -> Value:
        self.spend(1)
        self.depth += 1
        limit(self.place, "levels of nesting", self.depth)
        value = self._evaluate(tree.data, tree.children)
        self.depth -= 1
        return self._weighed(value) if tree.data != "name" and isinstance(value, str | list | tuple) else value

    def _evaluate(self, kind: str, parts: list[Any]) -> Value:
        match kind:
            case "number":
                return float(parts[0])
            case "string":
                return str(parts[0][1:-1])
            case "name" if parts[0] in ("true", "false"):
                return parts[0] == "true"
            case "name" if parts[0] in self.values:
                return self.values[parts[0]]
            case "name":
                raise ValueError(f"{parts[0]} is not defined. Add `@#define {parts[0]} = ...`, or pass `defines=`")
            case "either":
                return any(truth(self._value(x)) for x in parts)
            case "both":
                return all(truth(self._value(x)) for x in parts)
            case "negation":
                return not truth(self._value(parts[0]))
            case "sign":
                return of_type(float, self._value(parts[1])) * (-1 if parts[0] == "-" else 1)
            case "cast":
                return cast(parts[0].strip("() \t"), self._weighed(self._value(parts[1])))
            case "binary":
                return self._binary(str(parts[1]), *(self._weighed(self._value(x)) for x in parts[::2]))
            case "within":
                item, items = (self._weighed(self._value(x)) for x in parts)
                return repr(item) in map(repr, items if isinstance(items, tuple) else of_type(list, items))
            case "range":
                first, *middle, last = (of_type(float, self._value(x)) for x in parts if x)
                step = middle[0] if middle else 1.0
                if step == 0:
                    raise ValueError("the step of a range is zero")
                self.spend(max((last - first) / step, 0))
                return [first + i * step for i in range(math.floor((last - first) / step + 1e-10) + 1)]
            case "tuple":
                return tuple(map(self._value, parts))
            case "array":
                return list(map(self._value, parts))
            case "filter":
                return list(self._bindings(*parts))
            case "map":
                return [self._value(parts[0]) for _ in self._bindings(*parts[1:])]
            case "index":
                return indexed(self._value(parts[0]), [self._value(x) for x in parts[1:]])
        return self._call(str(parts[0]), parts[1:])

    def _call(self, name: str, trees: list[Any]) -> Value:
        if name == "defined" and [x.data for x in trees] == ["name"]:
            return self.is_defined(trees[0].children[0])
        arguments: list[Any] = [self._value(x) for x in trees]
        if name in self.functions:
            (names, body), outer = self.functions[name], self.values
            if len(names) != len(arguments):
                raise ValueError(f"{name} takes {len(names)} arguments")
            self.spend(len(outer) / 16)
            self.values = outer | dict(zip(names, arguments, strict=True))
            value, self.values = self._value(body), outer
            return value
        if name in _OF_REALS:
            reals = [of_type(float, x) for x in arguments]
            try:
                return float(_OF_REALS[name](*reals))
            except (TypeError, ValueError):
                raise ValueError(f"{name} is not defined for {as_text(tuple(reals))}") from None
        if len(arguments) == 1:
            if name in ("length", "empty", "isempty") and isinstance(arguments[0], bool | float):
                raise TypeError(f"{name} takes a string, a tuple or an array")
            if name == "length":
                return float(len(arguments[0]))
            if name in ("empty", "isempty"):
                return len(arguments[0]) == 0
            if name == "sum":
                return math.fsum(of_type(float, x) for x in self._weighed(of_type(list, arguments[0])))
            if name.startswith("is") and name[2:] in TYPES:
                return isinstance(arguments[0], TYPES[name[2:]])
        raise ValueError(f"there is no function {name} of {len(arguments)} arguments")

    def _binary(self, sign: str, a: Any, b: Any) -> Any:
        # Values are compared through their repr, because in Dynare true is not 1.
        if sign in ("==", "!="):
            return (a == b if type(a) is type(b) is float else repr(a) == repr(b)) == (sign == "==")
        match a, sign, b:
            case (float(), _, float()) | (str(), _, str()) if sign in _ORDER:
                return _ORDER[sign](a, b)
            case float(), _, float() if sign in _ARITHMETIC:
                return _ARITHMETIC[sign](a, b)
            case (str(), "+", str()) | (list(), "+", list()):
                return a + b
            case list(), "-" | "&", list():
                others = set(map(repr, b))
                return [x for x in a if (repr(x) in others) == (sign == "&")]
            case list(), "|", list():
                return a + self._binary("-", b, a)
            case list(), "*", list():
                self.spend(len(a) * len(b))
                factors = ([x if isinstance(x, tuple) else (x,) for x in side] for side in (a, b))
                return [x + y for x, y in itertools.product(*factors)]
            case list(), "^", float() if b >= 1 and b.is_integer():
                self.spend(b)
                return functools.reduce(lambda x, _: self._weighed(self._binary("*", x, a)), range(int(b) - 1), a)
        raise TypeError(f"{sign} does not apply to {excerpt(as_text(a))} and {excerpt(as_text(b))}")
