"""A self-contained HTML page. All text goes through `escape`."""

import base64
import contextlib
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from html import escape

import matplotlib as mpl
import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from zoo.cli.reports.tables import as_csv, as_html, as_latex, as_mathml
from zoo.common import ZooError, ZooWarning

_STYLE = """
body { font: 16px/1.55 system-ui, sans-serif; max-width: 74rem; margin: 2rem auto; padding: 0 1rem; color: #1b1b1b }
h1, p, li { overflow-wrap: anywhere }
h2 { margin-top: 2.5rem; padding-top: 1rem; border-top: 1px solid #e3e3e3 }
p { max-width: 50rem }
a { color: #0060a0 }
nav ol { columns: 18rem; margin: 0 }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .7rem; text-align: right; border-bottom: 1px solid #e3e3e3; white-space: nowrap }
.text { text-align: left }
.wide, pre { overflow-x: auto }
.wide img { max-width: 100%; min-width: 40rem }
.files { font-size: 13px; margin-top: .3rem }
.equation { overflow: auto hidden; padding: .35rem 0; white-space: nowrap }
math { font-size: 17px }
pre { background: #f5f5f5; padding: .6rem 1rem }
summary { cursor: pointer; font-weight: 600; margin: .6rem 0 }
.good, .bad { padding: .6rem 1rem; border-left: 4px solid }
.good { background: #e8f5ef; border-color: #009e73 }
.bad { background: #fcefe6; border-color: #d55e00 }
"""
# Whatever a page holds, it can run no script and load nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def _embedded(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _download_link(label: str, file_name: str, kind: str, text: str) -> str:
    address = _embedded(kind, text.encode(errors="replace"))
    return f'<a download="{file_name}" href="{address}">{label}</a>'


class Page:
    def __init__(self, title: str) -> None:
        mpl.use("agg")
        self.title = title
        self.parts: list[str] = []
        self.headings: list[str] = []
        self._warnings_shown: set[str] = set()
        # How many parts come before the first heading, and so before the table of contents.
        self._introduction_length = 0

    def heading(self, text: str) -> None:
        if not self.headings:
            self._introduction_length = len(self.parts)
        self.headings.append(text)
        self.parts.append(f'<h2 id="part-{len(self.headings)}">{escape(text)}</h2>')

    def paragraph(self, text: str, good: bool | None = None) -> None:
        """`good` colours it as good or bad news."""
        if good is None:
            self.parts.append(f"<p>{escape(text)}</p>")
        else:
            tone = "good" if good else "bad"
            self.parts.append(f'<p class="{tone}">{escape(text)}</p>')

    def warning(self, text: str) -> None:
        if text not in self._warnings_shown:
            self._warnings_shown.add(text)
            self.paragraph(text, good=False)

    def code(self, text: str) -> None:
        self.parts.append(f"<pre>{escape(text)}</pre>")

    def equations(self, lines: Iterable[str]) -> None:
        self.parts += [f'<div class="equation">{as_mathml(line)}</div>' for line in lines]

    def table(self, table: pd.DataFrame, name: str | None = None) -> None:
        """With links to it as CSV and as LaTeX. Their files take the `name`, or else the last heading."""
        if not name:
            name = self.headings[-1] if self.headings else "table"
        stem = re.sub(r"[^a-z0-9]+", "-", name.lower())
        csv = _download_link("CSV", f"{stem}.csv", "text/csv", as_csv(table))
        latex = _download_link("LaTeX", f"{stem}.tex", "text/plain", as_latex(table))
        self.parts.append(f'<div class="wide">{as_html(table)}</div><p class="files">{csv} · {latex}</p>')

    def figure(self, figure: Figure) -> None:
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=100)
        plt.close(figure)
        source = _embedded("image/png", image.getvalue())
        self.parts.append(f'<div class="wide"><img alt="{escape(figure.get_suptitle())}" src="{source}"></div>')

    @contextlib.contextmanager
    def folded(self, summary: str, *, is_open: bool = False) -> Iterator[None]:
        tag = "<details open>" if is_open else "<details>"
        self.parts.append(f"{tag}<summary>{escape(summary)}</summary>")
        try:
            yield
        finally:
            self.parts.append("</details>")

    @contextlib.contextmanager
    def section(self, title: str) -> Iterator[None]:
        """A part that does not apply says why, and a warning goes on the page once."""
        self.heading(title)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ZooWarning)
            try:
                yield
            except ZooError as error:
                self.paragraph(f"Not available. {error}")
        for warning in caught:
            if issubclass(warning.category, ZooWarning):
                self.warning(str(warning.message))

    def html(self) -> str:
        lines = [
            "<!doctype html>",
            '<html lang="en"><head>',
            '<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{escape(self.title)}</title>",
            f"<style>{_STYLE}</style>",
            "</head><body>",
            f"<h1>{escape(self.title)}</h1>",
            *self.parts[: self._introduction_length],
        ]
        if self.headings:
            lines.append(self._contents())
        lines += self.parts[self._introduction_length :]
        lines.append("</body></html>\n")
        return "\n".join(lines)

    def _contents(self) -> str:
        items = [
            f'<li><a href="#part-{number}">{escape(heading)}</a></li>'
            for number, heading in enumerate(self.headings, 1)
        ]
        return f'<nav aria-label="Contents"><ol>{"".join(items)}</ol></nav>'
