"""The first-order solution: from the normal form to A·E x(t+1) + B·x(t) + C·x(t−1) + D·e(t) = 0, and on to G and H."""

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

import ops
from ops.filters import selected
from ops.runtime import Tensor, array_module
from ops.solve import solve_affine, unit_root_projector
from zoo.economy import Economy, symbols_of
from zoo.solvers.normal_form import NormalForm, normal_form
from zoo.solvers.roots import Roots
from zoo.solvers.steady_states import Linear, steady_state_of
from zoo.symbolic import Derivatives, Expression, Timed, Variable, derivatives, named, sides_of, walk
from zoo.symbolic.compiled import compile_matrix

type Entries = dict[tuple[int, int], Expression]  # by row and column


class Policy(NamedTuple):
    """x(t) = steady_state + G·(x(t−1) − steady_state)[lagged] + H·e(t), as numbers or as a graph.

    Where unit roots leave no one steady state, the lagged variables also gain `drift` each period. `steady_state` is
    then the first period of a path without shocks, which starts from steady_state[lagged] − drift.
    `unit_roots` projects the lagged variables on those roots.
    """

    G: Tensor
    H: Tensor
    steady_state: Tensor
    drift: Tensor = None
    unit_roots: Tensor = None


class Coefficients(NamedTuple):
    """A has only the columns of the variables with a lead, and C only of those with a lag."""

    A: Tensor
    B: Tensor
    C: Tensor
    D: Tensor


