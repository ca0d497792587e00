"""The augmented steady-state filter: N periods of a square system at once, with no covariance recursion.

With as many shocks as series and no gaps, the data and the first state s₀ give every shock:

    e(t) = D⁻¹·y(t) − W·s(t−1),    s(t) = L·s(t−1) + B·D⁻¹·y(t) + drift(t),    W = D⁻¹·C,    L = A − B·W

The shocks are linear in s₀ ~ N(a, P), so it integrates out. Let V(t) hold the shocks' precisions, which by default are
one. With e(t) computed from s₀ = a, M = Σ L′ᵗ·W′·V·W·Lᵗ and r = Σ L′ᵗ·W′·V·e(t),

    −2·log L = N·(n·log 2π + 2·log|D|) − Σ log|V| + Σ e′·V·e − r′·P·(I + M·P)⁻¹·r + log|I + M·P|

The formula also holds for a P that is not positive, provided that the data's covariance is.
"""

import math

import numpy as np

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
    inverse,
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
_LARGEST_SQUARES, _LARGEST_PRODUCT, _LARGEST_CORRECTION = 1e8, 2e6, 1e3
# In place of a log likelihood that would not be exact: the second says that a narrower start would do.
INEXACT, TOO_WIDE = np.nan, np.inf

# D⁻¹, M, what its pullback needs, (I + M·P)⁻¹, its products with P and with r, the smoothed path, and the powers.
Workings = tuple[Matrix, Matrix, Matrix, Matrix, Matrix, Matrix, Matrix, Cube]


@kernel
def _weighted(shocks: Matrix, precisions: Matrix) -> Matrix:
    out = copy(shocks)
    for t in range(len(precisions)):
        for i in range(out.shape[1]):
            out[t, i] *= precisions[t, i]
    return out


@kernel
def _moved(path: MatrixTarget, W: Matrix, powers: Cube, inputs: Matrix) -> Matrix:
    """Add to the path [s(t−1), e(t)] the effect of these inputs to its states, and return its shocks."""
    s, states = W.shape[1], zeros(len(path), W.shape[1])
    assign(states[: len(inputs)], inputs, 1.0)
    accumulate(states, powers, True)
    add(path[:, :s], states, 1.0)
    add_dot(path[:, s:], states, W.T, -1.0)
    return copy(path[:-1, s:])


@kernel
def _costates(weighted_shocks: Matrix, W: Matrix, powers: Cube, last: Matrix) -> Matrix:
    """q(t−1) = L′·q(t) + W′·V·e(t), in rows from q(N) = `last` down to q(0)."""
    backwards = zeros(len(weighted_shocks) + 1, W.shape[1])
    assign(backwards[: len(last)], last, 1.0)
    add_dot(backwards[1:], copy(weighted_shocks[::-1]), W, 1.0)
    accumulate(backwards, powers, False)
    return backwards


@kernel
def steady_filter(
    Phi: Matrix, Lambda: Matrix, offsets: Matrix, precisions: Matrix, belief: Matrix
) -> tuple[float, Matrix, Workings]:
    """The log likelihood, the last belief [a′; P], and the workings.

    Each row of `offsets` has the state's drift, and then the series' intercepts less the data.
    """
    (periods, m), s = offsets.shape, Phi.shape[1]
    n, B, P = m - s, Lambda[:s], belief[1:]
    D_inverse, log_det_D = inverse(Lambda[s:])
    W, L = dot(D_inverse, Phi[s:]), copy(Phi[:s])
    add_dot(L, B, W, -1.0)
    powers, path, inputs = squarings(L, periods), zeros(periods + 1, m), zeros(periods + 1, s)
    add_dot(path[:-1, s:], offsets[:, s:], D_inverse.T, -1.0)
    assign(inputs[:1], belief[:1], 1.0)
    assign(inputs[1:], offsets[:, :s], 1.0)
    add_dot(inputs[1:], path[:-1, s:], B.T, 1.0)
    shocks = _moved(path, W, powers, inputs)
    weighted = _weighted(shocks, precisions)
    M, kept = weighted_gramian(W, powers, precisions) if len(precisions) else gramian(W, powers, periods)
    squares, product = inner(shocks, weighted), 0.0
    for i in range(s):
        product += math.sqrt(abs(M[i, i] * P[i, i]))

    update = identity(s)
    add_dot(update, M, P, 1.0)
    update_inverse, log_det_update = inverse(update)
    smoothed = symmetric_part(dot(P, update_inverse))
    pull = dot(_costates(weighted, W, powers, P[:0])[periods:], update_inverse.T)
    shift = dot(pull, P)
    # The quadratic form is a minimum over s₀. Taken at the minimiser, an error there is of second order.
    shocks = _moved(path, W, powers, shift)
    value = periods * (n * LOG_TWO_PI + 2.0 * log_det_D) + log_det_update
    value += inner(shocks, _weighted(shocks, precisions)) + inner(pull, shift)
    for t in range(len(precisions)):
        for i in range(n):
            value -= math.log(precisions[t, i])

    last, carry = zeros(1 + s, s), whole_power(powers, periods, 0, len(powers))
    assign(last[:1], path[periods:, :s], 1.0)
    add_dot(last[1:], dot(carry, smoothed), carry.T, 1.0)
    workings = (D_inverse, M, kept, update_inverse, smoothed, pull, path, powers)
    if not (squares < _LARGEST_SQUARES and product * product < _LARGEST_PRODUCT):
        return TOO_WIDE if norm(carry) < 10.0 else INEXACT, last, workings
    is_exact = inner(M, smoothed) > -_LARGEST_CORRECTION and abs(value) < np.inf
    return -0.5 * value if is_exact else INEXACT, last, workings


