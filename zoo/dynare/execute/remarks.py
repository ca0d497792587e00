"""What a user should know about how a file was read, gathered into one warning."""

import warnings
from collections.abc import Mapping

from zoo.common import PACKAGE, ZooWarning
from zoo.matlab import Place

_MOST_LISTED = 40
_LONGEST_LABEL = 40


class Remarks:
    def __init__(self, file: str) -> None:
        self.file = file
        self.skipped: dict[str, list[Place]] = {}
        self.notes: dict[str, Place] = {}
        # Unlike the others, these are never cut short.
        self.lists: list[str] = []

    def copy(self) -> "Remarks":
        other = Remarks(self.file)
        other.skipped = {label: list(places) for label, places in self.skipped.items()}
        other.notes = dict(self.notes)
        other.lists = list(self.lists)
        return other

    def skip(self, label: str, place: Place) -> None:
        self.skipped.setdefault(label[:_LONGEST_LABEL], []).append(place)

    def note(self, place: Place, text: str) -> None:
        self.notes.setdefault(text, place)

    def list_names(self, names: Mapping[str, Place], sentence: str) -> None:
        """A note with these names for its {}."""
        first_place = next(iter(names.values()))
        listed = []
        for name, place in names.items():
            listed.append(f"`{name}`" if place == first_place else f"`{name}` ({self._where(place)})")
        self.lists.append(f"{first_place}: {sentence.format(', '.join(listed))}")

    def warn(self) -> None:
        lines = []
        if self.skipped:
            lines.append(f"{self.file}: skipped {', '.join(self._skipped_labels())}.")
        notes = [f"{place}: {text}" for text, place in self.notes.items()]
        lines += notes[:_MOST_LISTED]
        lines += self.lists
        if lines:
            warnings.warn("\n".join(lines), ZooWarning, skip_file_prefixes=PACKAGE)

    def _skipped_labels(self) -> list[str]:
        labels = []
        for label in sorted(self.skipped, key=lambda label: min(self.skipped[label])):
            first, *others = self.skipped[label]
            more = f" and {len(others)} more" if others else ""
            labels.append(f"{label} ({self._where(first)}{more})")
        if len(labels) > _MOST_LISTED:
            return [*labels[:_MOST_LISTED], f"and {len(labels) - _MOST_LISTED} others"]
        return labels

    def _where(self, place: Place) -> str:
        return f"line {place.line}" if place.file == self.file else str(place)