class LinearisedModel:
    """The coefficients of the model, linearised at its steady state, as functions of all the parameters.

    Only `policy` takes the parameters alone. Everything else takes them with the roots, from `roots.appended_to`.
    """

    def __init__(self, economy: Economy, watched: Sequence[Expression] = ()) -> None:
        """Each of the `watched` formulas becomes a further variable."""
        form = normal_form(economy, watched, certainty_equivalent=True)
        self.roots = Roots(list(symbols_of(economy).roots.values()), economy.parameters)
        self.steady_state = steady_state_of(economy)
        self.loglinear = economy.loglinear
        self.can_drift = _can_drift(economy) and isinstance(self.steady_state, Linear) and not self.steady_state.is_zero

        self.variables = form.variables
        positions = {name: i for i, name in enumerate(form.variables)}
        self.rows = {name: positions[name] for name in economy.variables}
        self.measured_rows = {name: positions[measured] for name, measured in form.measured.items()}
        self.watched_rows = np.array([positions[name] for name in form.watched], np.int64)

        jacobian = derivatives(form.residuals)
        present = {key for row in jacobian for key in row}
        leading = [name for name in form.variables if (name, 1) in present]
        lagged = [name for name in form.variables if (name, -1) in present]
        self.leading = np.array([positions[name] for name in leading], np.int64)
        self.lagged = np.array([positions[name] for name in lagged], np.int64)
        # A variable that holds a lag has the steady state of the variable that it lags, or zero if that is a shock.
        sources = [form.carried.get(name, name) for name in lagged]
        self._lagged_from_own = np.equal.outer(np.array(sources, str), economy.variables).astype(float)

        columns = Coefficients(
            A=[(name, 1) for name in leading],
            B=[(name, 0) for name in form.variables],
            C=[(name, -1) for name in lagged],
            D=[(name, 0) for name in form.shocks],
        )
        # The formulas in A, B, C and D.
        self.entries = [_entries(form, jacobian, keys) for keys in columns]
        self.uses_steady_state = any(named(entries.values(), Variable) for entries in self.entries)
        inputs = [*economy.parameters, *self.roots.names]
        if self.uses_steady_state:
            inputs += economy.variables
        self._formulas = [
            compile_matrix(entries, (len(form.variables), len(keys)), inputs)
            for entries, keys in zip(self.entries, columns, strict=True)
        ]

    def coefficients(self, parameters: Tensor, steady_state: Tensor) -> Coefficients:
        """The `steady_state` is not in logs."""
        inputs = parameters
        if self.uses_steady_state:
            inputs = array_module(parameters).concatenate([parameters, steady_state])
        return Coefficients(*(formula(inputs) for formula in self._formulas))

    def solve(self, coefficients: Coefficients) -> tuple[Tensor, Tensor]:
        """G and H."""
        return ops.solve_rational_expectations(*coefficients, leading=self.leading, lagged=self.lagged)

    def policy(self, parameters: Tensor, *, unit_roots: bool = False) -> Policy:
        """The solution, with NaN in it if there is none. `unit_roots` asks for their projector, and allows a drift."""
        return self.policy_around(self.roots.appended_to(parameters), None, unit_roots=unit_roots)

    def policy_around(self, parameters: Tensor, steady_state: Tensor | None, *, unit_roots: bool = False) -> Policy:
        if unit_roots and self.can_drift:
            return self._drifting_policy(parameters)
        if steady_state is None:
            steady_state = self.steady_state(parameters)
        G, H = self.solve(self.coefficients(parameters, steady_state))
        with np.errstate(invalid="ignore", divide="ignore"):
            policy = Policy(G, H, np.log(steady_state) if self.loglinear else steady_state)
        if not unit_roots:
            return policy
        transition = self.state_space(policy, ()).A
        return policy._replace(unit_roots=unit_root_projector(transition))

    def _drifting_policy(self, parameters: Tensor) -> Policy:
        """A linear model's solution, which needs no steady state. The path starts with its unit roots at zero.

        In levels the solution is x(t) = k + G·x(t−1)[lagged] + H·e(t), where (A·G + A + B)·k + c = 0.
        """
        assert isinstance(self.steady_state, Linear)
        dot = array_module(parameters).dot
        identity = np.eye(len(self.variables))
        take_leading = identity[self.leading]
        take_lagged = identity[self.lagged]
        coefficients = self.coefficients(parameters, None)
        G, H = self.solve(coefficients)

        c = dot(identity[:, : len(self.rows)], self.steady_state.constant(parameters))
        expected_from_k = dot(dot(take_leading, G), take_lagged) + take_leading
        k = solve_affine(dot(coefficients.A, expected_from_k) + coefficients.B, c)

        transition = dot(take_lagged, G)
        projector = unit_root_projector(transition)
        state_identity = np.eye(len(self.lagged))
        stationary = state_identity - projector
        start = solve_affine(dot(stationary, transition) - state_identity, dot(stationary, dot(take_lagged, k)))
        first_period = (k + dot(G, start))[:, 0]
        drift = dot(take_lagged, first_period) - start[:, 0]
        return Policy(G, H, first_period, drift, projector)

    def lagged_steady_state(self, policy: Policy) -> Tensor:
        """The level from which the state is measured."""
        if policy.drift is not None:
            return policy.steady_state[self.lagged] - policy.drift
        return array_module(policy.steady_state).dot(self._lagged_from_own, policy.steady_state)

    def series_rows(self, series: Sequence[str], *, measured: bool = True) -> NDArray[np.int64]:
        rows = self.measured_rows if measured else self.rows
        return np.array([rows[name] for name in series], np.int64)

    def state_space(self, policy: Policy, series: Sequence[str], *, measured: bool = True) -> ops.StateSpace:
        """The system whose state is the lagged variables and whose series are the named ones."""
        rows = self.series_rows(series, measured=measured)
        rows_of_means = self.series_rows(series, measured=False)
        return selected(policy.G, policy.H, policy.steady_state, self.lagged, rows, rows_of_means)


def _can_drift(economy: Economy) -> bool:
    """Whether the equations can be solved without a steady state, if they are linear."""
    names_steady_state = any(node.operation == "steady_state" for node in walk(sides_of(economy.equations)))
    return not (economy.loglinear or names_steady_state)


def _entries(form: NormalForm, jacobian: Sequence[Derivatives], keys: Sequence[Timed]) -> Entries:
    """The Jacobian's columns for these dated variables or shocks, at the steady state."""
    columns = {key: j for j, key in enumerate(keys)}
    entries: Entries = {}
    for i, row in enumerate(jacobian):
        entries |= {(i, columns[key]): derivative for key, derivative in row.items() if key in columns}
    return dict(zip(entries, form.at_steady_state(entries.values()), strict=True))


_LINEARISED: WeakKeyDictionary[Economy, LinearisedModel] = WeakKeyDictionary()


def linearise(economy: Economy) -> LinearisedModel:
    """It is done once for each Economy."""
    if economy not in _LINEARISED:
        _LINEARISED[economy] = LinearisedModel(economy)
    return _LINEARISED[economy]
