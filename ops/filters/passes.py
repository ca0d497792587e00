"""The filter's passes over a whole sample: it leaps where it can, and walks elsewhere."""

import math

import numpy as np

from ops.filters.square import TOO_WIDE
from ops.filters.steady_state import SHORTEST_LEAP, Leap, leap, leap_back, no_leap
from ops.filters.steps import Bars, Stretch, walk, walk_back
from ops.runtime import (
    Cube,
    CubeTarget,
    Indices,
    Matrix,
    MatrixTarget,
    Vector,
    assign,
    copy,
    filled,
    kernel,
    lean_kernel,
    norm,
    scaled,
    symmetric_part,
    unset_cube,
    zero_indices,
    zero_vector,
    zeros,
)

# The backward pass needs each period's belief. Beyond this many numbers, the earlier ones are computed again.
TAPE = 2**25
_PATIENCE = 4

# The ends of the stretches, negated for a leap; the belief with which each began; and the steps' beliefs and rows.
Record = tuple[Indices, Cube, CubeTarget, CubeTarget]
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
def _beginning(c: Matrix, m0: Vector, P0: Matrix, data: Matrix) -> tuple[Matrix, Matrix]:
    """The first belief, and the largest size that each series has had by each period, which tells rounding error."""
    s = len(P0)
    belief, sizes = zeros(s + 2, s), zeros(len(data), data.shape[1])
    assign(belief[1 : 1 + s], symmetric_part(P0), 1.0)
    for i in range(s):
        belief[0, i], belief[1 + s, i] = m0[i], abs(P0[i, i])
    for t in range(len(data)):
        for i in range(data.shape[1]):
            sizes[t, i] = sizes[max(t - 1, 0), i]
            if not math.isnan(data[t, i]):
                sizes[t, i] = max(sizes[t, i], abs(data[t, i]), abs(c[t, s + i]))
    return belief, sizes


@kernel
def _stretch(whole: Stretch, firsts: Indices, t: int, stop: int) -> Stretch:
    """The system of period t, with the rows from t to `stop`."""
    Phi, Lambda, c, scales, data = whole
    first, last = firsts[t], firsts[t] + c.shape[1]
    return Phi[first:last], Lambda[first:last], c[t:stop], scales[t:stop], data[t:stop]


@kernel
def _bars(whole: Bars, firsts: Indices, t: int, stop: int) -> Bars:
    Phi, Lambda, c, scales = whole
    first, last = firsts[t], firsts[t] + c.shape[1]
    return Phi[first:last], Lambda[first:last], c[t:stop], scales[t:stop]


@lean_kernel
def _walk_end(firsts: Indices, data: Matrix, t: int, span: int, leaps_from: int) -> int:
    """A walk ends with its system, with the tape, or where a leap may begin."""
    stop = t + 1
    while stop < len(data) and stop % span and firsts[stop] == firsts[t]:
        if stop >= leaps_from and _leap_end(firsts, data, stop) > stop:
            break
        stop += 1
    return stop


