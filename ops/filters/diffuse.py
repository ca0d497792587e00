"""The exact diffuse start, as a change of the system in the first periods.

The first state has the further part N·δ, where δ has a flat prior. Let X be the effect of δ on one period's state and
series, and f its row for an observed series. If f is not zero, that observation tells f·δ and nothing else. The
diffuse start *absorbs* it: we solve for f·δ, and substitute. With the gain g = X·f′/(f·f′), each of Φ, Λ, c and X loses
g times its own row for that series, and c gains g times the observation. The observation becomes a gap, and adds
−½·log(2π·f·f′) to the log likelihood. These are the recursions of Durbin and Koopman (2012, sections 5.2 and 6.4), and
the filter needs no more.

The kernels work on one *augmented* matrix [Φ, Λ, c, X], since all its parts change in the same way.
"""

import math
from typing import NamedTuple

import numpy as np

from ops.filters.joined import JOINED, Joined, first_rows, times_scales
from ops.filters.steps import LOG_TWO_PI
from ops.runtime import (
    Cube,
    Indices,
    KernelOp,
    Matrix,
    Tensor,
    Vector,
    add,
    add_dot,
    assign,
    assign_dot,
    copy,
    dot,
    filled,
    inner,
    kernel,
    lean_kernel,
    norm,
    scaled_dot,
    unset,
    unset_cube,
    zero_indices,
    zero_vector,
    zeros,
)
from ops.solve import negligible_loading


class Resolved(NamedTuple):
    """The system and the data that are left once the diffuse start is solved for, and what it adds to each term.

    The absorbed observations are NaN in these data.
    """

    system: Joined
    data: Tensor
    offsets: Tensor


def resolved(system: Joined, data: Tensor, diffuse: Tensor) -> Resolved:
    Phi, Lambda, c, offsets, remaining_data, schedule = _RESOLVE.apply(
        system.Phi, system.Lambda, system.c, diffuse, data, system.schedule
    )
    return Resolved(Joined(Phi, Lambda, c, system.scales, schedule), remaining_data, offsets)


def with_diffuse_part(system: Joined, data: Tensor, diffuse: Tensor, start: Tensor, shocks: Tensor) -> Tensor:
    """The start plus N·δ, for the shortest δ that takes the path under these shocks through the absorbed data."""
    Phi, Lambda, c, scales, schedule = system
    return _COMPLETE.apply(Phi, Lambda, c, scales, diffuse, data, schedule, start, shocks)


class _Absorbed(NamedTuple):
    """The first four have an entry or a row for each absorbed observation."""

    times: Indices
    series: Indices
    gains: Matrix
    rows: Matrix  # its row of the augmented matrix, with the observation taken from c
    effects: Cube  # for each period up to the last such observation, X at its end


@lean_kernel
def _most_informative(X: Matrix, Phi: Matrix, y: Vector, largest_effect: float) -> int:
    """The row of X of the observed series that tells most about δ, like a pivot; or −1 if none tells anything."""
    m, s = Phi.shape
    best = -1
    best_signal = 1.0
    for i in range(s, m):
        if not math.isnan(y[i - s]):
            signal = norm(X[i : i + 1]) / (largest_effect * negligible_loading(Phi, i))
            if signal > best_signal:
                best = i
                best_signal = signal
    return best


@kernel
def _absorb(Phi: Matrix, Lambda: Matrix, c: Matrix, N: Matrix, data: Matrix, firsts: Indices) -> _Absorbed:
    periods, m = c.shape
    s, d = N.shape
    k = Lambda.shape[1]
    if m != s + data.shape[1]:
        raise ValueError("The data need a column for each series of the system.")
    c_column = s + k
    first_X_column = c_column + 1
    augmented = unset(m, first_X_column + d)
    max_count = min(s, d)
    times = zero_indices(max_count)
    series = zero_indices(max_count)
    gains = unset(max_count, m)
    rows = unset(max_count, first_X_column + d)
    effects = unset_cube(periods, m, d)

    on_state = copy(N)  # the effect of what is still unknown about δ
    largest_effect = 0.0
    count = 0
    for t in range(periods):
        largest_effect = max(largest_effect, norm(on_state))
        if count == max_count or not norm(on_state) > 1e-11 * largest_effect:
            break
        system = slice(firsts[t], firsts[t] + m)
        X = effects[t]
        assign_dot(X, Phi[system], on_state, 1.0)
        count_before = count
        while count < max_count:
            i = _most_informative(X, Phi[system], data[t], largest_effect)
            if i < 0:
                break
            if count == count_before:
                assign(augmented[:, :s], Phi[system], 1.0)
                assign(augmented[:, s:c_column], Lambda[system], 1.0)
                assign(augmented[:, c_column:first_X_column], c[t : t + 1].T, 1.0)
                assign(augmented[:, first_X_column:], X, 1.0)
            f = X[i : i + 1]
            gain = gains[count : count + 1]
            assign_dot(gain, f, X.T, 1.0 / inner(f, f))
            gain[0, i] = 1.0  # free of rounding error
            row = rows[count : count + 1]
            assign(row, augmented[i : i + 1], 1.0)
            row[0, c_column] -= data[t, i - s]
            add_dot(augmented, gain.T, row, -1.0)
            assign(X, augmented[:, first_X_column:], 1.0)
            times[count] = t
            series[count] = i - s
            count += 1
        assign(on_state, X[:s], 1.0)
    return _Absorbed(times[:count], series[:count], gains[:count], rows[:count], effects)


