"""What an entry of the zoo holds besides its Economy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:  # so that the command can list the entries' names without waiting for PyMC
    import pandas as pd

    from zoo.economy import Economy


class Specification(NamedTuple):
    """`data()` gives the whole data set. `start` and `end` are the paper's sample, and include the presample.

    The last fields are the command's defaults. It observes each of the `optional_observables` that the data have. It
    starts the Kalman filter as `initial` says. With `zoo.dsge` it estimates one scale for each quarter of `outliers`
    that the data have. That maps a quarter, such as "2020Q2", to the shocks that are larger in it.
    """

    economy: Economy
    about: str
    data: Callable[[], pd.DataFrame]
    start: str | None = None
    end: str | None = None
    presample: int = 4
    optional_observables: tuple[str, ...] = ()
    initial: str = "stationary"
    outliers: Mapping[str, tuple[str, ...]] = {}
