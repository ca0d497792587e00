"""What the estimators of an Economy share: its parameters, its solution and the checks on both."""

import collections
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

import ops
from zoo.bridge import PriorMass, Structural
from zoo.bridge.graphs import Values
from zoo.common import Array, ModelError
from zoo.datasets.frames import observations
from zoo.diagnostics import observed_moments
from zoo.economy import Economy, warn_of_ignoring
from zoo.estimators.structural.regime_parameters import RegimeParameters
from zoo.estimators.structural.singularity import require_enough_shocks
from zoo.estimators.structural.solver import Solver
from zoo.estimators.structural.units import warn_of_slips, warn_of_units
from zoo.estimators.structural.zero_rates import warn_of_years_at_zero

_MASS_DRAWS = 4000


def observed_data(economy: Economy, data: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(economy, Economy):
        raise ModelError(
            f"The first argument must be an Economy, such as zoo.small_nk, not a {type(economy).__name__}."
        )
    if not economy.observables:
        raise ModelError(f"{economy.name} has no observables. Name them in Economy(observables=...).")
    return observations(data, economy.observables)


def observed_first(economy: Economy) -> tuple[str, ...]:
    """The Economy's variables, with the observables first."""
    unobserved = [name for name in economy.variables if name not in economy.observables]
    return (*economy.observables, *unobserved)


class StructuralEstimator(Structural):
    economy: Economy
    economy_structure: str = "dsge"
    # Whether the Economy is meant to account for the data's means and variances.
    describes_data = True
    # The estimated variables that say how far the method strays from the Economy, and are no part of it.
    hyperparameters: tuple[str, ...] = ()
    # How to cure stochastic singularity under this method.
    singularity_remedy = "Add measurement error with `measurement_error=`, add shocks, or observe fewer series."

    def adopt(self, solver: Solver) -> None:
        """A constructor's last step: find a point to start from, and check the model against the data."""
        self.solver = solver
        self.economy = solver.economy
        self.parameters = solver.parameters
        self.unknowns = solver.parameters
        self.settings |= {"priors": self.parameters.replaced, "fixed": self.parameters.pinned}
        self._prior_masses: dict[tuple[Any, ...], PriorMass] = {}

        self.parameters.settle_start(self.check)
        solver.warn_of_failed_searches()
        self._warn_of_bounds()
        if self.describes_data:
            warn_of_slips(self.data, self.economy)
        # One starting point says little about the scale of the series in another regime.
        if self.describes_data and not isinstance(self.parameters, RegimeParameters):
            warn_of_units(self._without_trending(), self.observed_system, self.parameters)

    def _warn_of_bounds(self) -> None:
        remedy = "If it binds in the sample, use zoo.dsge(..., durations=...). If it never does, pass durations={}."
        warn_of_ignoring(self.economy, "These estimates ignore", remedy)
        if self.describes_data and len(self.solver.model.leading):  # without expectations a rate is only data
            warn_of_years_at_zero(self.economy, self.data)

    def _without_trending(self) -> pd.DataFrame:
        """The data, with gaps for the series whose mean is not that of `observed_system`."""
        return self.data

    @property
    def label(self) -> str:
        return f"{self.economy.name}, {self.method.upper()}"

    @property
    def responding(self) -> tuple[str, ...]:
        return observed_first(self.economy)

    def observed_system(self, values: Values) -> ops.StateSpace:
        return self.solver.system(values)

    def has_solution(self, values: Values) -> bool:
        return self.solver.has_solution(values)

    def check(self, values: Values) -> None:
        if not self.has_solution(values):
            self.solver.explain(values)
        if self.describes_data:
            require_enough_shocks(self._generic_system(values), self.data, self.singularity_remedy)

    def _generic_system(self, values: Values) -> ops.StateSpace:
        """The system whose rank decides whether the data have a density."""
        return self.observed_system(values)

    def structural_start(self) -> dict[str, float]:
        return {name: value for name, value in self.parameters.start.items() if name not in self.hyperparameters}

    def visible_moments(self, point: Values, lags: int) -> Callable[[Values], Array]:
        self.check({**self.parameters.start, **point})
        return self._moments_at(point, lags)

    def _moments_at(self, point: Values, lags: int) -> Callable[[Values], Array]:
        return observed_moments(self.observed_system, point, lags, self.data.notna().to_numpy(), self.presample)

    def why_lost(self, point: Values, held: Collection[str] = ()) -> str | None:
        if not self.parameters.inside(point, held):
            return "lies outside the model's bounds"
        return None if self.has_solution(point) else self.solver.why_unsolved(point)

    def prior_mass(self, held: Mapping[str, float] | None = None) -> PriorMass:
        held = {name: float(value) for name, value in (held or {}).items() if name in self.parameters.priors}
        key = tuple(held.items())
        if key not in self._prior_masses:
            points = self.parameters.draw(_MASS_DRAWS, np.random.default_rng(0), held)
            counts = collections.Counter(self.why_lost(point | held, held) for point in points)
            lost = {cause: count / _MASS_DRAWS for cause, count in counts.most_common() if cause}
            self._prior_masses[key] = PriorMass(counts[None] / _MASS_DRAWS, lost, _MASS_DRAWS)
        return self._prior_masses[key]
