"""The VAR and the factor-augmented VAR, with a flat prior."""

import math
from typing import Any

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.raise_op import CheckAndRaise

from ops._op import Tensor, array_module
from ops._var_draws import random_var
from zoo.economy.dynamics import Array
from zoo.errors import DataError, ModelError
from zoo.estimators.base import Estimator, Process
from zoo.estimators.factors import all_columns, factors_for
from zoo.estimators.matrix_transforms import RelativeCholesky, Whitened
from zoo.estimators.random_variables import Noise, Values, register_matrix
from zoo.estimators.regressors import Regressors, needed_presample


def var(data: pd.DataFrame, *, lags: int = 4, presample: int | None = None) -> pm.Model:
    """A VAR in all the columns of `data`, with the flat prior whose posterior mean is least squares.

    Its variables are `coefficients` and `covariance`. Its shocks are identified by Cholesky, in the order of the
    columns. A flat prior has no evidence.
    """
    return Var(data, lags, presample).build()


def favar(data: pd.DataFrame, factors: pd.DataFrame, *, lags: int = 4, presample: int | None = None) -> pm.Model:
    """`zoo.var` with one lag of the factors among the regressors. Only `data` are scored.

    `factors` comes from `zoo.extract_factors`, or is a panel such as `zoo.datasets.us_panel()`, from which they are
    then extracted over the periods of `data`.
    """
    if factors is None:
        raise ModelError("zoo.favar needs `factors`. Without any, use zoo.var.")
    return Favar(data, lags, presample, factors).build()


def log_determinant_and_whitener(covariance: Tensor) -> tuple[Tensor, Tensor]:
    xp = array_module(covariance)
    factor = xp.linalg.cholesky(covariance)
    return 2 * xp.log(xp.diagonal(factor)).sum(), xp.linalg.inv(factor)