@kernel
def _resolve(
    Phi: Matrix, Lambda: Matrix, c: Matrix, N: Matrix, data: Matrix, schedule: Indices
) -> tuple[Matrix, Matrix, Matrix, Vector, Matrix, Indices]:
    periods, m = c.shape
    s = len(N)
    k = Lambda.shape[1]
    c_column = s + k
    no_scales = c[:0]
    firsts = first_rows(Phi, c, no_scales, schedule, k)
    absorbed = _absorb(Phi, Lambda, c, N, data, firsts)

    # Each absorbed observation makes a further system, from the one before it in its period.
    height = len(Phi) + m * len(absorbed.times)
    new_Phi = unset(height, s)
    new_Lambda = unset(height, k)
    assign(new_Phi[: len(Phi)], Phi, 1.0)
    assign(new_Lambda[: len(Phi)], Lambda, 1.0)
    new_c = copy(c) if norm(N) < np.inf else filled(periods, m, np.nan)
    remaining_data = copy(data)
    offsets = zero_vector(periods)
    for j in range(len(absorbed.times)):
        t = absorbed.times[j]
        gain = absorbed.gains[j : j + 1]
        row = absorbed.rows[j : j + 1]
        old = slice(firsts[t], firsts[t] + m)
        firsts[t] = len(Phi) + j * m
        new = slice(firsts[t], firsts[t] + m)
        assign(new_Phi[new], new_Phi[old], 1.0)
        assign(new_Lambda[new], new_Lambda[old], 1.0)
        add_dot(new_Phi[new], gain.T, row[:, :s], -1.0)
        add_dot(new_Lambda[new], gain.T, row[:, s:c_column], -1.0)
        add(new_c[t : t + 1], gain, -row[0, c_column])
        remaining_data[t, absorbed.series[j]] = np.nan
        f = copy(row[:, c_column + 1 :])
        offsets[t] -= 0.5 * (LOG_TWO_PI + math.log(inner(f, f)))
    new_schedule = zero_indices(periods)
    for t in range(periods):
        new_schedule[t] = firsts[t] // m
    return new_Phi, new_Lambda, new_c, offsets, remaining_data, new_schedule


