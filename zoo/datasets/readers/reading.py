"""`read`: tell a file's format, and turn its table into a DataFrame."""

import dataclasses
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, Literal, NamedTuple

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


class _Options(NamedTuple):
    """What the user has asked of the table, checked."""

    wanted: list[str]  # the columns that were named
    new_names: list[str]  # one for each of those, or none if they are the only ones to read
    first_period: pd.Period | None
    choice: Choice
    decimal: str | None


class _Contents(NamedTuple):
    """A file's rows or, for a MATLAB file, whose variables need no search for a header, its table."""

    cells: list[Row] | Table
    separator: str | None = None
    encoding_is_guess: bool = False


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
    options = _options(columns=columns, first_period=first_period, select=select, frequency=frequency, decimal=decimal)

    encoding_is_guess = False
    try:
        only = None if options.new_names else options.wanted
        contents = _load(Path(path), sheet=sheet, encoding=encoding, only=only)
        encoding_is_guess = contents.encoding_is_guess
        if isinstance(contents.cells, Table):
            table = made_plain(contents.cells, options.choice)
        else:
            table = plain_table(contents.cells, contents.separator, options.choice)
        data = _frame(table, options)
    except DataError as error:
        message = f"{path}: {error}"
        if encoding_is_guess and not str(error).isascii():
            message += " If that text looks garbled, pass encoding=, such as 'cp932' or 'cp1250'."
        raise type(error)(message) from error.__cause__

    doubtful = [name for name in data if not name.isascii() and name not in options.new_names]
    if encoding_is_guess and doubtful:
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
    first_number = (rows.start or 0) + 1
    last_number = rows.stop or math.inf
    filled = {}
    for row in excel.sheet_rows(_content(path), options["sheet"]):
        cut = Row(row.number, row.cells[columns])
        if first_number <= row.number <= last_number and not cut.is_empty:
            filled[row.number] = cut
    table = find_table(list(filled.values()), separator=None)

    last_with_values = max(row.number for row in table.rows if any(map(is_value, row.cells)))
    numbers = range(table.rows[0].number, last_with_values + 1)
    check_shape(len(numbers), len(table.names))
    body = [filled.get(number) or Row(number, ["NA"] * len(table.names)) for number in numbers]
    table = dataclasses.replace(table, rows=body, header_row=numbers[0] - 1)

    checked = _options(
        columns=options["columns"],
        first_period=options.get("first_period"),
        select=options.get("select"),
        frequency=options.get("frequency"),
        decimal=options.get("decimal"),
    )
    return _frame(made_plain(table, checked.choice), checked)


def _options(*, columns: Any, first_period: Any, select: Any, frequency: Any, decimal: str | None) -> _Options:
    if columns is None:
        columns = []
    elif isinstance(columns, str):
        columns = [columns]
    new_names = list(columns.values()) if isinstance(columns, Mapping) else []
    if not pd.api.types.is_list_like(columns) or not all(isinstance(name, str) for name in [*columns, *new_names]):
        raise DataError("columns must map the file's names to yours, like {'GDP': 'output'}, or list names.")
    return _Options(
        wanted=list(columns),
        new_names=new_names,
        first_period=_first_period(first_period),
        choice=Choice(select=_selection(select), frequency=_frequency(frequency)),
        decimal=decimal,
    )


def _selection(select: Any) -> dict[str, list[str]]:
    if select is None:
        return {}
    refusal = DataError("select must map a label to the value, or the list of values, to keep, like {'geo': 'DE'}.")
    if not isinstance(select, Mapping):
        raise refusal
    selection = {}
    for key, given in select.items():
        values = list(given) if pd.api.types.is_list_like(given) else [given]
        if not (isinstance(key, str) and values and all(isinstance(value, str | Real) for value in values)):
            raise refusal
        selection[key] = [as_label(value) for value in values]
    return selection


def _frequency(name: Any) -> str | None:
    if name is None:
        return None
    if name_key(name) not in _FREQUENCIES:
        raise DataError(f"frequency must be 'Q', 'M' or 'Y', not {name!r}.")
    return _FREQUENCIES[name_key(name)]


