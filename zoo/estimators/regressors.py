"""The regressors of a VAR in differences, in error-correction form or in levels.

All three forms explain the same series y, so their likelihoods are comparable. In each, the regressors follow
x(t+1) = carry·x(t) + feed·y(t), which turns any draw of the VAR into a state-space system.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

import ops
from ops import Term
from ops._op import Tensor, array_module
from zoo.economy.dynamics import Array, whole_number
from zoo.errors import DataError, ModelError

FORMS = ("differences", "vecm", "levels")

type Combinations = Mapping[str, Mapping[str, float]]


def needed_presample(lags: int, form: str, presample: int | None) -> int:
    if form not in FORMS:
        raise ModelError(f"`form` must be one of {', '.join(FORMS)}, not {form!r}.")
    needed = whole_number(lags, "lags", 1) + (form == "levels")
    if presample is not None and whole_number(presample, "presample") < needed:
        raise ModelError(f"With {lags} lags this form needs a presample of {needed} rows, not {presample}. Raise it.")
    return needed if presample is None else presample


def require_complete(data: pd.DataFrame, remedy: str = "or use zoo.dsge, which handles gaps") -> None:
    rows, columns = np.nonzero(data.isna().to_numpy())
    if len(rows):
        raise DataError(
            f"A VAR needs complete data, but {data.columns[columns[0]]!r} is missing in {data.index[rows[0]]}. "
            f"Shorten the sample, fill the gap, {remedy}."
        )


class Regressors:
    """x = (constant, error-correction terms, lags 1 to p, trending levels, lag p + 1 of the other series).

    `terms` describes (x, y) to `ops.second_moments`, for a system whose series are the observables, then the
    error-correction terms, then the growth rates of the trends.
    """

    def __init__(
        self,
        data: pd.DataFrame,
        lags: int,
        presample: int,
        corrections: Combinations | None = None,
        trends: Combinations | None = None,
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
        terms = {"constant": Term(None)}
        terms |= {f"{name}(-1)": Term(n + i, 1) for i, name in enumerate(corrections)}
        terms |= {f"{name}(-{lag})": Term(i, lag) for lag in range(1, lags + 1) for i, name in enumerate(series)}
        terms |= {f"{name} level(-1)": Term(n + r + i, 1, cumulated=True) for i, name in enumerate(trends)}
        terms |= {f"{series[i]}(-{lags + 1})": Term(i, lags + 1) for i in in_levels}
        if clash := set(corrections) & set(series):
            raise ModelError(f"The error-correction term {clash.pop()!r} has an observable's name. Rename it.")
        self.names, self.size = list(terms), len(terms)
        self.terms = (*terms.values(), *(Term(i) for i in range(n)))

        require_complete(data.iloc[presample - max(term.lag for term in self.terms) :])
        values = data.to_numpy()
        self.carry, self.feed = np.zeros((self.size, self.size)), np.zeros((self.size, n))
        self.first = np.zeros(self.size)
        for i, term in enumerate(terms.values()):
            if term.series is None:
                self.carry[i, i] = self.first[i] = 1
            elif term.series >= n:
                self.carry[i, i], self.feed[i] = 1, growth[term.series - n]
            else:
                self.first[i] = values[presample - term.lag, term.series]
                if term.lag == 1:
                    self.feed[i, term.series] = 1
                else:
                    self.carry[i, self.terms.index(term._replace(lag=term.lag - 1))] = 1
        # The level of an error-correction term depends on the units of the raw series, so it is centred.
        self.first[1 : 1 + r] -= self.rows(values[presample:])[:, 1 : 1 + r].mean(axis=0)

    def rows(self, scored: Tensor) -> Tensor:
        """(x, y) for each scored period."""
        nothing = np.zeros_like(self.feed)
        recursion = ops.StateSpace(self.carry, self.feed, np.eye(self.size), nothing, np.zeros(self.size))
        return array_module(scored).concatenate([ops.simulate(recursion, self.first, scored)[0], scored], axis=1)

    def system(self, coefficients: Tensor, impact: Tensor) -> ops.StateSpace:
        """The VAR y = coefficients·x + impact·e, with x as its state."""
        dot, mean = array_module(coefficients, impact).dot, np.zeros(self.feed.shape[1])
        transition = self.carry + dot(self.feed, coefficients)
        return ops.StateSpace(transition, dot(self.feed, impact), coefficients, impact, mean)

    def after(self, row: Array) -> Array:
        """The regressors of the period after the one with this (x, y)."""
        return self.carry @ row[: self.size] + self.feed @ row[self.size :]

    def known_start(self) -> tuple[Array, Array]:
        return self.first, np.zeros((self.size, self.size))
