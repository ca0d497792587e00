"""The reference: a page for each public name, grouped by the folder that defines it.

The docstrings are written for `help()`, so their formulas and backticks are turned into reStructuredText here.
"""

import functools
import inspect
import re
from pathlib import Path
from typing import Any

from docutils import nodes
from pymc.step_methods.compound import BlockedStep
from sphinx import addnodes
from sphinx.application import Sphinx

import ops
import zoo
from docs.tools.navigation import toctree
from zoo.models import ENTRY_NAMES
from zoo.models.entries import Entry

# A name joins the group of the longest of these that its module begins with.
_GROUPS = {
    "Declaring a model": ("zoo.economy", "zoo.symbolic", "zoo.solvers"),
    "Priors": ("zoo.priors",),
    "The entries": ("zoo.models",),
    "Data": ("zoo.datasets",),
    "Recipes": ("zoo.datasets.recipes",),
    "Dynare files": ("zoo.dynare",),
    "Estimators": ("zoo.estimators",),
    "Volatility": ("zoo.estimators.volatility",),
    "Sampling and saving": ("zoo.samplers", "zoo.storage"),
    "Diagnostics and evidence": ("zoo.diagnostics", "zoo.race.future_out", "zoo.race.grid"),
    "Analysis": ("zoo.analysis", "zoo.estimators.kalman.implied_durations", "zoo.estimators.var.draws"),
    "The forecast race": ("zoo.race",),
    "Plots": ("zoo.plots",),
    "Errors and warnings": ("zoo.common",),
    "The Ops": ("ops",),
}
_FREE_TEXT = ("", "Notes", "References")


@functools.cache
def public() -> dict[str, Any]:
    modules = zoo, zoo.datasets, zoo.datasets.recipes, ops
    found = {f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__}
    return {path: value for path, value in found.items() if not inspect.ismodule(value)}


def _is_entry(path: str) -> bool:
    """An entry's Economy has its page in the gallery."""
    return path.removeprefix("zoo.") in ENTRY_NAMES


def _group_of(path: str, value: Any) -> str:
    module, _, _ = path.rpartition(".")
    if module == "zoo":
        module = "zoo.models" if _is_entry(path) else value.__module__
    titles = {prefix: title for title, prefixes in _GROUPS.items() for prefix in prefixes if module.startswith(prefix)}
    if not titles:
        raise LookupError(f"{path} is in no group of the reference. Add {module} to one in {__file__}.")
    return titles[max(titles, key=len)]


def _stem(path: str) -> str:
    """Some file systems would confuse zoo.Identification with zoo.identification."""
    return f"{path}-class" if inspect.isclass(public()[path]) else path


def _page_of(path: str, value: Any) -> str:
    module, _, name = path.rpartition(".")
    lines = [path, "=" * len(path), "", f".. currentmodule:: {module}", ""]
    if not inspect.isclass(value):
        lines += [f".. autofunction:: {name}"]
    elif issubclass(value, Exception):
        lines += [f".. autoexception:: {name}", "   :show-inheritance:"]
    else:
        lines += _class_directives(name, value)
    if value is zoo.entry:  # the class that it returns has no public name, and so no page
        lines += ["", f".. currentmodule:: {Entry.__module__}", "", *_class_directives("Entry", Entry, signature="()")]
    return "\n".join([*lines, ""])


def _class_directives(name: str, cls: type, signature: str = "") -> list[str]:
    methods = [f"   .. automethod:: {name}.{method}" for method in _methods(cls)]
    return [f".. autoclass:: {name}{signature}", "", *methods]


def _methods(cls: type) -> list[str]:
    """The public ones that the project defines. Those of a step method are called by PyMC alone."""
    if issubclass(cls, BlockedStep):
        return []
    owners = [owner for owner in cls.__mro__ if owner.__module__.startswith(("zoo.", "ops."))]
    names = {name for owner in owners for name in vars(owner) if not name.startswith("_")}
    return sorted(name for name in names if inspect.isroutine(getattr(cls, name)))


def _summary(value: Any) -> str:
    first_paragraph, _, _ = inspect.cleandoc(value.__doc__).partition("\n\n")
    return " ".join(first_paragraph.split())


