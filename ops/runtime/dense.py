"""The matrix vocabulary of the kernels.

numba compiles each NumPy expression anew wherever it stands, which would take minutes for this package.
These few kernels are compiled once. The factorisations are plain loops because at the sizes of a DSGE
model LAPACK's overhead exceeds the arithmetic. A failure gives NaN, never an exception.
"""

import math

import numpy as np

from ops.runtime.compiling import Cube, Indices, Matrix, Target, Vector, View, kernel
from ops.runtime.fortran import dgemm

_AS_IS, _TRANSPOSED = np.uint8(ord("N")), np.uint8(ord("T"))
# A Cholesky pivot this far below its diagonal entry is rounding error.
_SINGULAR_PIVOT = 1e-14


@kernel
def filled(rows: int, columns: int, value: float) -> Matrix:
    out = np.empty((rows, columns))
    for i in range(rows):
        for j in range(columns):
            out[i, j] = value
    return out


@kernel
def zeros(rows: int, columns: int) -> Matrix:
    return filled(rows, columns, 0.0)


@kernel
def zero_vector(size: int) -> Vector:
    return np.zeros(size)


@kernel
def zero_cube(count: int, rows: int, columns: int) -> Cube:
    return np.zeros((count, rows, columns))


@kernel
def identity(size: int) -> Matrix:
    out = zeros(size, size)
    for i in range(size):
        out[i, i] = 1.0
    return out


@kernel
def add(out: Target, a: View, scale: float) -> None:
    """out += scale·a"""
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            out[i, j] += scale * a[i, j]


@kernel
def scaled(a: View, scale: float) -> Matrix:
    out = np.empty(a.shape)
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            out[i, j] = scale * a[i, j]
    return out


@kernel
def copy(a: View) -> Matrix:
    return scaled(a, 1.0)


@kernel
def symmetric_part(a: Matrix) -> Matrix:
    out = np.empty(a.shape)
    for i in range(len(a)):
        for j in range(len(a)):
            out[i, j] = 0.5 * (a[i, j] + a[j, i])
    return out


@kernel
def stacked(top: Matrix, bottom: Matrix) -> Matrix:
    out = zeros(len(top) + len(bottom), top.shape[1])
    add(out[: len(top)], top, 1.0)
    add(out[len(top) :], bottom, 1.0)
    return out


@kernel
def take_rows(a: View, rows: Indices) -> Matrix:
    out = np.empty((len(rows), a.shape[1]))
    for i in range(len(rows)):
        for j in range(a.shape[1]):
            out[i, j] = a[rows[i], j]
    return out


@kernel
def add_to_rows(out: Target, rows: Indices, a: View) -> None:
    """out[rows] += a"""
    for i in range(len(rows)):
        for j in range(a.shape[1]):
            out[rows[i], j] += a[i, j]


@kernel
def inner(a: Matrix, b: Matrix) -> float:
    """The sum of the elementwise product."""
    total = 0.0
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            total += a[i, j] * b[i, j]
    return total


@kernel
def _gemm(out: Target, a: View, b: View, scale: float, keep: float) -> None:
    """out = keep·out + scale·a·b. BLAS is column-major, so it is asked for the transpose."""
    m, k, n = a.shape[0], a.shape[1], b.shape[1]
    if a.strides[1] == 8:
        a_order, a_step = _AS_IS, max(a.strides[0] // 8, k, 1)
    else:
        a_order, a_step = _TRANSPOSED, max(a.strides[1] // 8, m, 1)
    if b.strides[1] == 8:
        b_order, b_step = _AS_IS, max(b.strides[0] // 8, n, 1)
    else:
        b_order, b_step = _TRANSPOSED, max(b.strides[1] // 8, k, 1)
    dgemm((b_order, a_order, n, m, k, scale, b, b_step, a, a_step, keep, out, max(out.strides[0] // 8, n, 1)))


@kernel
def add_dot(out: Target, a: View, b: View, scale: float) -> None:
    """out += scale·a·b, where `out` is not a transpose."""
    if a.size and b.size:
        _gemm(out, a, b, scale, 1.0)


@kernel
def scaled_dot(a: View, b: View, scale: float) -> Matrix:
    if a.size == 0 or b.size == 0:
        return zeros(a.shape[0], b.shape[1])
    out = np.empty((a.shape[0], b.shape[1]))
    _gemm(out, a, b, scale, 0.0)
    return out


@kernel
def dot(a: View, b: View) -> Matrix:
    return scaled_dot(a, b, 1.0)


@kernel
def norm(a: Matrix) -> float:
    """The Frobenius norm: not finite if any entry is not."""
    flat = a.reshape((1, a.size))
    return math.sqrt(dot(flat, flat.T)[0, 0])


@kernel
def inverse(a: View) -> tuple[Matrix, float]:
    """a⁻¹ and log|det a|, by Gauss-Jordan elimination with row pivoting. It skips zeros."""
    out, size = copy(a), len(a)
    swaps = np.empty(size, np.int64)
    pivot_row = np.empty(size)
    log_determinant = 0.0
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if abs(out[i, k]) > abs(out[best, k]):
                best = i
        swaps[k], pivot = best, out[best, k]
        if not 0.0 < abs(pivot) < np.inf:
            return filled(size, size, np.nan), np.nan
        log_determinant += math.log(abs(pivot))
        out[best, k], reciprocal = 1.0, 1.0 / pivot
        for j in range(size):
            pivot_row[j] = out[best, j] * reciprocal
        for j in range(size):
            out[best, j] = out[k, j]
        for i in range(size):
            factor = out[i, k]
            if factor != 0.0 and i != k:
                out[i, k] = 0.0
                for j in range(size):
                    out[i, j] -= factor * pivot_row[j]
        for j in range(size):
            out[k, j] = pivot_row[j]
    for k in range(size - 1, -1, -1):
        if swaps[k] != k:
            for i in range(size):
                out[i, k], out[i, swaps[k]] = out[i, swaps[k]], out[i, k]
    return out, log_determinant


@kernel
def whitener(a: View) -> Matrix:
    """The lower-triangular U with U·a·U′ = I, which is the inverse of a's Cholesky factor.

    All NaN unless `a` is positive definite.
    """
    size = len(a)
    remainder, out = copy(a), identity(size)
    for k in range(size):
        pivot = remainder[k, k]
        if not abs(_SINGULAR_PIVOT * a[k, k]) < pivot < np.inf:
            return filled(size, size, np.nan)
        for i in range(k + 1, size):
            factor = remainder[k, i] / pivot
            tail, pivot_tail = remainder[i, i:], remainder[k, i:]
            for j in range(size - i):
                tail[j] -= factor * pivot_tail[j]
            for j in range(k + 1):
                out[i, j] -= factor * out[k, j]
        scale = 1.0 / math.sqrt(pivot)
        for j in range(k + 1):
            out[k, j] *= scale
    return out
