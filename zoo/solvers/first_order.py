"""From equations to the matrices of A·E x(t+1) + B·x(t) + C·x(t−1) + D·e(t) + c = 0."""

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

import ops
from ops.filters import selected
from ops.runtime import Tensor, array_module
from ops.solve import solve_affine, unit_root_projector
from zoo.economy import Economy, first_nonlinearity, symbols_of
from zoo.solvers.roots import Roots
from zoo.solvers.steady_states import ClosedForm, Linear, Searched, SteadyState
from zoo.symbolic import Constant, Derivatives, Expression, Variable, derivatives, named, walk, without_shocks
from zoo.symbolic.compiled import compile_matrix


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


def _one_period_apart(rows: list[Derivatives], variables: list[str], shocks: Sequence[str]) -> None:
    """Rewrite longer leads and lags, and lagged shocks, with helper variables that hold them."""

    def carrier(name: str, offset: int) -> str:
        """The variable whose current value is name(offset)."""
        if offset == 0 and name not in shocks:
            return name
        label = f"{name}({offset:+d})"
        if label not in variables:
            variables.append(label)
            rows.append({(label, 0): Constant(1), (name, offset): Constant(-1)})
        return label

    for row in rows:  # grows as helpers are added, and they are rewritten in their turn
        for name, offset in list(row):
            if name in shocks and offset > 0:
                del row[name, offset]  # expected to be zero
            elif abs(offset) > (name not in shocks):
                step = 1 if offset > 0 else -1
                row[carrier(name, offset - step), step] = row.pop((name, offset))


