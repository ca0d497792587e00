"""A leap over a run of periods that have one system and the same gaps, by way of a square system."""

import math

from ops.filters.riccati import innovations_form, innovations_form_pullback
from ops.filters.square import INEXACT, TOO_WIDE, Workings, steady_filter, steady_filter_pullback
from ops.filters.steps import Bars, Stretch, rounding_variance
from ops.runtime import (
    Indices,
    Matrix,
    MatrixTarget,
    Vector,
    add,
    add_to_rows,
    assign,
    copy,
    inner,
    kernel,
    symmetric_part,
    take_rows,
    unset,
    unset_cube,
    zero_indices,
    zeros,
)

# Steps are faster over fewer periods than these: for a system that is square already, and for any other.
SHORTEST_LEAP, _SHORTEST_BY_RICCATI = 12, 32

# The rows of Φ that count, and the columns of Λ that make the square system: none, if it is the innovations form.
# Then that system's loading, P* and precisions, and the workings of its filter.
Leap = tuple[Indices, Indices, Matrix, Matrix, Matrix, Workings]


@kernel
def _in_use(Lambda: Matrix, y: Vector) -> tuple[Indices, Indices]:
    """The states and the observed series, and the shocks that move any of them."""
    (m, k), s = Lambda.shape, len(Lambda) - len(y)
    rows, columns, row_count, column_count = zero_indices(m), zero_indices(k), 0, 0
    for i in range(m):
        if i < s or not math.isnan(y[i - s]):
            rows[row_count], row_count = i, row_count + 1
    for j in range(k):
        for i in range(row_count):
            if Lambda[rows[i], j] != 0.0:
                columns[column_count], column_count = j, column_count + 1
                break
    return rows[:row_count], columns[:column_count]


@kernel
def _is_regular(Phi: Matrix, loading: Matrix, D_inverse: Matrix, belief: Matrix, rows: Indices, sizes: Vector) -> bool:
    """Whether each series has a variance given the others that is clearly more than rounding error."""
    s, by_series = Phi.shape[1], copy(D_inverse.T)
    for i in range(s, len(rows)):
        own, inverse = loading[i : i + 1], by_series[i - s : i - s + 1]
        if not inner(inverse, inverse) * rounding_variance(Phi, belief, i, inner(own, own), sizes[rows[i] - s]) < 1.0:
            return False
    return True


@kernel
def no_leap() -> Leap:
    none, nothing = zero_indices(0), zeros(0, 0)
    return (
        none,
        none,
        nothing,
        nothing,
        nothing,
        (nothing, nothing, nothing, nothing, nothing, nothing, nothing, unset_cube(0, 0, 0)),
    )


@kernel
def leap(stretch: Stretch, sizes: Vector, belief: MatrixTarget) -> tuple[float, Leap]:
    """The log density of the rows, with the belief carried through them; or INEXACT or TOO_WIDE, with no change."""
    Phi, Lambda, c, scales, data = stretch
    s, (rows, columns) = Phi.shape[1], _in_use(Lambda, data[0])
    Phi, Lambda = take_rows(Phi, rows), take_rows(Lambda, rows)
    offsets, precisions = unset(len(data), len(rows)), unset(len(scales), len(columns))
    for t in range(len(data)):
        for i in range(len(rows)):
            offsets[t, i] = c[t, i] if i < s else c[t, rows[i]] - data[t, rows[i] - s]
    for t in range(len(scales)):
        for j in range(len(columns)):
            precisions[t, j] = 1.0 / (scales[t, columns[j]] * scales[t, columns[j]])

    value, (_, _, loading, fixed_point, _, workings) = INEXACT, no_leap()
    # A square system has P* = 0, but there the filter is unstable unless the shocks can be told from the past data.
    for by_riccati in range(2):
        start = copy(belief[: 1 + s])
        if not by_riccati and len(columns) == len(rows) - s:
            loading = copy(take_rows(Lambda.T, columns).T)
        elif by_riccati and len(scales) == 0 and len(data) >= _SHORTEST_BY_RICCATI:
            loading, fixed_point = innovations_form(Phi, Lambda, start[1:])
            add(start[1:], fixed_point, -1.0)
            columns = columns[:0]
        else:
            continue
        value, last, workings = steady_filter(Phi, loading, offsets, precisions, start)
        if not _is_regular(Phi, loading, workings[0], belief, rows, sizes):
            value = INEXACT
        if value == TOO_WIDE:
            break
        if math.isfinite(value):
            add(last[1:], fixed_point, 1.0)
            assign(belief[:1], last[:1], 1.0)
            assign(belief[1 : 1 + s], symmetric_part(last[1:]), 1.0)
            for i in range(s):
                variance = inner(loading[i : i + 1], loading[i : i + 1]) + last[1 + i, i]
                belief[1 + s, i] = max(belief[1 + s, i], variance)
            break
    return value, (rows, columns, loading, fixed_point, precisions, workings)


@kernel
def leap_back(stretch: Stretch, made: Leap, belief_bar: MatrixTarget, bars: Bars) -> None:
    """Carry the belief's cotangent back through a leap, and add the gradients of its log density."""
    (Phi, Lambda, _, scales, _), (Phi_bar, Lambda_bar, c_bar, scales_bar) = stretch, bars
    rows, columns, loading, fixed_point, precisions, workings = made
    Phi, fixed_point_bar = take_rows(Phi, rows), copy(belief_bar[:, 1:])
    used_bar, loading_bar, offsets_bar, precisions_bar = steady_filter_pullback(
        Phi, loading, precisions, workings, belief_bar
    )
    if len(columns) == 0:
        add(fixed_point_bar, belief_bar[:, 1:], -1.0)
        Lambda = take_rows(Lambda, rows)
        shocks_bar = innovations_form_pullback(
            Phi, Lambda, fixed_point, loading, loading_bar, fixed_point_bar, used_bar
        )
    else:
        shocks_bar = zeros(len(rows), Lambda.shape[1])
        add_to_rows(shocks_bar.T, columns, loading_bar.T)
    add_to_rows(Phi_bar, rows, used_bar)
    add_to_rows(Lambda_bar, rows, shocks_bar)
    add_to_rows(c_bar.T, rows, offsets_bar.T)
    for t in range(len(scales)):
        for j in range(len(columns)):
            scales_bar[t, columns[j]] -= 2.0 * precisions_bar[t, j] * precisions[t, j] / scales[t, columns[j]]
