"""Expressions as formulas that the kernels run. Apart, so that the algebra loads without the compiler."""

from zoo.symbolic.compiled.formulas import compile_column, compile_matrix

__all__ = ["compile_column", "compile_matrix"]
