"""Occasionally binding constraints: `mcp` tags, and `occbin_constraints` with its tagged equations."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from zoo.dynare.parse import parse
from zoo.economy import Constraint, LowerBound, complementary
from zoo.matlab import NAME, Passage, excerpt
from zoo.symbolic import Constant, Dated, Equation, Expression, Variable, derivatives, named

type Reader = Callable[[Passage], Expression]

_COMPARISON = re.compile(r"([^<>]+)([<>])=?([^<>]+)", re.S)


class Tagged(NamedTuple):
    """An equation with a `bind` or `relax` tag."""

    name: str
    binds: frozenset[str]
    relaxes: frozenset[str]
    sides: list[Expression]
    line: Passage


def names_in(tag: str | None) -> frozenset[str]:
    return frozenset(re.findall(NAME, tag or ""))


def _excess(passage: Passage, read: Reader) -> Expression:
    """Positive where the comparison holds."""
    if not (match := _COMPARISON.fullmatch(passage.text)) or re.search("[&|]", passage.text):
        raise passage.error(f"{excerpt(passage.text)} is not one comparison. Write it like `r <= 0`.")
    left, right = read(passage.holding(match[1])), read(passage.holding(match[3]))
    return left - right if match[2] == ">" else right - left


class Switches:
    """The constraints' formulas are kept in one list, so that they are rewritten as the model's equations are."""

    def __init__(self) -> None:
        self.tagged: list[Tagged] = []
        self.positions: dict[str, int] = {}
        self.formulas: list[Expression] = []
        self._limits: list[tuple[int, int, int]] = []
        self._regimes: list[tuple[str, int, list[int]]] = []

    def add_limit(self, position: int, tag: Passage, read: Reader) -> None:
        match = _COMPARISON.fullmatch(tag.text)
        sides = [read(tag.holding(match[i])) for i in (1, 3)] if match else []
        if not (match and isinstance(sides[0], Variable) and not named(sides[1:], Dated)):
            raise tag.error(f"The `mcp` tag {excerpt(tag.text)} cannot be read. Write it like 'r > 0'.")
        self._limits.append((position, 1 if match[2] == ">" else -1, len(self.formulas)))
        self.formulas += sides

    def add_regimes(self, lines: Sequence[Passage], read: Reader, note: Callable[..., None]) -> None:
        conditions: dict[str, dict[str, Expression]] = {}
        for line in lines:
            if match := re.fullmatch(rf"name\s*'({NAME})'", line.text):
                conditions[match[1]] = own = {}
            elif conditions and (match := re.match(r"(bind|relax)\b", line.text)):
                own[match[1]] = excess = _excess(line.between(match.end()), read)
                if named(derivatives([excess])[0].values(), Dated):
                    note(line.place, "This condition is linearised, as the equations are. Dynare keeps it as it is.")
            elif not (conditions and line.text.startswith("error_")):
                raise line.error(f"{excerpt(line.text)} cannot be read. Write `name 'ZLB'; bind r <= 0; relax r > 0;`.")
        for x in self.tagged:
            if unknown := (x.binds | x.relaxes) - conditions.keys():
                raise x.line.error(f"There is no constraint {min(unknown)}. Add it to `occbin_constraints`.")
            if x.name not in self.positions:
                raise x.line.error(
                    f"No equation named {x.name!r} holds when the constraints are slack. Tag one `relax`."
                )
            if len(x.binds) > 1 or (x.binds and x.relaxes):
                raise x.line.error("Two constraints switch this one equation. Give each its own, or use max and min.")
        for name, own in conditions.items():
            switched = [x for x in self.tagged if name in x.binds]
            if "bind" not in own or not switched:
                raise lines[0].error(
                    f"{name} needs a `bind` condition, and an equation tagged bind='{name}'. Add them."
                )
            self._regimes.append((name, len(self.formulas), [self.positions[x.name] for x in switched]))
            self.formulas += [
                own["bind"],
                own.get("relax", -own["bind"]),
                *(side for x in switched for side in x.sides),
            ]

    def constraints(self, system: Sequence[Equation], in_logs: bool) -> list[Constraint | LowerBound]:
        found: list[Constraint | LowerBound] = []
        formulas = self.formulas
        for position, sign, at in self._limits:
            (variable, limit), rule = formulas[at : at + 2], system[position]
            assert isinstance(variable, Variable)
            if in_logs and isinstance(limit, Constant) and limit.value <= 0:
                continue  # a variable with a log never gets there
            is_plain = isinstance(rule.left, Variable) and not rule.left.offset
            if sign > 0 and is_plain and sum(repr(x.left) == repr(rule.left) for x in system) == 1:
                found.append(LowerBound(variable.name, limit, rule=repr(rule.left)))
            else:
                found.append(complementary(variable, limit, position, rule, sign, in_logs))
        for name, at, positions in self._regimes:
            equations = {i: Equation(*formulas[at + 2 + 2 * k : at + 4 + 2 * k]) for k, i in enumerate(positions)}
            found.append(Constraint(name, equations, formulas[at], formulas[at + 1]))
        return found


def reader(formula: Callable[..., Expression]) -> Reader:
    return lambda passage: formula(passage, parse(passage, "expression"))
