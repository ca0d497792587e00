"""The matrix vocabulary of the kernels.

numba compiles each NumPy expression anew wherever it stands, which would take minutes for this package.
These few kernels are compiled once. They call BLAS and LAPACK only for large matrices, since for small
ones the overhead exceeds the arithmetic. A failure gives NaN, never an exception.
"""

import math

import numpy as np

from ops.runtime.compiling import Cube, Indices, Matrix, Target, Vector, View, inlined, kernel, lean_kernel
from ops.runtime.fortran import dgemm, dgetrf, dgetri
from ops.runtime.tiles import FLOAT_BYTES, LANES, MAX_GATHERED_ROWS, add_row, assign_row, narrow_tiles, wide_tiles

_AS_IS = np.uint8(ord("N"))
_TRANSPOSED = np.uint8(ord("T"))
# A Cholesky pivot this far below its diagonal entry is rounding error.
SINGULAR_PIVOT = 1e-14
# BLAS is faster than tiles beyond this many multiplications, and faster than plain loops beyond this many.
_LARGE_PRODUCT = 1_000_000
_SMALL_PRODUCT = 200
# LAPACK is faster at inverting beyond this many non-zero entries.
_LARGE_INVERSE = 10_000


@kernel
def unset(rows: int, columns: int) -> Matrix:
    return np.empty((rows, columns))


@kernel
def unset_cube(count: int, rows: int, columns: int) -> Cube:
    return np.empty((count, rows, columns))


@kernel
def filled(rows: int, columns: int, value: float) -> Matrix:
    out = unset(rows, columns)
    for i in range(rows):
        for j in range(columns):
            out[i, j] = value
    return out


@kernel
def zeros(rows: int, columns: int) -> Matrix:
    return filled(rows, columns, 0.0)


@kernel
def zero_vector(size: int) -> Vector:
    return zeros(1, size)[0]


@kernel
def zero_indices(size: int) -> Indices:
    out = np.empty(size, np.int64)
    for i in range(size):
        out[i] = 0
    return out


@kernel
def zero_cube(count: int, rows: int, columns: int) -> Cube:
    out = unset_cube(count, rows, columns)
    for i in range(count):
        for j in range(rows):
            for k in range(columns):
                out[i, j, k] = 0.0
    return out


@kernel
def identity(size: int) -> Matrix:
    out = zeros(size, size)
    for i in range(size):
        out[i, i] = 1.0
    return out


@lean_kernel
def add(out: Target, a: View, scale: float) -> None:
    """out += scale·a"""
    if a.shape[1] >= LANES and a.strides[1] == out.strides[1] == FLOAT_BYTES:
        for i in range(a.shape[0]):
            add_row(out, i, a, i, scale)
        return
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            out[i, j] += scale * a[i, j]


@lean_kernel
def assign(out: Target, a: View, scale: float) -> None:
    """out = scale·a"""
    if a.shape[1] >= LANES and a.strides[1] == out.strides[1] == FLOAT_BYTES:
        for i in range(a.shape[0]):
            assign_row(out, i, a, i, scale)
        return
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            out[i, j] = scale * a[i, j]


@kernel
def scaled(a: View, scale: float) -> Matrix:
    out = unset(a.shape[0], a.shape[1])
    assign(out, a, scale)
    return out


@kernel
def copy(a: View) -> Matrix:
    return scaled(a, 1.0)


@kernel
def copy_vector(vector: Vector) -> Vector:
    out = unset(1, len(vector))[0]
    for i in range(len(vector)):
        out[i] = vector[i]
    return out


@kernel
def symmetric_part(a: Matrix) -> Matrix:
    out = unset(len(a), len(a))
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
    out = unset(len(rows), a.shape[1])
    for i in range(len(rows)):
        for j in range(a.shape[1]):
            out[i, j] = a[rows[i], j]
    return out


@lean_kernel
def add_to_rows(out: Target, rows: Indices, a: View) -> None:
    """out[rows] += a"""
    for i in range(len(rows)):
        for j in range(a.shape[1]):
            out[rows[i], j] += a[i, j]


@lean_kernel
def inner(a: Matrix, b: Matrix) -> float:
    """The sum of the elementwise product."""
    total = 0.0
    for i in range(a.shape[0]):
        row = 0.0  # a sum of its own, so that the processor can overlap the rows
        for j in range(a.shape[1]):
            row += a[i, j] * b[i, j]
        total += row
    return total


