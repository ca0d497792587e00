"""The Kalman likelihood and smoother of a state-space system."""

from typing import NamedTuple

import numpy as np

from ops.filters.diffuse import resolved, with_diffuse_part
from ops.filters.joined import Joined, System, joined, length, systems_of
from ops.filters.kalman_ops import FILTER, SMOOTHER, TERMS
from ops.filters.simulation import SIMULATE
from ops.runtime import Tensor, array_module
from ops.solve import covariance_factor, stationary_covariance


def kalman_log_likelihood(
    system: System,
    data: Tensor,
    *,
    presample: int = 0,
    initial_mean: Tensor = None,
    initial_covariance: Tensor = None,
    initial_diffuse: Tensor = None,
    pointwise: bool = False,
) -> Tensor:
    """Compute the exact Gaussian log likelihood of a state-space system, by the Kalman filter. It has a gradient.

    Parameters
    ----------
    system : StateSpace or VaryingSystem
        The system.
    data : array or tensor, shape (periods, series)
        The observations. NaN marks a gap.
    presample : int, default 0
        The number of first rows that are conditioned on and not scored.
    initial_mean : array or tensor, shape (states,), default None
        The mean of the state before the first row. By default, zero.
    initial_covariance : array or tensor, shape (states, states), default None
        Its covariance. By default, the stationary one of the first system.
    initial_diffuse : array or tensor, shape (states, any), default None
        A matrix N. That state has the further part N·δ, where δ has a flat prior.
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

    A series that the past and the earlier columns predict exactly adds nothing if it is as predicted. Otherwise the
    data have no density.

    Under a diffuse start, let δ have the covariance κ·I, and let the data tell r combinations of it. The result is the
    limit of the log likelihood plus ½·r·log κ as κ grows.

    A long run of periods with one system and the same gaps is done at once, by the augmented steady-state filter. The
    other periods are done one at a time, and so is any run where that filter would lose digits.

    References
    ----------
    Huber (2022), for the augmented steady-state filter. Durbin and Koopman (2012), for the diffuse start.

    Examples
    --------
    >>> system = ops.StateSpace.from_standard_form(np.array([[0.5]]), np.eye(1), np.eye(1))  # an AR(1)
    >>> data = np.array([[1.0], [0.5]])  # the second row is exactly its forecast
    >>> round(float(ops.kalman_log_likelihood(system, data, presample=1)), 4)
    -0.9189
    """
    start = _start(system, initial_mean, initial_covariance, initial_diffuse)
    inputs = _op_inputs(joined(system, length(data)), data, start)
    op = TERMS if pointwise else TERMS.total
    return op.apply(*inputs, presample)


def kalman_filter(
    system: System,
    data: Tensor,
    *,
    initial_mean: Tensor = None,
    initial_covariance: Tensor = None,
    initial_diffuse: Tensor = None,
) -> tuple[Tensor, Tensor]:
    """Compute the mean and covariance of the last period's state, given the data. They have no gradient.

    Parameters
    ----------
    system : StateSpace or VaryingSystem
        The system.
    data : array or tensor, shape (periods, series)
        The observations. NaN marks a gap.
    initial_mean : array or tensor, shape (states,), default None
        The mean of the state before the first row. By default, zero.
    initial_covariance : array or tensor, shape (states, states), default None
        Its covariance. By default, the stationary one of the first system.
    initial_diffuse : array or tensor, shape (states, any), default None
        A matrix N. That state has the further part N·δ, where δ has a flat prior.

    Returns
    -------
    mean : array or tensor, shape (states,)
        The mean of the state at the end of the last row.
    covariance : array or tensor, shape (states, states)
        Its covariance. Any part of δ that the data do not tell is taken to be zero.

    Examples
    --------
    >>> system = ops.StateSpace.from_standard_form(np.array([[0.5]]), np.eye(1), np.eye(1))  # an AR(1)
    >>> mean, covariance = ops.kalman_filter(system, np.array([[2.0], [np.nan]]))
    >>> mean.round(3), covariance.round(3)
    (array([1.]), array([[1.]]))
    """
    start = _start(system, initial_mean, initial_covariance, initial_diffuse)
    mean, covariance = FILTER.apply(*_op_inputs(joined(system, length(data)), data, start))
    return mean, covariance


