"""Parse MATLAB's expressions."""

import re
from collections.abc import Callable

import numpy as np

from zoo.common import MOST_CELLS
from zoo.matlab.language import tree
from zoo.matlab.language.patterns import NAME, misprint, names_in
from zoo.matlab.language.scanner import CONTINUATION
from zoo.matlab.language.source import Passage, SourceError, excerpt
from zoo.matlab.language.tree import Node
from zoo.matlab.runtime import spend

MOST_NESTING = 100

_RANKS = ["||", "&&", "|", "&", "== ~= != < <= > >=", ":", "+ -", "* / \\ .* ./ .\\"]
_RANK = {sign: rank for rank, signs in enumerate(_RANKS) for sign in signs.split()}
_OPERATOR = re.compile(r"\|\|?|&&?|[=~!<>]=|[<>]|:(?!\s*[,)}])|(?:[-+]|\.?[*/\\])(?!=)")
_POWER = re.compile(r"\.?(?:\^|\*\*)(?!=)|\.?'")
_SIGN = re.compile(r"[-+]|[~!](?!=)")
_DIGITS = r"(?:[0-9]++(?:\.(?![*/\\^'])[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?"
_NUMBER, _NAME = re.compile(rf"({_DIGITS})([ij]\b)?"), re.compile(NAME)
_STRING = re.compile(r"""'(?:[^'\n]++|'')*+'|"(?:[^"\n]++|"")*+\"""")
_BLANKS, _BLANKS_IN_A_ROW = re.compile(r"\s*+"), re.compile(rf"(?:{CONTINUATION}|[^\S\n])*+")
_ONLY_NUMBERS = re.compile(rf"(?:[\s,;]++|[-+]?(?:{_DIGITS}|NaN|nan|NA|Inf|inf)(?=[\s,;\]]))*+\]")


