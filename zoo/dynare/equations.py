"""The `model` and `steady_state_model` blocks as Expressions."""

import itertools
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from zoo.dynare.declarations import WEIGHT
from zoo.dynare.formulas import formula, shifted
from zoo.dynare.grammar import parse, tags_of
from zoo.dynare.limits import limit
from zoo.dynare.symbols import Symbols
from zoo.economy import (
    Constant,
    Dated,
    Derived,
    Equation,
    Expression,
    Named,
    Shock,
    Variable,
    named,
    slopes,
    substitute,
    walk,
)
from zoo.matlab import Passage, Place


def _rebuilt(roots: list[Expression], leaf: Callable[[Dated], Expression]) -> list[Expression]:
    return substitute(roots, lambda x: leaf(x) if isinstance(x, Dated) else x)


@dataclass(frozen=True, eq=False, repr=False)
class _Written(Equation):
    """An equation of the file. Any error that quotes it, even when the model is solved, gives its line."""

    place: Place

    def __str__(self) -> str:
        return f"{self!r};  // {PurePath(self.place.file).name}, line {self.place.line}"


def check_variables_matter(system: list[Equation]) -> None:
    for equation, row in zip(system, slopes(x.left - x.right for x in system), strict=True):
        variables = {x.name for x in named([equation.left, equation.right], Variable)}
        if isinstance(equation, _Written) and not any(name in variables for name, _ in row):
            raise equation.place.error(
                "No variable has a slope in this equation: each cancels, or is inside a comparison or `steady_state`. "
                "Rewrite it."
            )


def _refuse_comparison(line: Passage, tree: Any) -> None:
    """An equation with no `=` is set to zero, which makes no sense for one that is only true or false."""
    sign = tree.children[1] if tree.data == "binary" else None
    if sign is not None and sign.type in ("EQUALS", "COMPARES", "AND", "OR"):
        remedy = "Write = for ==" if sign == "==" else "Write an equation, with =. An inequality cannot be imposed here"
        raise line.error(f"This line is only a comparison, with `{sign}`, and no equation. {remedy}.", sign.line)


