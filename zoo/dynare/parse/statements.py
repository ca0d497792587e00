"""Divide expanded text into Dynare's statements and blocks, and the MATLAB code between them."""

import itertools
import re
from collections.abc import Container, Iterator
from typing import NamedTuple

from zoo.dynare.parse import keywords
from zoo.dynare.parse.grammar import NOT_A_COMMENT, compares
from zoo.matlab import NAME, Passage, Scanner, excerpt, foreign_character
from zoo.matlab import statements as matlab_statements

_COMMENT = r"//[^\n]*+|%[^\n]*+|/\*.*?(?:\*/|\Z)"
_FIRST_WORD = re.compile(rf"[^\S\n]*+({NAME})(\s*==?)?")
_PIECE = re.compile(rf"({_COMMENT})|('[^']*'|\"[^\"\n]*\"|\$[^$]*\$)|[^;%/'\"$]+|.", re.S)


class Statement(NamedTuple):
    # The keyword in lower case, "=" for a parameter's assignment, or "" for MATLAB code.
    keyword: str
    # What follows the keyword, without comments or the final semicolon.
    passage: Passage
    body: tuple[Passage, ...] = ()


class _Scanner(Scanner):
    """Dynare's own statements, beside MATLAB's lines. Dynare takes its comments out of both."""

    comment, is_pure = _COMMENT, False
    parameters: Container[str] = ()

    def keyword_at(self, position: int) -> str:
        """As in Dynare, a line that starts with neither a keyword nor a parameter declared so far is MATLAB's."""
        match = _FIRST_WORD.match(self.text, position)
        word, assigns = match.groups() if match else ("", None)
        return "=" * (word in self.parameters) if assigns else word.lower() * (word.lower() in keywords.STATEMENTS)

    def interrupts(self, position: int) -> bool:
        return bool(self.keyword_at(position))

    def blanked(self, comment: re.Match[str]) -> str:
        if comment[0].startswith("/*") and not comment[0][2:].endswith("*/"):
            raise self.passage("", comment.start()).error("This comment is never closed. Add `*/`.")
        return super().blanked(comment)

    def to_semicolon(self) -> Passage:
        start = self.position
        pieces: list[str] = []
        for match in _PIECE.finditer(self.text, start):
            piece, (comment, quoted), self.position = match[0], match.groups(), match.end()
            if piece == ";":
                return self.passage("".join(pieces).rstrip(), start)
            # A quotation that runs on over lines was probably meant to end at a curly quote.
            is_code = not comment and (not quoted or ("\n" in piece and "\u2019" in piece.partition("\n")[0]))
            if is_code and (error := foreign_character(self.passage(piece, match.start()), "Dynare")):
                raise error
            pieces.append(self.blanked(match) if comment else piece)
        raise self.passage("", start).error("This statement never ends. Add `;`.")

    def block(self, keyword: str, head: Passage) -> Iterator[Passage]:
        while self.more():
            if (passage := self.to_semicolon()).text.lower() == "end":
                return
            if re.match(r"#[^=\n]*+\n[^=]*+$", passage.text):
                raise passage.error(NOT_A_COMMENT)
            if stray := re.search(r"(?i)^end(?=\s)|(?<=\s)end$", passage.text):
                side, before = ("before", passage.text[: stray.start()].rstrip()) if stray.start() else ("after", "")
                raise passage.after(len(before)).error(f"A `;` is missing {side} `end`. Add it.")
            if (opens := re.fullmatch(r"(\w+)\s*(\([\w\s,]*\))?", passage.text)) and opens[1] in keywords.BLOCKS:
                break
            yield passage
        raise head.error(f"The `{keyword}` block never ends. Add `end;` after its last line.")

    def verbatim(self) -> Iterator[Statement]:
        head = self.to_semicolon()
        end = re.compile(r"\bend\s*;|\Z").search(self.text, self.position)
        # Dynare lets the end of the file close the block, which must not swallow its own statements.
        starts = (self.position + x.end() for x in re.finditer("\n", self.text[self.position :]))
        if not end or (not end[0] and any(self.keyword_at(x) not in ("", "=") for x in starts)):
            raise head.error("The `verbatim` block never ends. Add `end;`.")
        code = self.passage(self.text[self.position : end.start()], self.position)
        yield from (Statement("", passage) for passage in matlab_statements(code, _Verbatim))
        self.position = end.end()


class _Verbatim(Scanner):
    comment = _COMMENT


def statements(source: Passage, parameters: Container[str]) -> Iterator[Statement]:
    scanner = _Scanner(source)
    scanner.parameters = parameters
    while scanner.more():
        if (keyword := scanner.keyword_at(scanner.position)) == "=":
            yield Statement("=", scanner.to_semicolon())
        elif not keyword:
            yield from (Statement("", passage) for passage in scanner.line())
        elif keyword == "verbatim":
            yield from scanner.verbatim()
        else:
            head = scanner.to_semicolon().after(len(keyword))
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
    parts, line = [], 0
    for before, after in itertools.pairwise(ends):
        lines = (text := passage.text[before + 1 : after]).count("\n")
        parts.append(Passage(text, passage.places[line : line + lines + 1]).between(0))
        line += lines
    return parts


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
    (inside, rest), options = parenthesis(passage), {}
    for field in fields(inside):
        if re.match(r"\w+\s*==", field.text):
            raise field.error(compares(field))
        if option := re.fullmatch(r"(\w+)\s*(?:=\s*(.+))?", field.text, re.S):
            options[option[1].lower()] = field.holding(option[2] or "")
        elif field.text:
            raise field.error(f"The option {excerpt(field.text)} cannot be read. Separate options with commas.")
    return options, rest