@kernel
def steady_filter_pullback(
    Phi: Matrix, Lambda: Matrix, precisions: Matrix, workings: Workings, belief_bar: MatrixTarget
) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    """The gradients of Φ, Λ, the offsets and the precisions. The belief's cotangent [ā, 2·P̄] is carried back.

    The last mean's cotangent ā tilts the density of the path by exp(ā′·s(N)). The quadratic form is still an extreme
    over s₀, which therefore needs no derivative. The tilt adds ½·ā′·P(N)·ā, and that is taken from P̄.
    """
    D_inverse, M, kept, update_inverse, smoothed, pull, path, powers = workings
    periods, s, B = len(path) - 1, len(M), Lambda[: len(M)]
    W, path, pull, tilt = dot(D_inverse, Phi[s:]), copy(path), copy(pull), copy(belief_bar[:, :1].T)
    powers_bar = zero_cube(len(powers), s, s)
    P_bar, M_bar = scaled_dot(update_inverse, M, -1.0), scaled(smoothed, -0.5)
    if norm(belief_bar) != 0.0:
        carry, last_bar = whole_power(powers, periods, 0, len(powers)), copy(belief_bar[:, 1:])
        add_dot(last_bar, tilt.T, tilt, -1.0)
        carried, carried_tilt = dot(last_bar, carry), dot(tilt, carry)
        whole_power_pullback(powers, periods, dot(carried, smoothed), powers_bar)
        smoothed_bar = dot(carry.T, carried)
        add_dot(P_bar, dot(update_inverse, smoothed_bar), update_inverse.T, 1.0)
        add_dot(M_bar, dot(smoothed, smoothed_bar), smoothed, -0.5)
        add_dot(pull, carried_tilt, update_inverse.T, 1.0)
        _moved(path, W, powers, dot(carried_tilt, smoothed))
    add_dot(P_bar, pull.T, pull, 1.0)
    assign(belief_bar[:, :1], pull.T, 1.0)
    assign(belief_bar[:, 1:], symmetric_part(P_bar), 1.0)

    shocks, offsets_bar = copy(path[:-1, s:]), zeros(periods, len(Phi))
    weighted = _weighted(shocks, precisions)
    assign(offsets_bar[:, :s], _costates(weighted, W, powers, tilt)[:periods][::-1], 1.0)
    add_dot(weighted, offsets_bar[:, :s], B, -1.0)
    add_dot(offsets_bar[:, s:], weighted, D_inverse, 1.0)
    Phi_bar, Lambda_bar = dot(offsets_bar.T, path[:-1, :s]), dot(offsets_bar.T, shocks)
    add(Lambda_bar[s:], D_inverse.T, -float(periods))

    precisions_bar, M_bar = copy(precisions), symmetric_part(M_bar)
    for t in range(len(precisions)):
        for i in range(len(W)):
            precisions_bar[t, i] = 0.5 * (1.0 / precisions[t, i] - shocks[t, i] * shocks[t, i])
    if len(precisions):
        W_bar = weighted_gramian_pullback(powers, precisions, kept, M_bar, powers_bar, precisions_bar)
    else:
        W_bar = gramian_pullback(W, powers, periods, kept, M_bar, powers_bar)
    squarings_pullback(powers, powers_bar)
    add(Phi_bar[:s], powers_bar[0], 1.0)
    add_dot(Lambda_bar[:s], powers_bar[0], W.T, -1.0)
    add_dot(W_bar, B.T, powers_bar[0], -1.0)
    through_W = dot(D_inverse.T, W_bar)
    add(Phi_bar[s:], through_W, 1.0)
    add_dot(Lambda_bar[s:], through_W, W.T, -1.0)
    return Phi_bar, Lambda_bar, offsets_bar, precisions_bar
