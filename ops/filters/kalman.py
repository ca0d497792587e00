"""The Kalman likelihood and smoother of a state-space system."""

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

    A series that the past and the earlier columns foretell exactly adds nothing if it is as foretold. Otherwise the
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
    start = _start(system, initial_mean, initial_covariance)
    inputs = _inputs(joined(system, length(data)), data, *start, initial_diffuse)
    return (TERMS if pointwise else TERMS.total).apply(*inputs, presample)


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
    start = _start(system, initial_mean, initial_covariance)
    mean, covariance = FILTER.apply(*_inputs(joined(system, length(data)), data, *start, initial_diffuse))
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
    start = _start(system, initial_mean, initial_covariance)
    return _smoothed(joined(system, length(data)), data, *start, initial_diffuse)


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
    whole, (mean, covariance) = joined(system, length(data)), _start(system, initial_mean, initial_covariance)
    start, series = covariance_factor(covariance) @ state_noise, length(systems_of(system)[0].C)
    noise = SIMULATE.apply(*whole._replace(c=0 * whole.c), start, shock_noise, series)[0]
    start_shift, shock_shift = _smoothed(whole, data - noise, mean, covariance, initial_diffuse)
    return start + start_shift, shock_noise + shock_shift


def _start(system: System, mean: Tensor, covariance: Tensor) -> tuple[Tensor, Tensor]:
    A, B, *_ = systems_of(system)[0]
    mean = array_module(A).zeros(length(A)) if mean is None else mean
    return mean, stationary_covariance(A, B) if covariance is None else covariance


def _inputs(system: Joined, data: Tensor, mean: Tensor, covariance: Tensor, diffuse: Tensor) -> tuple[Tensor, ...]:
    offsets = np.zeros(0)
    if diffuse is not None:
        system, data, offsets = resolved(system, data, diffuse)
    return *system[:4], offsets, mean, covariance, data, system.schedule


def _smoothed(system: Joined, data: Tensor, mean: Tensor, covariance: Tensor, diffuse: Tensor) -> tuple[Tensor, Tensor]:
    start, shocks = SMOOTHER.apply(*_inputs(system, data, mean, covariance, diffuse))
    return start if diffuse is None else with_diffuse_part(system, data, diffuse, start, shocks), shocks