class Equations:
    """`sides` has each equation's left and then its right side, with the shocks still as the file has them."""

    def __init__(self, symbols: Symbols) -> None:
        self.symbols, self.declared = symbols, symbols.declared
        self.scope = dict(symbols.named)
        self.sides: list[Expression] = []
        self.places: list[Place] = []
        self._terms = 0
        lines = [(line, parse(line, "equation")) for line in self.declared.equations]
        symbols.taken.update(str(tree.children[1]) for _, tree in lines if tree.data == "local")
        self.steady_state = None if self.declared.steady_state is None else self._closed_form()
        for name in self.declared.predetermined:
            self.scope[name] = shifted(self.scope[name], -1)
        self._helpers: list[tuple[Variable, Expression]] = []
        for line, tree in lines:
            self._read(line, tree)
        self._check_count()
        for helper, definition in self._helpers:
            self.sides += [helper, definition]
        self._detrend()

    def formula(self, passage: Passage, tree: Any) -> Expression:
        def lookup(name: str) -> Expression | None:
            if name == WEIGHT:
                raise passage.error(f"{WEIGHT} is the DSGE-VAR's weight, and no part of the model. Rename this one.")
            return self.scope.get(name)

        return self._checked(passage, formula(passage, tree, lookup, self._expectation))

    def _checked(self, passage: Passage, result: Expression) -> Expression:
        # The size in print: a formula that is used twice counts twice, unless it has a name.
        sizes: dict[int, int] = {}
        pending = [result]
        while pending:
            node = pending[-1]
            operands = () if isinstance(node, Named) else node.operands
            if waiting := [x for x in operands if id(x) not in sizes]:
                pending += waiting
                continue
            if isinstance(node, Constant) and not math.isfinite(node.value):
                raise passage.error(f"A term is {node.value}. Look for a division by zero, or the log of zero.")
            if isinstance(node, Dated):
                limit(passage.place, "periods in a lead or lag", abs(node.offset))
            sizes[id(pending.pop())] = 1 + sum(sizes[id(x)] for x in operands)
        self._terms += sizes[id(result)]
        limit(passage.place, "terms in the equations", self._terms)
        return result

    def _read(self, line: Passage, tree: Any) -> None:
        tags, first, second = tree.children
        if tree.data == "local":
            if (name := str(first)) in self.scope or "." in name:
                raise line.error(f"{name} cannot be a local name, as it is taken or has a dot. Rename it.")
            value = self.formula(line, second)
            self.scope[name] = value if named([value], Dated) else Derived(name, value)
            return
        tags = tags_of(tags)
        if "bind" in tags or "relax" in tags:
            raise line.error("Occasionally binding constraints are not supported. Keep the equations of one regime.")
        if "static" in tags:
            if self.steady_state is None:
                raise line.error("A `[static]` equation needs a `steady_state_model` block here. Add one.")
            return
        if second is None:
            _refuse_comparison(line, first)
        sides = [self.formula(line, first), Constant(0) if second is None else self.formula(line, second)]
        if all(self.declared.kind(x.name) == "shock" for x in named(sides, Dated)):
            raise line.error("This equation has no variable in it. Remove it, or start it with `#`.")
        self.sides += sides
        self.places.append(line.place)

    def _check_count(self) -> None:
        declared, used = self.declared.names("variable"), {x.name for x in named(self.sides, Variable)}
        used.update(x.name for x in named((definition for _, definition in self._helpers), Variable))
        for name in declared:
            if name not in used:
                place = self.declared.symbols[name].place
                raise place.error(f"The variable {name} is in no equation. Add its equation, or remove it.")
        if len(declared) != len(self.places) or not declared:
            assert self.declared.model is not None
            raise self.declared.model.error(
                f"There are {len(self.places)} equations for {len(declared)} variables. Give each variable one."
            )

    def helper(self, name: str, definition: Expression) -> Variable:
        variable = Variable(self.symbols.fresh(name))
        if self.steady_state is not None:
            self.steady_state[variable.name] = self._at_rest(definition)
        return variable

    def _at_rest(self, expression: Expression) -> Expression:
        values = self.steady_state or {}
        return _rebuilt([expression], lambda x: values.get(x.name, Constant(self.symbols.initial(x.name))))[0]

    def _expectation(self, value: Expression, lag: int) -> Expression:
        helper = self.helper(f"expectation_{len(self._helpers) + 1}", value)
        self._helpers.append((helper, shifted(value, -lag)))
        return helper(lag)

    def _closed_form(self) -> dict[str, Expression]:
        """A parameter that the block assigns becomes that formula in the equations too."""
        symbols, kind = self.symbols, self.declared.kind
        values: dict[str, Expression] = {}
        read: set[str] = set()

        def lookup(name: str) -> Expression | None:
            if name in values or kind(name) is None:
                return values.get(name)
            read.add(name)
            return self.scope.get(name) if kind(name) == "parameter" else Constant(symbols.initial(name))

        lines = self.declared.steady_state or []
        last = {re.split(r"\W", line.text)[0]: line for line in lines}
        for line in lines:
            if line.text.startswith("["):
                raise line.error("This calls a MATLAB function, which is never run. Use `initval` and a search.")
            token, tree = parse(line, "assignment").children
            name, value = str(token), self._checked(line, formula(line, tree, lookup))
            if "." in name or name == WEIGHT or kind(name) not in (None, "variable", "parameter"):
                raise line.error(f"{name} cannot be set in `steady_state_model`. Set it above, or in `initval`.")
            if value is self.scope.get(name):
                continue
            if kind(name) == "parameter" and (name in read or ("", name) in symbols.script.estimated.entries):
                cause = "used before it is set here" if name in read else "estimated"
                raise line.error(f"The parameter {name} is {cause}, so this block cannot set it. Use another name.")
            if kind(name) == "parameter" and last[name] is line:
                values[name] = self.scope[name] = Derived(name, value, tex=self.declared.symbols[name].tex)
                del symbols.parameters[name]
            else:
                values[name] = symbols.derived(f"{name}_ss" if kind(name) else name, value)
        return {
            name: values[name] if name in values else Constant(symbols.initial(name))
            for name in self.declared.names("variable")
        }

    def _detrend(self) -> None:
        """Put x times its deflator for x, and then measure every trend relative to its current level."""
        trending = {name: x for name, x in self.declared.symbols.items() if x.trend}
        # A deflator may hold variables that were declared earlier, with deflators of their own.
        for name in sorted(reversed(trending), key=lambda name: trending[name].kind == "trend"):
            self._remove_trend(name)

    def _remove_trend(self, name: str) -> None:
        kind, _, _, _, passage, in_logs = self.declared.symbols[name]
        assert passage is not None
        trend = self.formula(passage, parse(passage, "expression"))

        def leaf(x: Dated) -> Expression:
            if x.name != name:
                return x
            if kind == "variable":
                return x + shifted(trend, x.offset) if in_logs else x * shifted(trend, x.offset)
            growth = [shifted(trend, i + 1) for i in range(min(x.offset, 0), max(x.offset, 0))]
            total = sum(growth, Constant(0)) if in_logs else math.prod(growth, start=Constant(1))
            return total if x.offset >= 0 else -total if in_logs else 1 / total

        self.sides = [self._checked(passage, side) for side in _rebuilt(self.sides, leaf)]

    def finished(self, shocks: dict[str, Expression], *, hold_lagged_shocks: bool) -> list[Equation]:
        """With each shock replaced by its formula, around its value in `initval`."""
        sides = list(self.sides)
        if hold_lagged_shocks:
            lagged = {x.name: x(-x.offset) for x in walk(sides) if isinstance(x, Shock) and x.offset < 0}
            holders = {name: self.helper(f"{name}_held", shock) for name, shock in lagged.items()}
            sides = _rebuilt(sides, lambda x: holders[x.name](x.offset) if x.name in holders and x.offset < 0 else x)
            sides += [side for name, holder in holders.items() for side in (holder, lagged[name])]
        sides = _rebuilt(
            sides,
            lambda x: self.symbols.initial(x.name) + shifted(shocks[x.name], x.offset) if x.name in shocks else x,
        )
        reach: dict[tuple[str, bool], int] = {}
        for x in walk(sides):
            if isinstance(x, Dated):
                reach[x.name, x.offset > 0] = max(reach.get((x.name, x.offset > 0), 0), abs(x.offset) - 1)
        limit(self.places[0], "variables, with one for each extra lead and lag", len(sides) / 2 + sum(reach.values()))
        pairs = itertools.zip_longest(sides[::2], sides[1::2], self.places)
        return [_Written(left, right, place) if place else Equation(left, right) for left, right, place in pairs]