class Var(Estimator):
    method = "var"

    def __init__(
        self, data: pd.DataFrame, lags: int = 4, presample: int | None = None, factors: pd.DataFrame | None = None
    ) -> None:
        super().__init__(all_columns(data), needed_presample(lags, "differences", presample))
        factors = factors_for(factors, self.data, self.presample)
        self.regressors = Regressors(self.data, lags, self.presample, factors=factors)
        self.regressor_names, self.first_row = tuple(self.regressors.names), self.presample
        self.variables = (*self.data.columns, *self.regressors.factor_names)
        self.shocks = tuple(f"e_{name}" for name in self.variables)
        self.settings = {"lags": int(lags), "presample": self.presample}
        self.settings |= {} if factors is None else {"factors": factors}
        rows = self.regressors.rows(self.scored.to_numpy())
        self.x, self.y = np.hsplit(rows, [self.regressors.size])
        self._require_information(rows)

    def _require_information(self, rows: Array) -> None:
        if len(rows) < rows.shape[1] + 2:
            raise DataError(
                f"With a flat prior this VAR needs {rows.shape[1] + 2} scored rows, but there are {len(rows)}. Use "
                "fewer lags, more data, or zoo.bvar."
            )
        if np.linalg.matrix_rank(rows / np.linalg.norm(rows, axis=0).clip(1e-300)) < rows.shape[1]:
            raise DataError("A column is constant, or an exact combination of others and their lags. Drop it.")

    @property
    def names(self) -> list[str]:
        return ["coefficients", "covariance"]

    @property
    def label(self) -> str:
        return f"{self.method.upper()}({self.settings['lags']})"

    def coords(self) -> dict[str, Any]:
        # ArviZ reserves the dim `variable` in a posterior.
        series = {dim: list(self.data.columns) for dim in ("equation", "other")}
        return super().coords() | {"regressor": list(self.regressor_names)} | series

    def _conditional(self, covariance: Array) -> tuple[Array, Array]:
        """The mean and precision of the coefficients, flattened by rows, given the covariance."""
        precision = np.kron(self.x.T @ self.x, np.linalg.inv(covariance))
        return np.linalg.lstsq(self.x, self.y)[0].ravel(), precision

    def _typical_covariance(self) -> Array:
        residuals = self.y - self.x @ np.linalg.lstsq(self.x, self.y)[0]
        return residuals.T @ residuals / (len(self.y) - self.x.shape[1])

    def register_priors(self) -> dict[str, Tensor]:
        covariance, shape = self._typical_covariance(), (self.x.shape[1], self.y.shape[1])
        mean, precision = self._conditional(covariance)
        whitened = Whitened(mean.reshape(shape), np.linalg.inv(np.linalg.cholesky(precision)).T)
        parts = {
            "coefficients": (whitened.centre, whitened, "regressor", "equation"),
            "covariance": (covariance, RelativeCholesky(covariance, len(self.y) ** -0.5), "equation", "other"),
        }
        return {
            name: register_matrix(
                name, start, transform, dims, getattr(self, f"_draw_{name}"), getattr(self, f"_{name}_density")
            )
            for name, (start, transform, *dims) in parts.items()
        }

    def _no_draw(self, noise: Noise, rows: int) -> Tensor:
        anything = noise.normal(size=(rows, self.y.shape[1]))
        refusal = CheckAndRaise(ModelError, "A flat prior cannot be drawn from. Use zoo.bvar for prior draws.")
        return refusal(anything, pt.isinf(anything).all())

    def _draw_coefficients(self, _: Values, noise: Noise) -> Tensor:
        return self._no_draw(noise, self.x.shape[1])

    def _draw_covariance(self, _: Values, noise: Noise) -> Tensor:
        return self._no_draw(noise, self.y.shape[1])

    def _coefficients_density(self, _: Values, coefficients: Tensor) -> Tensor:
        return (0 * coefficients).sum()

    def _covariance_density(self, _: Values, covariance: Tensor) -> Tensor:
        return -(self.y.shape[1] + 1) / 2 * log_determinant_and_whitener(covariance)[0]

    def check(self, values: Values) -> None:
        shapes = (self.x.shape[1], self.y.shape[1]), (self.y.shape[1], self.y.shape[1])
        if tuple(np.shape(values[name]) for name in self.names) != shapes:
            raise ModelError(f"{self.label} has `coefficients` shaped {shapes[0]} and `covariance` {shapes[1]}.")
        if not np.linalg.eigvalsh(values["covariance"])[0] > 0:
            raise ModelError("`covariance` must be positive definite.")

    def log_prior(self, values: Values) -> float:
        self.check(values)
        return float(
            self._coefficients_density({}, values["coefficients"]) + self._covariance_density({}, values["covariance"])
        )

    def log_likelihood(self, values: Values, scored: Tensor, *, pointwise: bool) -> Tensor:
        if (xp := array_module(*values.values())) is np:
            self.check(values)
        log_determinant, whitener = log_determinant_and_whitener(values["covariance"])
        residuals = scored - xp.dot(self.regressors.rows(scored)[:, : self.regressors.size], values["coefficients"])
        squares = (xp.dot(residuals, whitener.T) ** 2).sum(axis=1)
        terms = -(self.y.shape[1] * math.log(2 * math.pi) + log_determinant + squares) / 2
        return terms if pointwise else terms.sum()

    def _equations(self, values: Values) -> tuple[Tensor, Tensor]:
        return values["coefficients"].T, array_module(values["covariance"]).linalg.cholesky(values["covariance"])

    def simulate(self, values: Values, noise: Noise) -> Tensor:
        return self.regressors.simulate(*self._equations(values), noise.normal(size=self.scored.shape))

    def process(self, values: Values, rng: np.random.Generator, *, posterior: bool, identified: bool) -> Process:
        self.check(values)
        return self.regressors.process(*self._equations(values), rng)

    def history(self) -> Array:
        return self.regressors.history

    def continued(self, process: Process) -> Process:
        return process._replace(start=self.regressors.next)

    def own_log_evidence(self, rng: np.random.Generator) -> tuple[float, float]:
        raise ModelError(
            f"{self.label} has a flat prior, and so no evidence. Use zoo.bvar, or zoo.dsge_var at its smallest weight, "
            "or compare forecasts with zoo.leave_future_out."
        )

    def _chain(self, draws: int, rng: np.random.Generator) -> list[tuple[Array, Array]]:
        rows = np.hstack([self.x, self.y])
        pairs = (
            random_var(rows.T @ rows / len(rows), len(rows), self.x.shape[1], self.y.shape[1], rng)
            for _ in range(draws)
        )
        return [(coefficients.T, factor @ factor.T) for coefficients, factor in pairs]

    def direct_draws(self, chains: int, draws: int, rng: np.random.Generator) -> xr.DataTree:
        runs = [self._chain(draws, rng) for _ in range(chains)]
        posterior = {name: np.array([[pair[i] for pair in run] for run in runs]) for i, name in enumerate(self.names)}
        dims = {"coefficients": ["regressor", "equation"], "covariance": ["equation", "other"]}
        return az.from_dict({"posterior": posterior}, coords=self.coords(), dims=dims)

    def first_periods(self, periods: int) -> Estimator:
        shorter: Any = super().first_periods(periods)
        shorter.x, shorter.y = self.x[:periods], self.y[:periods]
        shorter._require_information(np.hstack([shorter.x, shorter.y]))
        return shorter


class Favar(Var):
    method = "favar"
