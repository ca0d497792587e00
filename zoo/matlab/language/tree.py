"""The nodes of a parsed program."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from zoo.matlab.language.source import Passage, SourceError

type Node = Any  # one of the expressions below
type Body = Sequence[Any]  # of the statements below


class Literal(NamedTuple):
    value: Any


class Quoted(NamedTuple):
    """Text in double quotes."""

    text: str


class Name(NamedTuple):
    name: str


class Marker(NamedTuple):
    """`end` or a lone `:` in a subscript, or `~` in place of an output."""

    text: str


END = Marker("end")
COLON = Marker(":")
DISCARD = Marker("~")


class Chain(NamedTuple):
    """Operators of one rank, from left to right, so that a long sum needs no recursion. A transpose has no operand."""

    first: Node
    rest: list[tuple[str, Node]]


class Unary(NamedTuple):
    sign: str
    operand: Node


class Range(NamedTuple):
    start: Node
    step: Node
    stop: Node


class Subscript(NamedTuple):
    kind: str  # "(", "{" or ".", whose one argument gives the field's name
    arguments: list[Node]


class Access(NamedTuple):
    base: Node
    subscripts: list[Subscript]


class Brackets(NamedTuple):
    rows: list[list[Node]]
    is_cell: bool


class Handle(NamedTuple):
    name: str


class Anonymous(NamedTuple):
    parameters: list[str]
    body: Node
    names: frozenset[str]  # those that it may capture


class Unreadable(NamedTuple):
    """An expression that could not be parsed. That matters only if its value is needed."""

    error: SourceError


class Assign(NamedTuple):
    """With no targets, it is an expression or a command on its own."""

    passage: Passage
    targets: list[Node]
    value: Node


class Branch(NamedTuple):
    passage: Passage
    condition: Node
    body: Body


class If(NamedTuple):
    passage: Passage
    branches: list[Branch]


class For(NamedTuple):
    passage: Passage
    name: str
    over: Node
    body: Body


class While(NamedTuple):
    passage: Passage
    condition: Node
    body: Body
    tests_at_end: bool  # Octave's `do ... until`


class Try(NamedTuple):
    passage: Passage
    body: Body
    name: str | None
    handler: Body


class Jump(NamedTuple):
    passage: Passage
    kind: str  # "break", "continue" or "return"


class Shared(NamedTuple):
    passage: Passage
    names: list[str]
    is_global: bool  # or else persistent


class Stray(NamedTuple):
    """An `end`, `else` or the like that belongs to no block."""

    passage: Passage


class Foreign(NamedTuple):
    """A statement of the language in which the MATLAB code is embedded."""

    passage: Passage
    content: Any


class Definition(NamedTuple):
    passage: Passage
    name: str
    inputs: list[str]
    outputs: list[str]
    body: Body
    nested: Mapping[str, "Definition"]
    words: frozenset[str]  # all that its own lines mention, which a nested function shares


class Program(NamedTuple):
    body: Body
    functions: Mapping[str, Definition]
