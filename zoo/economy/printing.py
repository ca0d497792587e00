"""Expressions as LaTeX."""

from zoo.economy.expressions import Constant, Dated, Expression, Named
from zoo.economy.trees import ATOM, POWER, Printed, fold, infix, printed_number

_GREEK = frozenset(
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi "  # noqa: SIM905
    "psi omega".split()
)
_ACCENTS = {"star": "{{{}}}^{{*}}", "bar": r"\bar{{{}}}"}


def _word(word: str) -> str:
    return rf"\{word}" if word in _GREEK else word if len(word) == 1 else rf"\mathrm{{{word}}}"


def _symbol(node: Named) -> str:
    head, *rest = node.name.split("_")
    if node.tex:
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
            return _symbol(node), ATOM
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
