"""`zoo list`"""

import argparse
import ast
from importlib import resources
from typing import NamedTuple

from zoo.cli.invocation import Invocation
from zoo.models import ENTRY_NAMES, Specification


class _Row(NamedTuple):
    model: str
    data: str
    sample: str
    about: str


def _declared_in(name: str) -> dict[str | None, ast.expr]:
    """The arguments of the entry's Specification, from its source. Importing it would take seconds, for PyMC."""
    source = (resources.files("zoo.models") / f"{name}.py").read_bytes()
    calls = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call))
    call = next(call for call in calls if isinstance(call.func, ast.Name) and call.func.id == Specification.__name__)
    return {keyword.arg: keyword.value for keyword in call.keywords}


def _row(name: str) -> _Row:
    declared = _declared_in(name)
    dataset = ast.unparse(declared["dataset"]).removeprefix("datasets.") if "dataset" in declared else ""
    dates = [ast.literal_eval(declared[side]) for side in ("start", "end") if side in declared]
    return _Row(model=name, data=dataset, sample="-".join(dates), about=ast.literal_eval(declared["about"]))


def run(arguments: argparse.Namespace, invocation: Invocation) -> None:
    rows = [_Row("MODEL", "DATA", "SAMPLE", "ABOUT"), *map(_row, ENTRY_NAMES)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = [cell.ljust(width) for cell, width in zip(row, widths, strict=True)]
        print("  ".join(cells).rstrip())
