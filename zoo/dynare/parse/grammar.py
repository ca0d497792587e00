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


def parse(passage: Passage, rule: str) -> Any:
    """The lark Tree of the passage, read as that rule of the grammar."""
    depth = 0
    for bracket in re.findall(r"[()]", passage.text):
        depth += 1 if bracket == "(" else -1
        limit(passage.place, "levels of nesting", depth)
    try:
        return _parser().parse(passage.text, start=rule)
    except lark.UnexpectedInput as error:
        position = error.pos_in_stream or 0
        if isinstance(error, lark.UnexpectedToken) and error.token.type == "$END":
            position = len(passage.text)
        character = passage.after(position).holding(passage.text[position : position + 1])
        not_ascii = foreign_character(character, "Dynare")
        raise not_ascii or passage.error(_syntax_error_cause(passage, position, rule), error.line) from None


def tags_of(tree: Any) -> dict[str, str]:
    """The tags of an equation or the attributes of a symbol, without the quotes around their values."""
    tags = {}
    for tag in tree.children:
        name, quoted = tag.children
        tags[name.lower()] = quoted[1:-1] if quoted else ""
    return tags


def misplaced_comparison(passage: Passage) -> str:
    return f"{excerpt(passage.text)} is a comparison. Write = for ==."


def _syntax_error_cause(passage: Passage, position: int, rule: str) -> str:
    """What is wrong, when the text can be read only up to that position."""
    before = passage.text[:position]
    rest = passage.text[position:]
    if not passage.text.strip():
        return "A value is missing. Write a number or a formula."
    if not rest:
        return f"{excerpt(before)} is incomplete. Check its parentheses, and its last term."

    culprit = rest[0]
    previous = before.rstrip()[-1:]
    starts_a_line = "\n" in before[len(before.rstrip()) :]
    open_parentheses = before.count("(") - before.count(")")
    if culprit == previous == "=" or (rest.startswith("==") and rule != "expression"):
        return misplaced_comparison(passage)
    if rest.startswith("..."):
        return "Dynare's own statements run on to their `;`. Remove the `...`."
    if culprit == "^":
        return f"{excerpt(rest)} is a power of a power, or of nothing. Add parentheses."
    if culprit == "*" and before.endswith("*"):
        return "Dynare has no `**`. Write a power with ^."
    if rule != "symbols":
        if culprit == ")" and not open_parentheses:
            return f"The `)` at {excerpt(rest)} closes nothing. Check the parentheses."
        if culprit == "=" and open_parentheses:
            return f"A `(` in {excerpt(before)} is never closed. Add `)`."
        if culprit == "=" and "=" in before:
            return f"There is a second `=`, at {excerpt(rest)}. Look for a missing `;`, and give each equation one `=`."
        if culprit == "," and before[-1:].isdigit() and rest[1:2].isdigit():
            return f"There is a comma in a number, at {excerpt(before[-1] + rest)}. Write decimals with a point."
        if culprit in "[]{}" and previous and not starts_a_line and "[" not in before:
            return f"There is a `{culprit}` at {excerpt(rest)}. Write leads, lags and groups with ( ), as in y(-1)."
    if culprit == "#" or (before.lstrip().startswith("#") and "=" not in before):
        return NOT_A_COMMENT
    if starts_a_line and re.match(r"[\w)]", previous):
        line = passage.after(len(before.rstrip())).place.line
        return f"The syntax is wrong at {excerpt(rest)}. Look for a missing `;` or operator at the end of line {line}."
    return f"The syntax is wrong at {excerpt(rest)}. Look for a missing `;`, operator or parenthesis."
