"""The Kalman likelihood and smoother of a state-space system."""

import math

import numpy as np

from ops.filters.general import Gradients, filter_gradients, no_gradients, run_filter, smooth_shocks
from ops.filters.state_space import SYSTEM, StateSpace, simulate
from ops.filters.steady import steady_filter, steady_final_state
from ops.runtime import (
    KernelOp,
    Matrix,
    PointwiseOp,
    Tensor,
    TotalOp,
    Vector,
    add,
    array_module,
    kernel,
    norm,
    scaled,
    zero_vector,
)
from ops.solve import covariance_factor, stationary_covariance


def kalman_log_likelihood(
    system: StateSpace,
    data: Tensor,
    *,
    presample: int = 0,
    initial_mean: Tensor = None,
    initial_covariance: Tensor = None,
    pointwise: bool = False,
) -> Tensor:
    """Compute the exact Gaussian log likelihood of a state-space system, by the Kalman filter. It has a gradient.

    Parameters
    ----------
    system : StateSpace
        The system.
    data : array or tensor, shape (periods, series)
        The observations. NaN marks a gap.
    presample : int, default 0
        The number of first rows that are conditioned on and not scored.
    initial_mean : array or tensor, shape (states,), default None
        The mean of the state before the first row. By default, zero.
    initial_covariance : array or tensor, shape (states, states), default None
        Its covariance. By default, the stationary one.
    pointwise : bool, default False
        Whether to give each scored row's log density given the earlier rows, in place of their sum.

    Returns
    -------
    float, array or tensor
        The log likelihood, or its terms. A system that holds NaN, or gives the data no density, has −inf and a zero
        gradient.

    Notes
    -----
    Let v(t) be the error of the forecast of row t from the earlier rows, F(t) its covariance, and n(t) the number of
    series observed in that row. The log likelihood is a sum over the scored rows:

        −½·Σ [n(t)·log 2π + log|F(t)| + v(t)′·F(t)⁻¹·v(t)]

    With no gaps and as many shocks as series, the sum comes from the augmented steady-state filter, which needs no
    covariance recursion. The general filter runs otherwise, and wherever that one would lose digits.

    References
    ----------
    Huber (2022), for the augmented steady-state filter.

    Examples
    --------
    >>> system = ops.StateSpace.from_standard_form(np.array([[0.5]]), np.eye(1), np.eye(1))  # an AR(1)
    >>> data = np.array([[1.0], [0.5]])  # the second row is exactly its forecast
    >>> round(float(ops.kalman_log_likelihood(system, data, presample=1)), 4)
    -0.9189
    """
    op = _POINTWISE if pointwise else _POINTWISE.total
    return op.apply(*_filter_inputs(system, data, initial_mean, initial_covariance), presample)


def kalman_filter(
    system: StateSpace, data: Tensor, *, initial_mean: Tensor = None, initial_covariance: Tensor = None
) -> tuple[Tensor, Tensor]:
    """Compute the mean and covariance of the last period's state, given the data. They have no gradient.

    Parameters
    ----------
    system : StateSpace
        The system.
    data : array or tensor, shape (periods, series)
        The observations. NaN marks a gap.
    initial_mean : array or tensor, shape (states,), default None
        The mean of the state before the first row. By default, zero.
    initial_covariance : array or tensor, shape (states, states), default None
        Its covariance. By default, the stationary one.

    Returns
    -------
    mean : array or tensor, shape (states,)
        The mean of the state at the end of the last row.
    covariance : array or tensor, shape (states, states)
        Its covariance.

    Examples
    --------
    >>> system = ops.StateSpace.from_standard_form(np.array([[0.5]]), np.eye(1), np.eye(1))  # an AR(1)
    >>> mean, covariance = ops.kalman_filter(system, np.array([[2.0], [np.nan]]))
    >>> mean.round(3), covariance.round(3)
    (array([1.]), array([[1.]]))
    """
    mean, covariance = _FILTER.apply(*_filter_inputs(system, data, initial_mean, initial_covariance))
    return mean[0], covariance


