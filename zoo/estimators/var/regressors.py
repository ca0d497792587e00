"""The regressors of a VAR in differences, in error-correction form or in levels.

All three forms explain the same series y, so their likelihoods are comparable. In each, the regressors follow
x(t+1) = transition·x(t) + loading·y(t), which turns any draw of the VAR into a state-space system.
"""

import functools
import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

import ops
from ops import Term
from ops.runtime import Tensor, array_module
from ops.vars import random_var
from zoo.common import Array, DataError, ModelError, whole_number
from zoo.dynamics import InitialState
from zoo.estimators.var.factor_block import FactorBlock
from zoo.estimators.var.law import VarLaw

FORMS = ("differences", "vecm", "levels")

# By name, the weight of each observable in a linear combination.
type Combinations = Mapping[str, Mapping[str, float]]


def needed_presample(lags: int, form: str, presample: int | None, factor_lags: int = 0) -> int:
    if form not in FORMS:
        raise ModelError(f"`form` must be one of {', '.join(FORMS)}, not {form!r}.")
    longest_lag = whole_number(lags, "lags", 1)
    if form == "levels":
        longest_lag += 1
    needed = max(longest_lag, factor_lags)
    if presample is not None and whole_number(presample, "presample") < needed:
        raise ModelError(f"These lags need a presample of {needed} rows in this form, not {presample}. Raise it.")
    return needed if presample is None else presample


def _require_complete(data: pd.DataFrame) -> None:
    rows, columns = np.nonzero(data.isna().to_numpy())
    if len(rows):
        raise DataError(
            f"A VAR needs complete data, but {data.columns[columns[0]]!r} is missing in {data.index[rows[0]]}. "
            "Shorten the sample, fill the gap, or use zoo.dsge, which handles gaps."
        )


def _as_matrix(combinations: Combinations, observables: Sequence[str]) -> Array:
    matrix = np.zeros((len(combinations), len(observables)))
    for row, weights in enumerate(combinations.values()):
        matrix[row] = [weights.get(name, 0.0) for name in observables]
    return matrix


def _observed_in_levels(growth_weights: Array, *, has_trends: bool) -> list[int]:
    """In the levels form, the observables that are in no trend or error-correction term. They get one more lag."""
    combinations, observables = growth_weights.shape
    is_growth_rate = growth_weights.any(axis=0)
    in_levels = np.flatnonzero(~is_growth_rate).tolist() if has_trends else []
    are_independent = np.linalg.matrix_rank(growth_weights) == combinations
    if not are_independent or (has_trends and combinations + len(in_levels) != observables):
        raise ModelError(
            "The trends and error-correction terms must be independent, and for the levels form as many as "
            f"the growth rates in them. There are {combinations} in {is_growth_rate.sum()} growth rates."
        )
    return in_levels


def _named_terms(
    observables: Sequence[str],
    lags: int,
    *,
    constant: bool,
    corrections: Combinations,
    trends: Combinations,
    in_levels: Sequence[int],
) -> dict[str, Term]:
    """The regressors other than the factors."""
    for name in corrections:
        if name in observables:
            raise ModelError(f"The error-correction term {name!r} has an observable's name. Rename it.")
    terms = {"constant": Term(None)} if constant else {}
    for series, name in enumerate(corrections, start=len(observables)):
        terms[f"{name}(-1)"] = Term(series, lag=1)
    for lag in range(1, lags + 1):
        for series, name in enumerate(observables):
            terms[f"{name}(-{lag})"] = Term(series, lag)
    for series, name in enumerate(trends, start=len(observables) + len(corrections)):
        terms[f"{name} level(-1)"] = Term(series, lag=1, cumulated=True)
    for series in in_levels:
        terms[f"{observables[series]}(-{lags + 1})"] = Term(series, lags + 1)
    return terms


