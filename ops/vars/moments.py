"""Uncentred second moments of lags, and of running sums, of the series of a state-space system."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ops.filters import SYSTEM, StateSpace
from ops.runtime import (
    Cube,
    IndexTable,
    Indices,
    KernelOp,
    Matrix,
    Tensor,
    Vector,
    add,
    add_dot,
    dot,
    inlined,
    kernel,
    norm,
    scaled_dot,
    symmetric_part,
    zero_cube,
    zero_vector,
    zeros,
)
from ops.solve import stationary_covariance

_CONSTANT = -1


class Term(NamedTuple):
    """One entry of the vector whose moments `ops.second_moments` computes: a lag of a series, its sum, or the constant.

    Parameters
    ----------
    series : int or None
        The position of a series in the system, counted from zero. None stands for the constant 1.
    lag : int, default 0
        The term is the series in period t − `lag`.
    cumulated : bool, default False
        If True, the term is the sum of the series from period 1 to t − `lag`.

    Examples
    --------
    >>> ops.Term(0, lag=1)
    Term(series=0, lag=1, cumulated=False)
    """

    series: int | None
    lag: int = 0
    cumulated: bool = False


def second_moments(system: StateSpace, terms: Sequence[Term], *, periods: float = 1) -> Tensor:
    """Compute the uncentred second moments of lags and sums of a system's series. They have a gradient.

    Parameters
    ----------
    system : StateSpace
        The system, which is taken to be in its stationary distribution.
    terms : sequence of Term
        The entries of a vector z(t).
    periods : float, default 1
        The moments of a cumulated term depend on t, and are averaged over t = 1 to `periods`. A fraction counts as so
        much of one more period.

    Returns
    -------
    array or tensor, shape (terms, terms)
        E[z(t)·z(t)′].

    Raises
    ------
    ValueError
        If a term names a series that the system lacks or has a negative lag, or if `periods` is not positive.

    Notes
    -----
    Let A, B, C and D be the system's matrices, and P the stationary covariance of its state. Each moment is a product
    of means plus an autocovariance of the series y, or a sum of those:

        Cov(y(t), y(t))   = C·P·C′ + D·D′
        Cov(y(t), y(t−h)) = C·A^(h−1)·(A·P·C′ + B·D′)    for h ≥ 1

    Examples
    --------
    >>> system = ops.StateSpace.from_standard_form(np.array([[0.5]]), np.eye(1), np.eye(1))  # an AR(1)
    >>> ops.second_moments(system, [ops.Term(0, lag=1), ops.Term(0)]).round(3).tolist()
    [[1.333, 0.667], [0.667, 1.333]]
    """
    plan = _plan(tuple(terms), periods)
    A, B, C, D, mean = system
    P = stationary_covariance(A, B)
    moments, _ = _MOMENTS.apply(A, B, C, D, P, mean, plan.table, plan.weights, len(terms))
    return moments


def _pair_weights(first: Term, second: Term, periods: float) -> tuple[Indices, Vector]:
    """Each h, and its weight, in E[first·second] = Σ weight·E[v(τ + h)·w(τ)] for their series v and w."""
    if not (first.cumulated or second.cumulated):
        return np.array([second.lag - first.lag]), np.ones(1)
    # A sum reaches back d periods from t only when t > d, which is this share of the periods.
    reach = np.arange(math.ceil(periods))
    shares = 1 - reach / periods
    if not second.cumulated:
        return second.lag - reach[first.lag :], shares[first.lag :]
    if not first.cumulated:
        return reach[second.lag :] - first.lag, shares[second.lag :]
    # Of two entries h apart, the one that lies further back decides.
    distances = np.arange(second.lag - reach[-1], reach[-1] - first.lag + 1)
    least_reach = np.maximum(first.lag + distances.clip(0), second.lag + (-distances).clip(0))
    shares_from = np.append(shares[::-1].cumsum()[::-1], 0)
    return distances, shares_from[least_reach.clip(max=len(reach))]


class _Plan(NamedTuple):
    """For each row (a, b, h, i, j) of the table, moment (a, b) gains weight·E[series i at τ + h, series j at τ]."""

    table: IndexTable
    weights: Vector


@functools.lru_cache(maxsize=16)
def _plan(terms: tuple[Term, ...], periods: float) -> _Plan:
    if periods < 1 or any(term.lag < 0 or (term.series or 0) < 0 for term in terms):
        raise ValueError("`periods` must be positive, and no term's series or lag may be negative.")
    series = [_CONSTANT if term.series is None else term.series for term in terms]
    rows = []
    weights: list[float] = []
    for a in range(len(terms)):
        for b in range(a + 1):
            distances, pair_weights = _pair_weights(terms[a], terms[b], periods)
            weights.extend(pair_weights)
            for h in distances:
                if h >= 0:
                    rows.append((a, b, h, series[a], series[b]))
                else:
                    rows.append((a, b, -h, series[b], series[a]))
    return _Plan(np.array(rows, np.int64).reshape(-1, 5), np.array(weights, float))


@inlined
def _plan_row(plan: IndexTable, row: int) -> tuple[int, int, int, int, int]:
    return plan[row, 0], plan[row, 1], plan[row, 2], plan[row, 3], plan[row, 4]


@kernel
def _moments(
    A: Matrix, B: Matrix, C: Matrix, D: Matrix, P: Matrix, mean: Vector, plan: IndexTable, weights: Vector, size: int
) -> tuple[Matrix, Cube]:
    """The autocovariances are C·P·C′ + D·D′ at lag 0 and C·V(h) at lag h, with V(h) = Cov(s(τ+h−1), y(τ))."""
    longest = 1
    for row in range(len(plan)):
        _, _, h, i, j = _plan_row(plan, row)
        longest = max(longest, h)
        if max(i, j) >= len(C):
            raise ValueError("A term names a series that the system does not have.")
    V = zero_cube(longest + 1, len(A), len(C))
    covariances = zero_cube(longest + 1, len(C), len(C))
    add_dot(V[0], P, C.T, 1.0)
    add_dot(V[1], B, D.T, 1.0)
    add_dot(covariances[0], D, D.T, 1.0)
    for h in range(longest + 1):
        if h:
            add_dot(V[h], A, V[h - 1], 1.0)
        add_dot(covariances[h], C, V[h], 1.0)
    moments = zeros(size, size)
    for row in range(len(plan)):
        a, b, h, i, j = _plan_row(plan, row)
        mean_i = 1.0 if i == _CONSTANT else mean[i]
        mean_j = 1.0 if j == _CONSTANT else mean[j]
        product = mean_i * mean_j
        if i != _CONSTANT and j != _CONSTANT:
            product += covariances[h, i, j]
        moments[a, b] += weights[row] * product
        moments[b, a] = moments[a, b]
    return moments, V


@kernel
def _moments_pullback(
    A: Matrix,
    B: Matrix,
    C: Matrix,
    D: Matrix,
    P: Matrix,
    mean: Vector,
    plan: IndexTable,
    weights: Vector,
    V: Cube,
    moments_bar: Matrix,
) -> tuple[Matrix, Matrix, Matrix, Matrix, Matrix, Vector]:
    n, s = C.shape
    k = B.shape[1]
    A_bar = zeros(s, s)
    B_bar = zeros(s, k)
    C_bar = zeros(n, s)
    D_bar = zeros(n, k)
    mean_bar = zero_vector(n)
    if norm(moments_bar) == 0.0:  # a rejected point, whose system may hold NaN
        return A_bar, B_bar, C_bar, D_bar, zeros(s, s), mean_bar
    covariances_bar = zero_cube(len(V), n, n)
    for row in range(len(plan)):
        a, b, h, i, j = _plan_row(plan, row)
        bar = weights[row] * (moments_bar[a, b] if a == b else moments_bar[a, b] + moments_bar[b, a])
        if i != _CONSTANT:
            mean_bar[i] += bar * (1.0 if j == _CONSTANT else mean[j])
        if j != _CONSTANT:
            mean_bar[j] += bar * (1.0 if i == _CONSTANT else mean[i])
        if i != _CONSTANT and j != _CONSTANT:
            covariances_bar[h, i, j] += bar
    V_bar = zeros(s, n)
    for h in range(len(V) - 1, -1, -1):
        add_dot(C_bar, covariances_bar[h], V[h].T, 1.0)
        add_dot(V_bar, C.T, covariances_bar[h], 1.0)
        if h == 1:
            add_dot(B_bar, V_bar, D, 1.0)
            add_dot(D_bar, V_bar.T, B, 1.0)
        if h:
            add_dot(A_bar, V_bar, V[h - 1].T, 1.0)
            V_bar = dot(A.T, V_bar)
    add(D_bar, scaled_dot(symmetric_part(covariances_bar[0]), D, 2.0), 1.0)
    add_dot(C_bar, V_bar.T, P, 1.0)
    return A_bar, B_bar, C_bar, D_bar, dot(V_bar, C), mean_bar


_MOMENTS = KernelOp(
    _moments, f"{SYSTEM} P(s,s) mean(n) plan(r,five) weights(r) size() -> moments(z,z) V(h,s,n)", _moments_pullback
)
