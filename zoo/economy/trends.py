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


def _coefficients(name: str, given: Combination, observables: Sequence[str]) -> dict[str, float]:
    formula = _formula(given)
    [terms] = derivatives([formula])
    has_numbers_only = not named(terms.values(), Named)
    has_current_observables_only = all(variable in observables and offset == 0 for variable, offset in terms)
    if not (terms and has_numbers_only and has_current_observables_only):
        raise ModelError(
            f"The trend or error-correction term {name!r} is `{given!r}`. It must be a sum of current "
            "observables with numbers as coefficients, such as consumption_growth - output_growth."
        )
    [constant] = substitute([formula], _at_zero)
    if not is_constant(constant, 0):
        raise ModelError(
            f"The trend or error-correction term {name!r} is `{given!r}`, which has the constant part "
            f"`{constant!r}`. Leave that out: the mean growth comes from the model's steady state."
        )
    values = compile_column(list(terms.values()), [])([])[:, 0]
    return {variable: float(value) for (variable, _), value in zip(terms, values, strict=True)}


def combinations(declared: Mapping[str, Combination], observables: Sequence[str]) -> dict[str, dict[str, float]]:
    """For each name, the coefficient of each observable. They are given in that form, or as a formula."""
    return {name: _coefficients(name, given, observables) for name, given in declared.items()}


def of_observables(declared: Mapping[str, dict[str, float]], observables: Sequence[str]) -> dict[str, dict[str, float]]:
    """The combinations that need no other series."""
    return {name: terms for name, terms in declared.items() if set(terms) <= set(observables)}
