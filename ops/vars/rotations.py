"""A structural VAR as a function of independent coordinates z, under sign and zero restrictions.

With n series, k regressors (a constant, then the lags) and s identified shocks, z holds

    n·k normals N          the coefficients are Φ′ = Φ̂′ + P·N·R
    a lower triangle T     Bartlett's: the Cholesky factor of Σ is P = S·T⁻¹
    s vectors x of n       Gram-Schmidt turns them into orthonormal columns Q, and the impact matrix is P·Q

`posterior` is [[R, Φ̂], [0, S]], where R′R = (X′X)⁻¹ and S·S′ is the residuals' sum of squares, both with
whatever a conjugate prior adds. Zeros in its first row and column give a VAR with no constant. A row of
`restrictions` is (horizon, series, shock, sign), with sign 0 for a zero. `target` is (horizons, n, s).

Only the direction of each x matters. Its length is given PADDING more degrees of freedom than a normal's, which
turns the cone of likely x into a patch of a shell that a normal proposal can cover.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ops.runtime import (
    Cube,
    IndexTable,
    Matrix,
    Vector,
    View,
    add,
    add_dot,
    copy,
    copy_vector,
    dot,
    inlined,
    kernel,
    whitener,
    zero_cube,
    zero_indices,
    zero_vector,
    zeros,
)

PADDING = 30.0

# The columns of `restrictions`.
_HORIZON = 0
_SERIES = 1
_SHOCK = 2
_SIGN = 3
# The columns of `spheres`.
_LENGTH = 0
_DIMENSION = 1


class Misfit(IntEnum):
    """How the gaps ω between the VAR's responses and `target` are weighed, given a matrix W and a `power`."""

    NONE = 0
    DETERMINANT = 1  # −power·Σ over shocks of log|W + Σ over horizons of ω·ω′|
    NORMAL = 2  # −|W·vec(ω)|²/2


class ReducedForm(NamedTuple):
    coefficients: Matrix  # Φ′, shaped (n, k)
    factor: Matrix  # P


class Rotation(NamedTuple):
    columns: Matrix  # Q′, shaped (s, n)
    spheres: Matrix  # for each shock, the length of its projected x and the dimension that it is free in


class Identified(NamedTuple):
    """The responses, shaped like `target`, and the parts of their Rotation."""

    responses: Cube
    columns: Matrix
    spheres: Matrix


class Chain(NamedTuple):
    z: Vector  # its last point
    acceptance: float


@inlined
def _triangle_position(n: int, k: int, row: int, column: int) -> int:
    """Where an entry of T is in z."""
    return n * k + row * (row + 1) // 2 + column


@kernel
def reduced_form(z: Vector, posterior: Matrix, n: int) -> ReducedForm:
    k = len(posterior) - n
    # Solve P·T = S by back substitution.
    P = zeros(n, n)
    for i in range(n):
        for j in range(i, -1, -1):
            total = posterior[k + i, k + j]
            for m in range(j + 1, i + 1):
                total -= P[i, m] * z[_triangle_position(n, k, m, j)]
            P[i, j] = total / z[_triangle_position(n, k, j, j)]
    coefficients = copy(posterior[:k, k:].T)
    normals = z[: n * k].reshape((n, k))
    add_dot(coefficients, P, dot(normals, posterior[:k, :k]), 1.0)
    return ReducedForm(coefficients, P)


@kernel
def _var_responses(coefficients: Matrix, impact: Matrix, horizons: int) -> Cube:
    n, s = impact.shape
    lags = (coefficients.shape[1] - 1) // n
    responses = zero_cube(horizons, n, s)
    for h in range(horizons):
        for i in range(n):
            for j in range(s):
                total = impact[i, j] if h == 0 else 0.0
                for lag in range(min(h, lags)):
                    for m in range(n):
                        total += coefficients[i, 1 + lag * n + m] * responses[h - 1 - lag, m, j]
                responses[h, i, j] = total
    return responses


@kernel
def state_space_responses(A: View, B: View, C: View, D: View, horizons: int) -> Cube:
    """The `target` that a StateSpace's matrices give. A sampler asks for it far too often for NumPy."""
    responses = zero_cube(horizons, D.shape[0], D.shape[1])
    add(responses[0], D, 1.0)
    A = copy(A)
    C = copy(C)
    state = copy(B)
    for h in range(1, horizons):
        add_dot(responses[h], C, state, 1.0)
        state = dot(A, state)
    return responses


