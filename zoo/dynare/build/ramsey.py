"""The first-order conditions of a planner who commits to a policy."""

from collections.abc import Callable, Sequence

import numpy as np

from zoo.dynare.build.model_scope import ModelScope
from zoo.dynare.build.tracing import default_values
from zoo.dynare.parse import DISCOUNT, shifted
from zoo.matlab import Place
from zoo.symbolic import Constant, Equation, Expression, Variable, as_expression, derivatives


def planner_equations(
    scope: ModelScope, equations: Sequence[Equation], place: Place, *, has_static_equations: bool
) -> list[Equation]:
    """The equations that the planner adds. The scope gets a guess for their multipliers."""
    symbols = scope.symbols
    declared = symbols.declared
    if declared.objective is None:
        raise place.error("The planner has no objective. Add `planner_objective`.")
    if has_static_equations or declared.has_deflators:
        raise place.error("A planner does not go with `[static]` equations or deflators. Write them out.")
    objective = scope.expression(declared.objective)
    constraints = [equation.residual for equation in equations]
    multipliers = [Variable(symbols.fresh(f"MULT_{i + 1}")) for i in range(len(constraints))]
    variables = [*declared.names("variable"), *scope.expectations]
    conditions = _first_order_conditions(objective, constraints, multipliers, variables, symbols.named[DISCOUNT])
    added = [Equation(scope.checked(declared.objective, condition), Constant(0)) for condition in conditions]
    _guess_multipliers(scope, conditions, [multiplier.name for multiplier in multipliers])
    return added


def _first_order_conditions(
    objective: Expression,
    constraints: Sequence[Expression],
    multipliers: Sequence[Variable],
    variables: Sequence[str],
    discount: Expression,
) -> list[Expression]:
    """The derivative of Σ βᵗ·(objective + Σ multiplier·constraint) in each variable, which is zero at the optimum.

    A term with x(t+k) in period t meets today's x in period −k, where it is discounted by β⁻ᵏ.
    """
    conditions: dict[str, Expression] = dict.fromkeys(variables, Constant(0))
    weights = [Constant(1), *multipliers]
    for weight, row in zip(weights, derivatives([objective, *constraints]), strict=True):
        for (name, lead), derivative in row.items():
            if name not in conditions:
                continue
            term = shifted(weight * derivative, -lead)
            if lead:
                term = term * discount ** float(-lead)
            conditions[name] += term
    return list(conditions.values())


def _guess_multipliers(scope: ModelScope, conditions: Sequence[Expression], multipliers: Sequence[str]) -> None:
    symbols = scope.symbols
    if scope.steady_state is not None:  # it holds for any policy, so here it is only a guess
        scope.guess = dict(scope.steady_state)
        scope.steady_state = None
    guessed = default_values(symbols, list(map(as_expression, scope.guess.values())), symbols.initial)
    levels = dict(zip(scope.guess, guessed, strict=True))

    def values_at_guess(formulas: Sequence[Expression]) -> list[float]:
        return default_values(symbols, formulas, lambda name: levels.get(name, symbols.initial(name)))

    best = _least_squares_multipliers(conditions, multipliers, values_at_guess)
    scope.guess |= zip(multipliers, best, strict=True)


def _least_squares_multipliers(
    conditions: Sequence[Expression],
    multipliers: Sequence[str],
    values_of: Callable[[Sequence[Expression]], list[float]],
) -> list[float]:
    """Those that come nearest to meeting the conditions, which are linear in them. `values_of` has them at zero."""
    columns = {name: column for column, name in enumerate(multipliers)}
    positions = []
    coefficients = []
    for row, row_derivatives in enumerate(derivatives(conditions)):
        for (name, _), derivative in row_derivatives.items():
            if name in columns:
                positions.append((row, columns[name]))
                coefficients.append(derivative)
    matrix = np.zeros((len(conditions), len(multipliers)))
    for position, coefficient in zip(positions, values_of(coefficients), strict=True):
        matrix[position] += coefficient
    matrix = np.nan_to_num(matrix, posinf=0, neginf=0)
    residuals = np.nan_to_num(values_of(conditions), posinf=0, neginf=0)
    solution, *_ = np.linalg.lstsq(matrix, -residuals)
    return solution.tolist()
