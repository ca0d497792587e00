"""Divide expanded text into Dynare's statements and blocks, and the MATLAB code between them."""

import itertools
import re
from collections.abc import Container, Iterator
from typing import NamedTuple

from zoo.dynare.parse.grammar import NOT_A_COMMENT, misplaced_comparison
from zoo.dynare.parse.keywords import BLOCKS, REFUSED, STATEMENTS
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
    # The lines of a block.
    body: tuple[Passage, ...] = ()

    @property
    def is_matlab(self) -> bool:
        return not self.keyword


class _Scanner(Scanner):
    """Dynare's own statements, beside MATLAB's lines. Dynare takes its comments out of both."""

    comment = _COMMENT
    is_pure = False
    parameters: Container[str] = ()

    def keyword_at(self, position: int) -> str:
        """As in Dynare, a line that starts with neither a keyword nor a parameter declared so far is MATLAB's."""
        match = _FIRST_WORD.match(self.text, position)
        if not match:
            return ""
        word, equals_sign = match.groups()
        if equals_sign:
            return "=" if word in self.parameters else ""
        return word.lower() if word.lower() in STATEMENTS else ""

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
            self.position = match.end()
            piece = match[0]
            comment, quoted = match.groups()
            if piece == ";":
                return self.passage("".join(pieces).rstrip(), start)
            if comment:
                pieces.append(self.blanked(match))
                continue
            # A quotation that runs on over lines was probably meant to end at a curly quote.
            if not quoted or ("\n" in piece and "\u2019" in piece.partition("\n")[0]):
                error = foreign_character(self.passage(piece, match.start()), "Dynare")
                if error:
                    raise error
            pieces.append(piece)
        raise self.passage("", start).error("This statement never ends. Add `;`.")

    def block(self, keyword: str, head: Passage) -> Iterator[Passage]:
        while self.more():
            line = self.to_semicolon()
            if line.text.lower() == "end":
                return
            _check_block_line(line)
            opener = re.fullmatch(r"(\w+)\s*(\([\w\s,]*\))?", line.text)
            if opener and opener[1] in BLOCKS:
                break
            yield line
        raise head.error(f"The `{keyword}` block never ends. Add `end;` after its last line.")

    def verbatim(self) -> Iterator[Statement]:
        head = self.to_semicolon()
        end = re.compile(r"\bend\s*;|\Z").search(self.text, self.position)
        assert end is not None
        # Dynare lets the end of the file close the block, which must not swallow its own statements.
        if not end[0] and self._has_keyword_below():
            raise head.error("The `verbatim` block never ends. Add `end;`.")
        code = self.passage(self.text[self.position : end.start()], self.position)
        for passage in matlab_statements(code, _Verbatim):
            yield Statement("", passage)
        self.position = end.end()

    def _has_keyword_below(self) -> bool:
        line_breaks = re.compile("\n").finditer(self.text, self.position)
        return any(self.keyword_at(line_break.end()) not in ("", "=") for line_break in line_breaks)


class _Verbatim(Scanner):
    comment = _COMMENT


def _check_block_line(line: Passage) -> None:
    if re.match(r"#[^=\n]*+\n[^=]*+$", line.text):
        raise line.error(NOT_A_COMMENT)
    if re.match(r"(?i)end\s", line.text):
        raise line.error("A `;` is missing after `end`. Add it.")
    stray_end = re.search(r"(?i)(?<=\s)end$", line.text)
    if stray_end:
        before = line.text[: stray_end.start()].rstrip()
        raise line.after(len(before)).error("A `;` is missing before `end`. Add it.")


def split_statements(source: Passage, parameters: Container[str]) -> Iterator[Statement]:
    """`parameters` has those declared so far, and is looked at anew for each statement."""
    scanner = _Scanner(source)
    scanner.parameters = parameters
    while scanner.more():
        keyword = scanner.keyword_at(scanner.position)
        if keyword == "=":
            yield Statement("=", scanner.to_semicolon())
        elif not keyword:
            for passage in scanner.line():
                yield Statement("", passage)
        elif keyword == "verbatim":
            yield from scanner.verbatim()
        else:
            head = scanner.to_semicolon().after(len(keyword))
            if keyword in REFUSED:
                raise head.error(f"`{keyword}` changes the result, and is not supported. {REFUSED[keyword]}.")
            body = tuple(scanner.block(keyword, head)) if keyword in BLOCKS else ()
            yield Statement(keyword, head, body)


def fields(passage: Passage) -> list[Passage]:
    """The parts between the commas that lie outside all brackets and quotes."""
    commas = []
    depth = 0
    for match in re.finditer(r"'[^']*'|[()\[\]{},]", passage.text):
        if match[0] in "([{":
            depth += 1
        elif match[0] in ")]}":
            depth -= 1
        elif match[0] == "," and depth == 0:
            commas.append(match.start())

    parts = []
    first_line = 0
    for before, after in itertools.pairwise([-1, *commas, len(passage.text)]):
        text = passage.text[before + 1 : after]
        last_line = first_line + text.count("\n")
        parts.append(Passage(text, passage.places[first_line : last_line + 1]).between(0))
        first_line = last_line
    return parts


class Parenthesis(NamedTuple):
    inside: Passage
    after: Passage


def parenthesis(passage: Passage) -> Parenthesis:
    """What is inside the parentheses after a keyword, if it has any, and what follows them."""
    text = passage.text
    if not text.lstrip().startswith("("):
        return Parenthesis(passage.holding(""), passage)
    depth = 0
    for match in re.finditer(r"'[^']*'|[()]", text):
        if match[0] == "(":
            depth += 1
        elif match[0] == ")":
            depth -= 1
        if depth == 0:
            inside = passage.holding(text[: match.start()]).after(text.index("(") + 1)
            return Parenthesis(inside, passage.after(match.end()))
    raise passage.error("The options' parenthesis is never closed. Add `)`.")


def options_of(passage: Passage) -> dict[str, Passage]:
    """A keyword's options, each with the text of its value, which is empty if it has none."""
    options = {}
    for field in fields(parenthesis(passage).inside):
        if re.match(r"\w+\s*==", field.text):
            raise field.error(misplaced_comparison(field))
        option = re.fullmatch(r"(\w+)\s*(?:=\s*(.+))?", field.text, re.S)
        if option:
            options[option[1].lower()] = field.holding(option[2] or "")
        elif field.text:
            raise field.error(f"The option {excerpt(field.text)} cannot be read. Separate options with commas.")
    return options


class PathLines(NamedTuple):
    """Three lines of a block, such as `var e; periods 3:5 8; values 2 10;`."""

    head: Passage
    periods: Passage
    values: Passage


def path_lines(block: Statement) -> Iterator[PathLines]:
    """A line that the block lacks at its end is empty."""
    for head, *others in itertools.batched(block.body, 3):
        missing = [head.holding("")] * (2 - len(others))
        yield PathLines(head, *others, *missing)


def listed_values(passage: Passage) -> Iterator[Passage]:
    """Numbers, and formulas in parentheses, with blanks or commas between them."""
    while True:
        text = passage.text.lstrip(" \t\n,")
        if not text:
            return
        passage = passage.after(len(passage.text) - len(text))
        if text.startswith("("):
            parts = parenthesis(passage)
            yield parts.inside
            passage = parts.after
        else:
            word = re.split(r"[\s,(]", text, maxsplit=1)[0]
            yield passage.holding(word)
            passage = passage.after(len(word))
