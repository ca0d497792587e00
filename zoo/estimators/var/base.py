"""What the estimators with a VAR share: a law of motion whose state is known."""

import warnings
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ops.runtime import Tensor
from zoo.bridge import Estimator, Request
from zoo.bridge.graphs import Noise, Values
from zoo.common import PACKAGE, Array, DataError, ReliabilityWarning
from zoo.estimators.var.law import VarLaw
from zoo.estimators.var.regressors import Regressors
from zoo.estimators.var.row_scales import RowScales


class VarEstimator(Estimator):
    lacking = "has no VAR. Use a model from zoo.dsge_var."

    @abstractmethod
    def law_of_motion(self, values: Values, request: Request) -> VarLaw: ...

    def regress_on(self, regressors: Regressors) -> None:
        self.regressors = regressors
        self.regressor_names = tuple(regressors.names)
        self.scored = regressors.scored
        self.variables = regressors.variables
        if regressors.factors.joint:
            self.to_compare = (
                "A joint system scores the factors too: to compare it on its observables, build it with joint=False "
                f"and factor_lags={regressors.factors.lags}."
            )

    def name_shocks(self, own: Sequence[str], taken: Sequence[str] = ()) -> None:
        """Those of the observables, and then one for each factor. No factor may have a name that is `taken`."""
        factors = self.regressors.factors
        self.shocks = (*own, *(f"e_{name}" for name in factors.names))
        self._policy_position = factors.policy_position(own)
        for name in factors.names:
            if name in taken or f"e_{name}" in own:
                raise DataError(
                    f"The factor {name!r}, or its shock, has a name that the model uses. Rename the factor."
                )

    def allow_outliers(self, given: Any) -> None:
        self.takes_outliers = True
        self.volatility = RowScales(given, self.scored.index, self.shocks)
        self.typical_scales = self.volatility.of_rows(self.volatility.typical_values)
        self.regressors.products = self.regressors.products_at(self.typical_scales)

    def row_scales(self, values: Values, rows: int | None = None) -> Tensor | None:
        """A column with the scale of each of the first scored rows, or None without outliers."""
        return self.volatility.of_rows({**self.unknowns.fixed, **values}, rows)

    def with_outliers(self, law: VarLaw, values: Values) -> VarLaw:
        return self.volatility.applied(law, {**self.unknowns.fixed, **values})

    def random_shocks(self, values: Values, noise: Noise) -> Tensor:
        """For the scored rows, with the outliers' scales."""
        shocks = noise.normal(size=self.scored.shape)
        scales = self.row_scales(values, len(self.scored))
        return shocks if scales is None else shocks * scales

    def identified(self, law: VarLaw, rotation: Array | None = None) -> VarLaw:
        """Turn the Cholesky shocks of the observables by `rotation`, and keep policy from moving the slow factors."""
        factors = self.regressors.factors
        system = law.system
        Q = np.eye(len(self.variables))
        if rotation is not None:
            Q[: len(rotation), : len(rotation)] = rotation
        policy = self._policy_position
        if policy is not None:
            # Under Cholesky the slow factors go just before the policy shock, and so before all that follow it.
            end = len(self.data.columns) if rotation is None else policy + 1
            Q = Q @ factors.rotation(system.D @ Q, range(policy, end))
        elif factors.slow:
            warnings.warn(
                "The monetary shock is not known, so it may move the slow factors on impact. Name it in "
                "`policy_shock=`.",
                ReliabilityWarning,
                skip_file_prefixes=PACKAGE,
            )
        return replace(law, system=system._replace(B=system.B @ Q, D=system.D @ Q))

    @property
    def history(self) -> pd.DataFrame:
        """From the first scored row on, and with the factors."""
        index = self.data.index[self.presample :]
        return pd.DataFrame(self.regressors.history[: len(index)], index, list(self.variables))
