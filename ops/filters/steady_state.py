"""The steady-state filter of a subsample that has one system and the same gaps throughout.

It turns the system into a square one, with a shock for each observed series, and gives that to `square_filter`.
"""

import math
from typing import NamedTuple

from ops.filters.riccati import innovations_form, innovations_form_pullback
from ops.filters.square import INEXACT, SquareRecord, square_filter, square_filter_pullback
from ops.filters.steps import Subsample, SystemBars, rounding_variance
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

# Filter steps are faster over fewer periods than these: for a system that is square already, and for any other.
SHORTEST_STEADY_RUN = 12
_SHORTEST_BY_RICCATI = 32


class SteadyRecord(NamedTuple):
    """What `steady_state_filter` keeps for its pullback."""

    rows: Indices  # of Φ and Λ: the states and the observed series
    columns: Indices  # of Λ that make the square system; none if that is the innovations form
    loading: Matrix  # the square system's Λ
    fixed_point: Matrix  # the innovations form's P*; otherwise empty
    precisions: Matrix  # of the square system's shocks; empty if they are all one
    square: SquareRecord


@kernel
def empty_steady_record() -> SteadyRecord:
    no_indices = zero_indices(0)
    empty = zeros(0, 0)
    square = SquareRecord(empty, empty, empty, empty, empty, empty, empty, unset_cube(0, 0, 0))
    return SteadyRecord(no_indices, no_indices, empty, empty, empty, square)


@kernel
def _rows_and_columns_in_use(Lambda: Matrix, y: Vector) -> tuple[Indices, Indices]:
    """The states and the observed series, and the shocks that move any of them."""
    m, k = Lambda.shape
    s = m - len(y)
    rows = zero_indices(m)
    row_count = 0
    for i in range(m):
        if i < s or not math.isnan(y[i - s]):
            rows[row_count] = i
            row_count += 1
    columns = zero_indices(k)
    column_count = 0
    for j in range(k):
        for i in range(row_count):
            if Lambda[rows[i], j] != 0.0:
                columns[column_count] = j
                column_count += 1
                break
    return rows[:row_count], columns[:column_count]


@kernel
def _is_regular(
    Phi: Matrix, loading: Matrix, D_inverse: Matrix, filtered: Matrix, rows: Indices, sizes: Vector
) -> bool:
    """Whether each series has a variance given the others that is clearly more than rounding error."""
    s = Phi.shape[1]
    by_series = copy(D_inverse.T)
    for i in range(s, len(rows)):
        own_loading = loading[i : i + 1]
        own_inverse = by_series[i - s : i - s + 1]
        rounding = rounding_variance(Phi, filtered, i, inner(own_loading, own_loading), sizes[rows[i] - s])
        precision = inner(own_inverse, own_inverse)
        if not precision * rounding < 1.0:
            return False
    return True


@kernel
def _filter_if_exact(
    Phi: Matrix,
    loading: Matrix,
    fixed_point: Matrix,
    offsets: Matrix,
    precisions: Matrix,
    rows: Indices,
    sizes: Vector,
    filtered: MatrixTarget,
) -> tuple[float, SquareRecord]:
    """Run the square system from P − P*, and update the filtered state if the log density is finite."""
    s = Phi.shape[1]
    start = copy(filtered[: 1 + s])
    add(start[1:], fixed_point, -1.0)
    log_density, last, record = square_filter(Phi, loading, offsets, precisions, start)
    if not _is_regular(Phi, loading, record.D_inverse, filtered, rows, sizes):
        return INEXACT, record
    if math.isfinite(log_density):
        add(last[1:], fixed_point, 1.0)
        assign(filtered[:1], last[:1], 1.0)
        assign(filtered[1 : 1 + s], symmetric_part(last[1:]), 1.0)
        for i in range(s):
            variance = inner(loading[i : i + 1], loading[i : i + 1]) + last[1 + i, i]
            filtered[1 + s, i] = max(filtered[1 + s, i], variance)
    return log_density, record


@kernel
def steady_state_filter(subsample: Subsample, sizes: Vector, filtered: MatrixTarget) -> tuple[float, SteadyRecord]:
    """The subsample's log density, with the filtered state carried through; or INEXACT or TOO_WIDE, with no change."""
    Phi, Lambda, c, scales, data = subsample
    s = Phi.shape[1]
    rows, columns = _rows_and_columns_in_use(Lambda, data[0])
    Phi = take_rows(Phi, rows)
    Lambda = take_rows(Lambda, rows)
    offsets = unset(len(data), len(rows))
    for t in range(len(data)):
        for i in range(len(rows)):
            offsets[t, i] = c[t, i] if i < s else c[t, rows[i]] - data[t, rows[i] - s]
    precisions = unset(len(scales), len(columns))
    for t in range(len(scales)):
        for j in range(len(columns)):
            precisions[t, j] = 1.0 / (scales[t, columns[j]] * scales[t, columns[j]])

    log_density = INEXACT
    _, _, loading, fixed_point, _, square = empty_steady_record()
    if len(columns) == len(rows) - s:
        loading = copy(take_rows(Lambda.T, columns).T)
        log_density, square = _filter_if_exact(Phi, loading, fixed_point, offsets, precisions, rows, sizes, filtered)
    # A square system has P* = 0, but there the filter is unstable unless the shocks can be told from the past data.
    is_inexact = math.isnan(log_density)
    if is_inexact and len(scales) == 0 and len(data) >= _SHORTEST_BY_RICCATI:
        columns = columns[:0]
        loading, fixed_point = innovations_form(Phi, Lambda, filtered[1 : 1 + s])
        log_density, square = _filter_if_exact(Phi, loading, fixed_point, offsets, precisions, rows, sizes, filtered)
    return log_density, SteadyRecord(rows, columns, loading, fixed_point, precisions, square)


@kernel
def steady_state_filter_pullback(
    subsample: Subsample, record: SteadyRecord, filtered_bar: MatrixTarget, bars: SystemBars
) -> None:
    """Carry the filtered state's cotangent back through the subsample, and add the gradients of its log density."""
    rows, columns, loading, fixed_point, precisions, square = record
    Phi = take_rows(subsample.Phi, rows)
    fixed_point_bar = copy(filtered_bar[:, 1:])  # P* was added to the last covariance
    Phi_bar, loading_bar, offsets_bar, precisions_bar = square_filter_pullback(
        Phi, loading, precisions, square, filtered_bar
    )
    if len(columns) == 0:
        add(fixed_point_bar, filtered_bar[:, 1:], -1.0)  # and taken from the first
        Lambda = take_rows(subsample.Lambda, rows)
        Lambda_bar = innovations_form_pullback(Phi, Lambda, fixed_point, loading, loading_bar, fixed_point_bar, Phi_bar)
    else:
        Lambda_bar = zeros(len(rows), subsample.Lambda.shape[1])
        add_to_rows(Lambda_bar.T, columns, loading_bar.T)
    add_to_rows(bars.Phi, rows, Phi_bar)
    add_to_rows(bars.Lambda, rows, Lambda_bar)
    add_to_rows(bars.c.T, rows, offsets_bar.T)
    scales = subsample.scales
    scales_bar = bars.scales
    for t in range(len(scales)):
        for j in range(len(columns)):
            scales_bar[t, columns[j]] -= 2.0 * precisions_bar[t, j] * precisions[t, j] / scales[t, columns[j]]
