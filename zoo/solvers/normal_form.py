"""The one form from which every solver starts: E f(x(t+1), x(t), x(t−1), e(t); θ) = 0.

Logs, measurement errors, and longer leads and lags are rewritten as equations, so they hold at any order.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeGuard

from zoo.economy import Economy
from zoo.symbolic import (
    Constant,
    Dated,
    Expression,
    Shock,
    Variable,
    derivatives,
    exp,
    fold,
    log,
    replace_nodes,
    steady_state,
    substitute,
    walk,
)

_SUMS = ("add", "subtract", "derived")


class _Auxiliary(Variable):
    """A variable that the normal form adds. Its name is no identifier, so it cannot be one of the user's."""

    def __init__(self, name: str) -> None:
        super().__init__("auxiliary")
        self.name = name


@dataclass(frozen=True)
class NormalForm:
    """The Economy's variables come first, in logs if it is `loglinear`, and so do its equations.

    Each further variable is defined by the equation in its own position.
    """

    variables: list[str]
    shocks: tuple[str, ...]
    # The entries of f.
    residuals: list[Expression]
    # For each variable, a formula in the steady state of the Economy's own variables, which is never in logs.
    steady_state: dict[str, Expression]
    # For each of the Economy's variables, the one that the data measure: itself, unless it has a measurement error.
    measured: dict[str, str]
    # The variables that hold the further formulas that were asked for.
    watched: list[str]
    # For each variable that only holds a lead or a lag, the variable or shock whose lead or lag that is.
    carried: dict[str, str]

    def at_steady_state(self, formulas: Iterable[Expression]) -> list[Expression]:
        """With no shocks, and in terms of the steady state of the Economy's own variables."""
        return _at_steady_state(formulas, self.steady_state)


def normal_form(
    economy: Economy, watched: Sequence[Expression] = (), *, certainty_equivalent: bool = False
) -> NormalForm:
    """Each of the `watched` formulas becomes a further variable.

    A solver that is `certainty_equivalent` takes E g(x) to be g(E x), as the first order does. Its form needs fewer
    variables: future shocks are zero, and a lead of two periods is the lead of an expectation wherever it stands.
    """
    system = _System(economy)
    own_residuals = (equation.residual for equation in economy.equations)
    system.residuals += _in_logs(own_residuals) if economy.loglinear else own_residuals

    measured = {name: name for name in economy.variables}
    for name, error in economy.measurement_error.items():
        measured[name] = system.define(f"{name} as measured", Variable(name) + error).name
    formulas = _in_logs(watched) if economy.loglinear else watched
    watchers = [system.define(f"watched {i}", formula).name for i, formula in enumerate(formulas)]

    # The list grows as variables are added, and their equations are rewritten in their turn.
    for i, residual in enumerate(system.residuals):
        expected = _to_first_order(residual) if certainty_equivalent else system.with_expected_terms(residual)
        system.residuals[i] = system.with_short_leads_and_lags(expected)
    variables = list(system.steady_state)
    return NormalForm(
        variables, economy.shocks, system.residuals, system.steady_state, measured, watchers, system.carried
    )


class _System:
    """The equations while they are being rewritten."""

    def __init__(self, economy: Economy) -> None:
        self.residuals: list[Expression] = []
        self.carried: dict[str, str] = {}
        levels = {name: Variable(name) for name in economy.variables}
        self.steady_state = {name: log(level) if economy.loglinear else level for name, level in levels.items()}

    def define(self, name: str, formula: Expression) -> Variable:
        """A variable that equals the formula. It is added only once."""
        variable = _Auxiliary(name)
        if name not in self.steady_state:
            [self.steady_state[name]] = _at_steady_state([formula], self.steady_state)
            self.residuals.append(variable - formula)
        return variable

    def with_short_leads_and_lags(self, residual: Expression) -> Expression:
        """With no variable more than one period away, and no shock in another period."""

        def shortened(symbol: Expression) -> Expression:
            if not _is_distant(symbol):
                return symbol
            step = 1 if symbol.offset > 0 else -1
            nearer = symbol(-step)
            carrier = self.define(f"{symbol.name}({nearer.offset:+d})", nearer)
            self.carried[carrier.name] = symbol.name
            return carrier(step)

        [held] = _without_dates_in_steady_states([residual])
        [rewritten] = substitute([held], shortened)
        return rewritten

    def with_expected_terms(self, residual: Expression) -> Expression:
        """With a variable for each term that is not linear in what is still unknown next period.

        E(t) g(t+2) is E(t) of next period's expectation of g. That is not g at next period's expectation of x.
        """
        [residual] = _without_dates_in_steady_states([residual])
        terms = {id(term): term for term in _nonlinear_in_long_leads(residual)}
        expected = {}
        for key, term in terms.items():
            [earlier] = substitute([term], lambda leaf: leaf(-1) if isinstance(leaf, Dated) else leaf)
            expected[key] = self.define(f"expected term {len(self.residuals)}", earlier)(+1)
        [rewritten] = replace_nodes([residual], lambda node: expected.get(id(node)))
        return rewritten


