"""The linear Gaussian law of motion: a state-space system, which may differ from period to period."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

import ops
from ops.filters import joined, resolved, systems_of
from ops.runtime import Tensor
from ops.solve import Path as Addition
from ops.solve import Plan
from zoo.common import Array, DataError, ModelError
from zoo.dynamics.expectations import Expectations
from zoo.dynamics.law import Causes, LawOfMotion, Path, Prediction, Responses, Steering, Unsupported, Variables
from zoo.dynamics.moments import impulse_responses, variance_by_shock
from zoo.dynamics.systems import each_system, system_in, with_series, without_constant_states, without_means
from zoo.dynamics.unit_roots import loads_on_unit_root

NO_EXPECTATIONS = "has no expectations, so it cannot follow an announcement, a bound or other parameters. Use zoo.dsge."


class InitialState(NamedTuple):
    """The distribution of the state before the first period: normal, and flat along the columns of `diffuse`."""

    mean: Tensor
    covariance: Tensor
    diffuse: Tensor | None = None

    @classmethod
    def known(cls, state: Array) -> "InitialState":
        return cls(state, np.zeros((len(state), len(state))))

    @property
    def options(self) -> dict[str, Tensor]:
        """As the filters take it."""
        return {"initial_mean": self.mean, "initial_covariance": self.covariance, "initial_diffuse": self.diffuse}


class Absorbed(NamedTuple):
    """The `cells` of some rows that only tell where a diffuse start was, and what they add to each row's density."""

    cells: NDArray[np.bool_]
    log_densities: Array

    @property
    def row_count(self) -> int:
        """The number of first rows after which no cell is absorbed."""
        return int(np.flatnonzero(self.cells.any(axis=1)).max(initial=-1)) + 1


