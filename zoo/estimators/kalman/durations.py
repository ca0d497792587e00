"""Periods at a bound, in each of which people expect it to last a known time (Kulish, Morley and Robinson 2017)."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

import ops
from ops.runtime import Tensor, array_module
from ops.solve import Foresight, Outcome, foreseen_path
from zoo.bridge import Process
from zoo.common import PACKAGE, Array, DataError, DataWarning, ModelError
from zoo.datasets.frames import position
from zoo.economy import Economy
from zoo.estimators.structural import FAR_MARGINS, margin_of
from zoo.estimators.volatility import as_mapping, is_in_a_window, label_of
from zoo.solvers import Policy, anticipation_of, linearise

LONGEST = 24


class Durations:
    """The number of periods for which the bound is expected to bind, that period included, by row of the data."""

    def __init__(self, given: Any, economy: Economy, index: pd.Index) -> None:
        self.economy, self.by_row = economy, dict[int, int]()
        if given is not None and len(economy.constraints) != 1:
            raise ModelError(
                f"`durations` needs an Economy with one bound, and {economy.name} has {len(economy.constraints)}. "
                "Declare it with Economy(lower_bound=...)."
            )
        listed = as_mapping(given, "durations", "{'2009Q1': 4, '2009Q2': 4}, or 'model'")
        for date, length in listed.items():
            if not (isinstance(length, int | float | np.number) and (np.isnan(length) or length in range(LONGEST + 1))):
                raise ModelError(f"The duration in {date} is {length!r}. Give a whole number from 0 to {LONGEST}.")
            if 0 <= (row := position(index, date, "durations")) < len(index) and length > 0:
                self.by_row[row] = int(length)
        if any(x > 0 for x in listed.values()) and not self.by_row and not is_in_a_window():
            raise DataError(f"No period in `durations` lies in the data, from {index[0]} to {index[-1]}. Check them.")
        self.lengths = sorted(set(self.by_row.values()))
        self.settings = {label_of(index, row): x for row, x in sorted(self.by_row.items())}

    def __bool__(self) -> bool:
        return bool(self.by_row)

    def schedule(self, usual: Callable[[int, int], Any], count: int, first: int, periods: int) -> Any:
        """The systems at the bound follow the `count` usual ones."""
        own = [self.by_row.get(row) for row in range(first, first + periods)]
        return np.array(
            [
                k if x is None else count + self.lengths.index(x)
                for k, x in zip(usual(first, periods), own, strict=True)
            ],
            int,
        )

    def systems(
        self, parameters: Tensor, policy: Policy, series: Sequence[str], lengths: Sequence[int]
    ) -> list[tuple[ops.StateSpace, Tensor]]:
        """For each length, the system of the `series` and the constant that its state gains."""
        anticipation, found = anticipation_of(self.economy, bounded=True), []
        matrices, inputs = anticipation.matrices, linearise(self.economy).roots.appended_to(parameters)
        every = np.eye(len(matrices.variables))
        for solution, J in anticipation.at_the_bound(inputs, policy.steady_state, lengths):
            system, xp = matrices.state_space(solution, series), array_module(J)
            shift, drift = (xp.dot(every[x], J) for x in (matrices.series_rows(series), matrices.lagged))
            found.append((system._replace(mean=system.mean + shift), drift))
        return found


def pinned(usual: ops.StateSpace, bound: ops.StateSpace, series: Sequence[str]) -> dict[str, float]:
    """The series that nothing moves while the bound binds, and their values then."""
    before, after = (np.abs(np.hstack([x.C, x.D])).max(axis=1) for x in (usual, bound))
    return {name: float(bound.mean[i]) for i, name in enumerate(series) if after[i] < 1e-9 * before[i]}


def rows_at_bound(economy: Economy, data: pd.DataFrame, limits: dict[str, float], means: Array) -> list[int]:
    if not limits:
        raise ModelError(
            "The bound holds no observable fixed, so the data do not show when it binds. Observe the bounded variable "
            "without error, or give the `durations`."
        )
    name, limit = next(iter(limits.items()))
    side = np.sign(means[list(data.columns).index(name)] - limit)
    return np.flatnonzero(side * (data[name] - limit) <= margin_of(economy, data[name])).tolist()


def without_pinned(economy: Economy, data: pd.DataFrame, rows: Sequence[int], limits: dict[str, float]) -> pd.DataFrame:
    """A rate at its bound is known in advance, so the few basis points by which the data differ tell nothing."""
    data = data.copy()
    for name, limit in limits.items():
        gaps = (data[name].iloc[list(rows)] - limit).abs()
        if gaps.max() > FAR_MARGINS * margin_of(economy, data[name]):
            warnings.warn(
                f"`durations` puts {name} at its bound of {limit:.3g} in {gaps.idxmax()}, but the data have "
                f"{data.loc[gaps.idxmax(), name]:.3g}. Check the dates, or move the bound with Economy.bounded.",
                DataWarning,
                skip_file_prefixes=PACKAGE,
            )
        data.loc[gaps.index, name] = np.nan
    return data


def consistent_durations(
    process: Process, data: Array, by_row: dict[int, int], model: Foresight, rest: Array, owners: Any
) -> dict[int, int]:
    """Row by row, the shortest duration under which the filtered state and shocks call for no longer one.

    The `process` has a system for every duration, and follows `by_row`, which is filled in on the way.
    """
    shocks = model.H.shape[1] - len(owners)
    for row in sorted(by_row):
        if row > process.first:
            past = data[process.first : row]
            state = ops.kalman_filter(process.over(*past.shape), past, **process.initial)
            process = Process(process.system, *state, varying=process.varying, first=row)
        for length in range(1, LONGEST + 1):
            by_row[row] = length
            system = process.over(1, data.shape[1])
            start, latest = ops.kalman_smoother(system, data[row : row + 1], **process.initial)
            latest = latest if system.scales is None else latest * system.scales
            path = foreseen_path(model, start[: len(rest)] - rest, latest[:, :shocks], owners, checks_rivals=False)
            if path.outcome == Outcome.FOUND and path.durations[0, 0] <= length:
                break
    return by_row
