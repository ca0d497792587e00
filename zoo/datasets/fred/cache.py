"""Keep each day's downloads in a folder named after that day."""

import hashlib
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from zoo.common import PACKAGE, ZooWarning, user_path, written_whole
from zoo.datasets.fred.download import ADDRESS


def _usual_folder() -> Path:
    if sys.platform == "win32":
        return user_path(os.environ.get("LOCALAPPDATA") or "~/AppData/Local") / "dsge-zoo"
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    return user_path(os.environ.get("XDG_CACHE_HOME") or usual) / "dsge-zoo"


class Cache:
    def __init__(self, folder: str | os.PathLike[str] | None, address: str) -> None:
        # Another server's numbers must never pass for FRED's.
        root = user_path(folder or os.environ.get("ZOO_CACHE_DIR") or _usual_folder())
        # Another server's numbers must never pass for FRED's.
        server = "fred" if address == ADDRESS else f"fred-{hashlib.sha256(address.encode()).hexdigest()[:8]}"
        self.folder = root / server

    def _path(self, day: str, code: str) -> Path:
        return self.folder / day / f"{code}.csv"

    def get(self, day: str, code: str) -> bytes | None:
        try:
            return self._path(day, code).read_bytes()
        except OSError:
            return None

    def put(self, day: str, code: str, content: bytes) -> None:
        try:
            with written_whole(self._path(day, code), overwrite=True) as temporary:
                temporary.write_bytes(content)
        except OSError as error:
            warnings.warn(
                f"The downloads cannot be kept in {self.folder} ({error.strerror}). Set ZOO_CACHE_DIR elsewhere.",
                ZooWarning,
                skip_file_prefixes=PACKAGE,
            )

    def days(self, codes: Sequence[str]) -> list[str]:
        """The days that have all these series, newest first."""
        days = [path.parent.name for path in self.folder.glob(f"????-??-??/{codes[0]}.csv")]
        complete = [day for day in days if all(self._path(day, code).exists() for code in codes)]
        return sorted(complete, reverse=True)
