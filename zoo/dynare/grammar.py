"""The syntax of expressions, equations and lists of symbols."""

import functools
import re
from typing import Any

import lark

from zoo.matlab import Passage, excerpt

_GRAMMAR = r"""
expression: any
assignment: NAME "=" any
equation: tags "#" NAME "=" any -> local
    | tags any ["=" any]
tags: ("[" tag ("," tag)* "]")*
tag: NAME ["=" STRING]
symbols: (symbol ","?)*
symbol: NAME [TEX] attributes
attributes: ("(" tag ("," tag)* ")")?

?any: all | any OR all -> binary
?all: equality | all AND equality -> binary
?equality: relation | equality EQUALS relation -> binary
?relation: sum | relation COMPARES sum -> binary
?sum: product | sum ADDS product -> binary
?product: signed | product TIMES signed -> binary
?signed: power | ADDS signed -> unary | NOT signed -> unary
// Dynare and MATLAB disagree on a^b^c, so it has no reading here.
?power: atom | atom POWER exponent -> binary
?exponent: atom | ADDS exponent -> unary
?atom: NUMBER -> number | NAME -> name | "(" any ")"
    | NAME "(" any ("," any)* ")" -> call
    | NAME "(" any ")" "(" any ")" -> dated_call

OR: "||"
AND: "&&"
NOT: "~"
EQUALS: "==" | "!=" | "~="
COMPARES: "<=" | ">=" | "<" | ">"
ADDS: "+" | "-"
TIMES: /\.?[*\/]/
POWER: /\.?\^/
NAME: /[A-Za-z_][A-Za-z0-9_]*(\.[A-Za-z_][A-Za-z0-9_]*)*/
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][-+]?[0-9]+)?/
STRING: /'[^']*'|"[^"]*"/
TEX: /\$[^$]*\$/
%ignore /\s+/
"""


@functools.cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, parser="lalr", start=["expression", "assignment", "equation", "symbols"])


def parse(passage: Passage, start: str) -> Any:
    """The lark Tree of the passage, read as the grammar's rule `start`."""
    depth = 0
    for bracket in re.findall(r"[()]", passage.text):
        depth += 1 if bracket == "(" else -1
        passage.place.limit("levels of nesting", depth)
    try:
        return _parser().parse(passage.text, start=start)
    except lark.UnexpectedInput as error:
        if getattr(getattr(error, "token", None), "type", "") == "$END":
            cause = f"{excerpt(passage.text)} is incomplete. Check its parentheses, and its last term."
        elif (rest := passage.text[error.pos_in_stream :]).startswith("^"):
            cause = f"{excerpt(rest)} is a power of a power, or of nothing. Add parentheses."
        else:
            cause = f"The syntax is wrong at {excerpt(rest)}. Look for a missing `;`, operator or parenthesis."
        raise passage.error(cause, error.line) from None


def tags_of(tree: lark.Tree) -> dict[str, str]:
    pairs: list[Any] = [tag.children for tag in tree.children]
    return {name.lower(): (value or "''")[1:-1] for name, value in pairs}
