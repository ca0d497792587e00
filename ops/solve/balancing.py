"""Units for a model's variables in which its coefficients are of one size."""

import math

import numpy as np

from ops.runtime import Indices, Matrix, Vector, View, add_to_rows, copy, filled, kernel, zero_vector

# Coefficients that span less than this lose too few digits to change a verdict.
_HARMLESS_SPAN = 1e9
_SWEEPS = 300


@kernel
def _absolute(a: Matrix) -> Matrix:
    out = copy(a)
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            out[i, j] = abs(a[i, j])
    return out


@kernel
def _centring_shifts(logs: View, shifts: Vector) -> Vector:
    """For each row, minus the mean of its entries that are not NaN, once the columns' `shifts` are added."""
    out = zero_vector(len(shifts))
    for i in range(len(out)):
        total = 0.0
        count = 0
        for j in range(len(out)):
            if not math.isnan(logs[i, j]):
                total = total + logs[i, j] + shifts[j]
                count += 1
        out[i] = -total / max(count, 1)
    return out


@kernel
def balancing_units(A: Matrix, B: Matrix, C: Matrix, leading: Indices, lagged: Indices) -> tuple[Vector, bool]:
    """A factor for each variable's columns, and whether the model needs them.

    Rows and columns of |A| + |B| + |C| are scaled in turn, so that the geometric mean of the non-zero entries in each
    is one. The limit does not depend on the units that the variables and equations came in.
    """
    m = len(B)
    sizes = _absolute(B)
    add_to_rows(sizes.T, leading, _absolute(A).T)
    add_to_rows(sizes.T, lagged, _absolute(C).T)
    logs = filled(m, m, np.nan)
    smallest = np.inf
    largest = 0.0
    for i in range(m):
        for j in range(m):
            if sizes[i, j] > 0:
                logs[i, j] = math.log(sizes[i, j])
                smallest = min(smallest, sizes[i, j])
                largest = max(largest, sizes[i, j])
    is_needed = largest > _HARMLESS_SPAN * smallest
    column_shifts = zero_vector(m)
    if is_needed:
        for _ in range(_SWEEPS):
            row_shifts = _centring_shifts(logs, column_shifts)
            column_shifts = _centring_shifts(logs.T, row_shifts)
    units = zero_vector(m)
    for j in range(m):
        units[j] = math.exp(column_shifts[j])
    return units, is_needed


@kernel
def in_units(a: Matrix, units: Vector, columns: Indices) -> Matrix:
    """The matrix whose columns belong to the variables `columns`, with each multiplied by its variable's factor."""
    out = copy(a)
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            out[i, j] *= units[columns[j]]
    return out
