"""Systems with unit roots: which series have one, and what is stationary all the same."""

import numpy as np
from numpy.typing import NDArray

import ops
from ops.runtime import Tensor, array_module
from ops.solve import loads_on, unit_root_projector


def has_unit_root(system: ops.StateSpace) -> bool:
    """Explosive roots count too. A system of NaN has no roots."""
    solved = np.isfinite(system.A).all() and np.isfinite(system.B).all()
    return bool(solved and np.isnan(ops.stationary_covariance(system.A, system.B)).any())


def loads_on_unit_root(system: ops.StateSpace) -> NDArray[np.bool_]:
    """Which series load on a unit root."""
    if not has_unit_root(system):
        return np.zeros(len(system.C), bool)
    return loads_on(system.A, system.C, unit_root_projector(system.A)) > 0


def stationary_part(system: ops.StateSpace, projector: Tensor) -> ops.StateSpace:
    """The system whose state has lost its part along the unit roots. Series that do not load on them are unchanged."""
    xp = array_module(*system, projector)
    return system._replace(A=system.A - xp.dot(projector, system.A), B=system.B - xp.dot(projector, system.B))


def unless_loaded(value: Tensor, transition: Tensor, design: Tensor, projector: Tensor) -> Tensor:
    """The value, or NaN if any row of `design` loads on the projector's unit roots."""
    xp = array_module(value, transition, design, projector)
    return value + xp.where(loads_on(transition, design, projector).sum() > 0, np.nan, 0.0)


def unit_root_message(names: list[str]) -> str:
    return f"{', '.join(names)} {'has' if len(names) == 1 else 'have'} a unit root"
