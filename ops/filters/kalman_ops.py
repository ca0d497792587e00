"""The Ops that run the filter on a joined system: its likelihood, its last state and its smoother."""

import math

import numpy as np

from ops.filters.joined import JOINED
from ops.filters.passes import TAPE, Gradients, checked_schedule, run_filter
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
    total, scored = 0.0, zero_vector(len(terms) - presample)
    for t in range(presample, len(terms)):
        scored[t - presample] = terms[t] + (offsets[t] if len(offsets) and math.isfinite(terms[t]) else 0.0)
        total += scored[t - presample]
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
    terms = run_filter(Phi, Lambda, c, scales, m0, P0, data, schedule, weights, presample, 0)[0]
    return _scored(terms, offsets, presample)[0]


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
    terms, _, _, bars = run_filter(Phi, Lambda, c, scales, m0, P0, data, schedule, weights, presample, TAPE)
    return (_scored(terms, offsets, presample)[0], *bars[:4], bars[4][: len(offsets)], *bars[5:])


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
    terms = run_filter(Phi, Lambda, c, scales, m0, P0, data, schedule, weights, len(data), 0)[0]
    return _scored(terms, offsets, presample)[1]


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
) -> Gradients:
    weights = _scored_weights(Phi, c, data, len(data))
    for t in range(len(terms_bar)):
        weights[len(data) - len(terms_bar) + t] = terms_bar[t]
    bars = run_filter(Phi, Lambda, c, scales, m0, P0, data, schedule, weights, len(data), TAPE)[3]
    return (*bars[:4], bars[4][: len(offsets)], *bars[5:])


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
    belief = run_filter(Phi, Lambda, c, scales, m0, P0, data, schedule, _scored_weights(Phi, c, data, 0), 0, 0)[1]
    return copy(belief[:1])[0], copy(belief[1:-1])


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
    (periods, m), s, k = c.shape, len(P0), Lambda.shape[1]
    weights, firsts = _scored_weights(Phi, c, data, 0), checked_schedule(Phi, c, scales, schedule, k)
    terms, _, whitened, _ = run_filter(Phi, Lambda, c, scales, m0, P0, data, schedule, weights, periods, 0)
    validity = np.nan if periods and not math.isfinite(terms[0]) else 1.0
    shocks, z_bar = zeros(periods, k), zeros(1, m)
    for t in range(periods - 1, -1, -1):
        own, rows = slice(firsts[t], firsts[t] + m), whitened[t]
        surprise = scaled(rows[:, :1].T, -validity)
        add_dot(surprise, z_bar[:, :s], rows[:, 1 : 1 + s].T, -1.0)
        assign(z_bar[:, s:], dot(surprise, rows[:, 1 + m : 1 + 2 * m - s]), 1.0)
        add_dot(shocks[t : t + 1], z_bar, Lambda[own], 1.0)
        for j in range(k if len(scales) else 0):
            shocks[t, j] *= scales[t, j]
        assign(z_bar[:, :s], dot(z_bar, Phi[own]), 1.0)
    start = dot(z_bar[:, :s], P0)[0]
    for i in range(s):
        start[i] += m0[i]
    return start, shocks


TERMS = PointwiseOp(
    _kalman_terms, _kalman_terms_pullback, TotalOp(_kalman_total, f"{_INPUTS} presample()", _kalman_total_and_gradients)
)
SMOOTHER = KernelOp(_kalman_smoother, f"{_INPUTS} -> start(s) e(t,k)")
FILTER = KernelOp(_kalman_filter, f"{_INPUTS} -> state(s) P(s,s)")
