"""The Ops that run the filter on a joined system: its likelihood, its last state and its smoother."""

import math

import numpy as np

from ops.filters.joined import JOINED, first_rows, times_scales
from ops.filters.passes import NO_GRADIENT, TAPE_SIZE, run_filter
from ops.runtime import (
    Indices,
    KernelOp,
    Matrix,
    PointwiseOp,
    TotalOp,
    Vector,
    add_dot,
    assign,
    copy,
    copy_vector,
    dot,
    kernel,
    scaled,
    zero_vector,
    zeros,
)

# The filter's inputs are the joined system, what to add to each term, the first mean and covariance, and the data.
_INPUTS = f"{JOINED} offsets(added) m0(s) P0(s,s) data(t,n) schedule(scheduled)"


@kernel
def _scored_weights(Phi: Matrix, c: Matrix, data: Matrix, presample: int) -> Vector:
    """0 for each row of the presample, and 1 for the others."""
    if c.shape[1] != Phi.shape[1] + data.shape[1]:
        raise ValueError("The data need a column for each series of the system.")
    if not 0 <= presample <= len(data):
        raise ValueError("`presample` must lie between zero and the number of rows of the data.")
    weights = zero_vector(len(data))
    for t in range(presample, len(data)):
        weights[t] = 1.0
    return weights


@kernel
def _scored(terms: Vector, offsets: Vector, presample: int) -> tuple[float, Vector]:
    """The terms after the presample, with any offsets added: their sum, and each one."""
    total = 0.0
    scored = zero_vector(len(terms) - presample)
    for t in range(presample, len(terms)):
        term = terms[t]
        if len(offsets) and math.isfinite(term):
            term += offsets[t]
        scored[t - presample] = term
        total += term
    return total, scored


@kernel
def _kalman_total(
    Phi: Matrix,
    Lambda: Matrix,
    c: Matrix,
    scales: Matrix,
    offsets: Vector,
    m0: Vector,
    P0: Matrix,
    data: Matrix,
    schedule: Indices,
    presample: int,
) -> float:
    weights = _scored_weights(Phi, c, data, presample)
    result = run_filter(Phi, Lambda, c, scales, m0, P0, data, schedule, weights, presample, NO_GRADIENT)
    total, _ = _scored(result.terms, offsets, presample)
    return total


@kernel
def _kalman_total_and_gradients(
    Phi: Matrix,
    Lambda: Matrix,
    c: Matrix,
    scales: Matrix,
    offsets: Vector,
    m0: Vector,
    P0: Matrix,
    data: Matrix,
    schedule: Indices,
    presample: int,
) -> tuple[float, Matrix, Matrix, Matrix, Matrix, Vector, Vector, Matrix, Matrix]:
    weights = _scored_weights(Phi, c, data, presample)
    result = run_filter(Phi, Lambda, c, scales, m0, P0, data, schedule, weights, presample, TAPE_SIZE)
    total, _ = _scored(result.terms, offsets, presample)
    bars = result.gradients
    offsets_bar = bars.offsets[: len(offsets)]
    return total, bars.Phi, bars.Lambda, bars.c, bars.scales, offsets_bar, bars.m0, bars.P0, bars.data


@kernel
def _kalman_terms(
    Phi: Matrix,
    Lambda: Matrix,
    c: Matrix,
    scales: Matrix,
    offsets: Vector,
    m0: Vector,
    P0: Matrix,
    data: Matrix,
    schedule: Indices,
    presample: int,
) -> Vector:
    weights = _scored_weights(Phi, c, data, presample)
    steady_from = len(data)  # only filter steps give a term for each row
    result = run_filter(Phi, Lambda, c, scales, m0, P0, data, schedule, weights, steady_from, NO_GRADIENT)
    _, terms = _scored(result.terms, offsets, presample)
    return terms


@kernel
def _kalman_terms_pullback(
    Phi: Matrix,
    Lambda: Matrix,
    c: Matrix,
    scales: Matrix,
    offsets: Vector,
    m0: Vector,
    P0: Matrix,
    data: Matrix,
    schedule: Indices,
    terms_bar: Vector,
) -> tuple[Matrix, Matrix, Matrix, Matrix, Vector, Vector, Matrix, Matrix]:
    presample = len(data) - len(terms_bar)
    weights = _scored_weights(Phi, c, data, presample)
    for t in range(len(terms_bar)):
        weights[presample + t] = terms_bar[t]
    steady_from = len(data)
    bars = run_filter(Phi, Lambda, c, scales, m0, P0, data, schedule, weights, steady_from, TAPE_SIZE).gradients
    offsets_bar = bars.offsets[: len(offsets)]
    return bars.Phi, bars.Lambda, bars.c, bars.scales, offsets_bar, bars.m0, bars.P0, bars.data


@kernel
def _kalman_filter(
    Phi: Matrix,
    Lambda: Matrix,
    c: Matrix,
    scales: Matrix,
    offsets: Vector,
    m0: Vector,
    P0: Matrix,
    data: Matrix,
    schedule: Indices,
) -> tuple[Vector, Matrix]:
    weights = _scored_weights(Phi, c, data, 0)
    filtered = run_filter(Phi, Lambda, c, scales, m0, P0, data, schedule, weights, 0, NO_GRADIENT).filtered
    return copy_vector(filtered[0]), copy(filtered[1:-1])


@kernel
def _kalman_smoother(
    Phi: Matrix,
    Lambda: Matrix,
    c: Matrix,
    scales: Matrix,
    offsets: Vector,
    m0: Vector,
    P0: Matrix,
    data: Matrix,
    schedule: Indices,
) -> tuple[Vector, Matrix]:
    """The disturbance smoother. Each mean is a covariance times the gradient of the log likelihood in that mean."""
    periods, m = c.shape
    s = len(P0)
    k = Lambda.shape[1]
    n = m - s
    weights = _scored_weights(Phi, c, data, 0)
    firsts = first_rows(Phi, c, scales, schedule, k)
    steady_from = periods  # only filter steps leave whitened rows
    result = run_filter(Phi, Lambda, c, scales, m0, P0, data, schedule, weights, steady_from, NO_GRADIENT)
    has_failed = periods > 0 and not math.isfinite(result.terms[0])
    error_scale = np.nan if has_failed else -1.0

    shocks = zeros(periods, k)
    z_bar = zeros(1, m)  # the gradient in a period's predicted state and series
    for t in range(periods - 1, -1, -1):
        system = slice(firsts[t], firsts[t] + m)
        rows = result.whitened[t]  # U·[z − y, J[series], I]
        white_errors = scaled(rows[:, :1].T, error_scale)
        add_dot(white_errors, z_bar[:, :s], rows[:, 1 : 1 + s].T, -1.0)
        U = rows[:, 1 + m : 1 + m + n]
        assign(z_bar[:, s:], dot(white_errors, U), 1.0)
        add_dot(shocks[t : t + 1], z_bar, Lambda[system], 1.0)
        assign(z_bar[:, :s], dot(z_bar, Phi[system]), 1.0)
    start = dot(z_bar[:, :s], P0)[0]
    for i in range(s):
        start[i] += m0[i]
    return start, times_scales(shocks, scales)


TERMS = PointwiseOp(
    _kalman_terms, _kalman_terms_pullback, TotalOp(_kalman_total, f"{_INPUTS} presample()", _kalman_total_and_gradients)
)
SMOOTHER = KernelOp(_kalman_smoother, f"{_INPUTS} -> start(s) e(t,k)")
FILTER = KernelOp(_kalman_filter, f"{_INPUTS} -> state(s) P(s,s)")
