"""Products, inverses and factors of matrices. Those that hold Terms are worked out entry by entry."""

import numpy as np

from zoo.common import ModelError
from zoo.matlab.runtime import values
from zoo.matlab.runtime.errors import Failure
from zoo.matlab.runtime.limits import check_cells, spend
from zoo.matlab.runtime.terms import Scalar, Term, operate, value_of


class _Singular(ModelError):
    pass


def _is_traced(*arrays: np.ndarray) -> bool:
    return any(x.dtype == object for x in arrays)


def charge(*arrays: np.ndarray) -> None:
    """For a dense factorisation of each."""
    for x in arrays:
        spend(x.size * min(x.shape) / (1 if _is_traced(x) else 500))


def square(a: np.ndarray) -> np.ndarray:
    if a.ndim != 2 or a.shape[0] != a.shape[1]:
        raise Failure(f"A square matrix is needed, but this one is {'×'.join(map(str, a.shape))}. Check its size.")
    charge(a)
    return a


def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    if a.ndim != 2 or b.ndim != 2 or a.shape[1] != len(b):
        sizes = " and ".join("×".join(map(str, x.shape)) for x in (a, b))
        raise Failure(f"Matrices of the sizes {sizes} cannot be multiplied. Transpose one, or write .* instead.")
    check_cells((len(a), b.shape[1]))
    spend(5 + a.size * b.shape[1] / (4 if _is_traced(a, b) else 2000))
    return np.dot(a, b)


def _eliminated(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, Scalar]:
    """a⁻¹·b and det(a). The pivots are the best ones at the traced point, and serve wherever they are not zero."""
    rows = [list(row) for row in np.hstack([a.astype(object), b.astype(object)])]
    determinant: Scalar = 1.0
    for k in range(size := len(a)):
        spend(size * len(rows[k]) / 2)
        best = max(range(k, size), key=lambda i: (np.nan_to_num(abs(value_of(rows[i][k]))), type(rows[i][k]) is Term))
        rows[k], rows[best] = rows[best], rows[k]
        determinant *= (pivot := rows[k][k]) * (1 if best == k else -1)
        rows[k] = [x if x == 0 else operate("divide", x, pivot) for x in rows[k]]
        for i in (i for i in range(size) if i != k and rows[i][k] != 0):
            factor = rows[i][k]
            rows[i][k:] = [0.0, *(x - factor * y for x, y in zip(rows[i][k + 1 :], rows[k][k + 1 :], strict=True))]
    return values.boxed((x for row in rows for x in row[size:]), b.shape[::-1], np.ndarray).T, determinant


def solution(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a \\ b, by least squares if a has more rows than columns."""
    if a.ndim != 2 or b.ndim != 2 or len(a) != len(b):
        raise Failure("The two sides of a matrix division differ in size. Transpose one, or write ./ instead.")
    if len(a) < a.shape[1]:
        raise ModelError("This system has more unknowns than equations, so it has many solutions. Add equations.")
    check_cells((a.shape[1], b.shape[1]))
    charge(a, b)
    if _is_traced(a, b):
        return _eliminated(*((a, b) if len(a) == a.shape[1] else (product(a.T, a), product(a.T, b))))[0]
    spend(30 + a.size * b.shape[1] / 1000)
    if not np.isfinite(a).all():
        if np.isnan(a).any() and (a.all() or len(a) > a.shape[1]):
            return np.full((a.shape[1], b.shape[1]), np.nan)
        raise ModelError("This divides by a matrix that holds NaN or Inf. Look for a division by zero.")
    try:
        if len(a) == a.shape[1]:
            return np.linalg.solve(a, b)
        charge(*[a] * 10)
        if np.linalg.matrix_rank(a) == a.shape[1]:
            q, r = np.linalg.qr(a)
            return np.linalg.solve(r, q.conj().T @ b)
    except np.linalg.LinAlgError:
        pass
    raise _Singular("This divides by a singular matrix, so there is no single solution. Drop a redundant column.")


def inverse(a: np.ndarray) -> np.ndarray:
    try:
        return solution(square(a), np.eye(len(a)))
    except _Singular:
        return np.full(a.shape, np.inf)


def determinant(a: np.ndarray) -> Scalar:
    return _eliminated(a, a[:, :1])[1] if _is_traced(square(a)) else np.linalg.det(a)


def cholesky(a: np.ndarray) -> np.ndarray:
    """The upper factor, from the upper triangle."""
    if not _is_traced(square(a)):
        try:
            return np.linalg.cholesky(a, upper=True)
        except np.linalg.LinAlgError:
            raise Failure("The matrix is not positive definite, so it has no Cholesky factor. Check it.") from None
    out = np.full(a.shape, 0.0, object)
    for i, j in zip(*np.triu_indices(len(a)), strict=True):
        rest = a[i, j] - sum(out[:i, i] * out[:i, j], 0.0)
        out[i, j] = operate("power", rest, 0.5) if i == j else operate("divide", rest, out[i, i])
    return out


def matrix_power(a: np.ndarray, exponent: int) -> np.ndarray:
    result, base, exponent = np.eye(len(square(a))), inverse(a) if exponent < 0 else a, abs(exponent)
    while exponent:
        result = product(result, base) if exponent & 1 else result
        if exponent := exponent >> 1:
            base = product(base, base)
    return result
