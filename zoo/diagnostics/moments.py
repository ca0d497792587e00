"""The means and autocovariances that data with gaps can reveal."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import ops
from zoo.bridge.graphs import Values
from zoo.common import Array
from zoo.dynamics import autocovariances


def observed_moments(
    system_at: Callable[[Values], ops.StateSpace],
    point: Values,
    lags: int,
    seen: NDArray[np.bool_] | None = None,
    presample: int = 0,
) -> Callable[[Values], Array]:
    """A function that gives them in units of each series' standard deviation at `point`.

    `seen` marks the cells of the data, by default all. An autocovariance of two series is visible at lag h if some
    period after the `presample` has the first, and the period h earlier has the second. Each pair gives its first
    `lags` + 1 visible ones.
    """
    variances = np.diag(autocovariances(system_at(point), 0)[0])
    sd = np.sqrt(variances).clip(1e-12)
    if seen is None:
        seen = np.ones((lags + 1, len(sd)), bool)
    periods = len(seen)
    scored = seen.copy()
    scored[:presample] = False

    # By lag, first series and second series.
    visible = np.array([scored[lag:].T @ seen[: periods - lag] for lag in range(periods)])
    visible &= visible.cumsum(axis=0) <= lags + 1
    longest_lag = np.flatnonzero(visible.any(axis=(1, 2))).max(initial=0)
    visible = visible[: longest_lag + 1]
    is_ever_seen = seen.any(axis=0)

    def moments(values: Values) -> Array:
        system = system_at(values)
        correlations = autocovariances(system, len(visible) - 1) / np.outer(sd, sd)
        return np.r_[(system.mean / sd)[is_ever_seen], correlations[visible]]

    return moments
