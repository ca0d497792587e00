"""The exact diffuse start, as a change of the system in the first periods.

The first state has the further part N·δ, where δ has a flat prior. Let X be the effect of δ on one period's state and
series, and f its row for an observed series. If f is not zero, that observation tells f·δ and nothing else. It is
*spent*: we solve for f·δ, and substitute. With the gain g = X·f′/(f·f′), each of Φ, Λ, c and X loses g times its own
row for that series, and c gains g times the observation. The cell becomes a gap, and adds −½·log(2π·f·f′) to the log
likelihood. These are the recursions of Durbin and Koopman (2012, sections 5.2 and 6.4), and the filter needs no more.
"""

import math

import numpy as np

from ops.filters.joined import JOINED, Joined
from ops.filters.passes import checked_schedule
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
    copy,
    dot,
    inner,
    kernel,
    multiply,
    norm,
    scaled,
    scaled_dot,
    unset,
    unset_cube,
    zero_indices,
    zero_vector,
    zeros,
)
from ops.solve import negligible_loading

# For each spent cell: its period, its series, its gain and its row of [Φ, Λ, c − y, X]. For each period: X after it.
Spending = tuple[Indices, Indices, Matrix, Matrix, Cube]


def resolved(system: Joined, data: Tensor, diffuse: Tensor) -> tuple[Joined, Tensor, Tensor]:
    """The system and the data that are left once the diffuse start is solved for, and what it adds to each term."""
    Phi, Lambda, c, offsets, data, schedule = _RESOLVE.apply(*system[:3], diffuse, data, system.schedule)
    return Joined(Phi, Lambda, c, system.scales, schedule), data, offsets


def with_diffuse_part(system: Joined, data: Tensor, diffuse: Tensor, start: Tensor, shocks: Tensor) -> Tensor:
    """The start plus N·δ, for the shortest δ that takes the path under these shocks through the spent cells."""
    return _COMPLETE.apply(*system[:4], diffuse, data, system.schedule, start, shocks)


@kernel
def _spend(Phi: Matrix, Lambda: Matrix, c: Matrix, N: Matrix, data: Matrix, firsts: Indices) -> Spending:
    (periods, m), (s, d), k = c.shape, N.shape, Lambda.shape[1]
    if m != s + data.shape[1]:
        raise ValueError("The data need a column for each series of the system.")
    most, count, largest = min(s, d), 0, 0.0
    times, series, gains, rows = zero_indices(most), zero_indices(most), unset(most, m), unset(most, s + k + 1 + d)
    effects, wide, N = unset_cube(periods, m, d), unset(m, s + k + 1 + d), copy(N)
    for t in range(periods):
        largest = max(largest, norm(N))
        if count == most or not norm(N) > 1e-11 * largest:
            break
        own, X = slice(firsts[t], firsts[t] + m), effects[t]
        multiply(X, Phi[own], N, 1.0, 0.0)
        is_first = True
        while count < most:
            # The series that tells most goes first, as a pivot does.
            best, clearest = -1, 1.0
            for i in range(s, m):
                if not math.isnan(data[t, i - s]):
                    clarity = norm(X[i : i + 1]) / (largest * negligible_loading(Phi[own], i))
                    if clarity > clearest:
                        best, clearest = i, clarity
            if best < 0:
                break
            if is_first:
                assign(wide[:, :s], Phi[own], 1.0)
                assign(wide[:, s : s + k], Lambda[own], 1.0)
                assign(wide[:, s + k : s + k + 1], c[t : t + 1].T, 1.0)
                assign(wide[:, s + k + 1 :], X, 1.0)
            f, gain, row = X[best : best + 1], gains[count : count + 1], rows[count : count + 1]
            multiply(gain, f, X.T, 1.0 / inner(f, f), 0.0)
            gain[0, best] = 1.0
            assign(row, wide[best : best + 1], 1.0)
            row[0, s + k] -= data[t, best - s]
            add_dot(wide, gain.T, row, -1.0)
            assign(X, wide[:, s + k + 1 :], 1.0)
            times[count], series[count], count, is_first = t, best - s, count + 1, False
        assign(N, X[:s], 1.0)
    return times[:count], series[:count], gains[:count], rows[:count], effects


