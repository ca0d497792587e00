"""Run MATLAB code on formulas in the parameters, and get formulas back."""

import functools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from zoo.common import ModelError
from zoo.dynare.build.symbols import Symbols
from zoo.dynare.execute import column
from zoo.economy import Parameter
from zoo.matlab import (
    NUMERIC,
    Exclusion,
    Pending,
    Place,
    Scalar,
    Term,
    Thrown,
    Tracer,
    Value,
    is_unknown,
    operators,
    placed,
    spend,
    values,
)
from zoo.symbolic import (
    Constant,
    Dated,
    Derived,
    Expression,
    Root,
    apply,
    fold,
    named,
    roots_in,
    steady_state,
    substitute,
)

# From the inputs to a verdict, which is zero for success, and then the results.
type Code = Callable[[Sequence[Scalar]], Sequence[Scalar]]

_FROZEN_WITHIN = 1e-10


class Traced(NamedTuple):
    results: list[Expression]
    # Each is positive wherever the code succeeds.
    requirements: list[Expression]


def required(value: Expression, requirements: Iterable[Expression]) -> Expression:
    for requirement in requirements:
        value = apply("if_positive", value, requirement)
    return value


def default_values(symbols: Symbols, formulas: Sequence[Expression], levels: Callable[[str], float]) -> list[float]:
    """At the parameters' defaults, and with each variable at its level."""

    def visit(node: Expression, operands: list[float]) -> float:
        if isinstance(node, Constant | Root | Parameter):
            return math.nan if getattr(node, "name", "") in symbols.missing else node.value
        if isinstance(node, Dated):
            return levels(node.name)
        return float(NUMERIC[node.operation](*operands)) if node.operation in NUMERIC else operands[0]

    with np.errstate(all="ignore"):
        return fold(formulas, visit)


def parameters_in(formulas: Sequence[Expression]) -> list[Parameter]:
    return named([*formulas, *(root.residual for root in roots_in(formulas))], Parameter)


def trace(
    symbols: Symbols, arguments: Sequence[Expression], code: Code, place: Place, *, holds_switches: bool = False
) -> Traced:
    """An input that is not estimated may serve as a size, an index or the like. It is then held at its value.

    With `holds_switches` so is one that decides between two branches, which are otherwise both followed.
    """
    workspace, inputs = symbols.workspace, _Inputs(symbols, arguments)
    while True:
        with workspace.running() as tracer, workspace.isolated():
            workspace.place, count = place, len(inputs.formulas)
            given, before = inputs.begin(tracer), set(workspace.globals)
            try:
                found = code(given)
                if len(inputs.formulas) > count:
                    continue
                deciding = ({x.source for x in tracer.walk([c]) if x.operation == "input"} for c in tracer.conditions)
                if holds_switches and inputs.hold(i for x in deciding if len(x) == 1 for i in x):
                    continue
                _note_memory(symbols, before, place)
                results, requirements = _Translation(symbols, inputs.formulas, tracer).finished(*found)
                return Traced(results, requirements + inputs.requirements(place))
            except Thrown as thrown:
                raise placed(thrown.error, place) from None
            except ModelError as error:
                needed = (x.source for x in tracer.walk(tracer.needed) if x.operation == "input")
                if len(inputs.formulas) == count and not inputs.hold(needed):
                    raise placed(error, place) from None


def _note_memory(symbols: Symbols, before: set[str], place: Place) -> None:
    """Of a persistent variable, whose key is no name, that this first call fills from the parameters."""
    for key, value in symbols.workspace.globals.items():
        entries = value.flat if isinstance(value, np.ndarray) else value.values() if type(value) is dict else [value]
        if key not in before and not key.isidentifier() and any(isinstance(x, Term) for x in entries):
            symbols.remarks.note(
                place,
                f"The persistent {key.split()[0]} starts empty at all parameter values, where Dynare keeps it from "
                "call to call. To keep its first value, put `steady;` above the command.",
            )


