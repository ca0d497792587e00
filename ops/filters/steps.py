"""The Kalman filter one period at a time, with its adjoint. It takes any system and any pattern of gaps.

With Φ = [A; C], Λ = [B; D] and the intercept c, the state and the series of one period have the joint mean z = Φ·a + c
and covariance J = Φ·P·Φ′ + Λ·diag(σ²)·Λ′ given the past. A step conditions on the series that are observed.

A *belief* is one matrix: the row a′, then P, then a row with the largest variance that each state has had. The last
tells how much of P may be rounding error. Its cotangent is [ā, 2·P̄], with a row for each state.
"""

import math

import numpy as np

from ops.runtime import (
    SINGULAR_PIVOT,
    Borrowed,
    Cube,
    CubeTarget,
    Matrix,
    MatrixTarget,
    Vector,
    VectorTarget,
    add,
    add_row,
    assign,
    assign_row,
    copy,
    dot,
    kernel,
    lean_kernel,
    multiply,
    unset,
    zeros,
)

LOG_TWO_PI = math.log(2 * math.pi)
# Beside the size of a series, an error below the first is no surprise, and a forecast's sd below the second is zero.
_NO_ERROR, _NO_SPREAD = 1e-9, 1e-14

# Φ, Λ, c, the scales and the data of some periods with one system, and the gradients of the first four.
Stretch = tuple[Borrowed, Borrowed, Borrowed, Borrowed, Borrowed]
Bars = tuple[MatrixTarget, MatrixTarget, MatrixTarget, MatrixTarget]


@lean_kernel
def rounding_variance(Phi: Matrix, belief: Matrix, row: int, variance: float, size: float) -> float:
    """How large a forecast variance could be that is only rounding error. `variance` is the series' own in J."""
    for j in range(Phi.shape[1]):
        variance += Phi[row, j] * Phi[row, j] * belief[len(belief) - 1, j]
    return 1e-13 * variance + _NO_SPREAD * _NO_SPREAD * size * size


@lean_kernel
def _whiten(Phi: Matrix, belief: Matrix, joint: Matrix, y: Vector, sizes: Vector, rows: MatrixTarget) -> float:
    """The log density of y. With U·F·U′ = I for the series' covariance F, `rows` becomes U·[z − y, J[series], I].

    A gap has a row of zeros. So has a series that the past and the earlier series foretell, if it is as foretold.
    """
    (m, s), n = Phi.shape, len(y)
    for i in range(n):
        for j in range(1 + m, rows.shape[1]):
            rows[i, j] = 0.0
        rows[i, 0], rows[i, 1 + m + i] = 0.0 if math.isnan(y[i]) else joint[0, s + i] - y[i], 1.0
    assign(rows[:, 1 : 1 + m], joint[1 + s :], 1.0)
    total = 0.0
    for i in range(n):
        error, pivot, variance = abs(rows[i, 0]), rows[i, 1 + s + i], joint[1 + s + i, s + i]
        is_known = math.isnan(y[i])
        # The first test is only a shortcut: it passes every ordinary observation.
        if not is_known and not (
            _NO_ERROR * sizes[i] < error < 1e4 * math.sqrt(pivot) < 1e10 * error and pivot > SINGULAR_PIVOT * variance
        ):
            rounding = rounding_variance(Phi, belief, s + i, abs(variance), sizes[i])
            is_known = abs(pivot) <= rounding and error <= _NO_ERROR * sizes[i] + 1e-4 * math.sqrt(rounding)
            if not (is_known or pivot > max(1e-2 * rounding, SINGULAR_PIVOT * variance)):
                return -np.inf
        assign_row(rows, i, rows, i, 0.0 if is_known else 1.0 / math.sqrt(pivot))
        if not is_known:
            total -= 0.5 * (LOG_TWO_PI + math.log(pivot) + rows[i, 0] * rows[i, 0])
            for j in range(i + 1, n):
                add_row(rows, j, rows, i, -rows[i, 1 + s + j])
    return total


