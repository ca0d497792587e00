"""The DSGE model itself, with the Kalman likelihood."""

import functools
import numbers
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import pymc as pm

import ops
from ops.runtime import Tensor, array_module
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
from zoo.contracts import Diffuse, Process, build_for_user
from zoo.economy import Economy, Parameter, Policy, Shock, declared_parameters, matrices_of, named, walk, wandering
from zoo.graphs import Values
from zoo.inference import probed_densities
from zoo.parts import (
    Changes,
    FilteredEstimator,
    Stretch,
    Trends,
    VariancePrior,
    Volatility,
    WideStart,
    despite_unit_roots,
    diffuse,
    lower_bound,
    observed_data,
    origin_row,
    varying,
    warn_of_narrow_start,
)

_SCALE_DRAWS = 20


def dsge(
    economy: Economy,
    data: pd.DataFrame,
    *,
    presample: int = 0,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    measurement_error: Any = None,
    initial: str = "stationary",
    observation_trends: Mapping[str, Any] | None = None,
    changes: Mapping[Any, Sequence[str] | str] | None = None,
    volatility: Any = None,
    trend_origin: Any = None,
    endogenous_prior: bool = False,
    name: str | None = None,
) -> pm.Model:
    """Build the PyMC model of an Economy, with its exact Kalman likelihood.

    Parameters
    ----------
    economy : Economy
        The model, with its observables and priors.
    data : pandas.DataFrame
        A column for each observable, matched by name. NaN marks a gap.
    presample : int, default 0
        The number of first rows that are conditioned on and not scored.
    priors : dict, default None
        Priors that replace the Economy's, by parameter name. Each is one of the zoo's, or a PyMC `.dist`.
    fixed : dict of str to float, default None
        Values to hold parameters at, by name. These parameters are not estimated.
    measurement_error : float, prior or dict, default None
        For each observable named, the standard deviation of an independent error: a number, or a prior to estimate it
        as `sigma_me_<observable>`. One number or prior, without names, applies to all.
    initial : {"stationary", "diffuse", "wide"}, default "stationary"
        "stationary" starts the filter from the model's own distribution, and allows only unit roots that no observable
        loads on. "diffuse" is for data in levels: it is flat along the unit roots, as Dynare's `diffuse_filter` is.
        "wide" gives the first period's lagged and observed variables independent variances of 10, as `lik_init=2` does.
    observation_trends : dict, default None
        For each observable named, the slope of a linear trend that is added to it: a number, a prior to estimate it as
        `trend_<observable>`, or the name of a parameter or of a `Derived` quantity.
    changes : dict, default None
        For each date, the names of the parameters that take new values from then on, as a surprise. With
        `{"1979Q3": ["psi_1"]}` the new parameter is `psi_1_1979Q3`. It has the old one's prior, unless it is named in
        `priors` or `fixed`.
    volatility : Outliers, Breaks, FatTails, StochasticVolatility, dict, function or list, default None
        Factors on the shocks' standard deviations in each period. A dict gives known ones, as in
        `{"e_z": {"2020Q2": 10}}`. A function of the periods and the shocks may create PyMC variables, and returns a
        tensor (period, shock). The factors in a list multiply.
    trend_origin : period, default None
        The period in which the time of `observation_trends` is 1. By default it is the first row.
    endogenous_prior : bool, default False
        Also ask the model's variances to be near the data's (Christiano, Trabandt and Walentin 2011). That term counts
        as part of the likelihood. It uses the data twice, so the model has no evidence.
    name : str, default None
        Makes it a submodel of the `pm.Model` in context, with variables named as in `name::observations`.
        `priors` may then use that model's variables.

    Returns
    -------
    pymc.Model
        It has a variable for each estimated parameter, and the observed variable `observations`.

    Raises
    ------
    DataError
        If the data lack an observable, or cannot be used as they are.
    NonStationaryError
        If an observable has a unit root and the start is stationary.
    StochasticSingularityError
        If fewer independent shocks move the observables than there are observables.

    Warns
    -----
    DataWarning
        If a column seems to be in other units than the model's, has no scored value, or lies far outside a wide start.

    Notes
    -----
    Let θ be the parameters, s the lagged variables, y the observables and e independent standard normal shocks. The
    solution at θ gives the matrices A, B, C and D and the mean μ of

        s(t) = A·s(t−1) + B·e(t)
        y(t) = μ + C·s(t−1) + D·e(t)

    The Kalman filter gives the error v(t) of the forecast of y(t) from the earlier rows, and its covariance F(t). With
    n(t) series observed in period t, the log likelihood is a sum over the scored rows:

        log p(Y | θ) = −½·Σ [n(t)·log 2π + log|F(t)| + v(t)′·F(t)⁻¹·v(t)]

    It is −inf where the Economy has no unique stable solution.

    References
    ----------
    Klein (2000), for the solution by QZ. Huber (2022), for the augmented steady-state Kalman filter. Durbin
    and Koopman (2012), for the diffuse start.

    Examples
    --------
    >>> data = zoo.datasets.us_small("1959Q4", "1996Q4")
    >>> model = zoo.dsge(zoo.small_nk, data, presample=4, fixed={"rho_z": 0.2})
    >>> len(model.free_RVs)
    12
    >>> idata = pm.sample(model=model)  # doctest: +SKIP
    """
    timeline = observation_trends, changes, volatility, trend_origin
    return build_for_user(
        Dsge(economy, data, presample, priors, fixed, measurement_error, initial, *timeline, endogenous_prior), name
    )


