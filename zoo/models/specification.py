"""What the file of an entry declares besides its Economy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:  # so that the command can list the entries' names without waiting for PyMC
    import pandas as pd

    from zoo.economy import Economy


class Specification(NamedTuple):
    """An Economy with the data, sample and settings on which it is usually estimated.

    `zoo list` reads `about`, `dataset`, `start` and `end` from the source, so give them by name, and compute none.
    """

    economy: Economy
    about: str
    # Loads the whole data set. None if the entry has no data.
    dataset: Callable[[], pd.DataFrame] | None = None
    # The paper's sample, presample included.
    start: str | None = None
    end: str | None = None
    presample: int = 4
    # Each is observed if the data have it.
    optional_observables: tuple[str, ...] = ()
    # How the Kalman filter starts.
    initial: str = "stationary"
    # A quarter, such as "2020Q2", and the shocks that share one larger, estimated scale in it.
    outliers: Mapping[str, tuple[str, ...]] = {}
