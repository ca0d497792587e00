"""Dynare's model files, in and out, and their `estimation` command.

A file passes through `macros`, `statements`, `script` (which follows the commands) and `assembly`, in that order, and
`estimation` then builds its `pm.Model`. `workspace` runs its MATLAB code, `assignments` and `ledger` set its numbers,
and `tracing` turns MATLAB functions into formulas. `export` goes the other way.
"""

from zoo.dynare.estimation import mod_file_model, mod_file_samples, mod_file_scenario

__all__ = ["mod_file_model", "mod_file_samples", "mod_file_scenario"]
