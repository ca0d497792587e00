"""The syntax of expressions, equations and lists of symbols."""

import functools
import re
from typing import Any

import lark

from zoo.dynare.parse.limits import limit
from zoo.matlab import Passage, excerpt, foreign_character

NOT_A_COMMENT = "`#` only starts a local formula, as in `# k = a/b;`. Start a comment with //, or add a missing `;`."
_GRAMMAR = r"""
expression: any
assignment: NAME "=" any
assignments: NAME "=" any | "[" NAME (","? NAME)* "]" "=" any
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
    return lark.Lark(_GRAMMAR, parser="lalr", start=["expression", "assignment", "assignments", "equation", "symbols"])


def parse(passage: Passage, start: str) -> Any:
    """The lark Tree of the passage, read as the grammar's rule `start`."""
    depth = 0
    for bracket in re.findall(r"[()]", passage.text):
        depth += 1 if bracket == "(" else -1
        limit(passage.place, "levels of nesting", depth)
    try:
        return _parser().parse(passage.text, start=start)
    except lark.UnexpectedInput as error:
        at_end = getattr(getattr(error, "token", None), "type", "") == "$END"
        at = len(passage.text) if at_end else error.pos_in_stream or 0
        if foreign := foreign_character(passage.after(at).holding(passage.text[at : at + 1]), "Dynare"):
            raise foreign from None
        raise passage.error(_cause(passage, at, start), error.line) from None


def compares(passage: Passage) -> str:
    return f"{excerpt(passage.text)} is a comparison. Write = for ==."


def _cause(passage: Passage, at: int, start: str) -> str:
    """What is wrong, when the text can be read only up to the position `at`."""
    before, rest = passage.text[:at], passage.text[at:]
    opened, last = before.count("(") - before.count(")"), before.rstrip()[-1:]
    if not passage.text.strip():
        return "A value is missing. Write a number or a formula."
    if not rest:
        return f"{excerpt(before)} is incomplete. Check its parentheses, and its last term."
    if (rest[0] == last == "=") or (rest.startswith("==") and start != "expression"):
        return compares(passage)
    if rest.startswith("..."):
        return "Dynare's own statements run on to their `;`. Remove the `...`."
    if rest[0] == "^":
        return f"{excerpt(rest)} is a power of a power, or of nothing. Add parentheses."
    if rest[0] == "*" and before.endswith("*"):
        return "Dynare has no `**`. Write a power with ^."
    if start != "symbols":
        if rest[0] == ")" and not opened:
            return f"The `)` at {excerpt(rest)} closes nothing. Check the parentheses."
        if rest[0] == "=" and opened:
            return f"A `(` in {excerpt(before)} is never closed. Add `)`."
        if rest[0] == "=" and "=" in before:
            return f"There is a second `=`, at {excerpt(rest)}. Look for a missing `;`, and give each equation one `=`."
        if rest[0] == "," and before[-1:].isdigit() and rest[1:2].isdigit():
            return f"There is a comma in a number, at {excerpt(before[-1] + rest)}. Write decimals with a point."
        if rest[0] in "[]{}" and last and "\n" not in before[len(before.rstrip()) :] and "[" not in before:
            return f"There is a `{rest[0]}` at {excerpt(rest)}. Write leads, lags and groups with ( ), as in y(-1)."
    if rest[0] == "#" or (before.lstrip().startswith("#") and "=" not in before):
        return NOT_A_COMMENT
    if "\n" in before[len(before.rstrip()) :] and re.match(r"[\w)]", last):
        line = passage.after(len(before.rstrip())).place.line
        return f"The syntax is wrong at {excerpt(rest)}. Look for a missing `;` or operator at the end of line {line}."
    return f"The syntax is wrong at {excerpt(rest)}. Look for a missing `;`, operator or parenthesis."


def tags_of(tree: lark.Tree) -> dict[str, str]:
    pairs: list[Any] = [tag.children for tag in tree.children]
    return {name.lower(): (value or "''")[1:-1] for name, value in pairs}
