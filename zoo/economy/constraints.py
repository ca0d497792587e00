"""Bounds on variables that bind only now and then, such as the lower bound on an interest rate."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from zoo.common import ModelError, check_known
from zoo.symbolic import (
    Constant,
    Dated,
    Derived,
    Equation,
    Expression,
    Operand,
    Variable,
    apply,
    as_expression,
    derivatives,
    fold,
    log,
    name_of,
    named,
    walk,
)


@dataclass(frozen=True, eq=False)
class LowerBound:
    """A floor under a variable, such as the interest rate. Pass it to an Economy as `lower_bound=`.

    While the bound binds, the variable stays at its limit and one equation, the rule, is suspended. It stops binding
    once the rule asks for more. The bound must be slack in the steady state.

    Parameters
    ----------
    variable : Variable or str
        The variable that is bounded.
    limit : float or formula in parameters, default 0
        Its least value, in its own units.
    rule : Variable or str, default None
        The variable that stands alone on the left of the rule, and rises with the bounded one. By default they are the
        same.
    optional : bool, default False
        Leave the bound off, until `bounded=True` or `Economy.bounded` asks for it.

    Examples
    --------
    >>> (r, demand), (e,) = zoo.variables("r demand"), zoo.shocks("e")
    >>> economy = zoo.Economy([r == 1 + demand, demand == 0.5 * demand(-1) + e], lower_bound=zoo.LowerBound(r))
    >>> economy.solve().simulate(4, shocks={"e": [-4]})["r"].round(3).tolist()
    [0.0, 0.0, 0.0, 0.5]
    """

    variable: Variable | str
    limit: Operand = 0
    _: KW_ONLY
    rule: Variable | str | None = None
    optional: bool = False


@dataclass(frozen=True, eq=False)
class Constraint:
    """It starts to bind when `starts` is positive, and stops when `stops` is. Meanwhile `equations` replace others."""

    name: str
    equations: Mapping[int, Equation]
    starts: Expression
    stops: Expression
    # What it was declared as, if it is a floor; and whether it stands in the equations themselves, as a `max` does.
    floor: LowerBound | None = None
    is_implicit: bool = False

    @property
    def is_optional(self) -> bool:
        return bool(self.floor and self.floor.optional)

    @property
    def formulas(self) -> list[Expression]:
        return [*(side for x in self.equations.values() for side in (x.left, x.right)), self.starts, self.stops]


def complementary(
    variable: Variable, limit: Expression, at: int, rule: Equation, sign: int, in_logs: bool
) -> Constraint:
    """Equation `at` gives way to a floor if `sign` is 1, and to a ceiling if it is −1."""
    sides = (log(variable), log(limit)) if in_logs else (variable, limit)
    name = f"{variable.name} {'≥' if sign > 0 else '≤'} {limit!r}"
    return Constraint(name, {at: Equation(*sides)}, sign * (sides[1] - sides[0]), sign * (rule.right - rule.left))


def _from_floor(floor: LowerBound, equations: Sequence[Equation], in_logs: bool) -> Constraint:
    known = {x.name: x(-x.offset) for x in named((side for x in equations for side in (x.left, x.right)), Variable)}
    name, limit = name_of(floor.variable), as_expression(floor.limit)
    rule = name if floor.rule is None else name_of(floor.rule)
    check_known([name, rule], known, "lower_bound", "variable")
    if named([limit], Dated):
        raise ModelError(f"The lower bound of {name} is `{limit!r}`. Give a number, or a formula in the parameters.")
    if in_logs and isinstance(limit, Constant) and limit.value <= 0:
        raise ModelError(
            f"With `loglinear`, {name} is always above {limit!r}. For a gross interest rate the limit is 1."
        )
    if len(places := [i for i, x in enumerate(equations) if repr(x.left) == rule]) != 1:
        raise ModelError(
            f"{len(places)} equations have {rule} alone on their left, so it is not clear which one the bound "
            f"suspends. Write that one, and no other, as `{rule} == ...`, or name another with `rule=`."
        )
    constraint = complementary(known[name], limit, places[0], equations[places[0]], 1, in_logs)
    return dataclasses.replace(constraint, floor=LowerBound(name, limit, rule=rule, optional=bool(floor.optional)))


def _from_kink(kink: Expression, equations: Sequence[Equation]) -> Constraint:
    """The larger branch in the steady state is the usual one. Whichever that is, a + b − max(a, b) is the other."""
    other = kink.operands[0] + kink.operands[1] - kink

    def visit(node: Expression, operands: list[Expression]) -> Expression:
        if node is kink or all(new is old for new, old in zip(operands, node.operands, strict=True)):
            return other if node is kink else node
        return operands[0] if isinstance(node, Derived) else apply(node.operation, *operands)

    switched = {i: fold([x.left, x.right], visit) for i, x in enumerate(equations)}
    changed = {
        i: Equation(left, right)
        for i, (left, right) in switched.items()
        if left is not equations[i].left or right is not equations[i].right
    }
    return Constraint(f"max{repr(kink).removeprefix('maximum')}", changed, other - kink, kink - other, is_implicit=True)


def constraints_of(given: Any, equations: Sequence[Equation], in_logs: bool) -> tuple[Constraint, ...]:
    """Those that are given, and one for each `max` or `min` of variables in the equations."""
    listed = () if given is None else given if isinstance(given, list | tuple) else [given]
    if wrong := [x for x in listed if not isinstance(x, LowerBound | Constraint)]:
        raise ModelError(f"`lower_bound` is `{wrong[0]!r}`. Write it like zoo.LowerBound('r', 0).")
    kinks = [x for x in walk(side for x in equations for side in (x.left, x.right)) if x.operation == "maximum"]
    return (
        *(x if isinstance(x, Constraint) else _from_floor(x, equations, in_logs) for x in listed),
        *(_from_kink(x, equations) for x, row in zip(kinks, derivatives(kinks), strict=True) if row),
    )


def watched_by(constraints: Sequence[Constraint], equations: Sequence[Equation]) -> list[Expression]:
    """The quantities that tell when the constraints bind, in the order in which `ops.solve.spells` takes them."""
    pushes = [
        x.left - x.right - (equations[i].left - equations[i].right) for c in constraints for i, x in c.equations.items()
    ]
    return [*pushes, *(c.starts for c in constraints), *(c.stops for c in constraints)]


def constant_floor(constraint: Constraint) -> tuple[str, float] | None:
    floor = constraint.floor
    return (str(floor.variable), floor.limit.value) if floor and isinstance(floor.limit, Constant) else None
