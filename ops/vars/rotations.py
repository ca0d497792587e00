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
    dot,
    kernel,
    whitener,
    zero_cube,
    zero_vector,
    zeros,
)

PADDING = 30.0


class Misfit(IntEnum):
    """How the gaps ω between the VAR's responses and `target` are weighed, given a matrix W and a `power`."""

    NONE = 0
    DETERMINANT = 1  # −power·Σ over shocks of log|W + Σ over horizons of ω·ω′|
    NORMAL = 2  # −|W·vec(ω)|²/2


@kernel
def reduced_form(z: Vector, posterior: Matrix, n: int) -> tuple[Matrix, Matrix]:
    """Φ′ (n, k) and P."""
    k = len(posterior) - n
    P = zeros(n, n)
    for i in range(n):
        for j in range(i, -1, -1):
            total = posterior[k + i, k + j]
            for m in range(j + 1, i + 1):
                total -= P[i, m] * z[n * k + m * (m + 1) // 2 + j]
            P[i, j] = total / z[n * k + j * (j + 1) // 2 + j]
    coefficients = copy(posterior[:k, k:].T)
    add_dot(coefficients, P, dot(z[: n * k].reshape((n, k)), posterior[:k, :k]), 1.0)
    return coefficients, P


@kernel
def _propagate(coefficients: Matrix, impact: Matrix, horizons: int) -> Cube:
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
    responses, state = zero_cube(horizons, D.shape[0], D.shape[1]), copy(B)
    add(responses[0], D, 1.0)
    A, C = copy(A), copy(C)
    for h in range(1, horizons):
        add_dot(responses[h], C, state, 1.0)
        state = dot(A, state)
    return responses


@kernel
def _orthogonal_part(basis: Matrix, count: int, x: Vector) -> tuple[Vector, float]:
    """The direction and the length of the part of x that is orthogonal to the first `count` rows of `basis`."""
    rest, length = zero_vector(len(x)), 0.0
    for i in range(len(x)):
        rest[i] = x[i]
    for row in range(count):
        overlap = 0.0
        for i in range(len(x)):
            overlap += basis[row, i] * rest[i]
        for i in range(len(x)):
            rest[i] -= overlap * basis[row, i]
    for i in range(len(x)):
        length += rest[i] ** 2
    length = math.sqrt(length)
    for i in range(len(x)):
        rest[i] /= length
    return rest, length


@kernel
def rotation(z: Vector, coefficients: Matrix, P: Matrix, restrictions: IndexTable, s: int) -> tuple[Matrix, Matrix]:
    """Q′ (s, n), and for each shock the length of its projected x and the dimension that it is free in.

    Each column of Q is drawn uniformly from the unit vectors that meet its zero restrictions and are orthogonal to
    the earlier columns. Shocks with more zeros go first, as in Arias, Rubio-Ramírez and Waggoner (2018).
    """
    n, last, counts = len(P), 0, zero_vector(s)
    for row in range(len(restrictions)):
        if restrictions[row, 3] == 0:
            counts[restrictions[row, 2]] += 1
            last = max(last, restrictions[row, 0])
    recursive = _propagate(coefficients, P, last + 1)
    Q, spheres, basis = zeros(s, n), zeros(s, 2), zeros(n, n)
    for done in range(s):
        j, count = 0, done
        for other in range(s):
            if counts[other] > counts[j]:
                j = other
        counts[j] = -1
        for row in range(len(restrictions)):
            if restrictions[row, 2] == j and restrictions[row, 3] == 0 and count < n - 1:
                normal = _orthogonal_part(basis, count, recursive[restrictions[row, 0], restrictions[row, 1]])[0]
                for i in range(n):
                    basis[count, i] = normal[i]
                count += 1
        start = len(z) - (s - j) * n
        q, length = _orthogonal_part(basis, count, z[start : start + n])
        spheres[j, 0], spheres[j, 1] = length, n - count
        for i in range(n):
            Q[j, i] = basis[done, i] = q[i]
    return Q, spheres


@kernel
def responses_at(z: Vector, posterior: Matrix, restrictions: IndexTable, target: Cube) -> tuple[Cube, Matrix, Matrix]:
    """The responses, shaped like `target`, and the results of `rotation`."""
    horizons, n, s = target.shape
    coefficients, P = reduced_form(z, posterior, n)
    Q, spheres = rotation(z, coefficients, P, restrictions, s)
    return _propagate(coefficients, dot(P, Q.T), horizons), Q, spheres


@kernel
def _orientation(responses: Cube, restrictions: IndexTable, shock: int) -> int:
    """1 if the shock meets its signs, −1 if its negative does, and otherwise 0."""
    found = 0
    for row in range(len(restrictions)):
        sign = restrictions[row, 3]
        if restrictions[row, 2] == shock and sign != 0:
            this = 1 if sign * responses[restrictions[row, 0], restrictions[row, 1], shock] > 0.0 else -1
            if found * this < 0:
                return 0
            found = this
    return found if found else 1


@kernel
def restricted_responses(draws: Matrix, posterior: Matrix, restrictions: IndexTable, target: Cube) -> Matrix:
    """The response that each restriction is about, (restrictions, draws)."""
    out = zeros(len(restrictions), len(draws))
    for i in range(len(draws)):
        responses = responses_at(draws[i], posterior, restrictions, target)[0]
        for row in range(len(restrictions)):
            out[row, i] = responses[restrictions[row, 0], restrictions[row, 1], restrictions[row, 2]]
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
        responses, Q, spheres = responses_at(draws[i], posterior, restrictions, target)
        z, admissible = copy(draws[i : i + 1])[0], True
        for j in range(s):
            sign = _orientation(responses, restrictions, j)
            admissible = admissible and sign != 0
            stretch = sign * math.sqrt(spheres[j, 0] ** 2 + padding[j]) - spheres[j, 0]
            for m in range(n):
                z[len(z) - (s - j) * n + m] += stretch * Q[j, m]
        if admissible:
            return z
    return zero_vector(0)


@kernel
def log_fit(responses: Cube, target: Cube, misfit: int, W: Matrix, power: float) -> float:
    horizons, n, s = target.shape
    total = 0.0
    if misfit == Misfit.NORMAL:
        gaps = zeros(target.size, 1)
        for i in range(target.size):
            gaps[i, 0] = responses.flat[i] - target.flat[i]
        gaps = dot(W, gaps)
        for i in range(len(gaps)):
            total -= 0.5 * gaps[i, 0] ** 2
    for j in range(s if misfit == Misfit.DETERMINANT else 0):
        products = copy(W)
        for h in range(horizons):
            for a in range(n):
                gap = responses[h, a, j] - target[h, a, j]
                for b in range(n):
                    products[a, b] += gap * (responses[h, b, j] - target[h, b, j])
        root = whitener(products)
        for a in range(n):
            total += 2.0 * power * math.log(root[a, a])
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
    k, total = len(posterior) - n, 0.0
    for i in range(n):
        diagonal = z[n * k + i * (i + 1) // 2 + i]
        if not diagonal > 0.0:
            return -np.inf
        total += (degrees - n + i) * math.log(diagonal)
    responses, _, spheres = responses_at(z, posterior, restrictions, target)
    for j in range(s):
        if _orientation(responses, restrictions, j) != 1:
            return -np.inf
        half = spheres[j, 1] / 2
        total += PADDING * math.log(spheres[j, 0]) - math.lgamma(half + PADDING / 2) + math.lgamma(half)
        for row in range(len(restrictions)):
            if restrictions[row, 2] == j and restrictions[row, 3] != 0:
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
) -> tuple[Vector, float]:
    """Metropolis on `rotated_log_density`, proposing each step in turn. Returns the last z and the share accepted."""
    current, proposal, accepted = zero_vector(len(z)), zero_vector(len(z)), 0
    for j in range(len(z)):
        current[j] = z[j]
    value = rotated_log_density(current, posterior, degrees, restrictions, target, misfit, W, power)
    for i in range(len(steps)):
        for j in range(len(z)):
            proposal[j] = current[j] + steps[i, j]
        proposed = rotated_log_density(proposal, posterior, degrees, restrictions, target, misfit, W, power)
        if proposed - value > -exponentials[i]:
            current, proposal, value, accepted = proposal, current, proposed, accepted + 1
    return current, accepted / len(steps)
