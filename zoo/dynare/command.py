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
from zoo.datasets.frames import between, observations
from zoo.datasets.readers import is_workbook, read_cells
from zoo.dynare.calibration import known
from zoo.dynare.declarations import WEIGHT
from zoo.dynare.files import is_file
from zoo.dynare.script import Script
from zoo.dynare.symbols import prior_tail
from zoo.economy import Prior, Truncated
from zoo.matlab import Place, excerpt
from zoo.parts import StructuralEstimator

type Source = pd.DataFrame | str | os.PathLike[str] | None

_EXTENSIONS = (".m", ".mat", ".csv", ".xls", ".xlsx")
_UNSUPPORTED = {
    "endogenous_prior": "Remove it, to use the declared priors alone",
    "heteroskedastic_filter": "Remove it, or estimate on a span with constant variances",
    "data": "Remove it, and give `datafile`, `first_obs` and `nobs` to `estimation`",
}


class Command:
    """The options in force at `estimation`. A file without that command has the defaults."""

    def __init__(self, script: Script) -> None:
        self.script, self.options, self.flag = script, script.state.options, script.state.flag
        self.place = script.estimation or Place(str(script.path))
        self.weight_entry = script.estimated.entries.get(("", WEIGHT))
        self.asks_for_var = self.flag("dsge_var") or WEIGHT in script.declared.parameters or bool(self.weight_entry)
        for name, remedy in _UNSUPPORTED.items():
            if self.flag(name):
                raise self.options[name].error(f"`{name}` changes the result, and is not supported. {remedy}.")
        if script.estimation and self.count("order", 1, 1) > 1:
            raise self.options["order"].error("Estimation above first order is not supported. Write `order=1`.")
        if "mode_file" in self.options:
            script.remarks.skip("mode_file", self.options["mode_file"].place)

    def count(self, name: str, default: int, least: int) -> int:
        if (option := self.options.get(name)) is None:
            return default
        if not (re.fullmatch(r"[0-9]{1,9}", text := option.text.strip("[] ")) and int(text) >= least):
            raise option.error(f"`{name}` is {excerpt(option.text)}. Give one whole number of at least {least}.")
        return int(text)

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
            if has_sheets := is_workbook(path):
                sheet = self.options["xls_sheet"].text if "xls_sheet" in self.options else "1"
                reading.setdefault("sheet", int(sheet) - 1 if sheet.isdecimal() else sheet.strip("'\""))
            if has_sheets and "xls_range" in self.options:
                source = self._cells(path, reading)
            else:
                source = read(path, columns=reading.pop("columns", names), **reading)
        return observations(source, names)

    def _datafile(self) -> Path:
        if (option := self.options.get("datafile")) is None:
            raise self.place.error(
                "The file names no data. Add `estimation(datafile=...)`, or pass `data` (the command's --data)."
            )
        path = self.script.path.parent / option.text.strip("'\"").replace("\\", "/")
        candidates = [path] if path.suffix and is_file(path) else [Path(f"{path}{x}") for x in _EXTENSIONS]
        found = list(filter(is_file, candidates))
        if not found:
            raise DataError(f"{option.place}: There is no data file {path}. Put it there, or pass the data.")
        if len(found) > 1:
            names = " and ".join(x.name for x in found)
            raise DataError(f"{option.place}: `datafile` could mean {names}. Add the extension, in quotes.")
        return found[0]

    def _cells(self, path: Path, reading: Mapping[str, Any]) -> pd.DataFrame:
        option = self.options["xls_range"]
        pattern = r"([A-Z]{1,3})([0-9]{1,7}):([A-Z]{1,3})([0-9]{1,7})"
        if not (match := re.fullmatch(pattern, option.text.strip("'\"").upper())):
            raise option.error(f"`xls_range` is {excerpt(option.text)}. Write it like B1:D100, with the names in it.")
        left, right = (sum(26**i * (ord(c) - 64) for i, c in enumerate(reversed(match[k]))) for k in (1, 3))
        try:
            return read_cells(path, range(int(match[2]), int(match[4]) + 1), range(left, right + 1), reading)
        except DataError as error:
            raise DataError(f"{path}, cells {match[0]}: {error}") from None

    def sample(
        self, data: pd.DataFrame, needed: int, presample: int | None, start: Any, end: Any
    ) -> tuple[pd.DataFrame, int]:
        """The rows to use and how many of them are not scored, when a VAR needs `needed` for its first lags."""
        first = self.count("first_obs", 1, 1) - 1
        stop = first + self.count("nobs", len(data) - first, 1)
        if start is not None:
            first = len(data) - len(between(data, start))
        if end is not None:
            stop = len(between(data, None, end))
        if not first < stop <= len(data):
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
        data = data.iloc[first - earlier : stop]
        if self.flag("loglinear") and not self.flag("logdata"):
            if (negative := (data <= 0).any()).any():
                raise DataError(
                    f"{self.place}: `loglinear` takes the data's logs, but {negative.idxmax()!r} is not positive. If "
                    "the data are logs already, add `logdata`."
                )
            data = data.apply(np.log)
        return data - data.mean() if self.flag("prefilter") else data, presample + earlier

    def check_prefilter(self, estimator: StructuralEstimator) -> None:
        mean = np.abs(estimator.economy_system(estimator.parameters.start).mean)
        if self.flag("prefilter") and mean.max() > 1e-9:
            raise self.options["prefilter"].error(
                f"`prefilter` demeans the data, but the steady state of {estimator.economy.observables[mean.argmax()]} "
                "is not zero. Remove the option, or the constant from that variable's equation."
            )
