"""Divide expanded text into Dynare's statements and blocks, and the MATLAB code between them."""

import bisect
import itertools
import re
from collections.abc import Container, Iterator
from typing import NamedTuple

from zoo.dynare import keywords
from zoo.matlab import Passage, excerpt

NAME = r"[A-Za-z_][A-Za-z0-9_]*"
_COMMENT = r"(?://|%)[^\n]*+|/\*.*?\*/"
_GAP = re.compile(rf"(?:[\s;]|{_COMMENT})*+", re.S)
_FIRST_WORD = re.compile(rf"({NAME})(\s*=(?!=))?")
_DYNARE_PIECE = re.compile(rf"({_COMMENT})|(/\*)|'[^']*'|\"[^\"\n]*\"|\$[^$]*\$|[^;%/'\"$]+|.", re.S)
# A quote straight after a value transposes it. Three dots continue the line.
_MATLAB_PIECE = re.compile(
    rf"({_COMMENT}|\.\.\.[^\n]*+\n)|(/\*)|(?<![\w)\]}}.'])'(?:[^'\n]|'')*+'|\"[^\"\n]*\"|\w+|.", re.S
)
_BLOCK_COMMENT = re.compile(r"[ \t]*%([{}])[ \t]*")


class Statement(NamedTuple):
    # The keyword in lower case, "=" for a parameter's assignment, or "" for MATLAB code.
    keyword: str
    # What follows the keyword, without comments or the final semicolon.
    passage: Passage
    body: tuple[Passage, ...] = ()


class _Scanner:
    def __init__(self, source: Passage) -> None:
        self.source, self.text, self.position = source, source.text, 0
        self.line_ends = [match.start() for match in re.finditer("\n", self.text)]

    def passage(self, text: str, start: int) -> Passage:
        first = bisect.bisect_left(self.line_ends, start)
        return Passage(text, self.source.places[first : first + text.count("\n") + 1])

    def more(self) -> bool:
        """Move past blanks and comments."""
        gap = _GAP.match(self.text, self.position)
        self.position = gap.end() if gap else self.position
        return self.position < len(self.text)

    def _pieces(self, pattern: re.Pattern[str]) -> Iterator[str]:
        for match in pattern.finditer(self.text, self.position):
            if match[2]:
                raise self.passage("", match.start()).error("This comment is never closed. Add `*/`.")
            self.position = match.end()
            yield " " + "\n" * match[0].count("\n") if match[1] else match[0]

    def to_semicolon(self) -> Passage:
        start = self.position
        pieces: list[str] = []
        for piece in self._pieces(_DYNARE_PIECE):
            if piece == ";":
                return self.passage("".join(pieces).rstrip(), start)
            pieces.append(piece)
        raise self.passage("", start).error("This statement never ends. Add `;`.")

    def block(self, keyword: str, head: Passage) -> Iterator[Passage]:
        while self.more():
            if (passage := self.to_semicolon()).text.lower() == "end":
                return
            yield passage
        raise head.error(f"The `{keyword}` block never ends. Add `end;`, and check the `;` before it.")

    def matlab_line(self) -> Iterator[Statement]:
        start, depth = self.position, 0
        pieces: list[str] = []
        for piece in self._pieces(_MATLAB_PIECE):
            depth += (piece in "([{") - (piece in ")]}")
            if piece == "\n":
                break
            if piece in ";," and depth <= 0:
                yield from self._matlab(pieces, start)
                start, pieces = self.position, []
            else:
                pieces.append(piece)
        yield from self._matlab(pieces, start)

    def _matlab(self, pieces: list[str], start: int) -> Iterator[Statement]:
        if text := "".join(pieces).strip():
            yield Statement("", self.passage(text, start))

    def verbatim(self) -> Iterator[Statement]:
        head = self.to_semicolon()
        if not (end := re.compile(r"\bend\s*;").search(self.text, self.position)):
            raise head.error("The `verbatim` block never ends. Add `end;`.")
        yield from matlab_statements(self.passage(self.text[self.position : end.start()], self.position))
        self.position = end.end()


def matlab_statements(source: Passage) -> Iterator[Statement]:
    """Of text that goes to MATLAB as it is, and so may have its block comments."""
    lines, depth = [], 0
    for line in source.text.split("\n"):
        if mark := _BLOCK_COMMENT.fullmatch(line):
            depth = max(depth + (1 if mark[1] == "{" else -1), 0)
        lines.append("" if depth else line)
    scanner = _Scanner(source.holding("\n".join(lines)))
    while scanner.more():
        yield from scanner.matlab_line()


def statements(source: Passage, parameters: Container[str]) -> Iterator[Statement]:
    """As in Dynare, a line that starts with neither a keyword nor a parameter declared so far is MATLAB's."""
    scanner = _Scanner(source)
    while scanner.more():
        match = _FIRST_WORD.match(scanner.text, scanner.position)
        word, assigns = match.groups() if match else ("", None)
        if assigns and word in parameters:
            yield Statement("=", scanner.to_semicolon())
        elif assigns or (keyword := word.lower()) not in keywords.STATEMENTS:
            yield from scanner.matlab_line()
        elif keyword == "verbatim":
            yield from scanner.verbatim()
        else:
            head = scanner.to_semicolon().after(len(word))
            if keyword in keywords.REFUSED:
                raise head.error(f"`{keyword}` changes the result, and is not supported. {keywords.REFUSED[keyword]}.")
            yield Statement(keyword, head, tuple(scanner.block(keyword, head)) if keyword in keywords.BLOCKS else ())


def fields(passage: Passage) -> list[Passage]:
    """The parts between the commas that lie outside all brackets and quotes."""
    ends, depth = [-1], 0
    for match in re.finditer(r"'[^']*'|[()\[\]{},]", passage.text):
        depth += (match[0] in "([{") - (match[0] in ")]}")
        if match[0] == "," and depth == 0:
            ends.append(match.start())
    ends.append(len(passage.text))
    return [passage.holding(passage.text[a + 1 : b].strip()) for a, b in itertools.pairwise(ends)]


def parenthesis(passage: Passage) -> tuple[Passage, Passage]:
    """What is inside the parentheses after a keyword, if it has any, and what follows them."""
    text, depth = passage.text, 0
    if not text.lstrip().startswith("("):
        return passage.holding(""), passage
    for match in re.finditer(r"'[^']*'|[()]", text):
        depth += (match[0] == "(") - (match[0] == ")")
        if depth == 0:
            return passage.holding(text[: match.start()]).after(text.index("(") + 1), passage.after(match.end())
    raise passage.error("The options' parenthesis is never closed. Add `)`.")


def options_of(passage: Passage) -> tuple[dict[str, Passage], Passage]:
    """A keyword's options, each with the text of its value if it has one, and what follows them."""
    (inside, rest), options, position = parenthesis(passage), {}, 0
    for field in fields(inside):
        position = inside.text.index(field.text, position)
        if option := re.fullmatch(r"(\w+)\s*(?:=\s*(.+))?", field.text, re.S):
            options[option[1].lower()] = inside.after(position).holding(option[2] or "")
        elif field.text:
            raise inside.error(f"The option {excerpt(field.text)} cannot be read. Separate options with commas.")
    return options, rest
