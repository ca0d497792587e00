"""Expressions as LaTeX."""

import itertools
import re

from zoo.symbolic.expressions import Constant, Dated, Expression, Named
from zoo.symbolic.trees import ATOM, POWER, Printed, fold, infix, printed_number

_GREEK = frozenset(
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi "  # noqa: SIM905
    "psi omega".split()
)
_ACCENTS = {"star": "{{{}}}^{{*}}", "bar": r"\bar{{{}}}"}
_OTHER_COMMANDS = """varepsilon vartheta varkappa varpi varrho varsigma varphi ell partial infty star ast prime dagger
    circ bullet bar hat tilde dot ddot check breve overline underline widehat widetilde frac sqrt left right log ln exp
    min max cdot times text textrm mathrm mathit mathbf mathcal mathbb mathsf boldsymbol"""
_COMMANDS = {*_GREEK, *map(str.capitalize, _GREEK), *_OTHER_COMMANDS.split()}
_SYMBOL = re.compile(r"(?:\\[A-Za-z_,]|[A-Za-z0-9_^{}()\[\]*+\-=/,.'| ]){1,200}")


def _is_plain_symbol(tex: str) -> bool:
    """A TeX name is the user's text, so it may only name a symbol: no links, files, macros or markup."""
    depths = list(itertools.accumulate((x == "{") - (x == "}") for x in tex))
    is_known = set(re.findall(r"\\([A-Za-z]+)", tex)) <= _COMMANDS and "^^" not in tex
    return bool(_SYMBOL.fullmatch(tex)) and is_known and min(depths) >= 0 == depths[-1]


def _word(word: str) -> str:
    return rf"\{word}" if word in _GREEK else word if len(word) == 1 else rf"\mathrm{{{word}}}"


def symbol_of(node: Named) -> str:
    head, *rest = node.name.split("_")
    if node.tex and _is_plain_symbol(node.tex):
        text, rest = node.tex, []
    elif len(head) > 1 and head not in _GREEK:
        text, rest = _word(node.name.replace("_", r"\_")), []
    else:
        text = _word(head)
        if rest and rest[0] in _ACCENTS:
            text = _ACCENTS[rest.pop(0)].format(text)
    subscripts = [_word(word) for word in rest]
    if isinstance(node, Dated):
        subscripts.append(f"t{node.offset:+d}" if node.offset else "t")
    if subscripts:
        text = f"{{{text}}}_{{{','.join(subscripts)}}}"
    return rf"\mathbb{{E}}_t {text}" if isinstance(node, Dated) and node.offset > 0 else text


def as_latex(expression: Expression) -> str:
    def visit(node: Expression, operands: list[Printed]) -> Printed:
        if isinstance(node, Constant):
            return printed_number(node.value)
        if isinstance(node, Named):
            return symbol_of(node), ATOM
        if node.operation == "divide":
            return rf"\frac{{{operands[0][0]}}}{{{operands[1][0]}}}", POWER
        if node.operation == "power":
            base = operands[0][0] if operands[0][1] == ATOM else rf"\left({operands[0][0]}\right)"
            return f"{{{base}}}^{{{operands[1][0]}}}", POWER
        text, binding = infix(node.operation, operands, r"\left(…\right)", r"\,")
        if binding == ATOM:
            text = rf"\operatorname{{{node.operation}}}{text.removeprefix(node.operation)}"
        return text, binding

    return fold([expression], visit)[0][0]
