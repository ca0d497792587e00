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
# Typographic signs and digits, Fortran's exponent, and the spaces and apostrophes that group thousands.
_SPELLING = str.maketrans("−–dD\xa0\u202f\u2009'’０１２３４５６７８９．－", "--ee     0123456789.-")
# Provisional, revised, estimated. Other letters could be units, as in "5 m".
_FLAG = re.compile(r"(?<=\d)(?: ?\([pre]\)| ?\[[pre]\]| [pre]| ?\*+)$", re.IGNORECASE)
# For each decimal mark, the one that then groups thousands.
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
    words = sum(isinstance(cell, str) and _is_word(cell) for cell in filled)
    return 2 * words > len(filled)


def to_floats(
    columns: dict[str, list[Cell]], place: Callable[[int], str], *, decimal: str | None, separator: str | None
) -> dict[str, np.ndarray]:
    """Each column as floats. `place` says where a row is in the file."""
    parsed = {name: _NumberColumn(name, cells, place) for name, cells in columns.items()}
    # A cell such as 0,25 can be read only one way, and so tells how to read 1,234.
    marks_in_file = set().union(*(column.marks_shown for column in parsed.values()))
    usual_marks = {"."} if separator in (",", " ", "|") else set()

    floats = {}
    for name, column in parsed.items():
        marks = {decimal} if decimal else column.marks_shown or marks_in_file or usual_marks
        mark = column.best_mark(marks or {"."})
        column.check_readable(mark)
        if not decimal:
            column.check_unambiguous(mark, is_only_mark=len(marks) == 1, file_shows_mark=bool(marks_in_file))
        column.check_no_missing_codes(mark)
        floats[name] = column.values[mark]
    return floats


class _NumberColumn:
    """A column's `values` under each decimal mark, with NaN where that mark cannot read a cell."""

    def __init__(self, name: str, cells: list[Cell], place: Callable[[int], str]) -> None:
        self._name = name
        self._cells = cells
        self._place = place
        self.values = {mark: np.full(len(cells), np.nan) for mark in _GROUPING}
        # The marks of the cells that can be read in only one way.
        self.marks_shown: set[str] = set()
        for i, cell in enumerate(cells):
            if is_missing(cell):
                continue
            readings = _readings(cell)
            if not readings or any(map(math.isinf, readings.values())):
                raise self._error(i, _diagnosis(str(cell)))
            if len(readings) == 1:
                self.marks_shown.update(readings)
            for mark, value in readings.items():
                self.values[mark][i] = value

    def best_mark(self, marks: set[str]) -> str:
        """The one that reads the most cells. The point wins a tie."""
        return max(marks, key=lambda mark: (np.isfinite(self.values[mark]).sum(), mark == "."))

    def check_readable(self, mark: str) -> None:
        needs_other_mark = np.isnan(self.values[mark]) & ~np.isnan(self.values[_GROUPING[mark]])
        if needs_other_mark.any():
            raise self._error(needs_other_mark.argmax(), f"but the decimal mark is {mark!r}. Use one mark throughout.")

    def check_unambiguous(self, mark: str, *, is_only_mark: bool, file_shows_mark: bool) -> None:
        values = self.values[mark]
        others = self.values[_GROUPING[mark]]
        if is_only_mark:
            # Thousands separators need support: some cell must show the mark, and the column's other numbers
            # must not be so small that 1,234 looks like a slip for 1.234.
            doubtful = np.abs(values) > np.abs(others)
            ungrouped = np.abs(values[~doubtful & ~np.isnan(values)])
            are_small = ungrouped.size > 0 and ungrouped.max() < 100
            if file_shows_mark and not are_small:
                return
        else:
            doubtful = (values < others) | (values > others)  # unlike !=, this is false for NaN
        if doubtful.any():
            i = doubtful.argmax()
            raise self._error(
                i,
                f"which could be {values[i]:g} or {others[i]:g}. State the decimal mark with decimal='.' or "
                "decimal=','.",
            )

    def check_no_missing_codes(self, mark: str) -> None:
        """A number such as −999 is a real value only if another comes near it."""
        values = self.values[mark]
        coded = np.isin(values, _MISSING_CODES)
        if coded.any() and not (values[~coded] < values[coded].max() / 3).any():
            raise self._error(
                coded.argmax(),
                "which looks like a code for a missing value. Write NA instead or, if it is a real value, load the "
                "file with pandas.",
            )

    def _error(self, i: int | np.integer, complaint: str) -> DataError:
        cell = str(self._cells[i])[:60]
        return DataError(f"The column {self._name!r} holds {cell!r} in {self._place(int(i))}, {complaint}")


def _is_word(cell: str) -> bool:
    return cell[0].isalpha() or (not _readings(cell) and is_period(cell))


def _readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark that can read it."""
    if not isinstance(cell, str):
        return dict.fromkeys(_GROUPING, cell)
    text = _FLAG.sub("", cell).translate(_SPELLING)
    text = re.sub(r"^([+-]) (?=\d)", r"\1", text)  # a space after the sign
    if text.startswith("(") and text.endswith(")"):  # accounting style
        text = "-" + text[1:-1]
    return {
        mark: float(text.replace(" ", "").replace(group, "").replace(mark, "."))
        for mark, group in _GROUPING.items()
        if _NUMBER[mark].fullmatch(text)
    }


def _diagnosis(cell: str) -> str:
    if cell.endswith("%"):
        return "which could be meant in percent or as a fraction. Remove the % signs: 5.2 for 5.2 percent."
    if cell == "#FORMULA!":
        return "a formula with no stored result. Open the workbook in a spreadsheet program and save it."
    return (
        "which is not a finite number. Correct it, write NA for a missing value, or list the columns to "
        "read in columns=."
    )
