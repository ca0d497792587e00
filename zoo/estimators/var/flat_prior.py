"""A VAR's coefficients and covariance under a flat prior. A proper prior overrides the densities and the draws."""

import copy
from typing import Self

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from pytensor.raise_op import CheckAndRaise

from ops.runtime import Tensor, array_module
from ops.vars import random_var
from zoo.bridge import Unknowns
from zoo.bridge.graphs import Noise, RelativeCholesky, Values, Whitened, register_matrix
from zoo.common import Array, DataError, ModelError
from zoo.estimators.var.regressors import Regressors

FLAT_PRIOR = "has a flat prior, and so no evidence"


def log_determinant_and_whitener(covariance: Tensor) -> tuple[Tensor, Tensor]:
    xp = array_module(covariance)
    factor = xp.linalg.cholesky(covariance)
    return 2 * xp.log(xp.diagonal(factor)).sum(), xp.linalg.inv(factor)


class VarPrior(Unknowns):
    """It also holds the regressors `x` and the series `y`, from which it scales the variables and draws them."""

    burn_in = 0
    instead_of_evidence = (
        f"{FLAT_PRIOR}. Use zoo.bvar, or zoo.dsge_var at its smallest weight, or compare forecasts with "
        "zoo.leave_future_out."
    )

    def __init__(self, regressors: Regressors, scored: pd.DataFrame, scales: Array | None = None) -> None:
        self.rows = regressors.rows(scored.to_numpy())
        self.x, self.y = np.hsplit(self.rows if scales is None else self.rows / scales, [regressors.size])
        # ArviZ reserves the dim `variable` in a posterior.
        self.coords = {"regressor": regressors.names, "equation": list(scored), "other": list(scored)}
        self.require_information()

    @property
    def names(self) -> list[str]:
        return ["coefficients", "covariance"]

    def given_first(self, periods: int) -> Self:
        """The same prior, with only the first rows."""
        shorter = copy.copy(self)
        shorter.rows, shorter.x, shorter.y = self.rows[:periods], self.x[:periods], self.y[:periods]
        shorter.require_information()
        return shorter

    def require_information(self) -> None:
        rows = np.hstack([self.x, self.y])
        if len(rows) < rows.shape[1] + 2:
            raise DataError(
                f"With a flat prior this VAR needs {rows.shape[1] + 2} scored rows, but there are {len(rows)}. Use "
                "fewer lags, more data, or zoo.bvar."
            )
        if np.linalg.matrix_rank(rows / np.linalg.norm(rows, axis=0).clip(1e-300)) < rows.shape[1]:
            raise DataError("A column is constant, or an exact combination of others and their lags. Drop it.")

    def _conditional(self, covariance: Array) -> tuple[Array, Array]:
        """The mean and precision of the coefficients, flattened by rows, given the covariance."""
        precision = np.kron(self.x.T @ self.x, np.linalg.inv(covariance))
        return np.linalg.lstsq(self.x, self.y)[0].ravel(), precision

    def typical_covariance(self) -> Array:
        residuals = self.y - self.x @ np.linalg.lstsq(self.x, self.y)[0]
        return residuals.T @ residuals / (len(self.y) - self.x.shape[1])

    def register(self) -> dict[str, Tensor]:
        covariance, shape = self.typical_covariance(), (self.x.shape[1], self.y.shape[1])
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
            raise ModelError(f"This VAR has `coefficients` shaped {shapes[0]} and `covariance` {shapes[1]}.")
        if not np.linalg.eigvalsh(values["covariance"])[0] > 0:
            raise ModelError("`covariance` must be positive definite.")

    def log_prior(self, values: Values) -> float:
        self.check(values)
        return float(
            self._coefficients_density({}, values["coefficients"]) + self._covariance_density({}, values["covariance"])
        )

    def at_scales(self, scales: Array) -> Self:
        """The same prior, with each row divided by its entry in a column of `scales`."""
        other = copy.copy(self)
        other.x, other.y = np.hsplit(self.rows / scales, [self.x.shape[1]])
        return other

    def redrawn(self, covariance: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """The next (coefficients, covariance) of a chain from the posterior. Under this prior they are independent."""
        rows = np.hstack([self.x, self.y])
        coefficients, factor = random_var(rows.T @ rows / len(rows), len(rows), self.x.shape[1], self.y.shape[1], rng)
        return coefficients.T, factor @ factor.T
