"""The regressors of a VAR in differences, in error-correction form or in levels.

All three forms explain the same series y, so their likelihoods are comparable. In each, the regressors follow
x(t+1) = carry·x(t) + feed·y(t), which turns any draw of the VAR into a state-space system.
"""

import functools
from collections.abc import Mapping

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

type Combinations = Mapping[str, Mapping[str, float]]


def needed_presample(lags: int, form: str, presample: int | None, factor_lags: int = 0) -> int:
    if form not in FORMS:
        raise ModelError(f"`form` must be one of {', '.join(FORMS)}, not {form!r}.")
    needed = max(whole_number(lags, "lags", 1) + (form == "levels"), factor_lags)
    if presample is not None and whole_number(presample, "presample") < needed:
        raise ModelError(f"These lags need a presample of {needed} rows in this form, not {presample}. Raise it.")
    return needed if presample is None else presample


def require_complete(data: pd.DataFrame, remedy: str = "or use zoo.dsge, which handles gaps") -> None:
    rows, columns = np.nonzero(data.isna().to_numpy())
    if len(rows):
        raise DataError(
            f"A VAR needs complete data, but {data.columns[columns[0]]!r} is missing in {data.index[rows[0]]}. "
            f"Shorten the sample, fill the gap, {remedy}."
        )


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
        corrections: Combinations | None = None,
        trends: Combinations | None = None,
        factors: FactorBlock | None = None,
        *,
        constant: bool = True,
        centred: bool = True,
    ) -> None:
        corrections, trends, series = corrections or {}, trends or {}, list(data.columns)
        n, r = len(series), len(corrections)
        self.corrections, self.trends = (
            np.array([[row.get(x, 0.0) for x in series] for row in rows.values()]).reshape(-1, n)
            for rows in (corrections, trends)
        )
        growth = np.vstack([self.corrections, self.trends])
        in_levels = np.flatnonzero(~growth.any(axis=0)).tolist() if trends else []
        if np.linalg.matrix_rank(growth) < len(growth) or (trends and len(growth) + len(in_levels) != n):
            raise ModelError(
                "The trends and error-correction terms must be independent, and for the levels form as many as "
                f"the growth rates in them. There are {len(growth)} in {growth.any(axis=0).sum()} growth rates."
            )
        terms = {"constant": Term(None)} if constant else {}
        terms |= {f"{name}(-1)": Term(n + i, 1) for i, name in enumerate(corrections)}
        terms |= {f"{name}(-{lag})": Term(i, lag) for lag in range(1, lags + 1) for i, name in enumerate(series)}
        terms |= {f"{name} level(-1)": Term(n + r + i, 1, cumulated=True) for i, name in enumerate(trends)}
        terms |= {f"{series[i]}(-{lags + 1})": Term(i, lags + 1) for i in in_levels}
        if clash := set(corrections) & set(series):
            raise ModelError(f"The error-correction term {clash.pop()!r} has an observable's name. Rename it.")
        self.factors = factors or FactorBlock()
        everything = data.join(self.factors.aligned(data, presample))
        f, factor_lags = len(self.factors.names), range(1, self.factors.lags + 1)
        self.names = [*terms, *(f"{name}(-{lag})" for lag in factor_lags for name in self.factors.names)]
        self.size, self.series = len(self.names), n + f * self.factors.joint
        self.scored = everything.iloc[presample:, : self.series]
        own = [*terms.values(), *[None] * (f * len(factor_lags)), *map(Term, range(n)), *[None] * (self.series - n)]
        self.terms, self.is_factor = tuple(x or Term(None) for x in own), np.array([x is None for x in own])

        require_complete(data.iloc[presample - max(term.lag for term in self.terms) :])
        values = everything.to_numpy()
        # The scored rows of the observables and the factors, which are what moves x.
        self.history = values[presample:]
        self.variables = tuple(everything.columns)
        self.carry, self.feed = np.zeros((self.size, self.size)), np.zeros((self.size, n + f))
        self.first = np.zeros(self.size)
        self.carry[len(terms) :, len(terms) :] = np.eye(f * len(factor_lags), k=-f)
        self.feed[len(terms) : len(terms) + f, n:] = np.eye(f)
        self.first[len(terms) :] = values[[presample - lag for lag in factor_lags], n:].ravel()
        for i, term in enumerate(terms.values()):
            if term.series is None:
                self.carry[i, i] = self.first[i] = 1
            elif term.series >= n:
                self.carry[i, i], self.feed[i, :n] = 1, growth[term.series - n]
            else:
                self.first[i] = values[presample - term.lag, term.series]
                if term.lag == 1:
                    self.feed[i, term.series] = 1
                else:
                    self.carry[i, self.terms.index(term._replace(lag=term.lag - 1))] = 1
        # The level of an error-correction term depends on arbitrary units. It starts at zero, or is centred.
        if centred:
            levels = slice(constant, constant + r)
            self.first[levels] -= self.rows(self.scored.to_numpy())[:, levels].mean(axis=0)
        rows = np.hstack([self.rows(self.scored.to_numpy()), self.history[:, self.series :]])
        # The mean products of all the rows. With outliers, they are taken at typical scales.
        self._all_rows, self.products = rows, rows.T @ rows / len(rows)
        if f and len(rows) < rows.shape[1] + 2:
            raise DataError(f"{f} factors are too many for {len(rows)} rows. Reduce them with zoo.extract_factors.")

    def products_at(self, scales: Tensor) -> Tensor:
        """With each row divided by its entry in a column of `scales`, if there is one."""
        if scales is None:
            return self.products
        rows = self._all_rows / scales
        return array_module(scales).dot(rows.T, rows) / len(self._all_rows)

    def _with_factors(self, rows: Tensor) -> Tensor:
        if self.series == self.history.shape[1]:
            return rows
        xp, factors = array_module(rows), self.history[:, self.series :]
        return xp.concatenate([rows, (factors if xp is np else xp.as_tensor(factors))[: rows.shape[0]]], axis=1)

    @functools.cached_property
    def recursion(self) -> ops.StateSpace:
        """The system whose state and series are x, and whose shocks are the observables and the factors."""
        return ops.StateSpace(self.carry, self.feed, np.eye(self.size), 0 * self.feed, np.zeros(self.size))

    def rows(self, scored: Tensor) -> Tensor:
        """(x, y) for each scored period."""
        x = ops.simulate(self.recursion, self.first, self._with_factors(scored))[0]
        return array_module(scored).concatenate([x, scored], axis=1)

    def _system(self, coefficients: Tensor, impact: Tensor) -> ops.StateSpace:
        """(series, factors) = coefficients·x + impact·e, with x as the state."""
        dot, mean = array_module(coefficients, impact).dot, np.zeros(self.feed.shape[1])
        transition = self.carry + dot(self.feed, coefficients)
        return ops.StateSpace(transition, dot(self.feed, impact), coefficients, impact, mean)

    def simulate(self, coefficients: Tensor, impact: Tensor, shocks: Tensor) -> Tensor:
        """The scored series under these shocks, with any other factors as they were."""
        dot, to_series = array_module(coefficients).dot, np.eye(self.feed.shape[1], self.series)
        passed_through = np.diag(1 - to_series.sum(axis=1))
        system = self._system(dot(to_series, coefficients), dot(dot(to_series, impact), to_series.T) + passed_through)
        return ops.simulate(system, self.first, self._with_factors(shocks))[0][:, : self.series]

    def law(self, coefficients: Array, impact: Array, rng: np.random.Generator, scales: Array | None = None) -> VarLaw:
        """The VAR from the first scored row on. Unscored factors get a flat-prior regression on x and the current y."""
        if count := self.history.shape[1] - self.series:
            slopes, own = random_var(self.products_at(scales), len(self.history), self.size + self.series, count, rng)
            on_x, on_y = np.hsplit(slopes, [self.size])
            coefficients = np.vstack([coefficients, on_x + on_y @ coefficients])
            impact = np.block([[impact, np.zeros((self.series, count))], [on_y @ impact, own]])
        system = self._system(coefficients, impact)
        return VarLaw(self.variables, system, InitialState.known(self.first), recursion=self.recursion)
