"""What the estimators with a Kalman likelihood share."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

import ops
from ops.runtime import Tensor, array_module
from zoo.contracts import Dynamic, Process, Sequential
from zoo.graphs import Noise, Values
from zoo.parts.structural import StructuralEstimator


class FilteredEstimator(StructuralEstimator, Dynamic, Sequential):
    @abstractmethod
    def started(self, values: Values, series: Sequence[str] | None = None) -> Process:
        """The system for the observables or for `series`, and its state before the first row."""

    def _with_presample(self, scored: Tensor) -> Tensor:
        return array_module(scored).concatenate([self.data.to_numpy()[: self.presample], scored])

    def log_likelihood(self, values: Values, scored: Tensor, *, pointwise: bool) -> Tensor:
        process, data = self.started(values), self._with_presample(scored)
        return ops.kalman_log_likelihood(
            process.system, data, presample=self.presample, pointwise=pointwise, **process.initial
        )

    def simulate(self, values: Values, noise: Noise) -> Tensor:
        process, known = self.started(values), self._with_presample(np.full(self.scored.shape, np.nan))
        normals = noise.normal(size=process.start.shape), noise.normal(size=(len(known), len(self.shocks)))
        path = ops.simulation_smoother(process.system, known, *normals, **process.initial)
        return ops.simulate(process.system, *path)[0][self.presample :]

    def process(self, values: Values, rng: np.random.Generator, *, posterior: bool, identified: bool) -> Process:
        return self.started(values, self.variables)