def kalman_smoother(
    system: System,
    data: Tensor,
    *,
    initial_mean: Tensor = None,
    initial_covariance: Tensor = None,
    initial_diffuse: Tensor = None,
) -> tuple[Tensor, Tensor]:
    """Compute the means of the initial state and of each period's shocks, given all the data. They have no gradient.

    `ops.simulate` turns the two into smoothed series and states.

    Parameters
    ----------
    system : StateSpace or VaryingSystem
        The system.
    data : array or tensor, shape (periods, series)
        The observations. NaN marks a gap.
    initial_mean : array or tensor, shape (states,), default None
        The mean of the state before the first row. By default, zero.
    initial_covariance : array or tensor, shape (states, states), default None
        Its covariance. By default, the stationary one of the first system.
    initial_diffuse : array or tensor, shape (states, any), default None
        A matrix N. That state has the further part N·δ, where δ has a flat prior.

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
    start = _start(system, initial_mean, initial_covariance, initial_diffuse)
    return _smoothed(joined(system, length(data)), data, start)


def simulation_smoother(
    system: System,
    data: Tensor,
    state_noise: Tensor,
    shock_noise: Tensor,
    *,
    initial_mean: Tensor = None,
    initial_covariance: Tensor = None,
    initial_diffuse: Tensor = None,
) -> tuple[Tensor, Tensor]:
    """Draw the initial state and the shocks given the data. The draw has no gradient.

    Rows of NaN at the end of the data make it a forecast, and numbers among them a conditional one.

    Parameters
    ----------
    system : StateSpace or VaryingSystem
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
        Its covariance. By default, the stationary one of the first system.
    initial_diffuse : array or tensor, shape (states, any), default None
        A matrix N. That state has the further part N·δ, where δ has a flat prior.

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
    whole = joined(system, length(data))
    start = _start(system, initial_mean, initial_covariance, initial_diffuse)
    # The smoother is linear, so z* and Y* are drawn around zero and it runs once, on Y − Y*.
    drawn_state = covariance_factor(start.covariance) @ state_noise
    without_intercepts = whole._replace(c=0 * whole.c)
    series_count = length(systems_of(system)[0].C)
    drawn_data, _ = SIMULATE.apply(*without_intercepts, drawn_state, shock_noise, series_count)
    state_shift, shock_shift = _smoothed(whole, data - drawn_data, start)
    return drawn_state + state_shift, shock_noise + shock_shift


class _Start(NamedTuple):
    """The distribution of the state before the first row. `diffuse` is None if it has no diffuse part."""

    mean: Tensor
    covariance: Tensor
    diffuse: Tensor


def _start(system: System, mean: Tensor, covariance: Tensor, diffuse: Tensor) -> _Start:
    first = systems_of(system)[0]
    if mean is None:
        mean = array_module(first.A).zeros(length(first.A))
    if covariance is None:
        covariance = stationary_covariance(first.A, first.B)
    return _Start(mean, covariance, diffuse)


def _op_inputs(system: Joined, data: Tensor, start: _Start) -> tuple[Tensor, ...]:
    offsets = np.zeros(0)
    if start.diffuse is not None:
        system, data, offsets = resolved(system, data, start.diffuse)
    Phi, Lambda, c, scales, schedule = system
    return Phi, Lambda, c, scales, offsets, start.mean, start.covariance, data, schedule


def _smoothed(system: Joined, data: Tensor, start: _Start) -> tuple[Tensor, Tensor]:
    state, shocks = SMOOTHER.apply(*_op_inputs(system, data, start))
    if start.diffuse is not None:
        state = with_diffuse_part(system, data, start.diffuse, state, shocks)
    return state, shocks
