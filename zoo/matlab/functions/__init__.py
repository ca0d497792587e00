"""The functions that MATLAB code may call. Importing a file here adds its functions to the table."""

from zoo.matlab.functions import (
    arrays,
    containers,
    elementary,
    files,
    folders,
    formatting,
    matrices,
    ordering,
    series,
    solvers,
    statistics,
    tables,
    text,
    workspace,
    writing,
)
from zoo.matlab.functions.grids import cell_range
from zoo.matlab.functions.machine import Frame, Machine, Tables
from zoo.matlab.functions.mat_files import MAT_SIGNATURE, Stored, mat_variables
from zoo.matlab.functions.registry import BUILTINS, SILENT, Builtin, Call

__all__ = [
    "BUILTINS",
    "MAT_SIGNATURE",
    "SILENT",
    "Builtin",
    "Call",
    "Frame",
    "Machine",
    "Stored",
    "Tables",
    "arrays",
    "cell_range",
    "containers",
    "elementary",
    "files",
    "folders",
    "formatting",
    "mat_variables",
    "matrices",
    "ordering",
    "series",
    "solvers",
    "statistics",
    "tables",
    "text",
    "workspace",
    "writing",
]