@kernel
def _resolve(
    Phi: Matrix, Lambda: Matrix, c: Matrix, N: Matrix, data: Matrix, schedule: Indices
) -> tuple[Matrix, Matrix, Matrix, Vector, Matrix, Indices]:
    (periods, m), s, k = c.shape, len(N), Lambda.shape[1]
    firsts = checked_schedule(Phi, c, c[:0], schedule, k)
    times, series, gains, rows, _ = _spend(Phi, Lambda, c, N, data, firsts)
    # Each spent cell makes a system, from the one before it in its period.
    size, left, offsets = len(Phi) + m * len(times), copy(data), zero_vector(periods)
    new_Phi, new_Lambda, new_c = unset(size, s), unset(size, k), scaled(c, 1.0 if norm(N) < np.inf else np.nan)
    assign(new_Phi[: len(Phi)], Phi, 1.0)
    assign(new_Lambda[: len(Phi)], Lambda, 1.0)
    for j in range(len(times)):
        t, first, gain, row = times[j], len(Phi) + j * m, gains[j : j + 1], rows[j : j + 1]
        old, new, f = slice(firsts[t], firsts[t] + m), slice(first, first + m), copy(row[:, s + k + 1 :])
        assign(new_Phi[new], new_Phi[old], 1.0)
        assign(new_Lambda[new], new_Lambda[old], 1.0)
        add_dot(new_Phi[new], gain.T, row[:, :s], -1.0)
        add_dot(new_Lambda[new], gain.T, row[:, s : s + k], -1.0)
        add(new_c[t : t + 1], gain, -row[0, s + k])
        firsts[t], left[t, series[j]] = first, np.nan
        offsets[t] -= 0.5 * (LOG_TWO_PI + math.log(inner(f, f)))
    for t in range(periods):
        firsts[t] //= m
    return new_Phi, new_Lambda, new_c, offsets, left, firsts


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
    left_bar: Matrix,
) -> tuple[Matrix, Matrix, Matrix, Matrix, Matrix]:
    m, (s, d), k = c.shape[1], N.shape, Lambda.shape[1]
    firsts = checked_schedule(Phi, c, c[:0], schedule, k)
    times, series, gains, rows, effects = _spend(Phi, Lambda, c, N, data, firsts)
    Phi_bar, Lambda_bar = copy(new_Phi_bar[: len(Phi)]), copy(new_Lambda_bar[: len(Phi)])
    c_bar, N_bar, data_bar, j = copy(new_c_bar), zeros(s, d), copy(left_bar), len(times) - 1
    if not norm(Phi) + norm(Lambda) + norm(c) + norm(N) < np.inf:
        return Phi_bar, Lambda_bar, c_bar, N_bar, data_bar
    for t in range(times[j] if j >= 0 else -1, -1, -1):
        own, wide_bar, X = slice(firsts[t], firsts[t] + m), zeros(m, rows.shape[1]), effects[t]
        X_bar = wide_bar[:, s + k + 1 :]
        assign(X_bar[:s], N_bar, 1.0)
        assign(wide_bar[:, s + k : s + k + 1], c_bar[t : t + 1].T, 1.0)
        while j >= 0 and times[j] == t:
            new, i, gain = slice(len(Phi) + j * m, len(Phi) + (j + 1) * m), s + series[j], gains[j : j + 1]
            add(wide_bar[:, :s], new_Phi_bar[new], 1.0)
            add(wide_bar[:, s : s + k], new_Lambda_bar[new], 1.0)
            f = copy(rows[j : j + 1, s + k + 1 :])
            gain_bar, row_bar = scaled_dot(rows[j : j + 1], wide_bar.T, -1.0), scaled_dot(gain, wide_bar, -1.0)
            add(wide_bar[i : i + 1], row_bar, 1.0)
            data_bar[t, series[j]] = -row_bar[0, s + k]
            add_dot(X, gain.T, f, 1.0)  # as it was before this cell
            add_dot(X_bar, gain_bar.T, f, 1.0 / inner(f, f))
            add_dot(X_bar[i : i + 1], gain_bar, X, 1.0 / inner(f, f))
            add(X_bar[i : i + 1], f, -(2.0 * inner(gain, gain_bar) + offsets_bar[t]) / inner(f, f))
            j -= 1
        add(Phi_bar[own], wide_bar[:, :s], 1.0)
        add(Lambda_bar[own], wide_bar[:, s : s + k], 1.0)
        assign(c_bar[t : t + 1], wide_bar[:, s + k : s + k + 1].T, 1.0)
        add_dot(Phi_bar[own], X_bar, (copy(effects[t - 1, :s]) if t else copy(N)).T, 1.0)
        N_bar = dot(Phi[own].T, X_bar)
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
    """The rows f are orthogonal, so each spent cell gives one coordinate of δ."""
    m, s, k = c.shape[1], len(N), Lambda.shape[1]
    firsts = checked_schedule(Phi, c, scales, schedule, k)
    times, series, gains, rows, _ = _spend(Phi, Lambda, c, N, data, firsts)
    whole, path, j = zeros(1, s), zeros(1, m), 0
    for i in range(s):
        whole[0, i] = path[0, i] = start[i]
    for t in range(times[-1] + 1 if len(times) else 0):
        own, sized = slice(firsts[t], firsts[t] + m), copy(e[t : t + 1])
        for i in range(k if len(scales) else 0):
            sized[0, i] *= scales[t, i]
        path = dot(path[:, :s], Phi[own].T)
        add_dot(path, sized, Lambda[own].T, 1.0)
        add(path, c[t : t + 1], 1.0)
        while j < len(times) and times[j] == t:
            error, f = data[t, series[j]] - path[0, s + series[j]], copy(rows[j : j + 1, s + k + 1 :])
            add(path, gains[j : j + 1], error)
            add_dot(whole, f, N.T, error / inner(f, f))
            j += 1
    return whole[0]


_RESOLVE = KernelOp(
    _resolve,
    "Phi(r,s) Lambda(r,k) c(t,m) N(s,d) data(t,n) schedule(scheduled) -> "
    "new_Phi(q,s) new_Lambda(q,k) new_c(t,m) offsets(t) left(t,n) new_schedule(t)",
    _resolve_pullback,
)
_COMPLETE = KernelOp(_complete, f"{JOINED} N(s,d) data(t,n) schedule(scheduled) start(s) e(t,k) -> whole(s)")
