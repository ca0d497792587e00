"""From parameters to the law of the data, period by period."""

import copy
import functools
import numbers
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

import ops
from ops.runtime import Tensor, array_module
from ops.solve import Foresight
from zoo.bridge import Diffuse, Forward, Process
from zoo.bridge.graphs import Values
from zoo.common import (
    PACKAGE,
    Array,
    DataWarning,
    ModelError,
    NonStationaryError,
    ReliabilityWarning,
    SolutionError,
    StochasticSingularityError,
    by_name,
    check_known,
)
from zoo.diagnostics import probed_densities
from zoo.dynamics import loads_on_unit_root
from zoo.economy import Economy, Parameter, symbols_of
from zoo.estimators.kalman.durations import (
    LONGEST,
    Durations,
    consistent_durations,
    pinned,
    rows_at_bound,
    without_pinned,
)
from zoo.estimators.kalman.starts import WideStart, despite_unit_roots, diffuse
from zoo.estimators.kalman.timeline import Changes, Stretch, Trends, origin_row, varying
from zoo.estimators.kalman.variance_prior import VariancePrior
from zoo.estimators.structural import FilteredEstimator, lower_bound, observed_data, warn_of_narrow_start
from zoo.estimators.volatility import Volatility
from zoo.solvers import Policy, anticipation_of, linearise
from zoo.symbolic import Shock, named, walk

_SCALE_DRAWS = 20


def _error_parameter(observable: str, size: Any) -> Parameter:
    name = f"sigma_me_{observable}"
    if isinstance(size, numbers.Real):
        if size < 0:
            raise ModelError(f"The measurement error of {observable} is {size}. A standard deviation is not negative.")
        return Parameter(name, value=float(size))
    prior = Parameter(name, size).prior
    assert prior is not None
    return Parameter(name, prior, prior.centre if prior.support[0] >= 0 else float(prior.quantile(0.75)))


