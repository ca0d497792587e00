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


def _group_of(path: str, value: Any) -> str:
    module = path.rpartition(".")[0]
    if module == "zoo":
        module = "zoo.models" if isinstance(value, zoo.Economy) else value.__module__
    fitting = [(len(x), title) for title, starts in _GROUPS.items() for x in starts if module.startswith(x)]
    if not fitting:
        raise LookupError(f"{path} is in no group of the reference. Add {module} to one in {__file__}.")
    return max(fitting)[1]


def _stem(path: str) -> str:
    """Some file systems would confuse zoo.Identification with zoo.identification."""
    return f"{path}-class" if inspect.isclass(public()[path]) else path


def _titled(title: str, *lines: str) -> str:
    return "\n".join([title, "=" * len(title), "", *lines, ""])


def _page_of(path: str, value: Any) -> str:
    module, _, name = path.rpartition(".")
    if not inspect.isclass(value):
        body = [f".. autofunction:: {name}"]
    elif issubclass(value, Exception):
        body = [f".. autoexception:: {name}", "   :show-inheritance:"]
    else:
        body = [f".. autoclass:: {name}", "", *(f"   .. automethod:: {name}.{x}" for x in _methods(value))]
    return _titled(path, f".. currentmodule:: {module}", "", *body)


def _methods(cls: type) -> list[str]:
    """The public ones that the project defines. Those of a step method are called by PyMC alone."""
    owners = [] if issubclass(cls, BlockedStep) else cls.__mro__
    names = {name for x in owners if x.__module__.partition(".")[0] in ("zoo", "ops") for name in vars(x)}
    return sorted(x for x in names if not x.startswith("_") and inspect.isroutine(getattr(cls, x)))


def _summary(value: Any) -> str:
    return " ".join(inspect.cleandoc(value.__doc__).partition("\n\n")[0].split())


def _groups() -> dict[str, list[str]]:
    paths = sorted(public(), key=lambda x: (inspect.isclass(public()[x]), x))
    return {title: [x for x in paths if _group_of(x, public()[x]) == title] for title in _GROUPS}


def _file_name(title: str) -> str:
    return title.lower().replace(" ", "_")


def _write_pages(app: Sphinx) -> None:
    pages = {f"{_stem(path)}.rst": _page_of(path, x) for path, x in public().items() if path[4:] not in ENTRY_NAMES}
    for title, paths in _groups().items():
        rows = [f"| `{x}` | {_summary(public()[x]).replace('*', r'\*')} |" for x in paths]
        own = [f"{x.rpartition('.')[2]} <{_stem(x)}>" for x in paths if f"{_stem(x)}.rst" in pages]
        lines = [f"# {title}", "", "| Name | Purpose |", "| --- | --- |", *rows, toctree(own) * bool(own)]
        pages[f"{_file_name(title)}.md"] = "\n".join(lines)
    (folder := Path(app.srcdir, "docs", "reference")).mkdir(exist_ok=True)
    for old in folder.iterdir():
        if old.name not in pages:
            old.unlink()
    for name, text in pages.items():
        if not (path := folder / name).exists() or path.read_text(encoding="utf-8") != text:
            path.write_text(text, encoding="utf-8")


def _list_names(_: Sphinx, page: str, source: list[str]) -> None:
    if page == "docs/api":
        rows = [
            f"| [{title}](reference/{_file_name(title)}.md) | {', '.join(f'`{x}`' for x in paths)} |"
            for title, paths in _groups().items()
        ]
        menu = toctree([f"reference/{_file_name(title)}" for title in _GROUPS])
        source[0] += "\n".join(["", "## All names", "", "| Group | Names |", "| --- | --- |", *rows, menu])


def _escaped(line: str) -> str:
    parts = re.split(r"(`[^`]+`)", line)
    parts[::2] = [re.sub(r"([*|])", r"\\\1", x) for x in parts[::2]]
    parts[2::2] = [re.sub(r"^(?=\w)", r"\\ ", x) for x in parts[2::2]]  # as in the plural of `ZooError`
    return "".join(parts)


def _as_restructured_text(_app: Sphinx, _kind: str, _name: str, _value: Any, _options: Any, lines: list[str]) -> None:
    result, section, in_formula = [], "", False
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
        path, is_free = (
            code.astext(),
            not isinstance(code.parent, nodes.title | nodes.reference | addnodes.pending_xref),
        )
        if is_free and path in public():
            page = f"gallery/{path[4:]}" if path[4:] in ENTRY_NAMES else f"reference/{_stem(path)}"
            link = nodes.reference(internal=True, refuri=app.builder.get_relative_uri(app.env.docname, f"docs/{page}"))
            code.replace_self(link)
            link += code


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", _write_pages)
    app.connect("source-read", _list_names)
    app.connect("autodoc-process-docstring", _as_restructured_text, priority=100)  # before napoleon
    app.connect("doctree-read", _link_names)
    return {"parallel_read_safe": True}
