"""Text that knows where each of its lines came from, and errors that carry such a place."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

from zoo.common import ModelError


class Place(NamedTuple):
    file: str
    line: int = 0  # zero for the file as a whole

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}" if self.line else self.file

    def error(self, cause: str) -> "SourceError":
        return SourceError(self, cause)


class SourceError(ModelError):
    """A fault at a known place in a file."""

    def __init__(self, place: Place, cause: str) -> None:
        super().__init__(f"{place}: {cause}")
        self.place = place
        self.cause = cause

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.place, self.cause), vars(self)


def placed(error: ModelError, place: Place) -> SourceError:
    """The error with its own place or, if it has none, with this one."""
    return error if isinstance(error, SourceError) else place.error(str(error))


class _Lines(Sequence[Place]):
    """Consecutive lines of one file. A data file may have millions, so their places are made when asked for."""

    def __init__(self, file: str, numbers: range) -> None:
        self.file = file
        self.numbers = numbers

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: Any) -> Any:
        chosen = self.numbers[index]
        return _Lines(self.file, chosen) if isinstance(chosen, range) else Place(self.file, chosen)


class Passage(NamedTuple):
    """Text with the place of each of its lines."""

    text: str
    places: Sequence[Place]

    @classmethod
    def of_file(cls, file: str, text: str) -> "Passage":
        return cls(text, _Lines(file, range(1, text.count("\n") + 2)))

    @property
    def place(self) -> Place:
        return self.places[0]

    def error(self, cause: str, line: int | None = 1) -> SourceError:
        """At that line of the passage, or at the nearest one that it has."""
        nearest = min(max(line or 1, 1), len(self.places))
        return self.places[nearest - 1].error(cause)

    def after(self, position: int) -> "Passage":
        return Passage(self.text[position:], self.places[self.text.count("\n", 0, position) :])

    def between(self, start: int, end: int | None = None) -> "Passage":
        """That part of the text, without the blanks around it."""
        text = self.text[start:end]
        leading_blanks = len(text) - len(text.lstrip())
        return self.after(start + leading_blanks).holding(text.strip())

    def holding(self, text: str) -> "Passage":
        """Other text at the same place."""
        return Passage(text, self.places)


def excerpt(text: str) -> str:
    """For a message: on one line, cut short, and in backticks."""
    text = " ".join(text[:1000].split())
    if len(text) > 60:
        text = text[:57] + "..."
    return f"`{text}`"


_LOOKALIKES = {
    "-": "\u2010\u2011\u2012\u2013\u2014\u2212",
    "'": "\u00b4\u2018\u2019\u201a\u2032",
    '"': "\u201c\u201d\u201e",
    "*": "\u00b7\u00d7\u2217\u22c5",
    "/": "\u00f7\u2044\u2215",
    "^": "\u02c6",
    "<=": "\u2264",
    ">=": "\u2265",
    "Inf": "\u221e",
}
_PLAIN = {character: plain for plain, characters in _LOOKALIKES.items() for character in characters}


def foreign_character(code: Passage, language: str) -> SourceError | None:
    """The error for the first character that is neither ASCII nor a blank, as text pasted from a paper may have."""
    if code.text.isascii():
        return None
    match = re.search(r"[^\x00-\x7f\s]", code.text)
    if not match:
        return None
    character = match[0]
    name = unicodedata.name(character, "unnamed").lower()
    return code.after(match.start()).error(
        f"{language} needs ASCII outside comments and quotes, but this line has {character!r} "
        f"(U+{ord(character):04X}, {name}). {_remedy_for(character, name)}."
    )


def _remedy_for(character: str, name: str) -> str:
    if name.startswith("superscript"):
        return "Write a power with `^`"
    normalised = unicodedata.normalize("NFKC", character)
    plain = _PLAIN.get(character, normalised)
    if plain.isascii():
        return f"Type `{plain}` in its place"
    greek = re.fullmatch(r"greek (?:\w+ letter )?(\w+).*", unicodedata.name(normalised[0], "").lower())
    if greek:
        return f"Spell it out, as in `{greek[1].replace('lamda', 'lambda')}`"
    return "Use the letters a to z" if character.isalpha() else "Delete it, or type the line again"