def _error_parameter(observable: str, size: Any) -> Parameter:
    name = f"sigma_me_{observable}"
    if isinstance(size, numbers.Real):
        if size < 0:
            raise ModelError(f"The measurement error of {observable} is {size}. A standard deviation is not negative.")
        return Parameter(name, value=float(size))
    prior = Parameter(name, size).prior
    assert prior is not None
    return Parameter(name, prior, prior.centre if prior.support[0] >= 0 else float(prior.quantile(0.75)))


class Dsge(FilteredEstimator, Diffuse):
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
            declared_parameters(economy) | {x.name: x for x in own},
            (by_name(priors, "priors"), by_name(fixed, "fixed")),
        )
        self.changes = Changes(changes, self.data.index, declared, (*economy.bounds, *bounds), *overrides)
        if self.changes.rows and economy.regimes:
            raise ModelError(
                f"{economy.name} has regimes, and `changes` cannot keep new parameters inside them. Estimate each "
                "span by itself."
            )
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
        if endogenous_prior:
            if initial != "stationary" or self.is_varying:
                raise ModelError("`endogenous_prior` needs variances that exist and never change. Drop it.")
            self.variance_prior = VariancePrior(self.data)
            self.settings["endogenous_prior"] = True
            self.unknowns.instead_of_evidence = "has an endogenous prior, and so no evidence. Leave that option out."
        if initial == "wide":
            warn_of_narrow_start(self.data, self.started(self.parameters.start))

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
        matrices, centre, slopes = matrices_of(self.economy), None, None
        if self.changes.rows:
            centre = matrices.resting_states(policy)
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
        varies, states = self.is_varying or policies[0].drift is not None, len(matrices_of(self.economy).lagged)
        scales = functools.partial(self._scales, values, future=future)
        over = functools.partial(varying, stretches, self.changes, scales, self.origin) if varies else None
        return Process(stretches[-1].system, np.zeros(states), np.zeros((states, states)), varying=over), policies[0]

    def _scales(self, values: Values, first: int, periods: int, future: np.random.Generator | None = None) -> Tensor:
        return self.volatility.scales({**self.parameters.fixed, **values}, first, periods, future)

    def _wide(self, series: Sequence[str]) -> WideStart:
        matrices = matrices_of(self.economy)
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
        if self.initial == "wide" and not (self.changes.rows or self.volatility or self._errors_reach_states):
            (process, policy), wide = (
                self._unstarted(values, self.economy.observables),
                self._wide(self.economy.observables),
            )
            return wide.by_extra_shocks(process, policy.H[wide.covered], len(self.data))
        if self.needs_stationarity and not self.is_varying:  # the filter can leap once unseen unit roots are gone
            system = self.observed_system(values)
            return Process(
                system, np.zeros(len(matrices_of(self.economy).lagged)), ops.stationary_covariance(*system[:2])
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
        series = sorted(self.data.columns[wandering(self.observed_system(start))])
        return (
            series,
            np.array(added)[:, self.presample :],
            int(np.flatnonzero(np.any(spent, axis=(0, 2))).max(initial=-1)) + 1,
        )

    def has_solution(self, values: Values) -> bool:
        if not self.changes.rows:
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
        if self.is_varying or wandering(self.observed_system(point)).any():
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
