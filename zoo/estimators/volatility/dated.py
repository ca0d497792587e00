"""Scales that are formulas in a few parameters: known ones, outliers and breaks."""

import contextlib
import contextvars
import dataclasses
import itertools
import warnings
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from zoo.common import PACKAGE, DataError, DataWarning, ModelError, check_known, finite_number
from zoo.datasets.frames import position, positions
from zoo.economy import Parameter
from zoo.estimators.volatility.dates import as_mapping, label_of, suffix_of
from zoo.estimators.volatility.declarations import Breaks, Declared, Outliers
from zoo.estimators.volatility.default_priors import LogNormal, Pareto
from zoo.estimators.volatility.kinds import Kind, Setting, scalar_parameter
from zoo.priors import Beta, Prior, as_prior
from zoo.symbolic import Constant, Expression, Named

_IN_A_WINDOW = contextvars.ContextVar("in_a_window", default=False)
_DECAY_PRIOR = Beta(0.67, 0.2)

# Scales by row and shock.
type Cells = dict[tuple[int, str], Expression]


@contextlib.contextmanager
def dates_may_lie_outside() -> Iterator[None]:
    """For the windows of a race, each of which knows only the outliers and the breaks inside it."""
    token = _IN_A_WINDOW.set(True)
    try:
        yield
    finally:
        _IN_A_WINDOW.reset(token)


def is_in_a_window() -> bool:
    return _IN_A_WINDOW.get()


class DatedScales(Kind):
    @abstractmethod
    def cells(self, rows: int) -> Cells:
        """The scales in the first `rows`. Those that are left out are one."""


class KnownScales(DatedScales):
    """Numbers by shock and period. The periods may lie after the data."""

    def __init__(self, given: Any, setting: Setting) -> None:
        index = setting.index
        paths = as_mapping(given, "volatility", "{'e_z': {'2020Q2': 10}}")
        check_known(paths, setting.shocks, "volatility", "shock")
        self.values: dict[tuple[int, str], float] = {}
        for shock, path in paths.items():
            for date, scale in as_mapping(path, f"volatility[{shock!r}]", "{'2020Q2': 10}").items():
                row = position(index, date, "volatility")
                if isinstance(scale, float) and np.isnan(scale):  # as a DataFrame has where its columns' dates differ
                    continue
                if finite_number(scale, f"The volatility of {shock} in {date}") < 0:
                    raise ModelError(f"The volatility of {shock} in {date} is {scale}. A scale is not negative.")
                self.values[row, shock] = float(scale)
        if self.values and all(row < 0 for row, _ in self.values):
            message = f"Every period in `volatility` lies before the data, which start in {index[0]}. Check the dates."
            warnings.warn(message, DataWarning, skip_file_prefixes=PACKAGE)
        self.declared = {shock: {} for shock in paths}
        for (row, shock), scale in sorted(self.values.items()):
            self.declared[shock][label_of(index, row)] = scale

    def cells(self, rows: int) -> Cells:
        return {(row, shock): Constant(scale) for (row, shock), scale in self.values.items() if 0 <= row < rows}


@dataclass(frozen=True)
class Sizes(Declared):
    """Standard deviations by shock and period, in place of the `usual` ones, which are parameters or numbers."""

    values: Mapping[str, Mapping[Any, float]]
    usual: Mapping[str, str | float]


class KnownSizes(KnownScales):
    def __init__(self, given: Sizes, setting: Setting) -> None:
        super().__init__(given.values, setting)
        self.declared = Sizes(self.declared, dict(given.usual))

    def cells(self, rows: int) -> Cells:
        usual = {shock: Named(sd) if isinstance(sd, str) else Constant(sd) for shock, sd in self.declared.usual.items()}
        return {(row, shock): sd / usual[shock] for (row, shock), sd in super().cells(rows).items()}


def _as_stored(given: Any, name: str) -> Any:
    """A PyMC distribution becomes a prior of the zoo's, which can be written to a file."""
    if given is None or isinstance(given, bool | int | float | np.generic | Prior):
        return given
    return as_prior(given, name)


