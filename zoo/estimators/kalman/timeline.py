"""Several solutions, each for some periods, as one system that varies over time."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import ops
from ops.runtime import Tensor, array_module


class Phase(NamedTuple):
    """The model in a subsample, or at the bound."""

    # Its state is the lagged variables less `centre`, and gains `drift` each period.
    system: ops.StateSpace
    centre: Tensor
    drift: Tensor | None
    # Of the series' trends.
    slopes: Tensor | None


class Timeline:
    """Its state is measured from the first phase's centre."""

    def __init__(
        self,
        phases: Sequence[Phase],
        schedule: Callable[[int, int], NDArray[np.intp]],
        scales: Callable[[int, int], Tensor],
        trend_origin: float,
    ) -> None:
        """`schedule` and `scales` give the phase and the shocks' scales of some periods, from a first row on."""
        first, *later = phases
        self.phases = [first, *(_measured_from(first.centre, phase) for phase in later)]
        self.schedule = schedule
        self.scales = scales
        self.trend_origin = trend_origin

    def __call__(self, first: int, periods: int) -> ops.VaryingSystem:
        """The system of `periods` rows from row `first` on."""
        schedule = self.schedule(first, periods)
        return ops.VaryingSystem(
            systems=[phase.system for phase in self.phases],
            schedule=schedule if len(self.phases) > 1 else None,
            scales=self.scales(first, periods),
            shift=self._trends(first, periods),
            drift=self._drifts(schedule),
        )

    def _trends(self, first: int, periods: int) -> Tensor | None:
        slopes = [phase.slopes for phase in self.phases]
        if slopes[0] is None:
            return None
        is_in_phase = np.eye(len(self.phases))[self.schedule(0, first + periods)]
        elapsed = is_in_phase.cumsum(axis=0)[first:]
        elapsed[:, 0] -= self.trend_origin
        xp = array_module(*slopes)
        return xp.dot(elapsed, xp.stack(slopes))

    def _drifts(self, schedule: NDArray[np.intp]) -> Tensor | None:
        last = self.phases[-1].drift
        if last is None:
            return None
        drifts = [0 * last if phase.drift is None else phase.drift for phase in self.phases]
        xp = array_module(*drifts)
        return xp.dot(np.eye(len(self.phases))[schedule], xp.stack(drifts))


def _measured_from(centre: Tensor, phase: Phase) -> Phase:
    gap = phase.centre - centre
    dot = array_module(gap, *phase.system).dot
    system = phase.system._replace(mean=phase.system.mean - dot(phase.system.C, gap))
    drift = gap - dot(system.A, gap)
    if phase.drift is not None:
        drift = drift + phase.drift
    return Phase(system, centre, drift, phase.slopes)
