"""The VAR and the factor-augmented VAR, with a flat prior."""

import math
from typing import Self

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from ops.runtime import Tensor, array_module
from zoo.common import ModelError
from zoo.contracts import DirectlyDrawn, Process, Sequential, build, coords_of
from zoo.graphs import Noise, Values
from zoo.parts import (
    Regressors,
    VarDynamics,
    VarPrior,
    all_columns,
    factors_for,
    log_determinant_and_whitener,
    needed_presample,
)


def var(data: pd.DataFrame, *, lags: int = 4, presample: int | None = None) -> pm.Model:
    """A VAR in all the columns of `data`, with the flat prior whose posterior mean is least squares.

    Its variables are `coefficients` and `covariance`. Its shocks are identified by Cholesky, in the order of the
    columns. A flat prior has no evidence.
    """
    return build(Var(data, lags, presample))


def favar(data: pd.DataFrame, factors: pd.DataFrame, *, lags: int = 4, presample: int | None = None) -> pm.Model:
    """`zoo.var` with one lag of the factors among the regressors. Only `data` are scored.

    `factors` comes from `zoo.extract_factors`, or is a panel such as `zoo.datasets.us_panel()`, from which they are
    then extracted over the periods of `data`.
    """
    if factors is None:
        raise ModelError("zoo.favar needs `factors`. Without any, use zoo.var.")
    return build(Favar(data, lags, presample, factors))


class Var(VarDynamics, Sequential, DirectlyDrawn):
    method = "var"
    unknowns: VarPrior

    def __init__(
        self, data: pd.DataFrame, lags: int = 4, presample: int | None = None, factors: pd.DataFrame | None = None
    ) -> None:
        super().__init__(all_columns(data), needed_presample(lags, "differences", presample))
        factors = factors_for(factors, self.data, self.presample)
        self.regress_on(Regressors(self.data, lags, self.presample, factors=factors))
        self.shocks = tuple(f"e_{name}" for name in self.variables)
        self.settings = {"lags": int(lags), "presample": self.presample}
        self.settings |= {} if factors is None else {"factors": factors}
        self.unknowns = self._prior()

    def _prior(self) -> VarPrior:
        return VarPrior(self.regressors, self.scored)

    def check(self, values: Values) -> None:
        self.unknowns.check(values)

    @property
    def label(self) -> str:
        return f"{self.method.upper()}({self.settings['lags']})"

    def log_likelihood(self, values: Values, scored: Tensor, *, pointwise: bool) -> Tensor:
        if (xp := array_module(*values.values())) is np:
            self.check(values)
        log_determinant, whitener = log_determinant_and_whitener(values["covariance"])
        residuals = scored - xp.dot(self.regressors.rows(scored)[:, : self.regressors.size], values["coefficients"])
        squares = (xp.dot(residuals, whitener.T) ** 2).sum(axis=1)
        terms = -(self.regressors.series * math.log(2 * math.pi) + log_determinant + squares) / 2
        return terms if pointwise else terms.sum()

    def _equations(self, values: Values) -> tuple[Tensor, Tensor]:
        return values["coefficients"].T, array_module(values["covariance"]).linalg.cholesky(values["covariance"])

    def simulate(self, values: Values, noise: Noise) -> Tensor:
        return self.regressors.simulate(*self._equations(values), noise.normal(size=self.scored.shape))

    def process(self, values: Values, rng: np.random.Generator, *, posterior: bool, identified: bool) -> Process:
        self.check(values)
        return self.regressors.process(*self._equations(values), rng)

    def direct_draws(self, chains: int, draws: int, rng: np.random.Generator) -> xr.DataTree:
        runs = [self.unknowns.chain(draws, rng) for _ in range(chains)]
        posterior = {
            name: np.array([[pair[i] for pair in run] for run in runs]) for i, name in enumerate(self.unknowns.names)
        }
        dims = {"coefficients": ["regressor", "equation"], "covariance": ["equation", "other"]}
        return az.from_dict({"posterior": posterior}, coords=coords_of(self), dims=dims)

    def first_periods(self, periods: int) -> Self:
        shorter = super().first_periods(periods)
        shorter.unknowns = self.unknowns.given_first(periods)
        return shorter


class Favar(Var):
    method = "favar"