@dataclass(frozen=True, eq=False)
class LinearLaw(LawOfMotion):
    """s(t) = A·s(t−1) + B·e(t) and y(t) = mean + C·s(t−1) + D·e(t).

    `log_likelihood` and `sample_given` also work when the arrays are PyTensor variables.
    """

    variables: tuple[str, ...]
    # If the law differs by period, this is the system that holds in the end.
    system: ops.StateSpace
    start: InitialState
    # The system of some periods from a given row on, if it differs by period. Rows count from the history's first.
    varying: Callable[[int, int], ops.VaryingSystem] | None = None
    # The row of this law's first period.
    first_row: int = 0
    # The levels from which the first entries of the state are measured, if they depend on the parameters.
    centre: Array | None = None
    # Only some calls need the expectations, so they are given as a function. None if nobody looks ahead.
    look_ahead: Callable[[], Expectations] | None = None

    @classmethod
    def from_steady_state(cls, variables: tuple[str, ...], system: ops.StateSpace) -> Self:
        return cls(variables, system, InitialState.known(np.zeros(len(system.A))))

    @property
    def shock_count(self) -> int:
        return self.system.B.shape[1]

    @property
    def systems(self) -> list[ops.StateSpace]:
        """Every system that the law has, with that of the first period first."""
        return systems_of(self.over(1)) if self.varying else [self.system]

    @functools.cached_property
    def expectations(self) -> Expectations:
        return self.look_ahead() if self.look_ahead else Expectations.of_surprises(self.system)

    @functools.cached_property
    def _by_length(self) -> dict[int, ops.VaryingSystem]:
        return {}

    def over(self, periods: int, variables: Variables = None) -> ops.VaryingSystem:
        """The system of the first periods."""
        rows = self._rows(variables)
        if self.varying is None:
            return ops.VaryingSystem(with_series(self.system, rows))
        if periods not in self._by_length:
            self._by_length[periods] = self.varying(self.first_row, periods)
        whole = self._by_length[periods]
        chosen = each_system(whole, lambda system: with_series(system, rows))
        return chosen if whole.shift is None or rows is None else chosen._replace(shift=whole.shift[:, rows])

    def _rows(self, variables: Variables) -> slice | list[int] | None:
        """None for all of them, and a slice for the first ones, so that the usual cases copy nothing."""
        if variables is None or tuple(variables) == self.variables:
            return None
        are_first = tuple(variables) == self.variables[: len(variables)]
        return slice(len(variables)) if are_first else self.positions(variables)

    def _system_of(self, rows: Array) -> ops.VaryingSystem:
        """The system whose series the rows are."""
        return self.over(len(rows), self.variables[: rows.shape[1]])

    def respond(self, horizon: int, variables: Variables = None, sizes: Array | None = None) -> Responses:
        values = impulse_responses(with_series(self.system, self._rows(variables)), horizon)
        if sizes is not None:
            values = values[..., : len(sizes)] * sizes
        return Responses(self._if_solved(values))

    def unconditional_variances(self, variables: Variables = None) -> Array:
        system = with_series(without_constant_states(self.system), self.positions(variables))
        return self._if_solved(variance_by_shock(system))

    def _if_solved(self, values: Array) -> Array:
        """A point outside the parameters' bounds may have dynamics, but it has no mean."""
        return values if np.isfinite(self.system.mean).all() else np.full_like(values, np.nan)

    def unit_root_variables(self) -> list[str]:
        return [name for name, loads in zip(self.variables, loads_on_unit_root(self.system), strict=True) if loads]

    def shock_scales(self, periods: int) -> Array | None:
        return self.over(periods).scales

    def in_usual_units(self, shocks: Array) -> Array:
        """From standard deviations of each shock's own period."""
        scales = self.shock_scales(len(shocks))
        return shocks if scales is None else shocks * scales

    def simulate(self, causes: Causes, variables: Variables = None) -> Path:
        return Path(self._linear_path(causes, variables))

    def _linear_path(self, causes: Causes, variables: Variables = None) -> Array:
        series, _ = ops.simulate(self.over(len(causes.shocks), variables), causes.start, causes.shocks)
        return series

    def _path_with(self, linear: Array, addition: Addition, variables: Variables) -> Path:
        """From the linear path of all the variables, and what people's foresight adds to it."""
        values = (linear + addition.added)[:, self.positions(variables)]
        is_found = np.isfinite(addition.added).all()
        durations = addition.durations.max(axis=1, initial=0) if is_found else np.full(len(values), np.nan)
        return Path(values, addition.outcome, durations, addition.controls)

    def filter(self, rows: Array) -> Self:
        self._require_levels(rows)
        return self.starting_from(self.filtered_state(rows), self.first_row + len(rows))

    def filtered_state(self, rows: Array) -> InitialState:
        """After the rows. Any part of a diffuse start that they do not tell is at zero."""
        return InitialState(*ops.kalman_filter(self._system_of(rows), rows, **self.start.options))

    def starting_from(self, start: InitialState, row: int) -> Self:
        """The same law from this row of the history on."""
        return replace(self, start=start, first_row=row)

    def _require_levels(self, rows: Array) -> None:
        """What the rows leave of a diffuse start would show in later rows."""
        if self.start.diffuse is None:
            return
        later_rows = np.zeros((len(self.start.mean) + 1, rows.shape[1]))
        is_unknown = self.absorbed(np.vstack([rows, later_rows])).cells[len(rows) :].any(axis=0)
        if is_unknown.any():
            raise DataError(
                f"The data never tell the level of {self.variables[is_unknown.argmax()]}, which has a diffuse start, "
                "so it has no forecast. Add data for it, or leave it out with Economy.observing."
            )

    def absorbed(self, rows: Array) -> Absorbed:
        if self.start.diffuse is None:
            return Absorbed(np.zeros(rows.shape, bool), np.zeros(len(rows)))
        _, remaining, log_densities = resolved(joined(self._system_of(rows), len(rows)), rows, self.start.diffuse)
        return Absorbed(np.isnan(remaining) & ~np.isnan(rows), log_densities)

    def smooth(self, rows: Array, rng: np.random.Generator | None) -> Causes:
        is_known = np.isfinite(rows)
        if not is_known.any():
            return self.draw(len(rows), rng)
        seen = np.flatnonzero(is_known.any(axis=0))
        system = self.over(len(rows), [self.variables[i] for i in seen])
        if rng is None:
            return Causes(*ops.kalman_smoother(system, rows[:, seen], **self.start.options))
        start_noise = rng.normal(size=len(self.start.mean))
        shock_noise = rng.normal(size=(len(rows), self.shock_count))
        return Causes(*ops.simulation_smoother(system, rows[:, seen], start_noise, shock_noise, **self.start.options))

    def draw(self, periods: int, rng: np.random.Generator | None) -> Causes:
        """Any diffuse part of the start is at zero."""
        mean = self.start.mean
        if rng is None:
            return Causes(mean, np.zeros((periods, self.shock_count)))
        start = mean + ops.covariance_factor(self.start.covariance) @ rng.normal(size=len(mean))
        return Causes(start, rng.normal(size=(periods, self.shock_count)))

    def forecast(self, conditions: Array, rng: np.random.Generator | None, variables: Variables = None) -> Path:
        causes = self.smooth(conditions, rng)
        if np.isnan(causes.shocks).any() and np.isfinite(self.start.covariance).all():
            raise ModelError("Too few shocks are free in some period to meet the conditions. Drop some of them.")
        return self.simulate(causes, variables)

    def steer(self, causes: Causes, steering: Steering, variables: Variables = None) -> Path:
        if steering.anticipated and self.look_ahead is None:
            raise Unsupported(NO_EXPECTATIONS)
        drawn = causes.shocks[:, steering.controlled]
        other_shocks = causes.shocks.copy()
        other_shocks[:, steering.controlled] = np.where(steering.is_used, 0.0, drawn)
        linear = self._linear_path(Causes(causes.start, other_shocks))
        scales = self.in_usual_units(np.ones_like(other_shocks))[:, steering.controlled]
        plan = Plan(
            gaps=steering.targets - linear,
            controlled=steering.controlled,
            first=drawn,
            sizes=np.where(steering.is_used, scales, 0.0),
            anticipated=steering.anticipated,
        )
        addition = self.expectations.addition(causes.start, self.in_usual_units(other_shocks), plan)
        return self._path_with(linear, addition, variables)

    def take_over(self, previous: LawOfMotion, causes: Causes, first: int, variables: Variables = None) -> Path:
        if not isinstance(previous, LinearLaw):
            return super().take_over(previous, causes, first, variables)
        _, states = ops.simulate(previous.over(len(causes.shocks)), causes.start, causes.shocks)
        state = (states[first - 1] if first else causes.start).copy()
        if self.centre is not None and previous.centre is not None:
            state[: len(self.centre)] += previous.centre - self.centre
        later = self.starting_from(InitialState.known(state), self.first_row + first)
        return later.simulate(Causes(state, causes.shocks[first:]), variables)

    def predict(self, periods: int, variables: Variables = None) -> Prediction:
        varying = self.over(periods, variables)
        covariance = self.start.covariance
        sds = []
        for t in range(periods):
            system = system_in(varying, t)
            sds.append(_sd_of_series(system, covariance))
            covariance = system.A @ covariance @ system.A.T + system.B @ system.B.T
        mean, _ = ops.simulate(varying, self.start.mean, np.zeros((periods, self.shock_count)))
        return Prediction(mean, sd=np.array(sds))

    def predict_each_row(self, rows: Array) -> Prediction:
        """It is NaN for the rows that a diffuse start absorbs."""
        first = self.absorbed(rows).row_count
        state = self.filtered_state(rows[:first]) if first else self.start._replace(diffuse=None)
        varying = self._system_of(rows)
        predictions = Prediction(mean=np.full(rows.shape, np.nan), sd=np.full(rows.shape, np.nan))
        for t in range(first, len(rows)):
            system = system_in(varying, t)
            predictions.mean[t] = system.mean + system.C @ state.mean
            predictions.sd[t] = _sd_of_series(system, state.covariance)
            drift = None if varying.drift is None else varying.drift[t : t + 1]
            one_period = system if drift is None else ops.VaryingSystem(system, drift=drift)
            state = InitialState(*ops.kalman_filter(one_period, rows[t : t + 1], **state.options))
        return predictions

    def score(self, rows: Array) -> Array:
        return ops.kalman_log_likelihood(self._system_of(rows), rows, pointwise=True, **self.start.options)

    def squared_errors(self, rows: Array) -> Array:
        """v′·F⁻¹·v for each row's forecast error v, whose covariance is F."""
        # With every error at zero, the same filter leaves only the normalising constants.
        centred_start = self.start._replace(mean=0 * self.start.mean)
        centred_system = without_means(self._system_of(rows))
        constants = ops.kalman_log_likelihood(centred_system, 0 * rows, pointwise=True, **centred_start.options)
        with np.errstate(invalid="ignore"):
            return 2 * (constants - self.score(rows))

    def log_likelihood(self, rows: Tensor, periods: int, presample: int, *, pointwise: bool) -> Tensor:
        """Of `periods` rows of all the variables, given the first `presample` of them."""
        system = self.over(periods)
        return ops.kalman_log_likelihood(system, rows, presample=presample, pointwise=pointwise, **self.start.options)

    def sample_given(self, known: Array, start_noise: Tensor, shock_noise: Tensor) -> Tensor:
        """Rows of all the variables that agree with the `known` ones, as a function of standard normal noise."""
        system = self.over(len(known))
        start, shocks = ops.simulation_smoother(system, known, start_noise, shock_noise, **self.start.options)
        series, _ = ops.simulate(system, start, shocks)
        return series


def _sd_of_series(system: ops.StateSpace, state_covariance: Array) -> Array:
    variances = ((system.C @ state_covariance) * system.C).sum(axis=1) + (system.D**2).sum(axis=1)
    return np.sqrt(variances.clip(0))
