"""The model, the data and the output folder that the options ask for."""

import argparse
import difflib
import itertools
import tempfile
from pathlib import Path

import pandas as pd

import zoo
from zoo.datasets.frames import between
from zoo.errors import ZooError
from zoo.models import ENTRIES, Entry


def entry_named(name: str) -> Entry:
    if name not in ENTRIES:
        near = difflib.get_close_matches(name, ENTRIES, n=1)
        remedy = f"Did you mean {near[0]}?" if near else f"Choose from {', '.join(ENTRIES)}."
        raise ZooError(f"There is no model {name!r}. {remedy}")
    return ENTRIES[name]


def chosen_data(arguments: argparse.Namespace, entry: Entry) -> pd.DataFrame:
    """The user's file, or else the entry's data. The entry's dates fill in only for its own data."""
    options = {name: getattr(arguments, name) for name in ("sheet", "first_period", "decimal", "encoding")}
    if arguments.data is None:
        if given := [name for name, value in (options | {"column": arguments.column}).items() if value]:
            raise ZooError(f"--{given[0].replace('_', '-')} describes a file. Name the file with --data.")
        return between(
            getattr(zoo.datasets, entry.dataset)(), arguments.start or entry.start, arguments.end or entry.end
        )
    data = zoo.datasets.read(arguments.data, columns=dict(arguments.column or ()) or None, **options)
    return between(data, arguments.start, arguments.end)


def unused_folder(stem: str) -> Path:
    """A new folder under results/, so that a run never replaces another."""
    Path("results").mkdir(exist_ok=True)
    for number in itertools.count(1):
        folder = Path("results", stem if number == 1 else f"{stem}-{number}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder


def require_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(bytes(4096))
    except OSError as error:
        raise ZooError(f"Cannot write to the folder {folder} ({error.strerror}). Choose another with --out.") from None
