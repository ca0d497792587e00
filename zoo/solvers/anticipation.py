"""The first-order solution when people expect shocks, or periods at a bound."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ops.runtime import Tensor, array_module
from ops.solve import Foresight, solve_affine
from zoo.common import Array, ModelError
from zoo.dynamics import Expectations
from zoo.economy import Constraint, Economy, names_of, watched_by
from zoo.solvers.first_order import Coefficients, LinearisedModel, Policy, linearise
from zoo.symbolic import without_shocks
from zoo.symbolic.compiled import compile_column


class AtBound(NamedTuple):
    """x(t) = constant + G·x(t−1) + H·e(t) in deviations, while a bound binds."""

    policy: Policy
    constant: Tensor


class _Slack(NamedTuple):
    """The model while the bounds are slack."""

    coefficients: Coefficients
    G: Tensor
    # The steady state of the quantities that tell when the bounds bind.
    watched_levels: Tensor


class Anticipation:
    """Its methods take the parameters with their roots, and the steady state of the usual solution's Policy."""

    def __init__(self, economy: Economy, constraints: Sequence[Constraint]) -> None:
        usual = linearise(economy)
        watched = watched_by(constraints, economy.equations)
        self.constraints = constraints
        self.model = LinearisedModel(economy, watched) if watched else usual
        if len(self.model.lagged) != len(usual.lagged):
            raise ModelError(
                f"At the bound, {economy.name} lags a variable that it does not lag otherwise. Define a variable as "
                "that lag, and use it in the equations at the bound."
            )
        inputs = [*economy.parameters, *usual.roots.names, *economy.variables]
        self._watched_levels = compile_column(without_shocks(watched), inputs) if watched else None
        self._identity = np.eye(len(self.model.variables))
        # A bound works as a push on each equation that it suspends.
        self._owners = np.array([k for k, bound in enumerate(constraints) for _ in bound.equations], np.int64)
        self._pushes = self._identity[:, [i for bound in constraints for i in bound.equations]]

    def _while_slack(self, parameters: Tensor, steady_state: Tensor) -> _Slack:
        xp = array_module(parameters, steady_state)
        levels = xp.exp(steady_state) if self.model.loglinear else steady_state
        coefficients = self.model.coefficients(parameters, levels)
        G, _ = self.model.solve(coefficients)
        if self._watched_levels is None:
            return _Slack(coefficients, G, np.empty(0))
        return _Slack(coefficients, G, self._watched_levels(xp.concatenate([parameters, levels]))[:, 0])

    def _on_today(self, A: Tensor, B: Tensor, G: Tensor) -> Tensor:
        """The coefficients on today's variables, if G will hold tomorrow."""
        dot = array_module(A, B, G).dot
        expected = dot(self._identity[self.model.leading], G)
        return B + dot(dot(A, expected), self._identity[self.model.lagged])

    def expectations(
        self, parameters: Array, steady_state: Array, series: Sequence[str], *, measured: bool
    ) -> Expectations:
        """For a law of the `series` whose state is measured from this steady state."""
        model = self.model
        (A, B, _, D), G, watched_levels = self._while_slack(parameters, steady_state)
        effects = solve_affine(self._on_today(A, B, G), np.hstack([A, D, self._pushes]))
        F, H = np.split(effects, [A.shape[1]], axis=1)
        rows = np.concatenate([model.series_rows(series, measured=measured), model.watched_rows])
        mean = np.concatenate([steady_state[model.series_rows(series, measured=False)], watched_levels])
        foresight = Foresight(
            A=G[model.lagged], C=G[rows], mean=mean, H=H, F=F, leading=model.leading, states=model.lagged, series=rows
        )
        return Expectations(foresight, self._owners, steady_state=np.zeros(len(model.lagged)))

    def require_slack(self, expectations: Expectations, drift: Array | None) -> None:
        """The bounds must be slack on the path without shocks, whose state gains `drift` each period."""
        binding = list(itertools.compress(self.constraints, expectations.binds_in_steady_state()))
        if binding:
            raise ModelError(
                f"The steady state lies on or beyond the bound {names_of(binding)}, so the economy could never leave "
                "it. Move the bound: in deviations, a zero bound is minus the steady-state rate."
            )
        if drift is not None and expectations.distance_has_trend(drift):
            raise ModelError(
                f"The distance from the bound {names_of(self.constraints)} has a trend, so there is no steady state to "
                "return to. Remove the drift, or bound the variable less its trend."
            )

    def at_the_bound(self, parameters: Tensor, steady_state: Tensor, durations: Sequence[int]) -> list[AtBound]:
        """The solution when the one bound is expected to last each of these numbers of periods.

        It is solved backwards from the period after the bound (Kulish, Morley and Robinson 2017).
        """
        (A, slack_B, C, D), G, watched_levels = self._while_slack(parameters, steady_state)
        xp = array_module(A, slack_B, G, watched_levels)
        suspended = len(self._owners)
        states = len(self.model.lagged)
        B = slack_B + self._pushes @ self._identity[self.model.watched_rows[:suspended]]
        push = xp.dot(self._pushes, watched_levels[:suspended])

        by_duration = {}
        constant_term = push
        for duration in range(1, max(durations) + 1):
            solved = solve_affine(self._on_today(A, B, G), xp.concatenate([C, D, constant_term[:, None]], axis=1))
            G = solved[:, :states]
            H = solved[:, states:-1]
            constant = solved[:, -1]
            by_duration[duration] = AtBound(Policy(G, H, steady_state), constant)
            constant_term = push + xp.dot(A, xp.dot(self._identity[self.model.leading], constant))
        return [by_duration[duration] for duration in durations]


_ANTICIPATIONS: WeakKeyDictionary[Economy, dict[bool, Anticipation]] = WeakKeyDictionary()


def anticipation_of(economy: Economy, *, bounded: bool) -> Anticipation:
    """It is made once for each Economy, with its bounds and without."""
    known = _ANTICIPATIONS.setdefault(economy, {})
    if bounded not in known:
        known[bounded] = Anticipation(economy, economy.constraints if bounded else ())
    return known[bounded]
