"""The generalised Schur (QZ) method of Klein (2000): slower than doubling, but it says why a model fails."""

import math
from enum import IntEnum
from typing import NamedTuple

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
    zero_indices,
    zero_vector,
    zeros,
)
from ops.solve.balancing import balancing_units, in_units

# A unit root counts as stable, as in Dynare.
STABLE_BELOW = 1.0 + 1e-6
_NO = np.uint8(ord("N"))
_VECTORS = np.uint8(ord("V"))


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


class QzSolution(NamedTuple):
    """The transition G, a Verdict, and the number of unstable roots, which should be that of the leading variables."""

    G: Matrix
    verdict: int
    unstable: int


@kernel
def _pencil(A: Matrix, B: Matrix, C: Matrix, leading: Indices, lagged: Indices) -> tuple[Matrix, Matrix]:
    """(E, F) with E·w(t+1) = F·w(t) for w(t) = (x(t−1)[lagged], x(t)). Each equation has unit length."""
    b = len(lagged)
    size = b + len(B)
    E = zeros(size, size)
    F = zeros(size, size)
    for i in range(b):
        E[i, i] = 1.0
        F[i, b + lagged[i]] = 1.0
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
def _solve_as_given(A: Matrix, B: Matrix, C: Matrix, leading: Indices, lagged: Indices) -> QzSolution:
    b = len(lagged)
    size = b + len(B)
    failed = filled(len(B), b, np.nan)
    if not norm(A) + norm(B) + norm(C) < np.inf:
        return QzSolution(failed, Verdict.NOT_FINITE.value, 0)
    E, F = _pencil(A, B, C, leading, lagged)

    # LAPACK is column-major: it takes transposes, and leaves the Schur vectors in the rows of Z.
    S = copy(F.T)
    T = copy(E.T)
    Z = zeros(size, size)
    # Root i is (real[i] + imaginary[i]·√−1) / denominator[i].
    real = zero_vector(size)
    imaginary = zero_vector(size)
    denominator = zero_vector(size)
    is_stable = np.zeros(size, np.int32)
    count = np.zeros(1, np.int32)
    info = np.zeros(1, np.int32)
    work = zero_vector(80 * size + 16)
    unused = zero_vector(size)
    factors = (size, S, size, T, size)
    roots_and_vectors = (real, imaginary, denominator, unused, 1, Z, size)
    dgges((_NO, _VECTORS, _NO, unused, *factors, count, *roots_and_vectors, work, len(work), is_stable, info))
    if info[0] != 0:
        return QzSolution(failed, Verdict.SINGULAR.value, 0)
    # The pencil has an infinite root for each variable that does not lead. Those are not counted.
    unstable = b + len(leading)
    for i in range(size):
        numerator = math.hypot(real[i], imaginary[i])
        if max(numerator, abs(denominator[i])) < 1e-11:
            return QzSolution(failed, Verdict.SINGULAR.value, 0)
        is_stable[i] = numerator < STABLE_BELOW * abs(denominator[i])
        if is_stable[i]:
            unstable -= 1
    if unstable < len(leading):
        return QzSolution(failed, Verdict.INDETERMINATE.value, unstable)
    if unstable > len(leading):
        return QzSolution(failed, Verdict.EXPLOSIVE.value, unstable)

    # Put the stable roots first, so that the first b Schur vectors span the stable subspace.
    workspaces = (work, len(work), np.zeros(1, np.int32), 1)
    dtgsen((0, 0, 1, is_stable, *factors, *roots_and_vectors, count, unused, unused, unused, *workspaces, info))
    from_lagged = inverse(Z[:b, :b].T)
    if info[0] != 0 or not norm(from_lagged) < 1e11:
        return QzSolution(failed, Verdict.RANK_FAILURE.value, unstable)
    return QzSolution(dot(Z[:b, b:].T, from_lagged), Verdict.UNIQUE.value, unstable)


@kernel
def solve_by_qz(A: Matrix, B: Matrix, C: Matrix, leading: Indices, lagged: Indices) -> QzSolution:
    solution = _solve_as_given(A, B, C, leading, lagged)
    if solution.verdict in (Verdict.UNIQUE.value, Verdict.NOT_FINITE.value):
        return solution
    # A sound model looks singular if its variables differ vastly in size, as output in dollars and a rate do.
    units, needs_balancing = balancing_units(A, B, C, leading, lagged)
    if not needs_balancing:
        return solution
    every_variable = zero_indices(len(B))
    for i in range(len(B)):
        every_variable[i] = i
    solution = _solve_as_given(
        in_units(A, units, leading), in_units(B, units, every_variable), in_units(C, units, lagged), leading, lagged
    )
    for i in range(len(B)):
        for j in range(len(lagged)):
            solution.G[i, j] *= units[i] / units[lagged[j]]
    return solution
