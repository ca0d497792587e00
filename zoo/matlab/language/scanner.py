"""Divide MATLAB text into statements, and take out its comments."""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from zoo.matlab.language.source import Passage
from zoo.matlab.runtime import spend

# Straight after a value, a quote transposes it.
STRING = r"""'(?<![\w)\]}.']')(?:[^'\n]++|'')*+'|"[^"\n]*+\""""
# What is left of `...` and the rest of its line: blanks that count as a line, but do not end a row or a statement.
CONTINUATION = "\x0b\n"
_BLOCK_MARK = re.compile(r"^[^\S\n]*+[%#]([{}])[^\S\n]*+$", re.M)


class _Patterns(NamedTuple):
    # What lies between statements.
    gap: re.Pattern[str]
    # The next thing that matters: a comment, three dots, a string, a bracket or, outside brackets, a statement's end.
    outside_brackets: re.Pattern[str]
    inside_brackets: re.Pattern[str]


@functools.cache
def _patterns(comment: str) -> _Patterns:
    inside = rf"{comment}|\.\.\.[^\n]*+\n?|{STRING}|\(|\)|\[|\]|\{{|\}}"
    return _Patterns(
        gap=re.compile(rf"[\s;]++|{comment}", re.S),
        outside_brackets=re.compile(rf"{inside}|;|,|\n", re.S),
        inside_brackets=re.compile(inside, re.S),
    )


class Scanner:
    """A position in a text. A language that has MATLAB lines among its own extends this, and has its own comments."""

    comment = r"%[^\n]*+|#[^\n]*+"
    # Whether every line is MATLAB, so that none `interrupts`.
    is_pure = True

    def __init__(self, source: Passage) -> None:
        self.source = source
        self.text = source.text
        self.position = 0
        self._patterns = _patterns(self.comment)
        # The line of a recent position, so that lines need not be counted from the top each time.
        self._counted_to = 0
        self._line = 0

    def passage(self, text: str, start: int) -> Passage:
        """The text, with the lines from the position `start` on."""
        if start >= self._counted_to:
            self._line += self.text.count("\n", self._counted_to, start)
        else:
            self._line -= self.text.count("\n", start, self._counted_to)
        self._counted_to = start
        return Passage(text, self.source.places[self._line : self._line + text.count("\n") + 1])

    def blanked(self, comment: re.Match[str]) -> str:
        """What takes a comment's place."""
        return " " + "\n" * comment[0].count("\n")

    def more(self) -> bool:
        """Move past blanks and comments, and say whether any text is left."""
        while True:
            gap = self._patterns.gap.match(self.text, self.position)
            if not gap:
                return self.position < len(self.text)
            spend(1)
            self.blanked(gap)  # it may refuse a comment
            self.position = gap.end()

    def interrupts(self, position: int) -> bool:
        """Whether the line that starts here belongs to another language, and so ends any open bracket."""
        return False

    def line(self) -> Iterator[Passage]:
        """The statements up to the end of this line, which three dots or an open bracket may put off."""
        start = self.position
        depth = 0
        pieces: list[str] = []
        while True:
            spend(1.5)
            pattern = self._patterns.inside_brackets if depth and self.is_pure else self._patterns.outside_brackets
            match = pattern.search(self.text, self.position)
            if not match:
                pieces.append(self.text[self.position :])
                self.position = len(self.text)
                yield from self._unless_blank("".join(pieces), start)
                return
            pieces.append(self.text[self.position : match.start()])
            self.position = match.end()
            mark = match[0]
            if mark == "\n" and (not depth or self.interrupts(self.position)):
                yield from self._unless_blank("".join(pieces), start)
                return
            if mark in ";," and not depth:
                yield from self._unless_blank("".join(pieces), start)
                start = match.end()
                pieces = []
            elif mark in "([{":
                depth += 1
                pieces.append(mark)
            elif mark in ")]}":
                depth = max(depth - 1, 0)
                pieces.append(mark)
            elif mark[0] in "'\";,\n":
                pieces.append(mark)
            elif mark.startswith("...") and mark.endswith("\n"):
                pieces.append(CONTINUATION)
            else:
                pieces.append(self.blanked(match))

    def _unless_blank(self, text: str, start: int) -> list[Passage]:
        if not text.strip():
            return []
        spend(20)
        return [self.passage(text, start).between(0)]


def statements(source: Passage, scanner: type[Scanner] = Scanner) -> Iterator[Passage]:
    """The statements of a text that is all MATLAB."""
    reader = scanner(source.holding(_without_block_comments(source.text)))
    while reader.more():
        yield from reader.line()


def _without_block_comments(text: str) -> str:
    """Blank the lines from %{ to %}, which may nest."""
    if "%{" not in text and "#{" not in text:
        return text
    pieces = []
    depth = 0
    start = 0

    def piece_up_to(end: int) -> str:
        return "\n" * text.count("\n", start, end) if depth else text[start:end]

    for mark in _BLOCK_MARK.finditer(text):
        spend(1)
        pieces.append(piece_up_to(mark.start()))
        start = mark.end()
        depth = depth + 1 if mark[1] == "{" else max(depth - 1, 0)
    pieces.append(piece_up_to(len(text)))
    return "".join(pieces)
