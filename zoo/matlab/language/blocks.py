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
_COMMAND = re.compile(rf"({NAME}+)[ \t]++((?:[\w'\"]|[-./\\~]++[\w./\\]|\.\.).*)", re.S)
_HEADING = re.compile(rf"(?:(\[[^\]]*+\]|{NAME}+)\s*+=)?\s*+({NAME}+)\s*+(?:\(([^)]*+)\))?")
_ASSIGNS = re.compile(r"([-+*/^]?)=")
_QUOTED = r"""'(?:[^']++|'')*+'|"[^"]*+\""""
# Names that no variable can have.
_SWITCHED, _CAUGHT = "switched value", "caught error"


def parse_expression(passage: Passage) -> Node:
    parser = Parser(passage)
    value = parser.expression()
    parser.finish()
    return value


def parse_program(statements: Iterable[Passage | tree.Foreign]) -> tree.Program:
    return _Blocks(statements).program()


def _keyword(item: Passage | tree.Foreign) -> str:
    if isinstance(item, tree.Foreign) or re.match(r"\w+\s*=(?!=)", item.text):
        return ""
    if re.fullmatch(r"arguments\s*+(\(\s*+(Input|Output)\s*+\))?", item.text):
        return "arguments"
    word = first_word(item)
    return word if word in _WORDS or word == "until" else "end" if _CLOSER.fullmatch(word) else ""


def _is_target(node: Node) -> bool:
    return isinstance(node.base if isinstance(node, tree.Access) else node, tree.Name)


def _unquoted(word: str) -> str:
    return re.sub(_QUOTED, lambda match: match[0][1:-1].replace("''", "'"), word)


def _simple(passage: Passage) -> tree.Assign:
    if (command := _COMMAND.fullmatch(passage.text)) and "=" not in without_strings(passage.text):
        spend(len(passage.text))
        words = [tree.Literal(_unquoted(x)) for x in re.findall(rf"(?:{_QUOTED}|\S)++", command[2])]
        return tree.Assign(passage, [], tree.Access(tree.Name(command[1]), [tree.Subscript("(", list(words))]))
    if step := re.fullmatch(rf"({NAME}+)\s*+(\+\+|--)", passage.text):
        return _simple(passage.holding(f"{step[1]} {step[2][0]}= 1"))
    parser, outputs = Parser(passage), None
    try:
        value = parser.expression()
        if assigns := parser.matched(_ASSIGNS):
            is_list = isinstance(value, tree.Brackets) and len(value.rows) == 1 and not assigns[1]
            listed = value.rows[0] if is_list else [value]
            if not all(_is_target(x) or x is tree.DISCARD for x in listed):
                raise parser.error("Only a variable, or a part of one, can be assigned to. Write == to compare.")
            outputs = listed
            value = tree.Chain(value, [(assigns[1], parser.expression())]) if assigns[1] else parser.expression()
        parser.finish()
    except SourceError as error:
        spend(len(passage.text[:10_000]) / 2)
        guessed = [tree.Name(x.name) for x in targets(without_strings(passage.text[:10_000]))]
        return tree.Assign(passage, outputs or list(guessed), tree.Unreadable(error))
    return tree.Assign(passage, outputs or [], value)


