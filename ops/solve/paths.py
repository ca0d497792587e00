"""Paths under occasionally binding constraints, and paths on which some shocks steer some series.

Each period's other shocks are a surprise, so each period has a perfect-foresight problem of its own.
"""

import enum
import functools
from typing import NamedTuple

import numpy as np

from ops.solve.foresight import Array, Foresight, Positions
from ops.solve.spells import TOLERANCE, Spells

# How many periods ahead a constraint is checked: usually, and when that finds no path or the search is `thorough`.
_LOOKAHEAD = 60
_LONG_LOOKAHEAD = 200
# The controls cannot move a series if their effect is below this share of any shock's.
_NEGLIGIBLE = 1e-9


class Outcome(enum.IntEnum):
    FOUND = 0
    SEVERAL = 1  # a path was found, and it is not the only one
    NO_PATH = 2
    NO_CONTROL = 3  # the controlled shocks cannot meet the plan's conditions


class Plan(NamedTuple):
    """The shocks `controlled` add `gaps` (periods, series) to the path, which is free where those are NaN.

    They do so only in the periods with a condition, as `sizes` times numbers that stray from `first` as little as they
    can. Both are (periods, controlled).
    """

    gaps: Array
    controlled: list[int]
    first: Array
    sizes: Array
    anticipated: bool


class Path(NamedTuple):
    """What is `added` to the linear path, and in each period the `controls` and each constraint's expected duration."""

    added: Array
    controls: Array
    durations: Array
    outcome: Outcome


class _Steering(NamedTuple):
    """The controls that meet the conditions known in one period: `constant` + `by_wedges`·y, period after period."""

    # The periods with a condition, counted from that one, and the controls' sizes in them.
    periods: Positions
    sizes: Array
    constant: Array
    by_wedges: Array
    # The effect of each control on the forecasts: (periods ahead, rows, controls).
    effects: Array


