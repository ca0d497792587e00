"""The `model` and `steady_state_model` blocks as Expressions."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np

from zoo.dynare.build.constraints import Switches, Tagged, names_in, reader
from zoo.dynare.build.ramsey import best_multipliers, first_order_conditions
from zoo.dynare.build.steady_state import closed_form, solution_of
from zoo.dynare.build.symbols import Symbols
from zoo.dynare.build.tracing import Outside, default_values
from zoo.dynare.parse import DISCOUNT, WEIGHT, formula, limit, parse, shifted, tags_of
from zoo.matlab import Passage, Place
from zoo.symbolic import (
    Constant,
    Dated,
    Derived,
    Equation,
    Expression,
    Named,
    Shock,
    Variable,
    apply,
    as_expression,
    derivatives,
    fold,
    named,
    substitute,
    walk,
)


def _rebuilt(roots: list[Expression], leaf: Callable[[Dated], Expression]) -> list[Expression]:
    return substitute(roots, lambda x: leaf(x) if isinstance(x, Dated) else x)


@dataclass(frozen=True, eq=False, repr=False)
class _Written(Equation):
    """An equation of the file. Any error that quotes it, even when the model is solved, gives its line."""

    place: Place

    def __str__(self) -> str:
        return f"{self!r};  // {PurePath(self.place.file).name}, line {self.place.line}"


def check_variables_matter(system: list[Equation]) -> None:
    for equation, row in zip(system, derivatives(x.left - x.right for x in system), strict=True):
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
        self.sides: list[Expression] = []
        self.places: list[Place] = []
        self._terms = 0
        lines = [(line, parse(line, "equation")) for line in self.declared.equations]
        symbols.taken.update(str(tree.children[1]) for _, tree in lines if tree.data == "local")
        self.steady_state = closed_form(symbols, self._checked)
        self.scope = dict(symbols.named)
        self.guess: dict[str, Expression | float] = {}
        if self.steady_state is None:
            self.guess = {name: symbols.initial(name) for name in self.declared.names("variable")}
        # The sides of the `[static]` equations, and the positions of the `[dynamic]` ones that they stand in for.
        self._static: list[tuple[Expression, Expression]] = []
        self._dynamic: list[int] = []
        for name in self.declared.predetermined:
            self.scope[name] = shifted(self.scope[name], -1)
        self._helpers: list[tuple[Variable, Expression]] = []
        self.switches = Switches()
        for line, tree in lines:
            self._read(line, tree)
        self.switches.add_regimes(self.declared.constraints, reader(self.formula), symbols.script.remarks.note)
        self._check_count()
        if self.switches.formulas and (self.declared.ramsey or any(x.trend for x in self.declared.symbols.values())):
            assert self.declared.model is not None
            symbols.script.remarks.note(
                self.declared.model, "With a planner or deflators, the constraints are left out."
            )
            self.switches = Switches()
        for helper, definition in self._helpers:
            self.sides += [helper, definition]
        if self.declared.ramsey:
            self._add_planner(self.declared.ramsey)
        for name in self.declared.logged:
            definition = apply("log", Variable(name))
            self.sides += [self.helper(f"LOG_{name}", definition), definition]
        if self._static and self.steady_state is None:
            self._solve_static()
        self._detrend()

    def formula(self, passage: Passage, tree: Any) -> Expression:
        def lookup(name: str) -> Expression | None:
            if name == WEIGHT:
                raise passage.error(f"{WEIGHT} is the DSGE-VAR's weight, and no part of the model. Rename this one.")
            return self.scope.get(name)

        return self._checked(
            passage, formula(passage, tree, lookup, Outside(self.symbols, passage.place), self._expectation)
        )

    def slope(self, observable: str, passage: Passage) -> Derived:
        """Of a line of `observation_trends`."""
        if named([value := self.formula(passage, parse(passage, "expression"))], Dated):
            raise passage.error("A trend's slope has a variable in it. Write it in the parameters.")
        return Derived(self.symbols.fresh(f"trend_{observable}"), value)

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
        if second is None:
            _refuse_comparison(line, first)
        sides = [self.formula(line, first), Constant(0) if second is None else self.formula(line, second)]
        if all(self.declared.kind(x.name) == "shock" for x in named(sides, Dated)):
            raise line.error("This equation has no variable in it. Remove it, or start it with `#`.")
        sides = self._with_real_logs(line, sides) if self.steady_state is None else sides
        if "static" in tags:
            self._static.append((sides[0], sides[1]))
            return
        if "bind" in tags or "relax" in tags:
            if "name" not in tags:
                raise line.error("An equation that a constraint switches needs a `name` tag. Add one.")
            tagged = Tagged(tags["name"], names_in(tags.get("bind")), names_in(tags.get("relax")), sides, line)
            self.switches.tagged.append(tagged)
            if tagged.binds:
                return
            self.switches.positions[tagged.name] = len(self.places)
        if "mcp" in tags:
            self.switches.add_limit(len(self.places), line.holding(tags["mcp"]), reader(self.formula))
        self._dynamic += [len(self.places)] * ("dynamic" in tags)
        self.sides += sides
        self.places.append(line.place)

    def _with_real_logs(self, line: Passage, sides: list[Expression]) -> list[Expression]:
        """Dynare computes with complex numbers, so log(x) − log(x(-1)) is the growth of a negative x too."""
        if len(logs := [x for x in walk(sides) if x.operation == "log"]) < 2:
            return sides
        levels = default_values(self.symbols, [x.operands[0] for x in logs], self._guessed)
        if not (negative := {id(x) for x, level in zip(logs, levels, strict=True) if level < 0}):
            return sides

        def rewritten(imaginary: float) -> list[Expression]:
            def visit(node: Expression, operands: list[Expression]) -> Expression:
                if id(node) in negative:
                    return apply("log", -operands[0]) + imaginary
                if all(new is old for new, old in zip(operands, node.operands, strict=True)):
                    return node
                return operands[0] if isinstance(node, Derived) else apply(node.operation, *operands)

            return fold(sides, visit)

        real, moved = default_values(self.symbols, [a - b for a, b in map(rewritten, (0, 1))], self._guessed)
        if not abs(real - moved) < 1e-10:
            return sides
        self.symbols.script.remarks.note(
            line.place, "The logs of negative numbers cancel here, so their sizes are used."
        )
        return rewritten(0)

    def _check_count(self) -> None:
        declared, used = self.declared.names("variable"), {x.name for x in named(self.sides, Variable)}
        used.update(x.name for x in named((definition for _, definition in self._helpers), Variable))
        for name in declared:
            if name not in used and not self.declared.ramsey:
                place = self.declared.symbols[name].place
                raise place.error(f"The variable {name} is in no equation. Add its equation, or remove it.")
        if (
            len(declared) <= len(self.places) if self.declared.ramsey else len(declared) != len(self.places)
        ) or not declared:
            assert self.declared.model is not None
            raise self.declared.model.error(
                f"There are {len(self.places)} equations for {len(declared)} variables. "
                + (
                    "Leave out one for each of the planner's instruments."
                    if self.declared.ramsey
                    else "Give each variable one."
                )
            )

    def helper(self, name: str, definition: Expression) -> Variable:
        variable = Variable(self.symbols.fresh(name))
        if self.steady_state is not None:
            self.steady_state[variable.name] = self._at_rest(definition)
        else:
            self.guess[variable.name] = float(
                np.nan_to_num(default_values(self.symbols, [definition], self._guessed))[0]
            )
        return variable

    def _guessed(self, name: str) -> float:
        return level if isinstance(level := self.guess.get(name), float) else self.symbols.initial(name)

    def _at_rest(self, expression: Expression) -> Expression:
        values = self.steady_state or {}
        return _rebuilt([expression], lambda x: values.get(x.name, Constant(self.symbols.initial(x.name))))[0]

    def _expectation(self, value: Expression, lag: int) -> Expression:
        helper = self.helper(f"expectation_{len(self._helpers) + 1}", value)
        self._helpers.append((helper, shifted(value, -lag)))
        return helper(lag)

    def _add_planner(self, place: Place) -> None:
        """The file's steady state holds for any policy, so here it is only a guess."""
        if (passage := self.declared.objective) is None:
            raise place.error("The planner has no objective. Add `planner_objective`.")
        if self._static or any(x.trend for x in self.declared.symbols.values()):
            raise place.error("A planner does not go with `[static]` equations or deflators. Write them out.")
        symbols, objective = self.symbols, self.formula(passage, parse(passage, "expression"))
        constraints = [left - right for left, right in zip(self.sides[::2], self.sides[1::2], strict=True)]
        multipliers = [Variable(symbols.fresh(f"MULT_{i + 1}")) for i in range(len(constraints))]
        variables = [*self.declared.names("variable"), *(helper.name for helper, _ in self._helpers)]
        conditions = first_order_conditions(objective, constraints, multipliers, variables, symbols.named[DISCOUNT])
        self.sides += [side for x in conditions for side in (self._checked(passage, x), Constant(0))]
        if self.steady_state is not None:
            self.guess, self.steady_state = dict(self.steady_state), None
        guessed = default_values(symbols, list(map(as_expression, self.guess.values())), symbols.initial)
        levels = dict(zip(self.guess, guessed, strict=True))
        names = [x.name for x in multipliers]
        best = best_multipliers(
            conditions, names, lambda x: default_values(symbols, x, lambda y: levels.get(y, symbols.initial(y)))
        )
        self.guess |= zip(names, best, strict=True)

    def _solve_static(self) -> None:
        assert self.declared.model is not None
        if len(self._static) != len(self._dynamic):
            raise self.declared.model.error("The `[static]` and `[dynamic]` equations differ in number. Pair them up.")
        own, self.sides = self.sides, list(self.sides)
        for i, sides in zip(self._dynamic, self._static, strict=True):
            self.sides[2 * i : 2 * i + 2] = sides
        self._detrend()
        static = _rebuilt(self.sides, lambda x: Constant(self.symbols.initial(x.name)) if isinstance(x, Shock) else x)
        self.symbols.require_values(static)
        guess = self.symbols.after_steady(self.guess)
        self.steady_state = solution_of(self.symbols, list(map(Equation, static[::2], static[1::2])), guess)
        self.sides = own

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
        sides, self.switches.formulas = (
            _rebuilt(
                each,
                lambda x: self.symbols.initial(x.name) + shifted(shocks[x.name], x.offset) if x.name in shocks else x,
            )
            for each in (sides, self.switches.formulas)
        )
        reach: dict[tuple[str, bool], int] = {}
        for x in walk(sides):
            if isinstance(x, Dated):
                reach[x.name, x.offset > 0] = max(reach.get((x.name, x.offset > 0), 0), abs(x.offset) - 1)
        limit(self.places[0], "variables, with one for each extra lead and lag", len(sides) / 2 + sum(reach.values()))
        pairs = itertools.zip_longest(sides[::2], sides[1::2], self.places)
        return [_Written(left, right, place) if place else Equation(left, right) for left, right, place in pairs]
