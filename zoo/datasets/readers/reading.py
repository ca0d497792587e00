"""`read`: tell a file's format, and turn its table into a DataFrame."""

import dataclasses
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from zoo.common import MOST_FILE_BYTES, PACKAGE, DataError, ZooWarning, check_shape, check_size, decode, user_path
from zoo.datasets.frames import locate, name_key, to_period
from zoo.datasets.readers import delimited, excel
from zoo.datasets.readers.cells import as_label, is_blank, is_text_column, is_value, to_floats
from zoo.datasets.readers.labels import NOUNS
from zoo.datasets.readers.layouts import made_plain, plain_table
from zoo.datasets.readers.series import Choice
from zoo.datasets.readers.table import Row, Table, find_table
from zoo.datasets.readers.time_column import split_time
from zoo.datasets.readers.vectors import holds_dates, to_table
from zoo.matlab import MAT_SIGNATURE, script_series, stored_series

# The names that the zoo's own models use come out in that spelling, however the header has them.
_OBSERVABLES = frozenset(
    {"output_growth", "consumption_growth", "investment_growth", "wage_growth", "money_growth"}
    | {"hours", "inflation", "interest_rate"}
)
_FREQUENCIES = {"q": "Q", "quarterly": "Q", "m": "M", "monthly": "M", "y": "Y", "a": "Y", "annual": "Y", "yearly": "Y"}


def read(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | Sequence[str] | None = None,
    select: Mapping[str, str | int | Sequence[str | int]] | None = None,
    frequency: str | None = None,
    first_period: str | int | pd.Period | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    r"""Read time series from a CSV, TSV, Excel, `.mat` or `.m` file. Nothing is written.

    Parameters
    ----------
    path : str or pathlib.Path
        A file of named series. Their periods may run down or across, and the series may be stacked.
    sheet : str or int, default None
        A workbook's sheet, by name or by position from 0. It is needed only if several hold data.
    columns : dict of str to str, or list of str, default None
        A mapping from the file's names to yours, which keeps the other columns too; or a list of the only columns to
        read. Letter case and spaces need not match. A series with a code and a title answers to both.
    select : dict, default None
        The series to keep, by the labels that the file gives them, such as {"geo": "DE"} or {"geo": ["DE", "FR"]}. If
        a choice is needed, the error lists the options.
    frequency : {"Q", "M", "Y"}, default None
        The periods to keep, of a file that has several kinds. By default its quarters, or else its months. Nothing is
        converted.
    first_period : str, int or pandas.Period, default None
        The oldest period, such as "1983Q1", "1983M01" or 1983. It dates a file that has no dates, and settles dates
        that can be read in two ways.
    decimal : {".", ","}, default None
        The decimal mark, for a file whose numbers do not show it.
    encoding : str, default None
        The encoding of a text file that is in neither Unicode nor Windows-1252.

    Returns
    -------
    pandas.DataFrame
        Oldest row first, with NaN for missing values. The index, named "time", is a PeriodIndex, or counts the rows if
        there are no dates.

    Raises
    ------
    DataError
        If the file cannot be read, or can be read in more than one way.

    Warns
    -----
    ZooWarning
        If the encoding had to be guessed, and the guess affects a column's name.

    Examples
    --------
    >>> with open("prices.csv", "w") as file:
    ...     print("date;CPI", "1983Q1;0,8", "1983Q2;1,1", sep="\n", file=file)
    >>> data = zoo.datasets.read("prices.csv", columns={"CPI": "inflation"})
    >>> str(data.index[0]), data["inflation"].tolist()
    ('1983Q1', [0.8, 1.1])

    Here the periods run across, and there are two countries.

    >>> with open("wide.csv", "w") as file:
    ...     print("geo,item,1983Q1,1983Q2", "DE,GDP,1,2", "DE,CPI,3,4", "FR,GDP,5,6", "FR,CPI,7,8", sep="\n", file=file)
    >>> zoo.datasets.read("wide.csv", select={"geo": "FR"}).to_dict("list")
    {'GDP': [5.0, 6.0], 'CPI': [7.0, 8.0]}
    """
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"read takes the path of a file, not {type(path).__name__}. Save the data, and pass that path.")
    if decimal not in (None, ".", ","):
        raise DataError(f"decimal must be '.' or ',', not {decimal!r}.")
    wanted, new_names = _choice(columns)
    first, choice = _first_period(first_period), Choice(_selection(select), _frequency(frequency))
    guessed = False
    try:
        found, guessed = _load(Path(path), sheet, encoding, None if new_names else wanted)
        table = made_plain(found, choice) if isinstance(found, Table) else plain_table(*found, choice)
        data = _frame(table, wanted, new_names, first, decimal, choice.frequency)
    except DataError as error:
        garbled = guessed and not str(error).isascii()
        hint = " If that text looks garbled, pass encoding=, such as 'cp932' or 'cp1250'." * garbled
        raise type(error)(f"{path}: {error}{hint}") from error.__cause__
    if guessed and (doubtful := [name for name in data if not name.isascii() and name not in new_names]):
        warnings.warn(
            f"{path} does not state its encoding and was read as Windows-1252. If the column name "
            f"{doubtful[0]!r} looks wrong, pass encoding=, such as 'cp1250' or 'cp1251'.",
            ZooWarning,
            skip_file_prefixes=PACKAGE,
        )
    return data


