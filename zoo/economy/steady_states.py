"""The three ways to a steady state: a linear solve, the user's formulas, or a search from a guess."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import optimize

import ops
from ops.runtime import Formula, Tensor, array_module
from ops.solve import differentiable_root, search_root
from zoo.common import Array
from zoo.economy.calculus import compile_column, compile_matrix, slopes
from zoo.economy.expressions import (
    Bound,
    Constant,
    Dated,
    Expression,
    Variable,
    apply,
    is_constant,
    substitute,
    without_shocks,
)

# Dynare's default tolerance for a steady state given by formulas.
RESIDUAL_TOLERANCE = 6e-6


def _guarded(entries: Sequence[Expression], conditions: Sequence[Expression]) -> list[Expression]:
    """NaN unless every condition is positive, so that a point outside a bound gets no likelihood."""
    guard: Expression = Constant(0)
    for condition in conditions:
        guard = apply("if_positive", guard, condition)
    return [entry + guard for entry in entries]


class SteadyState(ABC):
    """One way to the point at which the `residuals` vanish, with no shocks and every lead and lag the same."""

    def __init__(
        self,
        residuals: Sequence[Expression],
        variables: Sequence[str],
        parameters: Sequence[str],
        bounds: Sequence[Bound],
    ) -> None:
        self.variables, self.parameters = variables, parameters
        self.static = without_shocks(residuals)
        self.slack = [bound.larger - bound.smaller for bound in bounds]

    @abstractmethod
    def __call__(self, values: Tensor) -> Tensor:
        """The steady state at a vector of all parameters, with NaN in it if there is no unique one."""

    @abstractmethod
    def best_effort(self, values: Array) -> Array:
        """A steady state even if a unit root leaves it open or a bound is broken, or else the nearest thing to one."""

    @functools.cached_property
    def residuals(self) -> Formula:
        """Of the parameters followed by the variables."""
        return compile_column(self.static, [*self.parameters, *self.variables])

    def jacobian(self) -> dict[tuple[int, int], Expression]:
        """The slope of each static residual in each variable, by (equation, variable)."""

        entries: dict[tuple[int, int], Expression] = {}
        position = {name: j for j, name in enumerate(self.variables)}
        for i, row in enumerate(slopes(self.static, static=True)):
            for (name, _), slope in row.items():
                entries[i, position[name]] = entries.get((i, position[name]), 0) + slope
        return entries


class Linear(SteadyState):
    """A linear solve. With no constants in the equations the result is zero, unit roots or not."""

    def __init__(self, *model: Any) -> None:
        super().__init__(*model)
        constants = substitute(self.static, lambda x: Constant(0) if isinstance(x, Dated) else x)
        self.is_zero = all(is_constant(x, 0) for x in constants)
        self.total = compile_matrix(self.jacobian(), (len(constants), len(constants)), self.parameters)
        self.constant = compile_column(_guarded(constants, self.slack), self.parameters)

    def __call__(self, values: Tensor) -> Tensor:
        constant = self.constant(values)[:, 0]
        return constant if self.is_zero else ops.steady_state(self.total(values), constant)

    def best_effort(self, values: Array) -> Array:
        at_zero = self.residuals(np.r_[values, np.zeros(len(self.variables))])[:, 0]  # `constant` without its guard
        total, constant = np.nan_to_num(self.total(values)), np.nan_to_num(at_zero)
        return np.linalg.lstsq(total * (np.abs(total) > 1e-13), -constant, rcond=1e-13)[0]


class ClosedForm(SteadyState):
    """The user's formulas, which must solve the equations at each parameter point."""

    def __init__(self, formulas: Mapping[str, Expression], *model: Any) -> None:
        super().__init__(*model)
        entries = [formulas.get(name, Constant(0)) for name in self.variables]
        at_formulas = substitute(
            self.static, lambda x: formulas.get(x.name, Constant(0)) if isinstance(x, Variable) else x
        )
        solves = [RESIDUAL_TOLERANCE**2 - x * x for x in at_formulas if not is_constant(x, 0)]
        self.checked = compile_column(_guarded(entries, [*self.slack, *solves]), self.parameters)
        self.unchecked = compile_column(entries, self.parameters)

    def __call__(self, values: Tensor) -> Tensor:
        return self.checked(values)[:, 0]

    def best_effort(self, values: Array) -> Array:
        return self.unchecked(values)[:, 0]


class Searched(SteadyState):
    """Newton's method from the user's guess and, failing that, from the steady state at the default values."""

    def __init__(self, guess: Mapping[str, Expression], defaults: Array, *model: Any) -> None:
        super().__init__(*model)
        self.defaults = defaults
        self.checked = self._beside_jacobian(_guarded(self.static, self.slack))
        self.unchecked = self._beside_jacobian(self.static) if self.slack else self.checked
        self.guess = compile_column([guess.get(name, Constant(0)) for name in self.variables], self.parameters)

    def _beside_jacobian(self, residuals: Sequence[Expression]) -> Formula:
        size = len(self.variables)
        entries = {(i, 0): x for i, x in enumerate(residuals)}
        entries |= {(i, j + 1): slope for (i, j), slope in self.jacobian().items()}
        return compile_matrix(entries, (size, size + 1), [*self.parameters, *self.variables])

    @functools.cached_property
    def _at_defaults(self) -> Array:
        return self.best_effort(self.defaults)

    def __call__(self, values: Tensor) -> Tensor:
        guesses = array_module(values).stack([self.guess(values)[:, 0], self._at_defaults])
        return differentiable_root(self.checked, values, guesses)

    def best_effort(self, values: Array) -> Array:
        guess = self.guess(values)[:, 0]
        if np.isfinite(root := search_root(self.unchecked, values, guess[None])).all():
            return root

        def system(x: Array) -> tuple[Array, Array]:
            both = np.nan_to_num(self.unchecked(np.r_[values, x]), nan=1e6, posinf=1e6, neginf=-1e6)
            return both[:, 0], both[:, 1:]

        attempts = [optimize.root(system, guess, jac=True, method=x, tol=1e-13) for x in ("hybr", "lm")]
        best = min(attempts, key=lambda attempt: np.abs(attempt.fun).max()).x
        return best if np.abs(best).max() < 1e5 * (1 + np.abs(guess).max()) else guess  # it ran off to infinity
