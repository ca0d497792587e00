"""A self-contained HTML page. All text goes through `escape`."""

import base64
import io
from html import escape

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem; color: #1b1b1b }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
table { display: block; overflow-x: auto }
th, td { padding: .15rem .7rem; text-align: right; border-bottom: 1px solid #e3e3e3 }
tbody th { text-align: left }
img { max-width: 100% }
.good, .bad { padding: .6rem 1rem; border-left: 4px solid }
.good { background: #e8f5ef; border-color: #009e73 }
.bad { background: #fcefe6; border-color: #d55e00 }
"""


class Page:
    def __init__(self, title: str) -> None:
        self.title, self.parts = title, [f"<h1>{escape(title)}</h1>"]

    def heading(self, text: str) -> None:
        self.parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str, good: bool | None = None) -> None:
        tone = "" if good is None else f' class="{"good" if good else "bad"}"'
        self.parts.append(f"<p{tone}>{escape(text)}</p>")

    def table(self, table: pd.DataFrame) -> None:
        self.parts.append(table.to_html(border=0, na_rep="", float_format="{:.3f}".format, escape=True))

    def figure(self, figure: Figure) -> None:
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=100)
        plt.close(figure)
        encoded = base64.b64encode(image.getvalue()).decode()
        self.parts.append(f'<img alt="{escape(figure.get_suptitle())}" src="data:image/png;base64,{encoded}">')

    def html(self) -> str:
        head = ['<meta charset="utf-8">', '<meta name="viewport" content="width=device-width">']
        head += [f"<title>{escape(self.title)}</title>", f"<style>{_STYLE}</style>"]
        lines = ["<!doctype html>", '<html lang="en"><head>', *head, "</head><body>", *self.parts, "</body></html>"]
        return "\n".join(lines) + "\n"
