"""The three ways to a steady state: a linear solve, the user's formulas, or a search from a guess."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import optimize

import ops
from ops.runtime import Formula, Tensor
from ops.solve import KnownRoot, RootSearch
from zoo.common import Array
from zoo.economy import Economy, first_nonlinearity, symbols_of
from zoo.symbolic import (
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


def steady_state_of(economy: Economy) -> "SteadyState":
    if economy.steady_state is not None:
        return ClosedForm(economy, economy.steady_state)
    if economy.guess is not None and first_nonlinearity(economy.equations):
        return Searched(economy, economy.guess)
    return Linear(economy)


def _guarded(entries: Sequence[Expression], conditions: Sequence[Expression]) -> list[Expression]:
    """NaN unless every condition is positive, so that a point outside a bound gets no likelihood."""
    guard: Expression = Constant(0)
    for condition in conditions:
        guard = apply("if_positive", guard, condition)
    return [entry + guard for entry in entries]


class SteadyState(ABC):
    """One way to the point at which the equations hold, with no shocks and every lead and lag the same.

    It is that of the Economy's own variables, and never in logs. The normal form derives the others from it.
    The `values` that the methods take are all the parameters, followed by the roots.
    """

    # What to tell the user if the `equation` does not hold at the best effort.
    failure: str
    # Whether the result must solve the equations.
    is_checked = True
    # Formulas in the parameters that must be positive, each with its wording in `about`.
    requirements: Sequence[Expression] = ()

    def __init__(self, economy: Economy) -> None:
        self.variables = economy.variables
        self.parameters = [*economy.parameters, *symbols_of(economy).roots]
        self.static = without_shocks(equation.residual for equation in economy.equations)
        self.slack = [bound.slack for bound in economy.bounds]

    @abstractmethod
    def __call__(self, values: Tensor) -> Tensor:
        """The steady state, with NaN in it if there is no unique one."""

    @abstractmethod
    def best_effort(self, values: Array) -> Array:
        """A steady state even if a unit root leaves it open or a bound is broken, or else the nearest thing to one."""

    @functools.cached_property
    def residuals(self) -> Formula:
        """Of the values followed by the variables."""
        return compile_column(self.static, [*self.parameters, *self.variables])

    @functools.cached_property
    def jacobian(self) -> dict[tuple[int, int], Expression]:
        """The derivative of each static residual in each variable, by (equation, variable)."""
        entries: dict[tuple[int, int], Expression] = {}
        positions = {name: j for j, name in enumerate(self.variables)}
        for i, row in enumerate(derivatives(self.static, static=True)):
            for (name, _), derivative in row.items():
                cell = i, positions[name]
                entries[cell] = entries.get(cell, 0) + derivative
        return entries

    @functools.cached_property
    def residuals_and_jacobian(self) -> Formula:
        """The residuals are in the first column."""
        entries = {(i, 0): residual for i, residual in enumerate(self.static)}
        entries |= {(i, j + 1): derivative for (i, j), derivative in self.jacobian.items()}
        size = len(self.variables)
        return compile_matrix(entries, (size, size + 1), [*self.parameters, *self.variables])

    def misses(self, values: Array, point: Array) -> Array:
        """Each equation's residual over what is tolerated, so that all are below one at a steady state."""
        residuals, sizes = self._residuals_and_sizes(values, point, np.abs(point))
        return residuals / np.maximum(RESIDUAL_TOLERANCE, _RELATIVE_TOLERANCE * sizes)

    def _residuals_and_sizes(self, values: Array, point: Array, units: Array) -> tuple[Array, Array]:
        """Of each equation: the absolute residual, and the size of its terms if the variables have these units."""
        both = np.abs(self.residuals_and_jacobian(np.concatenate([values, point])))
        residuals = both[:, 0]
        with np.errstate(invalid="ignore", over="ignore"):
            sizes = np.linalg.norm(both[:, 1:] * units, axis=1)
        return np.where(np.isnan(residuals), np.inf, residuals), np.where(np.isfinite(sizes), sizes, 0)


class Linear(SteadyState):
    """A linear solve. With no constants in the equations the result is zero, unit roots or not."""

    failure = (
        "{equation}. If a variable with a unit root drifts, write it in growth rates or as a deviation from its trend."
    )

    def __init__(self, economy: Economy) -> None:
        super().__init__(economy)
        constants = substitute(self.static, lambda leaf: Constant(0) if isinstance(leaf, Dated) else leaf)
        self.is_zero = all(is_constant(constant, 0) for constant in constants)
        # A + B + C, and c.
        self.total = compile_matrix(self.jacobian, (len(constants), len(constants)), self.parameters)
        self.constant = compile_column(_guarded(constants, self.slack), self.parameters)

    def __call__(self, values: Tensor) -> Tensor:
        constant = self.constant(values)[:, 0]
        return constant if self.is_zero else ops.steady_state(self.total(values), constant)

    def best_effort(self, values: Array) -> Array:
        origin = np.zeros(len(self.variables))
        unguarded_constant = np.nan_to_num(self.residuals(np.concatenate([values, origin]))[:, 0])
        total = np.nan_to_num(self.total(values))
        total[np.abs(total) <= 1e-13] = 0
        solution, *_ = np.linalg.lstsq(total, -unguarded_constant, rcond=1e-13)
        return solution


