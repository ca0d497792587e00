"""A data file that the model file's own code writes before `estimation`. Any copy on disk is out of date."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from zoo.common import DataError, ModelError
from zoo.datasets.frames import to_period
from zoo.dynare.execute import Workspace
from zoo.dynare.parse import read_passage
from zoo.matlab import Place, statements, values


def saved_frame(workspace: Workspace, path: Path, reading: Mapping[str, Any], place: Place) -> pd.DataFrame:
    try:
        with workspace.running(), workspace.isolated():
            variables = values.resolved(workspace.saved[path])
            if isinstance(reading["columns"], Mapping):
                raise ModelError("Its series cannot be renamed.")
            frame = _frame(variables, reading["columns"])
            first_date = reading.get("first_period", variables.get("INIT__"))
            first_period = None if first_date is None else to_period(values.resolved(first_date))
            if first_period is not None:
                frame = frame.set_axis(pd.period_range(first_period, periods=len(frame), name="time"))
    except ModelError as error:
        raise DataError(
            f"{place}: The code above writes {path.name}, and what it would hold cannot serve as the data. {error} "
            "Or pass the data."
        ) from None
    return frame


def _frame(variables: Mapping[str, Any], names: list[str]) -> pd.DataFrame:
    series = {}
    for name in names:
        if name not in variables:
            raise ModelError(f"It has no {name}. Add that to `save`.")
        numbers = values.plain(values.resolved(variables[name]))
        is_vector = numbers.size in numbers.shape
        if not is_vector or numbers.dtype.kind == "c":
            raise ModelError(f"{name} is not a vector of real numbers. Make it one.")
        series[name] = numbers.ravel().astype(float)
    if len(set(map(len, series.values()))) > 1:
        raise ModelError("The series differ in length. Make them agree.")
    return pd.DataFrame(series)


def check_reads_nothing_saved(workspace: Workspace, path: Path, place: Place) -> None:
    """A `.m` data file is run on its own, and would find only the copies on disk."""
    if path.suffix != ".m" or path in workspace.saved or not workspace.saved:
        return
    code = "\n".join(statement.text for statement in statements(read_passage(path, place)))
    for other in workspace.saved:
        if re.search(rf"(?:load|read\w*|importdata|run)\b.*\b{re.escape(other.stem)}\b", code):
            raise DataError(
                f"{place}: {path.name} reads {other.name}, which the code above writes, and nothing is written here. "
                "Name that file in `datafile`, or pass the data."
            )
