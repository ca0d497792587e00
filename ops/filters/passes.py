"""The filter's passes over a whole sample: it leaps where it can, and walks elsewhere."""

import math

import numpy as np

from ops.filters.leaps import SHORTEST_LEAP, leap, leap_back
from ops.filters.steady import TOO_WIDE
from ops.filters.steps import walk, walk_back
from ops.runtime import (
    Cube,
    Indices,
    Matrix,
    Vector,
    assign,
    copy,
    filled,
    kernel,
    lean_kernel,
    norm,
    symmetric_part,
    unset_cube,
    zero_indices,
    zero_vector,
    zeros,
)

# The backward pass needs each period's belief. Beyond this many numbers, the earlier ones are computed again.
TAPE = 2**25
_PATIENCE = 4

# With respect to Φ, Λ, c, the scales, the offsets of the terms, the first mean and covariance, and the data.
Gradients = tuple[Matrix, Matrix, Matrix, Matrix, Vector, Vector, Matrix, Matrix]


@kernel
def checked_schedule(Phi: Matrix, c: Matrix, scales: Matrix, schedule: Indices, k: int) -> Indices:
    """For each period, the first row of its system in Φ and Λ. Kernels check no bounds, so this one must."""
    periods, m = c.shape
    if len(schedule) not in (0, periods) or (len(scales) > 0 and scales.shape != (periods, k)):
        raise ValueError(
            "The schedule and the scales need a row for each period, and the scales a column for each shock."
        )
    firsts = zero_indices(periods)
    for t in range(len(schedule)):
        firsts[t] = m * schedule[t]
        if not 0 <= firsts[t] <= len(Phi) - m:
            raise ValueError("The schedule must hold positions of the systems, counted from zero.")
    return firsts


@lean_kernel
def _leap_end(firsts: Indices, data: Matrix, t: int) -> int:
    """The end of the run of periods that have the system and the gaps of period t; or t, if it is not worth a leap."""
    stop, observed = t, False
    while stop < len(data) and firsts[stop] == firsts[t]:
        alike = True
        for i in range(data.shape[1]):
            alike = alike and math.isnan(data[stop, i]) == math.isnan(data[t, i])
            observed = observed or not math.isnan(data[t, i])
        if not (alike and observed):
            break
        stop += 1
    return stop if stop - t >= SHORTEST_LEAP else t


@kernel
def _beginning(c: Matrix, m0: Vector, P0: Matrix, data: Matrix) -> tuple[Matrix, Vector]:
    """The first belief, and the size of each series, by which rounding error is judged."""
    s = len(P0)
    belief, sizes = zeros(s + 2, s), zero_vector(data.shape[1])
    assign(belief[1 : 1 + s], symmetric_part(P0), 1.0)
    for i in range(s):
        belief[0, i], belief[1 + s, i] = m0[i], abs(P0[i, i])
    for t in range(len(data)):
        for i in range(len(sizes)):
            if not math.isnan(data[t, i]):
                sizes[i] = max(sizes[i], abs(data[t, i]), abs(c[t, s + i]))
    return belief, sizes


