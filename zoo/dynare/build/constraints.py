"""Occasionally binding constraints: `mcp` tags, and `occbin_constraints` with its tagged equations."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from zoo.dynare.build.model_scope import ModelScope, replace_dated
from zoo.economy import Constraint, LowerBound, complementary
from zoo.matlab import NAME, Passage, excerpt
from zoo.symbolic import Constant, Dated, Equation, Expression, Variable, derivatives, named, sides_of

_COMPARISON = re.compile(r"([^<>]+)([<>])=?([^<>]+)", re.S)


class _Complementarity(NamedTuple):
    """The tag `mcp = 'variable > limit'`, or `<`, on the equation at that position."""

    variable: Variable
    limit: Expression
    is_lower: bool
    position: int


class _Regime(NamedTuple):
    """A constraint of `occbin_constraints`. It starts where `binds` is positive, and ends where `relaxes` is."""

    name: str
    binds: Expression
    relaxes: Expression
    # By position, the equations that take the place of the usual ones.
    equations: dict[int, Equation]


class _Switched(NamedTuple):
    """An equation with a `bind` or `relax` tag, each of which lists constraints."""

    name: str
    binds: frozenset[str]
    relaxes: frozenset[str]
    equation: Equation
    line: Passage


@dataclass(frozen=True)
class Constraints:
    complementarities: Sequence[_Complementarity] = ()
    regimes: Sequence[_Regime] = ()

    def formulas(self) -> list[Expression]:
        formulas: list[Expression] = []
        for tag in self.complementarities:
            formulas += [tag.variable, tag.limit]
        for regime in self.regimes:
            formulas += [regime.binds, regime.relaxes, *sides_of(regime.equations.values())]
        return formulas

    def with_dated_replaced(self, replacement: Callable[[Dated], Expression]) -> "Constraints":
        """In the regimes. The limit of an `mcp` tag has no variables or shocks."""
        # All at once, so that what the formulas share stays shared.
        formulas = self.formulas()
        new = dict(zip(map(id, formulas), replace_dated(formulas, replacement), strict=True))
        regimes = []
        for regime in self.regimes:
            equations = {
                position: Equation(new[id(equation.left)], new[id(equation.right)])
                for position, equation in regime.equations.items()
            }
            regimes.append(_Regime(regime.name, new[id(regime.binds)], new[id(regime.relaxes)], equations))
        return Constraints(self.complementarities, regimes)

    def for_economy(self, equations: Sequence[Equation], *, loglinear: bool) -> list[Constraint | LowerBound]:
        constraints: list[Constraint | LowerBound] = []
        for tag in self.complementarities:
            if loglinear and isinstance(tag.limit, Constant) and tag.limit.value <= 0:
                continue  # a variable with a log never gets there
            rule = equations[tag.position]
            if tag.is_lower and _alone_defines_a_variable(rule, equations):
                constraints.append(LowerBound(tag.variable.name, tag.limit, rule=repr(rule.left)))
            else:
                sign = 1 if tag.is_lower else -1
                constraints.append(complementary(tag.variable, tag.limit, tag.position, rule, sign, loglinear))
        for regime in self.regimes:
            constraints.append(Constraint(regime.name, regime.equations, regime.binds, regime.relaxes))
        return constraints


def _alone_defines_a_variable(rule: Equation, equations: Sequence[Equation]) -> bool:
    """Whether its left side is a current variable, and no other equation's is the same."""
    if not isinstance(rule.left, Variable) or rule.left.offset:
        return False
    left_sides = [repr(equation.left) for equation in equations]
    return left_sides.count(repr(rule.left)) == 1


