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
    levels = bundled(name)
    return levels.set_axis(pd.PeriodIndex(levels.index, freq="M" if levels.index.name == "month" else "Q"))


def bundled_levels(name: str) -> pd.DataFrame:
    """The series of a bundled file. A data set that takes its levels from here can also be built from FRED's."""
    return (_source.get() or shipped_levels)(name)


@contextlib.contextmanager
def levels_from(source: Source) -> Iterator[None]:
    token = _source.set(source)
    try:
        yield
    finally:
        _source.reset(token)