@kernel
def _orthogonal_part(basis: Matrix, count: int, x: Vector) -> tuple[Vector, float]:
    """The direction and the length of the part of x that is orthogonal to the first `count` rows of `basis`."""
    part = copy_vector(x)
    for row in range(count):
        overlap = 0.0
        for i in range(len(x)):
            overlap += basis[row, i] * part[i]
        for i in range(len(x)):
            part[i] -= overlap * basis[row, i]
    squares = 0.0
    for i in range(len(x)):
        squares += part[i] ** 2
    length = math.sqrt(squares)
    for i in range(len(x)):
        part[i] /= length
    return part, length


@kernel
def rotation(z: Vector, coefficients: Matrix, P: Matrix, restrictions: IndexTable, s: int) -> Rotation:
    """Each column of Q is uniform on the unit vectors that meet its zeros and are orthogonal to the earlier columns.

    Shocks with more zeros go first, as in Arias, Rubio-Ramírez and Waggoner (2018).
    """
    n = len(P)
    zero_counts = zero_indices(s)
    last_horizon = 0
    for row in range(len(restrictions)):
        if restrictions[row, _SIGN] == 0:
            zero_counts[restrictions[row, _SHOCK]] += 1
            last_horizon = max(last_horizon, restrictions[row, _HORIZON])
    recursive = _var_responses(coefficients, P, last_horizon + 1)

    columns = zeros(s, n)
    spheres = zeros(s, 2)
    basis = zeros(n, n)  # what the next column is orthogonal to: the earlier columns, and then its zeros' directions
    for done in range(s):
        shock = 0
        for other in range(s):
            if zero_counts[other] > zero_counts[shock]:
                shock = other
        zero_counts[shock] = -1  # so that it is not chosen again
        rank = done
        for row in range(len(restrictions)):
            if restrictions[row, _SHOCK] == shock and restrictions[row, _SIGN] == 0 and rank < n - 1:
                response = recursive[restrictions[row, _HORIZON], restrictions[row, _SERIES]]
                direction, _ = _orthogonal_part(basis, rank, response)
                for i in range(n):
                    basis[rank, i] = direction[i]
                rank += 1
        first = len(z) - (s - shock) * n
        column, length = _orthogonal_part(basis, rank, z[first : first + n])
        spheres[shock, _LENGTH] = length
        spheres[shock, _DIMENSION] = n - rank
        for i in range(n):
            columns[shock, i] = column[i]
            basis[done, i] = column[i]
    return Rotation(columns, spheres)


@kernel
def responses_at(z: Vector, posterior: Matrix, restrictions: IndexTable, target: Cube) -> Identified:
    horizons, n, s = target.shape
    coefficients, P = reduced_form(z, posterior, n)
    columns, spheres = rotation(z, coefficients, P, restrictions, s)
    return Identified(_var_responses(coefficients, dot(P, columns.T), horizons), columns, spheres)


@inlined
def _restricted_response(responses: Cube, restrictions: IndexTable, row: int) -> float:
    return responses[restrictions[row, _HORIZON], restrictions[row, _SERIES], restrictions[row, _SHOCK]]


@kernel
def _orientation(responses: Cube, restrictions: IndexTable, shock: int) -> int:
    """1 if the shock meets its signs, −1 if its negative does, and otherwise 0."""
    meets_some = False
    fails_some = False
    for row in range(len(restrictions)):
        sign = restrictions[row, _SIGN]
        if restrictions[row, _SHOCK] != shock or sign == 0:
            continue
        if sign * _restricted_response(responses, restrictions, row) > 0.0:
            meets_some = True
        else:
            fails_some = True
        if meets_some and fails_some:
            return 0
    return -1 if fails_some else 1


@kernel
def restricted_responses(draws: Matrix, posterior: Matrix, restrictions: IndexTable, target: Cube) -> Matrix:
    """The response that each restriction is about, (restrictions, draws)."""
    out = zeros(len(restrictions), len(draws))
    for i in range(len(draws)):
        responses = responses_at(draws[i], posterior, restrictions, target).responses
        for row in range(len(restrictions)):
            out[row, i] = _restricted_response(responses, restrictions, row)
    return out


