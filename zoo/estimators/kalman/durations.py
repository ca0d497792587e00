"""Periods at a bound, in each of which people expect it to last a known time (Kulish, Morley and Robinson 2017)."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zoo.common import PACKAGE, DataError, DataWarning, ModelError
from zoo.datasets.frames import position
from zoo.economy import Economy
from zoo.estimators.structural import FAR_MARGINS, margin_of
from zoo.estimators.volatility import as_mapping, is_in_a_window, label_of

LONGEST = 24


@dataclass(frozen=True)
class Durations:
    """The number of periods for which the bound is expected to bind, that period included, by row of the data."""

    by_row: Mapping[int, int] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Any, economy: Economy, index: pd.Index) -> "Durations":
        if given is not None and len(economy.constraints) != 1:
            raise ModelError(
                f"`durations` needs an Economy with one bound, and {economy.name} has {len(economy.constraints)}. "
                "Declare it with Economy(lower_bound=...)."
            )
        by_date = as_mapping(given, "durations", "{'2009Q1': 4, '2009Q2': 4}, or 'model'")
        by_row = {}
        for date, length in by_date.items():
            is_number = isinstance(length, int | float | np.number)
            if not (is_number and (np.isnan(length) or length in range(LONGEST + 1))):
                raise ModelError(f"The duration in {date} is {length!r}. Give a whole number from 0 to {LONGEST}.")
            row = position(index, date, "durations")
            if 0 <= row < len(index) and length > 0:
                by_row[row] = int(length)
        if any(length > 0 for length in by_date.values()) and not by_row and not is_in_a_window():
            raise DataError(f"No period in `durations` lies in the data, from {index[0]} to {index[-1]}. Check them.")
        return cls(dict(sorted(by_row.items())))

    def __bool__(self) -> bool:
        return bool(self.by_row)

    @property
    def lengths(self) -> list[int]:
        return sorted(set(self.by_row.values()))

    def by_date(self, index: pd.Index) -> dict[str, int]:
        return {label_of(index, row): length for row, length in self.by_row.items()}

    def scheduled(self, usual: NDArray[np.intp], first: int, offset: int) -> NDArray[np.intp]:
        """The `usual` schedule of the rows from `first` on, with the phases at the bound. Those start at `offset`."""
        lengths = self.lengths
        schedule = usual.copy()
        for row, length in self.by_row.items():
            if first <= row < first + len(schedule):
                schedule[row - first] = offset + lengths.index(length)
        return schedule


@dataclass(frozen=True)
class Pinned:
    """An observable that nothing moves while the bound binds."""

    name: str
    limit: float
    usual_mean: float

    def rows_at_bound(self, economy: Economy, data: pd.DataFrame) -> list[int]:
        column = data[self.name]
        distance = np.sign(self.usual_mean - self.limit) * (column - self.limit)
        return np.flatnonzero(distance <= margin_of(economy, column)).tolist()

    def with_gaps(self, economy: Economy, data: pd.DataFrame, rows: list[int]) -> pd.DataFrame:
        """A rate at its bound is known in advance, so the few basis points by which the data differ tell nothing."""
        column = data[self.name]
        distances = (column.iloc[rows] - self.limit).abs()
        if distances.max() > FAR_MARGINS * margin_of(economy, column):
            warnings.warn(
                f"`durations` puts {self.name} at its bound of {self.limit:.3g} in {distances.idxmax()}, but the data "
                f"have {column.loc[distances.idxmax()]:.3g}. Check the dates, or move the bound with Economy.bounded.",
                DataWarning,
                skip_file_prefixes=PACKAGE,
            )
        gappy = data.copy()
        gappy.loc[distances.index, self.name] = np.nan
        return gappy
