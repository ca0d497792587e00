"""Responses and second moments of one state-space system."""

import numpy as np

import ops
from ops.solve import loads_on, unit_root_projector
from zoo.common import Array, whole_number
from zoo.dynamics.unit_roots import stationary_part


def impulse_responses(system: ops.StateSpace, horizon: int) -> Array:
    """(horizon + 1, series, shocks)"""
    responses = [system.D]
    state = system.B
    for _ in range(whole_number(horizon, "horizon")):
        responses.append(system.C @ state)
        state = system.A @ state
    return np.stack(responses, axis=-3)


def _without_unit_roots(system: ops.StateSpace) -> tuple[ops.StateSpace, Array]:
    """The stationary part, with NaN for the series that load on a unit root; and the covariance of its state."""
    covariance = ops.stationary_covariance(system.A, system.B)
    if not (np.isnan(covariance).any() and np.isfinite(system.A).all()):
        return system, covariance
    projector = unit_root_projector(system.A)
    has_unit_root = loads_on(system.A, system.C, projector) > 0
    stationary = stationary_part(system, projector)._replace(C=np.where(has_unit_root[:, None], np.nan, system.C))
    return stationary, ops.stationary_covariance(stationary.A, stationary.B)


def autocovariances(system: ops.StateSpace, lags: int) -> Array:
    """Cov(y(t), y(t − h)) for h = 0..lags. It is NaN for a series with a unit root."""
    (A, B, C, D, _), P = _without_unit_roots(system)
    covariances = [C @ P @ C.T + D @ D.T]
    state_with_series = A @ P @ C.T + B @ D.T
    for _ in range(lags):
        covariances.append(C @ state_with_series)
        state_with_series = A @ state_with_series
    return np.stack(covariances)


def variance_by_shock(system: ops.StateSpace) -> Array:
    """The unconditional variance (series, shocks) that each shock gives each series."""
    (A, B, C, D, _), _ = _without_unit_roots(system)
    variances = D**2
    for shock in range(B.shape[1]):
        state_covariance = ops.stationary_covariance(A, B[:, [shock]])
        variances[:, shock] += ((C @ state_covariance) * C).sum(axis=1)
    return variances


def shares(variances: Array) -> Array:
    """Each shock's part of the total. A series that does not move has NaN shares."""
    with np.errstate(invalid="ignore"):
        return variances / variances.sum(axis=-1, keepdims=True)