class ClosedForm(SteadyState):
    """The user's formulas. Each `if_positive` in them is a requirement on the parameters."""

    failure = "{equation}. Check the steady state's formulas against it."

    def __init__(self, economy: Economy, formulas: Mapping[str, Expression]) -> None:
        super().__init__(economy)
        self.is_checked = economy.check_steady_state
        self.requirements = [node.operands[1] for node in walk(formulas.values()) if node.operation == "if_positive"]
        entries = [formulas.get(name, Constant(0)) for name in self.variables]
        is_finite = [entry * entry + 1 for entry in entries]
        conditions = [*self.slack, *self.requirements, *(self._solves(entries) if self.is_checked else is_finite)]
        self.checked = compile_column(_guarded(entries, conditions), self.parameters)
        self.unchecked = compile_column(entries, self.parameters)

    def _solves(self, entries: Sequence[Expression]) -> list[Expression]:
        """Formulas that are positive where the entries solve the equations, to within the tolerance."""
        squared_sizes: list[Expression] = [Constant(0)] * len(entries)
        for (i, j), derivative in self.jacobian.items():
            term = derivative * entries[j]
            squared_sizes[i] += term * term
        levels = dict(zip(self.variables, entries, strict=True))

        def at_entries(formulas: Sequence[Expression]) -> list[Expression]:
            return substitute(formulas, lambda leaf: levels[leaf.name] if isinstance(leaf, Variable) else leaf)

        conditions = []
        for residual, squared_size in zip(at_entries(self.static), at_entries(squared_sizes), strict=True):
            if not is_constant(residual, 0):
                tolerated = apply("maximum", _RELATIVE_TOLERANCE**2 * squared_size, RESIDUAL_TOLERANCE**2)
                conditions.append(tolerated - residual * residual)
        return conditions

    def __call__(self, values: Tensor) -> Tensor:
        return self.checked(values)[:, 0]

    def best_effort(self, values: Array) -> Array:
        return self.unchecked(values)[:, 0]


class Searched(SteadyState):
    """A search from the user's guess and, failing that, from the steady state at the default values."""

    failure = (
        "the search failed. At the best point that it reached, {equation}. There may be none at these parameter "
        "values. If there is one, give a closer guess, or the steady state's formulas."
    )

    def __init__(self, economy: Economy, guess: Mapping[str, Expression]) -> None:
        super().__init__(economy)
        roots = symbols_of(economy).roots.values()
        self.defaults = np.array([*economy.parameters.values(), *(root.value for root in roots)])
        self.search = RootSearch(self.residuals_and_jacobian)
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

        def residuals_and_jacobian(point: Array) -> tuple[Array, Array]:
            both = self.residuals_and_jacobian(np.concatenate([values, point]))
            both = np.nan_to_num(both, nan=1e6, posinf=1e6, neginf=-1e6)
            return both[:, 0], both[:, 1:]

        def largest_residual(point: Array) -> float:
            residuals, _ = residuals_and_jacobian(point)
            return np.abs(residuals).max()

        def starts() -> Iterator[Array]:
            yield guess
            # Variables that were left out may not be zero, and a guess is often wrong by orders of magnitude.
            nonzero = np.where(guess == 0, 1.0, guess)
            yield nonzero
            rng = np.random.default_rng(0)
            for attempt in range(_RESTARTS):
                centre = nonzero if attempt % 4 == 3 else guess
                yield centre * np.exp(rng.normal(0, 1 + attempt / 4, len(guess)))
            for method in ("hybr", "lm"):
                yield optimize.root(residuals_and_jacobian, guess, jac=True, method=method, tol=1e-13).x

        tried = []
        for start in starts():
            root = self.search.any(values, start, known or KnownRoot(values, start))
            if np.isfinite(root).all():
                return root
            if np.abs(start).max() < 1e5 * (1 + np.abs(guess).max()):  # otherwise it ran off to infinity
                tried.append(start)
        return min(tried, key=largest_residual, default=guess)

    def misses(self, values: Array, point: Array) -> Array:
        """Here a residual must be small beside its terms too: far from a root, all of them can fade together."""
        residuals, sizes = self._residuals_and_sizes(values, point, np.maximum(np.abs(point), 1e-3))
        beside_terms = np.divide(residuals, 1e-3 * sizes, out=np.zeros_like(sizes), where=sizes > 0)
        return np.fmax(super().misses(values, point), beside_terms)
