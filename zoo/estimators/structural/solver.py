"""An Economy's solution as a function of the parameters that a model estimates."""

import itertools
import warnings
from collections.abc import Sequence
from typing import NoReturn

import numpy as np

import ops
from ops.runtime import Tensor
from zoo.bridge.graphs import Values
from zoo.common import PACKAGE, NonStationaryError, ObservedUnitRootError, ReliabilityWarning, SteadyStateError
from zoo.dynamics import has_unit_root, loads_on_unit_root, stationary_part, unit_root_message, unless_loaded
from zoo.estimators.structural.parameters import Parameters
from zoo.solvers import LinearisedModel, Policy, Searched, Solution, linearise, system_of

_TRIAL_DRAWS = 100


class Solver:
    """The `values` that its methods take are those of the estimated parameters, as numbers or PyTensor variables."""

    def __init__(self, parameters: Parameters, *, needs_stationarity: bool, is_diffuse: bool = False) -> None:
        self.economy = parameters.economy
        self.parameters = parameters
        # Whether the observables must be stationary.
        self.needs_stationarity = needs_stationarity
        # Most models have no unit roots, and are spared the search for them at every point.
        self.splits_unit_roots = is_diffuse or (needs_stationarity and self._has_unit_root())

    @property
    def model(self) -> LinearisedModel:
        return linearise(self.economy)

    def _has_unit_root(self) -> bool:
        """At the starting point, or else at the first draw from the prior that has a solution."""
        draws = (self.parameters.draw(1, np.random.default_rng(seed))[0] for seed in range(1, _TRIAL_DRAWS))
        for point in itertools.chain([self.parameters.start], draws):
            system = self.model.state_space(self.model.policy(self.parameters.vector(point)), ())
            if np.isfinite(system.A).all():
                return has_unit_root(system)
        return False

    def inputs(self, values: Values) -> Tensor:
        """All the Economy's parameters, followed by its roots."""
        return self.model.roots.appended_to(self.parameters.vector(values))

    def policy(self, values: Values) -> Policy:
        return self.model.policy(self.parameters.vector(values), unit_roots=self.splits_unit_roots)

    def system(self, values: Values, series: Sequence[str] | None = None) -> ops.StateSpace:
        """For the `series`. By default it is for the observables, and lacks the unit roots that they cannot see."""
        policy = self.policy(values)
        system = self.model.state_space(policy, series or self.economy.observables)
        if series or not (self.splits_unit_roots and self.needs_stationarity):
            return system
        stationary = stationary_part(system, policy.unit_roots)
        return stationary._replace(B=unless_loaded(stationary.B, system.A, system.C, policy.unit_roots))

    def solution(self, values: Values) -> Solution:
        """The Economy at this point, or the error that says why it has no solution."""
        return self.economy.solve(dict(zip(self.economy.parameters, self.parameters.vector(values), strict=True)))

    def has_solution(self, values: Values) -> bool:
        system = self.system(values)
        if self.needs_stationarity and not np.isfinite(ops.stationary_covariance(system.A, system.B)).all():
            return False
        return bool(np.isfinite(system.mean).all() and np.isfinite(system.D).all())

    def explain(self, values: Values) -> NoReturn:
        """Raise the error that says why this point has no solution that a likelihood can use."""
        loads = loads_on_unit_root(system_of(self.solution(values)))
        with_unit_root = list(itertools.compress(self.economy.variables, loads))
        observed = [name for name in self.economy.observables if name in with_unit_root]
        if self.needs_stationarity and observed:
            raise ObservedUnitRootError(
                f"The observed {unit_root_message(observed)}, but the likelihood starts from the stationary "
                "distribution. Use zoo.dsge(..., initial='diffuse'), or observe growth rates.",
                observed,
            )
        if with_unit_root and np.isfinite(self.policy(values).steady_state).all():
            raise NonStationaryError(
                f"At this point {unit_root_message(with_unit_root)}, unlike at the starting values. Put the "
                "persistence in `fixed`, or use zoo.dsge(..., initial='diffuse')."
            )
        remedy = "write its variables in growth rates"
        if self.model.can_drift:
            remedy = "use zoo.dsge(..., initial='diffuse')"
        raise SteadyStateError(
            f"A unit root leaves the steady state open, or drifts. Give the Economy its `steady_state=`, or {remedy}."
        )

    def _search_fails(self, values: Values) -> bool:
        steady_state = self.model.steady_state
        return isinstance(steady_state, Searched) and steady_state.fails_at(self.inputs(values))

    def why_unsolved(self, values: Values) -> str:
        """As a clause about a point that has no solution."""
        if self._search_fails(values):
            return "defeats the search for a steady state"
        has_steady_state = np.isfinite(self.model.steady_state(self.inputs(values))).all()
        return "has no unique stable solution" if has_steady_state else "has no steady state"

    def warn_of_failed_searches(self) -> None:
        """A sampler sees only −inf where the search fails, so this is the one chance to say so."""
        if not (isinstance(self.model.steady_state, Searched) and self.parameters.priors):
            return
        points = filter(self.parameters.inside, self.parameters.draw(_TRIAL_DRAWS, np.random.default_rng(0)))
        failed = next(filter(self._search_fails, points), None)
        if failed:
            example = ", ".join(f"{name} = {value:.3g}" for name, value in failed.items())
            warnings.warn(
                f"The search for a steady state fails on part of the prior, as at {example}. The posterior is zero "
                "there. If those points do have a steady state, give its formulas.",
                ReliabilityWarning,
                skip_file_prefixes=PACKAGE,
            )