def _groups() -> dict[str, list[str]]:
    """In each, the functions come before the classes."""
    values = public()
    groups: dict[str, list[str]] = {title: [] for title in _GROUPS}
    for path in sorted(values, key=lambda path: (inspect.isclass(values[path]), path)):
        groups[_group_of(path, values[path])].append(path)
    return groups


def _file_name(title: str) -> str:
    return title.lower().replace(" ", "_")


def _page_of_group(title: str, paths: list[str]) -> str:
    lines = [f"# {title}", "", "| Name | Purpose |", "| --- | --- |"]
    menu = []
    for path in paths:
        summary = _summary(public()[path]).replace("*", r"\*")
        lines.append(f"| `{path}` | {summary} |")
        if not _is_entry(path):
            _, _, name = path.rpartition(".")
            menu.append(f"{name} <{_stem(path)}>")
    lines.append(toctree(menu) if menu else "")
    return "\n".join(lines)


def _write_pages(app: Sphinx) -> None:
    pages = {f"{_stem(path)}.rst": _page_of(path, value) for path, value in public().items() if not _is_entry(path)}
    for title, paths in _groups().items():
        pages[f"{_file_name(title)}.md"] = _page_of_group(title, paths)
    folder = Path(app.srcdir, "docs", "reference")
    folder.mkdir(exist_ok=True)
    for old in folder.iterdir():
        if old.name not in pages:
            old.unlink()
    for name, text in pages.items():
        file = folder / name
        # Sphinx builds a page again whenever its file is written.
        if not file.exists() or file.read_text(encoding="utf-8") != text:
            file.write_text(text, encoding="utf-8")


def _list_names(_: Sphinx, page: str, source: list[str]) -> None:
    if page != "docs/api":
        return
    lines = ["", "## All names", "", "| Group | Names |", "| --- | --- |"]
    for title, paths in _groups().items():
        names = ", ".join(f"`{path}`" for path in paths)
        lines.append(f"| [{title}](reference/{_file_name(title)}.md) | {names} |")
    lines.append(toctree([f"reference/{_file_name(title)}" for title in _GROUPS]))
    source[0] += "\n".join(lines)


def _escaped(line: str) -> str:
    # Text and code alternate, beginning with text.
    parts = re.split(r"(`[^`]+`)", line)
    parts[::2] = [re.sub(r"([*|])", r"\\\1", text) for text in parts[::2]]
    parts[2::2] = [re.sub(r"^(?=\w)", r"\\ ", text) for text in parts[2::2]]  # as in the plural of `ZooError`
    return "".join(parts)


def _as_restructured_text(_app: Sphinx, _kind: str, _name: str, _value: Any, _options: Any, lines: list[str]) -> None:
    result = []
    section = ""
    in_formula = False
    for before, line, after in zip(["", *lines], lines, [*lines[1:], ""], strict=False):
        if after.startswith("---"):
            section = line
        if section in _FREE_TEXT and line.startswith("    ") and not before and not in_formula:
            result += [".. code-block:: text", ""]
            in_formula = True
        elif line and not line.startswith("    "):
            in_formula = False
        is_heading = section not in _FREE_TEXT and not line.startswith(" ")
        result.append(line if in_formula or is_heading or section == "Examples" else _escaped(line))
    lines[:] = result


def _link_names(app: Sphinx, tree: nodes.document) -> None:
    """Any public name that is set as code leads to its own page. That of an entry is in the gallery."""
    for code in list(tree.findall(nodes.literal)):
        path = code.astext()
        if path not in public() or isinstance(code.parent, nodes.title | nodes.reference | addnodes.pending_xref):
            continue
        page = f"gallery/{path.removeprefix('zoo.')}" if _is_entry(path) else f"reference/{_stem(path)}"
        link = nodes.reference(internal=True, refuri=app.builder.get_relative_uri(app.env.docname, f"docs/{page}"))
        code.replace_self(link)
        link += code


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", _write_pages)
    app.connect("source-read", _list_names)
    app.connect("autodoc-process-docstring", _as_restructured_text, priority=100)  # before napoleon
    app.connect("doctree-read", _link_names)
    return {"parallel_read_safe": True}
