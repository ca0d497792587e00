"""A VAR's coefficients and covariance under a flat prior. A proper prior overrides the densities and the draws."""

import copy
from typing import NamedTuple, Self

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
    """log|Σ|, and the inverse of Σ's Cholesky factor."""
    xp = array_module(covariance)
    factor = xp.linalg.cholesky(covariance)
    return 2 * xp.log(xp.diagonal(factor)).sum(), xp.linalg.inv(factor)


class Conditional(NamedTuple):
    """The normal posterior of the coefficients, given the covariance."""

    mean: Array
    # The Cholesky factor of the precision, with the coefficients flattened by rows.
    precision_factor: Array


class VarPrior(Unknowns):
    """It also holds the regressors `x` and the series `y`, from which it scales the variables and draws them."""

    burn_in = 0
    instead_of_evidence = (
        f"{FLAT_PRIOR}. Use zoo.bvar, or zoo.dsge_var at its smallest weight, or compare forecasts with "
        "zoo.leave_future_out."
    )

    def __init__(self, regressors: Regressors, scored: pd.DataFrame, scales: Array | None = None) -> None:
        self.rows = regressors.rows(scored.to_numpy())
        scaled = self.rows if scales is None else self.rows / scales
        self.x, self.y = np.hsplit(scaled, [regressors.size])
        self.coefficient_shape = (self.x.shape[1], self.y.shape[1])
        # ArviZ reserves the dim `variable` in a posterior.
        self.coords = {"regressor": regressors.names, "equation": list(scored), "other": list(scored)}
        self.require_information()

    @property
    def names(self) -> list[str]:
        return ["coefficients", "covariance"]

    def given_first(self, periods: int) -> Self:
        """The same prior, with only the first rows."""
        shorter = copy.copy(self)
        shorter.rows = self.rows[:periods]
        shorter.x = self.x[:periods]
        shorter.y = self.y[:periods]
        shorter.require_information()
        return shorter

    def require_information(self) -> None:
        rows = np.hstack([self.x, self.y])
        if len(rows) < rows.shape[1] + 2:
            raise DataError(
                f"With a flat prior this VAR needs {rows.shape[1] + 2} scored rows, but there are {len(rows)}. Use "
                "fewer lags, more data, or zoo.bvar."
            )
        normalised = rows / np.linalg.norm(rows, axis=0).clip(1e-300)
        if np.linalg.matrix_rank(normalised) < rows.shape[1]:
            raise DataError("A column is constant, or an exact combination of others and their lags. Drop it.")

    def _least_squares(self) -> Array:
        return np.linalg.lstsq(self.x, self.y)[0]

    def conditional(self, covariance: Array) -> Conditional:
        precision = np.kron(self.x.T @ self.x, np.linalg.inv(covariance))
        return Conditional(self._least_squares(), np.linalg.cholesky(precision))

    def typical_covariance(self) -> Array:
        residuals = self.y - self.x @ self._least_squares()
        return residuals.T @ residuals / (len(self.y) - self.x.shape[1])

    def register(self) -> dict[str, Tensor]:
        """The transforms make the posterior roughly standard normal."""
        typical = self.typical_covariance()
        conditional = self.conditional(typical)
        coefficients = register_matrix(
            "coefficients",
            conditional.mean,
            Whitened(conditional.mean, np.linalg.inv(conditional.precision_factor).T),
            ("regressor", "equation"),
            self._draw_coefficients,
            self._coefficients_density,
        )
        covariance = register_matrix(
            "covariance",
            typical,
            RelativeCholesky(typical, len(self.y) ** -0.5),
            ("equation", "other"),
            self._draw_covariance,
            self._covariance_density,
        )
        return {"coefficients": coefficients, "covariance": covariance}

    def _no_draw(self, noise: Noise, rows: int) -> Tensor:
        """A graph that raises when it is run. Its condition is random, so that it is not folded away."""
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
        log_determinant, _whitener = log_determinant_and_whitener(covariance)
        return -(self.y.shape[1] + 1) / 2 * log_determinant

    def check(self, values: Values) -> None:
        k, n = self.coefficient_shape
        if np.shape(values["coefficients"]) != (k, n) or np.shape(values["covariance"]) != (n, n):
            raise ModelError(f"This VAR has `coefficients` shaped {(k, n)} and `covariance` {(n, n)}.")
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
        k, n = self.coefficient_shape
        coefficients, factor = random_var(rows.T @ rows / len(rows), len(rows), k, n, rng)
        return coefficients.T, factor @ factor.T