@kernel
def walk(
    stretch: Stretch,
    sizes: Matrix,
    belief: MatrixTarget,
    beliefs: CubeTarget,
    whitened: CubeTarget,
    terms: VectorTarget,
) -> bool:
    """Carry the belief through the rows, and say whether they have a density.

    Each period's `whitened` rows and log density are kept, and so is the belief before it if `beliefs` has room.
    """
    Phi, Lambda, c, scales, data = stretch
    (m, s), k = Phi.shape, Lambda.shape[1]
    Phi_transposed, Lambda_transposed, Omega = copy(Phi.T), copy(Lambda.T), dot(Lambda, Lambda.T)
    spread, joint, weighted = unset(1 + s, m), unset(1 + m, m), unset(k, m)
    for t in range(len(data)):
        if len(beliefs):
            assign(beliefs[t], belief, 1.0)
        if len(scales):
            for j in range(k):
                for i in range(m):
                    weighted[j, i] = scales[t, j] * scales[t, j] * Lambda_transposed[j, i]
            multiply(joint[1:], Lambda, weighted, 1.0, 0.0)
        else:
            assign(joint[1:], Omega, 1.0)
        multiply(spread, belief[: 1 + s], Phi_transposed, 1.0, 0.0)
        for i in range(m):
            joint[0, i] = spread[0, i] + c[t, i]
        multiply(joint[1 : 1 + s, :s], Phi[:s], spread[1:, :s], 1.0, 1.0)
        multiply(joint[1 + s :], Phi[s:], spread[1:], 1.0, 1.0)
        rows = whitened[t]
        terms[t] = _whiten(Phi, belief, joint, data[t], sizes[t], rows)
        if not abs(terms[t]) < np.inf:
            return False
        for i in range(s):
            belief[1 + s, i] = max(belief[1 + s, i], joint[1 + i, i])
        multiply(joint[: 1 + s, :s], rows[:, : 1 + s].T, rows[:, 1 : 1 + s], -1.0, 1.0)
        assign(belief[: 1 + s], joint[: 1 + s, :s], 1.0)
        for i in range(s):
            for j in range(i):
                belief[1 + i, j] = joint[1 + j, i]
    return True


@kernel
def walk_back(
    stretch: Stretch, weights: Vector, beliefs: Cube, whitened: Cube, belief_bar: MatrixTarget, bars: Bars
) -> None:
    """Carry the belief's cotangent back through a walk, and add the gradients of the weighted terms.

    With the gain K, u = F⁻¹·(y − z) and Ξ = [I, −K], the update is P⁺ = Ξ·J·Ξ′. The gain is optimal there, and so needs
    no derivative. The mean has da⁺ = Ξ·(dz + dJ·[0; u]).
    """
    (Phi, Lambda, _, scales, _), (Phi_bar, Lambda_bar, c_bar, scales_bar) = stretch, bars
    (m, s), k = Phi.shape, Lambda.shape[1]
    n = m - s
    # [−u, K′], then [z̄, 2·J̄], then [z̄, 2·J̄·Φ].
    gains, joint_bar, spread_bar = unset(n, 1 + s), unset(m, 1 + m), unset(m, 1 + s)
    Omega_bar, through_shocks = zeros(m, m), unset(m, k)
    J_bar, series_bar = joint_bar[:, 1:], joint_bar[s:, 1 + s :]
    for t in range(len(weights) - 1, -1, -1):
        weight, U = weights[t], whitened[t, :, 1 + m : 1 + m + n]
        multiply(gains, U.T, whitened[t, :, : 1 + s], 1.0, 0.0)
        assign(joint_bar[:s, : 1 + s], belief_bar, 1.0)
        multiply(joint_bar[s:, : 1 + s], gains[:, 1:], belief_bar, -1.0, 0.0)
        multiply(series_bar, joint_bar[s:, 1 : 1 + s], gains[:, 1:].T, -1.0, 0.0)
        multiply(series_bar, U.T, U, -weight, 1.0)
        for i in range(n):
            u = -gains[i, 0]
            for j in range(s):
                joint_bar[s + i, 1 + j] += u * belief_bar[j, 0]
            for j in range(n):
                series_bar[i, j] += u * joint_bar[s + j, 0] - gains[j, 0] * (joint_bar[s + i, 0] + weight * u)
        for i in range(m):
            if i >= s:
                joint_bar[i, 0] -= weight * gains[i - s, 0]
            spread_bar[i, 0] = c_bar[t, i] = joint_bar[i, 0]
            for j in range(min(i, s)):
                joint_bar[j, 1 + i] = joint_bar[i, 1 + j]

        multiply(spread_bar[:, 1:], J_bar, Phi, 1.0, 0.0)
        multiply(Phi_bar, spread_bar, beliefs[t, : 1 + s], 1.0, 1.0)
        multiply(belief_bar, Phi.T, spread_bar, 1.0, 0.0)
        for i in range(s):  # or rounding error that is not symmetric would grow from period to period
            for j in range(i):
                belief_bar[i, 1 + j] = belief_bar[j, 1 + i]
        if len(scales):
            multiply(through_shocks, J_bar, Lambda, 1.0, 0.0)
            for i in range(m):
                for j in range(k):
                    part = scales[t, j] * through_shocks[i, j]
                    Lambda_bar[i, j] += scales[t, j] * part
                    scales_bar[t, j] += Lambda[i, j] * part
        else:
            add(Omega_bar, J_bar, 1.0)
    multiply(Lambda_bar, Omega_bar, Lambda, 1.0, 1.0)
