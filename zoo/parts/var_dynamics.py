"""What the estimators with a VAR share: a law of motion whose state is known."""

from collections.abc import Sequence

import numpy as np

from zoo.common import Array
from zoo.contracts import Autoregressive, Process
from zoo.parts.regressors import Regressors


class VarDynamics(Autoregressive):
    def regress_on(self, regressors: Regressors) -> None:
        self.regressors, self.regressor_names, self.first_row = regressors, tuple(regressors.names), self.presample
        self.scored, self.variables = regressors.scored, (*self.data.columns, *regressors.factors.names)
        if regressors.factors.joint:
            self.to_compare = "A joint system scores the factors too: for the evidence of its observables, build it "
            self.to_compare += f"with joint=False and factor_lags={regressors.factors.lags}."

    def name_shocks(self, own: Sequence[str]) -> None:
        """Those of the observables, and then one for each factor."""
        factors = self.regressors.factors
        self.shocks, self._policy = (*own, *(f"e_{name}" for name in factors.names)), factors.policy_shocks(own)

    def identified(self, process: Process, rotation: Array | None = None) -> Process:
        """Turn the Cholesky shocks of the observables by `rotation`, and keep policy from moving the slow factors."""
        system, turn = process.system, np.eye(len(self.variables))
        if rotation is not None:
            turn[: len(rotation), : len(rotation)] = rotation
        turn = turn @ self.regressors.factors.rotation(system.D @ turn, self._policy)
        return process._replace(system=system._replace(B=system.B @ turn, D=system.D @ turn))

    def history(self) -> Array:
        return self.regressors.history

    def continued(self, process: Process) -> Process:
        return process._replace(start=self.regressors.next)