class _Inputs:
    """The code's arguments, and then the parameters that it turns out to read from the global `M_`."""

    def __init__(self, symbols: Symbols, arguments: Sequence[Expression]) -> None:
        self.symbols, self._arguments = symbols, len(arguments)
        self.formulas: list[Expression] = []
        self._numbers: list[float] = []
        self._held: set[int] = set()
        self._given: list[Scalar] = []
        self._positions: dict[str, slice] = {}
        self._add(arguments)

    def _add(self, formulas: Sequence[Expression]) -> None:
        self._held |= {i for i, x in enumerate(formulas, len(self.formulas)) if isinstance(x, Constant)}
        self.formulas += formulas
        self._numbers += (numbers := default_values(self.symbols, formulas, self.symbols.initial))
        self._given += numbers

    def begin(self, tracer: Tracer) -> list[Scalar]:
        """Set up one run, and give its arguments."""
        self._given = [x if i in self._held else Term("input", x, source=i) for i, x in enumerate(self._numbers)]
        tracer.is_tracing = len(self._held) < len(self._given)
        shared = self.symbols.workspace.globals
        if isinstance(model := shared.get("M_"), dict):
            fields = {"params": self._parameters, "Sigma_e": self._covariance}
            shared["M_"] = type(model)(model | {name: Pending(functools.cache(x)) for name, x in fields.items()})
        return self._given[: self._arguments]

    def _read(self, kind: str, formula: Callable[[str], Expression]) -> list[Scalar]:
        """The run that first asks gets plain numbers, and must be repeated."""
        if kind not in self._positions:
            start = len(self.formulas)
            self._add(list(map(formula, self.symbols.declared.names(kind))))
            self._positions[kind] = slice(start, len(self.formulas))
        return self._given[self._positions[kind]]

    def _parameters(self) -> Value:
        return column(self._read("parameter", lambda name: self.symbols.named.get(name, Constant(0))))

    def _covariance(self) -> Value:
        symbols, shocks = self.symbols, self.symbols.declared.names("shock")
        spend(len(shocks) ** 2 / 20)
        matrix = np.full((len(shocks), len(shocks)), 0.0, object)
        for i, deviation in enumerate(self._read("shock", symbols.deviation)):
            matrix[i, i] = deviation * deviation
        for pair in (x for x in symbols.correlated_pairs() if x <= set(shocks)):
            i, j = sorted(map(shocks.index, pair))
            reason = f"The covariance of {shocks[i]} and {shocks[j]} is not followed in M_.Sigma_e. Use a parameter."
            matrix[i, j] = matrix[j, i] = Term("unknown", math.nan, source=symbols.workspace.place.error(reason))
        return values.tidy(matrix)

    def hold(self, positions: Iterable[int]) -> bool:
        """Those that are not estimated. Returns whether there are any."""
        new = {i for i in set(positions) if not _moves(self.symbols, self.formulas[i])}
        self._held |= new
        return bool(new)

    def requirements(self, place: Place) -> list[Expression]:
        """That the inputs which were held keep their values."""
        found = []
        for formula, number in ((self.formulas[i], self._numbers[i]) for i in sorted(self._held)):
            if not isinstance(formula, Constant):
                if math.isnan(number):
                    raise place.error(
                        f"The code tests {formula!r}, which has no value, so its first call may differ from the "
                        "others. Give it a value in the .mod file, or set it without the test."
                    )
                reason = place.error(f"The code needs {formula!r} as a plain number. To change it, edit the file.")
                self.symbols.frozen.add(repr(formula))
                gap = (formula - number) / (1 + abs(number))
                found.append(_requirement(self.symbols, _FROZEN_WITHIN**2 - gap * gap, reason))
        return found


