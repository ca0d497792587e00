"""Combinations of observed growth rates, by which an Economy declares its common trends."""

from collections.abc import Mapping, Sequence

from zoo.common import ModelError
from zoo.symbolic import (
    Expression,
    Named,
    Variable,
    as_expression,
    derivatives,
    is_constant,
    name_of,
    named,
    substitute,
)
from zoo.symbolic.compiled import compile_column

type Combination = Expression | str | Mapping[str, float]


def _formula(given: Combination) -> Expression:
    if isinstance(given, Mapping):
        return sum((weight * Variable(name_of(name)) for name, weight in given.items()), as_expression(0))
    return Variable(given) if isinstance(given, str) else as_expression(given)


def _at_zero(leaf: Expression) -> Expression:
    return as_expression(0) if isinstance(leaf, Variable) else leaf


def combinations(declared: Mapping[str, Combination], observables: Sequence[str]) -> dict[str, dict[str, float]]:
    """For each name, the coefficient of each observable. They are given in that form, or as a formula."""
    result = {}
    for name, formula in declared.items():
        [terms] = derivatives([_formula(formula)])
        if not terms or named(terms.values(), Named) or any(x not in observables or lag for x, lag in terms):
            raise ModelError(
                f"The trend or error-correction term {name!r} is `{formula!r}`. It must be a sum of current "
                "observables with numbers as coefficients, such as consumption_growth - output_growth."
            )
        if not is_constant(rest := substitute([_formula(formula)], _at_zero)[0], 0):
            raise ModelError(
                f"The trend or error-correction term {name!r} is `{formula!r}`, which has the constant part "
                f"`{rest!r}`. Leave that out: the mean growth comes from the model's steady state."
            )
        coefficients = compile_column(list(terms.values()), [])([])[:, 0]
        result[name] = {x: float(value) for (x, _), value in zip(terms, coefficients, strict=True)}
    return result
