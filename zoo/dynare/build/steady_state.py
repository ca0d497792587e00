"""The formulas for a file's steady state, and for the parameters that it sets along the way."""

import functools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from zoo.common import ModelError
from zoo.dynare.build.symbols import Symbols
from zoo.dynare.build.tracing import Outside, parameters_in, required, trace
from zoo.dynare.execute import check_free_of_instruments, may_set_parameters, run_file, steady_state_file
from zoo.dynare.parse import WEIGHT, assigned
from zoo.economy import Economy, Parameter
from zoo.matlab import Passage, Place
from zoo.solvers import linearise
from zoo.symbolic import Constant, Dated, Derived, Equation, Expression, Root, Shock, substitute

type Formulas = dict[str, Expression]

_MOST_PASSES = 5


def closed_form(symbols: Symbols, checked: Callable[[Passage, Expression], Expression]) -> Formulas | None:
    """From the file beside the model or, if there is none, from `steady_state_model`. `symbols.named` is updated."""
    if symbols.declared.ramsey:
        check_free_of_instruments(symbols.script.assignments, symbols.state, symbols.declared.ramsey)
    if path := steady_state_file(symbols.script.path):
        try:
            return _from_file(symbols, path)
        except ModelError as error:
            if not symbols.declared.is_linear or may_set_parameters(symbols.script.workspace, path):
                raise
            symbols.script.remarks.note(
                Place(str(path)), f"This file is left out, as a linear model's equations give its steady state. {error}"
            )
    return None if symbols.declared.steady_state is None else _from_block(symbols, checked)


def _become_formula(symbols: Symbols, name: str, value: Expression, place: Place) -> Expression:
    if ("", name) in symbols.script.estimated.entries:
        raise place.error(f"The parameter {name} is estimated, so the steady state cannot set it. Use another name.")
    symbols.named[name] = Derived(name, value, tex=symbols.declared.symbols[name].tex)
    del symbols.parameters[name]
    return symbols.named[name]


def _from_file(symbols: Symbols, path: Path) -> Formulas:
    """Dynare calls the file again and again, so a parameter that it reads before it sets it has the value last set."""
    declared, place = symbols.declared, Place(str(path), 1)
    variables, names = declared.names("variable"), declared.names("parameter")
    start, shocks = ([symbols.initial(x) for x in declared.names(kind)] for kind in ("variable", "shock"))
    code = functools.partial(run_file, symbols.script.workspace, path, start=start, shocks=shocks)
    inputs = first = [symbols.named.get(name, Constant(0)) for name in names]
    for count in range(_MOST_PASSES):
        # A parameter that one branch sets and another leaves alone also seems to be read, so the switches go first.
        inputs = first if count == 1 else inputs
        results, requirements = trace(symbols, inputs, code, place, holds_switches=count > 0)
        levels, inputs = results[: len(variables)], results[len(variables) :]
        inputs = [old if _is_kept(symbols, old, new) else new for old, new in zip(first, inputs, strict=True)]
        changed = {
            name: new for name, old, new in zip(names, first, inputs, strict=True) if new is not old and name != WEIGHT
        }
        if not (
            stale := [x.name for x in parameters_in([*levels, *changed.values(), *requirements]) if x.name in changed]
        ):
            break
    else:
        raise place.error(f"This sets {stale[0]} from its own last value, so each call changes it. Use another name.")
    for name, value in changed.items():
        _become_formula(symbols, name, value, place)
    levels[:1] = [required(level, requirements) for level in levels[:1]]
    return dict(zip(variables, levels, strict=True))


def _is_kept(symbols: Symbols, old: Expression, new: Expression) -> bool:
    """A parameter that was held at its value comes back as that number, and one with no value as NaN."""
    if not (isinstance(old, Parameter) and isinstance(new, Constant)):
        return False
    return (
        math.isnan(new.value) if old.name in symbols.missing else old.name in symbols.frozen and new.value == old.value
    )


def _from_block(symbols: Symbols, checked: Callable[[Passage, Expression], Expression]) -> Formulas:
    kind, values, read = symbols.declared.kind, dict[str, Expression](), set[str]()

    def lookup(name: str) -> Expression | None:
        if name in values or kind(name) is None:
            return values.get(name)
        read.add(name)
        return symbols.named.get(name) if kind(name) == "parameter" else Constant(symbols.initial(name))

    lines = symbols.declared.steady_state or []
    last = {name: line for line in lines for name in re.findall(r"\w+", line.text.partition("=")[0])}
    for line in lines:
        for name, value in assigned(line, lookup, Outside(symbols, line.place)).items():
            if "." in name or name == WEIGHT or kind(name) not in (None, "variable", "parameter"):
                raise line.error(f"{name} cannot be set in `steady_state_model`. Set it above, or in `initval`.")
            if checked(line, value) is symbols.named.get(name):
                continue
            if kind(name) == "parameter" and name in read:
                raise line.error(f"The parameter {name} is used before it is set here. Use another name.")
            if kind(name) == "parameter" and last[name] is line:
                values[name] = _become_formula(symbols, name, value, line.place)
            else:
                values[name] = symbols.derived(f"{name}_ss" if kind(name) else name, value)
    for stale in (x for x in parameters_in(list(values.values())) if x.name not in symbols.parameters):
        raise last[stale.name].error(f"A function reads {stale.name} from M_ before it is set here. Use another name.")
    return {name: values.get(name, Constant(symbols.initial(name))) for name in symbols.declared.names("variable")}


def solution_of(symbols: Symbols, static: Sequence[Equation], guess: Mapping[str, Expression | float]) -> Formulas:
    """The steady state as the root of other equations than the model's own."""
    economy = Economy(static, guess=guess)
    matrices = linearise(economy)
    found = matrices.steady_state.best_effort(matrices.roots.appended_to(np.array(list(economy.parameters.values()))))
    roots = {name: Root(symbols.fresh(f"{name}_ss"), x) for name, x in zip(economy.variables, found, strict=True)}

    def at_rest(leaf: Expression) -> Expression:
        return Constant(0) if isinstance(leaf, Shock) else roots[leaf.name] if isinstance(leaf, Dated) else leaf

    for root, residual in zip(roots.values(), substitute((x.left - x.right for x in static), at_rest), strict=True):
        root.residual = residual
    return dict(roots)