def is_workbook(path: Path) -> bool:
    return _content(path).startswith(excel.SIGNATURES)


def read_cells(path: Path, rows: slice, columns: slice, options: Mapping[str, Any]) -> pd.DataFrame:
    """A block of a workbook's cells, under the `options` of `read`.

    As in MATLAB, empty rows before and after the numbers do not count, and one among them is a period with no data.
    """
    cut = (Row(row.number, row.cells[columns]) for row in excel.rows(_content(path), options["sheet"]))
    first, last = (rows.start or 0) + 1, rows.stop or math.inf
    filled = {row.number: row for row in cut if first <= row.number <= last and not all(map(is_blank, row.cells))}
    table = find_table(list(filled.values()), None)
    numbers = range(table.rows[0].number, max(x.number for x in table.rows if any(map(is_value, x.cells))) + 1)
    check_shape(len(numbers), len(table.names))
    body = [filled.get(number) or Row(number, ["NA"] * len(table.names)) for number in numbers]
    table = dataclasses.replace(table, rows=body, header_row=numbers[0] - 1)
    choice = Choice(_selection(options.get("select")), _frequency(options.get("frequency")))
    first, decimal = _first_period(options.get("first_period")), options.get("decimal")
    return _frame(made_plain(table, choice), *_choice(options["columns"]), first, decimal, choice.frequency)


def _selection(select: Any) -> dict[str, list[str]]:
    if select is None:
        return {}
    if isinstance(select, Mapping):
        lists = {key: list(x) if pd.api.types.is_list_like(x) else [x] for key, x in select.items()}
        if all(isinstance(key, str) and x and all(isinstance(y, str | Real) for y in x) for key, x in lists.items()):
            return {key: list(map(as_label, values)) for key, values in lists.items()}
    raise DataError("select must map a label to the value, or the list of values, to keep, like {'geo': 'DE'}.")


def _frequency(name: Any) -> str | None:
    if name is not None and name_key(name) not in _FREQUENCIES:
        raise DataError(f"frequency must be 'Q', 'M' or 'Y', not {name!r}.")
    return None if name is None else _FREQUENCIES[name_key(name)]


def _choice(columns: Any) -> tuple[list[str], list[str]]:
    """The columns asked for, and their new names if there are any."""
    wanted = [columns] if isinstance(columns, str) else [] if columns is None else columns
    new_names = list(columns.values()) if isinstance(columns, Mapping) else []
    if not pd.api.types.is_list_like(wanted) or not all(isinstance(n, str) for n in [*wanted, *new_names]):
        raise DataError("columns must map the file's names to yours, like {'GDP': 'output'}, or list names.")
    return list(wanted), new_names