def _first_period(label: Any) -> pd.Period | None:
    if label is None:
        return None
    period = to_period(label, "Q")
    if period is None or period != to_period(label, "M"):
        raise DataError(f"first_period={label!r} must show its frequency, like '1983Q1', '1983M01' or 1983.")
    return period


def _load(path: Path, *, sheet: Any, encoding: str | None, only: list[str] | None) -> _Contents:
    content = _content(path)
    # The content decides, because many a download named .xls is text, and the other way round.
    if content.startswith(excel.SIGNATURES):
        return _Contents(excel.sheet_rows(content, sheet))
    if sheet is not None:
        raise DataError("This is not an Excel workbook, so it has no sheets. Leave out sheet=.")
    if content.startswith(MAT_SIGNATURE) or path.suffix.lower() == ".mat":
        variables = stored_series(content, holds_dates)
        return _Contents(to_table(variables, only))
    decoded = decode(content, encoding)
    if path.suffix.lower() == ".m":
        variables = script_series(decoded.text, user_path(path).parent, excel.workbook_tables, holds_dates)
        return _Contents(to_table(variables, only))
    split = delimited.split_text(decoded.text)
    return _Contents(split.rows, split.separator, encoding_is_guess=decoded.guessed)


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


def _frame(table: Table, options: _Options) -> pd.DataFrame:
    """The data of a table in the plain layout."""
    index, table = split_time(table, options.first_period)
    if options.choice.frequency:
        _check_frequency(index, options.choice.frequency)
    columns = {name: table.column(j) for j, name in _final_names(table, options).items()}
    numeric = {name: cells for name, cells in columns.items() if not is_text_column(cells)}
    if not numeric:
        raise DataError("There is no column of numbers. Put each series in a column under its name.")
    floats = to_floats(numeric, table.place, decimal=options.decimal, separator=table.separator)
    return pd.DataFrame(columns | floats, index=index).sort_index()


def _check_frequency(index: pd.Index, wanted: str) -> None:
    actual = index.freqstr[0] if isinstance(index, pd.PeriodIndex) else ""
    if actual != wanted:
        raise DataError(
            f"The file has {NOUNS.get(actual, 'no dates')}, and frequency={wanted!r} does not convert or date them. "
            "Leave it out."
        )


def _final_names(table: Table, options: _Options) -> dict[int, str]:
    """The columns to return, each with the name that it takes."""
    named = _named_columns(table)
    positions = locate(_as_asked(table, named, options.wanted), options.wanted)
    asked_for = [named[position] for position in positions]
    if options.wanted and not options.new_names:
        names = dict(zip(asked_for, options.wanted, strict=True))
    else:
        names = {j: _usual_spelling(table.names[j]) for j in named}
        names |= dict(zip(asked_for, options.new_names, strict=True))

    seen = set()
    for name in names.values():
        if name in seen:
            raise DataError(f"The column {name!r} appears more than once. Drop or rename the duplicates.")
        seen.add(name)
    return names


def _usual_spelling(name: str) -> str:
    return name_key(name) if name_key(name) in _OBSERVABLES else name


def _as_asked(table: Table, columns: list[int], wanted: list[str]) -> list[str]:
    """The columns' names, with a code in place of a title, or the reverse, where that is what was asked for."""
    names = [table.names[j] for j in columns]
    taken = set(map(name_key, names))
    for name in wanted:
        key = name_key(name)
        if key in taken:
            continue
        found = [position for position, j in enumerate(columns) if key in map(name_key, table.aliases.get(j, ()))]
        if len(found) == 1:
            names[found[0]] = name
    return names


def _named_columns(table: Table) -> list[int]:
    """The columns that have a name. One that has none may hold notes, but not numbers."""
    for j, name in enumerate(table.names):
        if name or is_text_column(table.column(j)):
            continue
        for i, cell in enumerate(table.column(j)):
            if not is_blank(cell):
                raise DataError(
                    f"Column {j + 1} holds {cell!r} in {table.place(i)}, but has no name. Name it in the "
                    "header or, if a separator has split a number, put that number in quotes."
                )
    return [j for j, name in enumerate(table.names) if name]
