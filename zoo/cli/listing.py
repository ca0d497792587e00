"""`zoo list`"""

import argparse

from zoo.models import ENTRIES


def run(_: argparse.Namespace) -> None:
    rows = [("MODEL", "DATA", "SAMPLE", "ABOUT")]
    rows += [(name, x.dataset, f"{x.start}-{x.end}" if x.start else "", x.about) for name, x in ENTRIES.items()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
