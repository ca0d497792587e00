"""Equations in trending variables, declared with `var(deflator=...)` and `trend_var`, made stationary."""

import math
from collections.abc import Sequence

from zoo.dynare.build.model_scope import ModelScope, replace_dated, with_sides
from zoo.dynare.parse import shifted
from zoo.symbolic import Constant, Dated, Equation, Expression, sides_of


def detrend(scope: ModelScope, equations: Sequence[Equation]) -> list[Equation]:
    """Put x times its deflator for x, and then measure every trend relative to its current level."""
    symbols = scope.symbols.declared.symbols
    # Latest first, since a deflator may hold variables that were declared earlier, with deflators of their own.
    trending = [name for name in reversed(symbols) if symbols[name].trend]
    variables = [name for name in trending if symbols[name].kind != "trend"]
    trends = [name for name in trending if symbols[name].kind == "trend"]
    sides = sides_of(equations)
    for name in variables + trends:
        sides = _remove_trend(scope, name, sides)
    return with_sides(equations, sides)


def _remove_trend(scope: ModelScope, name: str, sides: list[Expression]) -> list[Expression]:
    symbol = scope.symbols.declared.symbols[name]
    assert symbol.trend is not None
    trend = scope.expression(symbol.trend)

    def replacement(dated: Dated) -> Expression:
        if dated.name != name:
            return dated
        if symbol.kind != "variable":
            return _relative_level(trend, dated.offset, in_logs=symbol.in_logs)
        deflator = shifted(trend, dated.offset)
        return dated + deflator if symbol.in_logs else dated * deflator

    return [scope.checked(symbol.trend, side) for side in replace_dated(sides, replacement)]


def _relative_level(growth: Expression, offset: int, *, in_logs: bool) -> Expression:
    """A(t + offset)/A(t) where growth is A(t)/A(t − 1), or the difference if they are logs."""
    periods = range(1, offset + 1) if offset >= 0 else range(offset + 1, 1)
    factors = [shifted(growth, period) for period in periods]
    if in_logs:
        total = sum(factors, Constant(0))
        return total if offset >= 0 else -total
    product = math.prod(factors, start=Constant(1))
    return product if offset >= 0 else 1 / product
