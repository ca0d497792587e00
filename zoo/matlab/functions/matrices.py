"""Linear algebra and polynomials."""

import functools
import math
import warnings
from typing import Any

import numpy as np

from zoo.common import ModelError
from zoo.matlab.functions.registry import BUILTINS, Call, builtin, builtins
from zoo.matlab.runtime import Failure, Value, algebra, binary, check_cells, numbers, plain, spend, tidy, values


def _factorised(x: Value) -> np.ndarray:
    """For LAPACK's iterative methods, which take many times the work of an inverse."""
    given = plain(x)
    algebra.spend_on_factoring(given, times=20)
    spend(50 + given.size / 5)
    if given.ndim != 2:
        raise ValueError
    if not np.isfinite(given).all():
        raise ModelError("The matrix holds NaN or Inf. Look for a division by zero.")
    return given


def _of_matrix(name: str, x: Value) -> np.ndarray:
    from scipy import linalg  # slow to import

    spend(200)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about singular matrices
        return getattr(linalg, name)(algebra.square(_factorised(x)))


builtins(
    {
        "inv": lambda x: algebra.inverse(numbers(x)),
        "det": lambda x: algebra.determinant(numbers(x)),
        "trace": lambda x: np.trace(algebra.square(numbers(x))),
        "pinv": lambda x: np.linalg.pinv(_factorised(x)),
        "rank": lambda x: np.linalg.matrix_rank(_factorised(x)),
        "cond": lambda x: np.linalg.cond(_factorised(x)),
        "rcond": lambda x: 1 / np.linalg.cond(algebra.square(_factorised(x)), 1),
        "expm": lambda x: _of_matrix("expm", x),
        "sqrtm": lambda x: _of_matrix("sqrtm", x),
        "svd": lambda x: np.linalg.svd(_factorised(x), compute_uv=False)[:, None],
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
    check_cells(shape := (*values.shape_of(x), *values.shape_of(y)))
    spend(math.prod(shape) / 20)
    return np.kron(numbers(x), numbers(y))


def _leading_factor(x: np.ndarray, is_lower: bool) -> tuple[np.ndarray, int]:
    """The factor of the largest leading block that has one, and the size of the first that has none."""
    from scipy.linalg import lapack

    factor, failed = lapack.get_lapack_funcs("potrf", [algebra.square(x)])(x)
    factor = factor[: failed - 1, : failed - 1]
    return factor.T if is_lower else factor, failed


@builtin()
def chol(call: Call, x: Value, side: Value = "upper") -> Value:
    is_lower = {"upper": False, "lower": True}[side]
    try:
        factor = algebra.cholesky(numbers(x).T if is_lower else numbers(x))
    except Failure:
        if call.outputs < 2:
            raise
        return _leading_factor(numbers(x).T if is_lower else numbers(x), is_lower)
    return (factor.T if is_lower else factor, *([] if factor.dtype == object else [0]))


@builtin()
def eig(call: Call, x: Value, form: Value = "") -> Value:
    given = algebra.square(_factorised(x))
    roots, vectors = np.linalg.eigh(given) if np.array_equal(given, given.conj().T) else np.linalg.eig(given)
    listed = np.diag(roots) if {"": call.outputs > 1, "matrix": True, "vector": False}[form] else roots[:, None]
    return (vectors, listed) if call.outputs > 1 else listed


@builtin()
def norm(call: Call, x: Value, kind: Value = 2.0) -> Value:
    order: Any = {"fro": "fro", "inf": math.inf}[kind.lower()] if isinstance(kind, str) else values.number(kind)
    if values.is_empty(x):
        return 0.0
    if order != "fro" and not values.is_vector(values.shape_of(x)):
        return np.linalg.norm(_factorised(x), order)
    sizes, order = BUILTINS["abs"].body(tidy(numbers(x).reshape(-1, 1))), 2.0 if order == "fro" else order
    if order in (math.inf, -math.inf):
        name = "max" if order > 0 else "min"
        return BUILTINS[name].run(name, call._replace(outputs=1), [sizes, values.EMPTY, "includenan"])[0]
    return binary("^", tidy(numbers(binary(".^", sizes, order)).sum()), 1 / float(order))


@builtin()
def roots(coefficients: Value) -> Value:
    check_cells([(given := plain(coefficients).ravel()).size] * 2)
    spend(50 + given.size**3 / 20)
    return np.roots(given)[:, None]


@builtin()
def polyval(coefficients: Value, x: Value) -> Value:
    spend(10 * (given := numbers(coefficients)).size)
    first, *others = values.contents(given) or [0.0]
    start = binary("+", tidy(np.zeros(values.shape_of(x))), first)
    return functools.reduce(lambda total, c: binary("+", binary(".*", total, x), c), others, start)


@builtin()
def polyfit(x: Value, y: Value, degree: Value) -> Value:
    check_cells((plain(x).size, values.integer(degree) + 1))
    return algebra.solution(np.vander(plain(x).ravel("F"), values.integer(degree) + 1), plain(y).ravel("F")[:, None]).T


@builtin()
def poly(x: Value) -> Value:
    spend(50 + 5 * (given := plain(x)).size + given.size**2 / 100)
    return np.poly(given.ravel() if values.is_vector(given.shape) else algebra.square(_factorised(x)))
