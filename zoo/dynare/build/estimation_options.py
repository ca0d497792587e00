"""The options of a Dynare file's `estimation` command: its start, its weight, its data and its sample."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zoo.common import DataError, whole_number
from zoo.datasets import read
from zoo.datasets.frames import between, observations, position, to_period
from zoo.datasets.readers import is_workbook, read_cells
from zoo.dynare.build.saved_data import check_reads_nothing_saved, saved_frame
from zoo.dynare.build.symbols import prior_tail
from zoo.dynare.execute import Script, known
from zoo.dynare.parse import WEIGHT, is_file
from zoo.estimators.structural import StructuralEstimator
from zoo.matlab import Passage, Place, cell_range, excerpt
from zoo.priors import Prior, Truncated

type Source = pd.DataFrame | str | os.PathLike[str] | None

_EXTENSIONS = (".m", ".mat", ".csv", ".xls", ".xlsx")
_DATE = re.compile(r"(?i)[0-9]{1,4}(?:[QM][0-9]{1,2}|[YA])")
_MOST_SAMPLES = 1000
_UNSUPPORTED = {
    "conditional_likelihood": "Remove it, to use the Kalman filter",
    "series": "Save the dseries as a CSV or .mat file, and name that with `file=`",
}


class Command:
    """The options in force at `estimation`. A file without that command has the defaults."""

    def __init__(self, script: Script) -> None:
        self.script, self.options, self.flag = script, script.state.options, script.state.flag
        self.place = script.estimation or Place(str(script.path))
        self.weight_entry = script.estimated.entries.get(("", WEIGHT))
        self.asks_for_var = self.flag("dsge_var") or WEIGHT in script.declared.parameters or bool(self.weight_entry)
        self.trend_origin, self.first_row = 0.0, 0
        for name, remedy in _UNSUPPORTED.items():
            if self.flag(name):
                raise self.options[name].error(f"`{name}` changes the result, and is not supported. {remedy}.")
        if script.estimation and self.count("order", 1, 1) > 1:
            raise self.options["order"].error("Estimation above first order is not supported. Write `order=1`.")

    def count(self, name: str, default: int, least: int) -> int:
        if (option := self.options.get(name)) is None:
            return default
        if not (re.fullmatch(r"[0-9]{1,9}", text := option.text.strip("[] ")) and int(text) >= least):
            raise option.error(f"`{name}` is {excerpt(option.text)}. Give one whole number of at least {least}.")
        return int(text)

    def counts(self, name: str) -> list[int]:
        """A number or a list of them, such as [100:120]. It is empty if the option is absent, or is a date."""
        if (option := self.options.get(name)) is None or self._date(name):
            return []
        found: list[int] = []
        for part in re.split(r"[\s,]+", re.sub(r"\s*:\s*", ":", option.text.strip("[] "))):
            if not re.fullmatch(r"(?:[1-9][0-9]{0,4}:){0,2}[1-9][0-9]{0,4}", part) or len(found) > _MOST_SAMPLES:
                raise option.error(
                    f"`{name}` is {excerpt(option.text)}. Give a whole number of at least 1, or a range."
                )
            ends = list(map(int, part.split(":")))
            found += range(ends[0], ends[-1] + 1, ends[1] if len(ends) == 3 else 1)
        if not 0 < len(found) <= _MOST_SAMPLES:
            raise option.error(f"`{name}` must have from 1 to {_MOST_SAMPLES} values. Correct the range.")
        return found

    def samples(self) -> list[dict[str, int]]:
        """What sets each sample apart, if `nobs` or `first_obs` has several values."""
        ranges = {name: x for name in ("first_obs", "nobs") if len(x := self.counts(name)) > 1}
        if len(ranges) > 1:
            raise self.options["nobs"].error("Both `first_obs` and `nobs` are ranges. Keep one.")
        return [{name: value} for name, listed in ranges.items() for value in listed]

    def choose(self, **chosen: int | None) -> None:
        """Replace options with whole numbers."""
        for name, value in chosen.items():
            if value is not None:
                self.options[name] = Passage(str(whole_number(value, name, 1)), [self.place])
        for name, value in (self.samples() or [{}])[-1].items():
            note = f"`{name}` is a range, and this is its last sample. Pass another in place of {name}={value}."
            self.script.remarks.note(self.options[name].place, note)

    def _date(self, name: str) -> str | None:
        text = self.options[name].text.strip("'\" ") if name in self.options else ""
        return text.upper().rstrip("YA") if _DATE.fullmatch(text) else None

    def _row_of(self, name: str, data: pd.DataFrame) -> int | None:
        if (date := self._date(name)) is None:
            return None
        if not isinstance(data.index, pd.PeriodIndex):
            raise DataError(f"{self.options[name].place}: `{name}` is a date, but the data have none. Add `set_time`.")
        try:
            return position(data.index, date, name)
        except DataError as error:
            raise DataError(f"{self.options[name].place}: {error}") from None

    def initial(self) -> str:
        """Without a unit root, the start 5 is the stationary one."""
        choice = 3 if self.flag("diffuse_filter") else self.count("lik_init", 1, 1)
        if choice not in (1, 2, 3, 5):
            raise self.options["lik_init"].error(f"`lik_init={choice}` is not supported. Use 1, 2 or 3.")
        if choice == 2 and self.count("harvey_scale_factor", 10, 1) != 10:
            raise self.options["harvey_scale_factor"].error("The wide start has a variance of 10. Remove this line.")
        return {2: "wide", 3: "diffuse"}.get(choice, "stationary")

    def weight(self) -> float | Prior | None:
        option, entry = self.options.get("dsge_var"), self.weight_entry
        if option and option.text and self.flag("dsge_var"):
            if entry:
                raise option.error(f"The weight is given here, and {WEIGHT} is estimated too. Keep one of the two.")
            try:
                return float(option.text)
            except ValueError:
                raise option.error(f"`dsge_var` is {excerpt(option.text)}. Give a number or Inf.") from None
        if entry:
            if entry.prior is None:
                raise entry.place.error(f"{WEIGHT} has no prior. Give it one, such as `uniform_pdf, , , 0, 2`.")
            limits = entry.limits(prior_tail(self.script.state))
            return entry.prior if limits == entry.prior.support else Truncated(entry.prior, *limits)
        if calibrated := self.script.state.parameters.get(WEIGHT):
            return known(calibrated).value
        if self.asks_for_var:
            self.script.remarks.note(self.place, f"{WEIGHT} has no value or prior, so it gets the zoo's own prior.")
        return None

    def data(self, source: Source, reading: Mapping[str, Any]) -> pd.DataFrame:
        names = list(self.script.declared.observables)
        if isinstance(source, str | os.PathLike):
            source = read(source, **reading)
        elif source is None:
            path = self._datafile()
            reading = {name: value for name, value in reading.items() if value is not None}
            reading.setdefault("columns", names)
            if path in self.script.workspace.saved:
                source = saved_frame(self.script.workspace, path, reading, self.options["datafile"].place)
            elif is_workbook(path):
                sheet = self.options["xls_sheet"].text if "xls_sheet" in self.options else "1"
                reading.setdefault("sheet", int(sheet) - 1 if sheet.isdecimal() else sheet.strip("'\""))
                source = self._cells(path, reading)
            else:
                source = read(path, **reading)
        frame = observations(source, names)
        if (first := self._date("set_time")) and not isinstance(frame.index, pd.PeriodIndex):
            if (period := to_period(first)) is None:
                raise self.options["set_time"].error("This date cannot be read. Write it like 1990Q1.")
            frame = frame.set_axis(pd.period_range(period, periods=len(frame), name="time"))
        return frame

    def _datafile(self) -> Path:
        if (option := self.options.get("datafile")) is None:
            raise self.place.error(
                "The file names no data. Add `estimation(datafile=...)`, or pass `data` (the command's --data)."
            )
        workspace = self.script.workspace

        def exists(path: Path) -> bool:
            return workspace.saved[path] is not None if path in workspace.saved else is_file(path)

        # A `cd` may name a folder that only the author's machine has.
        for folder in (workspace.folders[0], self.script.path.parent):
            path = folder / option.text.strip("'\"").replace("\\", "/")
            candidates = [path] if path.suffix and exists(path) else [Path(f"{path}{x}") for x in _EXTENSIONS]
            if found := list(filter(exists, candidates)):
                break
        is_simulated = re.search(rf"(?m)^[^%/\n]*datatomfile\W+{re.escape(path.stem)}\b", self.script.source.text)
        if not found and is_simulated:
            raise DataError(
                f"{option.place}: Dynare would first simulate {path.name}, and nothing is written here. Pass the data: "
                "`zoo.from_dynare(path).solve().simulate(periods)` makes such a sample."
            )
        if not found and (gone := next((x for x in (path, *candidates) if x in workspace.saved), None)):
            raise DataError(f"{option.place}: The code above deletes {gone.name}. Remove that line, or pass the data.")
        if not found:
            raise DataError(f"{option.place}: There is no data file {path}. Put it there, or pass the data.")
        if len(found) > 1:
            names = " and ".join(x.name for x in found)
            raise DataError(f"{option.place}: `datafile` could mean {names}. Add the extension, in quotes.")
        if is_simulated:
            note = f"Dynare would first simulate {found[0].name} anew. The copy that is already there is read."
            self.script.remarks.note(option.place, note)
        check_reads_nothing_saved(workspace, found[0], option.place)
        return found[0]

    def _cells(self, path: Path, reading: Mapping[str, Any]) -> pd.DataFrame:
        label = self.options["xls_range"].text.strip("'\"") if "xls_range" in self.options else ":"
        if not (cells := cell_range(label)):
            raise self.options["xls_range"].error(f"`xls_range` is {excerpt(label)}. Write it like B1:D100.")
        try:
            return read_cells(path, *cells, reading)
        except DataError as error:
            raise type(error)(f"{path}{f', cells {label}' * (label != ':')}: {error}") from None

    @property
    def rows_before(self) -> int:
        return (self.counts("first_obs") or [1])[-1] - 1

    def sample(
        self, data: pd.DataFrame, needed: int, presample: int | None, start: Any, end: Any
    ) -> tuple[pd.DataFrame, int]:
        """The rows to use and how many of them are not scored, when a VAR needs `needed` for its first lags."""
        first, last = self._row_of("first_obs", data), self._row_of("last_obs", data)
        first = self.rows_before if first is None else first
        stop = (self.counts("last_obs") or [len(data)])[-1] if last is None else last + 1
        stop = first + self.counts("nobs")[-1] if self.counts("nobs") else stop
        if start is not None:
            first = len(data) - len(between(data, start))
        if end is not None:
            stop = len(between(data, None, end))
        if not 0 <= first < stop <= len(data):
            raise DataError(
                f"{self.place}: The sample is rows {first + 1} to {stop}, but the data have {len(data)} rows. "
                "Check `first_obs` and `nobs`."
            )
        overridden = presample is not None
        presample = self.count("presample", 0, 0) if presample is None else whole_number(presample, "presample")
        # As in Dynare, a VAR takes its first lags from before `first_obs`, as far as there are rows there.
        earlier = 0 if start is not None else min(first, max(needed - presample, 0))
        if presample + earlier < needed and not overridden:
            presample = needed - earlier
            if start is None and self.script.estimation:
                note = f"The VAR needs {needed} rows for its first lags, so row {needed + 1} is the first one scored."
                self.script.remarks.note(self.place, note)
        data, self.first_row = data.iloc[first - earlier : stop], first - earlier
        # Dynare counts a trend's time from the file's first row, unless the sample has a date or loses its mean.
        dated = self._date("first_obs")
        self.trend_origin = (len(data) + 1) / 2 if self.flag("prefilter") else 0.0 if dated else float(-first)
        if self.flag("loglinear") and not self.flag("logdata"):
            if (negative := (data <= 0).any()).any():
                raise DataError(
                    f"{self.place}: `loglinear` takes the data's logs, but {negative.idxmax()!r} is not positive. If "
                    "the data are logs already, add `logdata`."
                )
            data = data.apply(np.log)
        return data - data.mean() if self.flag("prefilter") else data, presample + earlier

    def check_prefilter(self, estimator: StructuralEstimator) -> None:
        mean = np.abs(estimator.solver.system(estimator.parameters.start).mean)
        if self.flag("prefilter") and mean.max() > 1e-9:
            raise self.options["prefilter"].error(
                f"`prefilter` demeans the data, but the steady state of {estimator.economy.observables[mean.argmax()]} "
                "is not zero. Remove the option, or the constant from that variable's equation."
            )