class Regressors:
    """x = (constant, error-correction terms, lags 1 to p, trending levels, lag p + 1 of the other series, factors).

    The scored series y are the observables, and in a joint system the factors too. `terms` describes (x, y) to
    `ops.second_moments`, for a system whose series are the observables, then the error-correction terms, then the
    growth rates of the trends. The entries of the factors, marked by `is_factor`, have placeholders.
    """

    def __init__(
        self,
        data: pd.DataFrame,
        lags: int,
        presample: int,
        *,
        corrections: Combinations | None = None,
        trends: Combinations | None = None,
        factors: FactorBlock | None = None,
        constant: bool = True,
        centred: bool = True,
    ) -> None:
        corrections = corrections or {}
        trends = trends or {}
        observables = list(data.columns)
        self.corrections = _as_matrix(corrections, observables)
        self.trends = _as_matrix(trends, observables)
        growth_weights = np.vstack([self.corrections, self.trends])
        in_levels = _observed_in_levels(growth_weights, has_trends=bool(trends))
        terms = _named_terms(
            observables, lags, constant=constant, corrections=corrections, trends=trends, in_levels=in_levels
        )

        self.factors = factors or FactorBlock()
        with_factors = data.join(self.factors.aligned(data, presample))
        self.variables = tuple(with_factors.columns)
        self.names = list(terms)
        for lag in range(1, self.factors.lags + 1):
            self.names += [f"{name}(-{lag})" for name in self.factors.names]
        # The lengths of x and of y.
        self.size = len(self.names)
        self.series = len(self.variables) if self.factors.joint else len(observables)
        self.scored = with_factors.iloc[presample:, : self.series]
        # The scored rows of the observables and the factors, which are what moves x.
        self.history = with_factors.to_numpy()[presample:]

        known_to_economy = dict(enumerate(terms.values()))
        known_to_economy |= {self.size + series: Term(series) for series in range(len(observables))}
        columns = range(self.size + self.series)
        self.terms = tuple(known_to_economy.get(column, Term(None)) for column in columns)
        self.is_factor = np.array([column not in known_to_economy for column in columns])
        _require_complete(data.iloc[presample - max(term.lag for term in self.terms) :])

        self._set_recursion(list(terms.values()), growth_weights, with_factors.to_numpy()[:presample])
        # The level of an error-correction term depends on arbitrary units. It starts at zero, or is centred.
        if centred and corrections:
            levels = [self.names.index(f"{name}(-1)") for name in corrections]
            self.first[levels] -= self.rows(self.scored.to_numpy())[:, levels].mean(axis=0)

        unscored_factors = self.history[:, self.series :]
        self._all_rows = np.hstack([self.rows(self.scored.to_numpy()), unscored_factors])
        periods, width = self._all_rows.shape
        # The mean products of all the rows. With outliers, they are taken at typical scales.
        self.products = self._all_rows.T @ self._all_rows / periods
        if self.factors.names and periods < width + 2:
            raise DataError(
                f"{len(self.factors.names)} factors are too many for {periods} rows. Reduce them with "
                "zoo.extract_factors."
            )

    def _set_recursion(self, terms: list[Term], growth_weights: Array, presample: Array) -> None:
        """Its `transition` and `loading`, and x in the `first` scored period."""
        observables = growth_weights.shape[1]
        self.transition = np.zeros((self.size, self.size))
        self.loading = np.zeros((self.size, len(self.variables)))
        self.first = np.zeros(self.size)

        # The row of x that holds each lag of an observable or a factor, by (column of the data, lag).
        row_of = {}
        for row, term in enumerate(terms):
            if term.series is None:  # the constant
                self.transition[row, row] = 1
                self.first[row] = 1
            elif term.series >= observables:  # a level, which sums growth rates
                self.transition[row, row] = 1
                self.loading[row, :observables] = growth_weights[term.series - observables]
            else:
                row_of[term.series, term.lag] = row
        factor_lags = itertools.product(range(1, self.factors.lags + 1), range(observables, len(self.variables)))
        for row, (lag, column) in enumerate(factor_lags, start=len(terms)):
            row_of[column, lag] = row

        for (column, lag), row in row_of.items():
            self.first[row] = presample[-lag, column]
            if lag == 1:
                self.loading[row, column] = 1
            else:
                self.transition[row, row_of[column, lag - 1]] = 1

    def products_at(self, scales: Tensor) -> Tensor:
        """With each row divided by its entry in a column of `scales`, if there is one."""
        if scales is None:
            return self.products
        rows = self._all_rows / scales
        return array_module(scales).dot(rows.T, rows) / len(self._all_rows)

    def _with_factors(self, rows: Tensor) -> Tensor:
        """The rows, beside those of the factors that are not scored."""
        if self.series == len(self.variables):
            return rows
        xp = array_module(rows)
        factors = self.history[:, self.series :]
        if xp is not np:
            factors = xp.as_tensor(factors)
        return xp.concatenate([rows, factors[: rows.shape[0]]], axis=1)

    @functools.cached_property
    def recursion(self) -> ops.StateSpace:
        """The system whose state and series are x, and whose shocks are the observables and the factors."""
        no_impact = np.zeros_like(self.loading)
        return ops.StateSpace(self.transition, self.loading, np.eye(self.size), no_impact, np.zeros(self.size))

    def rows(self, scored: Tensor) -> Tensor:
        """(x, y) for each scored period."""
        x, _ = ops.simulate(self.recursion, self.first, self._with_factors(scored))
        return array_module(scored).concatenate([x, scored], axis=1)

    def _system(self, coefficients: Tensor, impact: Tensor) -> ops.StateSpace:
        """(series, factors) = coefficients·x + impact·e, with x as the state."""
        xp = array_module(coefficients, impact)
        A = self.transition + xp.dot(self.loading, coefficients)
        B = xp.dot(self.loading, impact)
        return ops.StateSpace(A, B, coefficients, impact, np.zeros(len(self.variables)))

    def simulate(self, coefficients: Tensor, impact: Tensor, shocks: Tensor) -> Tensor:
        """The scored series under these shocks, with any other factors as they were."""
        xp = array_module(coefficients)
        to_variables = np.eye(len(self.variables), self.series)
        # An unscored factor's equation says that it equals its shock, and its data are passed in as that shock.
        of_unscored = np.diag(1 - to_variables.sum(axis=1))
        all_coefficients = xp.dot(to_variables, coefficients)
        all_impacts = xp.dot(xp.dot(to_variables, impact), to_variables.T) + of_unscored
        paths, _ = ops.simulate(self._system(all_coefficients, all_impacts), self.first, self._with_factors(shocks))
        return paths[:, : self.series]

    def law(self, coefficients: Array, impact: Array, rng: np.random.Generator, scales: Array | None = None) -> VarLaw:
        """The VAR from the first scored row on. Unscored factors get a flat-prior regression on x and the current y."""
        unscored = len(self.variables) - self.series
        if unscored:
            products = self.products_at(scales)
            on_x_and_y, own_impact = random_var(products, len(self.history), self.size + self.series, unscored, rng)
            on_x, on_y = np.hsplit(on_x_and_y, [self.size])
            coefficients = np.vstack([coefficients, on_x + on_y @ coefficients])
            impact = np.block([[impact, np.zeros((self.series, unscored))], [on_y @ impact, own_impact]])
        system = self._system(coefficients, impact)
        return VarLaw(self.variables, system, InitialState.known(self.first), recursion=self.recursion)
