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
        own = "fred" if address == ADDRESS else f"fred-{hashlib.sha256(address.encode()).hexdigest()[:8]}"
        self.folder = user_path(folder or os.environ.get("ZOO_CACHE_DIR") or _usual_folder()) / own

    def get(self, day: str, code: str) -> bytes | None:
        try:
            return (self.folder / day / f"{code}.csv").read_bytes()
        except OSError:
            return None

    def put(self, day: str, code: str, content: bytes) -> None:
        try:
            with written_whole(self.folder / day / f"{code}.csv", overwrite=True) as temporary:
                temporary.write_bytes(content)
        except OSError as error:
            warnings.warn(
                f"The downloads cannot be kept in {self.folder} ({error.strerror}). Set ZOO_CACHE_DIR elsewhere.",
                ZooWarning,
                skip_file_prefixes=PACKAGE,
            )

    def days(self, codes: Sequence[str]) -> list[str]:
        """The days that have all these series, newest first."""
        found = (path.parent for path in self.folder.glob(f"????-??-??/{codes[0]}.csv"))
        return sorted((x.name for x in found if all((x / f"{code}.csv").exists() for code in codes)), reverse=True)