@kernel
def run_filter(
    Phi: Matrix,
    Lambda: Matrix,
    c: Matrix,
    scales: Matrix,
    m0: Vector,
    P0: Matrix,
    data: Matrix,
    schedule: Indices,
    weights: Vector,
    leaps_from: int,
    tape: int,
) -> tuple[Vector, Matrix, Cube, Gradients]:
    """Each row's log density given the earlier ones, the last belief, each step's whitened rows, and the gradients.

    From row `leaps_from` on, the `weights` must be one, and a leap's whole density stands in its first row. Failure
    makes every term −inf and the belief NaN. The gradients are those of the weighted terms, and zero if `tape` is.
    """
    (periods, n), (m, s), k = data.shape, (c.shape[1], len(P0)), Lambda.shape[1]
    firsts, (belief, sizes) = checked_schedule(Phi, c, scales, schedule, k), _beginning(c, m0, P0, data)
    span = max(SHORTEST_LEAP, min(periods, tape // max(belief.size, 1))) if tape else periods + 1
    most = 2 * (periods // SHORTEST_LEAP) + periods // span + 64  # each attempt may end a walk
    for t in range(1, periods):
        most += firsts[t] != firsts[t - 1]
    # The ends of the stretches, negated for a leap, and the belief with which each began.
    ends, checkpoints = zero_indices(most + 1), unset_cube(most if tape else 0, s + 2, s)
    terms, beliefs = zero_vector(periods), unset_cube(span if tape else 0, s + 2, s)
    whitened = unset_cube(periods, n, 2 + m + n)
    # Gaps would hide a NaN in the system from the terms.
    sound = norm(Phi) + norm(Lambda) + norm(c) + norm(scales) + norm(belief) < np.inf
    t, count, latest, made = 0, 0, -1, None
    while sound and t < periods:
        stop, own = _leap_end(firsts, data, t) if t >= leaps_from else t, slice(firsts[t], firsts[t] + m)
        if tape:
            assign(checkpoints[count], belief, 1.0)
        if stop > t:
            value, attempt = leap(Phi[own], Lambda[own], c[t:stop], scales[t:stop], data[t:stop], sizes, belief)
            if math.isfinite(value):
                terms[t], made, latest, ends[count + 1] = value, attempt, count, -stop
                t, count = stop, count + 1
                continue
            # A few steps narrow the start. Each further attempt waits as long again.
            leaps_from = min(stop, max(t + _PATIENCE, 2 * t)) if value == TOO_WIDE else stop
        stop, slot = t + 1, t % span
        while stop < periods and stop % span and firsts[stop] == firsts[t]:
            if stop >= leaps_from and _leap_end(firsts, data, stop) > stop:
                break
            stop += 1
        rows = slice(t, stop)
        sound = walk(
            Phi[own],
            Lambda[own],
            c[rows],
            scales[rows],
            data[rows],
            sizes,
            belief,
            beliefs[slot:],
            whitened[rows],
            terms[rows],
        )
        ends[count + 1], t, count = stop, stop, count + 1

    Phi_bar, Lambda_bar, belief_bar = zeros(len(Phi), s), zeros(len(Phi), k), zeros(s, 1 + s)
    c_bar, scales_bar = zeros(periods, m), zeros(len(scales), scales.shape[1])
    for i in range(count - 1 if sound and tape else -1, -1, -1):
        t, stop = abs(ends[i]), abs(ends[i + 1])
        rows, own, slot = slice(t, stop), slice(firsts[t], firsts[t] + m), t % span
        if ends[i + 1] < 0:
            if made is None or i != latest:
                made = leap(Phi[own], Lambda[own], c[rows], scales[rows], data[rows], sizes, checkpoints[i])[1]
            leap_back(
                Phi[own],
                Lambda[own],
                scales[rows],
                made,
                belief_bar,
                Phi_bar[own],
                Lambda_bar[own],
                c_bar[rows],
                scales_bar[rows],
            )
            continue
        if t // span < (periods - 1) // span:  # later periods have used its part of the tape
            walk(
                Phi[own],
                Lambda[own],
                c[rows],
                scales[rows],
                data[rows],
                sizes,
                checkpoints[i],
                beliefs[slot:],
                whitened[rows],
                terms[rows],
            )
        walk_back(
            Phi[own],
            Lambda[own],
            scales[rows],
            weights[rows],
            beliefs[slot:],
            whitened[rows],
            belief_bar,
            Phi_bar[own],
            Lambda_bar[own],
            c_bar[rows],
            scales_bar[rows],
        )

    offsets_bar, data_bar, P0_bar = zero_vector(periods), zeros(periods, n), zeros(s, s)
    assign(data_bar, c_bar[:, s:], -1.0)
    assign(P0_bar, symmetric_part(copy(belief_bar[:, 1:])), 0.5)
    for t in range(periods):
        terms[t], offsets_bar[t] = (terms[t], weights[t]) if sound else (-np.inf, 0.0)
    gradients = (Phi_bar, Lambda_bar, c_bar, scales_bar, offsets_bar, copy(belief_bar[:, :1].T)[0], P0_bar, data_bar)
    return terms, belief if sound else filled(s + 2, s, np.nan), whitened, gradients
