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
        needed = "error_corrections" if name == "vecm" else "trends"
        if name != "differences" and not getattr(economy, needed):
            raise ModelError(
                f"form={name!r} needs the model's common trends, but {economy.name} declares no "
                f"{needed.replace('_corrections', '-correction terms')}. Give Economy(..., {needed}=...), or use "
                "form='differences'."
            )
        self.economy, self.corrections = economy, {} if name == "differences" else economy.error_corrections
        trends, estimated = economy.trends if name == "levels" else None, offsets == "estimated"
        self.regressors = Regressors(data, lags, presample, self.corrections, trends, factors, centred=not estimated)
        self.offsets = tuple(Parameter(f"offset_{x}", Normal(0, 1)) for x in self.corrections if estimated)
        self.is_centred = bool(self.corrections) and not estimated
        self.settings: dict[str, Any] = {"form": name} | ({"offsets": offsets} if self.offsets else {})
        self.label = {"differences": "", "vecm": " with error correction", "levels": " in levels"}[name]

    def check_cointegration(self, system: ops.StateSpace) -> None:
        A, B, C, D, mean = system
        long_run = np.column_stack([D + C @ np.linalg.solve(np.eye(len(A)) - A, B), mean])
        for name, row in zip(self.corrections, self.regressors.corrections, strict=True):
            if np.abs(row @ long_run).max() > 1e-7 * np.abs(np.column_stack([D, mean])).max():
                raise ModelError(
                    f"The error-correction term {name!r} is not stationary in {self.economy.name}: a shock or the "
                    "steady state moves its level for good. Check its growth rates, nominal against real."
                )

    def moments(self, system: ops.StateSpace, periods: float, offsets: Tensor | None = None) -> Tensor:
        """Γ: the Economy's second moments of the regressors and the series. Trends are averaged over `periods`."""
        regressors = self.regressors
        moments = ops.second_moments(self._with_levels(system, offsets), regressors.terms, periods=periods)
        if (is_factor := regressors.is_factor).any():
            # The factors keep their sample moments, and have none with anything else.
            products = regressors.products[: len(is_factor), : len(is_factor)]
            return moments * np.outer(~is_factor, ~is_factor) + products * np.outer(is_factor, is_factor)
        return moments

    def _with_levels(self, system: ops.StateSpace, offsets: Tensor | None) -> ops.StateSpace:
        """The observables, then the error-correction terms as the data measure them, then the trends' growth."""
        corrections, trends = self.regressors.corrections, self.regressors.trends
        if not (len(corrections) or len(trends)):
            return system
        (A, B, C, D, mean), xp, (r, n) = system, array_module(*system), corrections.shape
        # A stationary level is minus the sum of its expected future growth: −c·C·(I − A)⁻¹·s(t).
        level = solve_affine(np.eye(len(linearise(self.economy).lagged)) - A.T, xp.dot(corrections, C).T).T
        C, D = (xp.concatenate([x, xp.dot(level, y), xp.dot(trends, x)]) for x, y in ((C, A), (D, B)))
        system = ops.StateSpace(A, B, C, D, xp.dot(np.vstack([np.eye(n), 0 * corrections, trends]), mean))
        if offsets is None:
            return system
        # The data's terms start at zero where the model's stand at `first`, so to the data their mean is −first.
        first = correlated(ops.second_moments(system, [ops.Term(n + i) for i in range(r)]), offsets)
        return system._replace(mean=system.mean - array_module(first).dot(np.eye(n + r + len(trends), r, -n), first))
