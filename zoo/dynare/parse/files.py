"""Open a model file, or a file that it names."""

from pathlib import Path

from zoo.common import DataError, decode
from zoo.dynare.parse.limits import LIMITS, limit
from zoo.matlab import Passage, Place


def is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # such as a name that is too long
        return False


def _read_bytes(path: Path, asked_at: Place) -> bytes:
    try:
        # Reading a pipe or a device might never end.
        if not path.is_file():
            raise asked_at.error(f"There is no file {path}. Check the path.")
        with path.open("rb") as file:
            content = file.read(LIMITS["bytes in a file"] + 1)
    except OSError as error:
        raise asked_at.error(f"{path} cannot be opened ({error.strerror}). Check the path.") from None
    limit(Place(str(path)), "bytes in a file", len(content))
    return content


def read_passage(path: Path, asked_at: Place) -> Passage:
    """`asked_at` is the line that names the file, which is blamed if it cannot be opened."""
    content = _read_bytes(path, asked_at)
    try:
        # Dynare's own syntax is ASCII, so a wrong guess at a code page can only garble comments and labels.
        text, _ = decode(content, None)
    except DataError:
        raise Place(str(path)).error("This is not a text file. Save the model as plain text.") from None
    return Passage.of_file(str(path), text)