class Dsge(FilteredEstimator, Diffuse, Forward):
    method = "dsge"
    variance_prior: VariancePrior | None = None
    takes_outliers = True

    def __init__(
        self,
        economy: Economy,
        data: pd.DataFrame,
        presample: int = 0,
        priors: Mapping[str, Any] | None = None,
        fixed: Mapping[str, float] | None = None,
        measurement_error: Any = None,
        initial: str = "stationary",
        observation_trends: Any = None,
        changes: Any = None,
        volatility: Any = None,
        trend_origin: Any = None,
        endogenous_prior: bool = False,
        durations: Any = None,
    ) -> None:
        if initial not in ("stationary", "diffuse", "wide"):
            raise ModelError(f"`initial` must be 'stationary', 'diffuse' or 'wide', not {initial!r}.")
        self.initial, self.needs_stationarity = initial, initial == "stationary"
        super().__init__(observed_data(economy, data), presample)
        if empty := [name for name, column in self.scored.items() if column.isna().all()]:
            message = f"Every scored value of {', '.join(map(str, empty))} is missing. Check the span and the columns."
            warnings.warn(message, DataWarning, skip_file_prefixes=PACKAGE)
        if not isinstance(measurement_error, Mapping):
            measurement_error = dict.fromkeys(() if measurement_error is None else self.data, measurement_error)
        check_known(measurement_error, economy.observables, "measurement_error", "observable")
        self.errors = {x: _error_parameter(x, measurement_error[x]) for x in self.data if x in measurement_error}
        self.shocks = (*economy.shocks, *(f"me_{name}" for name in self.errors))
        sizes = {name: error.prior or error.value for name, error in self.errors.items()}
        self.settings = {"presample": self.presample, "measurement_error": sizes, "initial": initial}
        self.trends = Trends(observation_trends, economy)
        own, bounds = (*self.errors.values(), *self.trends.own), tuple(lower_bound(x, 0) for x in self.errors.values())
        declared, overrides = (
            symbols_of(economy).parameters | {x.name: x for x in own},
            (by_name(priors, "priors"), by_name(fixed, "fixed")),
        )
        self.changes = Changes(changes, self.data.index, declared, (*economy.bounds, *bounds), *overrides)
        if self.changes.rows and economy.regimes:
            raise ModelError(
                f"{economy.name} has regimes, and `changes` cannot keep new parameters inside them. Estimate each "
                "span by itself."
            )
        self.durations = Durations(None, economy, self.data.index)  # the linear model is checked first
        given, self.knows_bound = Durations(durations, economy, self.data.index), durations is not None
        self.volatility = Volatility(volatility, self.data.index, self.shocks)
        timeline = {
            "observation_trends": self.trends.settings,
            "changes": self.changes.settings,
        } | self.volatility.settings
        self.settings |= {name: x for name, x in timeline.items() if x}
        self.is_varying, self.origin = any(timeline.values()), origin_row(trend_origin, self.data.index)
        self.settings |= {} if trend_origin is None else {"trend_origin": self.origin}
        self.declare(
            economy,
            priors,
            fixed,
            (*own, *self.changes.own, *self.volatility.own),
            (*bounds, *self.changes.bounds, *self.volatility.bounds),
        )
        self.unknowns, self.hyperparameters = self.volatility.beside(self.parameters), self.volatility.hyperparameters
        self.parameters.stretches = [{name: x.name for name, x in new.items()} for new in self.changes.in_force]
        self.variables = self.responding
        if self.knows_bound:
            self._put_at_bound(given)
        if endogenous_prior:
            if initial != "stationary" or self.is_varying:
                raise ModelError("`endogenous_prior` needs variances that exist and never change. Drop it.")
            self.variance_prior = VariancePrior(self.data)
            self.settings["endogenous_prior"] = True
            self.unknowns.instead_of_evidence = "has an endogenous prior, and so no evidence. Leave that option out."
        if initial == "wide":
            warn_of_narrow_start(self.data, self.started(self.parameters.start))

    def _warn_of_bounds(self) -> None:
        if not self.knows_bound:
            super()._warn_of_bounds()

    def _bound_systems(
        self, values: Values, series: Sequence[str], policy: Policy, lengths: Sequence[int]
    ) -> list[tuple[ops.StateSpace, Tensor]]:
        systems = self.durations.systems(self.parameters.vector(values), policy, series, lengths)
        return [(self._measured(system, values, series), drift) for system, drift in systems]

    def _pinned(self) -> tuple[dict[str, float], Array]:
        """The observables that the bound holds, with their limits; and the means of all."""
        point, series = self.changes.values(self.parameters.start, self.parameters)[-1], self.economy.observables
        usual, ((bound, _),) = (
            self.observed_system(point, series),
            self._bound_systems(point, series, self.policy(point), [1]),
        )
        return pinned(usual, bound, series), usual.mean

    def rows_at_bound(self) -> list[int]:
        return rows_at_bound(self.economy, self.data, *self._pinned())

    def _put_at_bound(self, durations: Durations) -> None:
        self.settings["durations"] = durations.settings
        if not durations:
            return
        if min(durations.by_row) < self.last_change:
            raise ModelError(
                "The periods at the bound must come after the last of the `changes`, and after the first period of a "
                "wide start. Move those dates."
            )
        self.check_bound()
        self.data = without_pinned(self.economy, self.data, list(durations.by_row), self._pinned()[0])
        self.scored, self.durations, self.is_varying = self.data.iloc[self.presample :], durations, True
        self.parameters.settle_start(self.check)

    @property
    def last_change(self) -> int:
        return max(self.changes.rows, default=int(self.initial == "wide"))

    def check_bound(self) -> None:
        start = self.parameters.start
        drift = self.policy(self.changes.values(start, self.parameters)[-1]).drift
        anticipation_of(self.economy, bounded=True).require_slack(self.foresight(start, bounded=True)[0], drift)

    def throughout(self, params: Values) -> Values:
        later = {new: params[old] for each in self.parameters.stretches for old, new in each.items() if old in params}
        return later | dict(params)

    def unbounded(self) -> Self:
        other = copy.copy(self)
        other.durations = Durations(None, self.economy, self.data.index)
        return other

    def lagged_steady_state(self, values: Values) -> Array:
        return linearise(self.economy).lagged_steady_state(self.policy(values))

    def foresight(self, values: Values, *, bounded: bool) -> tuple[Foresight, Array]:
        point, matrices = self.changes.values(values, self.parameters)[-1], linearise(self.economy)
        anticipation, inputs = (
            anticipation_of(self.economy, bounded=bounded),
            matrices.roots.appended_to(self.parameters.vector(point)),
        )
        steady_state = matrices.steady_state(inputs)
        if matrices.loglinear or self.splits_unit_roots:
            steady_state = self.policy(point).steady_state
        model = anticipation.foresight(inputs, steady_state, self.variables, measured=True)
        if not self.changes.rows:
            return model, np.zeros(len(model.A))
        return model, self.lagged_steady_state(point) - self.lagged_steady_state(values)

    def implied_durations(self, values: Values) -> dict[int, int]:
        if not self.has_solution(values):
            return {}
        trial = copy.copy(self)
        trial.durations = copy.copy(self.durations)
        trial.durations.lengths, trial.durations.by_row = list(range(1, LONGEST + 1)), dict(self.durations.by_row)
        model, rest = self.foresight(values, bounded=True)
        if anticipation_of(self.economy, bounded=True).binding_at_rest(model):
            return {}
        process, owners = trial.started(values), anticipation_of(self.economy, bounded=True).owners
        return consistent_durations(process, self.data.to_numpy(), trial.durations.by_row, model, rest, owners)

    def _needs_to_split_unit_roots(self) -> bool:
        return self.initial == "diffuse" or super()._needs_to_split_unit_roots()

    def _without_trending(self) -> pd.DataFrame:
        return self.data.assign(**dict.fromkeys(self.trends.slopes, np.nan))

    def _measured(self, system: ops.StateSpace, values: Values, series: Sequence[str] | None) -> ops.StateSpace:
        if not self.errors:
            return system
        selection = np.equal.outer(series or self.economy.observables, list(self.errors)).astype(float)
        sd = self.parameters.vector(values, [error.name for error in self.errors.values()])
        return system.with_measurement_error(sd * selection)

    def observed_system(self, values: Values, series: Sequence[str] | None = None) -> ops.StateSpace:
        return self._measured(self.economy_system(values, series), values, series)

    def _stretch(self, values: Values, series: Sequence[str], policy: Policy) -> Stretch:
        matrices, centre, slopes = linearise(self.economy), None, None
        if self.changes.rows or self.durations:
            centre = matrices.lagged_steady_state(policy)
        if self.trends.slopes:
            selection = np.equal.outer(series, list(self.trends.slopes)).astype(float)
            slopes = self.trends.at(values, self.parameters)
            slopes = array_module(slopes).dot(selection, slopes)
        return Stretch(
            self._measured(matrices.state_space(policy, series), values, series), centre, policy.drift, slopes
        )

    def _unstarted(
        self, values: Values, series: Sequence[str], future: np.random.Generator | None = None
    ) -> tuple[Process, Policy]:
        """The law of motion, from a state at rest; and the solution in the first period."""
        points = self.changes.values(values, self.parameters)
        policies = [self.policy(x) for x in points]
        stretches = [self._stretch(x, series, policy) for x, policy in zip(points, policies, strict=True)]
        varies, states = self.is_varying or policies[0].drift is not None, len(linearise(self.economy).lagged)
        scales = functools.partial(self._scales, values, future=future)
        schedule: Callable[[int, int], Any] = self.changes.schedule
        usual = stretches[-1]
        if self.durations:
            schedule = functools.partial(self.durations.schedule, schedule, len(stretches))
            stretches += [
                usual._replace(system=system, drift=drift if usual.drift is None else drift + usual.drift)
                for system, drift in self._bound_systems(points[-1], series, policies[-1], self.durations.lengths)
            ]
        over = functools.partial(varying, stretches, schedule, scales, self.origin) if varies else None
        return Process(usual.system, np.zeros(states), np.zeros((states, states)), varying=over), policies[0]

    def _scales(self, values: Values, first: int, periods: int, future: np.random.Generator | None = None) -> Tensor:
        return self.volatility.scales({**self.parameters.fixed, **values}, first, periods, future)

    def _wide(self, series: Sequence[str]) -> WideStart:
        matrices = linearise(self.economy)
        return WideStart(matrices.lagged, matrices.series_rows(series, measured=False), len(self.economy.observables))

    def started(
        self, values: Values, series: Sequence[str] | None = None, future: np.random.Generator | None = None
    ) -> Process:
        series, observed = series or self.economy.observables, len(self.economy.observables)
        process, policy = self._unstarted(values, series, future)
        if self.initial == "wide":
            wide, scales = self._wide(series), self._scales(values, 0, 1)
            impact = policy.H[wide.covered]
            return wide.by_extra_states(
                process, impact if scales is None else impact * scales[:, : len(self.economy.shocks)]
            )
        if self.splits_unit_roots and len(process.start):
            return (diffuse if self.initial == "diffuse" else despite_unit_roots)(process, policy.unit_roots, observed)
        return process._replace(covariance=ops.stationary_covariance(*process.systems[0][:2]))

    def for_likelihood(self, values: Values) -> Process:
        if self.initial == "wide" and not (
            self.changes.rows or self.volatility or self.durations or self._errors_reach_states
        ):
            (process, policy), wide = (
                self._unstarted(values, self.economy.observables),
                self._wide(self.economy.observables),
            )
            return wide.by_extra_shocks(process, policy.H[wide.covered], len(self.data))
        if self.needs_stationarity and not self.is_varying:  # the filter can leap once unseen unit roots are gone
            system = self.observed_system(values)
            return Process(
                system, np.zeros(len(linearise(self.economy).lagged)), ops.stationary_covariance(*system[:2])
            )
        return self.started(values)

    @functools.cached_property
    def _errors_reach_states(self) -> bool:
        sides = [side for equation in self.economy.equations for side in (equation.left, equation.right)]
        own, moving = (
            {x.name for x in named(roots, Shock)} for roots in (self.economy.measurement_error.values(), sides)
        )
        return bool(own & moving) or any(getattr(x, "offset", 0) for x in walk(self.economy.measurement_error.values()))

    def log_likelihood(self, values: Values, scored: Tensor, *, pointwise: bool) -> Tensor:
        result = super().log_likelihood(values, scored, pointwise=pointwise)
        if self.variance_prior is None:
            return result
        return result + self.variance_prior.log_density(self.observed_system(values)) / (
            len(self.scored) if pointwise else 1
        )

    def without_hindsight(self) -> Self:
        if self.variance_prior:
            raise ModelError("An endogenous prior has seen the whole sample. Build the model without it.")
        return self

    def conditioned_on(self) -> Array:
        """A flat start cannot be drawn from, so a simulation keeps the observations that tell it."""
        rows, known = self.data.to_numpy(), super().conditioned_on()
        return (
            np.where(self.started(self.parameters.start).spent(rows)[0], rows, known)
            if self.initial == "diffuse"
            else known
        )

    def arbitrary_part(self) -> tuple[list[str], Array, int]:
        if self.initial != "diffuse":
            return [], np.zeros((1, len(self.scored))), 0
        rows, start = self.data.to_numpy(), self.parameters.start
        draws = filter(self.has_solution, self.parameters.draw(_SCALE_DRAWS, np.random.default_rng(0)))
        spent, added = zip(*(self.started(x).spent(rows) for x in (start, *draws)), strict=True)
        series = sorted(self.data.columns[loads_on_unit_root(self.observed_system(start))])
        return (
            series,
            np.array(added)[:, self.presample :],
            int(np.flatnonzero(np.any(spent, axis=(0, 2))).max(initial=-1)) + 1,
        )

    def has_solution(self, values: Values) -> bool:
        if not (self.changes.rows or self.durations):
            return super().has_solution(values)
        process = self.started(values)
        return all(np.isfinite(x).all() for system in process.systems for x in (*system, process.covariance))

    def check(self, values: Values) -> None:
        for date, point in zip(self.changes.settings, self.changes.values(values, self.parameters)[1:], strict=True):
            try:
                self.solved(point)
            except SolutionError as error:
                error.add_note(f"That is from {date} on.")
                raise
        if self.changes.rows and super().has_solution(values) and not self.has_solution(values):
            raise NonStationaryError(
                "A change brings a unit root, or lets an observable see one. Use initial='diffuse'."
            )
        super().check(values)
        if self.is_varying and self.log_likelihood(values, self.scored.to_numpy(), pointwise=False) == -np.inf:
            raise StochasticSingularityError(
                "Stochastic singularity: in some period too few shocks are left to move the series, and the "
                "data are not what the model then foretells. Make the scale or the standard deviation that is "
                "zero positive."
            )

    def _moments_at(self, point: Values, lags: int) -> Callable[[Values], Array]:
        if self.is_varying or loads_on_unit_root(self.observed_system(point)).any():
            return probed_densities(self.started, point, self.data.notna().to_numpy(), self.presample)
        return super()._moments_at(point, lags)

    def process(self, values: Values, rng: np.random.Generator, *, posterior: bool, identified: bool) -> Process:
        process = self.started(values, self.variables, rng.spawn(1)[0] if self.volatility.latent else None)
        if self.initial == "wide" and np.linalg.eigvalsh(np.nan_to_num(process.covariance))[0] < -1e-8:
            warnings.warn(
                "The shocks' variance exceeds the wide start's, so the first periods' simulations and decompositions "
                "are unreliable. Rescale the model, or use initial='diffuse'.",
                ReliabilityWarning,
                skip_file_prefixes=PACKAGE,
            )
        return process

    def structures(self, values: Values, rng: np.random.Generator, *, posterior: bool) -> dict[str, ops.StateSpace]:
        names = [*(f"{self.method} before {date}" for date in self.changes.settings), self.method]
        points = self.changes.values(values, self.parameters)
        return {name: self.observed_system(x, self.variables) for name, x in zip(names, points, strict=True)}
