"""The law of the state before the first row: stationary, diffuse or wide."""

import math

import numpy as np
from numpy.typing import NDArray

import ops
from ops.runtime import Tensor, array_module
from ops.solve import solve_affine
from zoo.bridge import Process, each_system
from zoo.common import Array
from zoo.dynamics import stationary_part, unless_loaded

_WIDE_VARIANCE = 10.0
# Dynare leaves a state out of the diffuse start's scale if all its effects are smaller than this.
_NO_EFFECT = 1e-10


def despite_unit_roots(process: Process, projector: Tensor, observed: int) -> Process:
    """Stationary, with the unit roots at zero. It is NaN if any of the first `observed` series ever sees them."""
    first, *later = systems = process.systems
    xp = array_module(*(x for each in systems for x in each))
    covariance = ops.stationary_covariance(*stationary_part(first, projector)[:2])
    seen = [x.C[:observed] for x in systems] + [x.A - xp.dot(projector, x.A) for x in later]
    return process._replace(covariance=unless_loaded(covariance, first.A, xp.concatenate(seen), projector))


def diffuse(process: Process, projector: Tensor, observed: int) -> Process:
    """Flat along the unit roots, and stationary across them.

    The flat part has Dynare's scale: in the first period, its coordinates are orthonormal in the states that matter.
    """
    first = process.systems[0]
    xp = array_module(*first)
    effects = xp.concatenate([first.A, first.C[:observed]])
    moved = xp.dot(first.A, projector) * (xp.abs(effects).max(axis=0) >= _NO_EFFECT)[:, None]
    inverse = solve_affine(xp.dot(moved.T, moved) + np.eye(len(process.start)) - projector, -moved.T)
    covariance = ops.stationary_covariance(*stationary_part(first, projector)[:2])
    return process._replace(covariance=covariance, diffuse=inverse)


class WideStart:
    """In the first period the lagged and the observed variables are independent, each with the wide variance."""

    def __init__(self, lagged: NDArray[np.int64], series: NDArray[np.int64], observed: int) -> None:
        """The arguments are the rows of the solution that hold the states and the series, the observed ones first."""
        self.covered = np.union1d(lagged, series[:observed])
        self.into_state, self.into_series = (np.equal.outer(x, self.covered).astype(float) for x in (lagged, series))

    def by_extra_states(self, process: Process, impact: Tensor) -> Process:
        """States that live for one period top the variance up, so that the first period keeps its own shocks.

        `impact` is the effect of that period's shocks on the covered variables.
        """
        xp, states = array_module(impact, *(x for each in process.systems for x in each)), len(self.into_state)
        old, new = np.split(np.eye(states + len(self.covered)), [states])

        def widened(system: ops.StateSpace) -> ops.StateSpace:
            A = xp.dot(old.T, xp.dot(system.A, old) + self.into_state @ new)
            return system._replace(A=A, B=xp.dot(old.T, system.B), C=xp.dot(system.C, old) + self.into_series @ new)

        def over(first: int, periods: int) -> ops.VaryingSystem:
            assert process.varying
            system = process.varying(first, periods)
            drift = None if system.drift is None else array_module(system.drift).dot(system.drift, old)
            return each_system(system, widened)._replace(drift=drift)

        spread = xp.dot(new.T, impact)
        covariance = _WIDE_VARIANCE * new.T @ new - xp.dot(spread, spread.T)
        return Process(widened(process.system), np.zeros(len(old.T)), covariance, varying=process.varying and over)

    def by_extra_shocks(self, process: Process, impact: Tensor, periods: int) -> Process:
        """The same law for the data, and quicker: a system of its own for the first period, with other shocks.

        It needs one system with no scales, whose measurement errors have shocks of their own.
        """
        xp, (A, B, C, D, mean), size = array_module(impact, *process.system), process.system, math.sqrt(_WIDE_VARIANCE)
        errors = D - xp.dot(xp.dot(self.into_series, impact), xp.eye(impact.shape[1], D.shape[1]))

        def beside(own: Tensor, extra: Array) -> Tensor:
            return xp.concatenate([own, extra], axis=1)

        first = ops.StateSpace(
            A, beside(xp.zeros_like(B), size * self.into_state), C, beside(errors, size * self.into_series), mean
        )
        later = ops.StateSpace(A, beside(B, 0 * self.into_state), C, beside(D, 0 * self.into_series), mean)
        given = process.varying(0, periods) if process.varying else ops.VaryingSystem(later)
        system = given._replace(systems=[first, later], schedule=np.arange(periods).clip(0, 1))
        states = len(self.into_state)
        return Process(later, np.zeros(states), np.zeros((states, states)), varying=lambda *_: system)
