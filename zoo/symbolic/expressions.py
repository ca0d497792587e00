"""The algebra in which equations are written: variables, shocks, parameters and arithmetic on them."""

from __future__ import annotations

import itertools
import numbers
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn, Self

import numpy as np

from zoo.common import ModelError, finite_number
from zoo.symbolic.trees import ATOM, Printed, fold, infix, printed_number, walk

_declarations = itertools.count()
# Between two numbers these are done at once. A quotient or a power stays as it was written, such as 1/3.
_EXACT = {"add": operator.add, "subtract": operator.sub, "multiply": operator.mul}


class Expression:
    """A formula. Arithmetic builds larger ones, `==` an equation, and `<` or `>` a bound."""

    operation = "symbol"
    operands: tuple[Expression, ...] = ()

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        """Lets NumPy's scalars, arrays and functions such as `np.exp` take part in formulas."""
        if method != "__call__" or options or ufunc not in _UFUNCS:
            return NotImplemented
        arrays = (np.array(x.tolist() if isinstance(x, np.generic) else x, dtype=object) for x in inputs)
        return np.frompyfunc(_UFUNCS[ufunc], len(inputs), 1)(*arrays)

    def __add__(self, other: Operand) -> Expression:
        return apply("add", self, other)

    def __radd__(self, other: Operand) -> Expression:
        return apply("add", other, self)

    def __sub__(self, other: Operand) -> Expression:
        return apply("subtract", self, other)

    def __rsub__(self, other: Operand) -> Expression:
        return apply("subtract", other, self)

    def __mul__(self, other: Operand) -> Expression:
        return apply("multiply", self, other)

    def __rmul__(self, other: Operand) -> Expression:
        return apply("multiply", other, self)

    def __truediv__(self, other: Operand) -> Expression:
        return apply("divide", self, other)

    def __rtruediv__(self, other: Operand) -> Expression:
        return apply("divide", other, self)

    def __pow__(self, other: Operand) -> Expression:
        return apply("power", self, other)

    def __rpow__(self, other: Operand) -> Expression:
        return apply("power", other, self)

    def __xor__(self, other: Operand) -> NoReturn:
        raise ModelError("In Python a power is written with **, not ^.")

    __rxor__ = __xor__

    def __neg__(self) -> Expression:
        return apply("subtract", 0, self)

    def __pos__(self) -> Expression:
        return self

    def __eq__(self, other: Operand) -> Equation:  # type: ignore[override]
        return Equation(self, as_expression(other))

    def __gt__(self, other: Operand) -> Bound:
        return Bound(larger=self, smaller=as_expression(other), subject=self)

    def __lt__(self, other: Operand) -> Bound:
        return Bound(larger=as_expression(other), smaller=self, subject=self)

    def __ge__(self, other: Operand) -> NoReturn:
        raise ModelError("Bounds and regimes are strict inequalities. Write > or <, not >= or <=.")

    __le__ = __ge__

    def __hash__(self) -> int:
        return id(self)

    def __repr__(self) -> str:
        return on_one_line(self, str, {})


type Operand = Expression | float


class Constant(Expression):
    """A number."""

    def __init__(self, value: float) -> None:
        self.value = float(value)


class Call(Expression):
    """An operation on other expressions. Build it with `apply`, which simplifies."""

    def __init__(self, operation: str, *operands: Expression) -> None:
        self.operation = operation
        self.operands = operands


class Named(Expression):
    """A symbol. `order` counts declarations, so that a model lists its symbols as its author did."""

    about = ""

    def __init__(self, name: str, tex: str | None = None) -> None:
        if not (isinstance(name, str) and name.isidentifier()):
            raise ModelError(f"{name!r} is not a valid name. Use letters, digits and underscores.")
        self.name = name
        self.tex = tex
        self.order = next(_declarations)


