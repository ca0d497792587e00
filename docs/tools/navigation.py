"""The site's menus, taken from the tables of the index pages. So the pages need none of Sphinx's own markup."""

import re

from sphinx.application import Sphinx

_INDEXES = ("docs/index", "docs/guides", "docs/theory", "docs/replication", "docs/gallery/index")
_LINK_THAT_BEGINS_A_ROW = re.compile(r"^\| \[([^]]+)\]\(([^)#]+)\)", re.MULTILINE)


def toctree(entries: list[str], caption: str = "") -> str:
    return "\n".join(
        ["", "```{toctree}", ":hidden:", ":glob:", f":caption: {caption}" * bool(caption), "", *entries, "```", ""]
    )


def _add_menu(_: Sphinx, page: str, source: list[str]) -> None:
    if page == "notebooks/README":
        source[0] += toctree(["*"])
    elif page in _INDEXES:
        parts = ["", *re.split(r"^## (.*)", source[0], flags=re.MULTILINE)]
        menus = {title: _LINK_THAT_BEGINS_A_ROW.findall(x) for title, x in zip(parts[::2], parts[1::2], strict=True)}
        menus = {title: links for title, links in menus.items() if links}
        for title, links in menus.items():
            entries = [f"{text.strip('`')} <{target}>" for text, target in links]
            source[0] += toctree(entries, title if len(menus) > 1 else "")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _add_menu)
    return {"parallel_read_safe": True}