def _first_period(label: Any) -> pd.Period | None:
    if label is None:
        return None
    period = to_period(label, "Q")
    if period is None or period != to_period(label, "M"):
        raise DataError(f"first_period={label!r} must show its frequency, like '1983Q1', '1983M01' or 1983.")
    return period


def _load(
    path: Path, sheet: Any, encoding: str | None, only: list[str] | None
) -> tuple[Table | tuple[list[Row], str | None], bool]:
    """The file's table, or else its rows and their separator, and whether its encoding is a guess."""
    content = _content(path)
    # The content decides, because many a download named .xls is text, and the other way round.
    if content.startswith(excel.SIGNATURES):
        return (excel.rows(content, sheet), None), False
    if sheet is not None:
        raise DataError("This is not an Excel workbook, so it has no sheets. Leave out sheet=.")
    if content.startswith(MAT_SIGNATURE) or path.suffix.lower() == ".mat":
        return to_table(stored_series(content, holds_dates), only), False
    text, guessed = decode(content, encoding)
    if path.suffix.lower() == ".m":
        return to_table(script_series(text, user_path(path).parent, excel.workbook_tables, holds_dates), only), False
    return delimited.rows(text), guessed


def _content(path: Path) -> bytes:
    try:
        with user_path(path).open("rb") as file:
            content = file.read(MOST_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(f"The file cannot be opened ({reason}). Check the path.") from None
    check_size(len(content), MOST_FILE_BYTES, "bytes")
    if not content.strip():
        raise DataError("The file is empty. Save it again with its data.")
    return content


def _frame(
    table: Table,
    wanted: list[str],
    new_names: list[str],
    first: pd.Period | None,
    decimal: str | None,
    frequency: str | None,
) -> pd.DataFrame:
    index, table = split_time(table, first)
    if frequency and (own := getattr(index, "freqstr", " ")[0]) != frequency:
        raise DataError(
            f"The file has {NOUNS.get(own, 'no dates')}, and frequency={frequency!r} does not convert or date them. "
            "Leave it out."
        )
    named = _named_columns(table)
    found = [named[i] for i in locate(_as_asked(table, named, wanted), wanted)]
    names = {j: name_key(name) if name_key(name := table.names[j]) in _OBSERVABLES else name for j in named}
    if new_names:
        names |= dict(zip(found, new_names, strict=True))
    elif wanted:
        names = dict(zip(found, wanted, strict=True))
    if (repeated := pd.Index(names.values()).duplicated()).any():
        name = list(names.values())[repeated.argmax()]
        raise DataError(f"The column {name!r} appears more than once. Drop or rename the duplicates.")

    cells = {name: table.column(j) for j, name in names.items()}
    numeric = {name: column for name, column in cells.items() if not is_text_column(column)}
    if not numeric:
        raise DataError("There is no column of numbers. Put each series in a column under its name.")
    floats = to_floats(numeric, table.place, decimal, table.separator)
    return pd.DataFrame(cells | floats, index=index).sort_index()


def _as_asked(table: Table, columns: list[int], wanted: list[str]) -> list[str]:
    """The columns' names, with a code in place of a title, or the reverse, where that is what was asked for."""
    names = [table.names[j] for j in columns]
    taken = set(map(name_key, names))
    for name in (name for name in wanted if name_key(name) not in taken):
        found = [i for i, j in enumerate(columns) if name_key(name) in map(name_key, table.aliases.get(j, ()))]
        if len(found) == 1:
            names[found[0]] = name
    return names


def _named_columns(table: Table) -> list[int]:
    for j, name in enumerate(table.names):
        if not name and not is_text_column(column := table.column(j)):
            for i, cell in enumerate(column):
                if not is_blank(cell):
                    raise DataError(
                        f"Column {j + 1} holds {cell!r} in {table.place(i)}, but has no name. Name it in the "
                        "header or, if a separator has split a number, put that number in quotes."
                    )
    return [j for j, name in enumerate(table.names) if name]
