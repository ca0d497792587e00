"""What the estimators of an Economy share: its parameters, its solution and the checks on both."""

import collections
import functools
import itertools
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

import ops
from zoo.bridge import PriorMass, Responsive, Structural
from zoo.bridge.graphs import Values
from zoo.common import (
    PACKAGE,
    Array,
    ModelError,
    NonStationaryError,
    ObservedUnitRootError,
    ReliabilityWarning,
    SteadyStateError,
    StochasticSingularityError,
)
from zoo.datasets.frames import observations
from zoo.diagnostics import observed_moments
from zoo.dynamics import has_unit_root, loads_on_unit_root, stationary_part, unit_root_message, unless_loaded
from zoo.economy import Economy, Parameter
from zoo.estimators.structural.regime_parameters import RegimeParameters, parameters_of
from zoo.estimators.structural.units import warn_of_slips, warn_of_units
from zoo.estimators.structural.zero_rates import warn_of_years_at_zero
from zoo.solvers import Policy, Searched, Solution, linearise, system_of, warn_of_ignoring
from zoo.symbolic import Bound

_MASS_DRAWS, _SEARCH_DRAWS = 4000, 100
# Any frequency serves to count a system's independent sources of randomness, bar a few special ones.
_GENERIC_FREQUENCY = np.exp(0.9137j)