class _PathSolver:
    """Forecasts the series `rows`: first those that `Spells` watches, and then those that the plan steers.

    It announces the entries `columns` of the model's u: first the wedges, and then the controlled shocks.
    """

    def __init__(self, model: Foresight, shocks: int, owners: Positions, plan: Plan | None, lookahead: int) -> None:
        self.model = model
        self.owners = owners
        self.plan = plan
        self.wedges = len(owners)
        self.constraints = int(owners.max(initial=-1)) + 1
        self.watched = self.wedges + 2 * self.constraints
        self.steered = np.zeros(0, int)
        self.columns = list(range(shocks, shocks + self.wedges))
        if plan:
            self.steered = np.flatnonzero(~np.isnan(plan.gaps).all(axis=0))
            self.columns += plan.controlled
        self.rows = np.r_[len(model.C) - self.watched : len(model.C), self.steered]
        # How many periods' conditions people know at once, and how far ahead they must look.
        self.announced = len(plan.gaps) if plan and plan.anticipated else 1
        self.horizon = self.announced + (lookahead if self.constraints else 0)
        self.loadings = model.forecast_loadings(self.rows, self.horizon)

    # On most paths no constraint binds, so these are computed only when they are needed.
    @functools.cached_property
    def news(self) -> Array:
        return self.model.news(self.columns, self.horizon)

    @functools.cached_property
    def responses(self) -> Array:
        return self.model.responses(self.rows, self.loadings, self.news)

    @functools.cached_property
    def unsteered_spells(self) -> Spells:
        return Spells(self.responses[:, : self.watched, :, : self.wedges], self.owners)

    @functools.cached_property
    def largest_effects(self) -> Array:
        """How far any shock moves each steered series, by which to tell rounding error."""
        model = self.model
        on_impact = model.H[model.series[self.steered]]
        later = model.forecast_loadings(self.steered, 4) @ model.H[model.states]
        return np.maximum(np.abs(on_impact).max(axis=1), np.abs(later).max(axis=(0, 2)))

    def _linear_states(self, start: Array, impulses: Array) -> Array:
        """The state before each period, with neither constraints nor controls."""
        model = self.model
        states = np.empty((len(impulses) + 1, len(start)))
        states[0] = start
        for t, impulse in enumerate(impulses[:, model.states]):
            states[t + 1] = model.A @ states[t] + impulse
        return states[:-1]

    def _forecasts(self, state: Array, impulse: Array) -> Array:
        """Of the `rows` from the state before a period and its shocks' impulse, with u otherwise zero."""
        model = self.model
        forecasts = model.mean[self.rows] + self.loadings @ state
        forecasts[0] += impulse[model.series[self.rows]]
        forecasts[1:] += self.loadings[:-1] @ impulse[model.states]
        return forecasts

    def _steering(self, forecasts: Array, targets: Array, controls: Array, sizes: Array) -> _Steering | None:
        """The least change of the `controls` that meets the `targets`, or None if none does."""
        when, which = np.nonzero(~np.isnan(targets))
        periods = np.unique(when)
        sizes = sizes[periods]
        # There is a row for each condition, in units of the largest effect on its series.
        units = self.largest_effects[which].clip(1e-300)
        responses = self.responses[when, self.watched + which]
        to_controls = (responses[:, periods, self.wedges :] * sizes).reshape(len(when), -1) / units[:, None]
        to_wedges = responses[..., : self.wedges].reshape(len(when), -1) / units[:, None]
        shortfalls = (targets[when, which] - forecasts[when, self.watched + which]) / units

        left, singular_values, right = np.linalg.svd(to_controls, full_matrices=False)
        if np.count_nonzero(singular_values > _NEGLIGIBLE) < len(when):
            return None
        pseudoinverse = (right.T / singular_values) @ left.T
        current = controls[periods].ravel()
        return _Steering(
            periods=periods,
            sizes=sizes,
            constant=current + pseudoinverse @ (shortfalls - to_controls @ current),
            by_wedges=-pseudoinverse @ to_wedges,
            effects=(self.responses[:, :, periods, self.wedges :] * sizes).reshape(*forecasts.shape, -1),
        )

    def _spells(self, steering: _Steering | None) -> Spells:
        if steering is None:
            return self.unsteered_spells
        # A wedge also acts through the controls that offset it.
        M = self.unsteered_spells.M + steering.effects[:, : self.watched] @ steering.by_wedges
        return Spells(M.reshape(self.horizon, self.watched, self.horizon, self.wedges), self.owners)

    def solve(self, start: Array, shocks: Array, *, thorough: bool, checks_rivals: bool) -> Path:
        model = self.model
        plan = self.plan
        periods, shock_count = shocks.shape
        impulses = shocks @ model.H[:, :shock_count].T
        linear_states = self._linear_states(start, impulses)
        added = np.zeros((periods, len(model.C)))
        durations = np.zeros((periods, self.constraints))
        controls = np.zeros((periods, 0))
        if plan:
            controls = plan.first.copy()
            linear_series = model.mean + linear_states @ model.C.T + impulses[:, model.series]
            targets = linear_series[:, self.steered] + plan.gaps[:, self.steered]

        outcome = Outcome.FOUND
        added_state = np.zeros(len(start))
        guess = np.zeros((self.horizon, self.constraints), bool)
        for t in range(periods):
            forecasts = self._forecasts(linear_states[t] + added_state, impulses[t])
            u = np.zeros((self.horizon, len(self.columns)))
            known = slice(t, t + self.announced)
            steering = None
            if plan and not np.isnan(targets[known]).all():
                steering = self._steering(forecasts, targets[known], controls[known], plan.sizes[known])
                if steering is None:
                    return Path(added, controls, durations, Outcome.NO_CONTROL)
                forecasts = forecasts + steering.effects @ steering.constant

            is_violated = (forecasts[:, self.wedges : self.wedges + self.constraints] > TOLERANCE).any()
            searches_widely = thorough and t == 0 and self.constraints > 0
            if is_violated or guess.any() or searches_widely:
                spells = self._spells(steering)
                q = forecasts[:, : self.watched]
                binding = spells.equilibrium(q, guess)
                if binding is None:
                    return Path(added, controls, durations, Outcome.NO_PATH)
                u[:, : self.wedges] = spells.wedges_for(q, binding).reshape(-1, self.wedges)
                durations[t] = binding.argmin(axis=0)  # the first slack period
                may_be_unique = checks_rivals and outcome == Outcome.FOUND
                if may_be_unique and spells.has_another_equilibrium(q, binding, may_start_later=searches_widely):
                    outcome = Outcome.SEVERAL
                guess = np.zeros_like(binding)
                guess[:-1] = binding[1:]

            if steering:
                chosen = steering.constant + steering.by_wedges @ u[:, : self.wedges].ravel()
                chosen = chosen.reshape(steering.sizes.shape)
                controls[t + steering.periods] = chosen
                u[steering.periods, self.wedges :] = chosen * steering.sizes
            z = np.einsum("jvc,jc->v", self.news, u) if u.any() else np.zeros(len(model.H))
            added[t] = model.C @ added_state + z[model.series]
            added_state = model.A @ added_state + z[model.states]
        return Path(added, controls, durations, outcome)


def foreseen_path(
    model: Foresight,
    start: Array,
    shocks: Array,
    owners: Positions,
    plan: Plan | None = None,
    *,
    thorough: bool = False,
    checks_rivals: bool = True,
) -> Path:
    """From the state `start`, under the `shocks` (periods, shocks). It is NaN unless a path is found.

    With constraints, the model's last series are those that `Spells` watches, and `owners` gives the constraint of each
    wedge. With `checks_rivals` it looks for other equilibria too. A `thorough` search looks further ahead, and in the
    first period also for equilibria whose spell starts later.
    """
    lookaheads = [_LONG_LOOKAHEAD] if thorough else [_LOOKAHEAD, _LONG_LOOKAHEAD]
    for lookahead in lookaheads:
        solver = _PathSolver(model, shocks.shape[1], owners, plan, lookahead)
        path = solver.solve(start, shocks, thorough=thorough, checks_rivals=checks_rivals)
        if path.outcome != Outcome.NO_PATH:
            break
    if path.outcome in (Outcome.NO_PATH, Outcome.NO_CONTROL):
        return path._replace(added=np.full_like(path.added, np.nan))
    return path
