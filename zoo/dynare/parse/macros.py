"""Expand a file's `@#` directives and `@{...}` substitutions, and keep each line's origin."""

import numbers
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from zoo.common import ModelError
from zoo.dynare.parse.files import is_file, read_passage
from zoo.dynare.parse.limits import limit
from zoo.dynare.parse.macro_expressions import Macros
from zoo.dynare.parse.macro_values import Value, from_python
from zoo.matlab import Passage, Place, excerpt, foreign_character

_DIRECTIVE = re.compile(r"\s*@#\s*([A-Za-z]*)(.*)", re.S)
_SUBSTITUTION = re.compile(r'@\{((?:"[^"]*+"|[^}"])*+)(\}?)')
_CONTINUED = re.compile(r"(.*?)\\\\\s*+(//.*)?")
_MACRO_TEXT = re.compile(r"@[#{].*(?:\\\\\s*\n.*)*")
_CLOSERS = {"if": "endif", "ifdef": "endif", "ifndef": "endif", "for": "endfor"}


class Expanded(NamedTuple):
    source: Passage
    # Those `defines` that no macro uses, because they stand for a switch in the MATLAB code.
    held_variables: dict[str, float | str]


@dataclass
class _Line:
    directive: str | None  # None for plain text
    text: str
    place: Place
    # A loop has one, and a condition one for each `if`, `elseif` and `else`.
    branches: list["_Branch"] = field(default_factory=list)


class _Branch(NamedTuple):
    head: _Line
    body: list[_Line]


def expand(path: Path, defines: Mapping[str, Any] | None) -> Expanded:
    if not isinstance(defines, Mapping | None):
        raise ModelError(f"`defines` must map names to values, as in {{'periods': 4}}, not {defines!r}.")
    defines = defines or {}
    whole_file = Place(str(path))
    expansion = _Expansion(path, {str(name): from_python(value) for name, value in defines.items()})
    expansion.include(path, whole_file, depth=0)
    text = "\n".join(expansion.lines)

    held: dict[str, float | str] = {}
    for name in sorted(expansion.macros.given - expansion.words):
        value = defines[name]
        is_assigned = re.search(rf"(?m)^\s*{re.escape(name)}\s*=", text)
        if not (is_assigned and isinstance(value, numbers.Real | str)):
            raise whole_file.error(f"`defines` has {name!r}, which no macro uses. Check its spelling.")
        held[name] = value if isinstance(value, str) else float(value)
    return Expanded(Passage(text, expansion.places or [whole_file]), held)


def _lines(source: Passage) -> Iterator[_Line]:
    """A directive that ends in two backslashes is joined to the next line."""
    lines = zip(source.text.split("\n"), source.places, strict=True)
    for text, place in lines:
        match = _DIRECTIVE.match(text)
        if not match:
            yield _Line(None, text, place)
            continue
        directive, last_piece = match.groups()
        pieces = []
        continued = _CONTINUED.fullmatch(last_piece)
        while continued:
            pieces.append(continued[1])
            last_piece, _ = next(lines, ("", place))
            continued = _CONTINUED.fullmatch(last_piece)
        yield _Line(directive.lower(), " ".join([*pieces, last_piece]).strip(), place)


def _nested(source: Passage) -> list[_Line]:
    """The outermost lines, with the others in the branches of their loops and conditions."""
    outermost: list[_Line] = []
    opened: list[_Line] = []
    for line in _lines(source):
        if line.directive in ("else", "elseif", "endif", "endfor"):
            _end_branch(line, opened)
            continue
        body = opened[-1].branches[-1].body if opened else outermost
        body.append(line)
        if line.directive in _CLOSERS:
            line.branches.append(_Branch(line, []))
            opened.append(line)
            limit(line.place, "levels of nesting", len(opened))
    if opened:
        directive = opened[-1].directive or ""
        raise opened[-1].place.error(f"This `@#{directive}` is never closed. Add `@#{_CLOSERS[directive]}`.")
    return outermost


