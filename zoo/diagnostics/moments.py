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
    sd = np.sqrt(np.diag(autocovariances(system_at(point), 0)[0])).clip(1e-12)
    seen = np.ones((lags + 1, len(sd)), bool) if seen is None else seen
    scored = seen & (np.arange(len(seen)) >= presample)[:, None]
    visible = np.array([scored[h:].T @ seen[: len(seen) - h] for h in range(len(seen))])
    visible &= visible.cumsum(axis=0) <= lags + 1
    visible = visible[: np.flatnonzero(visible.any(axis=(1, 2))).max(initial=0) + 1]

    def moments(values: Values) -> Array:
        system = system_at(values)
        correlations = autocovariances(system, len(visible) - 1) / np.outer(sd, sd)
        return np.r_[(system.mean / sd)[seen.any(axis=0)], correlations[visible]]

    return moments