class Outside(NamedTuple):
    """MATLAB's functions, for the formulas of the model and of its steady state."""

    symbols: Symbols
    place: Place

    def holds(self, name: str) -> bool:
        return False

    def call(self, name: str, arguments: Sequence[Expression], count: int) -> list[Expression] | None:
        workspace = self.symbols.workspace
        if workspace.holds(name) or not workspace.function(name):
            return None
        declared = self.symbols.declared
        # A planner's conditions need second derivatives, which a tangent does not have.
        if name in declared.derivatives and named(arguments, Dated) and not declared.ramsey:
            return [self._tangent(name, arguments)]
        results, requirements = trace(
            self.symbols, arguments, lambda x: [0.0, *(workspace.results(name, x, count) or ())], self.place
        )
        results = [required(x, requirements) for x in results]
        # Under a name of its own, a result may be NaN in a branch without counting as a slip.
        return [x if named([x], Dated) else self.symbols.derived(name.rpartition(".")[2], x) for x in results]

    def _tangent(self, name: str, arguments: Sequence[Expression]) -> Expression:
        """Dynare believes the derivatives that a file gives, even where they are not those of the function."""
        workspace, giver = self.symbols.workspace, self.symbols.declared.derivatives[name]

        def code(given: Sequence[Scalar]) -> list[Scalar]:
            if (function := workspace.function(giver)) is None:
                raise ModelError(f"There is no function {giver} for the derivatives of {name}. Put it beside the file.")
            *_, last = found = function.call(given, count := 2 if giver == name else 1) or [values.EMPTY]
            if len(found) < count or len(slopes := values.contents(values.numbers(values.resolved(last)))) != len(
                given
            ):
                raise ModelError(f"{giver} must give {len(given)} derivative(s). Check `first_deriv_provided`.")
            return [0.0, *(workspace.results(name, given, 1) or ()), *slopes]

        resting = [steady_state(x) if named([x], Dated) else x for x in arguments]
        (value, *slopes), requirements = trace(self.symbols, resting, code, self.place)
        moves = (slope * (x - rest) for slope, x, rest in zip(slopes, arguments, resting, strict=True) if x is not rest)
        return sum(moves, required(value, requirements))


def _moves(symbols: Symbols, formula: Expression) -> bool:
    estimated = set(symbols.estimated_names.values())
    return bool(named([formula], Dated)) or any(x.name in estimated for x in parameters_in([formula]))


def _requirement(symbols: Symbols, condition: Expression, reason: ModelError) -> Expression:
    if named([condition], Dated):
        return condition
    requirement = Derived(symbols.fresh(f"check_line_{placed(reason, Place('')).place.line}"), condition)
    requirement.about = str(reason)
    return requirement


def _implied(condition: Scalar, outcome: float) -> dict[Term, float]:
    """A path is a product of conditions and of their complements, so if it is taken, each of them is settled."""
    known, waiting = {}, [(condition, outcome)]
    while waiting:
        term, value = waiting.pop()
        if isinstance(term, Term) and term not in known:
            known[term] = value
            if term.operation == "subtract" and term.operands[0] == 1:
                waiting.append((term.operands[1], 1 - value))
            elif term.operation == "multiply" and value:
                waiting += [(x, 1.0) for x in term.operands]
    return known