@kernel
def _forward(
    whole: Stretch, firsts: Indices, sizes: Matrix, belief: MatrixTarget, leaps_from: int, span: int
) -> tuple[bool, Vector, Record, Leap]:
    """Whether the data have a density, its terms, the record and the last leap. With no `span` it keeps no beliefs."""
    data, kept, s = whole[4], span, belief.shape[1]
    (periods, n), span = data.shape, span or len(data) + 1
    most = 2 * (periods // SHORTEST_LEAP) + periods // span + 64  # each attempt at a leap may end a walk
    for t in range(1, periods):
        most += firsts[t] != firsts[t - 1]
    ends, checkpoints = zero_indices(most + 1), unset_cube(most if kept else 0, s + 2, s)
    terms, beliefs, whitened = zero_vector(periods), unset_cube(kept, s + 2, s), unset_cube(periods, n, 2 + s + 2 * n)
    t, count, sound, latest = 0, 0, True, no_leap()
    while sound and t < periods:
        if kept:
            assign(checkpoints[count], belief, 1.0)
        stop, value = _leap_end(firsts, data, t) if t >= leaps_from else t, np.nan
        if stop > t:
            value, attempt = leap(_stretch(whole, firsts, t, stop), sizes[stop - 1], belief)
            if math.isfinite(value):
                terms[t], latest, ends[count + 1] = value, attempt, -stop
            else:  # A few steps narrow the start. Each further attempt waits as long again.
                leaps_from = min(stop, max(t + _PATIENCE, 2 * t)) if value == TOO_WIDE else stop
        if not math.isfinite(value):
            stop = ends[count + 1] = _walk_end(firsts, data, t, span, leaps_from)
            stretch = _stretch(whole, firsts, t, stop)
            sound = walk(stretch, sizes[t:], belief, beliefs[t % span :], whitened[t:], terms[t:])
        t, count = stop, count + 1
    return sound, terms, (ends[: count + 1], checkpoints, beliefs, whitened), latest


@kernel
def _backward(
    whole: Stretch, firsts: Indices, sizes: Matrix, weights: Vector, record: Record, latest: Leap, bars: Bars
) -> Matrix:
    """Add to the gradients, and return the cotangent of the first belief."""
    (ends, checkpoints, beliefs, whitened), s, is_latest = record, whole[0].shape[1], True
    belief_bar, span = zeros(s, 1 + s), len(beliefs)
    for i in range(len(ends) - 2, -1, -1):
        t, stop = abs(ends[i]), abs(ends[i + 1])
        stretch, own_bars, belief = _stretch(whole, firsts, t, stop), _bars(bars, firsts, t, stop), copy(checkpoints[i])
        if ends[i + 1] < 0:
            leap_back(stretch, latest if is_latest else leap(stretch, sizes[stop - 1], belief)[1], belief_bar, own_bars)
            is_latest = False
            continue
        before, rows = beliefs[t % span :], whitened[t:]
        if t // span < (len(weights) - 1) // span:  # later periods have used its part of the tape
            walk(stretch, sizes[t:], belief, before, rows, zero_vector(stop - t))
        walk_back(stretch, weights[t:stop], before, rows, belief_bar, own_bars)
    return belief_bar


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
    makes every term −inf and the belief NaN. The gradients are those of the weighted terms, and empty with no `tape`.
    """
    periods, s, k, whole = len(data), len(P0), Lambda.shape[1], (Phi, Lambda, c, scales, data)
    firsts, (belief, sizes) = checked_schedule(Phi, c, scales, schedule, k), _beginning(c, m0, P0, data)
    # Gaps would hide a NaN in the system from the terms.
    is_finite = norm(Phi) + norm(Lambda) + norm(c) + norm(scales) + norm(belief) + norm(sizes[-1:]) < np.inf
    span = max(SHORTEST_LEAP, min(periods, tape // max(belief.size, 1))) if tape else 0
    sound, terms, record, latest = _forward(whole, firsts, sizes, belief, leaps_from if is_finite else periods, span)
    sound, belief_bar, offsets_bar = sound and is_finite, zeros(s, 1 + s), zero_vector(periods)
    asked = min(tape, 1)
    bars = (
        zeros(asked * len(Phi), s),
        zeros(asked * len(Phi), k),
        zeros(asked * periods, c.shape[1]),
        zeros(asked * len(scales), scales.shape[1]),
    )
    if sound and tape:
        belief_bar = _backward(whole, firsts, sizes, weights, record, latest, bars)
    for t in range(periods):
        terms[t], offsets_bar[t] = (terms[t], weights[t]) if sound else (-np.inf, 0.0)
    m0_bar, P0_bar = copy(belief_bar[:, :1].T)[0], symmetric_part(scaled(belief_bar[:, 1:], 0.5))
    gradients = (bars[0], bars[1], bars[2], bars[3], offsets_bar, m0_bar, P0_bar, scaled(bars[2][:, s:], -1.0))
    return terms, belief if sound else filled(s + 2, s, np.nan), record[3], gradients
