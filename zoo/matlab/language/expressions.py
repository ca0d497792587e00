"""Parse MATLAB's expressions."""

import itertools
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

# The binary operators, from the loosest to the tightest.
_RANKS = ["||", "&&", "|", "&", "== ~= != < <= > >=", ":", "+ -", "* / \\ .* ./ .\\"]
_RANK = {sign: rank for rank, signs in enumerate(_RANKS) for sign in signs.split()}
_OPERATOR = re.compile(r"\|\|?|&&?|[=~!<>]=|[<>]|:(?!\s*[,)}])|(?:[-+]|\.?[*/\\])(?!=)")
_POWER = re.compile(r"\.?(?:\^|\*\*)(?!=)|\.?'")
_SIGN = re.compile(r"[-+]|[~!](?!=)")
_DIGITS = r"(?:[0-9]++(?:\.(?![*/\\^'])[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?"
_NUMBER = re.compile(rf"(?P<digits>{_DIGITS})(?P<imaginary>[ij]\b)?")
_NAME = re.compile(NAME)
_STRING = re.compile(r"""'(?:[^'\n]++|'')*+'|"(?:[^"\n]++|"")*+\"""")
_PARAMETERS = re.compile(r"\(([\w\s,~]*+)\)")
_DISCARD = re.compile(r"~(?=\s*[,\]])")
_BLANKS = re.compile(r"\s*+")
_BLANKS_IN_A_ROW = re.compile(rf"(?:{CONTINUATION}|[^\S\n])*+")
_ONLY_NUMBERS = re.compile(rf"(?:[\s,;]++|[-+]?(?:{_DIGITS}|NaN|nan|NA|Inf|inf)(?=[\s,;\]]))*+\]")