@kernel
def _resolve_pullback(
    Phi: Matrix,
    Lambda: Matrix,
    c: Matrix,
    N: Matrix,
    data: Matrix,
    schedule: Indices,
    new_Phi_bar: Matrix,
    new_Lambda_bar: Matrix,
    new_c_bar: Matrix,
    offsets_bar: Vector,
    remaining_data_bar: Matrix,
) -> tuple[Matrix, Matrix, Matrix, Matrix, Matrix]:
    m = c.shape[1]
    s, d = N.shape
    k = Lambda.shape[1]
    c_column = s + k
    first_X_column = c_column + 1
    no_scales = c[:0]
    firsts = first_rows(Phi, c, no_scales, schedule, k)
    times, series, gains, rows, effects = _absorb(Phi, Lambda, c, N, data, firsts)
    Phi_bar = copy(new_Phi_bar[: len(Phi)])
    Lambda_bar = copy(new_Lambda_bar[: len(Phi)])
    c_bar = copy(new_c_bar)
    N_bar = zeros(s, d)
    data_bar = copy(remaining_data_bar)
    if len(times) == 0 or not norm(Phi) + norm(Lambda) + norm(c) + norm(N) < np.inf:
        return Phi_bar, Lambda_bar, c_bar, N_bar, data_bar

    j = len(times) - 1
    for t in range(times[j], -1, -1):
        X = effects[t]
        augmented_bar = zeros(m, first_X_column + d)
        X_bar = augmented_bar[:, first_X_column:]
        assign(X_bar[:s], N_bar, 1.0)
        assign(augmented_bar[:, c_column:first_X_column], c_bar[t : t + 1].T, 1.0)
        while j >= 0 and times[j] == t:
            new = slice(len(Phi) + j * m, len(Phi) + (j + 1) * m)
            add(augmented_bar[:, :s], new_Phi_bar[new], 1.0)
            add(augmented_bar[:, s:c_column], new_Lambda_bar[new], 1.0)

            # Back through the substitution.
            i = s + series[j]
            gain = gains[j : j + 1]
            row = rows[j : j + 1]
            gain_bar = scaled_dot(row, augmented_bar.T, -1.0)
            row_bar = scaled_dot(gain, augmented_bar, -1.0)
            add(augmented_bar[i : i + 1], row_bar, 1.0)
            data_bar[t, series[j]] = -row_bar[0, c_column]

            # Back through the gain and the offset.
            f = copy(row[:, first_X_column:])
            f_squared = inner(f, f)
            add_dot(X, gain.T, f, 1.0)  # as it was before this observation
            add_dot(X_bar, gain_bar.T, f, 1.0 / f_squared)
            add_dot(X_bar[i : i + 1], gain_bar, X, 1.0 / f_squared)
            add(X_bar[i : i + 1], f, -(2.0 * inner(gain, gain_bar) + offsets_bar[t]) / f_squared)
            j -= 1
        system = slice(firsts[t], firsts[t] + m)
        add(Phi_bar[system], augmented_bar[:, :s], 1.0)
        add(Lambda_bar[system], augmented_bar[:, s:c_column], 1.0)
        assign(c_bar[t : t + 1], augmented_bar[:, c_column:first_X_column].T, 1.0)
        on_state = copy(effects[t - 1, :s]) if t else copy(N)
        add_dot(Phi_bar[system], X_bar, on_state.T, 1.0)
        N_bar = dot(Phi[system].T, X_bar)
    return Phi_bar, Lambda_bar, c_bar, N_bar, data_bar


@kernel
def _complete(
    Phi: Matrix,
    Lambda: Matrix,
    c: Matrix,
    scales: Matrix,
    N: Matrix,
    data: Matrix,
    schedule: Indices,
    start: Vector,
    e: Matrix,
) -> Vector:
    """The rows f are orthogonal, so each absorbed observation gives one coordinate of δ."""
    m = c.shape[1]
    s = len(N)
    k = Lambda.shape[1]
    firsts = first_rows(Phi, c, scales, schedule, k)
    times, series, gains, rows, _ = _absorb(Phi, Lambda, c, N, data, firsts)
    completed = zeros(1, s)
    current = zeros(1, m)  # [s(t), y(t)]
    for i in range(s):
        completed[0, i] = start[i]
        current[0, i] = start[i]
    periods = times[-1] + 1 if len(times) else 0
    scaled_shocks = times_scales(e[:periods], scales[:periods])
    j = 0
    for t in range(periods):
        system = slice(firsts[t], firsts[t] + m)
        current = dot(current[:, :s], Phi[system].T)
        add_dot(current, scaled_shocks[t : t + 1], Lambda[system].T, 1.0)
        add(current, c[t : t + 1], 1.0)
        while j < len(times) and times[j] == t:
            error = data[t, series[j]] - current[0, s + series[j]]
            add(current, gains[j : j + 1], error)
            f = copy(rows[j : j + 1, s + k + 1 :])
            add_dot(completed, f, N.T, error / inner(f, f))
            j += 1
    return completed[0]


_RESOLVE = KernelOp(
    _resolve,
    "Phi(r,s) Lambda(r,k) c(t,m) N(s,d) data(t,n) schedule(scheduled) -> "
    "new_Phi(q,s) new_Lambda(q,k) new_c(t,m) offsets(t) remaining_data(t,n) new_schedule(t)",
    _resolve_pullback,
)
_COMPLETE = KernelOp(_complete, f"{JOINED} N(s,d) data(t,n) schedule(scheduled) start(s) e(t,k) -> completed(s)")
