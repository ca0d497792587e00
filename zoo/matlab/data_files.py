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
    there = placed(error, Place(""))
    where = f" of {Path(there.place.file).name}" if there.place.file else ""
    return DataError(f"In line {there.place.line}{where}: {there.cause}" if there.place.line else there.cause)


def script_series(text: str, folder: Path | None, tables: Tables | None, wants_text: Wanted) -> Variables:
    """Those that the script leaves in its workspace."""
    check_size(text.count("\n"), MOST_CELLS, "lines")
    interpreter = Interpreter(folder, tables)
    try:
        with interpreter.running():
            interpreter.run_source(Passage.of_file("", text))
            frame = interpreter.frame
            names = [name for name in (*frame.variables, *frame.shared) if name != "ans" and name.isidentifier()]
            found = _series({name: interpreter.variable(name) for name in names}, wants_text)
    except (ModelError, Thrown) as error:
        raise _as_data_error(error.error if isinstance(error, Thrown) else error) from None
    return found | ({"": _as_data_error(frame.unseen)} if frame.unseen else {})


def stored_series(content: bytes, wants_text: Wanted) -> Variables:
    stored = {name: x for name, x in mat_variables(content).items() if isinstance(x, Stored)}
    chosen = {
        name: x for name, x in stored.items() if (math.prod(x.shape) in x.shape if x.is_numeric else wants_text(name))
    }
    check_size(sum(math.prod(x.shape) for x in chosen.values()), MOST_CELLS, "cells")
    return _series({name: x.unpack() for name, x in chosen.items()}, wants_text)


def _series(variables: Mapping[str, Value], wants_text: Wanted) -> Variables:
    found: Variables = {}
    for name, given in variables.items():
        try:
            value = values.resolved(given)
            if values.is_numeric(value):
                found[name] = array = values.plain(value)
                if array.dtype.kind == "c":
                    raise ModelError(f"{name} holds complex numbers. Look for the log of a negative number.")
            elif wants_text(name) and (values.is_text(value) or isinstance(value, Cell)) and not values.is_empty(value):
                strings = [x[:60].strip() for x in values.texts(value)]
                found[name] = strings[0] if name == "INIT__" else np.array(strings)
        except ModelError as error:
            if isinstance(given, Pending) or values.is_numeric(given):
                found[name] = _as_data_error(error)
    return found
