"""Parse MATLAB's statements, and nest them in their blocks and functions."""

import re
from collections import deque
from collections.abc import Iterable
from typing import Any

from zoo.matlab.language import tree
from zoo.matlab.language.expressions import MOST_NESTING, Parser
from zoo.matlab.language.patterns import NAME, first_word, names_in, targets, without_strings
from zoo.matlab.language.source import Passage, SourceError
from zoo.matlab.language.tree import Body, Node
from zoo.matlab.runtime import spend

_OPENERS = {"if", "for", "parfor", "while", "switch", "try", "do", "unwind_protect", "arguments"}
_DIVIDERS = {"elseif", "else", "case", "otherwise", "catch", "unwind_protect_cleanup"}
_CLOSER = re.compile(r"end(?:if|for|parfor|while|switch|function|_try_catch|_unwind_protect)?|until")
_WORDS = _OPENERS | _DIVIDERS | {"function", "break", "continue", "return", "global", "persistent"}
# A call without parentheses, such as `load data.mat`.
_COMMAND = re.compile(rf"(?P<name>{NAME}+)[ \t]++(?P<words>(?:[\w'\"]|[-./\\~]++[\w./\\]|\.\.).*)", re.S)
_INCREMENT = re.compile(rf"(?P<name>{NAME}+)\s*+(?P<signs>\+\+|--)")
_HEADING = re.compile(
    rf"(?:(?P<outputs>\[[^\]]*+\]|{NAME}+)\s*+=)?\s*+(?P<name>{NAME}+)\s*+(?:\((?P<inputs>[^)]*+)\))?"
)
_FOR = re.compile(rf"\w+\s*+(?P<parenthesis>\(?)\s*+(?P<name>{NAME})\s*+=")
# A line of an `arguments` block, up to the `=` before its default.
_DEFAULT = re.compile(rf"(?P<name>{NAME})(?P<field>(?:\.{NAME})?)(?:[^={{]|\{{[^}}]*+\}})*+=")
_ASSIGNS = re.compile(r"(?P<operator>[-+*/^]?)=")
_QUOTED = r"""'(?:[^']++|'')*+'|"[^"]*+\""""
# Names that no variable can have.
_SWITCHED = "switched value"
_CAUGHT = "caught error"
# How much of a statement is searched for the names in it.
_SEARCHED = 10_000


def parse_expression(passage: Passage) -> Node:
    parser = Parser(passage)
    value = parser.expression()
    parser.finish()
    return value


def parse_program(statements: Iterable[Passage | tree.Foreign]) -> tree.Program:
    return _Blocks(statements).program()


def _keyword(item: Passage | tree.Foreign) -> str:
    """The keyword with which a statement starts, or "". Octave's `endif` and the like count as `end`."""
    if isinstance(item, tree.Foreign) or re.match(r"\w+\s*=(?!=)", item.text):
        return ""
    if re.fullmatch(r"arguments\s*+(\(\s*+(Input|Output)\s*+\))?", item.text):
        return "arguments"
    word = first_word(item)
    if word in _WORDS or word == "until":
        return word
    return "end" if _CLOSER.fullmatch(word) else ""


def _is_target(node: Node) -> bool:
    base = node.base if isinstance(node, tree.Access) else node
    return isinstance(base, tree.Name) or node is tree.DISCARD


def _unquoted(word: str) -> str:
    return re.sub(_QUOTED, lambda match: match[0][1:-1].replace("''", "'"), word)


def _call(passage: Passage, name: str, arguments: list[Node]) -> tree.Assign:
    return tree.Assign(passage, [], tree.Access(tree.Name(name), [tree.Subscript("(", arguments)]))


def _sequence(passage: Passage, body: Body) -> tree.If:
    """Several statements as one."""
    return tree.If(passage, [tree.Branch(passage, tree.Literal(True), body)])


def _simple_statement(passage: Passage) -> tree.Assign:
    """An assignment, a command or an expression."""
    command = _COMMAND.fullmatch(passage.text)
    if command and "=" not in without_strings(passage.text):
        spend(len(passage.text))
        words = re.findall(rf"(?:{_QUOTED}|\S)++", command["words"])
        return _call(passage, command["name"], [tree.Literal(_unquoted(word)) for word in words])
    increment = _INCREMENT.fullmatch(passage.text)
    if increment:
        return _simple_statement(passage.holding(f"{increment['name']} {increment['signs'][0]}= 1"))

    parser = Parser(passage)
    outputs: list[Node] = []
    try:
        value = parser.expression()
        assigns = parser.take_match(_ASSIGNS)
        if assigns:
            left = value
            sign = assigns["operator"]
            is_list = isinstance(left, tree.Brackets) and len(left.rows) == 1 and not sign
            listed = left.rows[0] if is_list else [left]
            if not all(map(_is_target, listed)):
                raise parser.error("Only a variable, or a part of one, can be assigned to. Write == to compare.")
            outputs = listed
            right = parser.expression()
            value = tree.Chain(left, [(sign, right)]) if sign else right
        parser.finish()
    except SourceError as error:
        searched = passage.text[:_SEARCHED]
        spend(len(searched) / 2)
        if not outputs:
            outputs = [tree.Name(target.name) for target in targets(without_strings(searched))]
        value = tree.Unreadable(error)
    return tree.Assign(passage, outputs, value)


