"""The augmented steady-state filter: N periods of a square system at once, with no covariance recursion.

With as many shocks as series and no gaps, the data and the first state s₀ give every shock:

    e(t) = D⁻¹·y(t) − W·s(t−1),    s(t) = L·s(t−1) + B·D⁻¹·y(t) + drift(t),    W = D⁻¹·C,    L = A − B·W

The shocks are linear in s₀ ~ N(a, P), so it integrates out. Let V(t) hold the shocks' precisions, which by default are
one. With e(t) computed from s₀ = a, M = Σ L′ᵗ·W′·V·W·Lᵗ and r = Σ L′ᵗ·W′·V·e(t),

    −2·log L = N·(n·log 2π + 2·log|D|) − Σ log|V| + Σ e′·V·e − r′·P·(I + M·P)⁻¹·r + log|I + M·P|

The formula also holds for a P that is not positive, provided that the data's covariance is.
"""

import math
from typing import NamedTuple

import numpy as np

from ops.filters.joined import times_scales
from ops.filters.powers import (
    accumulate,
    gramian,
    gramian_pullback,
    squarings,
    squarings_pullback,
    weighted_gramian,
    weighted_gramian_pullback,
    whole_power,
    whole_power_pullback,
)
from ops.filters.steps import LOG_TWO_PI
from ops.runtime import (
    Cube,
    Matrix,
    MatrixTarget,
    add,
    add_dot,
    assign,
    copy,
    dot,
    identity,
    inner,
    inverse_and_log_determinant,
    kernel,
    norm,
    scaled,
    scaled_dot,
    symmetric_part,
    zero_cube,
    zeros,
)

# An explosive L or a wide start makes M·P and the shocks huge, and the formula a difference of huge numbers. Past these
# sizes the rounding error could exceed about 1e-9. A negative P can make I + M·P nearly singular, with the same effect.
_LARGEST_SQUARES = 1e8
_LARGEST_PRODUCT = 2e6
_LARGEST_CORRECTION = 1e3
# In place of a log likelihood that would not be exact: the second says that a narrower start would do.
INEXACT = np.nan
TOO_WIDE = np.inf


class SquareRecord(NamedTuple):
    """What `square_filter` keeps for its pullback."""

    D_inverse: Matrix
    M: Matrix
    partial_sums: Matrix  # of M, as its own pullback needs them
    update_inverse: Matrix  # (I + M·P)⁻¹
    smoothed_covariance: Matrix  # of s₀ given the data: P·(I + M·P)⁻¹
    score: Matrix  # the gradient in a, as a row: (I + M·P)⁻¹·r
    path: Matrix  # rows [s(t−1), e(t)] from the smoothed s₀
    powers: Cube  # L, L², L⁴, ...


@kernel
def _add_response(path: MatrixTarget, W: Matrix, powers: Cube, inputs: Matrix) -> Matrix:
    """Add to the path [s(t−1), e(t)] the effect of these inputs to its states, and return its shocks."""
    s = W.shape[1]
    states = zeros(len(path), s)
    assign(states[: len(inputs)], inputs, 1.0)
    accumulate(states, powers, True)
    add(path[:, :s], states, 1.0)
    add_dot(path[:, s:], states, W.T, -1.0)
    return copy(path[:-1, s:])


@kernel
def _costates(weighted_shocks: Matrix, W: Matrix, powers: Cube, last: Matrix) -> Matrix:
    """q(t−1) = L′·q(t) + W′·V·e(t), in rows from q(N) down to q(0). q(N) is `last`, or zero if that has no row."""
    backwards = zeros(len(weighted_shocks) + 1, W.shape[1])
    assign(backwards[: len(last)], last, 1.0)
    add_dot(backwards[1:], copy(weighted_shocks[::-1]), W, 1.0)
    accumulate(backwards, powers, False)
    return backwards


@kernel
def square_filter(
    Phi: Matrix, Lambda: Matrix, offsets: Matrix, precisions: Matrix, start: Matrix
) -> tuple[float, Matrix, SquareRecord]:
    """The log likelihood, the last state's [a′; P] and the record, given the same matrix for the `start`.

    Each row of `offsets` has the state's drift, and then the series' intercepts less the data.
    """
    periods, m = offsets.shape
    s = Phi.shape[1]
    n = m - s
    B = Lambda[:s]
    P = start[1:]
    D_inverse, log_det_D = inverse_and_log_determinant(Lambda[s:])
    W = dot(D_inverse, Phi[s:])
    L = copy(Phi[:s])
    add_dot(L, B, W, -1.0)
    powers = squarings(L, periods)

    # The path from s₀ = a.
    path = zeros(periods + 1, m)
    add_dot(path[:-1, s:], offsets[:, s:], D_inverse.T, -1.0)
    inputs = zeros(periods + 1, s)
    assign(inputs[:1], start[:1], 1.0)
    assign(inputs[1:], offsets[:, :s], 1.0)
    add_dot(inputs[1:], path[:-1, s:], B.T, 1.0)
    shocks = _add_response(path, W, powers, inputs)
    weighted = times_scales(shocks, precisions)
    first_squares = inner(shocks, weighted)

    # s₀ given the data.
    if len(precisions):
        M, partial_sums = weighted_gramian(W, powers, precisions)
    else:
        M, partial_sums = gramian(W, powers, periods)
    update = identity(s)
    add_dot(update, M, P, 1.0)
    update_inverse, log_det_update = inverse_and_log_determinant(update)
    smoothed_covariance = symmetric_part(dot(P, update_inverse))
    r = _costates(weighted, W, powers, P[:0])[periods:]
    score = dot(r, update_inverse.T)
    mean_change = dot(score, P)

    # The quadratic form is a minimum over s₀. Taken at the minimiser, an error there is of second order.
    shocks = _add_response(path, W, powers, mean_change)
    deviance = periods * (n * LOG_TWO_PI + 2.0 * log_det_D) + log_det_update
    deviance += inner(shocks, times_scales(shocks, precisions)) + inner(score, mean_change)
    for t in range(len(precisions)):
        for i in range(n):
            deviance -= math.log(precisions[t, i])

    L_to_N = whole_power(powers, periods, 0, len(powers))
    last = zeros(1 + s, s)
    assign(last[:1], path[periods:, :s], 1.0)
    add_dot(last[1:], dot(L_to_N, smoothed_covariance), L_to_N.T, 1.0)
    record = SquareRecord(D_inverse, M, partial_sums, update_inverse, smoothed_covariance, score, path, powers)

    root_of_MP = 0.0  # the size of M·P, in a way that does not depend on the states' units
    for i in range(s):
        root_of_MP += math.sqrt(abs(M[i, i] * P[i, i]))
    if not (first_squares < _LARGEST_SQUARES and root_of_MP * root_of_MP < _LARGEST_PRODUCT):
        log_likelihood = TOO_WIDE if norm(L_to_N) < 10.0 else INEXACT
    elif inner(M, smoothed_covariance) > -_LARGEST_CORRECTION and abs(deviance) < np.inf:
        log_likelihood = -0.5 * deviance
    else:
        log_likelihood = INEXACT
    return log_likelihood, last, record


