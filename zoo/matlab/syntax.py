"""What kind of MATLAB statement a passage is, and what it names."""

import math
import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import NamedTuple

from zoo.matlab.scanner import STRING
from zoo.matlab.source import Passage, SourceError, foreign_character

NAME = r"[A-Za-z_][A-Za-z0-9_]*"
CONSTANTS = {"pi": math.pi, "eps": 2.0**-52, "true": 1.0, "false": 0.0}

_OPENERS = {"if", "for", "parfor", "while", "switch", "try", "function", "do", "unwind_protect"}
_CLOSERS = re.compile(r"end(?:if|for|parfor|while|switch|function|_try_catch|_unwind_protect)?|until\b.*", re.S)
_TOKEN = re.compile(rf"(?P<assigns>[-+*/^]?=(?!=)|\+\+|--)|(?P<name>{NAME})|(?P<field>\.\w*+)|[=~!<>]=|\w++|\S")


def first_word(statement: Passage) -> str:
    return re.split(r"\W", statement.text, maxsplit=1)[0]


def without_strings(code: str) -> str:
    return re.sub(STRING, "''", code)


def names_in(code: str) -> list[str]:
    return re.findall(NAME, without_strings(code))


def string(text: str) -> str | None:
    """The value of a string in quotes, or None for any other text."""
    return text[1:-1].replace(text[0] * 2, text[0]) if re.fullmatch(STRING, text) else None


def misprint(statement: Passage) -> SourceError | None:
    """The error for a character at which MATLAB would stop. A command, such as `cd données`, may hold any."""
    if re.match(rf"[!#]|{NAME}\s+[\w./\\]", statement.text) and not block_word(statement):
        return None
    return foreign_character(statement.holding(without_strings(statement.text)), "MATLAB")


class BlockWord(NamedTuple):
    role: str  # "opens", "divides" or "closes"
    word: str
    rest: Passage


def block_word(statement: Passage) -> BlockWord | None:
    """The `if`, `else`, `end` or the like that the statement starts with."""
    word = first_word(statement)
    if _CLOSERS.fullmatch(statement.text):
        role = "closes"
    elif word in ("else", "elseif"):
        role = "divides"
    elif word in _OPENERS and not re.match(r"\w+\s*=", statement.text):
        role = "opens"
    else:
        return None
    return BlockWord(role, word, statement.between(len(word)))


class Assignment(NamedTuple):
    name: str  # with its fields, such as `p.beta`
    subscript: str | None
    value: Passage


def assignment(statement: Passage) -> Assignment | None:
    """The parts of `name = value` or `name(subscript) = value`."""
    match = re.match(rf"({NAME}+(?:\.{NAME}+)*+)(?:\(([^()]*+)\))?\s*+=(?!=)", statement.text)
    return Assignment(match[1], match[2], statement.between(match.end())) if match else None


class Target(NamedTuple):
    name: str
    # The start of the fields and indices that follow the name. None in a list such as `[a, b] = ...`.
    parts: str | None


def targets(code: str) -> Iterator[Target]:
    """Every variable that the code may assign to, wholly or in part. Text in quotes counts as code."""
    start: re.Match[str] | None = None  # of the name or the list that has just ended
    outer: list[re.Match[str] | None] = []
    for token in _TOKEN.finditer(code):
        if token[0] in "([{":
            outer.append(token if token[0] == "[" else start)
            start = None
        elif token[0] in ")]}":
            start = outer.pop() if outer else None
        elif token.lastgroup == "assigns" and start:
            if start.lastgroup == "name":
                yield Target(start[0], code[start.end() : min(token.start(), start.end() + 100)].strip())
            elif token[0][-1] == "=":
                yield from (Target(name, None) for name in re.findall(NAME, code[start.end() : token.start()]))
                outer.clear()  # or lists within lists would be searched again and again
            start = None
        elif token.lastgroup != "field":
            start = token if token.lastgroup == "name" else None


class Call(NamedTuple):
    function: str
    text: str
    value: Passage


def call_with_text(statement: Passage) -> Call | None:
    """The parts of `function('text', value)`."""
    match = re.fullmatch(rf"({NAME}+)\s*+\(\s*+({STRING})\s*+,(.*)\)", statement.text, re.S)
    return Call(match[1], string(match[2]) or "", statement.between(*match.span(3))) if match else None


class Evaluation(NamedTuple):
    may_assign: bool


def evaluation(statement: Passage) -> Evaluation | None:
    """If the statement hands text to `eval` or its kin, what that may do."""
    code = without_strings(statement.text)
    if not (match := re.search(r"\b(?:eval|evalin|evalc|assignin)\s*\(", code)):
        return None
    return Evaluation("=" in statement.text[match.end() :] or "assignin" in code or "'" not in code)


def is_command(statement: Passage, word: str) -> bool:
    """Whether the statement starts with this function, and not with an assignment to a variable of its name."""
    return bool(re.match(rf"{word}\b(?!\s*=)", statement.text))


class Load(NamedTuple):
    file: str
    names: list[str]  # empty for all
    is_computed: bool


def load(statement: Passage) -> Load | None:
    if not is_command(statement, "load"):
        return None
    file, *names = re.findall(r"[^\s(),'\"]+", statement.text[4:]) or ["matlab"]
    is_computed = "(" in statement.text and not re.fullmatch(r"load\s*\((\s*+'[^']*+'\s*+,?)++\)", statement.text)
    return Load(file if "." in PurePath(file).name else f"{file}.mat", names, is_computed)


def script_file(statement: Passage) -> str | None:
    """The file that the statement runs, if that file exists and is a script."""
    match = re.fullmatch(r"(?:run\b[\s(]*+)?['\"]?([\w/]+)(?:\.m)?['\"]?\s*\)?", statement.text)
    return f"{match[1]}.m" if match else None