class _Blocks:
    def __init__(self, statements: Iterable[Passage | tree.Foreign]) -> None:
        self.waiting: deque[Any] = deque(statements)
        keywords = [_keyword(statement) for statement in self.waiting]
        opened = len([keyword for keyword in keywords if keyword in _OPENERS])
        closed = keywords.count("end") + keywords.count("until")
        # Either every function of a file has its `end`, or none has.
        self.functions_have_end = closed > opened
        # The functions and the names in the file, or in the function that is being read.
        self.functions: dict[str, tree.Definition] = {}
        self.words: set[str] = set()
        self.depth = 0

    def program(self) -> tree.Program:
        body = list(self._body())
        while self.waiting:
            if self._next_keyword() == "function":
                self._define(self._take())
            else:
                body.append(tree.Stray(self._take()))
            body += self._body()
        return tree.Program(body, self.functions)

    def _next_keyword(self) -> str:
        return _keyword(self.waiting[0]) if self.waiting else ""

    def _take(self) -> Any:
        return self.waiting.popleft()

    def _take_keyword(self) -> Passage:
        """Take a statement's first word, and put back whatever follows it."""
        passage = self._take()
        self._put_back(passage.between(len(first_word(passage))))
        return passage

    def _put_back(self, rest: Passage) -> None:
        if rest.text:
            spend(10 + len(rest.text) / 100)
            self.waiting.appendleft(rest)

    def _body(self) -> Body:
        """The statements up to the end of the block, or of its branch."""
        body = []
        while self.waiting:
            keyword = self._next_keyword()
            if keyword in _DIVIDERS or keyword in ("end", "until"):
                break
            if keyword == "function" and not self.functions_have_end:
                break
            if self.depth and isinstance(self.waiting[0], Passage):
                self.words.update(names_in(self.waiting[0].text[:_SEARCHED]))
            if keyword == "function":
                self._define(self._take())
            else:
                body.append(self._statement(keyword))
        return body

    def _inner_body(self, head: Passage) -> Body:
        if self.depth >= MOST_NESTING:
            raise head.error(f"This passes the limit of {MOST_NESTING} levels of nesting. Look for a missing `end`.")
        self.depth += 1
        body = self._body()
        self.depth -= 1
        return body

    def _close(self) -> None:
        if self._next_keyword() == "end":
            self._take_keyword()

    def _head_expression(self, head: Passage, start: int | None = None) -> Node:
        """The expression after a keyword, or from `start` on. A statement may follow it on the same line."""
        rest = head.between(start or len(first_word(head)))
        parser = Parser(rest)
        try:
            value = parser.expression()
            if rest.text[parser.position :].lstrip().startswith(("=", ")", "]", "}")):
                raise parser.error()
        except SourceError as error:
            return tree.Unreadable(error)
        self._put_back(rest.between(parser.position))
        return value

    def _statement(self, keyword: str) -> Any:
        match keyword:
            case "":
                item = self._take()
                return item if isinstance(item, tree.Foreign) else _simple_statement(item)
            case "break" | "continue" | "return":
                return tree.Jump(self._take_keyword(), keyword)
            case "global" | "persistent":
                passage = self._take()
                return tree.Shared(passage, re.findall(NAME, passage.text)[1:], is_global=keyword == "global")
            case "try" | "unwind_protect":
                return self._try(self._take_keyword())
            case "do":
                return self._do(self._take_keyword())
            case "arguments":
                return self._arguments(self._take())
            case "while":
                return self._while(self._take())
            case "if":
                return self._if(self._take())
            case "switch":
                return self._switch(self._take())
        return self._for(self._take())

    def _arguments(self, passage: Passage) -> tree.If:
        """Only the defaults count. Sizes, classes and validators are passed over."""
        defaults = []
        while self.waiting and isinstance(self.waiting[0], Passage) and self._next_keyword() != "end":
            line = self._take()
            match = _DEFAULT.match(line.text)
            if not match:
                continue
            name, field = match.groups()
            assignment = _simple_statement(line.holding(f"{name}{field} = {line.text[match.end() :]}"))
            is_missing = parse_expression(line.holding(f"~exist('{name}', 'var')"))
            if field:  # options by name would have to be matched with the call's
                is_missing = tree.Unreadable(line.error("Named options are not followed. Pass the value by position."))
            defaults.append(tree.If(line, [tree.Branch(line, is_missing, [assignment])]))
        self._close()
        return _sequence(passage, defaults)

    def _conditional_branch(self, head: Passage) -> tree.Branch:
        condition = self._head_expression(head)
        return tree.Branch(head, condition, self._inner_body(head))

    def _last_branch(self) -> tree.Branch:
        head = self._take_keyword()
        return tree.Branch(head, tree.Literal(True), self._inner_body(head))

    def _if(self, passage: Passage) -> tree.If:
        branches = [self._conditional_branch(passage)]
        while self._next_keyword() == "elseif":
            branches.append(self._conditional_branch(self._take()))
        if self._next_keyword() == "else":
            branches.append(self._last_branch())
        self._close()
        return tree.If(passage, branches)

    def _switch(self, passage: Passage) -> tree.If:
        """As an `if` on one value that is kept aside."""
        switched = tree.Name(_SWITCHED)
        keep_aside = tree.Assign(passage, [switched], self._head_expression(passage))
        self._inner_body(passage)  # what stands above the first `case` is never run
        branches = []
        while self._next_keyword() == "case":
            case = self._conditional_branch(self._take())
            branches.append(case._replace(condition=tree.Chain(switched, [("case", case.condition)])))
        if self._next_keyword() == "otherwise":
            branches.append(self._last_branch())
        self._close()
        return _sequence(passage, [keep_aside, tree.If(passage, branches)])

    def _while(self, passage: Passage) -> tree.While:
        condition = self._head_expression(passage)
        body = self._inner_body(passage)
        self._close()
        return tree.While(passage, condition, body, tests_at_end=False)

    def _do(self, passage: Passage) -> tree.While:
        body = self._inner_body(passage)
        until = self._head_expression(self._take()) if self._next_keyword() == "until" else tree.Literal(True)
        return tree.While(passage, tree.Unary("~", until), body, tests_at_end=True)

    def _for(self, passage: Passage) -> tree.For:
        match = _FOR.match(passage.text)
        if match:
            name = match["name"]
            # In `for (i = 1:n)` the parenthesis is moved to the start of the range, so that it pairs with the last.
            start = match.end() - len(match["parenthesis"])
            moved = passage.text[:start] + match["parenthesis"] + passage.text[match.end() :]
            over = self._head_expression(passage.holding(moved), start)
        else:
            name = _SWITCHED
            over = tree.Unreadable(passage.error("This loop cannot be read. Write it like `for i = 1:n`."))
        body = self._inner_body(passage)
        self._close()
        return tree.For(passage, name, over, body)

    def _try(self, passage: Passage) -> tree.Try | tree.If:
        body = self._inner_body(passage)
        if self._next_keyword() == "unwind_protect_cleanup":
            cleanup = self._inner_body(self._take_keyword())
            self._close()
            rethrow = _call(passage, "rethrow", [tree.Name(_CAUGHT)])
            protected = tree.Try(passage, body, _CAUGHT, [*cleanup, rethrow])
            return _sequence(passage, [protected, *cleanup])

        name = None
        handler: Body = []
        if self._next_keyword() == "catch":
            named = re.fullmatch(rf"catch[ \t]++({NAME})", self.waiting[0].text)
            if named:
                name = named[1]
            handler = self._inner_body(self._take() if named else self._take_keyword())
        self._close()
        return tree.Try(passage, body, name, handler)

    def _define(self, passage: Passage) -> None:
        rest = passage.between(len("function")).text
        heading = _HEADING.match(rest)
        if not heading:
            raise passage.error("This function has no name. Write it like `function y = f(x)`.")
        name = heading["name"]
        outputs = re.findall(r"\w+|~", heading["outputs"] or "")
        inputs = re.findall(r"\w+|~", heading["inputs"] or "")
        self._put_back(passage.holding(rest).between(heading.end()))

        outer_functions = self.functions
        outer_words = self.words
        self.functions = {}
        self.words = {*inputs, *outputs}
        body = self._inner_body(passage)
        if self.functions_have_end:
            self._close()
        definition = tree.Definition(passage, name, inputs, outputs, body, self.functions, frozenset(self.words))
        self.functions = outer_functions
        self.words = outer_words
        self.functions.setdefault(name, definition)
