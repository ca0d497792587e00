"""Dynare's model files, in and out, and their `estimation` command.

A file passes through `macros`, `statements`, `script` (which sets the numbers) and `assembly`, in that order, and
`estimation` then builds its `pm.Model`. `export` goes the other way.
"""

from zoo.dynare.estimation import mod_file_model

__all__ = ["mod_file_model"]
