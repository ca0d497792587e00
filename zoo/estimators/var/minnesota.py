"""Litterman's (1986) Minnesota prior. `zoo.bvar` gives its formulas."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from scipy import linalg, special

from ops.runtime import Tensor
from ops.vars import random_var
from zoo.bridge.graphs import Noise, Values
from zoo.common import Array, DataError
from zoo.estimators.var.flat_prior import Conditional, VarPrior, log_determinant_and_whitener
from zoo.estimators.var.regressors import Regressors

# The constant's prior sd, in units of its equation's σ: diffuse, yet proper.
_CONSTANT_SD = 100


class Minnesota(VarPrior):
    """Independent normal coefficients, and a covariance that is inverse-Wishart(`scale`, `df`)."""

    burn_in = 30
    instead_of_evidence = ""

    def __init__(
        self,
        regressors: Regressors,
        scored: pd.DataFrame,
        scales: Array | None,
        *,
        lags: int,
        tightness: float,
        decay: float,
        interaction: float,
        levels: Sequence[str],
    ) -> None:
        super().__init__(regressors, scored, scales)
        n = scored.shape[1]
        self.sigma = np.array([self._autoregression_sd(series, lags) for series in range(n)])

        # A row for each lagged series, and a column for each equation.
        relative_sd = np.where(np.eye(n), 1, interaction) * self.sigma / self.sigma[:, None]
        sd_by_lag = [tightness * lag**-decay * relative_sd for lag in range(1, lags + 1)]
        self.prior_sd = np.vstack([_CONSTANT_SD * self.sigma, *sd_by_lag])
        self.prior_mean = np.zeros_like(self.prior_sd)
        self.prior_mean[1 : 1 + n] = np.diag(np.where(scored.columns.isin(levels), 1.0, 0.0))
        self.df = n + 2
        self.scale = np.diag(self.sigma**2)

    def require_information(self) -> None:
        """A proper prior needs none."""

    def _autoregression_sd(self, series: int, lags: int) -> float:
        """The standard error of the regression of one series on the constant and its own lags."""
        k, n = self.coefficient_shape
        own_lags = range(1 + series, k, n)
        regressors = self.x[:, [0, *own_lags]]
        target = self.y[:, series]
        residuals = target - regressors @ np.linalg.lstsq(regressors, target)[0]
        if len(target) < lags + 3 or not residuals.std() > 1e-10 * np.abs(target).max():
            name = self.coords["equation"][series]
            raise DataError(f"The column {name!r} is too short or too regular to scale the prior. Add data.")
        return math.sqrt(residuals @ residuals / (len(target) - lags - 1))

    def conditional(self, covariance: Array) -> Conditional:
        inverse = np.linalg.inv(covariance)
        prior_precision = self.prior_sd.ravel() ** -2.0
        factor = np.linalg.cholesky(np.kron(self.x.T @ self.x, inverse) + np.diag(prior_precision))
        precision_times_mean = (self.x.T @ self.y @ inverse).ravel() + prior_precision * self.prior_mean.ravel()
        mean = linalg.cho_solve((factor, True), precision_times_mean, check_finite=False)
        return Conditional(mean.reshape(self.coefficient_shape), factor)

    def _posterior_scale(self, coefficients: Array) -> Array:
        """Of the covariance's inverse-Wishart distribution, given the coefficients."""
        residuals = self.y - self.x @ coefficients
        return self.scale + residuals.T @ residuals

    def typical_covariance(self) -> Array:
        return self._posterior_scale(self.conditional(self.scale).mean) / (len(self.y) + 1)

    def _draw_coefficients(self, _: Values, noise: Noise) -> Tensor:
        return self.prior_mean + self.prior_sd * noise.normal(size=self.prior_sd.shape)

    def _draw_covariance(self, _: Values, noise: Noise) -> Tensor:
        factor = _inverse_wishart_factor(self.scale, self.df, noise)
        return pt.dot(factor, factor.T)

    def _coefficients_density(self, _: Values, coefficients: Tensor) -> Tensor:
        constant = np.log(2 * np.pi * self.prior_sd**2).sum()
        standardised = (coefficients - self.prior_mean) / self.prior_sd
        return -(constant + (standardised**2).sum()) / 2

    def _covariance_density(self, _: Values, covariance: Tensor) -> Tensor:
        n = len(self.scale)
        log_determinant, whitener = log_determinant_and_whitener(covariance)
        constant = self.df / 2 * np.log(self.sigma**2 / 2).sum() - special.multigammaln(self.df / 2, n)
        trace = ((whitener * self.sigma) ** 2).sum()  # of scale·covariance⁻¹
        return constant - (self.df + n + 1) / 2 * log_determinant - trace / 2

    def redrawn(self, covariance: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Gibbs sampling: both conditionals are standard, and the two blocks are almost independent."""
        conditional = self.conditional(covariance)
        normals = rng.normal(size=conditional.mean.size)
        deviation = linalg.solve_triangular(conditional.precision_factor, normals, trans="T", lower=True)
        coefficients = conditional.mean + deviation.reshape(self.coefficient_shape)
        factor = _inverse_wishart_factor(self._posterior_scale(coefficients), self.df + len(self.y), rng)
        return coefficients, factor @ factor.T


def _inverse_wishart_factor(scale: Array, df: int, noise: Noise | np.random.Generator) -> Tensor:
    """The Cholesky factor of a draw, which is that of a VAR with no regressors."""
    _, factor = random_var(scale / df, df, 0, len(scale), noise)
    return factor
