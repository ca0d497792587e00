"""What the data can reveal of a law of motion that has no constant means and autocovariances."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from zoo.bridge.graphs import Values
from zoo.common import Array
from zoo.dynamics import LinearLaw


def probed_densities(
    law_at: Callable[[Values], LinearLaw], point: Values, seen: NDArray[np.bool_], presample: int
) -> Callable[[Values], Array]:
    """A function that gives the one-step-ahead log densities of samples that were simulated at `point`.

    Their derivatives are scores. Enough of those have the rank of the information matrix (Rothenberg 1971).
    """
    periods = len(seen)
    count = 2 + 4 * len(point) // (periods - presample)
    rng = np.random.default_rng(0)
    true_law = law_at(point)
    paths = [true_law.simulate(true_law.draw(periods, rng)).values for _ in range(count)]
    samples = np.where(seen, paths, np.nan)

    def densities(values: Values) -> Array:
        law = law_at(values)
        arbitrary = law.absorbed(samples[0]).log_densities
        by_sample = np.array([law.score(sample) - arbitrary for sample in samples])
        return by_sample[:, presample:].ravel()

    return densities
