"""The augmented steady-state filter: the exact likelihood with no covariance recursion.

With as many shocks as series and no gaps, the data and the initial state s₀ give every shock:

    e(t) = D⁻¹·y(t) − W·s(t−1),    s(t) = L·s(t−1) + B·D⁻¹·y(t),    W = D⁻¹·C,    L = A − B·W

The shocks are linear in s₀ ~ N(m₀, P), so it integrates out. With e(t) computed from s₀ = m₀,
M = Σ L′ᵗ·W′·W·Lᵗ and r = Σ L′ᵗ·W′·e(t),

    −2·log L = T·(n·log 2π + 2·log|D|) + Σ e′e − r′·P·(I + M·P)⁻¹·r + log|I + M·P|
"""

import numpy as np

from ops.filters.general import LOG_TWO_PI, Gradients, no_gradients
from ops.runtime import (
    Cube,
    Matrix,
    Target,
    add,
    add_dot,
    copy,
    dot,
    filled,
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

# An explosive L makes both M and the shocks huge, and the formula a difference of huge numbers. Past this
# size the rounding error could exceed about 1e-8, and the general filter takes over.
_LARGEST_TERM = 1e8

# D⁻¹, W, P, (I + M·P)⁻¹, its product with r, the smoothed shocks and states, and the powers and sums behind M.
Workings = tuple[Matrix, Matrix, Matrix, Matrix, Matrix, Matrix, Matrix, Cube, Cube, Cube]


@kernel
def _squarings(L: Matrix, periods: int) -> Cube:
    """L, L², L⁴, ...: one power for each binary digit of `periods`."""
    levels = 1
    while periods >> levels:
        levels += 1
    powers = zero_cube(levels, len(L), len(L))
    add(powers[0], L, 1.0)
    for j in range(1, levels):
        add_dot(powers[j], powers[j - 1], powers[j - 1], 1.0)
    return powers


@kernel
def _accumulate(rows: Target, powers: Cube, transposed: bool) -> None:
    """rows[t] += rows[t−1]·L (or L′) for each t in turn.

    As a prefix scan (pairs, then fours, then back down) it takes 2·log₂T matrix products, which is several
    times faster than T products of a vector.
    """
    levels = len(powers)
    for stage in range(2 * levels):
        level = stage if stage < levels else 2 * levels - 1 - stage
        span = 1 << level
        first = 2 * span - 1 if stage < levels else 3 * span - 1
        later, earlier = rows[first :: 2 * span], rows[first - span :: 2 * span]
        if transposed:
            add_dot(later, earlier[: len(later)], powers[level].T, 1.0)
        else:
            add_dot(later, earlier[: len(later)], powers[level], 1.0)


@kernel
def _shocks(start: Matrix, white_y: Matrix, B: Matrix, W: Matrix, powers: Cube) -> tuple[Matrix, Matrix]:
    """e(t) and s(t−1) for t = 1..T, from the initial state `start`. `white_y` is D⁻¹·y."""
    states = zeros(len(white_y), len(B))
    add(states[:1], start, 1.0)
    add_dot(states[1:], white_y[:-1], B.T, 1.0)
    _accumulate(states, powers, True)
    shocks = copy(white_y)
    add_dot(shocks, states, W.T, -1.0)
    return shocks, states


@kernel
def _costates(shocks: Matrix, W: Matrix, powers: Cube) -> Matrix:
    """q(t−1) = L′·q(t) + W′·e(t) from q(T) = 0, in rows from q(T) down to q(0), which is r."""
    backwards = zeros(len(shocks) + 1, W.shape[1])
    add_dot(backwards[1:], copy(shocks[::-1]), W, 1.0)
    _accumulate(backwards[1:], powers, False)
    return backwards


@kernel
def _information(W: Matrix, powers: Cube, periods: int) -> tuple[Cube, Cube]:
    """Partial sums of M: `blocks[j]` has 2ʲ terms, and `totals[j]` as many as the j lowest digits of T say."""
    levels, s = len(powers), W.shape[1]
    blocks, totals = zero_cube(levels, s, s), zero_cube(levels + 1, s, s)
    add_dot(blocks[0], W.T, W, 1.0)
    for j in range(levels):
        if (periods >> j) & 1:
            add(totals[j + 1], blocks[j], 1.0)
            add_dot(totals[j + 1], powers[j].T, dot(totals[j], powers[j]), 1.0)
        else:
            add(totals[j + 1], totals[j], 1.0)
        if j + 1 < levels:
            add(blocks[j + 1], blocks[j], 1.0)
            add_dot(blocks[j + 1], powers[j].T, dot(blocks[j], powers[j]), 1.0)
    return blocks, totals


@kernel
def _information_pullback(
    W: Matrix, powers: Cube, periods: int, blocks: Cube, totals: Cube, M_bar: Matrix
) -> tuple[Matrix, Matrix]:
    """The gradients with respect to L and W, back through the steps of `_information`."""
    s = W.shape[1]
    total_bar, block_bar, power_bar = copy(M_bar), zeros(s, s), zeros(s, s)
    for j in range(len(powers) - 1, -1, -1):
        power = powers[j]
        if j + 1 < len(powers):
            square_bar, carried = power_bar, dot(power, block_bar)
            power_bar = scaled_dot(blocks[j], carried, 2.0)
            add_dot(power_bar, square_bar, power.T, 1.0)
            add_dot(power_bar, power.T, square_bar, 1.0)
            add_dot(block_bar, carried, power.T, 1.0)
        if (periods >> j) & 1:
            carried = dot(power, total_bar)
            add_dot(power_bar, totals[j], carried, 2.0)
            add(block_bar, total_bar, 1.0)
            total_bar = dot(carried, power.T)
    return power_bar, scaled_dot(W, block_bar, 2.0)


@kernel
def _condition(A: Matrix, B: Matrix, C: Matrix, D: Matrix, m0: Matrix, P0: Matrix, y: Matrix) -> tuple[float, Workings]:
    """The log likelihood, or NaN where this filter does not apply, and what went into it."""
    (periods, n), s = y.shape, len(A)
    empty, no_cube = zeros(0, 0), zero_cube(0, 0, 0)
    nothing = (empty, empty, empty, empty, empty, empty, empty, no_cube, no_cube, no_cube)
    if D.shape[1] != n or periods == 0 or not norm(y) < np.inf:
        return np.nan, nothing
    D_inverse, log_det_D = inverse(D)
    W, L, P = dot(D_inverse, C), copy(A), symmetric_part(P0)
    add_dot(L, B, W, -1.0)
    powers, white_y = _squarings(L, periods), dot(y, D_inverse.T)
    shocks = _shocks(m0, white_y, B, W, powers)[0]
    blocks, totals = _information(W, powers, periods)
    M, squares = totals[len(powers)], inner(shocks, shocks)
    if not squares + abs(inner(M, P)) < _LARGEST_TERM:
        return np.nan, nothing

    r = _costates(shocks, W, powers)[periods:]
    update = identity(s)
    add_dot(update, M, P, 1.0)
    update_inverse, log_det_update = inverse(update)
    pull = dot(r, update_inverse.T)
    shift, start = dot(pull, P), copy(m0)
    add(start, shift, 1.0)
    # The quadratic form is a minimum over s₀. Taken at the minimiser, an error there is of second order.
    shocks, states = _shocks(start, white_y, B, W, powers)
    quadratic = inner(shocks, shocks) + inner(pull, shift)
    value = -0.5 * (periods * (n * LOG_TWO_PI + 2.0 * log_det_D) + quadratic + log_det_update)
    return value, (D_inverse, W, P, update_inverse, pull, shocks, states, powers, blocks, totals)


@kernel
def steady_final_state(
    A: Matrix, B: Matrix, C: Matrix, D: Matrix, m0: Matrix, P0: Matrix, y: Matrix
) -> tuple[Matrix, Matrix]:
    """The mean and covariance of s(T), whose only uncertainty is that of s₀. NaN where this does not apply."""
    value, (_, _, P, update_inverse, _, shocks, states, powers, _, _) = _condition(A, B, C, D, m0, P0, y)
    if not abs(value) < np.inf:
        return filled(1, len(A), np.nan), zeros(len(A), len(A))
    mean, covariance = dot(states[-1:], A.T), dot(P, update_inverse)
    add_dot(mean, shocks[-1:], B.T, 1.0)
    for j in range(len(powers)):
        if (len(y) >> j) & 1:
            covariance = dot(powers[j], dot(covariance, powers[j].T))
    return mean, symmetric_part(covariance)


@kernel
def steady_filter(
    A: Matrix, B: Matrix, C: Matrix, D: Matrix, m0: Matrix, P0: Matrix, y: Matrix, with_gradients: bool
) -> tuple[float, Gradients]:
    """The log likelihood and, on request, its gradients. NaN where this filter does not apply."""
    value, workings = _condition(A, B, C, D, m0, P0, y)
    if not (with_gradients and abs(value) < np.inf):
        return value, no_gradients(B[:0], y[:0])
    D_inverse, W, P, update_inverse, pull, shocks, states, powers, blocks, totals = workings
    periods, M = len(y), totals[len(powers)]

    # The quadratic form is a minimum over s₀, which therefore needs no derivative.
    costates = copy(_costates(shocks, W, powers)[:periods][::-1])
    shocks_bar = scaled(shocks, -1.0)
    add_dot(shocks_bar, costates, B, 1.0)
    y_bar = dot(shocks_bar, D_inverse)
    A_bar, B_bar = dot(costates.T, states), dot(costates.T, shocks)
    C_bar, D_bar = scaled_dot(y_bar.T, states, -1.0), scaled_dot(y_bar.T, shocks, -1.0)
    add(D_bar, D_inverse.T, -float(periods))
    P_bar = scaled_dot(pull.T, pull, 0.5)

    # The term log|I + M·P|.
    add_dot(P_bar, update_inverse, M, -0.5)
    M_bar = symmetric_part(scaled_dot(P, update_inverse, -0.5))
    L_bar, W_bar = _information_pullback(W, powers, periods, blocks, totals, M_bar)
    add(A_bar, L_bar, 1.0)
    add_dot(B_bar, L_bar, W.T, -1.0)
    add_dot(W_bar, B.T, L_bar, -1.0)
    through_W = dot(D_inverse.T, W_bar)
    add(C_bar, through_W, 1.0)
    add_dot(D_bar, through_W, W.T, -1.0)
    return value, (A_bar, B_bar, C_bar, D_bar, pull, symmetric_part(P_bar), y_bar)
