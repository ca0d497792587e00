"""The part of a report that says how to make it again."""

import hashlib
import platform
import shlex
import subprocess
import sys
from importlib.metadata import version

import pandas as pd

from zoo.cli.invocation import Invocation
from zoo.cli.reports.page import Page

_PACKAGES = ("dsge-zoo", "pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "scipy", "pandas")


def add_provenance(page: Page, invocation: Invocation, source: str | None = None) -> None:
    """`source` is that of the data, if they were downloaded."""
    words = ["zoo", *invocation.words]
    if invocation.seed_was_drawn:
        words += ["--seed", str(invocation.seed)]
    page.heading("To reproduce this")
    page.code(subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words))
    if invocation.was_resumed:
        page.paragraph("This run was interrupted and resumed, so a new one gives other draws of the same posterior.")

    facts = {}
    if invocation.seed is not None:
        facts["seed"] = str(invocation.seed)
    if source is not None:
        facts["data"] = source
    for path in invocation.files:
        if path.is_file():
            facts[f"SHA-256 of {path.name}"] = hashlib.sha256(path.read_bytes()).hexdigest()
    facts["Python"] = platform.python_version()
    facts["system"] = f"{platform.system()} {platform.machine()}"
    for package in _PACKAGES:
        facts[package] = version(package)
    page.table(pd.Series(facts).to_frame("value"), "versions")
