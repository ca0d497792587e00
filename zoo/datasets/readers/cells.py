"""Tell what a cell holds, and turn columns of cells into numbers."""

import math
import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from zoo.common import DataError
from zoo.datasets.frames import is_period

type Cell = str | float

_MISSING = frozenset(
    {"", ".", "..", "...", "…", ":", "-", "--", "---", "–", "—", "?", "null", "none", "missing", "<na>"}
    | {"na", "n/a", "n.a.", "n.a", "nan", "-nan", "nd", "n.d.", "n/d", "#n/a", "#na", "#nv", "#n/d", "\\n"}
    | {"....", ".....", "/", "(na)", "(d)", "[x]", "[c]", "[z]", "n.v.", "b.d."}
)
_MISSING_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999, -999999)
_SPELLING = str.maketrans("−–dD\xa0\u202f\u2009'’０１２３４５６７８９．－", "--ee     0123456789.-")
# Provisional, revised, estimated. Other letters could be units, as in "5 m".
_FLAG = re.compile(r"(?<=\d)(?: ?\([pre]\)| ?\[[pre]\]| [pre]| ?\*+)$", re.IGNORECASE)
_GROUPING = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[ {group}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in _GROUPING.items()
}


def as_label(cell: Cell) -> str:
    """The cell as text, in which a spreadsheet's 1983.0 is 1983."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def as_name(cell: Cell) -> str:
    """The cell as text, in which labels that look the same are the same."""
    return unicodedata.normalize("NFC", " ".join(as_label(cell).split()))


def is_blank(cell: Cell | None) -> bool:
    return cell is None or cell == ""


def is_missing(cell: Cell) -> bool:
    return cell.lower() in _MISSING if isinstance(cell, str) else math.isnan(cell)


@lru_cache(maxsize=8192)
def is_number(cell: Cell) -> bool:
    return not is_missing(cell) and bool(_readings(cell))


@lru_cache(maxsize=8192)
def is_label(cell: Cell) -> bool:
    """Whether the cell could name a period. A number must start with a year of modern statistics."""
    if is_number(cell) and not re.match(r"18[5-9]\d|19\d\d|20\d\d", as_label(cell).translate(_SPELLING)):
        return False
    return is_period(cell)


def is_value(cell: Cell) -> bool:
    """Whether the cell holds a number, be it with a percent sign, or a date."""
    return is_number(cell.removesuffix("%").rstrip() if isinstance(cell, str) else cell) or is_period(cell)


def is_text(cell: Cell) -> bool:
    return not is_missing(cell) and not is_value(cell)


def is_text_column(cells: list[Cell]) -> bool:
    """Whether a column holds notes, codes or dates, rather than numbers of which some may be mistyped."""
    filled = [cell for cell in cells if not is_missing(cell)]
    words = sum(isinstance(c, str) and _is_word(c) for c in filled)
    return 2 * words > len(filled)


def to_floats(
    columns: dict[str, list[Cell]], place: Callable[[int], str], decimal: str | None, separator: str | None
) -> dict[str, np.ndarray]:
    """Each column as floats. `place` says where a row is in the file."""
    both = {name: _both_ways(name, cells, place) for name, cells in columns.items()}
    # A cell such as 0,25 can be read only one way, and so tells how to read 1,234.
    shown = {name: _marks_shown(ways) for name, ways in both.items()}
    in_file = set().union(*shown.values()) or ({"."} if separator in (",", " ", "|") else set())
    result = {}
    for name, ways in both.items():
        cells = columns[name]
        marks = {decimal} if decimal else shown[name] or in_file
        mark = max(marks or ".", key=lambda mark: (np.isfinite(ways[mark]).sum(), mark))
        values, other = ways[mark], ways[_GROUPING[mark]]
        if (misfits := np.flatnonzero(np.isnan(values) & ~np.isnan(other))).size:
            raise DataError(
                f"{_cell(name, cells, misfits[0], place)}, but the decimal mark is {mark!r}. Use one mark throughout."
            )
        twofold = (values < other) | (values > other)
        # Thousands separators need support: some cell must show the mark, and the column's other numbers
        # must not be so small that 1,234 looks like a slip for 1.234.
        grouped = twofold & (np.abs(values) > np.abs(other))
        rest = np.abs(values[~grouped & ~np.isnan(values)])
        supported = any(shown.values()) and not (rest.size and rest.max() < 100)
        doubtful = twofold if len(marks) != 1 else grouped & (not supported)
        if doubtful.any() and not decimal:
            i = int(doubtful.argmax())
            raise DataError(
                f"{_cell(name, cells, i, place)}, which could be {values[i]:g} or {other[i]:g}. State the "
                "decimal mark with decimal='.' or decimal=','."
            )
        _check_codes(name, cells, values, place)
        result[name] = values
    return result


def _is_word(cell: str) -> bool:
    return cell[0].isalpha() or (not _readings(cell) and is_period(cell))


def _readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark that can read it."""
    if not isinstance(cell, str):
        return dict.fromkeys(_GROUPING, cell)
    text = re.sub(r"^([+-]) (?=\d)", r"\1", _FLAG.sub("", cell).translate(_SPELLING))
    if text.startswith("(") and text.endswith(")"):  # accounting style
        text = "-" + text[1:-1]
    return {
        mark: float(text.replace(" ", "").replace(group, "").replace(mark, "."))
        for mark, group in _GROUPING.items()
        if _NUMBER[mark].fullmatch(text)
    }


def _both_ways(name: str, cells: list[Cell], place: Callable[[int], str]) -> dict[str, np.ndarray]:
    """The column under each decimal mark, with NaN where that mark cannot read a cell."""
    ways = {mark: np.full(len(cells), np.nan) for mark in _GROUPING}
    for i, cell in enumerate(cells):
        if is_missing(cell):
            continue
        readings = _readings(cell)
        if not readings or any(map(math.isinf, readings.values())):
            raise DataError(f"{_cell(name, cells, i, place)}, {_diagnosis(str(cell))}")
        for mark, value in readings.items():
            ways[mark][i] = value
    return ways


def _marks_shown(ways: dict[str, np.ndarray]) -> set[str]:
    return {mark for mark, group in _GROUPING.items() if (np.isnan(ways[group]) > np.isnan(ways[mark])).any()}


def _diagnosis(cell: str) -> str:
    if cell.endswith("%"):
        return "which could be meant in percent or as a fraction. Remove the % signs: 5.2 for 5.2 percent."
    if cell == "#FORMULA!":
        return "a formula with no stored result. Open the workbook in a spreadsheet program and save it."
    return (
        "which is not a finite number. Correct it, write NA for a missing value, or list the columns to "
        "read in columns=."
    )


def _check_codes(name: str, cells: list[Cell], values: np.ndarray, place: Callable[[int], str]) -> None:
    coded = np.isin(values, _MISSING_CODES)
    if coded.any() and not (values[~coded] < values[coded].max() / 3).any():
        raise DataError(
            f"{_cell(name, cells, int(coded.argmax()), place)}, which looks like a code for a missing value. "
            "Write NA instead or, if it is a real value, load the file with pandas."
        )


def _cell(name: str, cells: list[Cell], i: int, place: Callable[[int], str]) -> str:
    return f"The column {name!r} holds {str(cells[i])[:60]!r} in {place(i)}"
