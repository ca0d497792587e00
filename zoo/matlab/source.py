"""The text of a model file, the place that each piece of it came from, and the limits on its size."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from zoo.common import DataError, ModelError, decode

LIMITS = {
    "bytes in a file": 2_000_000,
    "characters after macro expansion": 2_000_000,
    "steps of macro expansion": 1_000_000,
    "included files and scripts": 1_000,
    "levels of nesting": 100,
    "variables": 2_000,
    "shocks": 2_000,
    "parameters": 20_000,
    "correlated shocks": 100,
    "periods in a lead or lag": 200,
    "variables, with one for each extra lead and lag": 4_000,
    "terms in the equations": 1_000_000,
}


class Place(NamedTuple):
    file: str
    line: int = 0  # zero for the file as a whole

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}" if self.line else self.file

    def error(self, message: str) -> ModelError:
        return ModelError(f"{self}: {message}")

    def limit(self, what: str, count: float) -> None:
        if count > LIMITS[what]:
            raise self.error(
                f"This passes the limit of {LIMITS[what]:,} {what}. Look for a macro or an include that runs "
                "away, or make the model smaller."
            )


class Passage(NamedTuple):
    """Text with the place of each of its lines."""

    text: str
    places: Sequence[Place]

    @property
    def place(self) -> Place:
        return self.places[0]

    def error(self, message: str, line: int | None = 1) -> ModelError:
        return self.places[min(max(line or 1, 1), len(self.places)) - 1].error(message)

    def after(self, position: int) -> "Passage":
        return Passage(self.text[position:], self.places[self.text.count("\n", 0, position) :])

    def holding(self, text: str) -> "Passage":
        return Passage(text, self.places)


def read_bytes(path: Path, asked_at: Place) -> bytes:
    try:
        # Reading a pipe or a device might never end.
        if not path.is_file():
            raise asked_at.error(f"There is no file {path}. Check the path.")
        with path.open("rb") as file:
            content = file.read(LIMITS["bytes in a file"] + 1)
    except OSError as error:
        raise asked_at.error(f"{path} cannot be opened ({error.strerror}). Check the path.") from None
    Place(str(path)).limit("bytes in a file", len(content))
    return content


def read_passage(path: Path, asked_at: Place) -> Passage:
    content, file = read_bytes(path, asked_at), str(path)
    try:
        # Dynare's own syntax is ASCII, so a wrong guess at a code page can only garble comments and labels.
        text = decode(content, None)[0]
    except DataError:
        raise Place(file).error("This is not a text file. Save the model as plain text.") from None
    return Passage(text, [Place(file, line) for line in range(1, text.count("\n") + 2)])


def is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # such as a name that is too long
        return False


def excerpt(text: str) -> str:
    text = " ".join(text.split())
    return f"`{text if len(text) <= 60 else text[:57] + '...'}`"
