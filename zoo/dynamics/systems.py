"""Small changes to state-space systems."""

from collections.abc import Callable

import numpy as np

import ops
from ops.filters import systems_of


def with_series(system: ops.StateSpace, rows: slice | list[int] | None) -> ops.StateSpace:
    """None keeps them all."""
    if rows is None:
        return system
    return ops.StateSpace(system.A, system.B, system.C[rows], system.D[rows], system.mean[rows])


def each_system(varying: ops.VaryingSystem, change: Callable[[ops.StateSpace], ops.StateSpace]) -> ops.VaryingSystem:
    return varying._replace(systems=[change(system) for system in systems_of(varying)])


def without_means(varying: ops.VaryingSystem) -> ops.VaryingSystem:
    centred = each_system(varying, lambda system: system._replace(mean=0 * system.mean))
    return centred._replace(shift=None, drift=None)


def system_in(varying: ops.VaryingSystem, period: int) -> ops.StateSpace:
    """The period's system, with its shocks' scales in B and D and its shift in the mean. It lacks any drift."""
    position = 0 if varying.schedule is None else varying.schedule[period]
    system = systems_of(varying)[position]
    if varying.scales is not None:
        system = system._replace(B=system.B * varying.scales[period], D=system.D * varying.scales[period])
    if varying.shift is not None:
        system = system._replace(mean=system.mean + varying.shift[period])
    return system


def without_constant_states(system: ops.StateSpace) -> ops.StateSpace:
    """Without the states that nothing moves, such as a VAR's constant, which is a unit root that no shock reaches."""
    from_others = system.A - np.diag(np.diag(system.A))
    moves = np.hstack([from_others, system.B]).any(axis=1)
    return system._replace(A=system.A[moves][:, moves], B=system.B[moves], C=system.C[:, moves])
