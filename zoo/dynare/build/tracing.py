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
    Input,
    Pending,
    Place,
    Scalar,
    Term,
    Thrown,
    Tracer,
    Value,
    dependencies,
    formula_of,
    inputs_in,
    is_unknown,
    outcome_of,
    placed,
    spend,
    unknown,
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
    operation_named,
    roots_in,
    steady_state,
    substitute,
)

# From the inputs to a flag, which is zero for success, and then the results.
type Code = Callable[[Sequence[Scalar]], Sequence[Scalar]]

# How far an input that is held at its value may move, relative to that value.
_HELD_WITHIN = 1e-10


class Traced(NamedTuple):
    results: list[Expression]
    # Each is positive wherever the code succeeds.
    requirements: list[Expression]


def required(value: Expression, requirements: Iterable[Expression]) -> Expression:
    """The value where every requirement is positive, and NaN elsewhere."""
    for requirement in requirements:
        value = apply("if_positive", value, requirement)
    return value


def default_values(symbols: Symbols, formulas: Sequence[Expression], levels: Callable[[str], float]) -> list[float]:
    """At the parameters' defaults, with each variable at its level, and whether or not the requirements hold."""

    def visit(node: Expression, operands: list[float]) -> float:
        if isinstance(node, Constant):
            return node.value
        if isinstance(node, Root | Parameter):
            return math.nan if node.name in symbols.missing else node.value
        if isinstance(node, Dated):
            return levels(node.name)
        if node.operation == "if_positive":
            return operands[0]
        return float(operation_named(node.operation).value(*operands))

    with np.errstate(all="ignore"):
        return fold(formulas, visit)


def parameters_in(formulas: Sequence[Expression]) -> list[Parameter]:
    residuals = [root.residual for root in roots_in(formulas)]
    return named([*formulas, *residuals], Parameter)


def trace(
    symbols: Symbols, arguments: Sequence[Expression], code: Code, place: Place, *, holds_switches: bool = False
) -> Traced:
    """An input that is not estimated may serve as a size, an index or the like. It is then held at its value.

    With `holds_switches` so is one that decides between two branches, which are otherwise both followed. The code is
    run again whenever it turns out to have more inputs, or more that must be held.
    """
    workspace = symbols.workspace
    inputs = _Inputs(symbols, arguments)
    while True:
        with workspace.running() as tracer, workspace.isolated():
            workspace.place = place
            given = inputs.begin(tracer)
            earlier_globals = set(workspace.globals)
            try:
                failure_flag, *results = code(given)
                if inputs.have_grown:
                    continue
                if holds_switches and inputs.hold(_switches(tracer)):
                    continue
                _note_persistent_variables(symbols, earlier_globals, place)
                traced = _finished(inputs, tracer, failure_flag, results)
                return Traced(traced.results, traced.requirements + inputs.requirements(place))
            except Thrown as thrown:
                raise placed(thrown.error, place) from None
            except ModelError as error:
                if not inputs.have_grown and not inputs.hold(inputs_in(tracer.needed)):
                    raise placed(error, place) from None


def _switches(tracer: Tracer) -> set[int]:
    """The positions of the inputs that decide a branch on their own."""
    switches: set[int] = set()
    for condition in tracer.conditions:
        deciding = inputs_in([condition])
        if len(deciding) == 1:
            switches |= deciding
    return switches


def _holds_terms(value: Value) -> bool:
    if isinstance(value, np.ndarray):
        return any(isinstance(entry, Term) for entry in value.flat)
    if type(value) is dict:
        return any(isinstance(field, Term) for field in value.values())
    return isinstance(value, Term)


def _note_persistent_variables(symbols: Symbols, earlier_globals: set[str], place: Place) -> None:
    """Warn of those that this first call fills from the parameters."""
    for key, value in symbols.workspace.globals.items():
        is_persistent = not key.isidentifier()
        if is_persistent and key not in earlier_globals and _holds_terms(value):
            symbols.remarks.note(
                place,
                f"The persistent {key.split()[0]} starts empty at all parameter values, where Dynare keeps it from "
                "call to call. To keep its first value, put `steady;` above the command.",
            )


def _is_dated(formula: Expression) -> bool:
    """Whether it holds a variable or a shock."""
    return bool(named([formula], Dated))