class _Translation:
    def __init__(self, symbols: Symbols, inputs: Sequence[Expression], tracer: Tracer) -> None:
        self.symbols, self.inputs, self.tracer = symbols, inputs, tracer

    def _failures(self, verdict: Scalar) -> tuple[dict[Term, float], list[tuple[Scalar, ModelError]]]:
        """The conditions whose outcome is settled wherever the code succeeds, and the ways in which it can fail."""
        tracer = self.tracer
        failures = [(x.condition, x.reason) for x in tracer.exclusions if x.is_exact and not is_unknown(x.condition)]
        known = {condition: 0.0 for condition, _ in failures if isinstance(condition, Term)}
        for condition, reason in tracer.conditions.items() if isinstance(verdict, Term) else ():
            for outcome in () if is_unknown(condition) else (1.0, 0.0):
                if (
                    isinstance(
                        fixed := tracer.assuming(known | _implied(condition, outcome), [verdict])(verdict), float
                    )
                    and fixed
                ):
                    failures.append((condition if outcome else 1 - condition, reason))
                    known[condition] = 1 - outcome
                    break
        return known, failures

    def finished(self, verdict: Scalar, *results: Scalar) -> Traced:
        tracer, (known, failures) = self.tracer, self._failures(verdict)
        doubts = [x for x in tracer.exclusions if not x.is_exact] + self._complex_comparisons(known, results)
        for caution in (placed(x, Place("")) for x in tracer.cautions):
            self.symbols.remarks.note(caution.place, caution.cause)
        everything = [verdict, *results, *(x.condition for x in doubts), *(condition for condition, _ in failures)]
        simplified = tracer.assuming(known, everything)
        for root in [x for x in tracer.walk(everything) if x.operation == "root"]:
            root.source = simplified(root.source)
        if not isinstance(verdict := values.resolved(simplified(verdict)), float) or verdict:
            failures.append((operators.truth(verdict), tracer.located(ModelError("The function reports a failure."))))
        for condition, reason, _ in doubts:
            if is_unknown(left := simplified(condition)):
                self._note(reason, "This may stop the code, under a condition that cannot be followed. It is left out")
            elif left != 0:
                failures.append((left, reason))
                if any(
                    x.operation == "input" and _moves(self.symbols, self.inputs[x.source]) for x in tracer.walk([left])
                ):
                    self._note(reason, "Some values of the estimated parameters may count as having no steady state")
        failures = [(condition, reason) for condition, reason in dict(reversed(failures)).items() if condition != 0][
            ::-1
        ]
        formulas = self._translated([*map(simplified, results), *(condition for condition, _ in failures)])
        conditions = zip(formulas[len(results) :], failures, strict=True)
        return Traced(formulas[: len(results)], [_requirement(self.symbols, 1 - x, why) for x, (_, why) in conditions])

    def _complex_comparisons(self, known: dict[Term, float], results: Sequence[Scalar]) -> list[Exclusion]:
        """Those on which the results depend. One that only leads to a failure leaves no choice to get wrong."""
        if not (comparisons := self.tracer.comparisons):
            return []
        simplified = self.tracer.assuming(known, [*results, *(step for step, _ in comparisons)])
        used = set(self.tracer.walk(map(simplified, results)))
        return [exclusion for step, exclusion in comparisons if simplified(step) in used]

    def _guess(self, root: Term) -> Expression | None:
        """Other roots count in it as numbers. It is no part of the model, so its terms take no names."""
        if not isinstance(guess := self.tracer.guesses.get(root), Term):
            return None
        made: dict[Scalar, Expression] = {}
        for term in self.tracer.walk([guess]):
            spend(1)
            if term.operation == "input":
                made[term] = self.inputs[term.source]
            elif term.operands and all(isinstance(x, Term) or math.isfinite(x) for x in term.operands):
                made[term] = apply(term.operation, *(made[x] if isinstance(x, Term) else x for x in term.operands))
            else:
                made[term] = Constant(np.nan_to_num(term.value))
        (formula,) = substitute([made[guess]], lambda x: Constant(x.value) if isinstance(x, Root) else x)
        return formula if named([formula], Parameter) and not named([formula], Dated) else None

    def _note(self, reason: ModelError, text: str) -> None:
        there = placed(reason, Place(""))
        self.symbols.remarks.note(there.place, f"{text}. {there.cause}")

    def _translated(self, roots: Sequence[Scalar]) -> list[Expression]:
        """A formula that is used twice gets a name, or printing could take exponential time."""
        terms, symbols = list(self.tracer.walk(map(values.resolved, roots))), self.symbols
        uses = Counter([*roots, *(x for term in terms for x in term.operands)])
        made: dict[Scalar, Expression] = {}
        dated: set[Term] = set()

        def formula(x: Scalar) -> Expression:
            return made[x] if isinstance(x, Term) else Constant(x)

        def name_for(term: Term, usual: str) -> str:
            label = term.label if term.label.isidentifier() else usual
            return symbols.fresh(f"{label}_ss" if symbols.declared.kind(label) else label)

        for term in map(values.resolved, terms):
            if term.operation == "input":
                made[term] = self.inputs[term.source]
                dated |= {term} if named([made[term]], Dated) else set()
            elif term.operation == "root":
                made[term] = Root(name_for(term, "root"), term.value)
            else:
                dated |= set() if dated.isdisjoint(term.operands) else {term}
                made[term] = result = apply(term.operation, *map(formula, term.operands))
                if (term.label or uses[term] > 1) and term not in dated:
                    made[term] = Derived(name_for(term, "term"), result)
        for term in terms:
            if isinstance(root := made[term], Root) and term.operation == "root":
                root.residual, root.guess = formula(term.source), self._guess(term)
                if named([root.residual], Dated):
                    raise ModelError("This solves an equation in the model's variables. Add it to the model instead.")
        return list(map(formula, roots))