@lean_kernel
def _by_blas(out: Target, a: View, b: View, scale: float, keep: float) -> None:
    """BLAS is column-major, so it is asked for the transpose."""
    m, k = a.shape
    n = b.shape[1]
    if a.strides[1] == FLOAT_BYTES:
        a_order = _AS_IS
        a_step = max(a.strides[0] // FLOAT_BYTES, k, 1)
    else:
        a_order = _TRANSPOSED
        a_step = max(a.strides[1] // FLOAT_BYTES, m, 1)
    if b.strides[1] == FLOAT_BYTES:
        b_order = _AS_IS
        b_step = max(b.strides[0] // FLOAT_BYTES, n, 1)
    else:
        b_order = _TRANSPOSED
        b_step = max(b.strides[1] // FLOAT_BYTES, k, 1)
    out_step = max(out.strides[0] // FLOAT_BYTES, n, 1)
    dgemm((b_order, a_order, n, m, k, scale, b, b_step, a, a_step, keep, out, out_step))


@inlined
def _multiply(out: Target, a: View, b: View, scale: float, keep: float) -> None:
    """out = keep·out + scale·a·b, where `keep` is 0 or 1."""
    m, k = a.shape
    n = b.shape[1]
    fits_tiles = n >= LANES and (k <= MAX_GATHERED_ROWS or b.strides[1] == FLOAT_BYTES)
    if fits_tiles and m * k * n <= _LARGE_PRODUCT:
        first = 0
        while first < n:
            # No tile may be left with less than a vector.
            remaining = n - first
            if remaining <= 2 * LANES or 3 * LANES < remaining <= 4 * LANES:
                stop = min(n, first + 2 * LANES)
                narrow_tiles(out, a, b, scale, keep, first, stop)
            else:
                stop = min(n, first + 3 * LANES)
                wide_tiles(out, a, b, scale, keep, first, stop)
            first = stop
    elif m * k * n > _SMALL_PRODUCT:
        _by_blas(out, a, b, scale, keep)
    else:
        for i in range(m):
            for j in range(n):
                total = 0.0
                for p in range(k):
                    total += a[i, p] * b[p, j]
                out[i, j] = scale * total + (out[i, j] if keep else 0.0)


@lean_kernel
def assign_dot(out: Target, a: View, b: View, scale: float) -> None:
    """out = scale·a·b, where `out` is not a transpose."""
    _multiply(out, a, b, scale, 0.0)


@lean_kernel
def add_dot(out: Target, a: View, b: View, scale: float) -> None:
    """out += scale·a·b, where `out` is not a transpose."""
    _multiply(out, a, b, scale, 1.0)


@kernel
def scaled_dot(a: View, b: View, scale: float) -> Matrix:
    out = unset(a.shape[0], b.shape[1])
    assign_dot(out, a, b, scale)
    return out


@kernel
def dot(a: View, b: View) -> Matrix:
    return scaled_dot(a, b, 1.0)


@lean_kernel
def norm(a: Matrix) -> float:
    """The Frobenius norm: not finite if any entry is not."""
    return math.sqrt(inner(a, a))


@kernel
def inverse(a: View) -> Matrix:
    """a⁻¹, which is all NaN if `a` is singular."""
    a_inverse, _ = inverse_and_log_determinant(a)
    return a_inverse


@kernel
def inverse_and_log_determinant(a: View) -> tuple[Matrix, float]:
    """a⁻¹ and log|det a|."""
    size = len(a)
    non_zero = 0
    if a.size > _LARGE_INVERSE:
        for i in range(size):
            for j in range(size):
                if a[i, j] != 0.0:
                    non_zero += 1
    if non_zero <= _LARGE_INVERSE:
        return _gauss_jordan(a)

    out = copy(a)
    swaps = np.empty(size + 1, np.int32)
    info = swaps[size:]
    dgetrf((size, size, out, size, swaps, info))
    log_determinant = 0.0
    for i in range(size):
        log_determinant += math.log(abs(out[i, i]))
    if not math.isfinite(log_determinant):
        return filled(size, size, np.nan), np.nan
    work = unset(64, size)
    dgetri((size, out, size, swaps, work, work.size, info))
    return out, log_determinant


@kernel
def _gauss_jordan(a: View) -> tuple[Matrix, float]:
    """a⁻¹ and log|det a| by elimination with row pivoting. It skips zeros."""
    size = len(a)
    # Each row is padded to whole vectors, and a spare row holds the pivot's.
    padded_size = (size + LANES - 1) // LANES * LANES
    spare = size
    out = zeros(size + 1, padded_size)
    assign(out[:size, :size], a, 1.0)
    swaps = zero_indices(size)
    log_determinant = 0.0
    for k in range(size):
        pivot_row = k
        largest = abs(out[k, k])
        for i in range(k + 1, size):
            if abs(out[i, k]) > largest:
                pivot_row = i
                largest = abs(out[i, k])
        if not 0.0 < largest < np.inf:
            return filled(size, size, np.nan), np.nan
        swaps[k] = pivot_row
        log_determinant += math.log(largest)
        reciprocal = 1.0 / out[pivot_row, k]
        assign_row(out, spare, out, pivot_row, reciprocal)
        assign_row(out, pivot_row, out, k, 1.0)
        for i in range(size):
            factor = out[i, k]
            if factor != 0.0 and i != k:
                add_row(out, i, out, spare, -factor)
                out[i, k] = -factor * reciprocal
        assign_row(out, k, out, spare, 1.0)
        out[k, k] = reciprocal
    # Swapping rows of a matrix swaps the columns of its inverse.
    for k in range(size - 1, -1, -1):
        if swaps[k] != k:
            for i in range(size):
                out[i, k], out[i, swaps[k]] = out[i, swaps[k]], out[i, k]
    return copy(out[:size, :size]), log_determinant


@kernel
def whitener(a: View) -> Matrix:
    """The lower-triangular U with U·a·U′ = I, which is the inverse of a's Cholesky factor.

    All NaN unless `a` is positive definite.
    """
    size = len(a)
    remainder = copy(a)
    out = identity(size)
    for k in range(size):
        pivot = remainder[k, k]
        if not abs(SINGULAR_PIVOT * a[k, k]) < pivot < np.inf:
            return filled(size, size, np.nan)
        for i in range(k + 1, size):
            factor = remainder[k, i] / pivot
            tail = remainder[i, i:]
            pivot_tail = remainder[k, i:]
            for j in range(size - i):
                tail[j] -= factor * pivot_tail[j]
            for j in range(k + 1):
                out[i, j] -= factor * out[k, j]
        scale = 1.0 / math.sqrt(pivot)
        for j in range(k + 1):
            out[k, j] *= scale
    return out
