"""What the estimators with a VAR share: a law of motion whose state is known."""

from zoo.common import Array
from zoo.contracts import Autoregressive, Process
from zoo.parts.regressors import Regressors


class VarDynamics(Autoregressive):
    def regress_on(self, regressors: Regressors) -> None:
        self.regressors, self.regressor_names, self.first_row = regressors, tuple(regressors.names), self.presample
        self.variables = (*self.data.columns, *regressors.factor_names)

    def history(self) -> Array:
        return self.regressors.history

    def continued(self, process: Process) -> Process:
        return process._replace(start=self.regressors.next)
