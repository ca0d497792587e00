"""What the estimators with a VAR share: a law of motion whose state is known."""

import warnings
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from zoo.bridge import Estimator, Request
from zoo.bridge.graphs import Values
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
        self.scored, self.variables = regressors.scored, (*self.data.columns, *regressors.factors.names)
        if regressors.factors.joint:
            self.to_compare = "A joint system scores the factors too: to compare it on its observables, build it "
            self.to_compare += f"with joint=False and factor_lags={regressors.factors.lags}."

    def name_shocks(self, own: Sequence[str], taken: Sequence[str] = ()) -> None:
        """Those of the observables, and then one for each factor. No factor may have a name that is `taken`."""
        factors = self.regressors.factors
        self.shocks, self._policy = (*own, *(f"e_{name}" for name in factors.names)), factors.policy_position(own)
        if clash := next((x for x in factors.names if x in taken or f"e_{x}" in own), None):
            raise DataError(f"The factor {clash!r}, or its shock, has a name that the model uses. Rename the factor.")

    def allow_outliers(self, given: Any) -> None:
        self.takes_outliers, self.volatility = True, RowScales(given, self.scored.index, self.shocks)
        self.typical_scales = self.volatility.of_rows(self.volatility.stand_ins)
        self.regressors.products = self.regressors.products_at(self.typical_scales)

    def identified(self, law: VarLaw, rotation: Array | None = None) -> VarLaw:
        """Turn the Cholesky shocks of the observables by `rotation`, and keep policy from moving the slow factors."""
        factors, system, turn = self.regressors.factors, law.system, np.eye(len(self.variables))
        if rotation is not None:
            turn[: len(rotation), : len(rotation)] = rotation
        if self._policy is not None:
            # Under Cholesky the slow factors go just before the policy shock, and so before all that follow it.
            last = len(self.data.columns) if rotation is None else self._policy + 1
            turn = turn @ factors.rotation(system.D @ turn, range(self._policy, last))
        elif factors.slow:
            message = "The monetary shock is not known, so it may move the slow factors on impact. Name it in"
            warnings.warn(f"{message} `policy_shock=`.", ReliabilityWarning, skip_file_prefixes=PACKAGE)
        return replace(law, system=system._replace(B=system.B @ turn, D=system.D @ turn))

    @property
    def history(self) -> pd.DataFrame:
        """From the first scored row on, and with the factors."""
        index = self.data.index[self.presample :]
        return pd.DataFrame(self.regressors.history[: len(index)], index, list(self.variables))
