"""Sims' (2002) canonical form as ordinary equations."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from zoo.common import ModelError
from zoo.symbolic import Equation, Expression, Shock, Variable, as_expression


def canonical_equations(
    gamma0: Any, gamma1: Any, c: Any, psi: Any, pi: Any, variables: Sequence[Any], shocks: Sequence[Any]
) -> list[Equation]:
    """Each forecast error becomes a variable `eta_i` whose expected next value is zero."""
    current = [x if isinstance(x, Variable) else Variable(x) for x in variables]
    innovations = [x if isinstance(x, Shock) else Shock(x) for x in shocks]
    size = len(current)

    def matrix(entries: Any, name: str, columns: int | None) -> Any:
        array = np.array(entries, dtype=object)
        array = array[:, None] if array.ndim == 1 else array
        if array.ndim != 2 or len(array) != size or columns not in (None, array.shape[1]):
            needed = f"({size}, {'forecast errors' if columns is None else columns})"
            raise ModelError(
                f"`{name}` has the shape {array.shape}, but the names given need {needed}. Give it a row for each "
                "variable, and check `variables=` and `shocks=`."
            )
        return array

    def combine(row: Any, terms: Sequence[Any]) -> Expression:
        return sum((as_expression(a) * term for a, term in zip(row, terms, strict=True)), as_expression(0))

    pi = matrix(np.zeros((size, 0)) if pi is None else pi, "pi", None)
    errors = [Variable(f"eta_{i + 1}") for i in range(pi.shape[1])]
    right = np.hstack(
        [
            matrix(gamma1, "gamma1", size),
            matrix(np.zeros(size) if c is None else c, "c", 1),
            matrix(psi, "psi", len(innovations)),
            pi,
        ]
    )
    terms = [*(x(-1) for x in current), 1, *innovations, *errors]
    rows = zip(matrix(gamma0, "gamma0", size), right, strict=True)
    return [combine(a, current) == combine(b, terms) for a, b in rows] + [eta(+1) == 0 for eta in errors]
