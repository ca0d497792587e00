"""A table as HTML, CSV and LaTeX. In each of them, text stays text."""

import re
from collections.abc import Callable
from html import escape
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from latex2mathml.converter import convert

_IN_LATEX = {sign: rf"\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",  # after a line break it would open an argument
    "*": "{*}",
}
_LIKE_A_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


class Symbol(str):
    """LaTeX that the zoo has written or vetted, and so is typeset."""


def as_mathml(latex: str) -> str:
    try:
        # The converter leaves entities for others to resolve, and so its output is parsed before it is trusted.
        markup = convert(latex)
        ElementTree.fromstring(markup)
    except Exception:  # it has no common base for its errors
        return f"<code>{escape(latex)}</code>"
    return markup.replace(' xmlns="http://www.w3.org/1998/Math/MathML"', ' displaystyle="true"')


class _Cells(NamedTuple):
    """A table whose index has become its first columns."""

    headings: list[str]
    rows: list[list[Any]]

    def column(self, number: int) -> list[Any]:
        return [row[number] for row in self.rows]


def _cells(table: pd.DataFrame) -> _Cells:
    headings = ["" if name is None else str(name) for name in table.index.names]
    headings += [" ".join(map(str, _levels(label))) for label in table.columns]
    values = table.astype(object).itertuples(index=False)
    return _Cells(headings, rows=[[*_levels(label), *row] for label, row in zip(table.index, values, strict=True)])


def _levels(label: Any) -> tuple[Any, ...]:
    return label if isinstance(label, tuple) else (label,)


def _is_number(cell: Any) -> bool:
    return isinstance(cell, int | float | np.number) and not isinstance(cell, bool)


def _formatted(cell: Any, *, text: Callable[[str], str], symbol: Callable[[str], str]) -> str:
    if isinstance(cell, Symbol):
        return symbol(cell)
    if not isinstance(cell, str) and pd.isna(cell):
        return ""
    if isinstance(cell, float):
        needs_exponent = 1e-10 < abs(cell) < 5e-4 or 1e7 < abs(cell) < np.inf
        return f"{cell:.2e}" if needs_exponent else f"{cell:z.3f}"
    return text(str(cell))


def as_html(table: pd.DataFrame) -> str:
    cells = _cells(table)
    classes = []
    for number in range(len(cells.headings)):
        is_index = number < table.index.nlevels
        has_numbers = any(_is_number(cell) and not pd.isna(cell) for cell in cells.column(number))
        classes.append("" if has_numbers and not is_index else ' class="text"')

    def line(tag: str, row: list[Any]) -> str:
        contents = [_formatted(cell, text=escape, symbol=as_mathml) for cell in row]
        items = [f"<{tag}{style}>{content}</{tag}>" for style, content in zip(classes, contents, strict=True)]
        return f"<tr>{''.join(items)}</tr>"

    lines = [line("th", cells.headings), *(line("td", row) for row in cells.rows)]
    return "<table>" + "\n".join(lines) + "</table>"


def as_csv(table: pd.DataFrame) -> str:
    """With every digit. A spreadsheet would run text that starts like a formula, so that gets a leading quote."""

    def quoted(row: list[Any]) -> list[Any]:
        return [f"'{cell}" if isinstance(cell, str) and _LIKE_A_FORMULA.match(cell) else cell for cell in row]

    cells = _cells(table)
    frame = pd.DataFrame([quoted(row) for row in cells.rows], columns=quoted(cells.headings), dtype=object)
    return frame.to_csv(index=False, lineterminator="\n")


def as_latex(table: pd.DataFrame) -> str:
    def escaped(text: str) -> str:
        return "".join(_IN_LATEX.get(character, character) for character in " ".join(text.split()))

    def line(row: list[Any]) -> str:
        return " & ".join(_formatted(cell, text=escaped, symbol="${}$".format) for cell in row) + r" \\"

    cells = _cells(table)
    columns = [cells.column(number) for number in range(len(cells.headings))]
    alignment = "".join("r" if any(map(_is_number, column)) else "l" for column in columns)
    lines = [
        r"% Needs the packages amsmath and amssymb.",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\hline",
        line(cells.headings),
        r"\hline",
        *map(line, cells.rows),
        r"\hline",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"