def observed_data(economy: Economy, data: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(economy, Economy):
        raise ModelError(
            f"The first argument must be an Economy, such as zoo.small_nk, not a {type(economy).__name__}."
        )
    if not economy.observables:
        raise ModelError(f"{economy.name} has no observables. Name them in Economy(observables=...).")
    return observations(data, economy.observables)


class StructuralEstimator(Structural, Responsive):
    economy: Economy
    needs_stationarity = checks_units = True
    splits_unit_roots = False
    # The estimated variables that say how far the method strays from the Economy, and are no part of it.
    hyperparameters: tuple[str, ...] = ()
    # How to cure stochastic singularity under this method.
    singularity_remedy = "Add measurement error with `measurement_error=`, add shocks, or observe fewer series."

    def declare(
        self,
        economy: Economy,
        priors: Mapping[str, Any] | None,
        fixed: Mapping[str, float] | None,
        own: tuple[Parameter, ...] = (),
        own_bounds: tuple[Bound, ...] = (),
    ) -> None:
        """Settle the parameters, and check the model against the data before any sampling."""
        self.economy = economy
        self.parameters = self.unknowns = parameters_of(economy, priors, fixed, own, own_bounds)
        self.settings |= {"priors": self.parameters.replaced, "fixed": self.parameters.pinned}
        self.splits_unit_roots = self._needs_to_split_unit_roots()
        self.parameters.settle_start(self.check)
        self._warn_of_failed_searches()
        self._warn_of_bounds()
        if self.checks_units:
            warn_of_slips(self.data, economy)
        # One starting point says little about the scale of the series in another regime.
        if self.checks_units and not isinstance(self.parameters, RegimeParameters):
            warn_of_units(self._without_trending(), self.observed_system, self.parameters)

    def _warn_of_bounds(self) -> None:
        remedy = "If it binds in the sample, use zoo.dsge(..., durations=...). If it never does, pass durations={}."
        warn_of_ignoring(self.economy, "These estimates ignore", remedy)
        if self.checks_units and len(linearise(self.economy).leading):  # without expectations a rate is only data
            warn_of_years_at_zero(self.economy, self.data)

    def _without_trending(self) -> pd.DataFrame:
        """The data, with gaps for the series whose mean is not that of `observed_system`."""
        return self.data

    def _needs_to_split_unit_roots(self) -> bool:
        """Most models have none, and are spared the search for them at every point."""
        matrices, draws = (
            linearise(self.economy),
            (self.parameters.draw(1, np.random.default_rng(i))[0] for i in range(1, _SEARCH_DRAWS)),
        )
        for point in itertools.chain([self.parameters.start], draws) if self.needs_stationarity else ():
            system = matrices.state_space(matrices.policy(self.parameters.vector(point)), ())
            if np.isfinite(system.A).all():
                return has_unit_root(system)
        return False

    @property
    def label(self) -> str:
        return f"{self.economy.name}, {self.method.upper()}"

    @property
    def responding(self) -> tuple[str, ...]:
        """The Economy's variables, observables first."""
        observables = self.economy.observables
        return (*observables, *(x for x in self.economy.variables if x not in observables))

    def structural_start(self) -> dict[str, float]:
        return {name: x for name, x in self.parameters.start.items() if name not in self.hyperparameters}

    def visible_moments(self, point: Values, lags: int) -> Callable[[Values], Array]:
        self.check({**self.parameters.start, **point})
        return self._moments_at(point, lags)

    def _moments_at(self, point: Values, lags: int) -> Callable[[Values], Array]:
        return observed_moments(self.observed_system, point, lags, self.data.notna().to_numpy(), self.presample)

    def policy(self, values: Values) -> Policy:
        return linearise(self.economy).policy(self.parameters.vector(values), unit_roots=self.splits_unit_roots)

    def economy_system(self, values: Values, series: Sequence[str] | None = None) -> ops.StateSpace:
        """The Economy's solution, as a system for `series`, or for the observables and without what they cannot see."""
        policy = self.policy(values)
        system = linearise(self.economy).state_space(policy, series or self.economy.observables)
        if series or not (self.splits_unit_roots and self.needs_stationarity):
            return system
        stationary = stationary_part(system, policy.unit_roots)
        return stationary._replace(B=unless_loaded(stationary.B, system.A, system.C, policy.unit_roots))

    def observed_system(self, values: Values) -> ops.StateSpace:
        return self.economy_system(values)

    def has_solution(self, values: Values) -> bool:
        system = self.economy_system(values)
        stationary = not self.needs_stationarity or np.isfinite(ops.stationary_covariance(system.A, system.B)).all()
        return bool(stationary and np.isfinite(system.mean).all() and np.isfinite(system.D).all())

    def check(self, values: Values) -> None:
        if not self.has_solution(values):
            wanders = dict(zip(self.economy.variables, loads_on_unit_root(system_of(self.solved(values))), strict=True))
            if self.needs_stationarity and (names := [name for name in self.economy.observables if wanders[name]]):
                raise ObservedUnitRootError(
                    f"The observed {unit_root_message(names)}, but the likelihood starts from the stationary "
                    "distribution. Use zoo.dsge(..., initial='diffuse'), or observe growth rates.",
                    names,
                )
            if any(wanders.values()) and np.isfinite(self.policy(values).steady_state).all():
                raise NonStationaryError(
                    f"At this point {unit_root_message([x for x in wanders if wanders[x]])}, unlike at the "
                    "starting values. Put the persistence in `fixed`, or use zoo.dsge(..., initial='diffuse')."
                )
            remedy = (
                "use zoo.dsge(..., initial='diffuse')"
                if linearise(self.economy).can_drift
                else "write its variables in growth rates"
            )
            raise SteadyStateError(
                "A unit root leaves the steady state open, or drifts. Give the Economy its `steady_state=`, "
                f"or {remedy}."
            )
        self._check_rank(self._generic_system(values))

    def solved(self, values: Values) -> Solution:
        """The Economy at this point, or the error that says why it has no solution."""
        return self.economy.solve(dict(zip(self.economy.parameters, self.parameters.vector(values), strict=True)))

    def _generic_system(self, values: Values) -> ops.StateSpace:
        """The system whose rank decides whether the data have a density."""
        return self.observed_system(values)

    def _check_rank(self, system: ops.StateSpace) -> None:
        A, B, C, D, _ = system
        transfer = D + C @ np.linalg.solve(_GENERIC_FREQUENCY * np.eye(len(A)) - A, B)
        transfer[np.abs(transfer) < 1e-12 * np.abs(np.vstack([B, D])).max(axis=0)] = 0  # rounding error
        for axis in (0, 1):
            transfer /= np.linalg.norm(transfer, axis=axis, keepdims=True).clip(1e-300)
        seen = self.data.notna()
        for period, row in seen.drop_duplicates().iterrows():
            sources = np.linalg.matrix_rank(transfer[row.to_numpy()], tol=1e-9) if row.any() else 0
            if sources < row.sum():
                raise StochasticSingularityError(
                    f"Stochastic singularity: in period {period} the data have {row.sum()} series, but the independent "
                    f"shocks that move them number only {sources}. {self.singularity_remedy}"
                )

    def why_lost(self, point: Values, held: Collection[str] = ()) -> str | None:
        if not self.parameters.inside(point, held):
            return "lies outside the model's bounds"
        if self.has_solution(point):
            return None
        matrices = linearise(self.economy)
        route, values = matrices.steady_state, matrices.roots.appended_to(self.parameters.vector(point))
        if isinstance(route, Searched) and route.fails_at(values):
            return "defeats the search for a steady state"
        return "has no unique stable solution" if np.isfinite(route(values)).all() else "has no steady state"

    @functools.cached_property
    def _prior_masses(self) -> dict[tuple[Any, ...], PriorMass]:
        return {}

    def prior_mass(self, held: Mapping[str, float] | None = None) -> PriorMass:
        held = {name: float(x) for name, x in (held or {}).items() if name in self.parameters.priors}
        if (key := tuple(held.items())) not in self._prior_masses:
            points = self.parameters.draw(_MASS_DRAWS, np.random.default_rng(0), held)
            counts = collections.Counter(self.why_lost(point | held, held) for point in points)
            lost = {cause: count / _MASS_DRAWS for cause, count in counts.most_common() if cause}
            self._prior_masses[key] = PriorMass(counts[None] / _MASS_DRAWS, lost, _MASS_DRAWS)
        return self._prior_masses[key]

    def _warn_of_failed_searches(self) -> None:
        """A sampler sees only −inf where the search fails, so this is the one chance to say so."""
        matrices = linearise(self.economy)
        if not isinstance(route := matrices.steady_state, Searched) or not self.parameters.priors:
            return
        points = filter(self.parameters.inside, self.parameters.draw(_SEARCH_DRAWS, np.random.default_rng(0)))
        failures = (x for x in points if route.fails_at(matrices.roots.appended_to(self.parameters.vector(x))))
        if failed := next(failures, None):
            example = ", ".join(f"{name} = {value:.3g}" for name, value in failed.items())
            warnings.warn(
                f"The search for a steady state fails on part of the prior, as at {example}. The posterior is zero "
                "there. If those points do have a steady state, give its formulas.",
                ReliabilityWarning,
                skip_file_prefixes=PACKAGE,
            )