def kalman_smoother(
    system: StateSpace, data: Tensor, *, initial_mean: Tensor = None, initial_covariance: Tensor = None
) -> tuple[Tensor, Tensor]:
    """Compute the means of the initial state and of each period's shocks, given all the data. They have no gradient.

    `ops.simulate` turns the two into smoothed series and states.

    Parameters
    ----------
    system : StateSpace
        The system.
    data : array or tensor, shape (periods, series)
        The observations. NaN marks a gap.
    initial_mean : array or tensor, shape (states,), default None
        The mean of the state before the first row. By default, zero.
    initial_covariance : array or tensor, shape (states, states), default None
        Its covariance. By default, the stationary one.

    Returns
    -------
    start : array or tensor, shape (states,)
        The mean of the state before the first row.
    shocks : array or tensor, shape (periods, shocks)
        The means of the shocks.

    Examples
    --------
    >>> system = ops.StateSpace.from_standard_form(np.array([[0.5]]), np.eye(1), np.eye(1))  # an AR(1)
    >>> start, shocks = ops.kalman_smoother(system, np.array([[1.0], [np.nan], [1.0]]))
    >>> ops.simulate(system, start, shocks)[0].ravel().round(3)  # the gap is filled
    array([1. , 0.8, 1. ])
    """
    start, shocks = _SMOOTHER.apply(*_filter_inputs(system, data, initial_mean, initial_covariance))
    return start[0], shocks


def simulation_smoother(
    system: StateSpace,
    data: Tensor,
    state_noise: Tensor,
    shock_noise: Tensor,
    *,
    initial_mean: Tensor = None,
    initial_covariance: Tensor = None,
) -> tuple[Tensor, Tensor]:
    """Draw the initial state and the shocks given the data. The draw has no gradient.

    Rows of NaN at the end of the data make it a forecast, and numbers among them a conditional one.

    Parameters
    ----------
    system : StateSpace
        The system.
    data : array or tensor, shape (periods, series)
        The observations. NaN marks a gap.
    state_noise : array or tensor, shape (states,)
        Independent standard normal draws.
    shock_noise : array or tensor, shape (periods, shocks)
        Independent standard normal draws.
    initial_mean : array or tensor, shape (states,), default None
        The mean of the state before the first row. By default, zero.
    initial_covariance : array or tensor, shape (states, states), default None
        Its covariance. By default, the stationary one.

    Returns
    -------
    start : array or tensor, shape (states,)
        A draw of the state before the first row.
    shocks : array or tensor, shape (periods, shocks)
        A draw of the shocks. `ops.simulate` turns the two into series and states.

    Notes
    -----
    Let z be the initial state and the shocks, and Y the data. The noise gives an unconditional draw z*, and with it the
    artificial data Y*. The result is

        z* + E[z | Y] − E[z | Y*]

    References
    ----------
    Durbin and Koopman (2002).

    Examples
    --------
    >>> system = ops.StateSpace.from_standard_form(np.array([[0.5]]), np.eye(1), np.eye(1))  # an AR(1)
    >>> data, rng = np.array([[1.0], [np.nan], [2.0]]), np.random.default_rng(1)
    >>> start, shocks = ops.simulation_smoother(system, data, rng.normal(size=1), rng.normal(size=(3, 1)))
    >>> ops.simulate(system, start, shocks)[0][[0, 2], 0].round(3)  # every draw passes through the data
    array([1., 2.])
    """
    covariance = _filter_inputs(system, data, initial_mean, initial_covariance)[5]
    start = covariance_factor(covariance) @ state_noise
    surprise = data - simulate(system, start, shock_noise)[0] + system.mean
    start_shift, shock_shift = kalman_smoother(
        system, surprise, initial_mean=initial_mean, initial_covariance=covariance
    )
    return start + start_shift, shock_noise + shock_shift


def _filter_inputs(system: StateSpace, data: Tensor, mean: Tensor, covariance: Tensor) -> tuple[Tensor, ...]:
    if covariance is None:
        covariance = stationary_covariance(system.A, system.B)
    start = array_module(system.A).zeros((1, system.A.shape[0])) if mean is None else mean[None, :]
    return *system[:4], start, covariance, data, system.mean


@kernel
def _deviations(data: Matrix, mean: Vector, presample: int) -> Matrix:
    if not 0 <= presample <= len(data):
        raise ValueError("`presample` must lie between zero and the number of rows of the data.")
    y = np.empty(data.shape)
    for t in range(len(data)):
        for i in range(len(mean)):
            # A NaN mean must reject the point, not pass for a gap.
            y[t, i] = np.inf if math.isnan(mean[i]) else data[t, i] - mean[i]
    return y


@kernel
def _mean_gradient(y_bar: Matrix) -> Vector:
    mean_bar = zero_vector(y_bar.shape[1])
    for t in range(len(y_bar)):
        for i in range(len(mean_bar)):
            mean_bar[i] -= y_bar[t, i]
    return mean_bar


@kernel
def _by_general_filter(
    A: Matrix, B: Matrix, C: Matrix, D: Matrix, m0: Matrix, P0: Matrix, y: Matrix, first: int, with_gradients: bool
) -> tuple[float, Gradients]:
    """The sum of the terms from row `first` on."""
    terms, history = run_filter(A, B, C, D, m0, P0, y, with_gradients)
    value, weights = 0.0, zero_vector(len(y))
    for t in range(first, len(y)):
        value += terms[t]
        weights[t] = 1.0
    if with_gradients and math.isfinite(value):
        return value, filter_gradients(A, B, C, D, history, weights)
    return value, no_gradients(B, y)


