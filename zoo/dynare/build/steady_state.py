"""The formulas for a file's steady state, and for the parameters that it sets along the way."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from zoo.common import ModelError
from zoo.dynare.build.steady_state_checks import best_steady_state
from zoo.dynare.build.symbols import Symbols
from zoo.dynare.build.tracing import Outside, parameters_in, required, trace
from zoo.dynare.execute import (
    Calibration,
    Number,
    Subject,
    Value,
    call_steady_state_file,
    may_set_parameters,
    run_steady_state_code,
    steady_state_file,
)
from zoo.dynare.parse import WEIGHT, assigned_formulas, assigned_names
from zoo.economy import Economy, Parameter
from zoo.matlab import NAME, Passage, Place, Scalar, Thrown
from zoo.symbolic import Constant, Dated, Derived, Equation, Expression, Root, Shock, substitute

type Formulas = dict[str, Expression]
# It returns the formula of that line, or raises if the formula cannot serve.
type _Check = Callable[[Passage, Expression], Expression]

_MOST_PASSES = 5


def closed_form(symbols: Symbols, checked: _Check) -> Formulas | None:
    """From the file beside the model or, if there is none, from `steady_state_model`.

    In `symbols.named`, each parameter that it sets becomes a formula.
    """
    declared = symbols.declared
    if declared.ramsey:
        _check_free_of_instruments(symbols, declared.ramsey)
    path = steady_state_file(symbols.file.path)
    if path:
        try:
            return _from_file(symbols, path)
        except ModelError as error:
            if not declared.is_linear or may_set_parameters(symbols.workspace, path):
                raise
            note = f"This file is left out, as a linear model's equations give its steady state. {error}"
            symbols.remarks.note(Place(str(path)), note)
    if declared.steady_state is None:
        return None
    return _from_block(symbols, declared.steady_state, checked)


def _check_free_of_instruments(symbols: Symbols, place: Place) -> None:
    """A planner's steady state is searched for without the file's formulas, so parameters cannot follow the search."""
    instruments = symbols.calibration.options.get("instruments")
    if not instruments:
        return
    moved = symbols.calibration.copy()
    for name in re.findall(NAME, instruments.text):
        moved.initial[name] = Number(symbols.calibration.initial_number(name) * 1.001 + 1e-4, place)

    def parameters_from(calibration: Calibration) -> dict[str, Value]:
        with symbols.workspace.isolated():
            return calibration.parameters | run_steady_state_code(symbols.workspace, calibration).parameters

    try:
        usual_parameters = parameters_from(symbols.calibration)
        moved_parameters = parameters_from(moved)
    except (ModelError, Thrown):  # if that matters, it fails again when it is traced
        return
    for name, usual in usual_parameters.items():
        other = moved_parameters.get(name)
        if not (isinstance(usual, Number) and isinstance(other, Number)):
            continue
        if abs(usual.value - other.value) > 1e-10 * abs(usual.value) + 1e-14:
            raise place.error(
                f"The steady state sets the parameter {name} from the planner's instrument, which is not supported. "
                f"Give {name} a value of its own."
            )


def _turn_into_formula(symbols: Symbols, name: str, value: Expression, place: Place) -> Expression:
    if Subject("parameter", name) in symbols.estimated.lines:
        raise place.error(f"The parameter {name} is estimated, so the steady state cannot set it. Use another name.")
    symbols.named[name] = Derived(name, value, tex=symbols.declared.symbols[name].tex)
    del symbols.parameters[name]
    return symbols.named[name]


def _from_file(symbols: Symbols, path: Path) -> Formulas:
    """Dynare calls the file again and again, so a parameter that it reads before it sets it has the value last set."""
    place = Place(str(path), 1)
    variables = symbols.declared.names("variable")
    start = [symbols.initial(name) for name in variables]
    shocks = [symbols.initial(name) for name in symbols.declared.names("shock")]
    original = {name: symbols.named.get(name, Constant(0)) for name in symbols.declared.names("parameter")}

    def code(parameters: Sequence[Scalar]) -> list[Scalar]:
        output = call_steady_state_file(symbols.workspace, path, parameters, start, shocks)
        return [output.check, *output.levels, *output.parameters]

    changed: Formulas = {}
    for pass_number in range(_MOST_PASSES):
        # A parameter that one branch sets and another leaves alone also seems to be read before it is set. So the
        # second pass starts afresh, and from then on the switches between branches are held at their values.
        inputs = original if pass_number < 2 else original | changed
        traced = trace(symbols, list(inputs.values()), code, place, holds_switches=pass_number > 0)
        levels = traced.results[: len(variables)]
        returned = dict(zip(original, traced.results[len(variables) :], strict=True))
        changed = {name: new for name, new in returned.items() if not _is_unchanged(symbols, original[name], new)}
        set_parameters = {name: value for name, value in changed.items() if name != WEIGHT}
        read = parameters_in([*levels, *set_parameters.values(), *traced.requirements])
        stale = [parameter.name for parameter in read if parameter.name in set_parameters]
        if not stale:
            break
    else:
        raise place.error(f"This sets {stale[0]} from its own last value, so each call changes it. Use another name.")

    for name, value in set_parameters.items():
        _turn_into_formula(symbols, name, value, place)
    if levels:  # one level that is NaN is enough to rule a point out
        levels[0] = required(levels[0], traced.requirements)
    return dict(zip(variables, levels, strict=True))


def _is_unchanged(symbols: Symbols, old: Expression, new: Expression) -> bool:
    """A parameter that was held at its value comes back as that number, and one with no value as NaN."""
    if not (isinstance(old, Parameter) and isinstance(new, Constant)):
        return new is old
    if old.name in symbols.missing:
        return math.isnan(new.value)
    return old.name in symbols.frozen and new.value == old.value


def _from_block(symbols: Symbols, lines: Sequence[Passage], checked: _Check) -> Formulas:
    declared = symbols.declared
    formulas: Formulas = {}
    read_before_set: set[str] = set()
    last_line: dict[str, Passage] = {}
    for line in lines:
        last_line |= dict.fromkeys(assigned_names(line), line)

    def lookup(name: str) -> Expression | None:
        if name in formulas or declared.kind(name) is None:
            return formulas.get(name)
        read_before_set.add(name)
        return symbols.named.get(name) if declared.kind(name) == "parameter" else Constant(symbols.initial(name))

    for line in lines:
        for name, value in assigned_formulas(line, lookup, Outside(symbols, line.place)).items():
            kind = declared.kind(name)
            if "." in name or name == WEIGHT or kind not in (None, "variable", "parameter"):
                raise line.error(f"{name} cannot be set in `steady_state_model`. Set it above, or in `initval`.")
            if checked(line, value) is symbols.named.get(name):  # as in `beta = beta;`
                continue
            if kind == "parameter" and name in read_before_set:
                raise line.error(f"The parameter {name} is used before it is set here. Use another name.")
            if kind == "parameter" and last_line[name] is line:
                formulas[name] = _turn_into_formula(symbols, name, value, line.place)
            else:
                formulas[name] = symbols.derived(f"{name}_ss" if kind else name, value)

    for parameter in parameters_in(list(formulas.values())):
        if parameter.name not in symbols.parameters:
            message = f"A function reads {parameter.name} from M_ before it is set here. Use another name."
            raise last_line[parameter.name].error(message)
    return {name: formulas.get(name, Constant(symbols.initial(name))) for name in declared.names("variable")}


def steady_state_as_roots(
    symbols: Symbols, static: Sequence[Equation], guess: Mapping[str, Expression | float]
) -> Formulas:
    """The steady state as the solution of other equations than the model's own."""
    levels = best_steady_state(Economy(static, guess=guess))
    roots = {name: Root(symbols.fresh(f"{name}_ss"), level) for name, level in levels.items()}

    def in_steady_state(leaf: Expression) -> Expression:
        if isinstance(leaf, Shock):
            return Constant(0)
        return roots[leaf.name] if isinstance(leaf, Dated) else leaf

    residuals = substitute([equation.residual for equation in static], in_steady_state)
    for root, residual in zip(roots.values(), residuals, strict=True):
        root.residual = residual
    return dict(roots)
