"""Scales that are formulas in a few parameters: known ones, outliers and breaks."""

import contextlib
import contextvars
import dataclasses
import warnings
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from zoo.common import PACKAGE, DataError, DataWarning, ModelError, check_known, finite_number
from zoo.datasets.frames import position, positions
from zoo.economy import Parameter
from zoo.estimators.volatility.dates import as_mapping, label_of, suffix_of
from zoo.estimators.volatility.declarations import Breaks, Declared, Outliers
from zoo.estimators.volatility.kinds import Law, LogNormal, Pareto, Setting, scalar
from zoo.priors import Beta, Prior, as_prior
from zoo.symbolic import Constant, Expression, Named

_IN_A_WINDOW = contextvars.ContextVar("in_a_window", default=False)
_DECAY, _BREAK = Beta(0.67, 0.2), LogNormal(0.7)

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


class DatedScales(Law):
    @abstractmethod
    def cells(self, rows: int) -> Cells:
        """The scales in the first `rows`, by row and shock. The others are one."""


class Known(DatedScales):
    """Numbers by shock and period. The periods may lie after the data."""

    def __init__(self, given: Any, setting: Setting) -> None:
        given, index = as_mapping(given, "volatility", "{'e_z': {'2020Q2': 10}}"), setting.index
        check_known(given, setting.shocks, "volatility", "shock")
        self.values: dict[tuple[int, str], float] = {}
        for shock, path in given.items():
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
        self.declared = {
            name: {label_of(index, row): x for (row, shock), x in sorted(self.values.items()) if shock == name}
            for name in given
        }

    def cells(self, rows: int) -> Cells:
        return {cell: Constant(x) for cell, x in self.values.items() if 0 <= cell[0] < rows}


@dataclass(frozen=True)
class Sizes(Declared):
    """Standard deviations by shock and period, in place of the `usual` ones, which are parameters or numbers."""

    values: Mapping[str, Mapping[Any, float]]
    usual: Mapping[str, str | float]


class KnownSizes(Known):
    def __init__(self, given: Sizes, setting: Setting) -> None:
        super().__init__(given.values, setting)
        self.declared = Sizes(self.declared, dict(given.usual))

    def cells(self, rows: int) -> Cells:
        usual = {shock: Named(x) if isinstance(x, str) else Constant(x) for shock, x in self.declared.usual.items()}
        return {cell: x / usual[cell[1]] for cell, x in super().cells(rows).items()}


def _rows_named(periods: Any, index: pd.Index, kind: str) -> list[int]:
    if isinstance(periods, Iterable) and not isinstance(periods, str | Mapping):
        return [row for each in periods for row in _rows_named(each, index, kind)]
    if isinstance(periods, slice):
        first = 0 if periods.start is None else positions(index, periods.start, kind)[0]
        return list(range(first, len(index) if periods.stop is None else positions(index, periods.stop, kind)[-1] + 1))
    return list(positions(index, periods, kind)) if kind == "Outliers" else [position(index, periods, kind)]


def _as_stored(given: Any, name: str) -> Any:
    is_plain = given is None or isinstance(given, bool | int | float | np.generic | Prior)
    return given if is_plain else as_prior(given, name)


class Episodes(DatedScales):
    """A scale in each named period, whose excess over one then decays: at once for an outlier, never after a break."""

    def __init__(self, given: Outliers | Breaks, setting: Setting) -> None:
        index, kind, is_break = setting.index, type(given).__name__, isinstance(given, Breaks)
        self.shocks, rows = setting.chosen(given.shocks), _rows_named(given.periods, index, kind)
        if setting.is_var and len(self.shocks) < len(setting.shocks):
            raise ModelError("In a VAR all the shocks share one scale a period. Leave `shocks` out of zoo.Outliers.")
        sizes = (
            list(given.scale)
            if isinstance(given.scale, list | tuple | np.ndarray | pd.Series)
            else [given.scale] * len(rows)
        )
        if not rows or len(set(rows)) < len(rows) or len(sizes) != len(rows):
            raise ModelError(
                f"zoo.{kind} needs some periods, each named once, and one `scale` or one for each of them."
            )
        inside = {
            row: _as_stored(x, kind) for row, x in sorted(zip(rows, sizes, strict=True)) if is_break <= row < len(index)
        }
        if (outside := [row for row in rows if row not in inside]) and not is_in_a_window():
            raise DataError(
                f"zoo.{kind} names {label_of(index, outside[0])}, but its periods must lie from "
                f"{index[int(is_break)]} to {index[-1]}, the {'scored rows' if setting.is_var else 'span of the data'}."
                " Correct the date, or leave it out."
            )
        self.scales: dict[int, list[Parameter]] = {}
        stem, usual = ("break", _BREAK) if is_break else ("outlier", Pareto())
        for row, size in inside.items():
            name = f"{stem}_{suffix_of(label_of(index, row))}"
            names = [name] if given.common or setting.is_var else [f"{name}_{shock}" for shock in self.shocks]
            self.scales[row] = [
                scalar(x, usual if size is None else size, 0, may_equal=not setting.is_var) for x in names
            ]
        self.parameters = tuple(x for each in self.scales.values() for x in each)
        self.decay: Expression = Constant(is_break)
        stored = {"periods": [label_of(index, row) for row in inside], "scale": list(inside.values())}
        stored["shocks"] = None if given.shocks is None else self.shocks  # type: ignore[assignment]
        if isinstance(given, Outliers) and given.decay not in (None, False) and inside:
            stored["decay"] = _as_stored(given.decay, "outlier_decay")
            self.decay = decay = scalar("outlier_decay", _DECAY if given.decay is True else stored["decay"], 0)
            if (decay.prior.support[1] if decay.prior else decay.value) > 1:
                raise ModelError("`decay` must lie between 0 and 1. Give such a number, or a zoo.Beta prior.")
            self.parameters += (decay,)
        self.declared = dataclasses.replace(given, **stored) if inside else None  # type: ignore[arg-type]

    def cells(self, rows: int) -> Cells:
        cells: Cells = {}
        latest: list[Expression] = []
        for row in range(min(self.scales, default=rows), rows):
            latest = list(self.scales[row]) if row in self.scales else [1 + (x - 1) * self.decay for x in latest]
            cells |= {(row, shock): latest[i % len(latest)] for i, shock in enumerate(self.shocks)}
        return cells