@kernel
def square_filter_pullback(
    Phi: Matrix, Lambda: Matrix, precisions: Matrix, record: SquareRecord, filtered_bar: MatrixTarget
) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    """The gradients of Φ, Λ, the offsets and the precisions. The filtered state's cotangent [ā, 2·P̄] is carried back.

    The last mean's cotangent ā tilts the density of the path by exp(ā′·s(N)). The quadratic form is still an extreme
    over s₀, which therefore needs no derivative. The tilt adds ½·ā′·P(N)·ā, and that is taken from P̄.
    """
    D_inverse, M, partial_sums, update_inverse, smoothed_covariance, score, path, powers = record
    periods = len(path) - 1
    s = len(M)
    B = Lambda[:s]
    W = dot(D_inverse, Phi[s:])
    path = copy(path)
    score = copy(score)

    # Through the integral over s₀, and through the last state if later periods use it.
    tilt = copy(filtered_bar[:, :1].T)
    powers_bar = zero_cube(len(powers), s, s)
    P_bar = scaled_dot(update_inverse, M, -1.0)
    M_bar = scaled(smoothed_covariance, -0.5)
    if norm(filtered_bar) != 0.0:
        L_to_N = whole_power(powers, periods, 0, len(powers))
        last_P_bar = copy(filtered_bar[:, 1:])
        add_dot(last_P_bar, tilt.T, tilt, -1.0)
        carried = dot(last_P_bar, L_to_N)
        whole_power_pullback(powers, periods, dot(carried, smoothed_covariance), powers_bar)
        smoothed_bar = dot(L_to_N.T, carried)
        add_dot(P_bar, dot(update_inverse, smoothed_bar), update_inverse.T, 1.0)
        add_dot(M_bar, dot(smoothed_covariance, smoothed_bar), smoothed_covariance, -0.5)
        carried_tilt = dot(tilt, L_to_N)
        add_dot(score, carried_tilt, update_inverse.T, 1.0)
        _add_response(path, W, powers, dot(carried_tilt, smoothed_covariance))
    add_dot(P_bar, score.T, score, 1.0)
    assign(filtered_bar[:, :1], score.T, 1.0)
    assign(filtered_bar[:, 1:], symmetric_part(P_bar), 1.0)

    # Through the path, and through log|D|.
    shocks = copy(path[:-1, s:])
    weighted = times_scales(shocks, precisions)
    offsets_bar = zeros(periods, len(Phi))
    assign(offsets_bar[:, :s], _costates(weighted, W, powers, tilt)[:periods][::-1], 1.0)
    add_dot(weighted, offsets_bar[:, :s], B, -1.0)
    add_dot(offsets_bar[:, s:], weighted, D_inverse, 1.0)
    Phi_bar = dot(offsets_bar.T, path[:-1, :s])
    Lambda_bar = dot(offsets_bar.T, shocks)
    add(Lambda_bar[s:], D_inverse.T, -float(periods))
    precisions_bar = copy(precisions)
    for t in range(len(precisions)):
        for i in range(len(W)):
            precisions_bar[t, i] = 0.5 * (1.0 / precisions[t, i] - shocks[t, i] * shocks[t, i])

    # Through M and the powers to W and L, and from those to the system.
    M_bar = symmetric_part(M_bar)
    if len(precisions):
        W_bar = weighted_gramian_pullback(powers, precisions, partial_sums, M_bar, powers_bar, precisions_bar)
    else:
        W_bar = gramian_pullback(W, powers, periods, partial_sums, M_bar, powers_bar)
    squarings_pullback(powers, powers_bar)
    L_bar = powers_bar[0]
    add(Phi_bar[:s], L_bar, 1.0)
    add_dot(Lambda_bar[:s], L_bar, W.T, -1.0)
    add_dot(W_bar, B.T, L_bar, -1.0)
    through_W = dot(D_inverse.T, W_bar)
    add(Phi_bar[s:], through_W, 1.0)
    add_dot(Lambda_bar[s:], through_W, W.T, -1.0)
    return Phi_bar, Lambda_bar, offsets_bar, precisions_bar
