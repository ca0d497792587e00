"""A VAR as a law of motion."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

import ops
from zoo.common import Array
from zoo.dynamics import InitialState, LinearLaw


@dataclass(frozen=True, eq=False)
class VarLaw(LinearLaw):
    """Its state is the regressors, which complete rows reveal exactly."""

    # The system whose state is the regressors, and whose shocks are the VAR's series.
    recursion: ops.StateSpace = field(kw_only=True)

    def filter(self, rows: Array) -> Self:
        is_complete = rows.shape[1] == len(self.variables) and np.isfinite(rows).all()
        if not is_complete or self.start.covariance.any():
            return super().filter(rows)
        _, regressors = ops.simulate(self.recursion, self.start.mean, rows)
        return self.starting_from(InitialState.known(regressors[-1]), self.first_row + len(rows))