class ConstraintReader:
    """It is given the tags as the model block is read, and then the lines of `occbin_constraints`."""

    def __init__(self, scope: ModelScope) -> None:
        self._scope = scope
        self._complementarities: list[_Complementarity] = []
        self._switched: list[_Switched] = []
        # By its name, the position of each switched equation that holds when the constraints are slack.
        self._positions: dict[str, int] = {}

    def add_complementarity(self, tag: Passage, position: int) -> None:
        match = _COMPARISON.fullmatch(tag.text)
        if match:
            left, sign, right = match.groups()
            variable = self._scope.expression(tag.holding(left))
            limit = self._scope.expression(tag.holding(right))
            if isinstance(variable, Variable) and not named([limit], Dated):
                self._complementarities.append(_Complementarity(variable, limit, sign == ">", position))
                return
        raise tag.error(f"The `mcp` tag {excerpt(tag.text)} cannot be read. Write it like 'r > 0'.")

    def add_switched_equation(self, equation: Equation, tags: Mapping[str, str], line: Passage, position: int) -> bool:
        """Returns whether it holds when the constraints are slack, and so takes that position in the model."""
        if "name" not in tags:
            raise line.error("An equation that a constraint switches needs a `name` tag. Add one.")
        binds = frozenset(re.findall(NAME, tags.get("bind", "")))
        relaxes = frozenset(re.findall(NAME, tags.get("relax", "")))
        self._switched.append(_Switched(tags["name"], binds, relaxes, equation, line))
        if not binds:
            self._positions[tags["name"]] = position
        return not binds

    def finish(self, lines: Sequence[Passage]) -> Constraints:
        conditions = self._read_conditions(lines)
        for switched in self._switched:
            self._check_switched(switched, set(conditions))
        regimes = []
        for name, own in conditions.items():
            binding = [switched for switched in self._switched if name in switched.binds]
            if "bind" not in own or not binding:
                message = f"{name} needs a `bind` condition, and an equation tagged bind='{name}'. Add them."
                raise lines[0].error(message)
            equations = {self._positions[switched.name]: switched.equation for switched in binding}
            regimes.append(_Regime(name, own["bind"], own.get("relax", -own["bind"]), equations))
        return Constraints(self._complementarities, regimes)

    def _read_conditions(self, lines: Sequence[Passage]) -> dict[str, dict[str, Expression]]:
        """For each constraint its "bind" and its "relax", as far as it has them."""
        conditions: dict[str, dict[str, Expression]] = {}
        current = None
        for line in lines:
            heading = re.fullmatch(rf"name\s*'({NAME})'", line.text)
            condition = re.match(r"(bind|relax)\b", line.text)
            if heading:
                current = heading[1]
                conditions[current] = {}
            elif current and condition:
                conditions[current][condition[1]] = self._read_condition(line, line.between(condition.end()))
            elif not (current and line.text.startswith("error_")):
                raise line.error(f"{excerpt(line.text)} cannot be read. Write `name 'ZLB'; bind r <= 0; relax r > 0;`.")
        return conditions

    def _read_condition(self, line: Passage, comparison: Passage) -> Expression:
        """A formula that is positive where the comparison holds."""
        match = _COMPARISON.fullmatch(comparison.text)
        if not match or re.search("[&|]", comparison.text):
            raise comparison.error(f"{excerpt(comparison.text)} is not one comparison. Write it like `r <= 0`.")
        left_text, sign, right_text = match.groups()
        left = self._scope.expression(comparison.holding(left_text))
        right = self._scope.expression(comparison.holding(right_text))
        excess = left - right if sign == ">" else right - left
        (gradient,) = derivatives([excess])
        if named(gradient.values(), Dated):
            note = "This condition is linearised, as the equations are. Dynare keeps it as it is."
            self._scope.symbols.remarks.note(line.place, note)
        return excess

    def _check_switched(self, switched: _Switched, constraints: set[str]) -> None:
        line = switched.line
        unknown = (switched.binds | switched.relaxes) - constraints
        if unknown:
            raise line.error(f"There is no constraint {min(unknown)}. Add it to `occbin_constraints`.")
        if switched.name not in self._positions:
            message = f"No equation named {switched.name!r} holds when the constraints are slack. Tag one `relax`."
            raise line.error(message)
        if len(switched.binds) > 1 or (switched.binds and switched.relaxes):
            raise line.error("Two constraints switch this one equation. Give each its own, or use max and min.")
