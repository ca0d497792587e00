"""Make a table of the variables in a MATLAB data file, in which each vector is a series."""

import numpy as np

from zoo.common import DataError, check_shape
from zoo.datasets.frames import is_time_name, listed, locate, name_key, to_period
from zoo.datasets.readers.table import Row, Table
from zoo.matlab import Variables


def holds_dates(name: str) -> bool:
    return name == "INIT__" or is_time_name(name)


def _needed_but_unknown(variables: Variables, only: list[str] | None) -> DataError | None:
    """A helper that could not be worked out does no harm if the series are named. The key "" stands for any name."""
    if not only:
        needed = list(variables)
    elif all(name in variables for name in only):
        needed = only
    elif "" in variables:
        needed = [name if name in variables else "" for name in only]
    else:  # their case may differ
        keys = set(map(name_key, only))
        needed = [name for name in variables if name_key(name) in keys]
    for name in needed:
        value = variables[name]
        if isinstance(value, DataError):
            return value
    return None


def to_table(variables: Variables, only: list[str] | None) -> Table:
    """The vectors side by side: all of them, or those in `only` and their dates."""
    unknown = _needed_but_unknown(variables, only)
    if unknown:
        raise unknown
    vectors = {
        name: value.ravel()
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.size > 1 and value.size in value.shape
    }
    if not vectors:
        raise DataError(
            "The file defines no vectors of real numbers. Store each series as a variable of its own, not "
            "inside a matrix, a struct or a table."
        )
    if only:
        names = list(vectors)
        chosen = [names[i] for i in locate(names, only)]
        length = len(vectors[chosen[0]])
        dates = [name for name in names if is_time_name(name) and len(vectors[name]) == length]
        vectors = {name: vectors[name] for name in names if name in chosen or name in dates}
    lengths = {len(vector): name for name, vector in vectors.items()}
    if len(lengths) > 1:
        examples = listed([f"{name} has {length}" for length, name in lengths.items()])
        raise DataError(
            f"The series differ in length: {examples}. Pad them with NaN, or list the ones to read in columns=."
        )
    check_shape(max(lengths), len(vectors))
    rows = zip(*(vector.tolist() for vector in vectors.values()), strict=True)
    # Dynare states the first period in INIT__, and writes 1Y there if the data have no dates.
    start = to_period(variables["INIT__"]) if isinstance(variables.get("INIT__"), str) else None
    return Table(list(vectors), [Row(i, list(cells)) for i, cells in enumerate(rows, 1)], start=start)
