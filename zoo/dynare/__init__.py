"""Dynare's model files, in and out, and their `estimation` command.

A file passes through `parse`, `execute` and `build`, in that order. `export` goes the other way.
"""

from zoo.dynare.build import mod_file_model, mod_file_samples

__all__ = ["mod_file_model", "mod_file_samples"]
