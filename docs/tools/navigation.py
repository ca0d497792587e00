"""The site's menus, taken from the tables of the index pages. So the pages need none of Sphinx's own markup."""

import re

from sphinx.application import Sphinx

_INDEXES = ("docs/index", "docs/guides", "docs/theory", "docs/replication", "docs/gallery/index")
_LINK_THAT_BEGINS_A_ROW = re.compile(r"^\| \[([^]]+)\]\(([^)#]+)\)", re.MULTILINE)


def toctree(entries: list[str], caption: str = "") -> str:
    options = [":hidden:", ":glob:"]
    if caption:
        options.append(f":caption: {caption}")
    return "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])


def _links_by_section(text: str) -> dict[str, list[str]]:
    """The menu's entries under each heading that has any. What precedes the first heading has an empty title."""
    introduction, *rest = re.split(r"^## (.*)", text, flags=re.MULTILINE)
    sections = {"": introduction} | dict(zip(rest[::2], rest[1::2], strict=True))
    menus = {}
    for title, section in sections.items():
        links = _LINK_THAT_BEGINS_A_ROW.findall(section)
        if links:
            menus[title] = [f"{label.strip('`')} <{target}>" for label, target in links]
    return menus


def _add_menu(_: Sphinx, page: str, source: list[str]) -> None:
    if page == "notebooks/README":
        source[0] += toctree(["*"])
    elif page in _INDEXES:
        menus = _links_by_section(source[0])
        for title, entries in menus.items():
            source[0] += toctree(entries, title if len(menus) > 1 else "")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _add_menu)
    return {"parallel_read_safe": True}
