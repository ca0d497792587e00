"""The data that the options ask for: from a file, from FRED, or the entry's own."""

import argparse
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import pandas as pd

import zoo
from zoo.common import ZooError
from zoo.datasets.frames import SOURCE, between
from zoo.models import specification_of

# Each argument of `zoo.datasets.read` that the command offers, and its flag.
_READING_FLAGS = {
    "sheet": "--sheet",
    "first_period": "--first-period",
    "decimal": "--decimal",
    "encoding": "--encoding",
    "frequency": "--frequency",
    "columns": "--column",
    "select": "--select",
}


@dataclass(frozen=True, kw_only=True)
class DataOptions:
    file: Path | None = None
    fred: bool = False
    fred_date: str | None = None
    start: str | None = None
    end: str | None = None
    # Arguments of `zoo.datasets.read`.
    reading: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, arguments: argparse.Namespace) -> Self:
        select: dict[str, list[str]] = {}
        for label, value in arguments.select or ():
            select.setdefault(label, []).append(value)
        return cls(
            file=arguments.data,
            fred=arguments.fred or arguments.fred_date is not None,
            fred_date=arguments.fred_date,
            start=arguments.start,
            end=arguments.end,
            reading={
                "sheet": arguments.sheet,
                "first_period": arguments.first_period,
                "decimal": arguments.decimal,
                "encoding": arguments.encoding,
                "frequency": arguments.frequency,
                "columns": dict(arguments.column or ()) or None,
                "select": select or None,
            },
        )

    @property
    def are_the_models_own(self) -> bool:
        return self.file is None and not self.fred

    def refuse_fred(self) -> None:
        if self.fred:
            raise ZooError(
                "--fred builds the data of a model of the zoo, so it goes with neither --data nor a .mod file."
            )

    def from_file(self) -> pd.DataFrame:
        assert self.file is not None
        self.refuse_fred()
        data = zoo.datasets.read(self.file, **self.reading)
        if isinstance(data.index, pd.PeriodIndex):
            return between(data, self.start, self.end)
        return between(data, _row_number(self.start), _row_number(self.end))

    def for_entry(self, name: str) -> dict[str, Any]:
        """The arguments of `zoo.entry(name).model` that choose these data."""
        if self.file is not None:
            return {"data": self.from_file()}
        for option, value in self.reading.items():
            if value:
                raise ZooError(f"{_READING_FLAGS[option]} describes a file. Name the file with --data.")
        if self.fred:
            return {"data": self._from_fred(name)}
        return {"start": self.start or None, "end": self.end or None}

    def _from_fred(self, name: str) -> pd.DataFrame:
        paper = specification_of(name)
        if paper.dataset is None:
            raise ZooError(f"The entry {name} has no data for --fred to build. Name a file with --data.")
        # Fresh data are wanted for their latest quarters, so the paper's end does not apply.
        data = zoo.datasets.from_fred(paper.dataset, self.start or paper.start, self.end, downloaded=self.fred_date)
        print(f"Data: {data.attrs[SOURCE]}.")
        return data


def _row_number(text: str | None) -> int | None:
    if not text:
        return None
    if not text.isdecimal():
        raise ZooError(f"The data have no dates, so {text} is not among them. Date a file with --first-period.")
    return int(text)