class Parser:
    """A position in one statement."""

    def __init__(self, passage: Passage) -> None:
        self.passage, self.text, self.at = passage, passage.text, 0
        # For each open bracket, whether blanks divide its elements.
        self.in_row = [False]

    def error(self, cause: str | None = None) -> SourceError:
        spend(20 + len(self.text) / 50)
        rest = self.passage.after(self.at)
        if not cause and not rest.text.strip():
            return self.passage.error(f"{excerpt(self.text)} is incomplete. Check its brackets, and its last term.")
        wrong = f"The syntax is wrong at {excerpt(rest.text)}. Look for a missing operator, comma or bracket."
        return misprint(self.passage) or rest.error(cause or wrong)

    def skip(self) -> bool:
        """Move past blanks, and say whether they may have ended an element."""
        match = (_BLANKS_IN_A_ROW if self.in_row[-1] else _BLANKS).match(self.text, self.at)
        assert match is not None
        self.at = match.end()
        return self.in_row[-1] and self.text[self.at - 1].isspace()

    def take(self, mark: str) -> bool:
        self.skip()
        found = self.text.startswith(mark, self.at)
        self.at += len(mark) * found
        return found

    def matched(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        self.skip()
        if match := pattern.match(self.text, self.at):
            self.at = match.end()
        return match

    def finish(self) -> None:
        if self.text[self.at :].strip():
            self.skip()
            raise self.error()

    def _inside[T](self, in_row: bool, parse: Callable[[], T]) -> T:
        if len(self.in_row) > MOST_NESTING:
            raise self.error(f"This passes the limit of {MOST_NESTING} levels of nesting. Split the formula up.")
        self.in_row.append(in_row)
        result = parse()
        self.in_row.pop()
        return result

    def _operator(self) -> str | None:
        """The next binary operator, which is not yet taken. In `[a -b]` the minus starts an element."""
        divided = self.skip()
        if not (match := _OPERATOR.match(self.text, self.at)):
            return None
        starts_element = divided and match[0] in "+-" and not self.text[match.end() : match.end() + 1].isspace()
        return None if starts_element else match[0]

    def expression(self, least: int = 0) -> Node:
        left = self._signed(self._power)
        while (sign := self._operator()) and (rank := _RANK[sign]) >= least:
            rest = []
            while sign and _RANK[sign] == rank:
                self.at += len(sign)
                rest.append((sign, self.expression(rank + 1)))
                sign = self._operator()
            if rest[0][0] != ":":
                left = tree.Chain(left, rest)
                continue
            if len(rest) > MOST_NESTING:
                raise self.error("This range has too many colons. Write it like `first:step:last`.")
            for i in range(0, len(rest), 2):
                *step, stop = (operand for _, operand in rest[i : i + 2])
                left = tree.Range(left, step[0] if step else tree.Literal(1.0), stop)
        return left

    def _signed(self, operand: Callable[[], Node]) -> Node:
        spend(8)
        if sign := self.matched(_SIGN):
            return tree.Unary(sign[0], self._inside(self.in_row[-1], lambda: self._signed(operand)))
        return operand()

    def _power(self) -> Node:
        first = self._accessed()
        rest: list[tuple[str, Node]] = []
        while True:
            spend(1)
            divided = self.skip()
            if not (sign := _POWER.match(self.text, self.at)) or (divided and sign[0] == "'"):
                return tree.Chain(first, rest) if rest else first
            self.at = sign.end()
            rest.append((sign[0].replace("**", "^"), None if "'" in sign[0] else self._signed(self._accessed)))

    def _accessed(self) -> Node:
        base = self._atom()
        subscripts: list[tree.Subscript] = []
        while not self.skip() and self.at < len(self.text):
            if len(subscripts) > MOST_NESTING:
                raise self.error(f"This passes the limit of {MOST_NESTING} levels of nesting. Split the formula up.")
            spend(2)
            if (mark := self.text[self.at]) in "({":
                self.at += 1
                subscripts.append(tree.Subscript(mark, self._arguments(")" if mark == "(" else "}")))
            elif self.take(".("):
                subscripts.append(tree.Subscript(".", [self._parenthesised()]))
            elif mark == "." and (field := _NAME.match(self.text, self.at + 1)):
                self.at = field.end()
                subscripts.append(tree.Subscript(".", [tree.Literal(field[0])]))
            else:
                break
        return tree.Access(base, subscripts) if subscripts else base

    def _arguments(self, closer: str) -> list[Node]:
        def listed() -> list[Node]:
            found: list[Node] = []
            while not self.take(closer):
                spend(2)
                if found and not self.take(","):
                    raise self.error()
                found.append(tree.COLON if self.take(":") else self.expression())
            return found

        return self._inside(False, listed)

    def _parenthesised(self) -> Node:
        if len(inner := self._arguments(")")) != 1 or inner[0] is tree.COLON:
            raise self.error("Parentheses must hold one formula here. Write decimals with a point.")
        return inner[0]

    def _atom(self) -> Node:
        if name := self.matched(_NAME):
            return tree.END if name[0] == "end" else tree.Name(name[0])
        if number := self.matched(_NUMBER):
            value = float(number[1].lower().replace("d", "e"))
            return tree.Literal(value * 1j if number[2] else value)
        if text := self.matched(_STRING):
            content = text[0][1:-1].replace(text[0][0] * 2, text[0][0])
            return tree.Literal(content) if text[0][0] == "'" else tree.Quoted(content)
        if self.take("("):
            return self._parenthesised()
        if self.take("["):
            return self._numbers() or tree.Brackets(self._inside(True, lambda: self._rows("]")), False)
        if self.take("{"):
            return tree.Brackets(self._inside(True, lambda: self._rows("}")), True)
        if self.take("@"):
            return self._function()
        raise self.error()

    def _function(self) -> Node:
        if name := self.matched(_NAME):
            return tree.Handle(name[0])
        if not (parameters := self.matched(re.compile(r"\(([\w\s,~]*+)\)"))):
            raise self.error()
        start, body = self.at, self._inside(self.in_row[-1], self.expression)
        spend((self.at - start) / 10)
        return tree.Anonymous(
            re.findall(r"\w+|~", parameters[1]), body, frozenset(names_in(self.text[start : self.at]))
        )

    def _rows(self, closer: str) -> list[list[Node]]:
        rows: list[list[Node]] = [[]]
        while not self.take(closer):
            spend(2)
            if self.at == len(self.text):
                raise self.passage.error(f"A bracket is never closed. Add {closer} after the last element.")
            if self.take(";") or self.take("\n"):
                rows.append([])
            elif not self.take(","):
                rows[-1].append(tree.DISCARD if self.matched(re.compile(r"~(?=\s*[,\]])")) else self.expression())
        return [row for row in rows if row]

    def _numbers(self) -> Node | None:
        """A shortcut for a matrix of plain numbers, of which a data file may hold millions."""
        if not (match := _ONLY_NUMBERS.match(self.text, self.at)):
            return None
        if re.subn(r"[^\s,;]++", "", body := match[0][:-1])[1] > MOST_CELLS:
            raise self.error(f"This matrix passes the limit of {MOST_CELLS:,} cells. Keep only the series you need.")
        spend(body.count(";") + body.count("\n"))
        rows: list[list[float]] = []
        body = re.sub(r"\bNA\b", "nan", body).lower().replace("d", "e").replace(",", " ")
        for row in re.finditer(rf"(?:{CONTINUATION}|[^;\n])++", body):
            if (entries := row[0].split()) and rows and len(entries) != len(rows[0]):
                raise self.passage.after(self.at + row.start()).error(
                    f"This row has {len(entries)} numbers, but the first has {len(rows[0])}. Make them equally long, "
                    "or end a line with ... to continue it."
                )
            rows += [list(map(float, entries))] if entries else []
        self.at = match.end()
        matrix = np.array(rows) if rows else np.zeros((0, 0))
        return tree.Literal(matrix.item() if matrix.size == 1 else matrix)
