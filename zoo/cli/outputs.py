"""The folders and files that a command writes."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

from zoo.common import ZooError, check_writable, written_whole

RESULTS = Path("results")
REPORT = "report.html"


def write(path: Path, text: str) -> None:
    with written_whole(path, overwrite=True) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace")  # a file's name need not be Unicode
    print(f"Saved {path}")


def refuse_to_replace(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        if (folder / name).exists():
            raise ZooError(f"{folder / name} exists already. Choose another --out, or pass --overwrite.")


def unused_folder(stem: str) -> Path:
    """A new folder under results/, so that a run never replaces another."""
    _check_folder(RESULTS)
    for number in itertools.count(1):
        folder = RESULTS / (stem if number == 1 else f"{stem}-{number}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder


@contextlib.contextmanager
def output_folder(folder: Path) -> Iterator[None]:
    """Make sure that it can be written to before the work begins, and leave no empty folder if that fails."""
    _check_folder(folder)
    try:
        yield
    except BaseException:
        with contextlib.suppress(OSError):
            folder.rmdir()
        raise


def _check_folder(folder: Path) -> None:
    try:
        check_writable(folder)
    except OSError as error:
        raise ZooError(f"Cannot write to the folder {folder} ({error.strerror}). Choose another with --out.") from None
