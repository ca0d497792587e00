"""The raw levels from which data sets are built: the bundle's, unless another source has been put in its place."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import cache
from importlib import resources

import pandas as pd

# From the name of a bundled file to a table like it.
type Source = Callable[[str], pd.DataFrame]

_source: ContextVar[Source | None] = ContextVar("source", default=None)


def bundled(name: str) -> pd.DataFrame:
    """A file of the package, indexed by its first column."""
    with (resources.files("zoo.datasets") / "bundled" / f"{name}.csv").open("rb") as file:
        return pd.read_csv(file, index_col=0)


@cache
def shipped_levels(name: str) -> pd.DataFrame:
    """A file of the package with its periods as the index, whatever source is in force."""
    levels = bundled(name)
    frequency = "M" if levels.index.name == "month" else "Q"
    return levels.set_axis(pd.PeriodIndex(levels.index, freq=frequency))


def bundled_levels(name: str) -> pd.DataFrame:
    """The series of a bundled file. A data set that takes its levels from here can also be built from FRED's."""
    source = _source.get() or shipped_levels
    return source(name)


@contextlib.contextmanager
def levels_from(source: Source) -> Iterator[None]:
    """Meanwhile, `bundled_levels` reads from `source`."""
    token = _source.set(source)
    try:
        yield
    finally:
        _source.reset(token)
