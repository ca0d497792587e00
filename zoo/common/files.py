"""Paths that users give, and writing a file whole or not at all."""

import contextlib
import errno
import os
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

# On Windows a virus scanner or an indexer holds a new file for a moment, and nobody can rename it meanwhile.
_PAUSES_SECONDS = (0.02, 0.1, 0.4, 1.0)


def user_path(path: str | os.PathLike[str]) -> Path:
    """With ~ as the home folder. Unlike Path.expanduser, it leaves a name such as ~draft.mod alone."""
    first_part = next(iter(Path(path).parts), "")
    if first_part.startswith("~") and first_part != "~":
        # Windows takes any such name for a user's, whether or not there is one.
        home = os.path.expanduser(first_part)  # noqa: PTH111
        if not os.path.isdir(home):  # noqa: PTH112
            return Path(path)
    return Path(os.path.expanduser(path))  # noqa: PTH111


@contextlib.contextmanager
def _temporary_in(folder: Path) -> Iterator[Path]:
    """A free name, which is short because Windows limits a whole path to 260 characters."""
    folder.mkdir(parents=True, exist_ok=True)
    temporary = folder / f".{uuid.uuid4().hex[:12]}.part"
    try:
        yield temporary
    finally:
        # Windows refuses if a failed writer left the file open, and that must not hide the writer's own error.
        with contextlib.suppress(OSError):
            temporary.unlink()


def check_writable(folder: Path) -> None:
    """Make the folder if need be, and raise an OSError unless a file can be written in it."""
    # Not `tempfile`, which on Windows answers a refusal by trying two billion other names.
    with _temporary_in(folder) as probe:
        probe.write_bytes(bytes(4096))


def _flush_to_disk(path: Path) -> None:
    with path.open("rb+") as file:  # Windows flushes only a file that is open for writing
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some network disks cannot
                raise


def _replace(source: Path, target: Path) -> None:
    for pause in _PAUSES_SECONDS:
        with contextlib.suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    try:
        source.replace(target)
    except PermissionError as error:
        error.add_note(f"If another program has {target} open, close it there.")
        raise


@contextlib.contextmanager
def written_whole(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Yield a temporary path, which takes the name `path` once it is safely on disk."""
    taken = FileExistsError(f"{path} exists already. Choose another name.")
    if path.exists() and not overwrite:
        raise taken
    with _temporary_in(path.parent) as temporary:
        yield temporary
        _flush_to_disk(temporary)
        if not overwrite:
            # Unlike a rename, a link fails if another process has taken the name. Not every disk has links.
            with contextlib.suppress(OSError):
                path.hardlink_to(temporary)
                return
            if path.exists():
                raise taken
        _replace(temporary, path)
