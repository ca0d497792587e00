"""The three ways to a steady state: a linear solve, the user's formulas, or a search from a guess."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import optimize

import ops
from ops.runtime import Formula, Tensor
from ops.solve import KnownRoot, RootSearch
from zoo.common import Array
from zoo.symbolic import (
    Bound,
    Constant,
    Dated,
    Expression,
    Named,
    Variable,
    apply,
    derivatives,
    is_constant,
    substitute,
    walk,
    without_shocks,
)
from zoo.symbolic.compiled import compile_column, compile_matrix

# Dynare's default tolerance for a steady state given by formulas.
RESIDUAL_TOLERANCE = 6e-6
# A larger residual is still rounding error if it is this small beside the equation's terms.
_RELATIVE_TOLERANCE = 1e-11
_RESTARTS = 12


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

    @functools.cached_property
    def beside_jacobian(self) -> Formula:
        """The residuals in the first column, and their slopes in the others."""
        entries = {(i, 0): x for i, x in enumerate(self.static)} | {
            (i, j + 1): x for (i, j), x in self.jacobian.items()
        }
        size = len(self.variables)
        return compile_matrix(entries, (size, size + 1), [*self.parameters, *self.variables])

    def misses(self, values: Array, point: Array) -> Array:
        """Each equation's residual over what is tolerated, so that all are below one at a steady state."""
        residuals, sizes = self._residuals_and_sizes(values, point, np.abs(point))
        return residuals / np.maximum(RESIDUAL_TOLERANCE, _RELATIVE_TOLERANCE * sizes)

    def _residuals_and_sizes(self, values: Array, point: Array, units: Array) -> tuple[Array, Array]:
        both = np.abs(self.beside_jacobian(np.r_[values, point]))
        with np.errstate(invalid="ignore", over="ignore"):
            sizes = np.linalg.norm(both[:, 1:] * units, axis=1)
        return np.where(np.isnan(both[:, 0]), np.inf, both[:, 0]), np.where(np.isfinite(sizes), sizes, 0)

    @functools.cached_property
    def jacobian(self) -> dict[tuple[int, int], Expression]:
        """The slope of each static residual in each variable, by (equation, variable)."""

        entries: dict[tuple[int, int], Expression] = {}
        position = {name: j for j, name in enumerate(self.variables)}
        for i, row in enumerate(derivatives(self.static, static=True)):
            for (name, _), slope in row.items():
                entries[i, position[name]] = entries.get((i, position[name]), 0) + slope
        return entries


class Linear(SteadyState):
    """A linear solve. With no constants in the equations the result is zero, unit roots or not."""

    def __init__(self, *model: Any) -> None:
        super().__init__(*model)
        constants = substitute(self.static, lambda x: Constant(0) if isinstance(x, Dated) else x)
        self.is_zero = all(is_constant(x, 0) for x in constants)
        self.total = compile_matrix(self.jacobian, (len(constants), len(constants)), self.parameters)
        self.constant = compile_column(_guarded(constants, self.slack), self.parameters)

    def __call__(self, values: Tensor) -> Tensor:
        constant = self.constant(values)[:, 0]
        return constant if self.is_zero else ops.steady_state(self.total(values), constant)

    def best_effort(self, values: Array) -> Array:
        at_zero = self.residuals(np.r_[values, np.zeros(len(self.variables))])[:, 0]  # `constant` without its guard
        total, constant = np.nan_to_num(self.total(values)), np.nan_to_num(at_zero)
        return np.linalg.lstsq(total * (np.abs(total) > 1e-13), -constant, rcond=1e-13)[0]


