"""Combinations of observed growth rates, by which an Economy declares its common trends."""

from collections.abc import Mapping, Sequence

from zoo.economy.calculus import compile_column, slopes
from zoo.economy.expressions import Expression, Named, Variable, as_expression, named
from zoo.errors import ModelError


def combinations(declared: Mapping[str, Expression], observables: Sequence[str]) -> dict[str, dict[str, float]]:
    """For each name, the coefficient of each observable in its formula."""
    result = {}
    for name, formula in declared.items():
        [terms] = slopes([Variable(formula) if isinstance(formula, str) else as_expression(formula)])
        if not terms or named(terms.values(), Named) or any(x not in observables or lag for x, lag in terms):
            raise ModelError(
                f"The trend or error-correction term {name!r} is `{formula!r}`. It must be a sum of current "
                "observables with numbers as coefficients, such as consumption_growth - output_growth."
            )
        coefficients = compile_column(list(terms.values()), [])([])[:, 0]
        result[name] = {x: float(value) for (x, _), value in zip(terms, coefficients, strict=True)}
    return result
