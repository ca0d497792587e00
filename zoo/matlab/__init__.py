"""The one reader of MATLAB's text and of its `.mat` files. Nothing that it reads is run.

`scanner` divides text into statements, `syntax` says what each one is, and `flow` whether it is reached.
"""

from zoo.matlab.data_scripts import script_variables
from zoo.matlab.flow import Flow
from zoo.matlab.mat_files import MAT_SIGNATURE, Variables, mat_variables
from zoo.matlab.scanner import Scanner, statements
from zoo.matlab.source import Passage, Place, SourceError, excerpt, foreign_character, placed
from zoo.matlab.syntax import (
    CONSTANTS,
    NAME,
    assignment,
    block_word,
    call_with_text,
    evaluation,
    first_word,
    is_command,
    load,
    misprint,
    names_in,
    script_file,
    targets,
    without_strings,
)

__all__ = [
    "CONSTANTS",
    "MAT_SIGNATURE",
    "NAME",
    "Flow",
    "Passage",
    "Place",
    "Scanner",
    "SourceError",
    "Variables",
    "assignment",
    "block_word",
    "call_with_text",
    "evaluation",
    "excerpt",
    "first_word",
    "foreign_character",
    "is_command",
    "load",
    "mat_variables",
    "misprint",
    "names_in",
    "placed",
    "script_file",
    "script_variables",
    "statements",
    "targets",
    "without_strings",
]
