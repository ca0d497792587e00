"""Readers for users' data files: delimited text, workbooks and MATLAB's formats."""

from zoo.datasets.readers.excel import workbook_tables
from zoo.datasets.readers.reading import is_workbook, read, read_cells

__all__ = ["is_workbook", "read", "read_cells", "workbook_tables"]