class _Inputs:
    """The code's arguments, and then the parameters that it turns out to read from the global `M_`."""

    def __init__(self, symbols: Symbols, arguments: Sequence[Expression]) -> None:
        self.symbols = symbols
        self.formulas: list[Expression] = []
        # Whether the run at hand has added any. It gets those as plain numbers, and so must be repeated.
        self.have_grown = False
        self._argument_count = len(arguments)
        self._defaults: list[float] = []
        self._held: set[int] = set()
        self._given: list[Scalar] = []
        self._positions_by_kind: dict[str, slice] = {}
        self._add(arguments)

    def _add(self, formulas: Sequence[Expression]) -> None:
        defaults = default_values(self.symbols, formulas, self.symbols.initial)
        for formula, default in zip(formulas, defaults, strict=True):
            if isinstance(formula, Constant):
                self._held.add(len(self.formulas))
            self.formulas.append(formula)
            self._defaults.append(default)
            self._given.append(default)
            self.have_grown = True

    def begin(self, tracer: Tracer) -> list[Scalar]:
        """Set up one run, and give its arguments."""
        self.have_grown = False
        self._given = [
            default if position in self._held else tracer.term(Input(position), default)
            for position, default in enumerate(self._defaults)
        ]
        tracer.is_tracing = len(self._held) < len(self._given)
        global_variables = self.symbols.workspace.globals
        model = global_variables.get("M_")
        if isinstance(model, dict):
            traced_fields = {
                "params": Pending(functools.cache(self._parameters)),
                "Sigma_e": Pending(functools.cache(self._covariance)),
            }
            global_variables["M_"] = type(model)(model | traced_fields)
        return self._given[: self._argument_count]

    def _read(self, kind: str, formula_for: Callable[[str], Expression]) -> list[Scalar]:
        """One input for each declared name of this kind."""
        if kind not in self._positions_by_kind:
            start = len(self.formulas)
            self._add([formula_for(name) for name in self.symbols.declared.names(kind)])
            self._positions_by_kind[kind] = slice(start, len(self.formulas))
        return self._given[self._positions_by_kind[kind]]

    def _parameters(self) -> Value:
        return column(self._read("parameter", lambda name: self.symbols.named.get(name, Constant(0))))

    def _covariance(self) -> Value:
        symbols = self.symbols
        shocks = symbols.declared.names("shock")
        spend(len(shocks) ** 2 / 20)
        matrix = np.full((len(shocks), len(shocks)), 0.0, object)
        for i, deviation in enumerate(self._read("shock", symbols.deviation)):
            matrix[i, i] = deviation * deviation
        for pair in symbols.correlated_pairs():
            if not pair <= set(shocks):
                continue
            i, j = sorted(map(shocks.index, pair))
            reason = f"The covariance of {shocks[i]} and {shocks[j]} is not followed in M_.Sigma_e. Use a parameter."
            matrix[i, j] = matrix[j, i] = unknown(symbols.workspace.place.error(reason))
        return values.tidy(matrix)

    def moves(self, position: int) -> bool:
        """Whether that input depends on a variable, a shock or an estimated parameter."""
        formula = self.formulas[position]
        estimated = set(self.symbols.estimated_names.values())
        return _is_dated(formula) or any(parameter.name in estimated for parameter in parameters_in([formula]))

    def hold(self, positions: Iterable[int]) -> bool:
        """Hold at their values those of these inputs that do not move. Returns whether there are any."""
        still = {position for position in positions if not self.moves(position)}
        self._held |= still
        return bool(still)

    def requirements(self, place: Place) -> list[Expression]:
        """That the inputs which were held keep their values."""
        requirements = []
        for position in sorted(self._held):
            formula = self.formulas[position]
            default = self._defaults[position]
            if isinstance(formula, Constant):
                continue
            if math.isnan(default):
                raise place.error(
                    f"The code tests {formula!r}, which has no value, so its first call may differ from the "
                    "others. Give it a value in the .mod file, or set it without the test."
                )
            reason = place.error(f"The code needs {formula!r} as a plain number. To change it, edit the file.")
            self.symbols.frozen.add(repr(formula))
            gap = (formula - default) / (1 + abs(default))
            requirements.append(_requirement(self.symbols, _HELD_WITHIN**2 - gap * gap, reason))
        return requirements


def _requirement(symbols: Symbols, condition: Expression, reason: ModelError) -> Expression:
    """The condition under a name, so that a point which fails it can be told the reason."""
    if _is_dated(condition):
        return condition
    line = placed(reason, Place("")).place.line
    requirement = Derived(symbols.fresh(f"check_line_{line}"), condition)
    requirement.about = str(reason)
    return requirement


def _finished(inputs: _Inputs, tracer: Tracer, failure_flag: Scalar, results: Sequence[Scalar]) -> Traced:
    """The results of a run, and the requirements for its success, in the Economy's own symbols."""
    symbols = inputs.symbols

    def note(reason: ModelError, preface: str = "") -> None:
        located = placed(reason, Place(""))
        symbols.remarks.note(located.place, preface + located.cause)

    for caution in tracer.cautions:
        note(caution)
    outcome = outcome_of(failure_flag, results)
    for doubt in outcome.unfollowed:
        if is_unknown(doubt.condition):
            note(doubt.reason, "This may stop the code, under a condition that cannot be followed. It is left out. ")
        elif any(map(inputs.moves, inputs_in([doubt.condition]))):
            note(doubt.reason, "Some values of the estimated parameters may count as having no steady state. ")

    conditions = [failure.condition for failure in outcome.failures]
    formulas = _with_symbols(inputs, tracer, [*outcome.results, *conditions])
    requirements = [
        _requirement(symbols, 1 - fails, failure.reason)
        for fails, failure in zip(formulas[len(results) :], outcome.failures, strict=True)
    ]
    return Traced(formulas[: len(results)], requirements)


