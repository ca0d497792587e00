"""The one form in which the kernels take every system."""

from typing import NamedTuple

import numpy as np

from ops.filters.state_space import SYSTEM, StateSpace, VaryingSystem
from ops.runtime import KernelOp, Matrix, Tensor, Vector, array_module, copy, kernel, stacked, zero_vector, zeros

type System = StateSpace | VaryingSystem


class Joined(NamedTuple):
    """[s(t); y(t)] = Φ·s(t−1) + Λ·(scales[t]·e(t)) + c[t], with the Φ and Λ that the schedule names.

    The systems' matrices stand one below another. With no rows, the scales are one and the schedule is zero.
    """

    Phi: Tensor
    Lambda: Tensor
    c: Tensor
    scales: Tensor
    schedule: Tensor


JOINED = "Phi(r,s) Lambda(r,k) c(t,m) scales(scaled,shocks)"
_NO_SCALES, _NO_SCHEDULE = np.zeros((0, 0)), np.zeros(0, np.int64)


def length(array: Tensor) -> Tensor:
    return array.shape[0] if hasattr(array, "shape") else len(array)


def systems_of(system: System) -> list[StateSpace]:
    systems = system.systems if isinstance(system, VaryingSystem) else system
    return [systems] if isinstance(systems, StateSpace) else list(systems)


def joined(system: System, periods: Tensor) -> Joined:
    if not isinstance(system, VaryingSystem):
        Phi, Lambda, c = _JOIN.apply(*system, periods)
        return Joined(Phi, Lambda, c, _NO_SCALES, _NO_SCHEDULE)
    systems, schedule, scales = systems_of(system), system.schedule, system.scales
    xp = array_module(periods, *(x for each in systems for x in each), *system[1:])
    if schedule is None and len(systems) != 1:
        raise ValueError(f"There are {len(systems)} systems, so `schedule` must say which holds in each period.")
    if schedule is None:
        (Phi, Lambda, c), schedule = _JOIN.apply(*systems[0], periods), _NO_SCHEDULE
    else:
        parts = zip(*(_JOIN.apply(*each, 1) for each in systems), strict=True)
        (Phi, Lambda, c), schedule = map(xp.concatenate, parts), _checked(schedule, len(systems))
        c = c[schedule]
    states, series = systems[0].A.shape[0], systems[0].C.shape[0]
    if system.drift is not None or system.shift is not None:
        drift = xp.zeros((periods, states)) if system.drift is None else system.drift
        c = c + xp.concatenate([drift, xp.zeros((periods, series)) if system.shift is None else system.shift], axis=1)
    return Joined(Phi, Lambda, c, _NO_SCALES if scales is None else scales, schedule)


def _checked(schedule: Tensor, count: int) -> Tensor:
    if array_module(schedule) is np and not np.isin(schedule, range(count)).all():
        raise ValueError(f"`schedule` must hold positions of the {count} systems, counted from zero.")
    return np.asarray(schedule, np.int64) if array_module(schedule) is np else schedule


@kernel
def _join(A: Matrix, B: Matrix, C: Matrix, D: Matrix, mean: Vector, t: int) -> tuple[Matrix, Matrix, Matrix]:
    c = zeros(t, len(A) + len(C))
    for period in range(t):
        for i in range(len(C)):
            c[period, len(A) + i] = mean[i]
    return stacked(A, C), stacked(B, D), c


@kernel
def _join_pullback(Phi_bar: Matrix, Lambda_bar: Matrix, c_bar: Matrix) -> tuple[Matrix, Matrix, Matrix, Matrix, Vector]:
    s = Phi_bar.shape[1]
    mean_bar = zero_vector(len(Phi_bar) - s)
    for period in range(len(c_bar)):
        for i in range(len(mean_bar)):
            mean_bar[i] += c_bar[period, s + i]
    return copy(Phi_bar[:s]), copy(Lambda_bar[:s]), copy(Phi_bar[s:]), copy(Lambda_bar[s:]), mean_bar


_JOIN = KernelOp(_join, f"{SYSTEM} mean(n) t() -> Phi(m,s) Lambda(m,k) c(t,m)", _join_pullback)
