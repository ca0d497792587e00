"""The form of a DSGE-VAR, and the Economy's moments of the regressors that it has."""

from typing import Any

import numpy as np
import pandas as pd

import ops
from ops.runtime import Tensor, array_module
from ops.solve import solve_affine
from ops.vars import correlated
from zoo.common import ModelError, check_known
from zoo.economy import Economy, Parameter
from zoo.estimators.var.factor_block import FactorBlock
from zoo.estimators.var.regressors import Regressors
from zoo.priors import Normal
from zoo.solvers import linearise

_LABELS = {"differences": "", "vecm": " with error correction", "levels": " in levels"}


def _require_common_trends(economy: Economy, form: str) -> None:
    if form == "vecm" and not economy.error_corrections:
        lacking = "error-correction terms. Give Economy(..., error_corrections=...)"
    elif form == "levels" and not economy.trends:
        lacking = "trends. Give Economy(..., trends=...)"
    else:
        return
    raise ModelError(
        f"form={form!r} needs the model's common trends, but {economy.name} declares no {lacking}, or use "
        "form='differences'."
    )


class Form:
    """In differences, with error correction, or in levels. `offsets` are the parameters that it adds, if any."""

    def __init__(
        self,
        economy: Economy,
        data: pd.DataFrame,
        lags: int,
        presample: int,
        name: str,
        offsets: str,
        factors: FactorBlock,
    ) -> None:
        check_known([offsets], ("centred", "estimated"), "offsets", "choice")
        _require_common_trends(economy, name)
        self.economy = economy
        self.label = _LABELS[name]
        self.corrections = {} if name == "differences" else economy.error_corrections
        trends = economy.trends if name == "levels" else None
        centred = offsets == "centred"
        self.regressors = Regressors(
            data, lags, presample, corrections=self.corrections, trends=trends, factors=factors, centred=centred
        )
        self.is_centred = centred and bool(self.corrections)
        self.offsets: tuple[Parameter, ...] = ()
        self.settings: dict[str, Any] = {"form": name}
        if self.corrections and not centred:
            self.offsets = tuple(Parameter(f"offset_{term}", Normal(0, 1)) for term in self.corrections)
            self.settings["offsets"] = offsets

    def check_cointegration(self, system: ops.StateSpace) -> None:
        A, B, C, D, mean = system
        # What each shock adds to the level of each growth rate for good, and what the steady state adds a period.
        long_run = np.column_stack([D + C @ np.linalg.solve(np.eye(len(A)) - A, B), mean])
        tolerance = 1e-7 * np.abs(np.column_stack([D, mean])).max()
        for name, weights in zip(self.corrections, self.regressors.corrections, strict=True):
            if np.abs(weights @ long_run).max() > tolerance:
                raise ModelError(
                    f"The error-correction term {name!r} is not stationary in {self.economy.name}: a shock or the "
                    "steady state moves its level for good. Check its growth rates, nominal against real."
                )

    def moments(self, system: ops.StateSpace, periods: float, offsets: Tensor | None = None) -> Tensor:
        """Γ: the Economy's second moments of the regressors and the series. Trends are averaged over `periods`."""
        if len(self.regressors.corrections) or len(self.regressors.trends):
            system = self._with_levels(system)
            if offsets is not None:
                system = self._with_offsets(system, offsets)
        moments = ops.second_moments(system, self.regressors.terms, periods=periods)
        is_factor = self.regressors.is_factor
        if not is_factor.any():
            return moments
        # The factors keep their sample moments, and have none with anything else.
        sample_moments = self.regressors.products[: len(is_factor), : len(is_factor)]
        from_model = np.where(np.outer(~is_factor, ~is_factor), 1.0, 0.0)
        from_sample = np.where(np.outer(is_factor, is_factor), sample_moments, 0.0)
        return moments * from_model + from_sample

    def _with_levels(self, system: ops.StateSpace) -> ops.StateSpace:
        """The observables, then the error-correction terms, then the trends' growth."""
        corrections = self.regressors.corrections
        trends = self.regressors.trends
        A, B, C, D, mean = system
        xp = array_module(*system)
        identity = np.eye(len(linearise(self.economy).lagged))
        # A stationary level is minus the sum of its expected future growth: −c·C·(I − A)⁻¹·s(t).
        level = solve_affine(identity - A.T, xp.dot(corrections, C).T).T
        to_means = np.vstack([np.eye(corrections.shape[1]), np.zeros_like(corrections), trends])
        return ops.StateSpace(
            A,
            B,
            xp.concatenate([C, xp.dot(level, A), xp.dot(trends, C)]),
            xp.concatenate([D, xp.dot(level, B), xp.dot(trends, D)]),
            xp.dot(to_means, mean),
        )

    def _with_offsets(self, system: ops.StateSpace, offsets: Tensor) -> ops.StateSpace:
        """A result of `_with_levels`, with the error-correction terms as the data measure them.

        The data's terms start at zero where the model's stand at their first values, so their mean is minus those.
        """
        terms, observables = self.regressors.corrections.shape
        covariance = ops.second_moments(system, [ops.Term(observables + i) for i in range(terms)])
        first_values = correlated(covariance, offsets)
        to_series = np.eye(observables + terms + len(self.regressors.trends), terms, k=-observables)
        return system._replace(mean=system.mean - array_module(first_values).dot(to_series, first_values))