def _in_logs(formulas: Iterable[Expression]) -> list[Expression]:
    """Each variable now stands for its own log."""
    return substitute(formulas, lambda leaf: exp(leaf) if isinstance(leaf, Variable) else leaf)


def _is_distant(node: Expression) -> TypeGuard[Dated]:
    """Whether it is a variable more than one period away, or a shock in another period."""
    return isinstance(node, Dated) and abs(node.offset) > (0 if isinstance(node, Shock) else 1)


def _to_first_order(residual: Expression) -> Expression:
    """With the steady state in place of each future shock, and of each distant symbol that has no derivative."""
    if not any(map(_is_distant, walk([residual]))):
        return residual
    [moving] = derivatives([residual])

    def held(leaf: Expression) -> Expression:
        if not _is_distant(leaf):
            return leaf
        is_future_shock = isinstance(leaf, Shock) and leaf.offset > 0
        return steady_state(leaf) if is_future_shock or (leaf.name, leaf.offset) not in moving else leaf

    [rewritten] = substitute([residual], held)
    return rewritten


def _without_dates_in_steady_states(formulas: Iterable[Expression]) -> list[Expression]:
    """A steady state is the same at every date, so a lead or lag inside one needs no variable."""

    def undated(node: Expression) -> Expression | None:
        if node.operation != "steady_state":
            return None
        [current] = substitute([node], lambda leaf: leaf(-leaf.offset) if isinstance(leaf, Dated) else leaf)
        return current

    return replace_nodes(formulas, undated)


def _nonlinear_in_long_leads(residual: Expression) -> list[Expression]:
    """The largest terms through which next period's expectation cannot pass."""
    has_long_lead: dict[int, bool] = {}

    def mark(node: Expression, in_operands: list[bool]) -> bool:
        has_long_lead[id(node)] = any(in_operands) or (isinstance(node, Dated) and node.offset > 1)
        return has_long_lead[id(node)]

    fold([residual], mark)
    terms = []
    seen = set()
    pending = [residual]
    while pending:
        node = pending.pop()
        if id(node) in seen:
            continue
        seen.add(id(node))
        unknown = [operand for operand in node.operands if has_long_lead[id(operand)]]
        has_known_factor = node.operation == "multiply" and len(unknown) == 1
        has_known_divisor = node.operation == "divide" and not has_long_lead[id(node.operands[1])]
        if node.operation in _SUMS or has_known_factor or has_known_divisor:
            pending += unknown
        elif unknown:
            terms.append(node)
    return terms


def _at_steady_state(formulas: Iterable[Expression], steady_state: dict[str, Expression]) -> list[Expression]:
    def level_of(node: Expression) -> Expression | None:
        if isinstance(node, Shock):
            return Constant(0)
        if isinstance(node, Variable):
            return steady_state[node.name]
        # exp(log x) is x itself, with no rounding error, and also where x is not positive.
        if node.operation == "exp" and isinstance(node.operands[0], Variable):
            inner = steady_state[node.operands[0].name]
            return inner.operands[0] if inner.operation == "log" else None
        return None

    return replace_nodes(formulas, level_of)
