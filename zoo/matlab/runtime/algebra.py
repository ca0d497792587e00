"""Products, inverses and factors of matrices. Those that hold Terms are worked out entry by entry."""

import contextlib
from typing import NamedTuple

import numpy as np

from zoo.common import ModelError
from zoo.matlab.runtime import values
from zoo.matlab.runtime.errors import Failure
from zoo.matlab.runtime.limits import check_cells, spend
from zoo.matlab.runtime.terms import Scalar, Term, operate, value_of


class _Singular(ModelError):
    pass


class _Elimination(NamedTuple):
    solution: np.ndarray
    determinant: Scalar


def _is_traced(*matrices: np.ndarray) -> bool:
    return any(matrix.dtype == object for matrix in matrices)


def spend_on_factoring(matrix: np.ndarray, *, times: int = 1) -> None:
    """The steps of that many dense factorisations."""
    spend(times * matrix.size * min(matrix.shape) / (1 if _is_traced(matrix) else 500))


def square(a: np.ndarray) -> np.ndarray:
    """The matrix itself, checked to be square before it is factorised."""
    if a.ndim != 2 or a.shape[0] != a.shape[1]:
        raise Failure(f"A square matrix is needed, but this one is {values.size_text(a.shape)}. Check its size.")
    spend_on_factoring(a)
    return a


def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    if a.ndim != 2 or b.ndim != 2 or a.shape[1] != len(b):
        sizes = f"{values.size_text(a.shape)} and {values.size_text(b.shape)}"
        raise Failure(f"Matrices of the sizes {sizes} cannot be multiplied. Transpose one, or write .* instead.")
    check_cells((len(a), b.shape[1]))
    spend(5 + a.size * b.shape[1] / (4 if _is_traced(a, b) else 2000))
    return np.dot(a, b)


def _pivot_rank(entry: Scalar) -> tuple[float, bool]:
    """The largest is best. Among zeros, one that is traced may be other than zero elsewhere."""
    return np.nan_to_num(abs(value_of(entry))), isinstance(entry, Term)


def _gauss_jordan(a: np.ndarray, b: np.ndarray) -> _Elimination:
    """a⁻¹·b and det(a). The pivots are the best ones at the traced point, and serve wherever they are not zero."""
    size = len(a)
    rows = [list(row) for row in np.hstack([a.astype(object), b.astype(object)])]
    determinant: Scalar = 1.0
    for k in range(size):
        spend(size * len(rows[k]) / 2)
        best = max(range(k, size), key=lambda i: _pivot_rank(rows[i][k]))
        rows[k], rows[best] = rows[best], rows[k]
        pivot = rows[k][k]
        determinant *= pivot * (1 if best == k else -1)
        rows[k] = [entry if entry == 0 else operate("divide", entry, pivot) for entry in rows[k]]
        for i, row in enumerate(rows):
            factor = row[k]
            if i == k or factor == 0:
                continue
            row[k] = 0.0
            for j in range(k + 1, len(row)):
                row[j] = row[j] - factor * rows[k][j]
    entries = [entry for row in rows for entry in row[size:]]
    return _Elimination(values.boxed(entries, b.shape[::-1], np.ndarray).T, determinant)


def solution(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a \\ b, by least squares if a has more rows than columns."""
    if a.ndim != 2 or b.ndim != 2 or len(a) != len(b):
        raise Failure("The two sides of a matrix division differ in size. Transpose one, or write ./ instead.")
    equations, unknowns = a.shape
    if equations < unknowns:
        raise ModelError("This system has more unknowns than equations, so it has many solutions. Add equations.")
    check_cells((unknowns, b.shape[1]))
    spend_on_factoring(a)
    spend_on_factoring(b)
    if _is_traced(a, b):
        if equations == unknowns:
            return _gauss_jordan(a, b).solution
        return _gauss_jordan(product(a.T, a), product(a.T, b)).solution

    spend(30 + a.size * b.shape[1] / 1000)
    if not np.isfinite(a).all():
        if np.isnan(a).any() and (a.all() or equations > unknowns):
            return np.full((unknowns, b.shape[1]), np.nan)
        raise ModelError("This divides by a matrix that holds NaN or Inf. Look for a division by zero.")
    with contextlib.suppress(np.linalg.LinAlgError):
        if equations == unknowns:
            return np.linalg.solve(a, b)
        spend_on_factoring(a, times=10)
        if np.linalg.matrix_rank(a) == unknowns:
            q, r = np.linalg.qr(a)
            return np.linalg.solve(r, q.conj().T @ b)
    raise _Singular("This divides by a singular matrix, so there is no single solution. Drop a redundant column.")


def inverse(a: np.ndarray) -> np.ndarray:
    try:
        return solution(square(a), np.eye(len(a)))
    except _Singular:
        return np.full(a.shape, np.inf)


def determinant(a: np.ndarray) -> Scalar:
    if _is_traced(square(a)):
        return _gauss_jordan(a, a[:, :1]).determinant
    return np.linalg.det(a)


def cholesky(a: np.ndarray) -> np.ndarray:
    """The upper factor, from the upper triangle."""
    if not _is_traced(square(a)):
        try:
            return np.linalg.cholesky(a, upper=True)
        except np.linalg.LinAlgError:
            raise Failure("The matrix is not positive definite, so it has no Cholesky factor. Check it.") from None
    factor = np.full(a.shape, 0.0, object)
    for i, j in zip(*np.triu_indices(len(a)), strict=True):
        remainder = a[i, j] - sum(factor[:i, i] * factor[:i, j], 0.0)
        if i == j:
            factor[i, j] = operate("power", remainder, 0.5)
        else:
            factor[i, j] = operate("divide", remainder, factor[i, i])
    return factor


def matrix_power(a: np.ndarray, exponent: int) -> np.ndarray:
    """By repeated squaring."""
    result = np.eye(len(square(a)))
    base = inverse(a) if exponent < 0 else a
    remaining = abs(exponent)
    while remaining:
        if remaining % 2:
            result = product(result, base)
        remaining //= 2
        if remaining:
            base = product(base, base)
    return result