@kernel
def first_admissible(
    draws: Matrix, padding: Vector, posterior: Matrix, restrictions: IndexTable, target: Cube
) -> Vector:
    """The first draw whose shocks meet the signs, or their negatives do; empty if there is none.

    The draws' x are normal. In the result they are turned round where needed, and lengthened by `padding`, which
    is chi-square with PADDING degrees of freedom.
    """
    _, n, s = target.shape
    for i in range(len(draws)):
        responses, columns, spheres = responses_at(draws[i], posterior, restrictions, target)
        z = copy_vector(draws[i])
        is_admissible = True
        for shock in range(s):
            sign = _orientation(responses, restrictions, shock)
            is_admissible = is_admissible and sign != 0
            length = spheres[shock, _LENGTH]
            change = sign * math.sqrt(length**2 + padding[shock]) - length
            first = len(z) - (s - shock) * n
            for m in range(n):
                z[first + m] += change * columns[shock, m]
        if is_admissible:
            return z
    return zero_vector(0)


@kernel
def log_fit(responses: Cube, target: Cube, misfit: int, W: Matrix, power: float) -> float:
    """The formula of this `Misfit`, or −inf where it has no value."""
    horizons, n, s = target.shape
    total = 0.0
    if misfit == Misfit.NORMAL:
        gaps = zeros(target.size, 1)
        for i in range(target.size):
            gaps[i, 0] = responses.flat[i] - target.flat[i]
        white_gaps = dot(W, gaps)
        for i in range(len(white_gaps)):
            total -= 0.5 * white_gaps[i, 0] ** 2
    elif misfit == Misfit.DETERMINANT:
        for shock in range(s):
            products = copy(W)
            for h in range(horizons):
                for a in range(n):
                    gap = responses[h, a, shock] - target[h, a, shock]
                    for b in range(n):
                        products[a, b] += gap * (responses[h, b, shock] - target[h, b, shock])
            U = whitener(products)
            for a in range(n):
                total += 2.0 * power * math.log(U[a, a])
    return total if total < np.inf else -np.inf


@kernel
def rotated_log_density(
    z: Vector,
    posterior: Matrix,
    degrees: float,
    restrictions: IndexTable,
    target: Cube,
    misfit: int,
    W: Matrix,
    power: float,
) -> float:
    """The density of z, times the fit, or −inf if a sign fails. Its constant does not depend on the restrictions.

    A shock with signs has its density doubled, as `first_admissible` folds both halves of its sphere into one.
    """
    _, n, s = target.shape
    k = len(posterior) - n
    total = 0.0
    for i in range(n):
        diagonal = z[_triangle_position(n, k, i, i)]
        if not diagonal > 0.0:
            return -np.inf
        total += (degrees - n + i) * math.log(diagonal)
    responses, _, spheres = responses_at(z, posterior, restrictions, target)
    for shock in range(s):
        if _orientation(responses, restrictions, shock) != 1:
            return -np.inf
        half = spheres[shock, _DIMENSION] / 2
        total += PADDING * math.log(spheres[shock, _LENGTH]) - math.lgamma(half + PADDING / 2) + math.lgamma(half)
        for row in range(len(restrictions)):
            if restrictions[row, _SHOCK] == shock and restrictions[row, _SIGN] != 0:
                total += math.log(2.0)
                break
    for i in range(len(z)):
        total -= 0.5 * z[i] ** 2
    return total + log_fit(responses, target, misfit, W, power)


@kernel
def random_walk(
    z: Vector,
    steps: Matrix,
    exponentials: Vector,
    posterior: Matrix,
    degrees: float,
    restrictions: IndexTable,
    target: Cube,
    misfit: int,
    W: Matrix,
    power: float,
) -> Chain:
    """Metropolis on `rotated_log_density`, proposing each step in turn."""
    current = copy_vector(z)
    proposal = zero_vector(len(z))
    accepted = 0
    value = rotated_log_density(current, posterior, degrees, restrictions, target, misfit, W, power)
    for i in range(len(steps)):
        for j in range(len(z)):
            proposal[j] = current[j] + steps[i, j]
        proposed = rotated_log_density(proposal, posterior, degrees, restrictions, target, misfit, W, power)
        if proposed - value > -exponentials[i]:
            current, proposal = proposal, current
            value = proposed
            accepted += 1
    return Chain(current, accepted / len(steps))
