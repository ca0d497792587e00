"""What the estimators with a Kalman likelihood share."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

import ops
from ops.runtime import Tensor, array_module
from zoo.bridge import Dynamic, Process, Sequential
from zoo.bridge.graphs import Noise, Values
from zoo.common import Array
from zoo.estimators.structural.estimator import StructuralEstimator


class FilteredEstimator(StructuralEstimator, Dynamic, Sequential):
    @abstractmethod
    def started(self, values: Values, series: Sequence[str] | None = None) -> Process:
        """The system for the observables or for `series`, and its state before the first row."""

    def for_likelihood(self, values: Values) -> Process:
        """Any process that gives the observables their law."""
        return self.started(values)

    def conditioned_on(self) -> Array:
        """The rows with gaps wherever a simulation is free."""
        return self._with_presample(np.full(self.scored.shape, np.nan))

    def _with_presample(self, scored: Tensor) -> Tensor:
        return array_module(scored).concatenate([self.data.to_numpy()[: self.presample], scored])

    def log_likelihood(self, values: Values, scored: Tensor, *, pointwise: bool) -> Tensor:
        process, data = self.for_likelihood(values), self._with_presample(scored)
        return ops.kalman_log_likelihood(
            process.over(len(self.data)), data, presample=self.presample, pointwise=pointwise, **process.initial
        )

    def simulate(self, values: Values, noise: Noise) -> Tensor:
        process, known = self.started(values), self.conditioned_on()
        normals = noise.normal(size=process.start.shape), noise.normal(size=(len(known), len(self.shocks)))
        system = process.over(len(known))
        path = ops.simulation_smoother(system, known, *normals, **process.initial)
        return ops.simulate(system, *path)[0][self.presample :]

    def process(self, values: Values, rng: np.random.Generator, *, posterior: bool, identified: bool) -> Process:
        return self.started(values, self.variables)