class ClosedForm(SteadyState):
    """The user's formulas, which must solve the equations at each parameter point if they `are_checked`.

    Each `if_positive` in them is a requirement on the parameters, with its wording in the condition's `about`.
    """

    def __init__(self, formulas: Mapping[str, Expression], are_checked: bool, *model: Any) -> None:
        super().__init__(*model)
        self.are_checked = are_checked
        self.requirements = [x.operands[1] for x in walk(formulas.values()) if x.operation == "if_positive"]
        entries = [formulas.get(name, Constant(0)) for name in self.variables]
        squared_sizes: list[Expression] = [Constant(0)] * len(entries)
        for (i, j), slope in self.jacobian.items():
            term = slope * entries[j]
            squared_sizes[i] += term * term
        at_formulas = substitute(
            [*self.static, *squared_sizes],
            lambda x: formulas.get(x.name, Constant(0)) if isinstance(x, Variable) else x,
        )
        solves = [
            apply("maximum", _RELATIVE_TOLERANCE**2 * size, RESIDUAL_TOLERANCE**2) - x * x
            for x, size in zip(at_formulas[: len(entries)], at_formulas[len(entries) :], strict=True)
            if are_checked and not is_constant(x, 0)
        ]
        finite = [] if are_checked else [x * x + 1 for x in entries]
        self.checked = compile_column(
            _guarded(entries, [*self.slack, *self.requirements, *solves, *finite]), self.parameters
        )
        self.unchecked = compile_column(entries, self.parameters)

    def __call__(self, values: Tensor) -> Tensor:
        return self.checked(values)[:, 0]

    def best_effort(self, values: Array) -> Array:
        return self.unchecked(values)[:, 0]


class Searched(SteadyState):
    """A search from the user's guess and, failing that, from the steady state at the default values."""

    def __init__(self, guess: Mapping[str, Expression], defaults: Array, *model: Any) -> None:
        super().__init__(*model)
        self.defaults, self.search = defaults, RootSearch(self.beside_jacobian)
        self.guess = compile_column([guess.get(name, Constant(0)) for name in self.variables], self.parameters)
        self.inside_bounds = compile_column(_guarded(list(map(Named, self.parameters)), self.slack), self.parameters)

    @functools.cached_property
    def _at_defaults(self) -> KnownRoot:
        return KnownRoot(self.defaults, self._nearest(self.defaults, None))

    def __call__(self, values: Tensor) -> Tensor:
        return self.search.unique(self.inside_bounds(values)[:, 0], self.guess(values)[:, 0], self._at_defaults)

    def fails_at(self, values: Array) -> bool:
        return not np.isfinite(self.search.any(values, self.guess(values)[:, 0], self._at_defaults)).all()

    def is_open_at(self, values: Array) -> bool:
        """Whether there is a steady state, but the equations do not single it out from its neighbours."""
        unique = self.search.unique(values, self.guess(values)[:, 0], self._at_defaults)
        return not np.isfinite(unique).all() and not self.fails_at(values)

    def best_effort(self, values: Array) -> Array:
        guess = self.guess(values)[:, 0]
        # Among a continuum of steady states, rounding error would carry a search far from the one that was given.
        if self.misses(values, guess).max() < 1 and not np.isfinite(self(values)).all():
            return guess
        return self._nearest(values, self._at_defaults)

    def _nearest(self, values: Array, known: KnownRoot | None) -> Array:
        guess = self.guess(values)[:, 0]

        def system(x: Array) -> tuple[Array, Array]:
            both = np.nan_to_num(self.beside_jacobian(np.r_[values, x]), nan=1e6, posinf=1e6, neginf=-1e6)
            return both[:, 0], both[:, 1:]

        def starts() -> Iterator[Array]:
            yield guess
            # Variables that were left out may not be zero, and a guess is often wrong by orders of magnitude.
            rng, nonzero = np.random.default_rng(0), np.where(guess == 0, 1.0, guess)
            yield nonzero
            for attempt in range(_RESTARTS):
                yield (nonzero if attempt % 4 == 3 else guess) * np.exp(rng.normal(0, 1 + attempt / 4, len(guess)))
            for method in ("hybr", "lm"):
                yield optimize.root(system, guess, jac=True, method=method, tol=1e-13).x

        tried = []
        for start in starts():
            if np.isfinite(root := self.search.any(values, start, known or KnownRoot(values, start))).all():
                return root
            if np.abs(start).max() < 1e5 * (1 + np.abs(guess).max()):  # otherwise it ran off to infinity
                tried.append(start)
        return min(tried, key=lambda x: np.abs(system(x)[0]).max(), default=guess)

    def misses(self, values: Array, point: Array) -> Array:
        """Here a residual must be small beside its terms too: far from a root, all of them can fade together."""
        residuals, sizes = self._residuals_and_sizes(values, point, np.maximum(np.abs(point), 1e-3))
        beside_terms = np.divide(residuals, 1e-3 * sizes, out=np.zeros_like(sizes), where=sizes > 0)
        return np.fmax(super().misses(values, point), beside_terms)