class LinearisedModel:
    """The coefficients of the model, linearised at its steady state, as functions of all the parameters.

    Only `policy` takes the parameters alone. Everything else takes them with the roots, from `roots.appended_to`.
    """

    def __init__(self, economy: Economy, watched: Sequence[Expression] = ()) -> None:
        """Each of the `watched` formulas becomes a further variable."""
        self.roots = Roots(list(symbols_of(economy).roots.values()), economy.parameters)
        equations, shocks, parameters = economy.equations, economy.shocks, [*economy.parameters, *self.roots.names]
        residuals = [equation.left - equation.right for equation in equations]
        rows = derivatives(residuals)
        self.steady_state, self.loglinear = _steady_state_of(economy, residuals, self.roots), economy.loglinear
        further = derivatives(watched)
        if self.loglinear:
            rows, further = (
                [{key: x if key[0] in shocks else x * Variable(key[0]) for key, x in row.items()} for row in each]
                for each in (rows, further)
            )
        self.variables = list(economy.variables)
        self.rows = {name: i for i, name in enumerate(self.variables)}
        # With measurement error, what is observed is a variable of its own, with the same steady state.
        self.measured_rows = dict(self.rows)
        for name, error in economy.measurement_error.items():
            self.measured_rows[name] = len(self.variables)
            self.variables.append(label := f"{name} as measured")
            rows.append({(label, 0): Constant(-1), (name, 0): Constant(1), **derivatives([error])[0]})
        self.watched_rows = len(self.variables) + np.arange(len(watched))
        for number, row in enumerate(further):
            self.variables.append(label := f"watched {number}")
            rows.append({(label, 0): Constant(-1), **row})
        _one_period_apart(rows, self.variables, shocks)

        timed = {key for row in rows for key in row}
        self.leading, self.lagged = (
            np.array([i for i, name in enumerate(self.variables) if (name, offset) in timed], np.int64)
            for offset in (1, -1)
        )
        columns: list[list[tuple[str, int]]] = [
            [(self.variables[i], 1) for i in self.leading],
            [(name, 0) for name in self.variables],
            [(self.variables[i], -1) for i in self.lagged],
            [(name, 0) for name in shocks],
        ]
        self.uses_steady_state = bool(named((x for row in rows for x in row.values()), Variable))
        inputs = [*parameters, *economy.variables] if self.uses_steady_state else parameters
        # A linear model's constants need no steady state, unless its equations name one.
        self.can_drift = isinstance(self.steady_state, Linear) and not (
            self.steady_state.is_zero or self.loglinear or any(x.operation == "steady_state" for x in walk(residuals))
        )
        # The formulas in A, B, C and D, by row and column.
        self.entries: list[dict[tuple[int, int], Expression]] = []
        for keys in columns:
            column = {key: j for j, key in enumerate(keys)}
            entries = {(i, column[key]): x for i, row in enumerate(rows) for key, x in row.items() if key in column}
            self.entries.append(dict(zip(entries, without_shocks(entries.values()), strict=True)))
        self._coefficients = [
            compile_matrix(x, (len(rows), len(keys)), inputs) for x, keys in zip(self.entries, columns, strict=True)
        ]

    def coefficients(self, parameters: Tensor, steady_state: Tensor) -> list[Tensor]:
        """A (the leading variables' columns), B, C (the lagged variables' columns) and D."""
        if self.uses_steady_state:
            parameters = array_module(parameters).concatenate([parameters, steady_state])
        return [formula(parameters) for formula in self._coefficients]

    def policy(self, parameters: Tensor, *, unit_roots: bool = False) -> Policy:
        """The solution, with NaN in it if there is none. `unit_roots` asks for their projector, and allows a drift."""
        return self.policy_around(self.roots.appended_to(parameters), None, unit_roots=unit_roots)

    def policy_around(self, parameters: Tensor, steady_state: Tensor, *, unit_roots: bool = False) -> Policy:
        if unit_roots and self.can_drift:
            return self._drifting_policy(parameters)
        steady_state = self.steady_state(parameters) if steady_state is None else steady_state
        coefficients = self.coefficients(parameters, steady_state)
        G, H = ops.solve_rational_expectations(*coefficients, leading=self.leading, lagged=self.lagged)
        with np.errstate(invalid="ignore", divide="ignore"):
            policy = Policy(G, H, np.log(steady_state) if self.loglinear else steady_state)
        return policy._replace(unit_roots=unit_root_projector(self.state_space(policy, ()).A)) if unit_roots else policy

    def _drifting_policy(self, parameters: Tensor) -> Policy:
        """A linear model's solution, which needs no steady state. The path starts with its unit roots at zero.

        In levels the solution is x(t) = k + G·x(t−1)[lagged] + H·e(t), where (A·G + A + B)·k + c = 0.
        """
        assert isinstance(self.steady_state, Linear)
        xp, every = array_module(parameters), np.eye(len(self.variables))
        A, B, C, D = self.coefficients(parameters, None)
        G, H = ops.solve_rational_expectations(A, B, C, D, leading=self.leading, lagged=self.lagged)
        expected = xp.dot(xp.dot(every[self.leading], G), every[self.lagged]) + every[self.leading]
        k = solve_affine(
            xp.dot(A, expected) + B, xp.dot(every[:, : len(self.rows)], self.steady_state.constant(parameters))
        )
        transition, own, eye = xp.dot(every[self.lagged], G), xp.dot(every[self.lagged], k), np.eye(len(self.lagged))
        across = eye - (projector := unit_root_projector(transition))
        start = solve_affine(xp.dot(across, transition) - eye, xp.dot(across, own))
        first = (k + xp.dot(G, start))[:, 0]
        return Policy(G, H, first, xp.dot(every[self.lagged], first) - start[:, 0], projector)

    def lagged_steady_state(self, policy: Policy) -> Tensor:
        """The level from which the state is measured."""
        xp = array_module(policy.steady_state)
        if policy.drift is not None:
            return policy.steady_state[self.lagged] - policy.drift
        # A helper variable rests where the variable that it holds does, and at zero if it holds a shock.
        held = [
            self.variables[i] if self.variables[i] in self.rows else self.variables[i].rpartition("(")[0]
            for i in self.lagged
        ]
        return xp.dot(
            np.array([[x == name for name in self.rows] for x in held], float).reshape(-1, len(self.rows)),
            policy.steady_state,
        )

    def series_rows(self, series: Sequence[str], *, measured: bool = True) -> NDArray[np.int64]:
        return np.array([(self.measured_rows if measured else self.rows)[name] for name in series], np.int64)

    def state_space(self, policy: Policy, series: Sequence[str], *, measured: bool = True) -> ops.StateSpace:
        """The system whose state is the lagged variables and whose series are the named ones."""
        rows, true_rows = self.series_rows(series, measured=measured), self.series_rows(series, measured=False)
        return selected(*policy[:3], self.lagged, rows, true_rows)


def _steady_state_of(economy: Economy, residuals: Sequence[Expression], roots: Roots) -> SteadyState:
    model = residuals, economy.variables, [*economy.parameters, *roots.names], economy.bounds
    if economy.steady_state is not None:
        return ClosedForm(economy.steady_state, economy.check_steady_state, *model)
    if economy.guess is not None and first_nonlinearity(economy.equations):
        defaults = [*economy.parameters.values(), *(root.value for root in symbols_of(economy).roots.values())]
        return Searched(economy.guess, np.array(defaults), *model)
    return Linear(*model)


_LINEARISED: WeakKeyDictionary[Economy, LinearisedModel] = WeakKeyDictionary()


def linearise(economy: Economy) -> LinearisedModel:
    if economy not in _LINEARISED:
        _LINEARISED[economy] = LinearisedModel(economy)
    return _LINEARISED[economy]
