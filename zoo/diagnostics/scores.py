"""What the data can reveal of a process that has no constant means and autocovariances."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import ops
from zoo.bridge import Process
from zoo.bridge.graphs import Values
from zoo.common import Array


def probed_densities(
    process_at: Callable[[Values], Process], point: Values, seen: NDArray[np.bool_], presample: int
) -> Callable[[Values], Array]:
    """A function that gives the one-step-ahead log densities of samples that were simulated at `point`.

    Their slopes are scores. Enough of those have the rank of the information matrix (Rothenberg 1971).
    """
    periods, rng, process = len(seen), np.random.default_rng(0), process_at(point)
    count = 2 + 4 * len(point) // (periods - presample)
    paths = [ops.simulate(process.over(periods), *process.draw(periods, rng))[0] for _ in range(count)]
    samples = np.where(seen, paths, np.nan)

    def densities(values: Values) -> Array:
        process = process_at(values)
        system, arbitrary = process.over(periods), process.spent(samples[0])[1]
        terms = [ops.kalman_log_likelihood(system, x, pointwise=True, **process.initial) for x in samples]
        return (np.array(terms) - arbitrary)[:, presample:].ravel()

    return densities
