"""The likelihood and the predictive draws of an estimator whose observables follow a linear law of motion."""

import numpy as np
from numpy.typing import NDArray

from ops.runtime import Tensor, array_module
from zoo.bridge import Estimator
from zoo.bridge.graphs import Noise
from zoo.dynamics import LinearLaw


def filtered_log_likelihood(estimator: Estimator, law: LinearLaw, scored: Tensor, *, pointwise: bool) -> Tensor:
    """Of the `scored` rows, given the estimator's presample."""
    presample = estimator.data.to_numpy()[: estimator.presample]
    rows = array_module(scored).concatenate([presample, scored])
    return law.log_likelihood(rows, len(estimator.data), estimator.presample, pointwise=pointwise)


def simulated_rows(estimator: Estimator, law: LinearLaw, noise: Noise, kept: NDArray[np.bool_] | None = None) -> Tensor:
    """A draw of the scored rows, given the presample and the `kept` cells of the data."""
    is_known = np.zeros(estimator.data.shape, bool) if kept is None else kept.copy()
    is_known[: estimator.presample] = True
    known = np.where(is_known, estimator.data.to_numpy(), np.nan)
    start_noise = noise.normal(size=law.start.mean.shape)
    shock_noise = noise.normal(size=(len(known), len(estimator.shocks)))
    return law.sample_given(known, start_noise, shock_noise)[estimator.presample :]