def _with_symbols(inputs: _Inputs, tracer: Tracer, scalars: Sequence[Scalar]) -> list[Expression]:
    """Their formulas, with each Input replaced by what it stands for, and with names for the roots.

    A part that a MATLAB variable held takes its name. One that is used twice gets a name too, or printing could take
    exponential time.
    """
    symbols = inputs.symbols
    formulas = [formula_of(values.resolved(scalar)) for scalar in scalars]
    nodes = list(dependencies(scalars))
    uses = Counter(formulas)
    uses.update(operand for node in nodes for operand in node.operands)

    def name_for(node: Expression, fallback: str) -> str:
        label = tracer.label_of(node)
        name = label if label.isidentifier() else fallback
        return symbols.fresh(f"{name}_ss" if symbols.declared.kind(name) else name)

    replaced: dict[Expression, Expression] = {}
    roots: dict[Root, Root] = {}
    dated: set[Expression] = set()
    for node in nodes:
        values.resolved(tracer.scalar_of(node))  # raises if a root's equation is unknown
        if isinstance(node, Input):
            replaced[node] = inputs.formulas[node.position]
            if _is_dated(replaced[node]):
                dated.add(node)
        elif isinstance(node, Root):
            replaced[node] = roots[node] = Root(name_for(node, "root"), node.value)
        else:
            formula = apply(node.operation, *(replaced.get(operand, operand) for operand in node.operands))
            if not dated.isdisjoint(node.operands):
                dated.add(node)
            elif tracer.label_of(node) or uses[node] > 1:
                formula = Derived(name_for(node, "term"), formula)
            replaced[node] = formula

    for traced_root, root in roots.items():
        root.residual = replaced.get(traced_root.residual, traced_root.residual)
        if traced_root.guess is not None:
            root.guess = _guess(inputs, tracer, traced_root.guess)
        if _is_dated(root.residual):
            raise ModelError("This solves an equation in the model's variables. Add it to the model instead.")
    return [replaced.get(formula, formula) for formula in formulas]


def _guess(inputs: _Inputs, tracer: Tracer, traced_guess: Expression) -> Expression | None:
    """Where the search for a root starts, if that is a formula in the parameters.

    Other roots count in it as numbers. It is no part of the model, so its parts take no names.
    """

    def visit(node: Expression, operands: list[Expression]) -> Expression:
        if isinstance(node, Input):
            return inputs.formulas[node.position]
        constants = [operand.value for operand in node.operands if isinstance(operand, Constant)]
        if operands and all(map(math.isfinite, constants)):
            spend(1)
            return apply(node.operation, *operands)
        return Constant(np.nan_to_num(values.value_of(tracer.scalar_of(node))))

    with_inputs = fold([traced_guess], visit)
    (guess,) = substitute(with_inputs, lambda leaf: Constant(leaf.value) if isinstance(leaf, Root) else leaf)
    return guess if named([guess], Parameter) and not _is_dated(guess) else None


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

        def code(given: Sequence[Scalar]) -> list[Scalar]:
            return [0.0, *(workspace.results(name, given, count) or ())]

        traced = trace(self.symbols, arguments, code, self.place)
        results = [required(result, traced.requirements) for result in traced.results]
        # Under a name of its own, a result may be NaN in a branch without counting as a mistake in the file.
        short_name = name.rpartition(".")[2]
        return [result if _is_dated(result) else self.symbols.derived(short_name, result) for result in results]

    def _tangent(self, name: str, arguments: Sequence[Expression]) -> Expression:
        """The function to first order. Dynare believes the derivatives that a file gives, even if they are wrong."""
        workspace = self.symbols.workspace

        def code(given: Sequence[Scalar]) -> list[Scalar]:
            derivatives = self._given_derivatives(name, given)
            return [0.0, *(workspace.results(name, given, 1) or ()), *derivatives]

        steady_arguments = [steady_state(argument) if _is_dated(argument) else argument for argument in arguments]
        traced = trace(self.symbols, steady_arguments, code, self.place)
        value, *derivatives = traced.results
        tangent = required(value, traced.requirements)
        for derivative, argument, steady in zip(derivatives, arguments, steady_arguments, strict=True):
            if argument is not steady:
                tangent += derivative * (argument - steady)
        return tangent

    def _given_derivatives(self, name: str, arguments: Sequence[Scalar]) -> list[Scalar]:
        """The second output of the function itself, or the first of another that the file names."""
        provider = self.symbols.declared.derivatives[name]
        function = self.symbols.workspace.function(provider)
        if function is None:
            raise ModelError(f"There is no function {provider} for the derivatives of {name}. Put it beside the file.")
        count = 2 if provider == name else 1
        outputs = function.call(arguments, count) or [values.EMPTY]
        if len(outputs) >= count:
            derivatives = values.contents(values.numbers(values.resolved(outputs[-1])))
            if len(derivatives) == len(arguments):
                return derivatives
        raise ModelError(f"{provider} must give {len(arguments)} derivative(s). Check `first_deriv_provided`.")
