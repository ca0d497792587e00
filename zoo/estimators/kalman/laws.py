"""From the parameters' values to the DSGE model's law of motion, under all the options of `zoo.dsge`."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import ops
from ops.runtime import array_module
from zoo.bridge.graphs import Values
from zoo.common import Array, ModelError, by_name
from zoo.dynamics import Expectations, InitialState, LinearLaw, PiecewiseLinearLaw
from zoo.economy import Economy, symbols_of
from zoo.estimators.kalman.changes import Changes
from zoo.estimators.kalman.durations import Durations, Pinned
from zoo.estimators.kalman.measurement import MeasurementErrors
from zoo.estimators.kalman.options import DsgeOptions
from zoo.estimators.kalman.starts import FilterStart, filter_start
from zoo.estimators.kalman.timeline import Phase, Timeline
from zoo.estimators.kalman.trends import Trends
from zoo.estimators.structural import Solver, observed_first, parameters_of
from zoo.estimators.volatility import Volatility
from zoo.solvers import Policy, anticipation_of


@dataclass(frozen=True)
class DsgeLaws:
    """Each option is one part. The methods take the estimated parameters' `values`."""

    solver: Solver
    start: FilterStart
    errors: MeasurementErrors
    trends: Trends
    changes: Changes
    volatility: Volatility
    durations: Durations

    @classmethod
    def of(cls, economy: Economy, index: pd.Index, options: DsgeOptions) -> "DsgeLaws":
        """With the policy rule in force throughout: the periods at a bound are added to a model that works."""
        start = filter_start(options.initial, economy)
        errors = MeasurementErrors(options.measurement_error, economy.observables)
        trends = Trends(options.observation_trends, options.trend_origin, economy, index)
        may_change = [*symbols_of(economy).parameters.values(), *errors.own, *trends.own]
        changes = Changes(
            options.changes,
            index,
            declared={parameter.name: parameter for parameter in may_change},
            bounds=[*economy.bounds, *errors.bounds],
            priors=by_name(options.priors, "priors"),
            fixed=by_name(options.fixed, "fixed"),
        )
        if changes and economy.regimes:
            raise ModelError(
                f"{economy.name} has regimes, and `changes` cannot keep new parameters inside them. Estimate each "
                "span by itself."
            )
        volatility = Volatility(options.volatility, index, (*economy.shocks, *errors.shocks))
        own = (*errors.own, *trends.own, *changes.own, *volatility.own)
        own_bounds = (*errors.bounds, *changes.bounds, *volatility.bounds)
        parameters = parameters_of(economy, options.priors, options.fixed, own, own_bounds, stand_ins=changes.stand_ins)
        solver = Solver(parameters, needs_stationarity=start.needs_stationarity, is_diffuse=start.is_diffuse)
        return cls(solver, start, errors, trends, changes, volatility, Durations())

    @property
    def economy(self) -> Economy:
        return self.solver.economy

    @functools.cached_property
    def variables(self) -> tuple[str, ...]:
        return observed_first(self.economy)

    @property
    def has_one_system(self) -> bool:
        return not (self.changes or self.durations)

    @property
    def is_varying(self) -> bool:
        return bool(self.trends or self.changes or self.volatility or self.durations)

    @property
    def last_change(self) -> int:
        """The row from which the usual law of motion stays the same."""
        return max(self.changes.rows, default=self.start.first_usual_row)

    def by_subsample(self, values: Values) -> list[Values]:
        return self.changes.by_subsample(values, self.solver.parameters)

    def system(self, values: Values, series: Sequence[str] | None = None) -> ops.StateSpace:
        """`Solver.system`, with the measurement errors."""
        return self._measured(self.solver.system(values, series), series or self.economy.observables, values)

    def _measured(self, system: ops.StateSpace, series: Sequence[str], values: Values) -> ops.StateSpace:
        return self.errors.added_to(system, series, values, self.solver.parameters)

    def of_observables(self, values: Values) -> LinearLaw:
        """It takes PyTensor variables too, as does `for_likelihood`."""
        law, policy = self._from_steady_state(values, self.economy.observables)
        return self.start.applied(law, policy)

    def for_likelihood(self, values: Values) -> LinearLaw:
        """The quickest law that gives the observables their distribution."""
        if self.start.needs_stationarity and not self.is_varying:
            # Without the unit roots that no observable sees, the filter has a steady state.
            system = self.system(values)
            no_deviation = np.zeros(len(self.solver.model.lagged))
            start = InitialState(no_deviation, ops.stationary_covariance(system.A, system.B))
            return LinearLaw(self.economy.observables, system, start)
        if self.has_one_system and not self.volatility:
            law, policy = self._from_steady_state(values, self.economy.observables)
            return self.start.for_likelihood(law, policy)
        return self.of_observables(values)

    def of_all_variables(self, values: Values, rng: np.random.Generator, *, bounded: bool) -> LinearLaw:
        """For analysis. `rng` draws any latent volatility after the data."""
        future = rng.spawn(1)[0] if self.volatility.latent else None
        law, policy = self._from_steady_state(values, self.variables, future)
        centre = self.solver.model.lagged_steady_state(policy)
        look_ahead = functools.partial(self.expectations, values, centre, bounded=bounded)
        law = replace(self.start.applied(law, policy), centre=centre, look_ahead=look_ahead)
        self.start.check_law(law)
        return PiecewiseLinearLaw.around(law, look_ahead) if bounded else law

    def _from_steady_state(
        self, values: Values, series: tuple[str, ...], future: np.random.Generator | None = None
    ) -> tuple[LinearLaw, Policy]:
        """The law of the `series`, and the solution in the first period."""
        points = self.by_subsample(values)
        policies = [self.solver.policy(point) for point in points]
        phases = [self._phase(point, series, policy) for point, policy in zip(points, policies, strict=True)]
        usual = phases[-1]
        start = InitialState.known(np.zeros(len(self.solver.model.lagged)))
        if not self.is_varying and usual.drift is None:
            return LinearLaw(series, usual.system, start), policies[0]
        if self.durations:
            phases += self._at_the_bound(points[-1], series, policies[-1], self.durations.lengths)
        scales = functools.partial(self.volatility.scales, {**self.solver.parameters.fixed, **values}, future=future)
        timeline = Timeline(phases, self._schedule, scales, self.trends.origin)
        return LinearLaw(series, usual.system, start, varying=timeline), policies[0]

    def _schedule(self, first: int, periods: int) -> NDArray[np.intp]:
        subsamples = self.changes.schedule(first, periods)
        return self.durations.scheduled(subsamples, first, offset=len(self.changes.stand_ins))

    def _phase(self, values: Values, series: Sequence[str], policy: Policy) -> Phase:
        model = self.solver.model
        return Phase(
            system=self._measured(model.state_space(policy, series), series, values),
            centre=None if self.has_one_system else model.lagged_steady_state(policy),
            drift=policy.drift,
            slopes=self.trends.slopes_of(series, values, self.solver),
        )

    def _at_the_bound(
        self, values: Values, series: Sequence[str], policy: Policy, lengths: Sequence[int]
    ) -> list[Phase]:
        """A phase for each expected duration. `policy` is the solution while the bound is slack."""
        anticipation = anticipation_of(self.economy, bounded=True)
        model = anticipation.model
        identity = np.eye(len(model.variables))
        centre = self.solver.model.lagged_steady_state(policy)
        slopes = self.trends.slopes_of(series, values, self.solver)
        phases = []
        for solution in anticipation.at_the_bound(self.solver.inputs(values), policy.steady_state, lengths):
            dot = array_module(solution.constant).dot
            system = model.state_space(solution.policy, series)
            system = system._replace(mean=system.mean + dot(identity[model.series_rows(series)], solution.constant))
            drift = dot(identity[model.lagged], solution.constant)
            if policy.drift is not None:
                drift = drift + policy.drift
            phases.append(Phase(self._measured(system, series, values), centre, drift, slopes))
        return phases

    def expectations(self, values: Values, centre: Array | None = None, *, bounded: bool) -> Expectations:
        """After the last change, for a law whose state is measured from `centre`, or else from that steady state."""
        point = self.by_subsample(values)[-1]
        policy = self.solver.policy(point)
        anticipation = anticipation_of(self.economy, bounded=bounded)
        found = anticipation.expectations(self.solver.inputs(point), policy.steady_state, self.variables, measured=True)
        if centre is None or not self.changes:
            return found
        return replace(found, steady_state=self.solver.model.lagged_steady_state(policy) - centre)

    def check_bound(self) -> None:
        """Raise an error if, at the starting values, the bound is not one that binds only now and then."""
        start = self.solver.parameters.start
        drift = self.solver.policy(self.by_subsample(start)[-1]).drift
        anticipation_of(self.economy, bounded=True).require_slack(self.expectations(start, bounded=True), drift)

    def pinned(self) -> list[Pinned]:
        """The observables that the bound holds fixed, at the starting values."""
        point = self.by_subsample(self.solver.parameters.start)[-1]
        observables = self.economy.observables
        usual = self.system(point, observables)
        [at_bound] = self._at_the_bound(point, observables, self.solver.policy(point), lengths=[1])
        is_pinned = _largest_loadings(at_bound.system) < 1e-9 * _largest_loadings(usual)
        return [
            Pinned(observables[i], limit=float(at_bound.system.mean[i]), usual_mean=float(usual.mean[i]))
            for i in np.flatnonzero(is_pinned)
        ]


def _largest_loadings(system: ops.StateSpace) -> Array:
    return np.abs(np.hstack([system.C, system.D])).max(axis=1)
