"""Read one sheet of an Excel workbook as rows of cells."""

import contextlib
import datetime as dt
import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

from zoo.common import MOST_CELLS, MOST_UNPACKED_BYTES, DataError, ModelError, ZooError, check_shape, check_size
from zoo.datasets.frames import listed, name_key
from zoo.datasets.readers.cells import is_blank
from zoo.datasets.readers.table import Row

_XLSX_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
SIGNATURES = (_XLSX_SIGNATURE, _XLS_SIGNATURE)


class _Sheet(NamedTuple):
    is_visible: bool
    load: Callable[[], Iterable[list[Any]]]  # gives each row's cells


type _Sheets = dict[str, _Sheet]


def sheet_rows(content: bytes, sheet: Any) -> list[Row]:
    """The rows of the sheet asked for or, if none is, of the only visible one with data."""
    with _maybe_damaged():
        sheets = _sheets(content)
        if sheet is None:
            return _only_sheet_with_data(sheets)
        return _rows(sheets[_name(sheet, list(sheets))])


def workbook_tables(content: bytes) -> dict[str, Callable[[], list[list[Any]]]]:
    """For MATLAB code: by sheet, how to get its cells with the empty rows in place."""

    def grid(name: str) -> list[list[Any]]:
        with _maybe_damaged(ModelError):
            found = {row.number: row.cells for row in _rows(sheets[name])}
        return [list(found.get(number, ())) for number in range(1, max(found, default=0) + 1)]

    with _maybe_damaged(ModelError):
        sheets = _sheets(content)
    return {name: partial(grid, name) for name in sheets}


def _sheets(content: bytes) -> _Sheets:
    return _xlsx(content) if content.startswith(_XLSX_SIGNATURE) else _xls(content)


@contextlib.contextmanager
def _maybe_damaged(kind: type[ZooError] = DataError) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and other things not read
            yield
    except DataError as error:
        raise kind(str(error)) from None
    except Exception as error:  # the libraries raise almost anything on a damaged file
        raise kind(
            "This is not a readable Excel workbook: it may be damaged, locked by a password or in another "
            "format, such as .ods or .zip. Save the data as .xlsx or CSV."
        ) from error


def _name(sheet: Any, names: list[str]) -> str:
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    for name in names:
        if name_key(name) == name_key(sheet):
            return name
    raise DataError(f"There is no sheet {sheet!r}. Choose among {listed(names)}.")


def _only_sheet_with_data(sheets: _Sheets) -> list[Row]:
    visible = {name: _rows(sheet) for name, sheet in sheets.items() if sheet.is_visible}
    numeric_rows = {name: sum(row.has_number for row in rows) for name, rows in visible.items()}
    # One number, such as a year, does not make a page of notes a table.
    with_data = [name for name, count in numeric_rows.items() if count > 1]
    if len(with_data) > 1:
        raise DataError(f"The sheets {listed(with_data)} all hold data. Choose one with sheet=.")
    fullest = max(visible, key=lambda name: numeric_rows[name])
    return visible[fullest]


def _rows(sheet: _Sheet) -> list[Row]:
    """Those that are not empty, up to their last filled cells."""
    rows = []
    width = 0
    cells_seen = 0
    for number, cells in enumerate(sheet.load(), 1):
        cells_seen += max(len(cells), 1)
        check_size(cells_seen, 2 * MOST_CELLS, "cells, empty ones included")
        while cells and is_blank(cells[-1]):
            cells.pop()
        if cells:
            rows.append(Row(number, [_plain(cell) for cell in cells]))
            width = max(width, len(cells))
            check_shape(len(rows), width)
    return rows


def _plain(value: Any) -> str | float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, dt.date):
        return value.isoformat()[:10]
    return "" if value is None else str(value).strip()


def _xlsx(content: bytes) -> _Sheets:
    import openpyxl  # slow to import, and most files are not workbooks

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(sum(part.file_size for part in archive.infolist()), MOST_UNPACKED_BYTES, "bytes")
    values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=False, keep_links=False)
    sheets = {}
    for sheet in values.worksheets:
        load = partial(_xlsx_rows, sheet, formulas[sheet.title])
        sheets[sheet.title] = _Sheet(is_visible=sheet.sheet_state == "visible", load=load)
    return sheets


def _xlsx_rows(values: Any, formulas: Any) -> Iterator[list[Any]]:
    # Some programs state a size that would cut the table short.
    values.reset_dimensions()
    formulas.reset_dimensions()
    for cells, sources in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        yield [_xlsx_value(cell, source) for cell, source in zip(cells, sources, strict=True)]


def _xlsx_value(cell: Any, source: Any) -> Any:
    # A formula that no spreadsheet program has calculated would otherwise pass for a missing value.
    if source.data_type == "f" and cell.data_type == "n" and cell.value is None:
        return "#FORMULA!"
    return cell.value


def _xls(content: bytes) -> _Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def grid(sheet: Any) -> Iterator[list[Any]]:
        for row in sheet.get_rows():
            yield [value(cell) for cell in row]

    return {sheet.name: _Sheet(is_visible=sheet.visibility == 0, load=partial(grid, sheet)) for sheet in book.sheets()}
