"""The name of an unfinished run's file, by which the same command finds it again."""

import argparse
import hashlib
from pathlib import Path
from typing import NamedTuple

from zoo.cli.outputs import RESULTS

# A run may be resumed with other values of these. All the other arguments of `zoo estimate` are in its checkpoint's
# name, even those left at their defaults. So a new flag must be left out of that name unless it is given, or the
# checkpoints of earlier releases would not be found.
_FREE_TO_CHANGE = ("draws", "max_draws", "tune", "cores", "out", "overwrite", "no_report")


class Unfinished(NamedTuple):
    checkpoint: Path
    seed: int
    # The run's folder. In a range of samples, the checkpoint is in a folder below it.
    folder: Path


def checkpoint_name(arguments: argparse.Namespace, seed: int) -> str:
    return f"{_stem(arguments)}-{seed}.npz"


def find_unfinished(arguments: argparse.Namespace) -> Unfinished | None:
    """The same command's interrupted run, in --out or else in any folder under results/."""
    pattern = f"**/{_stem(arguments)}-*[0-9].npz"
    found = arguments.out.glob(pattern) if arguments.out else RESULTS.glob(f"*/{pattern}")
    checkpoint = next(found, None)
    if checkpoint is None:
        return None
    _, _, seed = checkpoint.stem.rpartition("-")
    folder = arguments.out or RESULTS / checkpoint.relative_to(RESULTS).parts[0]
    return Unfinished(checkpoint=checkpoint, seed=int(seed), folder=folder)


def _stem(arguments: argparse.Namespace) -> str:
    options = sorted((name, str(value)) for name, value in vars(arguments).items() if name not in _FREE_TO_CHANGE)
    digest = hashlib.sha256(ascii(options).encode()).hexdigest()
    return f"unfinished-{digest[:8]}"