@kernel
def _by_fastest_filter(
    A: Matrix, B: Matrix, C: Matrix, D: Matrix, m0: Matrix, P0: Matrix, y: Matrix, presample: int, with_gradients: bool
) -> tuple[float, Gradients]:
    value, gradients = steady_filter(A, B, C, D, m0, P0, y, with_gradients)
    if presample and math.isfinite(value):
        head, head_gradients = _by_general_filter(A, B, C, D, m0, P0, y[:presample], 0, with_gradients)
        value -= head
        if with_gradients:
            for i in range(len(gradients)):
                add(gradients[i], head_gradients[i], -1.0)
    if math.isfinite(value):
        return value, gradients
    return _by_general_filter(A, B, C, D, m0, P0, y, presample, with_gradients)


@kernel
def _kalman_total(
    A: Matrix, B: Matrix, C: Matrix, D: Matrix, m0: Matrix, P0: Matrix, data: Matrix, mean: Vector, presample: int
) -> float:
    return _by_fastest_filter(A, B, C, D, m0, P0, _deviations(data, mean, presample), presample, False)[0]


@kernel
def _kalman_total_and_gradients(
    A: Matrix, B: Matrix, C: Matrix, D: Matrix, m0: Matrix, P0: Matrix, data: Matrix, mean: Vector, presample: int
) -> tuple[float, Matrix, Matrix, Matrix, Matrix, Matrix, Matrix, Matrix, Vector]:
    y = _deviations(data, mean, presample)
    value, gradients = _by_fastest_filter(A, B, C, D, m0, P0, y, presample, True)
    return (value, *gradients, _mean_gradient(gradients[6]))


@kernel
def _kalman_terms(
    A: Matrix, B: Matrix, C: Matrix, D: Matrix, m0: Matrix, P0: Matrix, data: Matrix, mean: Vector, presample: int
) -> Vector:
    return run_filter(A, B, C, D, m0, P0, _deviations(data, mean, presample), False)[0][presample:]


@kernel
def _kalman_terms_pullback(
    A: Matrix, B: Matrix, C: Matrix, D: Matrix, m0: Matrix, P0: Matrix, data: Matrix, mean: Vector, terms_bar: Vector
) -> tuple[Matrix, Matrix, Matrix, Matrix, Matrix, Matrix, Matrix, Vector]:
    y, weights = _deviations(data, mean, 0), zero_vector(len(data))
    for t in range(len(terms_bar)):
        weights[len(y) - len(terms_bar) + t] = terms_bar[t]
    terms, history = run_filter(A, B, C, D, m0, P0, y, True)
    failed = len(y) == 0 or not math.isfinite(terms[0])
    gradients = no_gradients(B, y) if failed else filter_gradients(A, B, C, D, history, weights)
    return (*gradients, _mean_gradient(gradients[6]))


@kernel
def _kalman_filter(
    A: Matrix, B: Matrix, C: Matrix, D: Matrix, m0: Matrix, P0: Matrix, data: Matrix, mean: Vector
) -> tuple[Matrix, Matrix]:
    y = _deviations(data, mean, 0)
    state, covariance = steady_final_state(A, B, C, D, m0, P0, y)
    if norm(state) < np.inf:
        return state, covariance
    terms, history = run_filter(A, B, C, D, m0, P0, y, False)
    validity = np.nan if len(terms) and not math.isfinite(terms[0]) else 1.0
    return scaled(history[0][-1:], validity), scaled(history[5], validity)


@kernel
def _kalman_smoother(
    A: Matrix, B: Matrix, C: Matrix, D: Matrix, m0: Matrix, P0: Matrix, data: Matrix, mean: Vector
) -> tuple[Matrix, Matrix]:
    return smooth_shocks(A, B, C, D, m0, P0, _deviations(data, mean, 0))


_INPUTS = f"{SYSTEM} m0(one,s) P0(s,s) data(t,n) mean(n)"
_POINTWISE = PointwiseOp(
    _kalman_terms, _kalman_terms_pullback, TotalOp(_kalman_total, f"{_INPUTS} presample()", _kalman_total_and_gradients)
)
_SMOOTHER = KernelOp(_kalman_smoother, f"{_INPUTS} -> start(one,s) shocks(t,k)")
_FILTER = KernelOp(_kalman_filter, f"{_INPUTS} -> state(one,s) P(s,s)")
