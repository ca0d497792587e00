"""The first-order conditions of a planner who commits to a policy."""

from collections.abc import Callable, Sequence

import numpy as np

from zoo.dynare.parse import shifted
from zoo.symbolic import Constant, Expression, Variable, derivatives


def first_order_conditions(
    objective: Expression,
    constraints: Sequence[Expression],
    multipliers: Sequence[Variable],
    variables: Sequence[str],
    discount: Expression,
) -> list[Expression]:
    """The slope of Σ βᵗ·(objective + Σ multiplier·constraint) in each variable, which is zero at the optimum.

    A term with x(t+k) in period t meets today's x in period −k, where it is discounted by β⁻ᵏ.
    """
    conditions: dict[str, Expression] = dict.fromkeys(variables, Constant(0))
    for weight, row in zip([Constant(1), *multipliers], derivatives([objective, *constraints]), strict=True):
        for (name, lead), slope in row.items():
            if name in conditions:
                conditions[name] += shifted(weight * slope, -lead) * (discount ** float(-lead) if lead else 1)
    return list(conditions.values())


def best_multipliers(
    conditions: Sequence[Expression], multipliers: Sequence[str], value: Callable[[Sequence[Expression]], list[float]]
) -> list[float]:
    """Those that come nearest to meeting the conditions, which are linear in them. `value` has them at zero."""
    matrix, columns = np.zeros((len(conditions), len(multipliers))), {name: j for j, name in enumerate(multipliers)}
    entries = [
        (i, columns[x], slope)
        for i, row in enumerate(derivatives(conditions))
        for (x, _), slope in row.items()
        if x in columns
    ]
    for (i, j, _), slope in zip(entries, value([slope for _, _, slope in entries]), strict=True):
        matrix[i, j] += slope
    finite = [np.nan_to_num(x, posinf=0, neginf=0) for x in (matrix, value(conditions))]
    return np.linalg.lstsq(finite[0], -finite[1])[0].tolist()
