"""Sums over N periods of the powers of one matrix L, in about log₂N matrix products each."""

from ops.runtime import (
    Cube,
    CubeTarget,
    Matrix,
    Target,
    add,
    add_dot,
    assign,
    assign_dot,
    copy,
    dot,
    identity,
    kernel,
    lean_kernel,
    scaled_dot,
    unset,
    unset_cube,
    zeros,
)


@kernel
def squarings(L: Matrix, periods: int) -> Cube:
    """L, L², L⁴, ...: one power for each binary digit of `periods`."""
    levels = 1
    while periods >> levels:
        levels += 1
    powers = unset_cube(levels, len(L), len(L))
    assign(powers[0], L, 1.0)
    for j in range(1, levels):
        assign_dot(powers[j], powers[j - 1], powers[j - 1], 1.0)
    return powers


@lean_kernel
def squarings_pullback(powers: Cube, powers_bar: CubeTarget) -> None:
    """Gather the gradients of all the powers in that of the first."""
    for j in range(len(powers) - 1, 0, -1):
        add_dot(powers_bar[j - 1], powers_bar[j], powers[j - 1].T, 1.0)
        add_dot(powers_bar[j - 1], powers[j - 1].T, powers_bar[j], 1.0)


@kernel
def whole_power(powers: Cube, periods: int, first: int, stop: int) -> Matrix:
    """Lᴺ, or the part of it that the binary digits of N from `first` to `stop` make."""
    out = identity(powers.shape[1])
    for j in range(first, stop):
        if (periods >> j) & 1:
            out = dot(out, powers[j])
    return out


@kernel
def whole_power_pullback(powers: Cube, periods: int, out_bar: Matrix, powers_bar: CubeTarget) -> None:
    for j in range(len(powers)):
        if (periods >> j) & 1:
            before = whole_power(powers, periods, 0, j)
            after = whole_power(powers, periods, j + 1, len(powers))
            add_dot(powers_bar[j], before.T, dot(out_bar, after.T), 1.0)


@lean_kernel
def accumulate(rows: Target, powers: Cube, transposed: bool) -> None:
    """rows[t] += rows[t−1]·L (or L′) for each t in turn, for fewer than 2·N rows.

    As a prefix scan (pairs, then fours, then back down) it takes 2·log₂N matrix products, which is several
    times faster than N products of a vector.
    """
    levels = len(powers)
    for stage in range(2 * levels):
        if stage < levels:
            level = stage
            first = (2 << level) - 1
        else:
            level = 2 * levels - 1 - stage
            first = (3 << level) - 1
        span = 1 << level
        later = rows[first :: 2 * span]
        earlier = rows[first - span :: 2 * span]
        if transposed:
            add_dot(later, earlier[: len(later)], powers[level].T, 1.0)
        else:
            add_dot(later, earlier[: len(later)], powers[level], 1.0)


@kernel
def gramian(W: Matrix, powers: Cube, periods: int) -> tuple[Matrix, Matrix]:
    """M = Σ L′ᵗ·W′·W·Lᵗ over t < N, and the partial sums that its pullback needs.

    At each level j there are a *block* of 2ʲ terms, and the *total* of as many as the j lowest binary digits of N say.
    The partial sums are both of these times that level's power, one below another.
    """
    s = W.shape[1]
    block = dot(W.T, W)
    total = zeros(s, s)
    partial_sums = unset(2 * len(powers) * s, s)
    for j in range(len(powers)):
        power = powers[j]
        block_times_power = partial_sums[2 * j * s : (2 * j + 1) * s]
        total_times_power = partial_sums[(2 * j + 1) * s : (2 * j + 2) * s]
        if (periods >> j) & 1:
            if periods % (1 << j):  # the total has terms already, which now come after the block's
                assign_dot(total_times_power, total, power, 1.0)
                assign_dot(total, power.T, total_times_power, 1.0)
            add(total, block, 1.0)
        if j + 1 < len(powers):
            assign_dot(block_times_power, block, power, 1.0)
            add_dot(block, power.T, block_times_power, 1.0)
    return total, partial_sums


@kernel
def gramian_pullback(
    W: Matrix, powers: Cube, periods: int, partial_sums: Matrix, M_bar: Matrix, powers_bar: CubeTarget
) -> Matrix:
    """Add to the gradients of the powers, and return that of W."""
    s = W.shape[1]
    total_bar = copy(M_bar)
    block_bar = zeros(s, s)
    for j in range(len(powers) - 1, -1, -1):
        power = powers[j]
        block_times_power = partial_sums[2 * j * s : (2 * j + 1) * s]
        total_times_power = partial_sums[(2 * j + 1) * s : (2 * j + 2) * s]
        if j + 1 < len(powers):
            add_dot(powers_bar[j], block_times_power, block_bar, 2.0)
            add_dot(block_bar, dot(power, block_bar), power.T, 1.0)
        if (periods >> j) & 1:
            add(block_bar, total_bar, 1.0)
            if periods % (1 << j):
                add_dot(powers_bar[j], total_times_power, total_bar, 2.0)
                total_bar = dot(dot(power, total_bar), power.T)
    return scaled_dot(W, block_bar, 2.0)


@kernel
def weighted_gramian(W: Matrix, powers: Cube, weights: Matrix) -> tuple[Matrix, Matrix]:
    """M = Σ L′ᵗ·W′·diag(weights[t])·W·Lᵗ, and the matrices W·Lᵗ one below another."""
    periods, n = weights.shape
    s = W.shape[1]
    rows = unset(periods * n, s)
    assign(rows[:n], W, 1.0)
    for j in range(len(powers)):
        later = rows[n << j : 2 * n << j]
        assign_dot(later, rows[: len(later)], powers[j], 1.0)
    weighted = unset(periods * n, s)
    for t in range(periods):
        for i in range(n):
            for j in range(s):
                weighted[t * n + i, j] = weights[t, i] * rows[t * n + i, j]
    return dot(rows.T, weighted), rows


@kernel
def weighted_gramian_pullback(
    powers: Cube, weights: Matrix, rows: Matrix, M_bar: Matrix, powers_bar: CubeTarget, weights_bar: Target
) -> Matrix:
    """Add to the gradients of the powers and the weights, and return that of W."""
    periods, n = weights.shape
    rows_bar = dot(rows, M_bar)
    for t in range(periods):
        for i in range(n):
            total = 0.0
            factor = 2.0 * weights[t, i]
            for j in range(rows.shape[1]):
                total += rows_bar[t * n + i, j] * rows[t * n + i, j]
                rows_bar[t * n + i, j] *= factor
            weights_bar[t, i] += total
    for j in range(len(powers) - 1, -1, -1):
        later_bar = rows_bar[n << j : 2 * n << j]
        add_dot(powers_bar[j], rows[: len(later_bar)].T, later_bar, 1.0)
        add_dot(rows_bar[: len(later_bar)], later_bar, powers[j].T, 1.0)
    return copy(rows_bar[:n])
