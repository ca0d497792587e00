"""Responses and variances of a state-space system. Leading axes, such as draws, are carried along."""

import numpy as np

import ops
from ops.solve import loads_on, unit_root_projector
from zoo.common import Array, whole_number
from zoo.economy.unit_roots import stationary_part


def impulse_responses(system: ops.StateSpace, horizon: int) -> Array:
    """(..., horizon + 1, series, shocks)"""
    responses, state = [system.D], system.B
    for _ in range(whole_number(horizon, "horizon")):
        responses.append(system.C @ state)
        state = system.A @ state
    return np.stack(responses, axis=-3)


def _settled(system: ops.StateSpace) -> tuple[ops.StateSpace, Array]:
    """Without its unit roots and with NaN for the series that load on them; and the covariance of its state."""
    covariance = ops.stationary_covariance(system.A, system.B)
    if not (np.isnan(covariance).any() and np.isfinite(system.A).all()):
        return system, covariance
    projector = unit_root_projector(system.A)
    stationary, wanders = stationary_part(system, projector), loads_on(system.A, system.C, projector) > 0
    return stationary._replace(C=np.where(wanders[:, None], np.nan, system.C)), ops.stationary_covariance(
        *stationary[:2]
    )


def autocovariances(system: ops.StateSpace, lags: int) -> Array:
    """Cov(y(t), y(t − h)) for h = 0..lags, of one system. It is NaN for a series with a unit root."""
    (A, B, C, D, _), P = _settled(system)
    result, link = [C @ P @ C.T + D @ D.T], A @ P @ C.T + B @ D.T
    for _ in range(lags):
        result.append(C @ link)
        link = A @ link
    return np.stack(result)


def variance_by_shock(system: ops.StateSpace) -> Array:
    """The unconditional variance (series, shocks) that each shock gives each series, of one system."""
    A, B, C, D, _ = _settled(system)[0]
    through_state = [((C @ ops.stationary_covariance(A, column[:, None])) * C).sum(axis=1) for column in B.T]
    return D**2 + np.transpose(through_state)


def shares(variances: Array) -> Array:
    """Each shock's part of the total. A series that does not move has NaN shares."""
    with np.errstate(invalid="ignore"):
        return variances / variances.sum(axis=-1, keepdims=True)
