"""The files that a command writes."""

import argparse
import secrets
from collections.abc import Iterable
from pathlib import Path

from zoo.common import ZooError, written_whole

REPORT = "report.html"


def write(path: Path, text: str) -> None:
    with written_whole(path, overwrite=True) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace")  # a file's name need not be Unicode
    print(f"Saved {path}")


def refuse_to_replace(folder: Path, names: Iterable[str], arguments: argparse.Namespace) -> None:
    if not arguments.overwrite and (earlier := [name for name in names if (folder / name).exists()]):
        raise ZooError(f"{folder / earlier[0]} exists already. Choose another --out, or pass --overwrite.")


def settle_seed(arguments: argparse.Namespace, earlier: int | None = None) -> None:
    """A run with no seed gets one, so that its report can say how to repeat it."""
    if arguments.seed is None:
        arguments.seed, arguments.drew_seed = secrets.randbelow(10**6) if earlier is None else earlier, True
