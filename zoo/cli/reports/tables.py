"""A table as HTML, CSV and LaTeX. In each of them, text stays text."""

import re
from collections.abc import Callable
from html import escape
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from latex2mathml.converter import convert

_IN_LATEX = {x: rf"\{x}" for x in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",  # after a line break it would open an argument
    "*": "{*}",
}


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


def _flat(table: pd.DataFrame) -> tuple[list[str], list[list[Any]]]:
    """The headings and the rows, with the index as the first columns."""
    names = ["" if name is None else str(name) for name in table.index.names]
    names += [" ".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in table.columns]
    keys = (x if isinstance(x, tuple) else (x,) for x in table.index)
    return names, [[*key, *row] for key, row in zip(keys, table.astype(object).itertuples(index=False), strict=True)]


def _is_number(cell: Any) -> bool:
    return isinstance(cell, int | float | np.number) and not isinstance(cell, bool)


def _shown(cell: Any, text: Callable[[str], str], symbol: Callable[[str], str]) -> str:
    if isinstance(cell, Symbol):
        return symbol(cell)
    if not isinstance(cell, str) and pd.isna(cell):
        return ""
    if isinstance(cell, float):
        return f"{cell:.2e}" if 1e-10 < abs(cell) < 5e-4 or 1e7 < abs(cell) < np.inf else f"{cell:z.3f}"
    return text(str(cell))


def as_html(table: pd.DataFrame) -> str:
    (names, rows), keys = _flat(table), table.index.nlevels
    is_text = [i < keys or not any(_is_number(row[i]) and row[i] == row[i] for row in rows) for i in range(len(names))]
    looks = [' class="text"' * x for x in is_text]
    lines = ["".join(f"<th{look}>{escape(name)}</th>" for name, look in zip(names, looks, strict=True))]
    lines += [
        "".join(f"<td{look}>{_shown(x, escape, as_mathml)}</td>" for x, look in zip(row, looks, strict=True))
        for row in rows
    ]
    return "<table>" + "\n".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def as_csv(table: pd.DataFrame) -> str:
    """With every digit. A spreadsheet would run text that starts like a formula, so that gets a leading quote."""

    def inert(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell) else cell

    names, rows = _flat(table)
    frame = pd.DataFrame([list(map(inert, row)) for row in rows], columns=list(map(inert, names)), dtype=object)
    return frame.to_csv(index=False, lineterminator="\n")


def as_latex(table: pd.DataFrame) -> str:
    def text(cell: str) -> str:
        return "".join(_IN_LATEX.get(x, x) for x in " ".join(cell.split()))

    names, rows = _flat(table)
    columns = "".join("r" if any(_is_number(row[i]) for row in rows) else "l" for i in range(len(names)))
    head, *body = (" & ".join(_shown(x, text, "${}$".format) for x in row) + r" \\" for row in (names, *rows))
    lines = [
        r"% Needs the packages amsmath and amssymb.",
        rf"\begin{{tabular}}{{{columns}}}",
        r"\hline",
        head,
        r"\hline",
    ]
    return "\n".join([*lines, *body, r"\hline", r"\end{tabular}", ""])
