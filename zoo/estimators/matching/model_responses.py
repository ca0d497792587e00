"""What the estimators that use only an Economy's responses share."""

from abc import abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
import pytensor.tensor as pt

import ops
from ops.runtime import Tensor, is_symbolic
from ops.vars import state_space_responses
from zoo.bridge.graphs import Values
from zoo.common import Array
from zoo.dynamics import LinearLaw
from zoo.estimators.structural import StructuralEstimator


class ResponseEstimator(StructuralEstimator):
    """The Economy need not account for the data: it may have few shocks, unit roots and other means."""

    describes_data = False

    def _with_shocks(self, system: ops.StateSpace, shocks: Sequence[str]) -> ops.StateSpace:
        columns = [self.economy.shocks.index(shock) for shock in shocks]
        return system._replace(B=system.B.take(columns, axis=1), D=system.D.take(columns, axis=1))

    def model_responses(self, values: Values, horizon: int) -> Tensor:
        """(horizon + 1, variables, shocks), with NaN if there is no solution or no steady state."""
        A, B, C, D, mean = self._with_shocks(self.solver.system(values, self.variables), self.shocks)
        if not is_symbolic(A, B, C, D, mean):
            responses = state_space_responses(A, B, C, D, horizon + 1)
            return responses if np.isfinite(mean).all() else np.full_like(responses, np.nan)
        # [B, A·B, A²·B, ...] by doubling, since each product is a node to differentiate and compile.
        states = B
        power = A
        for _ in range(max(horizon - 1, 0).bit_length()):
            states = pt.concatenate([states, pt.dot(power, states)], axis=1)
            power = pt.dot(power, power)
        shocks = len(self.shocks)
        side_by_side = pt.concatenate([D, pt.dot(C, states[:, : horizon * shocks])], axis=1)
        responses = side_by_side.reshape((len(self.variables), horizon + 1, shocks)).transpose(1, 0, 2)
        return responses + pt.switch(pt.isnan(mean.sum()), float("nan"), 0.0)

    @abstractmethod
    def matched(self, values: Values) -> Array:
        """The responses that the method matches, as one vector."""

    def _moments_at(self, point: Values, lags: int) -> Callable[[Values], Array]:
        size = np.abs(self.matched(point)).max()
        return lambda values: self.matched(values) / (size or 1.0)

    def economy_law(self, values: Values) -> LinearLaw:
        """Of every variable of the Economy, with the chosen shocks first."""
        others = [shock for shock in self.economy.shocks if shock not in self.shocks]
        system = self._with_shocks(self.solver.system(values, self.responding), [*self.shocks, *others])
        return LinearLaw.from_steady_state(self.responding, system)
