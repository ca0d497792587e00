"""The stationary covariance of a linear process."""

import numpy as np

from ops.runtime import (
    KernelOp,
    Matrix,
    Tensor,
    View,
    add,
    add_dot,
    copy,
    dot,
    filled,
    kernel,
    norm,
    scaled_dot,
    symmetric_part,
    zeros,
)

# 2⁴⁰ terms: a root within about 1e-11 of the unit circle counts as a unit root.
_MAX_DOUBLINGS = 40


def stationary_covariance(transition: Tensor, impact: Tensor) -> Tensor:
    """Compute the stationary covariance of s(t) = A·s(t−1) + B·e(t), with unit-variance shocks e. It has a gradient.

    Parameters
    ----------
    transition : array or tensor, shape (states, states)
        The matrix A.
    impact : array or tensor, shape (states, shocks)
        The matrix B.

    Returns
    -------
    array or tensor, shape (states, states)
        The covariance P. It is all NaN unless every root of A lies inside the unit circle.

    Notes
    -----
    P solves the Lyapunov equation

        P = A·P·A′ + B·B′

    It is the sum of the terms Aʲ·B·B′·(A′)ʲ over j = 0, 1, 2, ..., and each step of the method doubles the number of
    terms.

    Examples
    --------
    >>> ops.stationary_covariance(np.array([[0.6]]), np.eye(1)).round(4)
    array([[1.5625]])
    """
    return _COVARIANCE.apply(transition, impact)


def covariance_factor(covariance: Tensor) -> Tensor:
    """Find a square matrix F with F·F′ = `covariance`, which may be singular. It has no gradient.

    Parameters
    ----------
    covariance : array or tensor, shape (n, n)
        A symmetric, positive semidefinite matrix.

    Returns
    -------
    array or tensor, shape (n, n)
        F, which need not be triangular. It is all NaN if `covariance` is not finite.

    Notes
    -----
    The method is Cholesky's. It takes the largest remaining variance first, and stops when only rounding error is left.

    Examples
    --------
    >>> covariance = np.array([[1.0, 2.0], [2.0, 4.0]])  # singular
    >>> factor = ops.covariance_factor(covariance)
    >>> np.allclose(factor @ factor.T, covariance)
    True
    """
    return _FACTOR.apply(covariance)


@kernel
def _covariance_factor(P: Matrix) -> Matrix:
    """Cholesky's method, taking the largest remaining variance first and stopping at rounding error."""
    size = len(P)
    if not norm(P) < np.inf:
        return filled(size, size, np.nan)
    remainder = copy(P)
    columns = zeros(size, size)  # of the factor, each as a row
    for k in range(size):
        pivot = -1
        largest = 1e-28 * norm(P)
        for i in range(size):
            if remainder[i, i] > max(largest, 1e-13 * P[i, i]):
                pivot = i
                largest = remainder[i, i]
        if pivot < 0:
            break
        column = columns[k : k + 1]
        add(column, remainder[pivot : pivot + 1], remainder[pivot, pivot] ** -0.5)
        add_dot(remainder, column.T, column, -1.0)
    return copy(columns.T)


@kernel
def stein(left: View, right: View, constant: View) -> Matrix:
    """Solve X = constant + left·X·right by doubling the number of terms of its series."""
    X = copy(constant)
    L = copy(left)
    R = copy(right)
    for _ in range(_MAX_DOUBLINGS):
        add_dot(X, dot(L, X), R, 1.0)
        # The terms still missing are of the order of this product squared.
        remainder = norm(L) * norm(R)
        if remainder < 1e-9:
            return X
        if not remainder < 1e200:
            break
        L = dot(L, L)
        R = dot(R, R)
    return filled(X.shape[0], X.shape[1], np.nan)


@kernel
def _lyapunov(transition: View, constant: Matrix) -> Matrix:
    """`stein` with a matrix on the left and its transpose on the right, which saves a product in four."""
    X = copy(constant)
    L = copy(transition)
    for _ in range(_MAX_DOUBLINGS):
        add_dot(X, dot(L, X), copy(L.T), 1.0)
        size = norm(L)
        if size * size < 1e-9:
            return symmetric_part(X)
        if not size < 1e100:
            break
        L = dot(L, L)
    return filled(len(X), len(X), np.nan)


@kernel
def _stationary_covariance(A: Matrix, B: Matrix) -> Matrix:
    return _lyapunov(A, dot(B, B.T))


@kernel
def _covariance_pullback(A: Matrix, B: Matrix, P: Matrix, P_bar: Matrix) -> tuple[Matrix, Matrix]:
    """With S = A′·S·A + P̄, the gradients are 2·S·A·P and 2·S·B."""
    if not norm(P) < np.inf:
        return zeros(len(A), len(A)), zeros(len(A), B.shape[1])
    S = _lyapunov(A.T, symmetric_part(P_bar))
    return scaled_dot(dot(S, A), P, 2.0), scaled_dot(S, B, 2.0)


_COVARIANCE = KernelOp(_stationary_covariance, "A(s,s) B(s,k) -> P(s,s)", _covariance_pullback)
_FACTOR = KernelOp(_covariance_factor, "P(s,s) -> F(s,s)")
