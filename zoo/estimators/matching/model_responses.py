"""What the estimators that use only an Economy's responses share."""

from abc import abstractmethod
from collections.abc import Callable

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

    def _with_shocks(self, system: ops.StateSpace, *, others: bool) -> ops.StateSpace:
        order = [self.economy.shocks.index(x) for x in self.shocks]
        order += [i for i in range(len(self.economy.shocks)) if others and i not in order]
        A, B, C, D, mean = system
        return ops.StateSpace(A, B.take(order, axis=1), C, D.take(order, axis=1), mean)

    def model_responses(self, values: Values, horizon: int) -> Tensor:
        """(horizon + 1, variables, shocks), with NaN if there is no solution."""
        system = self._with_shocks(self.solver.system(values, self.variables), others=False)
        if not is_symbolic(*system):
            return state_space_responses(*system[:4], horizon + 1) + 0 * system.mean.sum()
        # [B, A·B, A²·B, ...] by doubling, since each product is a node to differentiate and compile.
        states, power, count = system.B, system.A, len(self.shocks)
        for _ in range(max(horizon - 1, 0).bit_length()):
            states, power = pt.concatenate([states, pt.dot(power, states)], axis=1), pt.dot(power, power)
        side_by_side = pt.concatenate([system.D, pt.dot(system.C, states[:, : horizon * count])], axis=1)
        responses = side_by_side.reshape((len(self.variables), horizon + 1, count)).transpose(1, 0, 2)
        return responses + pt.switch(pt.isnan(system.mean.sum()), float("nan"), 0.0)

    @abstractmethod
    def matched(self, values: Values) -> Array:
        """The responses that the method matches, as one vector."""

    def _moments_at(self, point: Values, lags: int) -> Callable[[Values], Array]:
        size = np.abs(self.matched(point)).max()
        return lambda values: self.matched(values) / (size or 1.0)

    def economy_law(self, values: Values) -> LinearLaw:
        """Of every variable of the Economy, with the chosen shocks first."""
        system = self._with_shocks(self.solver.system(values, self.responding), others=True)
        return LinearLaw.from_steady_state(self.responding, system)
