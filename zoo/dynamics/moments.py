"""Responses and variances of a state-space system. Leading axes, such as draws, are carried along."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import ops
from ops.solve import loads_on, unit_root_projector
from zoo.common import Array, ModelError, check_known, finite_number, whole_number
from zoo.dynamics.unit_roots import stationary_part
from zoo.symbolic import name_of


def impulse_responses(system: ops.StateSpace, horizon: int) -> Array:
    """(..., horizon + 1, series, shocks)"""
    responses, state = [system.D], system.B
    for _ in range(whole_number(horizon, "horizon")):
        responses.append(system.C @ state)
        state = system.A @ state
    return np.stack(responses, axis=-3)


def shock_sizes(size: Any, shocks: Sequence[str]) -> Array:
    sizes = {name_of(name): x for name, x in size.items()} if isinstance(size, Mapping) else dict.fromkeys(shocks, size)
    check_known(sizes, shocks, "size", "shock")
    return np.array([finite_number(sizes.get(name, 1), "`size`") for name in shocks])


def with_sizes[R: (xr.DataArray, xr.Dataset)](responses: R, sizes: Array) -> R:
    return responses if (sizes == 1).all() else responses.assign_coords(size=("shock", sizes))


def impulses(sizes: Array, horizon: int) -> list[Array]:
    """For each shock, a history in which it alone strikes, once."""
    return [np.vstack([row, np.zeros((horizon, len(sizes)))]) for row in np.diag(sizes)]


def given_shocks(given: Any, shocks: Sequence[str], periods: int) -> Array:
    if not isinstance(given, Mapping | pd.DataFrame):
        raise ModelError("`shocks` must map shocks to their values, as in {'e_z': [-3, -3]}.")
    paths, values = {name_of(name): np.ravel(x) for name, x in given.items()}, np.zeros((periods, len(shocks)))
    check_known(paths, shocks, "shocks", "shock")
    for name, path in paths.items():
        if len(path) > periods:
            raise ModelError(f"{name} has {len(path)} values for {periods} periods. Raise `periods`.")
        values[: len(path), shocks.index(name)] = [finite_number(x, f"A value of {name}") for x in path.tolist()]
    return values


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
