"""Find and read the data that a file's `estimation` command names."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from zoo.common import DataError
from zoo.datasets import read
from zoo.datasets.frames import observations, to_period
from zoo.datasets.readers import is_workbook, read_cells
from zoo.dynare.build.estimation_options import EstimationOptions
from zoo.dynare.build.saved_data import check_reads_nothing_saved, saved_frame
from zoo.dynare.execute import ExecutedFile, Remarks, Workspace
from zoo.dynare.parse import is_file
from zoo.matlab import Passage, cell_range, excerpt

# None for the file's own `datafile`.
type DataSource = pd.DataFrame | str | os.PathLike[str] | None

_EXTENSIONS = (".m", ".mat", ".csv", ".xls", ".xlsx")


def read_data(
    executed: ExecutedFile, options: EstimationOptions, source: DataSource, reading: Mapping[str, Any], remarks: Remarks
) -> pd.DataFrame:
    """All rows of the observables. `reading` has options of `zoo.datasets.read`."""
    if source is None:
        source = _read_datafile(executed, options, reading, remarks)
    elif isinstance(source, str | os.PathLike):
        source = read(source, **reading)
    frame = observations(source, list(executed.file.declared.observables))

    first_date = options.date("set_time")
    if first_date is None or isinstance(frame.index, pd.PeriodIndex):
        return frame
    first_period = to_period(first_date)
    if first_period is None:
        raise options["set_time"].error("This date cannot be read. Write it like 1990Q1.")
    return frame.set_axis(pd.period_range(first_period, periods=len(frame), name="time"))


def _read_datafile(
    executed: ExecutedFile, options: EstimationOptions, reading: Mapping[str, Any], remarks: Remarks
) -> pd.DataFrame:
    if "datafile" not in options:
        raise options.place.error(
            "The file names no data. Add `estimation(datafile=...)`, or pass `data` (the command's --data)."
        )
    option = options["datafile"]
    path = _find_datafile(executed, option, remarks)
    check_reads_nothing_saved(executed.workspace, path, option.place)
    reading = {name: value for name, value in reading.items() if value is not None}
    reading.setdefault("columns", list(executed.file.declared.observables))
    if path in executed.workspace.saved:
        return saved_frame(executed.workspace, path, reading, option.place)
    if is_workbook(path):
        return _read_workbook(path, options, reading)
    return read(path, **reading)


def _find_datafile(executed: ExecutedFile, option: Passage, remarks: Remarks) -> Path:
    workspace = executed.workspace
    name = option.text.strip("'\"").replace("\\", "/")
    # A `cd` may name a folder that only the author's machine has.
    for folder in (workspace.folders[0], executed.file.path.parent):
        path = folder / name
        if path.suffix and _would_exist(workspace, path):
            candidates = [path]
        else:
            candidates = [Path(f"{path}{extension}") for extension in _EXTENSIONS]
        found = [candidate for candidate in candidates if _would_exist(workspace, candidate)]
        if found:
            break
    is_simulated = re.search(rf"(?m)^[^%/\n]*datatomfile\W+{re.escape(path.stem)}\b", executed.file.source.text)

    if not found:
        if is_simulated:
            raise DataError(
                f"{option.place}: Dynare would first simulate {path.name}, and nothing is written here. Pass the data: "
                "`zoo.from_dynare(path).solve().simulate(periods)` makes such a sample."
            )
        deleted = [candidate.name for candidate in (path, *candidates) if candidate in workspace.saved]
        if deleted:
            raise DataError(f"{option.place}: The code above deletes {deleted[0]}. Remove that line, or pass the data.")
        raise DataError(f"{option.place}: There is no data file {path}. Put it there, or pass the data.")
    if len(found) > 1:
        names = " and ".join(candidate.name for candidate in found)
        raise DataError(f"{option.place}: `datafile` could mean {names}. Add the extension, in quotes.")
    if is_simulated:
        note = f"Dynare would first simulate {found[0].name} anew. The copy that is already there is read."
        remarks.note(option.place, note)
    return found[0]


def _would_exist(workspace: Workspace, path: Path) -> bool:
    """Had the file's code really saved and deleted files."""
    if path in workspace.saved:
        return workspace.saved[path] is not None
    return is_file(path)


def _read_workbook(path: Path, options: EstimationOptions, reading: Mapping[str, Any]) -> pd.DataFrame:
    sheet_option = options["xls_sheet"].text if "xls_sheet" in options else "1"
    sheet = int(sheet_option) - 1 if sheet_option.isdecimal() else sheet_option.strip("'\"")
    label = options["xls_range"].text.strip("'\"") if "xls_range" in options else ":"
    cells = cell_range(label)
    if not cells:
        raise options["xls_range"].error(f"`xls_range` is {excerpt(label)}. Write it like B1:D100.")
    try:
        return read_cells(path, *cells, {"sheet": sheet, **reading})
    except DataError as error:
        where = path if label == ":" else f"{path}, cells {label}"
        raise type(error)(f"{where}: {error}") from None
