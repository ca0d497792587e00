"""What names mean in the `model` block, and the steady state of each variable there."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from zoo.dynare.build.steady_state import closed_form
from zoo.dynare.build.symbols import Symbols
from zoo.dynare.build.tracing import Outside, default_values
from zoo.dynare.parse import WEIGHT, formula, limit, parse, shifted
from zoo.matlab import Passage
from zoo.symbolic import Constant, Dated, Derived, Equation, Expression, Named, Variable, named, substitute


def replace_dated(formulas: Sequence[Expression], replacement: Callable[[Dated], Expression]) -> list[Expression]:
    """With each variable and shock, at each of its dates, replaced."""
    return substitute(formulas, lambda leaf: replacement(leaf) if isinstance(leaf, Dated) else leaf)


def with_sides(equations: Sequence[Equation], sides: Sequence[Expression]) -> list[Equation]:
    """The inverse of `sides_of`. Each equation keeps its line."""
    rows = zip(equations, sides[::2], sides[1::2], strict=True)
    return [replace(equation, left=left, right=right) for equation, left, right in rows]


class ModelScope:
    """It turns text into formulas. An auxiliary variable that this calls for gets a steady state or a guess too."""

    def __init__(self, symbols: Symbols) -> None:
        self.symbols = symbols
        self._terms = 0
        # Formulas for the steady state or, if the file has none, a guess for the search.
        self.steady_state = closed_form(symbols, self.checked)
        self.guess: dict[str, Expression | float] = {}
        if self.steady_state is None:
            self.guess = {name: symbols.initial(name) for name in symbols.declared.names("variable")}
        # The auxiliary variable of each `expectation(...)`, and what it equals.
        self.expectations: dict[str, Equation] = {}
        # Only now, since the steady state may have turned parameters into formulas.
        self._names = dict(symbols.named)
        for name in symbols.declared.predetermined:
            self._names[name] = shifted(self._names[name], -1)

    def expression(self, passage: Passage) -> Expression:
        return self.formula(passage, parse(passage, "expression"))

    def formula(self, passage: Passage, tree: Any) -> Expression:
        def lookup(name: str) -> Expression | None:
            if name == WEIGHT:
                raise passage.error(f"{WEIGHT} is the DSGE-VAR's weight, and no part of the model. Rename this one.")
            return self._names.get(name)

        matlab = Outside(self.symbols, passage.place)
        return self.checked(passage, formula(passage, tree, lookup, matlab, self._expectation))

    def define_local(self, name: str, line: Passage, tree: Any) -> None:
        """A line such as `# k = a/b;`."""
        if name in self._names or "." in name:
            raise line.error(f"{name} cannot be a local name, as it is taken or has a dot. Rename it.")
        value = self.formula(line, tree)
        self._names[name] = value if named([value], Dated) else Derived(name, value)

    def trend_slope(self, observable: str, passage: Passage) -> Derived:
        """Of a line of `observation_trends`."""
        slope = self.expression(passage)
        if named([slope], Dated):
            raise passage.error("A trend's slope has a variable in it. Write it in the parameters.")
        return Derived(self.symbols.fresh(f"trend_{observable}"), slope)

    def checked(self, passage: Passage, result: Expression) -> Expression:
        """The result, unless it has a term that is not finite or passes a limit."""
        # The size in print: a formula that is used twice counts twice, unless it has a name.
        sizes: dict[int, int] = {}
        pending = [result]
        while pending:
            node = pending[-1]
            operands = () if isinstance(node, Named) else node.operands
            unmeasured = [operand for operand in operands if id(operand) not in sizes]
            if unmeasured:
                pending += unmeasured
                continue
            pending.pop()
            if isinstance(node, Constant) and not math.isfinite(node.value):
                raise passage.error(f"A term is {node.value}. Look for a division by zero, or the log of zero.")
            if isinstance(node, Dated):
                limit(passage.place, "periods in a lead or lag", abs(node.offset))
            sizes[id(node)] = 1 + sum(sizes[id(operand)] for operand in operands)
        self._terms += sizes[id(result)]
        limit(passage.place, "terms in the equations", self._terms)
        return result

    def auxiliary(self, name: str, definition: Expression) -> Variable:
        """A new variable, whose steady state is that of its definition. The caller adds its equation."""
        variable = Variable(self.symbols.fresh(name))
        if self.steady_state is None:
            (level,) = self.values_at_guess([definition])
            self.guess[variable.name] = float(np.nan_to_num(level))
        else:
            (self.steady_state[variable.name],) = replace_dated([definition], self._steady_state_of)
        return variable

    def values_at_guess(self, formulas: Sequence[Expression]) -> list[float]:
        def guessed(name: str) -> float:
            level = self.guess.get(name)
            return level if isinstance(level, float) else self.symbols.initial(name)

        return default_values(self.symbols, formulas, guessed)

    def _steady_state_of(self, dated: Dated) -> Expression:
        assert self.steady_state is not None
        return self.steady_state.get(dated.name, Constant(self.symbols.initial(dated.name)))

    def _expectation(self, value: Expression, lag: int) -> Expression:
        variable = self.auxiliary(f"expectation_{len(self.expectations) + 1}", value)
        self.expectations[variable.name] = Equation(variable, shifted(value, -lag))
        return variable(lag)
