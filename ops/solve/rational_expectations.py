"""The solution of the linear rational-expectations model A·E x(t+1) + B·x(t) + C·x(t−1) + D·e(t) = 0."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ops.runtime import (
    Indices,
    KernelOp,
    Matrix,
    Tensor,
    add,
    add_dot,
    add_to_rows,
    array_module,
    copy,
    dot,
    filled,
    identity,
    inverse,
    kernel,
    norm,
    scaled_dot,
    take_rows,
    zeros,
)
from ops.solve.lyapunov import stein
from ops.solve.qz import STABLE_BELOW, Verdict, solve_by_qz
from ops.solve.unit_roots import roots_below

# Too few to resolve a root within 1e-6 of the unit circle, so QZ alone decides on those.
_MAX_DOUBLINGS = 22
# Enough for 1 + 10⁻⁶ to outgrow a repeated unit root.
_STABILITY_SQUARINGS = 27

type Columns = Sequence[int] | Indices | None


def solve_rational_expectations(
    lead: Tensor, current: Tensor, lag: Tensor, shock: Tensor, *, leading: Columns = None, lagged: Columns = None
) -> tuple[Tensor, Tensor]:
    """Find the stable solution of a linear rational-expectations model. It has a gradient.

    With the variables x, the shocks e and the expectation E in period t, the model and its solution are

        A·E x(t+1) + B·x(t) + C·x(t−1) + D·e(t) = 0
        x(t) = G·x(t−1) + H·e(t)

    Parameters
    ----------
    lead : array or tensor, shape (variables, leading)
        The matrix A.
    current : array or tensor, shape (variables, variables)
        The matrix B.
    lag : array or tensor, shape (variables, lagged)
        The matrix C.
    shock : array or tensor, shape (variables, shocks)
        The matrix D.
    leading, lagged : sequence of int, default None
        The positions of the variables whose columns A and C hold, counted from zero. It is faster to leave out the
        columns that are zero. By default A and C have a column for every variable.

    Returns
    -------
    G : array or tensor, shape (variables, lagged)
        The transition matrix, with the columns of C.
    H : array or tensor, shape (variables, shocks)
        The impact matrix. Both are all NaN if there is no unique stable solution, and `ops.determinacy` says why.

    Notes
    -----
    G and H solve

        A·G² + B·G + C = 0,    (A·G + B)·H + D = 0

    G is found by doubling, and by the QZ method where that fails. A root counts as stable if its modulus is below 1 +
    10⁻⁶. For the gradient we differentiate these conditions, which takes one linear matrix equation.

    References
    ----------
    Klein (2000), for the QZ method.

    Examples
    --------
    The model x(t) = 0.5·E x(t+1) + 0.375·x(t−1) + e(t):

    >>> A, B, C, D = (np.array([[x]]) for x in (-0.5, 1.0, -0.375, -1.0))
    >>> G, H = ops.solve_rational_expectations(A, B, C, D)
    >>> G.round(3), H.round(3)
    (array([[0.5]]), array([[1.333]]))
    """
    G, H, _ = _SOLVE.apply(lead, current, lag, shock, _positions(leading, current), _positions(lagged, current))
    return G, H


def determinacy(
    lead: ArrayLike, current: ArrayLike, lag: ArrayLike, *, leading: Columns = None, lagged: Columns = None
) -> tuple[Verdict, int]:
    """Say whether A·E x(t+1) + B·x(t) + C·x(t−1) = 0 has a unique stable solution for the variables x.

    It takes numbers only, not PyTensor variables.

    Parameters
    ----------
    lead : array_like, shape (variables, leading)
        The matrix A.
    current : array_like, shape (variables, variables)
        The matrix B.
    lag : array_like, shape (variables, lagged)
        The matrix C.
    leading, lagged : sequence of int, default None
        The positions of the variables whose columns A and C hold, counted from zero. It is faster to leave out the
        columns that are zero. By default A and C have a column for every variable.

    Returns
    -------
    verdict : Verdict
        `Verdict.UNIQUE`, or the reason why there is no unique stable solution.
    unstable : int
        The number of unstable roots. A unique solution needs one for each column of `lead`.

    Notes
    -----
    The roots are the solutions z of det(A·z² + B·z + C) = 0. One counts as stable if its modulus is below 1 + 10⁻⁶, so
    a unit root is stable, as in Dynare.

    References
    ----------
    Klein (2000).

    Examples
    --------
    The model x(t) = 2·E x(t+1) has many stable solutions:

    >>> verdict, unstable = ops.determinacy([[-2.0]], [[1.0]], [[0.0]])
    >>> verdict.name, int(unstable)
    ('INDETERMINATE', 0)
    """
    current = np.asarray(current, float)
    _, verdict, unstable = _QZ.apply(lead, current, lag, _positions(leading, current), _positions(lagged, current))
    return Verdict(verdict), unstable


def steady_state(total: Tensor, constant: Tensor) -> Tensor:
    """Find the steady state of the linear model A·E x(t+1) + B·x(t) + C·x(t−1) + c = 0. It has a gradient.

    Parameters
    ----------
    total : array or tensor, shape (variables, variables)
        The sum A + B + C.
    constant : array or tensor, shape (variables,)
        The vector c.

    Returns
    -------
    array or tensor, shape (variables,)
        The x that solves total·x + constant = 0. It is all NaN if `total` is singular.

    Examples
    --------
    The model x(t) = 1 + 0.5·x(t−1):

    >>> ops.steady_state(np.array([[1 - 0.5]]), np.array([-1.0]))
    array([2.])
    """
    return solve_affine(total, constant[:, None])[:, 0]


def solve_affine(total: Tensor, constant: Tensor) -> Tensor:
    """The matrix X with total·X + constant = 0."""
    X, _ = _STEADY_STATE.apply(total, constant)
    return X


def _positions(columns: Columns, current: Tensor) -> Tensor:
    """The columns as an array. None stands for every variable."""
    if columns is None:
        return array_module(current).arange(current.shape[0])
    return np.asarray(columns, np.int64)


class _Doubling(NamedTuple):
    """X = G[leading], whether the doubling converged, and whether it showed G to be stable."""

    X: Matrix
    has_converged: bool
    is_stable: bool


@kernel
def _solve_by_doubling(A: Matrix, B: Matrix, C: Matrix, leading: Indices, lagged: Indices) -> _Doubling:
    """The structure-preserving doubling algorithm.

    With b the lagged variables and f the leading ones, the model links the two ends of a span of N periods:

        b(t+N−1) = E·b(t−1) + Y·f(t+N)
        f(t)     = X·b(t−1) + F·f(t+N)

    Joining two spans doubles N. If E and F both vanish, the past dies out and the future does not matter:
    the solution is stable and unique, and X is its rule for f. With a unit root only F vanishes.
    """
    B_inverse = inverse(B)
    to_b = take_rows(B_inverse, lagged)
    to_f = take_rows(B_inverse, leading)
    E = scaled_dot(to_b, C, -1.0)
    Y = scaled_dot(to_b, A, -1.0)
    X = scaled_dot(to_f, C, -1.0)
    F = scaled_dot(to_f, A, -1.0)
    for _ in range(_MAX_DOUBLINGS):
        past = norm(E)
        future = norm(F)
        if (max(past, future) < 1e-4 or future < 1e-16) and past * future < 1e-16:
            return _Doubling(X, has_converged=True, is_stable=past < 1e-4)
        if not past + future < 1e100:
            break
        feedback = identity(len(leading))
        add_dot(feedback, X, Y, -1.0)
        W = inverse(feedback)
        # The variables where the spans meet, as functions of the two outer ends.
        f_from_past = dot(W, dot(X, E))
        f_from_future = dot(W, F)
        add_dot(X, F, f_from_past, 1.0)
        EY = dot(E, Y)
        E = dot(E, E)
        add_dot(E, EY, f_from_past, 1.0)
        add_dot(Y, EY, f_from_future, 1.0)
        F = dot(F, f_from_future)
    return _Doubling(X, has_converged=False, is_stable=False)


@kernel
def _inverse_given_expectations(A: Matrix, B: Matrix, X: Matrix, lagged: Indices) -> Matrix:
    """K⁻¹, where K = A·G + B multiplies x(t) once expectations follow the rule X = G[leading]."""
    K = copy(B)
    add_to_rows(K.T, lagged, dot(A, X).T)
    return inverse(K)


@kernel
def _check_columns(columns: Indices, size: int) -> None:
    for i in range(len(columns)):
        if not 0 <= columns[i] < size:
            raise ValueError("`leading` and `lagged` must hold positions of variables, counted from zero.")


@kernel
def _rational_expectations(
    A: Matrix, B: Matrix, C: Matrix, D: Matrix, leading: Indices, lagged: Indices
) -> tuple[Matrix, Matrix, Matrix]:
    _check_columns(leading, len(B))
    _check_columns(lagged, len(B))
    X, has_converged, is_stable = _solve_by_doubling(A, B, C, leading, lagged)
    K_inverse = _inverse_given_expectations(A, B, X, lagged)
    G = scaled_dot(K_inverse, C, -1.0)
    residual = take_rows(G, leading)
    add(residual, X, -1.0)
    if has_converged and not is_stable:  # as with a unit root
        is_stable = roots_below(take_rows(G, lagged), STABLE_BELOW, _STABILITY_SQUARINGS)
    is_accurate = norm(residual) <= 1e-11 * (1.0 + norm(X)) and norm(K_inverse) * norm(B) < 1e13
    # Doubling also breaks down on some sound models: a singular B, or an explosive lagged variable.
    if not (is_stable and is_accurate):
        G, verdict, _ = solve_by_qz(A, B, C, leading, lagged)
        K_inverse = _inverse_given_expectations(A, B, take_rows(G, leading), lagged)
        if verdict != Verdict.UNIQUE:
            K_inverse = filled(len(B), len(B), np.nan)
    return G, scaled_dot(K_inverse, D, -1.0), K_inverse


@kernel
def _rational_expectations_pullback(
    A: Matrix, leading: Indices, lagged: Indices, G: Matrix, H: Matrix, K_inverse: Matrix, G_bar: Matrix, H_bar: Matrix
) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    """Differentiate K·G + C = 0 and K·H + D = 0 implicitly.

    C̄ solves K′·C̄ + A′·C̄·G′ = −Ḡ. Only U = A′·C̄ feeds back on itself, through a Stein equation of the
    size (leading, lagged).
    """
    m = len(G)
    if not norm(G) + norm(H) < np.inf:
        return zeros(m, len(leading)), zeros(m, m), zeros(m, len(lagged)), zeros(m, H.shape[1])
    D_bar = scaled_dot(K_inverse.T, H_bar, -1.0)
    K_bar = dot(D_bar, H.T)
    G_total = copy(G_bar)
    add_to_rows(G_total, leading, dot(A.T, take_rows(K_bar.T, lagged).T))

    C_bar = scaled_dot(K_inverse.T, G_total, -1.0)
    to_f = take_rows(K_inverse, leading)
    G_b = take_rows(G, lagged)
    U = stein(scaled_dot(to_f, A, -1.0).T, G_b.T, dot(A.T, C_bar))
    add_dot(C_bar, to_f.T, dot(U, G_b.T), -1.0)

    add_dot(K_bar, C_bar, G.T, 1.0)
    A_bar = dot(take_rows(K_bar.T, lagged).T, take_rows(G, leading).T)
    return A_bar, K_bar, C_bar, D_bar


@kernel
def _determinacy(A: Matrix, B: Matrix, C: Matrix, leading: Indices, lagged: Indices) -> tuple[Matrix, int, int]:
    _check_columns(leading, len(B))
    _check_columns(lagged, len(B))
    G, verdict, unstable = solve_by_qz(A, B, C, leading, lagged)
    return G, verdict, unstable


@kernel
def _steady_state(total: Matrix, constant: Matrix) -> tuple[Matrix, Matrix]:
    total_inverse = inverse(total)
    x = scaled_dot(total_inverse, constant, -1.0)
    # So large a result means that `total` is singular but for rounding, as when a unit root has a drift.
    if not norm(x) <= 1e13 * norm(constant):
        x = filled(len(x), x.shape[1], np.nan)
    return x, total_inverse


@kernel
def _steady_state_pullback(x: Matrix, total_inverse: Matrix, x_bar: Matrix) -> tuple[Matrix, Matrix]:
    if not norm(x) < np.inf:
        return zeros(len(x), len(x)), zeros(len(x), x.shape[1])
    constant_bar = scaled_dot(total_inverse.T, x_bar, -1.0)
    return dot(constant_bar, x.T), constant_bar


_SOLVE = KernelOp(
    _rational_expectations,
    "A(m,f) B(m,m) C(m,b) D(m,k) leading(f) lagged(b) -> G(m,b) H(m,k) K_inverse(m,m)",
    _rational_expectations_pullback,
)
_QZ = KernelOp(_determinacy, "A(m,f) B(m,m) C(m,b) leading(f) lagged(b) -> G(m,b) verdict() unstable()")
_STEADY_STATE = KernelOp(_steady_state, "total(m,m) constant(m,c) -> x(m,c) total_inverse(m,m)", _steady_state_pullback)