class _Blocks:
    def __init__(self, statements: Iterable[Passage | tree.Foreign]) -> None:
        self.waiting = deque(statements)
        words = list(map(_keyword, self.waiting))
        # Either every function of a file has its `end`, or none has.
        self.functions_end = words.count("end") + words.count("until") > sum(word in _OPENERS for word in words)
        self.functions: dict[str, tree.Definition] = {}
        self.words: set[str] = set()
        self.depth = 0

    def program(self) -> tree.Program:
        body = list(self._body())
        while self.waiting:
            if self._next() != "function":
                body.append(tree.Stray(self._pop()))
            else:
                self._define(self._pop())
            body += self._body()
        return tree.Program(body, self.functions)

    def _next(self) -> str:
        return _keyword(self.waiting[0]) if self.waiting else ""

    def _pop(self) -> Any:
        return self.waiting.popleft()

    def _after_word(self) -> Passage:
        """Take a statement's first word, and put back whatever follows it."""
        passage = self._pop()
        self._put_back(passage.between(len(first_word(passage))))
        return passage

    def _put_back(self, rest: Passage) -> None:
        if rest.text:
            spend(10 + len(rest.text) / 100)
            self.waiting.appendleft(rest)

    def _body(self) -> Body:
        body = []
        while self.waiting and (word := self._next()) not in (*_DIVIDERS, "end", "until"):
            if word == "function" and not self.functions_end:
                break
            if self.depth and isinstance(self.waiting[0], Passage):
                self.words.update(names_in(self.waiting[0].text[:10_000]))
            if word == "function":
                self._define(self._pop())
            else:
                body.append(self._statement(word))
        return body

    def _inner(self, head: Passage) -> Body:
        if self.depth >= MOST_NESTING:
            raise head.error(f"This passes the limit of {MOST_NESTING} levels of nesting. Look for a missing `end`.")
        self.depth += 1
        body = self._body()
        self.depth -= 1
        return body

    def _close(self) -> None:
        if self._next() == "end":
            self._after_word()

    def _head(self, passage: Passage, skipped: int | None = None) -> Node:
        """The expression after a keyword. A statement may follow it on the same line."""
        parser = Parser(rest := passage.between(skipped or len(first_word(passage))))
        try:
            value = parser.expression()
            if rest.text[parser.at :].lstrip().startswith(("=", ")", "]", "}")):
                raise parser.error()
        except SourceError as error:
            return tree.Unreadable(error)
        self._put_back(rest.between(parser.at))
        return value

    def _statement(self, word: str) -> Any:
        if word in ("break", "continue", "return"):
            return tree.Jump(self._after_word(), word)
        if word in ("try", "unwind_protect"):
            return self._try(self._after_word())
        if word == "do":
            body = self._inner(passage := self._after_word())
            until = self._head(self._pop()) if self._next() == "until" else tree.Literal(True)
            return tree.While(passage, tree.Unary("~", until), body, True)
        passage = self._pop()
        if word == "arguments":
            return self._arguments(passage)
        if word in ("global", "persistent"):
            return tree.Shared(passage, re.findall(NAME, passage.text)[1:], word == "global")
        if not word:
            return passage if isinstance(passage, tree.Foreign) else _simple(passage)
        if word == "while":
            block: Any = tree.While(passage, self._head(passage), self._inner(passage), False)
        else:
            block = {"if": self._if, "switch": self._switch}.get(word, self._for)(passage)
        self._close()
        return block

    def _arguments(self, passage: Passage) -> tree.If:
        """Only the defaults count. Sizes, classes and validators are passed over."""
        defaults = []
        while self.waiting and isinstance(self.waiting[0], Passage) and self._next() != "end":
            if match := re.match(rf"({NAME})((?:\.{NAME})?)(?:[^={{]|\{{[^}}]*+\}})*+=", (line := self._pop()).text):
                assignment = _simple(line.holding(f"{match[1]}{match[2]} = {line.text[match.end() :]}"))
                is_missing = parse_expression(line.holding(f"~exist('{match[1]}', 'var')"))
                # Options by name would have to be matched with the call's.
                named = tree.Unreadable(line.error("Named options are not followed. Pass the value by position."))
                defaults.append(tree.If(line, [(line, named if match[2] else is_missing, [assignment])]))
        self._close()
        return tree.If(passage, [(passage, tree.Literal(True), list(defaults))])

    def _if(self, passage: Passage) -> tree.If:
        branches = [(passage, self._head(passage), self._inner(passage))]
        while self._next() == "elseif":
            branches.append((head := self._pop(), self._head(head), self._inner(head)))
        if self._next() == "else":
            branches.append((head := self._after_word(), tree.Literal(True), self._inner(head)))
        return tree.If(passage, branches)

    def _switch(self, passage: Passage) -> tree.If:
        """As an `if` on one value that is kept aside."""
        kept, branches = tree.Assign(passage, [tree.Name(_SWITCHED)], self._head(passage)), []
        self._inner(passage)
        while self._next() == "case":
            test = tree.Chain(tree.Name(_SWITCHED), [("case", self._head(head := self._pop()))])
            branches.append((head, test, self._inner(head)))
        if self._next() == "otherwise":
            branches.append((head := self._after_word(), tree.Literal(True), self._inner(head)))  # type: ignore[arg-type]
        return tree.If(passage, [(passage, tree.Literal(True), [kept, tree.If(passage, list(branches))])])

    def _for(self, passage: Passage) -> tree.For:
        if not (match := re.match(rf"\w+\s*+(\(?)\s*+({NAME})\s*+=", passage.text)):
            error = passage.error("This loop cannot be read. Write it like `for i = 1:n`.")
            return tree.For(passage, _SWITCHED, tree.Unreadable(error), self._inner(passage))
        start = match.end() - len(match[1])
        opened = passage.holding(passage.text[:start] + match[1] + passage.text[match.end() :])
        return tree.For(passage, match[2], self._head(opened, start), self._inner(passage))

    def _try(self, passage: Passage) -> tree.Try | tree.If:
        body, name, handler = list(self._inner(passage)), None, []
        if self._next() == "unwind_protect_cleanup":
            cleanup, again = self._inner(self._after_word()), tree.Subscript("(", [tree.Name(_CAUGHT)])
            self._close()
            handler = [*cleanup, tree.Assign(passage, [], tree.Access(tree.Name("rethrow"), [again]))]
            protected = tree.Try(passage, body, _CAUGHT, handler)
            return tree.If(passage, [(passage, tree.Literal(True), [protected, *cleanup])])
        if self._next() == "catch":
            named = re.fullmatch(rf"catch[ \t]++({NAME})", self.waiting[0].text)  # type: ignore[union-attr]
            name, handler = named and named[1], list(self._inner(self._pop() if named else self._after_word()))
        self._close()
        return tree.Try(passage, body, name, handler)

    def _define(self, passage: Passage) -> None:
        if not (heading := _HEADING.match(rest := passage.between(len("function")).text)):
            raise passage.error("This function has no name. Write it like `function y = f(x)`.")
        outputs, inputs = (re.findall(r"\w+|~", heading[group] or "") for group in (1, 3))
        self._put_back(passage.holding(rest).between(heading.end()))
        outer, words, self.functions, self.words = self.functions, self.words, {}, {*inputs, *outputs}
        body = self._inner(passage)
        if self.functions_end:
            self._close()
        definition = tree.Definition(passage, heading[2], inputs, outputs, body, self.functions, frozenset(self.words))
        outer.setdefault(heading[2], definition)
        self.functions, self.words = outer, words