def _end_branch(line: _Line, opened: list[_Line]) -> None:
    """Close the innermost of the `opened` directives, or start its next branch."""
    opener = "for" if line.directive == "endfor" else "if"
    closer = _CLOSERS[opener]
    if not opened or _CLOSERS[opened[-1].directive or ""] != closer:
        raise line.place.error(f"This `@#{line.directive}` has no `@#{opener}` to go with. Pair them up.")
    if line.directive != "elseif" and line.text and not line.text.startswith(("//", "%", ";")):
        raise line.place.error(f"Nothing may follow `@#{line.directive}`. Move {excerpt(line.text)} down.")
    if line.directive == closer:
        opened.pop()
    elif opened[-1].branches[-1].head.directive == "else":
        raise line.place.error("This branch follows `@#else`, which must be the last. Reorder them.")
    else:
        opened[-1].branches.append(_Branch(line, []))


class _Expansion:
    def __init__(self, path: Path, defines: Mapping[str, Value]) -> None:
        self.macros = Macros(defines, Place(str(path)))
        self.folders = [path.parent]
        self.files: dict[Path, list[_Line]] = {}
        # Every word that a directive or a substitution mentions, whether or not it is reached.
        self.words: set[str] = set()
        self.lines: list[str] = []
        self.places: list[Place] = []
        self.size = 0

    def include(self, path: Path, place: Place, depth: int) -> None:
        if path not in self.files:
            limit(place, "included files and scripts", len(self.files))
            source = read_passage(path, place)
            self.macros.spend(len(source.places))
            for macro_text in _MACRO_TEXT.findall(source.text):
                self.words.update(re.findall(r"\w+", macro_text))
            self.files[path] = _nested(source)
        self.run(self.files[path], depth)

    def run(self, lines: list[_Line], depth: int) -> None:
        for line in lines:
            self.macros.place = line.place
            self.macros.spend(1)
            if line.directive is None:
                self._emit(line)
            else:
                limit(line.place, "levels of nesting", depth)
                self._run_directive(line, depth + 1)

    def _emit(self, line: _Line) -> None:
        def counted(text: str) -> str:
            self.size += len(text) + 1
            limit(line.place, "characters after macro expansion", self.size)
            return text

        def substitution(match: re.Match[str]) -> str:
            expression, closing_brace = match.groups()
            if not closing_brace:
                raise line.place.error("This `@{` is never closed. Add `}` on the same line.")
            return counted(self.macros.text(expression).replace("\n", " "))

        self.lines.append(_SUBSTITUTION.sub(substitution, counted(line.text)))
        self.places.append(line.place)

    def _run_directive(self, line: _Line, depth: int) -> None:
        macros = self.macros
        match line.directive:
            case "define":
                macros.define(line.text)
            case "for":
                macros.repeat(line.text, lambda: self.run(line.branches[0].body, depth))
            case "if" | "ifdef" | "ifndef":
                for branch in line.branches:
                    if self._is_taken(branch.head):
                        self.run(branch.body, depth)
                        break
            case "includepath":
                self.folders.append(self.folders[0] / self._file_name(line))
            case "include":
                name = self._file_name(line)
                paths = [folder / name for folder in (*self.folders, Path(line.place.file).parent)]
                macros.spend(10 * len(paths))
                self.include(next(filter(is_file, paths), paths[0]), line.place, depth)
            case "error":
                raise line.place.error(f"The file stops itself with `@#error`: {macros.text(line.text)[:500]}")
            case "echo" | "echomacrovars" | "line":
                pass
            case _:
                not_ascii = foreign_character(Passage(line.text[:1], [line.place]), "Dynare")
                raise not_ascii or line.place.error(
                    f"There is no macro directive `@#{line.directive}`. Check its spelling."
                )

    def _file_name(self, line: _Line) -> str:
        return self.macros.text(line.text).replace("\\", "/")

    def _is_taken(self, head: _Line) -> bool:
        self.macros.place = head.place
        if head.directive in ("ifdef", "ifndef"):
            name = re.split("//|%", head.text)[0]
            is_defined = self.macros.holds(f"defined({name})")
            return is_defined if head.directive == "ifdef" else not is_defined
        return head.directive == "else" or self.macros.holds(head.text)
