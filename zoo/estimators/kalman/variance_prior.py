"""The endogenous prior of Christiano, Trabandt and Walentin (2011)."""

import numpy as np
import pandas as pd

import ops
from ops.runtime import Tensor, array_module
from zoo.common import DataError

_LAGS = 2


class VariancePrior:
    """The sample's variances as a normal draw around the model's, with Newey and West's covariance."""

    def __init__(self, data: pd.DataFrame) -> None:
        last_gap = np.flatnonzero(data.isna().any(axis=1)).max(initial=-1)
        rows = data.to_numpy()[last_gap + 1 :]
        count, series = rows.shape
        if count < series + _LAGS + 2:
            raise DataError(
                f"`endogenous_prior` uses the rows after the last gap, but only {count} follow it. Drop it."
            )
        self.variances = rows.var(axis=0)
        errors = (rows - rows.mean(axis=0)) ** 2 - self.variances
        spread = errors.T @ errors / count
        for lag in range(1, _LAGS + 1):
            autocovariance = errors[lag:].T @ errors[:-lag] / (count - lag)
            spread += (1 - lag / (_LAGS + 1)) * (autocovariance + autocovariance.T)
        try:
            self.whitening = np.linalg.inv(np.linalg.cholesky(spread / count))
        except np.linalg.LinAlgError:
            raise DataError("The data are too few, or too alike, for `endogenous_prior`. Drop it.") from None
        self.constant = np.log(np.diag(self.whitening)).sum() - series * np.log(2 * np.pi) / 2

    def log_density(self, system: ops.StateSpace) -> Tensor:
        """It is zero where there is no solution, since the likelihood is −inf there already."""
        A, B, C, D, _ = system
        xp = array_module(*system)
        implied = (xp.dot(C, ops.stationary_covariance(A, B)) * C).sum(axis=1) + (D * D).sum(axis=1)
        value = self.constant - (xp.dot(self.whitening, self.variances - implied) ** 2).sum() / 2
        return xp.where(xp.isnan(value), 0.0, value)
