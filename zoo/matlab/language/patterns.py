"""What can be told about a MATLAB statement without parsing it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from zoo.matlab.language.scanner import STRING
from zoo.matlab.language.source import Passage, SourceError, foreign_character

NAME = r"[A-Za-z_][A-Za-z0-9_]*"
_TOKEN = re.compile(rf"(?P<assigns>[-+*/^]?=(?!=)|\+\+|--)|(?P<name>{NAME})|(?P<field>\.\w*+)|[=~!<>]=|\w++|\S")


def first_word(statement: Passage) -> str:
    return re.split(r"\W", statement.text, maxsplit=1)[0]


def without_strings(code: str) -> str:
    return re.sub(STRING, "''", code)


def names_in(code: str) -> list[str]:
    return re.findall(NAME, without_strings(code))


def misprint(statement: Passage) -> SourceError | None:
    """The error for a character at which MATLAB would stop. A command, such as `cd données`, may hold any."""
    looks_like_command = re.match(rf"[!#]|{NAME}\s+[\w./\\]", statement.text)
    if looks_like_command and first_word(statement) not in ("if", "elseif", "for", "while"):
        return None
    return foreign_character(statement.holding(without_strings(statement.text)), "MATLAB")


class Target(NamedTuple):
    name: str
    # The start of the fields and indices that follow the name. None in a list such as `[a, b] = ...`.
    parts: str | None


def targets(code: str) -> Iterator[Target]:
    """Every variable that the code may assign to, wholly or in part. Text in quotes counts as code."""
    start: re.Match[str] | None = None  # of the name or the list that has just ended
    outer: list[re.Match[str] | None] = []  # for each open bracket, what `start` is once it closes
    for token in _TOKEN.finditer(code):
        if token[0] in "([{":
            outer.append(token if token[0] == "[" else start)
            start = None
        elif token[0] in ")]}":
            start = outer.pop() if outer else None
        elif token.lastgroup == "assigns" and start:
            if start.lastgroup == "name":
                parts_end = min(token.start(), start.end() + 100)
                yield Target(start[0], code[start.end() : parts_end].strip())
            elif token[0][-1] == "=":
                for name in re.findall(NAME, code[start.end() : token.start()]):
                    yield Target(name, None)
                outer.clear()  # or lists within lists would be searched again and again
            start = None
        elif token.lastgroup != "field":
            start = token if token.lastgroup == "name" else None