class Derived(Named):
    """A formula in the parameters that has a name of its own, such as a steady-state ratio.

    Parameters
    ----------
    name : str
        Its name, in letters, digits and underscores.
    formula : expression or float
        A formula in parameters, other `Derived` quantities and numbers.
    tex : str, default None
        Its symbol in a notebook, in LaTeX.

    Examples
    --------
    >>> rate = zoo.Parameter("rate", value=1)
    >>> beta = zoo.Derived("beta", zoo.exp(-rate / 100))
    >>> 1 - beta
    1 - beta
    """

    operation = "derived"

    def __init__(self, name: str, formula: Operand, *, tex: str | None = None) -> None:
        super().__init__(name, tex)
        self.operands = (as_expression(formula),)


class Root(Named):
    """A number at which `residual`, a formula in parameters and roots, is zero. It is `value` at the defaults.

    The residual holds the root itself, so it is no operand. `roots_in` follows it. A `guess` is a formula in the
    parameters for where a search should start, which decides among several roots.
    """

    def __init__(self, name: str, value: float) -> None:
        super().__init__(name)
        self.value = value
        self.residual: Expression = self
        self.guess: Expression | None = None


class Dated(Named):
    """Something with a value each period: `x(+1)` is its expected next value and `x(-1)` its last."""

    offset = 0

    def __call__(self, offset: int) -> Self:
        if not isinstance(offset, numbers.Integral):
            raise ModelError(f"The lead or lag in {self.name}({offset!r}) must be a whole number.")
        shifted = object.__new__(type(self))
        vars(shifted).update(vars(self), offset=self.offset + int(offset))
        return shifted

    def __getitem__(self, offset: int) -> NoReturn:
        raise ModelError(f"Leads and lags take round brackets: write {self.name}({offset}), not {self.name}[{offset}].")

    # Otherwise Python would iterate through `__getitem__`.
    __iter__ = None


class Variable(Dated):
    """An endogenous variable: `x(+1)` is its expected next value and `x(-1)` its last. Any lead or lag may be used.

    Arithmetic on variables builds formulas, and `==` an equation. `zoo.variables` declares several at once.

    Parameters
    ----------
    name : str
        Its name, in letters, digits and underscores.
    tex : str, default None
        Its symbol in a notebook, in LaTeX.

    Examples
    --------
    >>> x = zoo.Variable("x")
    >>> x == x(+1) - x(-2)
    x = x(+1) - x(-2)
    """


class Shock(Dated):
    """An independent standard normal innovation. Multiply it by a parameter to give it another standard deviation.

    `zoo.shocks` declares several at once.

    Parameters
    ----------
    name : str
        Its name, in letters, digits and underscores.
    tex : str, default None
        Its symbol in a notebook, in LaTeX.

    Examples
    --------
    >>> x, e, sigma = zoo.Variable("x"), zoo.Shock("e"), zoo.Parameter("sigma", value=0.5)
    >>> zoo.Economy([x == 0.9 * x(-1) + sigma * e]).shocks
    ('e',)
    """


def variables(names: str) -> list[Variable]:
    """Declare several endogenous variables at once.

    Parameters
    ----------
    names : str
        The names, separated by spaces or commas.

    Returns
    -------
    list of Variable
        One for each name. It is a list even for one name, so unpack that as `(y,) = zoo.variables("y")`.

    Examples
    --------
    >>> y, c = zoo.variables("y c")
    >>> y - c(-1)
    y - c(-1)
    """
    return [Variable(name) for name in names.replace(",", " ").split()]


def shocks(names: str) -> list[Shock]:
    """Declare several shocks at once. Each is an independent normal innovation with a variance of one.

    Parameters
    ----------
    names : str
        The names, separated by spaces or commas.

    Returns
    -------
    list of Shock
        One for each name. It is a list even for one name, so unpack that as `(e_a,) = zoo.shocks("e_a")`.

    Examples
    --------
    >>> zoo.shocks("e_a e_g")
    [e_a, e_g]
    """
    return [Shock(name) for name in names.replace(",", " ").split()]