class _Episodes(DatedScales):
    """A scale in each named period. A share `decay` of its excess over one is left a period later."""

    # The name of the declaration, and the start of the names of its parameters.
    title: ClassVar[str]
    stem: ClassVar[str]
    default_prior: ClassVar[Prior]
    earliest_row: ClassVar[int]
    decay: Expression

    def __init__(self, given: Outliers | Breaks, setting: Setting) -> None:
        self.setting = setting
        self.shocks = setting.chosen_shocks(given.shocks)
        rows = self._rows_named(given.periods)
        if setting.is_var and len(self.shocks) < len(setting.shocks):
            raise ModelError("In a VAR all the shocks share one scale a period. Leave `shocks` out of zoo.Outliers.")
        given_scales = self._scales_in_sample(rows, given.scale)

        self.is_common = given.common or setting.is_var
        # By row, a parameter for each shock, or one for them all.
        self.scales = {row: self._parameters_in(row, scale) for row, scale in given_scales.items()}
        self.parameters = tuple(itertools.chain.from_iterable(self.scales.values()))

        self.declared = None
        if given_scales:
            self.declared = dataclasses.replace(
                given,
                periods=[label_of(setting.index, row) for row in given_scales],
                scale=list(given_scales.values()),
                shocks=None if given.shocks is None else self.shocks,
            )

    @abstractmethod
    def _rows_of(self, period: Any) -> list[int]:
        """The rows that one date stands for."""

    def _rows_named(self, periods: Any) -> list[int]:
        index = self.setting.index
        if isinstance(periods, Iterable) and not isinstance(periods, str | Mapping):
            return [row for each in periods for row in self._rows_named(each)]
        if isinstance(periods, slice):
            first = 0 if periods.start is None else positions(index, periods.start, self.title)[0]
            last = len(index) - 1 if periods.stop is None else positions(index, periods.stop, self.title)[-1]
            return list(range(first, last + 1))
        return self._rows_of(periods)

    def _scales_in_sample(self, rows: Sequence[int], given: Any) -> dict[int, Any]:
        """The number, prior or None that the user gives for each of the rows, in order of time."""
        index = self.setting.index
        is_list = isinstance(given, list | tuple | np.ndarray | pd.Series)
        scales = list(given) if is_list else [given] * len(rows)
        if not rows or len(set(rows)) < len(rows) or len(scales) != len(rows):
            raise ModelError(
                f"zoo.{self.title} needs some periods, each named once, and one `scale` or one for each of them."
            )
        in_sample = {}
        for row, scale in sorted(zip(rows, scales, strict=True)):
            if self.earliest_row <= row < len(index):
                in_sample[row] = _as_stored(scale, self.title)
        outside = [row for row in rows if row not in in_sample]
        if outside and not is_in_a_window():
            span = "scored rows" if self.setting.is_var else "span of the data"
            raise DataError(
                f"zoo.{self.title} names {label_of(index, outside[0])}, but its periods must lie from "
                f"{index[self.earliest_row]} to {index[-1]}, the {span}. Correct the date, or leave it out."
            )
        return in_sample

    def _parameters_in(self, row: int, scale: Any) -> list[Parameter]:
        stem = f"{self.stem}_{suffix_of(label_of(self.setting.index, row))}"
        names = [stem] if self.is_common else [f"{stem}_{shock}" for shock in self.shocks]
        if scale is None:
            scale = self.default_prior
        may_be_zero = not self.setting.is_var  # a VAR divides its rows by their scales
        return [scalar_parameter(name, scale, 0, may_equal=may_be_zero) for name in names]

    def cells(self, rows: int) -> Cells:
        cells: Cells = {}
        latest: Sequence[Expression] = []
        for row in range(min(self.scales, default=rows), rows):
            decayed = [1 + (scale - 1) * self.decay for scale in latest]
            latest = self.scales.get(row, decayed)
            for column, shock in enumerate(self.shocks):
                cells[row, shock] = latest[0] if self.is_common else latest[column]
        return cells


class OutlierScales(_Episodes):
    title = "Outliers"
    stem = "outlier"
    default_prior = Pareto()
    earliest_row = 0
    decay: Expression = Constant(0)

    def __init__(self, given: Outliers, setting: Setting) -> None:
        super().__init__(given, setting)
        if given.decay in (None, False) or not self.scales:
            return
        stored = _as_stored(given.decay, "outlier_decay")
        decay = scalar_parameter("outlier_decay", _DECAY_PRIOR if stored is True else stored, 0)
        largest = decay.prior.support[1] if decay.prior else decay.value
        if largest > 1:
            raise ModelError("`decay` must lie between 0 and 1. Give such a number, or a zoo.Beta prior.")
        self.decay = decay
        self.parameters += (decay,)
        self.declared = dataclasses.replace(self.declared, decay=stored)

    def _rows_of(self, period: Any) -> list[int]:
        return list(positions(self.setting.index, period, self.title))


class BreakScales(_Episodes):
    title = "Breaks"
    stem = "break"
    default_prior = LogNormal(0.7)
    earliest_row = 1  # some period must come before a break
    decay = Constant(1)

    def _rows_of(self, period: Any) -> list[int]:
        return [position(self.setting.index, period, self.title)]
