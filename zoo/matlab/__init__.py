"""The one reader of MATLAB's text and of its `.mat` files. Nothing that it reads is run."""

from zoo.matlab.data_scripts import script_variables
from zoo.matlab.mat_files import MAT_SIGNATURE, Variables, mat_variables
from zoo.matlab.source import Passage, Place, excerpt, is_file, read_bytes, read_passage

__all__ = [
    "MAT_SIGNATURE",
    "Passage",
    "Place",
    "Variables",
    "excerpt",
    "is_file",
    "mat_variables",
    "read_bytes",
    "read_passage",
    "script_variables",
]