@dataclass(frozen=True, eq=False)
class Equation:
    """What `left == right` gives. It has no truth value."""

    left: Expression
    right: Expression

    @property
    def sides(self) -> tuple[Expression, Expression]:
        """The left side and the right."""
        return self.left, self.right

    @property
    def residual(self) -> Expression:
        """What is zero when the equation holds."""
        return self.left - self.right

    def __bool__(self) -> bool:
        raise ModelError("An equation is neither true nor false. Write one `==` in each, and list them.")

    def __repr__(self) -> str:
        return f"{self.left!r} = {self.right!r}"


@dataclass(frozen=True, eq=False)
class Bound:
    """`larger` > `smaller`, where `subject` is the side that was written first."""

    larger: Expression
    smaller: Expression
    subject: Expression

    @property
    def sides(self) -> tuple[Expression, Expression]:
        """The larger side and the smaller."""
        return self.larger, self.smaller

    @property
    def slack(self) -> Expression:
        """What is positive when the inequality holds."""
        return self.larger - self.smaller

    @property
    def is_lower(self) -> bool:
        """Whether the subject must lie above the limit."""

        return self.subject is self.larger

    @property
    def limit(self) -> Expression:
        """The side that is not the subject."""

        return self.smaller if self.is_lower else self.larger

    def __bool__(self) -> bool:
        raise ModelError("A bound is neither true nor false. Write `a < x < b` as two bounds: x > a, x < b.")

    def __repr__(self) -> str:
        return f"{self.subject!r} {'>' if self.is_lower else '<'} {self.limit!r}"


def sides_of(relations: Iterable[Equation | Bound]) -> list[Expression]:
    return [side for relation in relations for side in relation.sides]


def as_expression(value: Any) -> Expression:
    """An expression as it is, or a number as a Constant."""

    if isinstance(value, Expression):
        return value
    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], Dated):
        name = value[0].name
        raise ModelError(f"`variables` and `shocks` return lists. Unpack a single name as `({name},) = ...`.")
    return Constant(finite_number(value, "A term that is not a variable, shock or parameter"))


def name_of(symbol: Expression | str) -> str:
    """For an argument that takes a symbol or its name. Any other formula gives its text, which names nothing."""
    return repr(symbol) if isinstance(symbol, Expression) else symbol


def is_constant(expression: Expression, value: float) -> bool:
    return isinstance(expression, Constant) and expression.value == value


def apply(operation: str, *arguments: Operand) -> Expression:
    """Build an operation, leaving out additions of zero and factors of one so that sparsity shows."""
    operands = [as_expression(argument) for argument in arguments]
    a = operands[0]
    b = operands[-1]
    if operation in _EXACT and isinstance(a, Constant) and isinstance(b, Constant):
        return Constant(_EXACT[operation](a.value, b.value))
    if operation == "steady_state" and isinstance(a, Constant):
        return a
    if operation in ("add", "subtract") and is_constant(b, 0):
        return a
    if operation in ("multiply", "divide", "power") and is_constant(b, 1):
        return a
    if (operation == "add" and is_constant(a, 0)) or (operation == "multiply" and is_constant(a, 1)):
        return b
    if (operation in ("multiply", "divide") and is_constant(a, 0)) or (operation == "multiply" and is_constant(b, 0)):
        return Constant(0)
    return Call(operation, *operands)


def exp(x: Operand) -> Expression:
    """The exponential of an expression, for use in equations and formulas.

    Parameters
    ----------
    x : expression or float
        A formula in variables, shocks and parameters.

    Returns
    -------
    expression
        The formula exp(x).

    Examples
    --------
    >>> zoo.exp(zoo.Variable("a"))
    exp(a)
    """
    return apply("exp", x)


def log(x: Operand) -> Expression:
    """The natural logarithm of an expression, for use in equations and formulas.

    Parameters
    ----------
    x : expression or float
        A formula in variables, shocks and parameters.

    Returns
    -------
    expression
        The formula log(x).

    Examples
    --------
    >>> zoo.log(zoo.Variable("c"))
    log(c)
    """
    return apply("log", x)


