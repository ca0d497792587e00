"""What an entry of the zoo holds besides its Economy."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:  # so that the command can list the entries' names without waiting for PyMC
    import pandas as pd

    from zoo.economy import Economy


class Entry(NamedTuple):
    """`data()` gives the whole data set. `start` and `end` are the paper's sample, and include the presample."""

    economy: Economy
    about: str
    data: Callable[[], pd.DataFrame]
    start: str | None = None
    end: str | None = None
    presample: int = 4
