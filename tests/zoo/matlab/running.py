"""Run MATLAB text, and describe its values in a form that JSON can hold."""

import math

import numpy as np

from zoo.common import ModelError
from zoo.datasets.readers import workbook_tables
from zoo.matlab import Interpreter, Passage, Thrown, values


def described(value):
    """Its class, its size, and its elements column by column."""
    value = values.resolved(value)
    if isinstance(value, values.Function):
        return ["function_handle", [1, 1], []]
    shape, items = list(values.shape_of(value)), values.array(value).ravel("F").tolist()
    if isinstance(value, values.Cell):
        return ["cell", shape, list(map(described, items))]
    if values.is_container(value):
        return ["struct", shape, [[[name, described(x)] for name, x in item.items()] for item in items]]
    if values.is_text(value):
        return ["char", shape, "".join(x or "\0" for x in items)]
    kind = {"b": "logical", "c": "complex"}.get(values.array(value).dtype.kind, "double")
    numbers = values.plain(value).ravel("F")
    numbers = np.r_[numbers.real, numbers.imag] if kind == "complex" else numbers
    return [kind, shape, [x if math.isfinite(x) else str(x) for x in numbers.tolist()]]


def run(text, folder=None, name="x"):
    """The description of one variable after the text has run."""
    interpreter = Interpreter(folder, workbook_tables)
    with interpreter.running():
        try:
            interpreter.run_source(Passage.of_file("a.m", text))
        except Thrown as thrown:
            raise thrown.error from None
        if (value := interpreter.variable(name)) is None:
            raise interpreter.frame.unseen or ModelError(f"{name} has no value.")
        return described(value)


def agree(a, b):
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(agree, a, b))
    if isinstance(a, int | float) and isinstance(b, int | float):
        return math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-13)
    return a == b
