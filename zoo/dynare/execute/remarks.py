"""What a user should know about how a file was read, gathered into one warning."""

import warnings
from collections.abc import Mapping

from zoo.common import PACKAGE, ZooWarning
from zoo.matlab import Place

_MOST_LISTED = 40


class Remarks:
    def __init__(self, file: str) -> None:
        self.file = file
        self.skipped: dict[str, list[Place]] = {}
        self.notes: dict[str, Place] = {}
        self.lists: list[str] = []

    def skip(self, label: str, place: Place) -> None:
        self.skipped.setdefault(label[:40], []).append(place)

    def note(self, place: Place, text: str) -> None:
        self.notes.setdefault(text, place)

    def name_all(self, names: Mapping[str, Place], sentence: str) -> None:
        """A note with these names for its {}. Unlike the others it is never cut short."""
        first = next(iter(names.values()))
        listed = (f"`{name}`" + f" ({self._where(place)})" * (place != first) for name, place in names.items())
        self.lists.append(f"{first}: {sentence.format(', '.join(listed))}")

    def _where(self, place: Place) -> str:
        return f"line {place.line}" if place.file == self.file else str(place)

    def warn(self) -> None:
        skipped = [
            f"{label} ({self._where(places[0])}{f' and {len(places) - 1} more' if places[1:] else ''})"
            for label, places in sorted(self.skipped.items(), key=lambda item: min(item[1]))
        ]
        if len(skipped) > _MOST_LISTED:
            skipped[_MOST_LISTED:] = [f"and {len(skipped) - _MOST_LISTED} others"]
        lines = [f"{self.file}: skipped {', '.join(skipped)}."] if skipped else []
        lines += [f"{place}: {text}" for text, place in self.notes.items()][:_MOST_LISTED]
        if lines := lines + self.lists:
            warnings.warn("\n".join(lines), ZooWarning, skip_file_prefixes=PACKAGE)
