"""Paths that users give, and writing a file whole or not at all."""

import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path


def user_path(path: str | os.PathLike[str]) -> Path:
    """With ~ as the home folder. Unlike Path.expanduser, it leaves a name such as ~draft.mod alone."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


@contextlib.contextmanager
def written_whole(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Yield a temporary path, which takes the name `path` once it is safely on disk."""
    taken = FileExistsError(f"{path} exists already. Choose another name.")
    if path.exists() and not overwrite:
        raise taken
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex}.part")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if not overwrite:
            # Unlike a rename, a link fails if another process has taken the name. Not every disk has links.
            with contextlib.suppress(OSError):
                path.hardlink_to(temporary)
                return
            if path.exists():
                raise taken
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
