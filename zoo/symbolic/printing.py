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
    if word in _GREEK:
        return rf"\{word}"
    return word if len(word) == 1 else rf"\mathrm{{{word}}}"


def _head_and_subscripts(node: Named) -> tuple[str, list[str]]:
    if node.tex and _is_plain_symbol(node.tex):
        return node.tex, []
    head, *rest = node.name.split("_")
    if len(head) > 1 and head not in _GREEK:
        return _word(node.name.replace("_", r"\_")), []
    if rest and rest[0] in _ACCENTS:
        return _ACCENTS[rest[0]].format(_word(head)), rest[1:]
    return _word(head), rest


def symbol_of(node: Named) -> str:
    text, rest = _head_and_subscripts(node)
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
            (numerator, _), (denominator, _) = operands
            return rf"\frac{{{numerator}}}{{{denominator}}}", POWER
        if node.operation == "power":
            (base, base_binding), (exponent, _) = operands
            if base_binding != ATOM:
                base = rf"\left({base}\right)"
            return f"{{{base}}}^{{{exponent}}}", POWER
        text, binding = infix(node.operation, operands, r"\left(…\right)", r"\,")
        if binding == ATOM:
            text = rf"\operatorname{{{node.operation}}}{text.removeprefix(node.operation)}"
        return text, binding

    [(text, _)] = fold([expression], visit)
    return text
