"""The series that a `.m` or a `.mat` file holds. Each vector is one."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from zoo.common import MOST_CELLS, DataError, ModelError, check_size
from zoo.matlab.functions import Stored, Tables, mat_variables
from zoo.matlab.interpreter import Interpreter
from zoo.matlab.language import Passage, Place, placed
from zoo.matlab.runtime import Cell, Pending, Thrown, Value, values

# A variable that is not known is kept as the error that says why.
type Variables = dict[str, np.ndarray | str | DataError]
# Given a variable's name, whether to read it if it is text.
type Wanted = Callable[[str], bool]


def _as_data_error(error: ModelError) -> DataError:
    located = placed(error, Place(""))
    if not located.place.line:
        return DataError(located.cause)
    of_file = f" of {Path(located.place.file).name}" if located.place.file else ""
    return DataError(f"In line {located.place.line}{of_file}: {located.cause}")


def script_series(text: str, folder: Path | None, tables: Tables | None, wants_text: Wanted) -> Variables:
    """Those that the script leaves in its workspace. If it may have set others too, the name "" says why."""
    check_size(text.count("\n"), MOST_CELLS, "lines")
    interpreter = Interpreter(folder, tables)
    try:
        with interpreter.running():
            interpreter.run_source(Passage.of_file("", text))
            frame = interpreter.frame
            names = [name for name in (*frame.variables, *frame.shared) if name != "ans" and name.isidentifier()]
            series = _series({name: interpreter.variable(name) for name in names}, wants_text)
    except Thrown as thrown:
        raise _as_data_error(thrown.error) from None
    except ModelError as error:
        raise _as_data_error(error) from None
    if frame.unseen:
        series[""] = _as_data_error(frame.unseen)
    return series


def stored_series(content: bytes, wants_text: Wanted) -> Variables:
    """Those in the bytes of a `.mat` file. Its other variables are not even unpacked."""
    chosen: dict[str, Stored] = {}
    for name, stored in mat_variables(content).items():
        if not isinstance(stored, Stored):
            continue
        is_vector = math.prod(stored.shape) in stored.shape
        is_wanted = is_vector if stored.is_numeric else wants_text(name)
        if is_wanted:
            chosen[name] = stored
    check_size(sum(math.prod(stored.shape) for stored in chosen.values()), MOST_CELLS, "cells")
    return _series({name: stored.unpack() for name, stored in chosen.items()}, wants_text)


def _series(variables: Mapping[str, Value], wants_text: Wanted) -> Variables:
    series: Variables = {}
    for name, variable in variables.items():
        try:
            value = values.resolved(variable)
            if values.is_numeric(value):
                numbers = values.plain(value)
                if numbers.dtype.kind == "c":
                    raise ModelError(f"{name} holds complex numbers. Look for the log of a negative number.")
                series[name] = numbers
            elif wants_text(name) and (values.is_text(value) or isinstance(value, Cell)) and not values.is_empty(value):
                strings = [string[:60].strip() for string in values.texts(value)]
                series[name] = strings[0] if name == "INIT__" else np.array(strings)
        except ModelError as error:
            if isinstance(variable, Pending) or values.is_numeric(variable):
                series[name] = _as_data_error(error)
    return series
