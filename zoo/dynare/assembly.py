"""Put the parts of a file together as an Economy."""

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from zoo.common import ModelError, user_path
from zoo.dynare.covariance import scaled
from zoo.dynare.equations import Equations
from zoo.dynare.grammar import parse
from zoo.dynare.script import Script
from zoo.dynare.symbols import Symbols
from zoo.dynare.workspace import changes_model, code_of
from zoo.economy import Economy, Expression, Linear, Shock, matrices_of
from zoo.matlab import Passage, Place, is_file

# What an Economy can state and Dynare cannot travels in comments.
_ANNOTATION = re.compile(r"\s*//\s*zoo\.(bound|trend|error_correction|unit):(.*)")


def from_dynare(path: str | os.PathLike[str], *, defines: Mapping[str, Any] | None = None) -> Economy:
    """The model in a Dynare `.mod` file. Nothing in the file is executed.

    Parameters and shocks are as they stand at the first `estimation` or, if there is none, at the first
    `stoch_simul`. The standard deviation of a shock `e` is the parameter `stderr_e`, unless it is fixed at one.
    One `ZooWarning` lists the commands that were skipped.

    defines
        Values of macro variables. They take the place of any `@#define` of the same name.
    """
    script = read_script(path, defines)
    economy, without_prior = assemble(script)
    if script.estimation:
        script.remarks.skip("estimation", script.estimation)
    if without_prior:
        place = next(x.place for x in script.estimated.entries.values() if x.prior is None)
        script.remarks.note(place, f"Without priors, {', '.join(without_prior)} stay calibrated. Pass `priors=`.")
    if economy.loglinear:
        place = script.state.options["loglinear"].place
        script.remarks.note(place, "With `loglinear`, responses are in logs, and estimators need the data in logs.")
    script.remarks.warn()
    return economy


def read_script(path: str | os.PathLike[str], defines: Mapping[str, Any] | None) -> Script:
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"The path of a .mod file is needed, not a {type(path).__name__}.")
    return Script(user_path(path), defines)


def assemble(script: Script, *, hold_lagged_shocks: bool = False) -> tuple[Economy, list[str]]:
    """The Economy, and the parameters that the file estimates without a prior."""
    file = Place(str(script.path))
    try:
        return _assemble(script, file, hold_lagged_shocks)
    except ModelError as error:
        if re.match(r".*, line \d+: ", str(error)) or str(error).startswith(file.file):
            raise
        raise (script.declared.model or file).error(str(error)) from None


def _assemble(script: Script, file: Place, hold_lagged_shocks: bool) -> tuple[Economy, list[str]]:
    declared, state = script.declared, script.state
    if declared.model is None:
        raise file.error("There is no `model;` block. Pass the .mod file that has the equations.")
    if state.flag("partial_information"):
        raise state.options["partial_information"].error("Partial information is not supported. Remove the option.")
    _check_steady_state_file(script, declared.model)
    if script.estimated.entries and is_file(extra := script.path.with_name(f"{script.path.stem}_prior_restrictions.m")):
        raise declared.model.error(
            f"Dynare restricts the priors with {extra.name}, which is never run here. Rename that file, and state "
            "its restrictions as comments such as `// zoo.bound: psi > 1 - kappa`."
        )
    if (order := state.options.get("order")) and order.text != "1":
        script.remarks.note(order.place, f"The model is solved to first order, not to order {order.text}.")

    symbols = Symbols(script)
    equations = Equations(symbols)
    shocks = scaled(symbols, {name: symbols.named[name] for name in declared.names("shock")})
    errors = scaled(symbols, {name: Shock(symbols.fresh(f"me_{name}")) for name in _measured_with_error(script)})
    system = equations.finished(shocks, hold_lagged_shocks=hold_lagged_shocks)
    options = _annotations(script.source, equations)
    options["bounds"] += symbols.bounds
    closed_form = equations.steady_state
    guess = {name: symbols.initial(name) for name in declared.names("variable") if closed_form is None}
    roots = [side for x in system for side in (x.left, x.right)] + [x.limit for x in options["bounds"]]
    symbols.require_values([*roots, *errors.values(), *(closed_form or {}).values()])

    def economy(**route: Any) -> Economy:
        return Economy(
            system,
            list(declared.observables),
            name=script.path.stem,
            loglinear=state.flag("loglinear"),
            measurement_error=errors,
            parameters=[x for name, x in symbols.parameters.items() if name not in symbols.missing],
            **options,
            **route,
        )

    result = economy(guess=guess) if closed_form is None else economy(steady_state=closed_form)
    if _picks_a_steady_state(result, guess):
        result = economy(steady_state=guess)
    return result, symbols.without_prior


def _measured_with_error(script: Script) -> list[str]:
    deviations, estimated = script.state.deviations, script.estimated.entries
    return [
        name
        for name in script.declared.observables
        if ("stderr", name) in estimated or (name in deviations and getattr(deviations[name], "value", None) != 0)
    ]


def _picks_a_steady_state(economy: Economy, guess: Mapping[str, float]) -> bool:
    """Whether `initval` chooses among the many steady states of a linear model with a unit root."""
    route, values = matrices_of(economy).steady_state, np.array(list(economy.parameters.values()))
    if not (isinstance(route, Linear) and any(guess.values())):
        return False
    point, total = np.array([guess.get(name, 0.0) for name in economy.variables]), route.total(values)
    solves = np.abs(route.residuals(np.r_[values, point])).max() < 1e-10
    return bool(solves and np.isfinite(total).all() and np.linalg.matrix_rank(total) < len(total))


def _check_steady_state_file(script: Script, model: Place) -> None:
    """Dynare runs this file if it exists, although nothing in the model names it."""
    if not is_file(path := script.path.with_name(f"{script.path.stem}_steadystate.m")):
        return
    code = code_of(path)
    if not script.declared.is_linear or changes_model(code) or re.search(r"(?m)^\W*params\s*\(.*\)\s*=(?!=)", code):
        raise model.error(
            f"Dynare takes the steady state, and perhaps parameters, from {path.name}, which is never run here. "
            "Write its formulas in a `steady_state_model` block, or its results in `initval`, and rename that file."
        )
    script.remarks.note(model, f"{path.name} is not run. A linear model's steady state follows from its equations.")


def _annotations(source: Passage, equations: Equations) -> dict[str, Any]:
    options: dict[str, Any] = {"bounds": [], "trends": {}, "error_corrections": {}, "units": {}}

    def expression(text: str, place: Place) -> Expression:
        passage = Passage(text, [place])
        return equations.formula(passage, parse(passage, "expression"))

    for line, place in zip(source.text.split("\n"), source.places, strict=False):
        if not (match := _ANNOTATION.match(line)):
            continue
        if not (parts := re.fullmatch(r"([^<>]+)([<>])(.*)" if match[1] == "bound" else r"([^=]+)(=)(.*)", match[2])):
            raise place.error(f"Write this as `name {'> limit' if match[1] == 'bound' else '= ...'}`.")
        name, sign, text = (part.strip() for part in parts.groups())
        if match[1] == "bound":
            subject, limit = expression(name, place), expression(text, place)
            options["bounds"].append(subject > limit if sign == ">" else subject < limit)
        else:
            options[f"{match[1]}s"][name] = text if match[1] == "unit" else expression(text, place)
    return options
