"""`zoo list`"""

import argparse

from zoo.models import ENTRY_NAMES, entry_named


def run(_: argparse.Namespace) -> None:
    rows = [("MODEL", "DATA", "SAMPLE", "ABOUT")]
    for name in ENTRY_NAMES:
        entry = entry_named(name)
        rows.append((name, entry.data.__name__, f"{entry.start}-{entry.end}" if entry.start else "", entry.about))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
