"""Linear algebra and polynomials."""

import math
import warnings
from typing import Any

import numpy as np

from zoo.common import ModelError
from zoo.matlab.functions.registry import BUILTINS, Call, builtin, builtins
from zoo.matlab.runtime import Failure, Value, algebra, binary, check_cells, numbers, plain, spend, tidy, values


def _for_lapack(x: Value) -> np.ndarray:
    """For LAPACK's iterative methods, which take many times the work of an inverse."""
    given = plain(x)
    algebra.spend_on_factoring(given, times=20)
    spend(50 + given.size / 5)
    if given.ndim != 2:
        raise ValueError
    if not np.isfinite(given).all():
        raise ModelError("The matrix holds NaN or Inf. Look for a division by zero.")
    return given


def _matrix_function(name: str, x: Value) -> np.ndarray:
    from scipy import linalg  # slow to import

    spend(200)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about singular matrices
        return getattr(linalg, name)(algebra.square(_for_lapack(x)))


builtins(
    {
        "inv": lambda x: algebra.inverse(numbers(x)),
        "det": lambda x: algebra.determinant(numbers(x)),
        "trace": lambda x: np.trace(algebra.square(numbers(x))),
        "pinv": lambda x: np.linalg.pinv(_for_lapack(x)),
        "rank": lambda x: np.linalg.matrix_rank(_for_lapack(x)),
        "cond": lambda x: np.linalg.cond(_for_lapack(x)),
        "rcond": lambda x: 1 / np.linalg.cond(algebra.square(_for_lapack(x)), 1),
        "expm": lambda x: _matrix_function("expm", x),
        "sqrtm": lambda x: _matrix_function("sqrtm", x),
        "svd": lambda x: np.linalg.svd(_for_lapack(x), compute_uv=False)[:, None],
    }
)


@builtin()
def dot(x: Value, y: Value) -> Value:
    if not (values.is_vector(values.shape_of(x)) and values.is_vector(values.shape_of(y))):
        raise ValueError
    row = numbers(x).reshape(1, -1)
    return algebra.product(row.conj() if row.dtype.kind == "c" else row, numbers(y).reshape(-1, 1))


@builtin()
def kron(x: Value, y: Value) -> Value:
    sizes = (*values.shape_of(x), *values.shape_of(y))
    check_cells(sizes)
    spend(math.prod(sizes) / 20)
    return np.kron(numbers(x), numbers(y))


def _leading_factor(matrix: np.ndarray) -> tuple[np.ndarray, int]:
    """The upper factor of the largest leading block that has one, and the size of the first that has none."""
    from scipy.linalg import lapack

    factor, failed_size = lapack.get_lapack_funcs("potrf", [algebra.square(matrix)])(matrix)
    return factor[: failed_size - 1, : failed_size - 1], failed_size


@builtin()
def chol(call: Call, x: Value, side: Value = "upper") -> Value:
    is_lower = {"upper": False, "lower": True}[side]
    matrix = numbers(x).T if is_lower else numbers(x)
    failed_size = 0
    try:
        factor = algebra.cholesky(matrix)
    except Failure:
        if call.outputs < 2:
            raise
        factor, failed_size = _leading_factor(matrix)
    if is_lower:
        factor = factor.T
    # For a traced matrix the second output would depend on the inputs.
    return factor if factor.dtype == object else (factor, failed_size)


@builtin()
def eig(call: Call, x: Value, form: Value = "") -> Value:
    matrix = algebra.square(_for_lapack(x))
    is_hermitian = np.array_equal(matrix, matrix.conj().T)
    eigenvalues, vectors = np.linalg.eigh(matrix) if is_hermitian else np.linalg.eig(matrix)
    as_matrix = {"": call.outputs > 1, "matrix": True, "vector": False}[form]
    eigenvalues = np.diag(eigenvalues) if as_matrix else eigenvalues[:, None]
    return (vectors, eigenvalues) if call.outputs > 1 else eigenvalues


@builtin()
def norm(call: Call, x: Value, kind: Value = 2.0) -> Value:
    order: Any = {"fro": "fro", "inf": math.inf}[kind.lower()] if isinstance(kind, str) else values.number(kind)
    if values.is_empty(x):
        return 0.0
    if order == "fro":
        order = 2.0
    elif not values.is_vector(values.shape_of(x)):
        return np.linalg.norm(_for_lapack(x), order)
    magnitudes = BUILTINS["abs"].body(tidy(numbers(x).reshape(-1, 1)))
    if math.isinf(order):
        name = "max" if order > 0 else "min"
        return BUILTINS[name].run(name, call._replace(outputs=1), [magnitudes, values.EMPTY, "includenan"])[0]
    total = tidy(numbers(binary(".^", magnitudes, order)).sum())
    return binary("^", total, 1 / order)


@builtin()
def roots(polynomial: Value) -> Value:
    coefficients = plain(polynomial).ravel()
    check_cells((coefficients.size, coefficients.size))
    spend(50 + coefficients.size**3 / 20)
    return np.roots(coefficients)[:, None]


@builtin()
def polyval(polynomial: Value, x: Value) -> Value:
    """By Horner's rule."""
    coefficients = numbers(polynomial)
    spend(10 * coefficients.size)
    leading, *others = values.contents(coefficients) or [0.0]
    total = binary("+", tidy(np.zeros(values.shape_of(x))), leading)
    for coefficient in others:
        total = binary("+", binary(".*", total, x), coefficient)
    return total


@builtin()
def polyfit(x: Value, y: Value, degree: Value) -> Value:
    points = plain(x).ravel("F")
    count = values.integer(degree) + 1
    check_cells((points.size, count))
    return algebra.solution(np.vander(points, count), plain(y).ravel("F")[:, None]).T


@builtin()
def poly(x: Value) -> Value:
    """The polynomial with these roots, or the characteristic one of a matrix."""
    entries = plain(x)
    spend(50 + 5 * entries.size + entries.size**2 / 100)
    if values.is_vector(entries.shape):
        return np.poly(entries.ravel())
    return np.poly(algebra.square(_for_lapack(x)))
