"""Bounds on variables that bind only now and then, such as the lower bound on an interest rate."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

from zoo.common import ModelError, check_known
from zoo.symbolic import (
    Constant,
    Dated,
    Equation,
    Expression,
    Operand,
    Variable,
    as_expression,
    derivatives,
    log,
    name_of,
    named,
    replace_nodes,
    sides_of,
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
        return [*sides_of(self.equations.values()), self.starts, self.stops]


def complementary(
    variable: Variable, limit: Expression, at: int, rule: Equation, sign: int, in_logs: bool
) -> Constraint:
    """Equation `at` gives way to a floor if `sign` is 1, and to a ceiling if it is −1."""
    at_limit = Equation(log(variable), log(limit)) if in_logs else Equation(variable, limit)
    name = f"{variable.name} {'≥' if sign > 0 else '≤'} {limit!r}"
    starts = sign * (at_limit.right - at_limit.left)
    stops = sign * (rule.right - rule.left)
    return Constraint(name, {at: at_limit}, starts, stops)


def _from_floor(floor: LowerBound, equations: Sequence[Equation], in_logs: bool) -> Constraint:
    variables = {x.name: x(-x.offset) for x in named(sides_of(equations), Variable)}
    name = name_of(floor.variable)
    limit = as_expression(floor.limit)
    rule = name if floor.rule is None else name_of(floor.rule)
    check_known([name, rule], variables, "lower_bound", "variable")
    if named([limit], Dated):
        raise ModelError(f"The lower bound of {name} is `{limit!r}`. Give a number, or a formula in the parameters.")
    if in_logs and isinstance(limit, Constant) and limit.value <= 0:
        raise ModelError(
            f"With `loglinear`, {name} is always above {limit!r}. For a gross interest rate the limit is 1."
        )
    positions = [i for i, equation in enumerate(equations) if repr(equation.left) == rule]
    if len(positions) != 1:
        raise ModelError(
            f"{len(positions)} equations have {rule} alone on their left, so it is not clear which one the bound "
            f"suspends. Write that one, and no other, as `{rule} == ...`, or name another with `rule=`."
        )
    constraint = complementary(variables[name], limit, positions[0], equations[positions[0]], 1, in_logs)
    return dataclasses.replace(constraint, floor=LowerBound(name, limit, rule=rule, optional=bool(floor.optional)))


def _from_kink(kink: Expression, equations: Sequence[Equation]) -> Constraint:
    """The larger branch in the steady state is the usual one. Whichever that is, a + b − max(a, b) is the other."""
    other_branch = kink.operands[0] + kink.operands[1] - kink
    changed = {}
    for i, equation in enumerate(equations):
        left, right = replace_nodes(equation.sides, lambda node: other_branch if node is kink else None)
        if left is not equation.left or right is not equation.right:
            changed[i] = Equation(left, right)
    name = f"max{repr(kink).removeprefix('maximum')}"
    return Constraint(name, changed, starts=other_branch - kink, stops=kink - other_branch, is_implicit=True)


def constraints_of(given: Any, equations: Sequence[Equation], in_logs: bool) -> tuple[Constraint, ...]:
    """Those that are given, and one for each `max` or `min` of variables in the equations."""
    if given is None:
        given = []
    listed = given if isinstance(given, list | tuple) else [given]
    for item in listed:
        if not isinstance(item, LowerBound | Constraint):
            raise ModelError(f"`lower_bound` is `{item!r}`. Write it like zoo.LowerBound('r', 0).")
    declared = [x if isinstance(x, Constraint) else _from_floor(x, equations, in_logs) for x in listed]
    maxima = [node for node in walk(sides_of(equations)) if node.operation == "maximum"]
    kinks = [node for node, row in zip(maxima, derivatives(maxima), strict=True) if row]
    return (*declared, *(_from_kink(kink, equations) for kink in kinks))


def as_declared(constraints: Sequence[Constraint]) -> list[LowerBound | Constraint]:
    """The `lower_bound=` that gives these constraints."""
    return [constraint.floor or constraint for constraint in constraints if not constraint.is_implicit]


def watched_by(constraints: Sequence[Constraint], equations: Sequence[Equation]) -> list[Expression]:
    """The quantities that tell when the constraints bind, in the order in which `ops.solve.spells` takes them."""
    pushes = []
    for constraint in constraints:
        pushes += [binding.residual - equations[i].residual for i, binding in constraint.equations.items()]
    return [*pushes, *(x.starts for x in constraints), *(x.stops for x in constraints)]


class ConstantFloor(NamedTuple):
    variable: str
    limit: float


def constant_floor(constraint: Constraint) -> ConstantFloor | None:
    """The bounded variable and its limit, if that is a plain number."""
    floor = constraint.floor
    if floor and isinstance(floor.limit, Constant):
        return ConstantFloor(str(floor.variable), floor.limit.value)
    return None
