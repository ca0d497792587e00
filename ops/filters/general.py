"""The Kalman filter for any system and any pattern of gaps, with its adjoint and its smoother.

With Φ = [A; C] and Ω = [B; D]·[B; D]′, the state and the series of one period have the joint mean Φ·a and
covariance J = Φ·P·Φ′ + Ω given the past. The filter conditions on the cells of y that are observed.
"""

import math

import numpy as np

from ops.runtime import (
    Cube,
    Matrix,
    Vector,
    add,
    add_dot,
    copy,
    dot,
    inner,
    kernel,
    norm,
    scaled,
    scaled_dot,
    stacked,
    symmetric_part,
    whitener,
    zero_cube,
    zero_vector,
    zeros,
)

LOG_TWO_PI = math.log(2 * math.pi)

# For each period: a′, Φ·P, the gain K, the inverse F⁻¹ of the forecast covariance, and u′ = (F⁻¹·error)′.
# Last comes the covariance of the final state.
History = tuple[Matrix, Cube, Cube, Cube, Matrix, Matrix]
# With respect to A, B, C, D, the initial mean and covariance, and y.
Gradients = tuple[Matrix, Matrix, Matrix, Matrix, Matrix, Matrix, Matrix]


@kernel
def no_gradients(B: Matrix, y: Matrix) -> Gradients:
    (s, k), (periods, n) = B.shape, y.shape
    return zeros(s, s), zeros(s, k), zeros(n, s), zeros(n, k), zeros(1, s), zeros(s, s), zeros(periods, n)


@kernel
def run_filter(
    A: Matrix, B: Matrix, C: Matrix, D: Matrix, m0: Matrix, P0: Matrix, y: Matrix, keep_covariances: bool
) -> tuple[Vector, History]:
    """The log density of each row given the earlier ones, and the history. Failure makes every term −inf."""
    (periods, n), s = y.shape, len(A)
    Phi, loading = stacked(A, C), stacked(B, D)
    Phi_transposed, Omega = copy(Phi.T), dot(loading, loading.T)
    terms, a, u = zero_vector(periods), zeros(periods + 1, s), zeros(periods, n)
    gains, precisions = zero_cube(periods, s, n), zero_cube(periods, n, n)
    spreads = zero_cube(periods if keep_covariances else 0, s + n, s)
    add(a[:1], m0, 1.0)
    P = symmetric_part(P0)
    # Gaps would hide a NaN in the system from the terms.
    rejected = not norm(Phi) + norm(Omega) + norm(P) < np.inf
    for t in range(periods):
        spread = dot(Phi, P)
        if keep_covariances:
            add(spreads[t], spread, 1.0)
        J = dot(spread, Phi_transposed)
        add(J, Omega, 1.0)
        forecast, error = dot(a[t : t + 1], Phi_transposed), zeros(1, n)
        for i in range(n):
            if math.isnan(y[t, i]):  # a gap becomes a series that is independent of the rest
                for j in range(s + n):
                    J[s + i, j] = J[j, s + i] = 0.0
                J[s + i, s + i] = 1.0
            else:
                error[0, i] = y[t, i] - forecast[0, s + i]
        U = whitener(J[s:, s:])
        for i in range(n):
            if math.isnan(y[t, i]):
                U[i, i] *= 0.0
            else:
                terms[t] += math.log(U[i, i]) - 0.5 * LOG_TWO_PI
        white_error, white_link = dot(error, U.T), dot(J[:s, s:], U.T)
        terms[t] -= 0.5 * inner(white_error, white_error)
        if rejected or not math.isfinite(terms[t]):
            for i in range(periods):
                terms[i] = -np.inf
            break
        add_dot(u[t : t + 1], white_error, U, 1.0)
        add_dot(gains[t], white_link, U, 1.0)
        add_dot(precisions[t], U.T, U, 1.0)
        add(a[t + 1 : t + 2], forecast[:, :s], 1.0)
        add_dot(a[t + 1 : t + 2], white_error, white_link.T, 1.0)
        P = copy(J[:s, :s])
        add_dot(P, white_link, white_link.T, -1.0)
        P = symmetric_part(P)
    return terms, (a, spreads, gains, precisions, u, P)


@kernel
def filter_gradients(A: Matrix, B: Matrix, C: Matrix, D: Matrix, history: History, weights: Vector) -> Gradients:
    """The gradients of the weighted sum of the terms, in one backward pass.

    With Ξ = [I, −K] the update is P⁺ = Ξ·J·Ξ′, in which the gain is optimal and so needs no derivative, and
    da⁺ = Ξ·(d(Φ·a) + dJ·[0; u]).
    """
    a, spreads, gains, precisions, u, _ = history
    (periods, n), s = u.shape, len(A)
    Phi = stacked(A, C)
    Phi_bar, Omega_bar, z_bar = zeros(s + n, s), zeros(s + n, s + n), zeros(periods, s + n)
    a_bar, P_bar = zeros(1, s), zeros(s, s)
    for t in range(periods - 1, -1, -1):
        K, u_t, z_bar_t = gains[t], u[t : t + 1], z_bar[t : t + 1]
        add(z_bar_t[:, :s], a_bar, 1.0)
        add_dot(z_bar_t[:, s:], a_bar, K, -1.0)

        J_bar = zeros(s + n, s + n)
        add(J_bar[:s, :s], P_bar, 1.0)
        link_bar = dot(P_bar, K)
        add(J_bar[:s, s:], link_bar, -2.0)
        add_dot(J_bar[s:, s:], K.T, link_bar, 1.0)
        add_dot(J_bar[:, s:], z_bar_t.T, u_t, 1.0)
        add_dot(J_bar[s:, s:], u_t.T, u_t, 0.5 * weights[t])
        add(J_bar[s:, s:], precisions[t], -0.5 * weights[t])
        J_bar = symmetric_part(J_bar)

        add(z_bar_t[:, s:], u_t, weights[t])
        add(Omega_bar, J_bar, 1.0)
        add_dot(Phi_bar, J_bar, spreads[t], 2.0)
        a_bar, P_bar = dot(z_bar_t, Phi), dot(Phi.T, dot(J_bar, Phi))
    add_dot(Phi_bar, z_bar.T, a[:periods], 1.0)
    loading_bar = scaled_dot(Omega_bar, stacked(B, D), 2.0)
    A_bar, B_bar, C_bar, D_bar = (copy(Phi_bar[:s]), copy(loading_bar[:s]), copy(Phi_bar[s:]), copy(loading_bar[s:]))
    return A_bar, B_bar, C_bar, D_bar, a_bar, P_bar, scaled(z_bar[:, s:], -1.0)


@kernel
def smooth_shocks(
    A: Matrix, B: Matrix, C: Matrix, D: Matrix, m0: Matrix, P0: Matrix, y: Matrix
) -> tuple[Matrix, Matrix]:
    """The means of the initial state and of the shocks given all of y, by the disturbance smoother."""
    terms, (_, _, gains, _, u, _) = run_filter(A, B, C, D, m0, P0, y, False)
    shocks, r = zeros(len(y), B.shape[1]), zeros(1, len(A))
    for t in range(len(y) - 1, -1, -1):
        surprise = scaled(u[t : t + 1], 1.0 if math.isfinite(terms[t]) else np.nan)
        add_dot(surprise, r, gains[t], -1.0)
        add_dot(shocks[t : t + 1], r, B, 1.0)
        add_dot(shocks[t : t + 1], surprise, D, 1.0)
        r = dot(r, A)
        add_dot(r, surprise, C, 1.0)
    start = copy(m0)
    add_dot(start, r, P0, 1.0)
    return start, shocks
