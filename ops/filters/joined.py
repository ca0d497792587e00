"""The one form in which the kernels take every system."""

from typing import NamedTuple

import numpy as np

from ops.filters.state_space import SYSTEM, StateSpace, VaryingSystem
from ops.runtime import (
    Indices,
    KernelOp,
    Matrix,
    Tensor,
    Vector,
    array_module,
    copy,
    is_symbolic,
    kernel,
    stacked,
    zero_indices,
    zero_vector,
    zeros,
)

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
_NO_SCALES = np.zeros((0, 0))
_NO_SCHEDULE = np.zeros(0, np.int64)


def length(array: Tensor) -> Tensor:
    return array.shape[0] if hasattr(array, "shape") else len(array)


def systems_of(system: System) -> list[StateSpace]:
    systems = system.systems if isinstance(system, VaryingSystem) else system
    return [systems] if isinstance(systems, StateSpace) else list(systems)


def joined(system: System, periods: Tensor) -> Joined:
    if not isinstance(system, VaryingSystem):
        Phi, Lambda, c = _JOIN.apply(*system, periods)
        return Joined(Phi, Lambda, c, _NO_SCALES, _NO_SCHEDULE)

    systems = systems_of(system)
    matrices = [matrix for each in systems for matrix in each]
    xp = array_module(periods, *matrices, system.schedule, system.scales, system.shift, system.drift)
    if system.schedule is None:
        if len(systems) != 1:
            raise ValueError(f"There are {len(systems)} systems, so `schedule` must say which holds in each period.")
        schedule = _NO_SCHEDULE
        Phi, Lambda, c = _JOIN.apply(*systems[0], periods)
    else:
        Phis, Lambdas, intercepts = zip(*(_JOIN.apply(*each, 1) for each in systems), strict=True)
        Phi = xp.concatenate(Phis)
        Lambda = xp.concatenate(Lambdas)
        schedule = _checked(system.schedule, len(systems))
        c = xp.concatenate(intercepts)[schedule]

    if system.drift is not None or system.shift is not None:
        drift = xp.zeros((periods, systems[0].A.shape[0])) if system.drift is None else system.drift
        shift = xp.zeros((periods, systems[0].C.shape[0])) if system.shift is None else system.shift
        c = c + xp.concatenate([drift, shift], axis=1)
    scales = _NO_SCALES if system.scales is None else system.scales
    return Joined(Phi, Lambda, c, scales, schedule)


def _checked(schedule: Tensor, count: int) -> Tensor:
    if is_symbolic(schedule):
        return schedule
    if not np.isin(schedule, range(count)).all():
        raise ValueError(f"`schedule` must hold positions of the {count} systems, counted from zero.")
    return np.asarray(schedule, np.int64)


@kernel
def first_rows(Phi: Matrix, c: Matrix, scales: Matrix, schedule: Indices, shocks: int) -> Indices:
    """For each period, the first row of its system in Φ and Λ. Kernels check no indices, so this one must."""
    periods, m = c.shape
    if len(schedule) not in (0, periods) or (len(scales) > 0 and scales.shape != (periods, shocks)):
        raise ValueError(
            "The schedule and the scales need a row for each period, and the scales a column for each shock."
        )
    firsts = zero_indices(periods)
    for t in range(len(schedule)):
        firsts[t] = m * schedule[t]
        if not 0 <= firsts[t] <= len(Phi) - m:
            raise ValueError("The schedule must hold positions of the systems, counted from zero.")
    return firsts


@kernel
def times_scales(shocks: Matrix, scales: Matrix) -> Matrix:
    """The elementwise product, where scales with no rows are one."""
    out = copy(shocks)
    for t in range(len(scales)):
        for j in range(out.shape[1]):
            out[t, j] *= scales[t, j]
    return out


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
