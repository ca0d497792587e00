"""The filter's forward and backward passes over a whole sample.

They split it into subsamples, and use the steady-state filter where they can and filter steps elsewhere.
"""

import math
from typing import NamedTuple

import numpy as np

from ops.filters.joined import first_rows
from ops.filters.square import TOO_WIDE
from ops.filters.steady_state import (
    SHORTEST_STEADY_RUN,
    SteadyRecord,
    empty_steady_record,
    steady_state_filter,
    steady_state_filter_pullback,
)
from ops.filters.steps import Subsample, SystemBars, filter_steps, filter_steps_pullback
from ops.runtime import (
    Cube,
    Indices,
    Matrix,
    MatrixTarget,
    Vector,
    assign,
    copy,
    copy_vector,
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

# The backward pass needs the filtered state before each step, which a *tape* keeps. If that would take more numbers
# than this, the earlier ones are computed again.
TAPE_SIZE = 2**25
# The size of the tape if only the value is wanted.
NO_GRADIENT = 0
# After a start that was too wide for the steady-state filter, at least so many steps narrow it.
_NARROWING_STEPS = 4


class Gradients(NamedTuple):
    """In each input of the filter. The `offsets` are numbers that are added to the terms."""

    Phi: Matrix
    Lambda: Matrix
    c: Matrix
    scales: Matrix
    offsets: Vector
    m0: Vector
    P0: Matrix
    data: Matrix


class FilterResult(NamedTuple):
    terms: Vector  # each row's log density given the earlier ones
    filtered: Matrix  # the filtered state after the last row
    whitened: Cube  # the whitened rows of each filter step
    gradients: Gradients


class _ForwardPass(NamedTuple):
    has_density: bool
    terms: Vector
    whitened: Cube
    # Subsample i runs from edges[i] to edges[i + 1], and the filtered state before it is checkpoints[i].
    edges: Indices
    checkpoints: Cube
    is_steady: Indices  # for each subsample, 1 if the steady-state filter did it
    last_steady: SteadyRecord
    tape: Cube  # period t is kept at t modulo its length


@lean_kernel
def _steady_run_end(firsts: Indices, data: Matrix, start: int) -> int:
    """The end of the run of periods that have the system and the gaps of `start`; or `start`, if the run is short."""
    stop = start
    while stop < len(data) and firsts[stop] == firsts[start]:
        has_same_gaps = True
        has_data = False
        for i in range(data.shape[1]):
            is_gap = math.isnan(data[start, i])
            has_same_gaps = has_same_gaps and math.isnan(data[stop, i]) == is_gap
            has_data = has_data or not is_gap
        if not (has_same_gaps and has_data):
            break
        stop += 1
    return stop if stop - start >= SHORTEST_STEADY_RUN else start


@lean_kernel
def _steps_end(firsts: Indices, data: Matrix, start: int, lap: int, steady_from: int) -> int:
    """Filter steps end with their system, with a `lap` of the tape, or where the steady-state filter may take over."""
    stop = start + 1
    while stop < len(data) and stop % lap != 0 and firsts[stop] == firsts[start]:
        if stop >= steady_from and _steady_run_end(firsts, data, stop) > stop:
            break
        stop += 1
    return stop


@kernel
def _initial_state(m0: Vector, P0: Matrix) -> Matrix:
    s = len(P0)
    filtered = zeros(s + 2, s)
    assign(filtered[1 : 1 + s], symmetric_part(P0), 1.0)
    for i in range(s):
        filtered[0, i] = m0[i]
        filtered[1 + s, i] = abs(P0[i, i])
    return filtered


@kernel
def _series_sizes(c: Matrix, data: Matrix) -> Matrix:
    """The largest size that each series has had by each period, by which to tell rounding error."""
    periods, n = data.shape
    s = c.shape[1] - n
    sizes = zeros(periods, n)
    for t in range(periods):
        for i in range(n):
            sizes[t, i] = sizes[max(t - 1, 0), i]
            if not math.isnan(data[t, i]):
                sizes[t, i] = max(sizes[t, i], abs(data[t, i]), abs(c[t, s + i]))
    return sizes


@kernel
def _subsample(whole: Subsample, firsts: Indices, start: int, stop: int) -> Subsample:
    """These periods of the `whole` sample, whose Φ and Λ hold every system."""
    Phi, Lambda, c, scales, data = whole
    system = slice(firsts[start], firsts[start] + c.shape[1])
    return Subsample(Phi[system], Lambda[system], c[start:stop], scales[start:stop], data[start:stop])


@kernel
def _subsample_bars(whole: SystemBars, firsts: Indices, start: int, stop: int) -> SystemBars:
    Phi, Lambda, c, scales = whole
    system = slice(firsts[start], firsts[start] + c.shape[1])
    return SystemBars(Phi[system], Lambda[system], c[start:stop], scales[start:stop])


@kernel
def _forward(
    whole: Subsample, firsts: Indices, sizes: Matrix, filtered: MatrixTarget, steady_from: int, tape_length: int
) -> _ForwardPass:
    """Carry the filtered state through the sample. With a `tape_length` of zero, none of its values are kept."""
    data = whole.data
    periods, n = data.shape
    s = filtered.shape[1]
    lap = tape_length if tape_length else periods + 1
    # A subsample may end at each attempt at the steady-state filter, at each lap and at each change of system.
    max_subsamples = 2 * (periods // SHORTEST_STEADY_RUN) + periods // lap + 64
    for t in range(1, periods):
        if firsts[t] != firsts[t - 1]:
            max_subsamples += 1
    edges = zero_indices(max_subsamples + 1)
    is_steady = zero_indices(max_subsamples)
    checkpoints = unset_cube(max_subsamples if tape_length else 0, s + 2, s)
    tape = unset_cube(tape_length, s + 2, s)
    terms = zero_vector(periods)
    whitened = unset_cube(periods, n, 2 + s + 2 * n)
    last_steady = empty_steady_record()

    start = 0
    count = 0
    has_density = True
    while has_density and start < periods:
        if tape_length:
            assign(checkpoints[count], filtered, 1.0)
        stop = _steady_run_end(firsts, data, start) if start >= steady_from else start
        if stop > start:
            log_density, record = steady_state_filter(_subsample(whole, firsts, start, stop), sizes[stop - 1], filtered)
            if math.isfinite(log_density):
                terms[start] = log_density
                is_steady[count] = 1
                last_steady = record
            elif log_density == TOO_WIDE:  # each further attempt waits as long again
                steady_from = min(stop, max(start + _NARROWING_STEPS, 2 * start))
            else:
                steady_from = stop
        if not is_steady[count]:
            stop = _steps_end(firsts, data, start, lap, steady_from)
            subsample = _subsample(whole, firsts, start, stop)
            has_density = filter_steps(
                subsample, sizes[start:], filtered, tape[start % lap :], whitened[start:], terms[start:]
            )
        count += 1
        edges[count] = stop
        start = stop
    return _ForwardPass(has_density, terms, whitened, edges[: count + 1], checkpoints, is_steady, last_steady, tape)


@kernel
def _backward(
    whole: Subsample, firsts: Indices, sizes: Matrix, weights: Vector, forward: _ForwardPass, bars: SystemBars
) -> Matrix:
    """Add to the gradients, and return the cotangent of the first filtered state."""
    s = whole.Phi.shape[1]
    filtered_bar = zeros(s, 1 + s)
    lap = len(forward.tape)
    last_lap = (len(weights) - 1) // lap
    record = forward.last_steady
    has_record = True
    for i in range(len(forward.edges) - 2, -1, -1):
        start = forward.edges[i]
        stop = forward.edges[i + 1]
        subsample = _subsample(whole, firsts, start, stop)
        subsample_bars = _subsample_bars(bars, firsts, start, stop)
        if forward.is_steady[i]:
            if not has_record:  # only the last one was kept
                _, record = steady_state_filter(subsample, sizes[stop - 1], copy(forward.checkpoints[i]))
            steady_state_filter_pullback(subsample, record, filtered_bar, subsample_bars)
            has_record = False
        else:
            tape = forward.tape[start % lap :]
            whitened = forward.whitened[start:]
            if start // lap < last_lap:  # later periods have overwritten its part of the tape
                filtered = copy(forward.checkpoints[i])
                filter_steps(subsample, sizes[start:], filtered, tape, whitened, zero_vector(stop - start))
            filter_steps_pullback(subsample, weights[start:stop], tape, whitened, filtered_bar, subsample_bars)
    return filtered_bar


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
    steady_from: int,
    tape_size: int,
) -> FilterResult:
    """The filter from the mean `m0` and the covariance `P0`, and the gradients of the weighted sum of its terms.

    The steady-state filter may be used from row `steady_from` on. There the `weights` must be one, and a subsample's
    whole density stands in its first row. Failure makes every term −inf, the filtered state NaN and the gradients zero.
    With a `tape_size` of NO_GRADIENT they mean nothing.
    """
    periods = len(data)
    s = len(P0)
    k = Lambda.shape[1]
    whole = Subsample(Phi, Lambda, c, scales, data)
    firsts = first_rows(Phi, c, scales, schedule, k)
    filtered = _initial_state(m0, P0)
    sizes = _series_sizes(c, data)
    # Gaps would hide a NaN in the system from the terms.
    is_finite = norm(Phi) + norm(Lambda) + norm(c) + norm(scales) + norm(filtered) + norm(sizes[-1:]) < np.inf
    if not is_finite:
        steady_from = periods

    if tape_size == NO_GRADIENT:
        tape_length = 0
        empty = zeros(0, 0)
        bars = SystemBars(empty, empty, empty, empty)
    else:
        tape_length = max(SHORTEST_STEADY_RUN, min(periods, tape_size // max(filtered.size, 1)))
        bars = SystemBars(
            zeros(len(Phi), s), zeros(len(Phi), k), zeros(periods, c.shape[1]), zeros(len(scales), scales.shape[1])
        )
    forward = _forward(whole, firsts, sizes, filtered, steady_from, tape_length)
    terms = forward.terms
    filtered_bar = zeros(s, 1 + s)
    offsets_bar = zero_vector(periods)
    if not (forward.has_density and is_finite):
        terms = filled(1, periods, -np.inf)[0]
        filtered = filled(s + 2, s, np.nan)
    elif tape_size != NO_GRADIENT:
        filtered_bar = _backward(whole, firsts, sizes, weights, forward, bars)
        offsets_bar = copy_vector(weights)

    gradients = Gradients(
        Phi=bars.Phi,
        Lambda=bars.Lambda,
        c=bars.c,
        scales=bars.scales,
        offsets=offsets_bar,
        m0=copy(filtered_bar[:, :1].T)[0],
        P0=symmetric_part(scaled(filtered_bar[:, 1:], 0.5)),
        data=scaled(bars.c[:, s:], -1.0),
    )
    return FilterResult(terms, filtered, forward.whitened, gradients)
