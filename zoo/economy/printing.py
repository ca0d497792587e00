"""Expressions as text, as Dynare code and as LaTeX."""

from collections.abc import Callable, Mapping

from zoo.economy.expressions import Constant, Dated, Expression, Named, fold, is_constant

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_GREEK = frozenset(
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi "  # noqa: SIM905
    "psi omega".split()
)
_ACCENTS = {"star": "{{{}}}^{{*}}", "bar": r"\bar{{{}}}"}
_IN_DYNARE = {"maximum": "max({}, {})", "step": "({} > 0)", "log1p": "log(1 + {})"}

type Printed = tuple[str, int]  # the text, and how tightly its outermost operation binds


def _number(node: Constant) -> Printed:
    return repr(node.value).removesuffix(".0"), _SUM if node.value < 0 else _ATOM


def _arithmetic(node: Expression, operands: list[Printed], brackets: str, times: str) -> Printed:
    def part(index: int, needed: int) -> str:
        text, binding = operands[index]
        return text if binding >= needed else brackets.replace("…", text)

    match node.operation:
        case "add":
            return f"{part(0, _SUM)} + {part(1, _SUM)}", _SUM
        case "subtract" if is_constant(node.operands[0], 0):
            return f"-{part(1, _PRODUCT)}", _SUM
        case "subtract":
            return f"{part(0, _SUM)} - {part(1, _PRODUCT)}", _SUM
        case "multiply":
            return f"{part(0, _PRODUCT)}{times}{part(1, _PRODUCT)}", _PRODUCT
        case "divide":
            return f"{part(0, _PRODUCT)}/{part(1, _POWER)}", _PRODUCT
        case "power":
            return f"{part(0, _ATOM)}^{part(1, _ATOM)}", _POWER
    return node.operation + brackets.replace("…", ", ".join(text for text, _ in operands)), _ATOM


def _on_one_line(expression: Expression, name: Callable[[str], str], spellings: Mapping[str, str]) -> str:
    def visit(node: Expression, operands: list[Printed]) -> Printed:
        if isinstance(node, Constant):
            return _number(node)
        if isinstance(node, Named):
            return name(node.name) + (f"({node.offset:+d})" if isinstance(node, Dated) and node.offset else ""), _ATOM
        if node.operation in spellings:
            return spellings[node.operation].format(*(text for text, _ in operands)), _ATOM
        return _arithmetic(node, operands, "(…)", "*")

    return fold([expression], visit)[0][0]


def as_text(expression: Expression) -> str:
    """The expression for people to read: Dynare's notation, with the zoo's names for functions."""
    return _on_one_line(expression, str, {})


def as_dynare(expression: Expression, names: Mapping[str, str]) -> str:
    """The expression in Dynare's own functions, with each symbol under its entry in `names`."""
    return _on_one_line(expression, names.__getitem__, _IN_DYNARE)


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
            return _number(node)
        if isinstance(node, Named):
            return _symbol(node), _ATOM
        if node.operation == "divide":
            return rf"\frac{{{operands[0][0]}}}{{{operands[1][0]}}}", _POWER
        if node.operation == "power":
            base = operands[0][0] if operands[0][1] == _ATOM else rf"\left({operands[0][0]}\right)"
            return f"{{{base}}}^{{{operands[1][0]}}}", _POWER
        text, binding = _arithmetic(node, operands, r"\left(…\right)", r"\,")
        if binding == _ATOM:
            text = rf"\operatorname{{{node.operation}}}{text.removeprefix(node.operation)}"
        return text, binding

    return fold([expression], visit)[0][0]
