"""Expand a file's `@#` directives and `@{...}` substitutions, and keep each line's origin."""

import numbers
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from zoo.common import ModelError
from zoo.dynare.parse.files import is_file, read_passage
from zoo.dynare.parse.limits import limit
from zoo.dynare.parse.macro_expressions import Macros
from zoo.dynare.parse.macro_values import Value, from_python
from zoo.matlab import Passage, Place, excerpt, foreign_character

_DIRECTIVE = re.compile(r"\s*@#\s*([A-Za-z]*)(.*)", re.S)
_SUBSTITUTION = re.compile(r'@\{((?:"[^"]*+"|[^}"])*+)(\}?)')
_CLOSERS = {"if": "endif", "ifdef": "endif", "ifndef": "endif", "for": "endfor"}


@dataclass
class _Line:
    directive: str | None
    text: str
    place: Place
    # Of a loop or a condition: each branch's own line, and its body.
    branches: list[tuple["_Line", list["_Line"]]] = field(default_factory=list)


def expand(path: Path, defines: Mapping[str, Any] | None) -> tuple[Passage, dict[str, Any]]:
    """The text, and those `defines` that no macro uses because they stand for a switch in the MATLAB code."""
    if not isinstance(defines, Mapping | None):
        raise ModelError(f"`defines` must map names to values, as in {{'periods': 4}}, not {defines!r}.")
    expansion = _Expansion(path, {str(name): from_python(value) for name, value in (defines or {}).items()})
    expansion.include(path, Place(str(path)), 0)
    text, held = "\n".join(expansion.lines), {}
    for name in sorted(expansion.macros.given - expansion.words):
        value = (defines or {})[name]
        if not (isinstance(value, numbers.Real | str) and re.search(rf"(?m)^\s*{re.escape(name)}\s*=", text)):
            raise Place(str(path)).error(f"`defines` has {name!r}, which no macro uses. Check its spelling.")
        held[name] = value if isinstance(value, str) else float(value)
    return Passage(text, expansion.places or [Place(str(path))]), held


def _lines(source: Passage) -> Iterator[_Line]:
    lines = zip(source.text.split("\n"), source.places, strict=True)
    for text, place in lines:
        if not (match := _DIRECTIVE.match(text)):
            yield _Line(None, text, place)
            continue
        pieces = [match[2]]
        while continued := re.fullmatch(r"(.*?)\\\\\s*+(//.*)?", pieces[-1]):
            pieces[-1:] = continued[1], next(lines, ("",))[0]
        yield _Line(match[1].lower(), " ".join(pieces).strip(), place)


def _nested(source: Passage) -> list[_Line]:
    top: list[_Line] = []
    opened: list[_Line] = []
    for line in _lines(source):
        if line.directive in ("else", "elseif", "endif", "endfor"):
            closer = "endfor" if line.directive == "endfor" else "endif"
            if not opened or _CLOSERS[opened[-1].directive or ""] != closer:
                raise line.place.error(f"This `@#{line.directive}` has no `@#{closer[3:]}` to go with. Pair them up.")
            if line.directive != "elseif" and line.text and not line.text.startswith(("//", "%", ";")):
                raise line.place.error(f"Nothing may follow `@#{line.directive}`. Move {excerpt(line.text)} down.")
            if line.directive == closer:
                opened.pop()
            elif opened[-1].branches[-1][0].directive == "else":
                raise line.place.error("This branch follows `@#else`, which must be the last. Reorder them.")
            else:
                opened[-1].branches.append((line, []))
            continue
        (opened[-1].branches[-1][1] if opened else top).append(line)
        if line.directive in _CLOSERS:
            line.branches.append((line, []))
            opened.append(line)
            limit(line.place, "levels of nesting", len(opened))
    if opened:
        directive = opened[-1].directive or ""
        raise opened[-1].place.error(f"This `@#{directive}` is never closed. Add `@#{_CLOSERS[directive]}`.")
    return top


class _Expansion:
    def __init__(self, path: Path, defines: Mapping[str, Value]) -> None:
        self.macros = Macros(defines, Place(str(path)))
        self.folders = [path.parent]
        self.files: dict[Path, list[_Line]] = {}
        self.words: set[str] = set()
        self.lines: list[str] = []
        self.places: list[Place] = []
        self.size = 0

    def include(self, path: Path, place: Place, depth: int) -> None:
        if path not in self.files:
            limit(place, "included files and scripts", len(self.files))
            source = read_passage(path, place)
            self.macros.spend(len(source.places))
            self.words.update(re.findall(r"\w+", " ".join(re.findall(r"@[#{].*(?:\\\\\s*\n.*)*", source.text))))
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
                self._obey(line, depth + 1)

    def _emit(self, line: _Line) -> None:
        def count(text: str) -> str:
            self.size += len(text) + 1
            limit(line.place, "characters after macro expansion", self.size)
            return text

        def value(match: re.Match[str]) -> str:
            if not match[2]:
                raise line.place.error("This `@{` is never closed. Add `}` on the same line.")
            return count(self.macros.text(match[1]).replace("\n", " "))

        self.lines.append(_SUBSTITUTION.sub(value, count(line.text)))
        self.places.append(line.place)

    def _obey(self, line: _Line, depth: int) -> None:
        macros = self.macros
        match line.directive:
            case "define":
                macros.define(line.text)
            case "for":
                macros.repeat(line.text, lambda: self.run(line.branches[0][1], depth))
            case "if" | "ifdef" | "ifndef":
                self.run(next((body for head, body in line.branches if self._is_taken(head)), []), depth)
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
                raise foreign_character(Passage(line.text[:1], [line.place]), "Dynare") or line.place.error(
                    f"There is no macro directive `@#{line.directive}`. Check its spelling."
                )

    def _file_name(self, line: _Line) -> str:
        return self.macros.text(line.text).replace("\\", "/")

    def _is_taken(self, head: _Line) -> bool:
        self.macros.place = head.place
        if head.directive in ("ifdef", "ifndef"):
            return self.macros.holds(f"defined({re.split('//|%', head.text)[0]})") == (head.directive == "ifdef")
        return head.directive == "else" or self.macros.holds(head.text)