class Parser:
    """A position in one statement."""

    def __init__(self, passage: Passage) -> None:
        self.passage = passage
        self.text = passage.text
        self.position = 0
        # For each open bracket, whether blanks divide its elements.
        self.in_row = [False]

    def error(self, cause: str | None = None) -> SourceError:
        spend(20 + len(self.text) / 50)
        rest = self.passage.after(self.position)
        if not cause and not rest.text.strip():
            return self.passage.error(f"{excerpt(self.text)} is incomplete. Check its brackets, and its last term.")
        wrong = f"The syntax is wrong at {excerpt(rest.text)}. Look for a missing operator, comma or bracket."
        return misprint(self.passage) or rest.error(cause or wrong)

    def skip(self) -> bool:
        """Move past blanks, and say whether they may have ended an element."""
        blanks = _BLANKS_IN_A_ROW if self.in_row[-1] else _BLANKS
        match = blanks.match(self.text, self.position)
        assert match is not None
        self.position = match.end()
        return self.in_row[-1] and self.text[self.position - 1].isspace()

    def take(self, mark: str) -> bool:
        """Move past this text if it comes next."""
        self.skip()
        if not self.text.startswith(mark, self.position):
            return False
        self.position += len(mark)
        return True

    def take_match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        self.skip()
        match = pattern.match(self.text, self.position)
        if match:
            self.position = match.end()
        return match

    def finish(self) -> None:
        """Check that nothing is left."""
        if self.text[self.position :].strip():
            self.skip()
            raise self.error()

    def _check_nesting(self, depth: int) -> None:
        if depth > MOST_NESTING:
            raise self.error(f"This passes the limit of {MOST_NESTING} levels of nesting. Split the formula up.")

    def _nested[T](self, parse: Callable[[], T], *, in_row: bool) -> T:
        self._check_nesting(len(self.in_row))
        self.in_row.append(in_row)
        result = parse()
        self.in_row.pop()
        return result

    def _next_operator(self) -> str | None:
        """The next binary operator, which is not yet taken. In `[a -b]` the minus starts an element."""
        follows_blank = self.skip()
        match = _OPERATOR.match(self.text, self.position)
        if not match:
            return None
        starts_element = follows_blank and match[0] in "+-" and not self.text[match.end() : match.end() + 1].isspace()
        return None if starts_element else match[0]

    def expression(self, lowest_rank: int = 0) -> Node:
        """As far as its operators have at least this rank."""
        left = self._signed(self._power)
        sign = self._next_operator()
        while sign and _RANK[sign] >= lowest_rank:
            rank = _RANK[sign]
            rest = []
            while sign and _RANK[sign] == rank:
                self.position += len(sign)
                rest.append((sign, self.expression(rank + 1)))
                sign = self._next_operator()
            left = self._range(left, rest) if rank == _RANK[":"] else tree.Chain(left, rest)
        return left

    def _range(self, start: Node, rest: list[tuple[str, Node]]) -> Node:
        """a:b:c:d is (a:b:c):d."""
        operands = [operand for _, operand in rest]
        if len(operands) > MOST_NESTING:
            raise self.error("This range has too many colons. Write it like `first:step:last`.")
        for group in itertools.batched(operands, 2):
            step = group[0] if len(group) == 2 else tree.Literal(1.0)
            start = tree.Range(start, step, group[-1])
        return start

    def _signed(self, operand: Callable[[], Node]) -> Node:
        spend(8)
        sign = self.take_match(_SIGN)
        if sign:
            return tree.Unary(sign[0], self._nested(lambda: self._signed(operand), in_row=self.in_row[-1]))
        return operand()

    def _power(self) -> Node:
        """Powers and transposes, which have one rank."""
        first = self._accessed()
        rest: list[tuple[str, Node]] = []
        while True:
            spend(1)
            follows_blank = self.skip()
            match = _POWER.match(self.text, self.position)
            if not match or (follows_blank and match[0] == "'"):
                return tree.Chain(first, rest) if rest else first
            self.position = match.end()
            sign = match[0].replace("**", "^")
            exponent = None if sign.endswith("'") else self._signed(self._accessed)
            rest.append((sign, exponent))

    def _accessed(self) -> Node:
        base = self._atom()
        subscripts: list[tree.Subscript] = []
        while not self.skip() and self.position < len(self.text):
            self._check_nesting(len(subscripts))
            spend(2)
            subscript = self._subscript()
            if subscript is None:
                break
            subscripts.append(subscript)
        return tree.Access(base, subscripts) if subscripts else base

    def _subscript(self) -> tree.Subscript | None:
        mark = self.text[self.position]
        if mark in "({":
            self.position += 1
            return tree.Subscript(mark, self._arguments(")" if mark == "(" else "}"))
        if mark != ".":
            return None
        if self.take(".("):
            return tree.Subscript(".", [self._parenthesised()])
        field = _NAME.match(self.text, self.position + 1)
        if not field:
            return None
        self.position = field.end()
        return tree.Subscript(".", [tree.Literal(field[0])])

    def _arguments(self, closer: str) -> list[Node]:
        def listed() -> list[Node]:
            arguments: list[Node] = []
            while not self.take(closer):
                spend(2)
                if arguments and not self.take(","):
                    raise self.error()
                arguments.append(tree.COLON if self.take(":") else self.expression())
            return arguments

        return self._nested(listed, in_row=False)

    def _parenthesised(self) -> Node:
        inner = self._arguments(")")
        if len(inner) != 1 or inner[0] is tree.COLON:
            raise self.error("Parentheses must hold one formula here. Write decimals with a point.")
        return inner[0]

    def _atom(self) -> Node:
        name = self.take_match(_NAME)
        if name:
            return tree.END if name[0] == "end" else tree.Name(name[0])
        number = self.take_match(_NUMBER)
        if number:
            value = float(number["digits"].lower().replace("d", "e"))
            return tree.Literal(value * 1j if number["imaginary"] else value)
        string = self.take_match(_STRING)
        if string:
            quote = string[0][0]
            content = string[0][1:-1].replace(quote * 2, quote)
            return tree.Literal(content) if quote == "'" else tree.Quoted(content)
        if self.take("("):
            return self._parenthesised()
        if self.take("["):
            matrix = self._plain_matrix()
            return matrix or tree.Brackets(self._nested(lambda: self._rows("]"), in_row=True), is_cell=False)
        if self.take("{"):
            return tree.Brackets(self._nested(lambda: self._rows("}"), in_row=True), is_cell=True)
        if self.take("@"):
            return self._function()
        raise self.error()

    def _function(self) -> Node:
        name = self.take_match(_NAME)
        if name:
            return tree.Handle(name[0])
        parameters = self.take_match(_PARAMETERS)
        if not parameters:
            raise self.error()
        start = self.position
        body = self._nested(self.expression, in_row=self.in_row[-1])
        spend((self.position - start) / 10)
        mentioned = frozenset(names_in(self.text[start : self.position]))
        return tree.Anonymous(re.findall(r"\w+|~", parameters[1]), body, mentioned)

    def _rows(self, closer: str) -> list[list[Node]]:
        rows: list[list[Node]] = [[]]
        while not self.take(closer):
            spend(2)
            if self.position == len(self.text):
                raise self.passage.error(f"A bracket is never closed. Add {closer} after the last element.")
            if self.take(";") or self.take("\n"):
                rows.append([])
            elif not self.take(","):
                rows[-1].append(tree.DISCARD if self.take_match(_DISCARD) else self.expression())
        return [row for row in rows if row]

    def _plain_matrix(self) -> Node | None:
        """A shortcut for a matrix of plain numbers, of which a data file may hold millions."""
        match = _ONLY_NUMBERS.match(self.text, self.position)
        if not match:
            return None
        body = match[0].removesuffix("]")
        _, count = re.subn(r"[^\s,;]++", "", body)
        if count > MOST_CELLS:
            raise self.error(f"This matrix passes the limit of {MOST_CELLS:,} cells. Keep only the series you need.")
        spend(body.count(";") + body.count("\n"))
        body = re.sub(r"\bNA\b", "nan", body).lower().replace("d", "e").replace(",", " ")
        rows: list[list[float]] = []
        for row in re.finditer(rf"(?:{CONTINUATION}|[^;\n])++", body):
            entries = row[0].split()
            if not entries:
                continue
            if rows and len(entries) != len(rows[0]):
                raise self.passage.after(self.position + row.start()).error(
                    f"This row has {len(entries)} numbers, but the first has {len(rows[0])}. Make them equally long, "
                    "or end a line with ... to continue it."
                )
            rows.append(list(map(float, entries)))
        self.position = match.end()
        matrix = np.array(rows) if rows else np.zeros((0, 0))
        return tree.Literal(matrix.item() if matrix.size == 1 else matrix)
