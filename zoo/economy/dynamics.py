"""Responses and variances of a state-space system. Leading axes, such as draws, are carried along."""

import numpy as np

import ops
from zoo.common import Array, whole_number


def impulse_responses(system: ops.StateSpace, horizon: int) -> Array:
    """(..., horizon + 1, series, shocks)"""
    responses, state = [system.D], system.B
    for _ in range(whole_number(horizon, "horizon")):
        responses.append(system.C @ state)
        state = system.A @ state
    return np.stack(responses, axis=-3)


def autocovariances(system: ops.StateSpace, lags: int) -> Array:
    """Cov(y(t), y(t − h)) for h = 0..lags, of one system."""
    A, B, C, D, _ = system
    P = ops.stationary_covariance(A, B)
    result, link = [C @ P @ C.T + D @ D.T], A @ P @ C.T + B @ D.T
    for _ in range(lags):
        result.append(C @ link)
        link = A @ link
    return np.stack(result)


def variance_by_shock(system: ops.StateSpace) -> Array:
    """The unconditional variance (series, shocks) that each shock gives each series, of one system."""
    A, B, C, D, _ = system
    through_state = [((C @ ops.stationary_covariance(A, column[:, None])) * C).sum(axis=1) for column in B.T]
    return D**2 + np.transpose(through_state)


def shares(variances: Array) -> Array:
    """Each shock's part of the total. A series that does not move has NaN shares."""
    with np.errstate(invalid="ignore"):
        return variances / variances.sum(axis=-1, keepdims=True)
