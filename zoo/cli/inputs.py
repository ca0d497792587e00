"""The model, the data and the output folder that the options ask for."""

import argparse
import contextlib
import difflib
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import zoo
from zoo.common import DataError, ZooError, check_writable
from zoo.datasets.frames import SOURCE, between
from zoo.models import ENTRY_NAMES, Specification, specification_of


def chosen_entry(name: str) -> Specification:
    if name not in ENTRY_NAMES:
        near = difflib.get_close_matches(name, ENTRY_NAMES, n=1)
        remedy = f"Did you mean {near[0]}?" if near else f"Choose from {', '.join(ENTRY_NAMES)}, or give a .mod file."
        raise ZooError(f"There is no model {name!r}. {remedy}")
    return specification_of(name)


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `zoo.datasets.read`, for a run that takes its data from a file."""
    if _wants_fred(arguments):
        raise ZooError("--fred builds the data of a model of the zoo, so it goes with neither --data nor a .mod file.")
    return _file_options(arguments)


def _file_options(arguments: argparse.Namespace) -> dict[str, Any]:
    options = {name: getattr(arguments, name) for name in ("sheet", "first_period", "decimal", "encoding", "frequency")}
    select: dict[str, list[str]] = {}
    for label, value in arguments.select or ():
        select.setdefault(label, []).append(value)
    return options | {"columns": dict(arguments.column or ()) or None, "select": select or None}


def _wants_fred(arguments: argparse.Namespace) -> bool:
    return arguments.fred or arguments.fred_date is not None


def _span(data: pd.DataFrame, start: str | None, end: str | None) -> pd.DataFrame:
    if isinstance(data.index, pd.PeriodIndex):
        return between(data, start, end)
    if dates := [x for x in (start, end) if x and not x.isdecimal()]:
        raise ZooError(f"The data have no dates, so {dates[0]} is not among them. Date a file with --first-period.")
    return between(data, *(int(x) if x else None for x in (start, end)))


def users_data(arguments: argparse.Namespace) -> pd.DataFrame:
    return _span(zoo.datasets.read(arguments.data, **reading_options(arguments)), arguments.start, arguments.end)


def chosen_data(arguments: argparse.Namespace, entry: Specification) -> pd.DataFrame:
    """The user's file, or else the entry's data. The entry's dates fill in only for its own data."""
    if arguments.data is not None:
        return users_data(arguments)
    if given := [name for name, value in _file_options(arguments).items() if value]:
        raise ZooError(f"--{given[0].replace('_', '-').removesuffix('s')} describes a file. Name the file with --data.")
    if _wants_fred(arguments):
        # Fresh data are wanted for their latest quarters, so the paper's end does not apply.
        start = arguments.start or entry.start
        data = zoo.datasets.from_fred(entry.data, start, arguments.end, downloaded=arguments.fred_date)
        print(f"Data: {data.attrs[SOURCE]}.")
        return data
    try:
        return _span(entry.data(), arguments.start or entry.start, arguments.end or entry.end)
    except DataError as error:
        if entry.start and not (arguments.start and arguments.end):
            error.add_note(f"Unless you give --start and --end, they are the paper's: {entry.start} and {entry.end}.")
        raise


@contextlib.contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ZooError(f"Cannot write to the folder {folder} ({error.strerror}). Choose another with --out.") from None


def unused_folder(stem: str) -> Path:
    """A new folder under results/, so that a run never replaces another."""
    with _writing_to(Path("results")):
        check_writable(Path("results"))
    for number in itertools.count(1):
        folder = Path("results", stem if number == 1 else f"{stem}-{number}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder


@contextlib.contextmanager
def output_folder(folder: Path) -> Iterator[None]:
    """Make sure that it can be written to before the work begins, and leave no empty folder if that fails."""
    with _writing_to(folder):
        check_writable(folder)
    try:
        yield
    except BaseException:
        with contextlib.suppress(OSError):
            folder.rmdir()
        raise


def chosen_outliers(arguments: argparse.Namespace) -> zoo.Outliers | None:
    if not arguments.outliers:
        if arguments.outlier_decay:
            raise ZooError("--outlier-decay needs --outliers. Name their periods.")
        return None
    ends = (word.partition(":") for text in arguments.outliers for word in text.split(",") if word)
    periods = [slice(first or None, last or None) if colon else first for first, colon, last in ends]
    return zoo.Outliers(periods, decay=arguments.outlier_decay)
