"""Divide MATLAB text into statements, and take out its comments."""

import functools
import re
from collections.abc import Iterator

from zoo.matlab.language.source import Passage
from zoo.matlab.runtime import spend

# Straight after a value, a quote transposes it.
STRING = r"""'(?<![\w)\]}.']')(?:[^'\n]++|'')*+'|"[^"\n]*+\""""
# What is left of `...` and the rest of its line: blanks that count as a line, but do not end a row or a statement.
CONTINUATION = "\x0b\n"
_BLOCK_MARK = re.compile(r"^[^\S\n]*+[%#]([{}])[^\S\n]*+$", re.M)


@functools.cache
def _patterns(comment: str) -> tuple[re.Pattern[str], ...]:
    """The gap between statements, and the next thing that matters outside brackets and inside them."""
    inside = rf"{comment}|\.\.\.[^\n]*+\n?|{STRING}|\(|\)|\[|\]|\{{|\}}"
    return tuple(re.compile(x, re.S) for x in (rf"[\s;]++|{comment}", rf"{inside}|;|,|\n", inside))


class Scanner:
    """A position in a text. A language that has MATLAB lines among its own extends this, and has its own comments."""

    comment = r"%[^\n]*+|#[^\n]*+"
    is_pure = True

    def __init__(self, source: Passage) -> None:
        self.source, self.text, self.position = source, source.text, 0
        self._gap, self._outside, self._inside = _patterns(self.comment)
        self._counted = self._line = 0

    def passage(self, text: str, start: int) -> Passage:
        """The text, with the lines from the position `start` on."""
        self._line += self.text.count("\n", self._counted, start) - self.text.count("\n", start, self._counted)
        self._counted = start
        return Passage(text, self.source.places[self._line : self._line + text.count("\n") + 1])

    def blanked(self, comment: re.Match[str]) -> str:
        """What takes a comment's place."""
        return " " + "\n" * comment[0].count("\n")

    def more(self) -> bool:
        """Move past blanks and comments."""
        while gap := self._gap.match(self.text, self.position):
            spend(1)
            self.blanked(gap)
            self.position = gap.end()
        return self.position < len(self.text)

    def interrupts(self, position: int) -> bool:
        """Whether the line that starts here belongs to another language, and so ends any open bracket."""
        return False

    def line(self) -> Iterator[Passage]:
        """The statements up to the end of this line, which three dots or an open bracket may put off."""
        start, depth, ended = self.position, 0, False
        pieces: list[str] = []
        while not ended:
            spend(1.5)
            match = (self._inside if depth and self.is_pure else self._outside).search(self.text, self.position)
            mark, at, after = (match[0], *match.span()) if match else ("\n", len(self.text), len(self.text))
            pieces.append(self.text[self.position : at])
            self.position = after
            ended = mark == "\n" and not (match and depth and not self.interrupts(after))
            if ended or (mark in ";," and not depth):
                if (text := "".join(pieces)).strip():
                    spend(20)
                    yield self.passage(text, start).between(0)
                start, pieces = after, []
            elif mark[0] in "'\"([{}]);,\n":
                depth = max(depth + (mark in "([{") - (mark in ")]}"), 0)
                pieces.append(mark)
            elif match:
                pieces.append(CONTINUATION if mark[0] == "." and mark[-1] == "\n" else self.blanked(match))


def statements(source: Passage, scanner: type[Scanner] = Scanner) -> Iterator[Passage]:
    """The statements of a text that is all MATLAB."""
    reader = scanner(source.holding(_without_block_comments(source.text)))
    while reader.more():
        yield from reader.line()


def _without_block_comments(text: str) -> str:
    """Blank the lines from %{ to %}, which may nest."""
    if "%{" not in text and "#{" not in text:
        return text
    pieces, depth, start = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        spend(1)
        pieces.append("\n" * text.count("\n", start, mark.start()) if depth else text[start : mark.start()])
        start, depth = mark.end(), max(depth + (1 if mark[1] == "{" else -1), 0)
    return "".join([*pieces, "\n" * text.count("\n", start) if depth else text[start:]])
