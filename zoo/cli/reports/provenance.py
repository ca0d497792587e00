"""The part of a report that says how to make it again."""

import argparse
import hashlib
import platform
import shlex
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from zoo.cli.reports.page import Page

_PACKAGES = ("dsge-zoo", "pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "scipy", "pandas")


def add_provenance(page: Page, arguments: argparse.Namespace, source: str | None = None) -> None:
    """`source` is that of the data, if they were downloaded."""
    words, seed = list(arguments.words), getattr(arguments, "seed", None)
    if seed is not None and getattr(arguments, "drew_seed", False):
        words += ["--seed", str(seed)]
    page.heading("To reproduce this")
    page.code((subprocess.list2cmdline if sys.platform == "win32" else shlex.join)(["zoo", *words]))
    if getattr(arguments, "was_resumed", False):
        page.paragraph("This run was interrupted and resumed, so a new one gives other draws of the same posterior.")
    facts = {"seed": seed, "data": source}
    for path in (Path(x) for name in ("model", "data") if (x := getattr(arguments, name, None))):
        if path.is_file():
            facts[f"SHA-256 of {path.name}"] = hashlib.sha256(path.read_bytes()).hexdigest()
    facts |= {"Python": platform.python_version(), "system": f"{platform.system()} {platform.machine()}"}
    facts |= {name: version(name) for name in _PACKAGES}
    page.table(pd.Series({name: str(x) for name, x in facts.items() if x is not None}).to_frame("value"), "versions")
