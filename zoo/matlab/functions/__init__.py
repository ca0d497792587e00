"""The functions that MATLAB code may call. Importing a file here adds its functions to the table."""

from zoo.matlab.functions import arrays, containers, elementary, files, matrices, solvers, statistics, text, workspace
from zoo.matlab.functions.files import cell_range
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
    "mat_variables",
    "matrices",
    "solvers",
    "statistics",
    "text",
    "workspace",
]