def sqrt(x: Operand) -> Expression:
    """The square root of an expression, for use in equations and formulas.

    Parameters
    ----------
    x : expression or float
        A formula in variables, shocks and parameters.

    Returns
    -------
    expression
        The formula x to the power 0.5.

    Examples
    --------
    >>> zoo.sqrt(zoo.Variable("k"))
    k^0.5
    """
    return apply("power", x, 0.5)


def steady_state(x: Operand) -> Expression:
    """The value of an expression in the steady state, for use in equations.

    Parameters
    ----------
    x : expression or float
        A formula in variables and parameters.

    Returns
    -------
    expression
        A formula that depends on the parameters, but does not move over time.

    Examples
    --------
    >>> (y, gap), (e,) = zoo.variables("y gap"), zoo.shocks("e")
    >>> economy = zoo.Economy([y == 1 + 0.5 * y(-1) + e, gap == y - zoo.steady_state(y)])
    >>> np.allclose(economy.solve().steady_state[["y", "gap"]], [2, 0])
    True
    """
    return apply("steady_state", x)


_UFUNCS: dict[np.ufunc, Callable[..., Any]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.power: operator.pow,
    np.equal: operator.eq,
    np.greater: operator.gt,
    np.less: operator.lt,
    np.exp: exp,
    np.log: log,
    np.sqrt: sqrt,
    np.log1p: lambda x: apply("log1p", x),
}


def replace_nodes(
    roots: Iterable[Expression], replacement: Callable[[Expression], Expression | None]
) -> list[Expression]:
    """Rebuild the roots with `replacement(node)` for each node that has one. Parts that do not change are shared."""

    def visit(node: Expression, operands: list[Expression]) -> Expression:
        replaced = replacement(node)
        if replaced is not None:
            return replaced
        if all(new is old for new, old in zip(operands, node.operands, strict=True)):
            return node
        return operands[0] if isinstance(node, Derived) else apply(node.operation, *operands)

    return fold(roots, visit)


def substitute(roots: Iterable[Expression], leaf: Callable[[Expression], Expression]) -> list[Expression]:
    """Rebuild the roots with each leaf replaced by `leaf(it)`."""
    return replace_nodes(roots, lambda node: None if node.operands else leaf(node))


def without_shocks(roots: Iterable[Expression]) -> list[Expression]:
    """The roots with every shock at zero."""
    return substitute(roots, lambda x: Constant(0) if isinstance(x, Shock) else x)


def named[T: Named](roots: Iterable[Expression], kind: type[T]) -> list[T]:
    """The symbols of one kind in the roots, one a name, in the order of their declaration."""
    found = {node.name: node for node in walk(roots) if isinstance(node, kind)}
    return sorted(found.values(), key=lambda symbol: symbol.order)


def roots_in(formulas: Iterable[Expression]) -> list[Root]:
    """Those in the formulas, and those in their residuals in turn."""
    found: dict[str, Root] = {}
    new = named(formulas, Root)
    while new:
        found |= {root.name: root for root in new}
        new = [root for root in named((root.residual for root in new), Root) if root.name not in found]
    return sorted(found.values(), key=lambda root: root.order)


def on_one_line(expression: Expression, name: Callable[[str], str], spellings: Mapping[str, str]) -> str:
    """The expression in Dynare's notation, with each symbol under its `name` and these `spellings` of functions."""

    def visit(node: Expression, operands: list[Printed]) -> Printed:
        if isinstance(node, Constant):
            return printed_number(node.value)
        if isinstance(node, Dated) and node.offset:
            return f"{name(node.name)}({node.offset:+d})", ATOM
        if isinstance(node, Named):
            return name(node.name), ATOM
        if node.operation in spellings:
            return spellings[node.operation].format(*(text for text, _ in operands)), ATOM
        return infix(node.operation, operands, "(…)", "*")

    [(text, _)] = fold([expression], visit)
    return text
