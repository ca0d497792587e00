"""Units for a model's variables in which its coefficients are of one size."""

import math

import numpy as np

from ops.runtime import Indices, Matrix, Vector, add_to_rows, copy, kernel, zero_vector

# Coefficients that span less than this lose too few digits to change a verdict.
_HARMLESS_SPAN = 1e9
_SWEEPS = 300


@kernel
def _sizes(a: Matrix) -> Matrix:
    out = copy(a)
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            out[i, j] = abs(a[i, j])
    return out


@kernel
def balancing_units(A: Matrix, B: Matrix, C: Matrix, leading: Indices, lagged: Indices) -> tuple[Vector, bool]:
    """A factor for each variable's columns, and whether the model needs them.

    Rows and columns of |A| + |B| + |C| are scaled in turn to a sum of one. The limit does not depend on the units that
    the variables and equations came in.
    """
    m, sizes = len(B), _sizes(B)
    add_to_rows(sizes.T, leading, _sizes(A).T)
    add_to_rows(sizes.T, lagged, _sizes(C).T)
    units, smallest, largest = zero_vector(m), np.inf, 0.0
    for j in range(m):
        units[j] = 1.0
        for i in range(m):
            if sizes[i, j] > 0:
                smallest, largest = min(smallest, sizes[i, j]), max(largest, sizes[i, j])
    if not largest > _HARMLESS_SPAN * smallest:
        return units, False
    rows = zero_vector(m)
    for _ in range(_SWEEPS):
        for i in range(m):
            rows[i] = 0.0
            for j in range(m):
                rows[i] += sizes[i, j] * units[j]
        for j in range(m):
            column = 0.0
            for i in range(m):
                column += sizes[i, j] / rows[i] if rows[i] > 0 else 0.0
            units[j] = 1 / column if column > 0 else 1.0
    # Without a limit, as when two equations hold only the same variable, the factors run off.
    for j in range(m):
        if not abs(math.log10(units[j])) < 100:
            return units, False
    return units, True


@kernel
def in_units(a: Matrix, units: Vector, columns: Indices) -> Matrix:
    """The matrix whose columns belong to the variables `columns`, with each multiplied by its variable's factor."""
    out = copy(a)
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            out[i, j] *= units[columns[j]]
    return out
