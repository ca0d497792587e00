"""The generalised Schur (QZ) method of Klein (2000): slower than doubling, but it says why a model fails."""

import math
from enum import IntEnum

import numpy as np

from ops.runtime import (
    Indices,
    Matrix,
    add,
    add_to_rows,
    copy,
    dgges,
    dot,
    dtgsen,
    filled,
    inverse,
    kernel,
    norm,
    zero_vector,
    zeros,
)
from ops.solve.balancing import balancing_units, in_units

# A unit root counts as stable, as in Dynare.
STABLE_BELOW = 1.0 + 1e-6
_NO, _VECTORS = np.uint8(ord("N")), np.uint8(ord("V"))


class Verdict(IntEnum):
    """Whether a linear rational-expectations model has a unique stable solution, and if not, why.

    `ops.determinacy` returns one of these.

    Attributes
    ----------
    UNIQUE : int
        There is exactly one stable solution.
    INDETERMINATE : int
        There are too few unstable roots, and so many stable solutions.
    EXPLOSIVE : int
        There are too many unstable roots, and so no stable solution.
    RANK_FAILURE : int
        The number of unstable roots is right, but the rank condition fails.
    SINGULAR : int
        The equations are not independent.
    NOT_FINITE : int
        A coefficient is NaN or infinite.

    Examples
    --------
    >>> verdict, _ = ops.determinacy([[-0.5]], [[1.0]], [[-0.3]])
    >>> verdict is ops.Verdict.UNIQUE
    True
    """

    UNIQUE = 0
    INDETERMINATE = 1
    EXPLOSIVE = 2
    RANK_FAILURE = 3
    SINGULAR = 4
    NOT_FINITE = 5


@kernel
def _pencil(A: Matrix, B: Matrix, C: Matrix, leading: Indices, lagged: Indices) -> tuple[Matrix, Matrix]:
    """(E, F) with E·w(t+1) = F·w(t) for w(t) = (x(t−1)[lagged], x(t)). Each equation has unit length."""
    b, size = len(lagged), len(lagged) + len(B)
    E, F = zeros(size, size), zeros(size, size)
    for i in range(b):
        E[i, i] = F[i, b + lagged[i]] = 1.0
    add_to_rows(E[b:, b:].T, leading, A.T)
    add(F[b:, :b], C, -1.0)
    add(F[b:, b:], B, -1.0)
    for i in range(b, size):
        length = max(math.hypot(norm(E[i : i + 1]), norm(F[i : i + 1])), 1e-300)
        for j in range(size):
            E[i, j] /= length
            F[i, j] /= length
    return E, F


@kernel
def _solve_as_given(A: Matrix, B: Matrix, C: Matrix, leading: Indices, lagged: Indices) -> tuple[Matrix, int, int]:
    b, size = len(lagged), len(lagged) + len(B)
    failed = filled(len(B), b, np.nan)
    if not norm(A) + norm(B) + norm(C) < np.inf:
        return failed, Verdict.NOT_FINITE.value, 0
    E, F = _pencil(A, B, C, leading, lagged)

    # LAPACK is column-major: it takes transposes, and leaves the Schur vectors in the rows of Z.
    S, T, Z, unused = copy(F.T), copy(E.T), zeros(size, size), zero_vector(size)
    real, imaginary, denominator = zero_vector(size), zero_vector(size), zero_vector(size)
    work, stable = zero_vector(80 * size + 16), np.zeros(size, np.int32)
    count, info = np.zeros(1, np.int32), np.zeros(1, np.int32)
    factors = (size, S, size, T, size)
    roots = (real, imaginary, denominator, unused, 1, Z, size)
    dgges((_NO, _VECTORS, _NO, unused, *factors, count, *roots, work, len(work), stable, info))
    if info[0] != 0:
        return failed, Verdict.SINGULAR.value, 0
    unstable = b + len(leading)
    for i in range(size):
        numerator = math.hypot(real[i], imaginary[i])
        if max(numerator, abs(denominator[i])) < 1e-11:
            return failed, Verdict.SINGULAR.value, 0
        stable[i] = numerator < STABLE_BELOW * abs(denominator[i])
        unstable -= stable[i]
    if unstable < len(leading):
        return failed, Verdict.INDETERMINATE.value, unstable
    if unstable > len(leading):
        return failed, Verdict.EXPLOSIVE.value, unstable

    spare = np.zeros(1, np.int32)
    dtgsen((0, 0, 1, stable, *factors, *roots, count, unused, unused, unused, work, len(work), spare, 1, info))
    from_lagged = inverse(Z[:b, :b].T)[0]
    if info[0] != 0 or not norm(from_lagged) < 1e11:
        return failed, Verdict.RANK_FAILURE.value, unstable
    return dot(Z[:b, b:].T, from_lagged), Verdict.UNIQUE.value, unstable


@kernel
def solve_by_qz(A: Matrix, B: Matrix, C: Matrix, leading: Indices, lagged: Indices) -> tuple[Matrix, int, int]:
    """The transition G, a Verdict, and the number of unstable roots, which should be len(leading)."""
    G, verdict, unstable = _solve_as_given(A, B, C, leading, lagged)
    if verdict in (Verdict.UNIQUE.value, Verdict.NOT_FINITE.value):
        return G, verdict, unstable
    # A sound model looks singular if its variables differ vastly in size, as output in dollars and a rate do.
    units, needed = balancing_units(A, B, C, leading, lagged)
    if not needed:
        return G, verdict, unstable
    every = np.zeros(len(B), np.int64)
    for i in range(len(B)):
        every[i] = i
    G, verdict, unstable = _solve_as_given(
        in_units(A, units, leading), in_units(B, units, every), in_units(C, units, lagged), leading, lagged
    )
    for i in range(len(B)):
        for j in range(len(lagged)):
            G[i, j] *= units[i] / units[lagged[j]]
    return G, verdict, unstable
