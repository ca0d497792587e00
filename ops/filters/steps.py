"""The Kalman filter one period at a time, with its adjoint. It takes any system and any pattern of gaps.

With Φ = [A; C], Λ = [B; D] and the intercept c, the state and the series of one period have the joint mean z = Φ·a + c
and covariance J = Φ·P·Φ′ + Λ·diag(σ²)·Λ′ given the past. A step conditions on the series that are observed.

The *filtered state* is one matrix: the row a′, then P, then a row with the largest variance that each state has had.
The last tells how much of P may be rounding error. Its cotangent is [ā, 2·P̄], with a row for each state.
"""

import math
from typing import NamedTuple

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
    add_dot,
    add_row,
    assign,
    assign_dot,
    assign_row,
    copy,
    dot,
    kernel,
    lean_kernel,
    unset,
    zeros,
)

LOG_TWO_PI = math.log(2 * math.pi)
# Beside the size of a series, a forecast error this small is zero, and so is a forecast's standard deviation.
_ZERO_ERROR = 1e-9
_ZERO_SD = 1e-14


class Subsample(NamedTuple):
    """Some periods: their system, and their rows of the intercepts, the scales and the data."""

    Phi: Borrowed[Matrix]
    Lambda: Borrowed[Matrix]
    c: Borrowed[Matrix]
    scales: Borrowed[Matrix]
    data: Borrowed[Matrix]


class SystemBars(NamedTuple):
    """The gradients in a Subsample's parts, which the pullbacks add to."""

    Phi: Matrix
    Lambda: Matrix
    c: Matrix
    scales: Matrix


@lean_kernel
def rounding_variance(Phi: Matrix, filtered: Matrix, row: int, variance: float, size: float) -> float:
    """How large a forecast variance could be that is only rounding error. `variance` is the series' own in J."""
    last = len(filtered) - 1
    for j in range(Phi.shape[1]):
        variance += Phi[row, j] * Phi[row, j] * filtered[last, j]
    return 1e-13 * variance + _ZERO_SD * _ZERO_SD * size * size


@lean_kernel
def _whiten(Phi: Matrix, filtered: Matrix, joint: Matrix, y: Vector, sizes: Vector, rows: MatrixTarget) -> float:
    """The log density of y, where `joint` is z′ above J.

    With U·F·U′ = I for the series' covariance F, `rows` becomes U·[z − y, J[series], I]. A gap has a row of zeros. So
    has a series that the past and the earlier series predict exactly, if it is as predicted.
    """
    m, s = Phi.shape
    n = len(y)
    for i in range(n):
        rows[i, 0] = 0.0 if math.isnan(y[i]) else joint[0, s + i] - y[i]
        for j in range(1 + m, rows.shape[1]):
            rows[i, j] = 0.0
        rows[i, 1 + m + i] = 1.0
    assign(rows[:, 1 : 1 + m], joint[1 + s :], 1.0)

    total = 0.0
    for i in range(n):
        # The forecast error and its variance given the earlier series, and that variance given only the past.
        error = abs(rows[i, 0])
        pivot = rows[i, 1 + s + i]
        variance = joint[1 + s + i, s + i]
        sd = math.sqrt(pivot)
        is_skipped = math.isnan(y[i])
        # Only a shortcut, which spares nearly every observation the tests below.
        is_ordinary = _ZERO_ERROR * sizes[i] < error < 1e4 * sd < 1e10 * error and pivot > SINGULAR_PIVOT * variance
        if not (is_skipped or is_ordinary):
            rounding = rounding_variance(Phi, filtered, s + i, abs(variance), sizes[i])
            is_skipped = abs(pivot) <= rounding and error <= _ZERO_ERROR * sizes[i] + 1e-4 * math.sqrt(rounding)
            has_variance = pivot > max(1e-2 * rounding, SINGULAR_PIVOT * variance)
            if not (is_skipped or has_variance):
                return -np.inf
        if is_skipped:
            assign_row(rows, i, rows, i, 0.0)
            continue
        assign_row(rows, i, rows, i, 1.0 / sd)
        total -= 0.5 * (LOG_TWO_PI + math.log(pivot) + rows[i, 0] * rows[i, 0])
        for j in range(i + 1, n):
            add_row(rows, j, rows, i, -rows[i, 1 + s + j])
    return total


