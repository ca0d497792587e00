"""`zoo list`"""

import argparse
import ast
from importlib import resources

from zoo.models import ENTRY_NAMES, Specification


def _row(name: str) -> tuple[str, str, str, str]:
    """Read from the entry's source, since building its Economy would mean seconds of waiting for PyMC."""
    source = ast.parse((resources.files("zoo.models") / f"{name}.py").read_bytes())
    (call,) = (
        x for x in ast.walk(source) if isinstance(x, ast.Call) and getattr(x.func, "id", "") == Specification.__name__
    )
    given = dict(zip(Specification._fields, call.args, strict=False)) | {str(x.arg): x.value for x in call.keywords}
    sample = "-".join(ast.literal_eval(given[x]) for x in ("start", "end") if x in given)
    return name, ast.unparse(given["data"]).rpartition(".")[2], sample, ast.literal_eval(given["about"])


def run(_: argparse.Namespace) -> None:
    rows = [("MODEL", "DATA", "SAMPLE", "ABOUT"), *map(_row, ENTRY_NAMES)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
