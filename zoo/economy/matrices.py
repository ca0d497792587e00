"""From equations to the matrices of A·E x(t+1) + B·x(t) + C·x(t−1) + D·e(t) + c = 0."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import ops
from ops._op import Tensor
from zoo.economy.calculus import Slopes, compile_column, compile_matrix, slopes
from zoo.economy.expressions import Bound, Constant, Dated, Equation, Expression, apply, named, substitute
from zoo.errors import ModelError

type Entries = dict[tuple[int, int], Expression]


class Policy(NamedTuple):
    """x(t) = steady_state + G·(x(t−1) − steady_state)[lagged] + H·e(t), as numbers or as a graph."""

    G: Tensor
    H: Tensor
    steady_state: Tensor


def _one_period_apart(rows: list[Slopes], variables: list[str], shocks: Sequence[str]) -> None:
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


class Matrices:
    """The coefficient matrices as functions of the vector of all parameters."""

    def __init__(
        self,
        equations: Sequence[Equation],
        variables: Sequence[str],
        shocks: Sequence[str],
        parameters: Sequence[str],
        bounds: Sequence[Bound],
    ) -> None:
        residuals = [equation.left - equation.right for equation in equations]
        rows = slopes(residuals)
        for equation, row in zip(equations, rows, strict=True):
            if involved := named(row.values(), Dated):
                raise ModelError(
                    f"The equation `{equation}` is not linear in {involved[0].name}. Linearise it."
                )
            if all(name in shocks for name, _ in row):
                raise ModelError(f"The equation `{equation}` has no variable in it. Remove it.")
        self.variables = list(variables)
        _one_period_apart(rows, self.variables, shocks)

        position = {name: i for i, name in enumerate(self.variables)}
        timed = {key for row in rows for key in row}
        self.leading, self.lagged = (
            np.array([i for name, i in position.items() if (name, offset) in timed], np.int64)
            for offset in (1, -1)
        )
        columns: list[list[tuple[str, int]]] = [
            [(self.variables[i], 1) for i in self.leading],
            [(name, 0) for name in self.variables],
            [(self.variables[i], -1) for i in self.lagged],
            [(name, 0) for name in shocks],
        ]
        self._coefficients = []
        for keys in columns:
            column = {key: j for j, key in enumerate(keys)}
            entries = {
                (i, column[key]): x for i, row in enumerate(rows) for key, x in row.items() if key in column
            }
            self._coefficients.append(compile_matrix(entries, (len(rows), len(keys)), parameters))

        total: Entries = defaultdict(lambda: Constant(0))
        for i, row in enumerate(rows):
            for (name, _), slope in row.items():
                if name in position:
                    total[i, position[name]] += slope
        self.total = compile_matrix(total, (len(rows), len(rows)), parameters)

        constants = substitute(residuals, lambda leaf: Constant(0) if isinstance(leaf, Dated) else leaf)
        constants += [Constant(0)] * (len(rows) - len(residuals))
        for bound in bounds:  # a point outside a bound gets no steady state, and so no likelihood
            constants[0] = apply("if_positive", constants[0], bound.larger - bound.smaller)
        self.constant = compile_column(constants, parameters)

    def coefficients(self, parameters: Tensor) -> list[Tensor]:
        """A (the leading variables' columns), B, C (the lagged variables' columns) and D."""
        return [formula(parameters) for formula in self._coefficients]

    def policy(self, parameters: Tensor) -> Policy:
        """The solution, with NaN in it if there is none."""
        G, H = ops.solve_rational_expectations(
            *self.coefficients(parameters), leading=self.leading, lagged=self.lagged
        )
        return Policy(G, H, ops.steady_state(self.total(parameters), self.constant(parameters)[:, 0]))

    def state_space(self, policy: Policy, series: Sequence[str]) -> ops.StateSpace:
        """The system whose state is the lagged variables and whose series are the named ones."""
        rows = np.array([self.variables.index(name) for name in series], np.int64)
        G, H, steady_state = policy
        return ops.StateSpace(G[self.lagged], H[self.lagged], G[rows], H[rows], steady_state[rows])
