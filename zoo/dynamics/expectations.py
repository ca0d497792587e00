"""What it adds to a linear path when people foresee a bound, or shocks that steer some variables."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

import ops
from ops.solve import Foresight, Outcome, Plan, foreseen_path
from ops.solve import Path as Addition
from zoo.common import PACKAGE, Array, NoStableSolutionError, ReliabilityWarning

_AT_THE_KINK = 1e-10
_NO_PATH = "no path was found on which the economy respects the bound and leaves it again"


@dataclass(frozen=True)
class Expectations:
    """How people react to what they know will come, at one draw."""

    # Its series are a law's variables, followed by the quantities that tell when each bound binds.
    model: Foresight
    # For each equation that a bound suspends, the position of that bound.
    owners: NDArray[np.int64]
    # The law's state in the steady state that people expect. The model's own state is zero there.
    steady_state: Array

    @classmethod
    def of_surprises(cls, system: ops.StateSpace) -> "Expectations":
        """For a system in which nobody looks ahead, such as a VAR."""
        return cls(Foresight.of_surprises(*system), owners=np.zeros(0, np.int64), steady_state=np.zeros(len(system.A)))

    @property
    def bound_count(self) -> int:
        return int(self.owners.max(initial=-1)) + 1

    @property
    def variable_count(self) -> int:
        return len(self.model.C) - len(self.owners) - 2 * self.bound_count

    def binds_in_steady_state(self) -> NDArray[np.bool_]:
        """For each bound. The economy could never leave such a one."""
        first = self.variable_count + len(self.owners)
        return self.model.mean[first : first + self.bound_count] > -_AT_THE_KINK

    def distance_has_trend(self, drift: Array) -> bool:
        """Whether a state that gains `drift` each period moves towards a bound, or away from it."""
        watched = self.model.C[self.variable_count :]
        return bool((np.abs(watched @ drift) > 1e-9).any())

    def addition(
        self,
        start: Array,
        shocks: Array,
        plan: Plan | None = None,
        *,
        thorough: bool = False,
        checks_rivals: bool = True,
    ) -> Addition:
        """To the linear path from the law's state `start`, under `shocks` in their usual standard deviations."""
        # A law may have further states and shocks, such as measurement errors, which nobody reacts to.
        state = start[: len(self.steady_state)] - self.steady_state
        structural_shocks = shocks[:, : self.model.H.shape[1] - len(self.owners)]
        if self.binds_in_steady_state().any():
            return self._missing(len(shocks), plan, Outcome.NO_PATH)
        if not (np.isfinite(self.model.H).all() and np.isfinite(state).all()):
            return self._missing(len(shocks), plan, Outcome.FOUND)
        found = foreseen_path(
            self.model, state, structural_shocks, self.owners, plan, thorough=thorough, checks_rivals=checks_rivals
        )
        return found._replace(added=found.added[:, : self.variable_count])

    def _missing(self, periods: int, plan: Plan | None, outcome: Outcome) -> Addition:
        return Addition(
            added=np.full((periods, self.variable_count), np.nan),
            controls=np.full((periods, len(plan.controlled) if plan else 0), np.nan),
            durations=np.full((periods, self.bound_count), np.nan),
            outcome=outcome,
        )


def report_outcomes(outcomes: ArrayLike, *, strict: bool) -> None:
    """Say how many paths under a bound were not found, or not the only one. If `strict`, the former is an error."""
    total = np.size(outcomes)
    missing = int(np.sum(np.equal(outcomes, Outcome.NO_PATH)))
    ambiguous = int(np.sum(np.equal(outcomes, Outcome.SEVERAL)))
    if missing and strict:
        raise NoStableSolutionError(
            f"Under these shocks {_NO_PATH}. Falling prices raise the real rate without end. Try smaller shocks, a "
            "lower bound or a rule with more inertia."
        )
    if missing:
        warnings.warn(
            f"In {missing} of {total} cases {_NO_PATH}. Those are NaN, so the others understate the risk.",
            ReliabilityWarning,
            skip_file_prefixes=PACKAGE,
        )
    if ambiguous:
        warnings.warn(
            f"In {ambiguous} of {total} cases there are several paths under the bound, as when the fear of a long stay "
            "there fulfils itself. The one shown is reached from the linear path, as in OccBin.",
            ReliabilityWarning,
            skip_file_prefixes=PACKAGE,
        )