@kernel
def filter_steps(
    subsample: Subsample,
    sizes: Matrix,
    filtered: MatrixTarget,
    tape: CubeTarget,
    whitened: CubeTarget,
    terms: VectorTarget,
) -> bool:
    """Carry the filtered state through the subsample, and say whether its data have a density.

    Each period's `whitened` rows and log density are kept, and so is the filtered state before it if there is a `tape`.
    """
    Phi, Lambda, c, scales, data = subsample
    m, s = Phi.shape
    k = Lambda.shape[1]
    Phi_transposed = copy(Phi.T)
    Lambda_transposed = copy(Lambda.T)
    Omega = dot(Lambda, Lambda.T)
    weighted = unset(k, m)  # diag(σ²)·Λ′
    propagated = unset(1 + s, m)  # [a′; P]·Φ′
    joint = unset(1 + m, m)  # [z′; J]
    for t in range(len(data)):
        if len(tape):
            assign(tape[t], filtered, 1.0)

        # Predict. The states' covariance with the series is needed only below the diagonal.
        if len(scales):
            for j in range(k):
                for i in range(m):
                    weighted[j, i] = scales[t, j] * scales[t, j] * Lambda_transposed[j, i]
            assign_dot(joint[1:], Lambda, weighted, 1.0)
        else:
            assign(joint[1:], Omega, 1.0)
        assign_dot(propagated, filtered[: 1 + s], Phi_transposed, 1.0)
        for i in range(m):
            joint[0, i] = propagated[0, i] + c[t, i]
        add_dot(joint[1 : 1 + s, :s], Phi[:s], propagated[1:, :s], 1.0)
        add_dot(joint[1 + s :], Phi[s:], propagated[1:], 1.0)

        # Condition on the series.
        rows = whitened[t]
        terms[t] = _whiten(Phi, filtered, joint, data[t], sizes[t], rows)
        if not abs(terms[t]) < np.inf:
            return False
        for i in range(s):
            filtered[1 + s, i] = max(filtered[1 + s, i], joint[1 + i, i])
        add_dot(joint[: 1 + s, :s], rows[:, : 1 + s].T, rows[:, 1 : 1 + s], -1.0)
        assign(filtered[: 1 + s], joint[: 1 + s, :s], 1.0)
        for i in range(s):  # keep P exactly symmetric
            for j in range(i):
                filtered[1 + i, j] = joint[1 + j, i]
    return True


@kernel
def filter_steps_pullback(
    subsample: Subsample, weights: Vector, tape: Cube, whitened: Cube, filtered_bar: MatrixTarget, bars: SystemBars
) -> None:
    """Carry the filtered state's cotangent back through the steps, and add the gradients of the weighted terms.

    With the gain K, u = F⁻¹·(y − z) and Ξ = [I, −K], the update is P⁺ = Ξ·J·Ξ′. The gain is optimal there, and so needs
    no derivative. The mean has da⁺ = Ξ·(dz + dJ·[0; u]).
    """
    Phi, Lambda, _, scales, _ = subsample
    Phi_bar, Lambda_bar, c_bar, scales_bar = bars
    m, s = Phi.shape
    k = Lambda.shape[1]
    n = m - s
    gains = unset(n, 1 + s)  # [−u, K′]
    joint_bar = unset(m, 1 + m)  # [z̄, 2·J̄]
    J_bar = joint_bar[:, 1:]
    series_bar = joint_bar[s:, 1 + s :]
    propagated_bar = unset(m, 1 + s)  # [z̄, 2·J̄·Φ]
    through_shocks = unset(m, k)  # 2·J̄·Λ
    Omega_bar = zeros(m, m)
    for t in range(len(weights) - 1, -1, -1):
        # Back through the conditioning and the period's log density.
        weight = weights[t]
        U = whitened[t, :, 1 + m : 1 + m + n]
        assign_dot(gains, U.T, whitened[t, :, : 1 + s], 1.0)
        assign(joint_bar[:s, : 1 + s], filtered_bar, 1.0)
        assign_dot(joint_bar[s:, : 1 + s], gains[:, 1:], filtered_bar, -1.0)
        assign_dot(series_bar, joint_bar[s:, 1 : 1 + s], gains[:, 1:].T, -1.0)
        add_dot(series_bar, U.T, U, -weight)
        for i in range(n):
            u = -gains[i, 0]
            for j in range(s):
                joint_bar[s + i, 1 + j] += u * filtered_bar[j, 0]
            for j in range(n):
                series_bar[i, j] += u * joint_bar[s + j, 0] - gains[j, 0] * (joint_bar[s + i, 0] + weight * u)
        for i in range(m):
            if i >= s:
                joint_bar[i, 0] -= weight * gains[i - s, 0]
            z_bar = joint_bar[i, 0]
            propagated_bar[i, 0] = z_bar
            c_bar[t, i] = z_bar
            for j in range(min(i, s)):
                joint_bar[j, 1 + i] = joint_bar[i, 1 + j]

        # Back through the prediction.
        assign_dot(propagated_bar[:, 1:], J_bar, Phi, 1.0)
        add_dot(Phi_bar, propagated_bar, tape[t, : 1 + s], 1.0)
        assign_dot(filtered_bar, Phi.T, propagated_bar, 1.0)
        for i in range(s):  # or rounding error that is not symmetric would grow from period to period
            for j in range(i):
                filtered_bar[i, 1 + j] = filtered_bar[j, 1 + i]
        if len(scales):
            assign_dot(through_shocks, J_bar, Lambda, 1.0)
            for i in range(m):
                for j in range(k):
                    scaled_bar = scales[t, j] * through_shocks[i, j]
                    Lambda_bar[i, j] += scales[t, j] * scaled_bar
                    scales_bar[t, j] += Lambda[i, j] * scaled_bar
        else:
            add(Omega_bar, J_bar, 1.0)
    add_dot(Lambda_bar, Omega_bar, Lambda, 1.0)
