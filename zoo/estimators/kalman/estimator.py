"""The DSGE model as an estimator: its Kalman likelihood, and what analysis asks of it."""

import copy
import functools
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

import ops
from ops.runtime import Tensor
from zoo.bridge import Alternative, ArbitraryPart, Request
from zoo.bridge.graphs import Noise, Values
from zoo.common import (
    PACKAGE,
    Array,
    DataWarning,
    ModelError,
    NonStationaryError,
    ReliabilityWarning,
    SolutionError,
    StochasticSingularityError,
    check_known,
)
from zoo.diagnostics import probed_densities
from zoo.dynamics import LawOfMotion, LinearLaw, PiecewiseLinearLaw, loads_on_unit_root
from zoo.economy import Economy, is_bounded, warn_of_ignoring
from zoo.estimators.kalman.durations import Durations
from zoo.estimators.kalman.laws import DsgeLaws
from zoo.estimators.kalman.options import DsgeOptions
from zoo.estimators.kalman.variance_prior import VariancePrior
from zoo.estimators.structural import StructuralEstimator, filtered_log_likelihood, observed_data, simulated_rows

_SCALE_DRAWS = 20


class Dsge(StructuralEstimator):
    """`dsge_estimator` makes one, with any periods at a bound."""

    method = "dsge"
    lacking = "has no expectations, and so no periods at a bound. Use zoo.dsge."
    takes_outliers = True
    has_expectations = True

    def __init__(self, economy: Economy, data: pd.DataFrame, options: DsgeOptions) -> None:
        super().__init__(observed_data(economy, data), options.presample)
        _warn_of_empty_columns(self.scored)
        self.laws = laws = DsgeLaws.of(economy, self.data.index, options)
        self.variables = laws.variables
        self.shocks = (*economy.shocks, *laws.errors.shocks)
        self.hyperparameters = laws.volatility.hyperparameters
        # Whether the user has said when the bound binds, even if that is never.
        self.knows_bound = options.durations is not None
        self.variance_prior = _variance_prior(self.data, laws) if options.endogenous_prior else None
        self.settings = self._first_settings(options)
        self.adopt(laws.solver)

        self.unknowns = laws.volatility.unknowns_with(self.parameters)
        if self.knows_bound:
            self.settings["durations"] = {}
        if self.variance_prior:
            self.settings["endogenous_prior"] = True
            self.unknowns.instead_of_evidence = "has an endogenous prior, and so no evidence. Leave that option out."

    def _first_settings(self, options: DsgeOptions) -> dict[str, Any]:
        """An option that is not in use is left out, so that a model keeps the description that stored results have."""
        laws = self.laws
        settings = {"presample": self.presample, "measurement_error": laws.errors.settings, "initial": laws.start.name}
        if laws.trends:
            settings["observation_trends"] = laws.trends.settings
        if laws.changes:
            settings["changes"] = laws.changes.settings
        settings |= laws.volatility.settings
        if options.trend_origin is not None:
            settings["trend_origin"] = laws.trends.origin
        return settings

    def at_the_bound(self, durations: Durations) -> Self:
        """The same model with these periods at the bound, in which the series that it pins count as gaps."""
        if min(durations.by_row) < self.laws.last_change:
            raise ModelError(
                "The periods at the bound must come after the last of the `changes`, and after the first period of a "
                "wide start. Move those dates."
            )
        if self.variance_prior:
            raise ModelError(_VARIANCES_CHANGE)
        self.laws.check_bound()
        bounded = copy.copy(self)
        bounded.laws = replace(self.laws, durations=durations)
        bounded.settings = self.settings | {"durations": durations.by_date(self.data.index)}
        for pinned in self.laws.pinned():
            bounded.data = pinned.with_gaps(self.economy, bounded.data, list(durations.by_row))
        bounded.scored = bounded.data.iloc[self.presample :]
        bounded.parameters.settle_start(bounded.check)
        return bounded

    # The likelihood.

    def log_likelihood(self, values: Values, scored: Tensor, *, pointwise: bool) -> Tensor:
        result = filtered_log_likelihood(self, self.laws.for_likelihood(values), scored, pointwise=pointwise)
        if self.variance_prior is None:
            return result
        of_variances = self.variance_prior.log_density(self.observed_system(values))
        return result + (of_variances / len(self.scored) if pointwise else of_variances)

    def simulate(self, values: Values, noise: Noise) -> Tensor:
        kept = None
        if self.laws.start.is_diffuse:  # a flat start cannot be drawn from, so the observations that tell it stay
            kept = self.laws.of_observables(self.parameters.start).absorbed(self.data.to_numpy()).cells
        return simulated_rows(self, self.laws.of_observables(values), noise, kept)

    def arbitrary_part(self) -> ArbitraryPart:
        if not self.laws.start.is_diffuse:
            return super().arbitrary_part()
        start = self.parameters.start
        draws = filter(self.has_solution, self.parameters.draw(_SCALE_DRAWS, np.random.default_rng(0)))
        absorbed = [self.laws.of_observables(point).absorbed(self.data.to_numpy()) for point in (start, *draws)]
        return ArbitraryPart(
            series=sorted(self.data.columns[loads_on_unit_root(self.observed_system(start))]),
            log_densities=np.array([each.log_densities[self.presample :] for each in absorbed]),
            presample=max(each.row_count for each in absorbed),
        )

    def without_hindsight(self) -> Self:
        if self.variance_prior:
            raise ModelError("An endogenous prior has seen the whole sample. Build the model without it.")
        return self

    # The checks on a point and on the data.

    def observed_system(self, values: Values) -> ops.StateSpace:
        return self.laws.system(values)

    def has_solution(self, values: Values) -> bool:
        if self.laws.has_one_system:
            return super().has_solution(values)
        law = self.laws.of_observables(values)
        matrices = [matrix for system in law.systems for matrix in system]
        return all(np.isfinite(matrix).all() for matrix in (*matrices, law.start.covariance))

    def check(self, values: Values) -> None:
        _, *after_changes = self.laws.by_subsample(values)
        for date, point in zip(self.laws.changes.settings, after_changes, strict=True):
            try:
                self.solver.solution(point)
            except SolutionError as error:
                error.add_note(f"That is from {date} on.")
                raise
        if after_changes and self.solver.has_solution(values) and not self.has_solution(values):
            raise NonStationaryError(
                "A change brings a unit root, or lets an observable see one. Use initial='diffuse'."
            )
        super().check(values)
        if self.laws.is_varying and self.log_likelihood(values, self.scored.to_numpy(), pointwise=False) == -np.inf:
            raise StochasticSingularityError(
                "Stochastic singularity: in some period too few shocks are left to move the series, and the "
                "data are not what the model then foretells. Make the scale or the standard deviation that is "
                "zero positive."
            )

    def _moments_at(self, point: Values, lags: int) -> Callable[[Values], Array]:
        if self.laws.is_varying or loads_on_unit_root(self.observed_system(point)).any():
            return probed_densities(self.laws.of_observables, point, self.data.notna().to_numpy(), self.presample)
        return super()._moments_at(point, lags)

    def _warn_of_bounds(self) -> None:
        if not self.knows_bound:
            super()._warn_of_bounds()

    def _without_trending(self) -> pd.DataFrame:
        return self.data.assign(**dict.fromkeys(self.laws.trends.slopes, np.nan))

    # The laws of motion.

    @property
    def controllable_shocks(self) -> tuple[str, ...]:
        return self.economy.shocks

    def law_of_motion(self, values: Values, request: Request) -> LawOfMotion:
        return self.laws.of_all_variables(values, request.rng, bounded=request.bounded)

    def structures(self, values: Values, request: Request) -> dict[str, LawOfMotion]:
        names = [*(f"{self.method} before {date}" for date in self.laws.changes.settings), self.method]
        systems = [self.laws.system(point, self.variables) for point in self.laws.by_subsample(values)]
        laws = [LinearLaw.from_steady_state(self.variables, system) for system in systems]
        structures: dict[str, LawOfMotion] = dict(zip(names, laws, strict=True))
        if request.bounded:
            look_ahead = functools.partial(self.laws.expectations, values, bounded=True)
            structures["bounded"] = PiecewiseLinearLaw.around(laws[-1], look_ahead, thorough=request.is_single)
        return structures

    def respects_bound(self, asked: bool | None, what: str) -> bool:
        """None follows the Economy, or the estimate if that had `durations`."""
        respects = is_bounded(self.economy, asked) or (asked is None and self.knows_bound)
        if respects:
            self.laws.check_bound()
        return respects

    def alternative(self, params: Values, bounded: bool | None, first: int) -> Alternative:
        check_known(params, [*self.unknowns.priors, *self.unknowns.fixed], "params", "parameter")
        overrides = self.laws.changes.throughout(params)
        replayed = copy.copy(self)
        if bounded is None:
            self._warn_of_replay_without_bound()
        else:
            replayed.laws = replace(self.laws, durations=Durations())
        respects_bound = bounded is not None and self.respects_bound(bounded, "These replays")
        if respects_bound and first < self.laws.last_change:
            raise ModelError(
                "Under a bound the replay must follow the last change, and the first period of a wide start. Start in "
                f"{self.data.index[self.laws.last_change]}."
            )

        def law_at(values: Values, actual: LawOfMotion, request: Request) -> LawOfMotion:
            point = {**values, **overrides}
            if overrides and request.is_single:
                replayed.check(point)
            return replayed.law_of_motion(point, request._replace(bounded=respects_bound))

        return law_at

    def _warn_of_replay_without_bound(self) -> None:
        if not self.knows_bound:
            warn_of_ignoring(self.economy, "These replays ignore", "Pass bounded=True, or False if that is meant.")
            return
        warnings.warn(
            "The replay keeps the periods at the bound as they were estimated, and may break it in others. Pass "
            "bounded=True to let the model decide when it binds.",
            ReliabilityWarning,
            skip_file_prefixes=PACKAGE,
        )


_VARIANCES_CHANGE = "`endogenous_prior` needs variances that exist and never change. Drop it."


def _variance_prior(data: pd.DataFrame, laws: DsgeLaws) -> VariancePrior:
    if laws.is_varying or not laws.start.needs_stationarity:
        raise ModelError(_VARIANCES_CHANGE)
    return VariancePrior(data)


def _warn_of_empty_columns(scored: pd.DataFrame) -> None:
    empty = [str(name) for name, column in scored.items() if column.isna().all()]
    if empty:
        message = f"Every scored value of {', '.join(empty)} is missing. Check the span and the columns."
        warnings.warn(message, DataWarning, skip_file_prefixes=PACKAGE)
