"""Dynare's model files, in and out.

A file passes through `macros`, `statements`, `script` (which sets the numbers) and `assembly`, in that order.
`export` goes the other way.
"""

from zoo.economy.dynare.assembly import from_dynare

__all__ = ["from_dynare"]
