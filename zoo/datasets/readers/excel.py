"""Read one sheet of an Excel workbook as rows of cells."""

import contextlib
import datetime as dt
import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from zoo.common import MOST_CELLS, MOST_UNPACKED_BYTES, DataError, ModelError, ZooError, check_shape, check_size
from zoo.datasets.frames import listed, name_key
from zoo.datasets.readers.cells import is_blank, is_number
from zoo.datasets.readers.table import Row

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # .xlsx, .xls

# By name: whether the sheet is visible, and how to get its rows.
type _Sheets = dict[str, tuple[bool, Callable[[], Iterable[list[Any]]]]]


def rows(content: bytes, sheet: Any) -> list[Row]:
    """The rows of the sheet asked for or, if none is, of the only visible one with data."""
    with _maybe_damaged():
        sheets = _sheets(content)
        return _only_data(sheets) if sheet is None else _collect(sheets[_name(sheet, list(sheets))][1]())


def workbook_tables(content: bytes) -> dict[str, Callable[[], list[list[Any]]]]:
    """For MATLAB code: by sheet, how to get its cells with the empty rows in place."""

    def grid(name: str) -> list[list[Any]]:
        with _maybe_damaged(ModelError):
            found = {row.number: row.cells for row in _collect(sheets[name][1]())}
        return [list(found.get(number, ())) for number in range(1, max(found, default=0) + 1)]

    with _maybe_damaged(ModelError):
        sheets = _sheets(content)
    return {name: partial(grid, name) for name in sheets}


def _sheets(content: bytes) -> _Sheets:
    return _xlsx(content) if content.startswith(SIGNATURES[0]) else _xls(content)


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


def _only_data(sheets: _Sheets) -> list[Row]:
    visible = {name: _collect(load()) for name, (shown, load) in sheets.items() if shown}
    numeric = {name: sum(any(map(is_number, row.cells)) for row in rows) for name, rows in visible.items()}
    # One number, such as a year, does not make a page of notes a table.
    with_data = [name for name, count in numeric.items() if count > 1]
    if len(with_data) > 1:
        raise DataError(f"The sheets {listed(with_data)} all hold data. Choose one with sheet=.")
    return visible[max(numeric, key=numeric.__getitem__)]


def _collect(grid: Iterable[list[Any]]) -> list[Row]:
    result, width, seen = [], 0, 0
    for number, cells in enumerate(grid, 1):
        seen += max(len(cells), 1)
        check_size(seen, 2 * MOST_CELLS, "cells, empty ones included")
        while cells and is_blank(cells[-1]):
            cells.pop()
        if cells:
            result.append(Row(number, [_plain(cell) for cell in cells]))
            width = max(width, len(cells))
            check_shape(len(result), width)
    return result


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
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only, keep_links=False)
        for only in (True, False)
    )
    return {
        sheet.title: (sheet.sheet_state == "visible", partial(_xlsx_rows, sheet, formulas[sheet.title]))
        for sheet in values.worksheets
    }


def _xlsx_rows(values: Any, formulas: Any) -> Iterator[list[Any]]:
    # Some programs state a size that would cut the table short.
    values.reset_dimensions()
    formulas.reset_dimensions()
    for cells, sources in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        # A formula that no spreadsheet program has calculated would otherwise pass for a missing value.
        yield [
            "#FORMULA!" if (source.data_type, cell.data_type, cell.value) == ("f", "n", None) else cell.value
            for cell, source in zip(cells, sources, strict=True)
        ]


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
        return ([value(cell) for cell in row] for row in sheet.get_rows())

    return {sheet.name: (sheet.visibility == 0, partial(grid, sheet)) for sheet in book.sheets()}
