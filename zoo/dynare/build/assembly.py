"""Put the parts of a file together as an Economy."""

import bisect
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from zoo.common import Array, ModelError, user_path
from zoo.dynare.build.covariance import error_formulas, shock_formulas
from zoo.dynare.build.equations import Equations, check_variables_matter
from zoo.dynare.build.not_estimated import account_for_estimated
from zoo.dynare.build.symbols import Symbols
from zoo.dynare.execute import Script
from zoo.dynare.parse import is_file, parse
from zoo.economy import Economy, LowerBound
from zoo.matlab import Passage, Place, placed
from zoo.solvers import Linear, Searched, linearise
from zoo.symbolic import Equation, Expression, Shock, as_expression, named

# What an Economy can state and Dynare cannot travels in comments.
_ANNOTATION = re.compile(r"\s*//\s*zoo\.(bound|trend|error_correction|unit|role|lower_bound):(.*)")


def from_dynare(path: str | os.PathLike[str], *, defines: Mapping[str, Any] | None = None) -> Economy:
    """Read the model in a Dynare `.mod` file, with the MATLAB code in it and beside it. Nothing is written.

    Parameters and shocks are as they stand at the first `estimation` or, if there is none, at the first
    `stoch_simul`. The standard deviation of a shock `e` is the parameter `stderr_e`, unless it is fixed at one, and
    an estimated `corr e, u` is `corr_e_u`, with the names in the order of their declaration.

    Parameters
    ----------
    path : str or path-like
        The file. Files that it includes, the MATLAB files that it calls and its `_steadystate.m` lie beside it.
    defines : mapping, optional
        Values of macro variables, such as ``{"countries": 3}``. They take the place of any `@#define` of the same
        name. A name that no macro uses holds a switch of the MATLAB code at that value.

    Returns
    -------
    Economy
        The equations, calibration, priors and observables, to solve or to pass to any estimator.

    Raises
    ------
    ModelError
        If the file cannot be read, or uses a feature that would change the model and is not supported. The message
        gives the line and a remedy.

    Warns
    -----
    ZooWarning
        Once, with the commands that were skipped and each line of `estimated_params` that is not estimated.

    See Also
    --------
    dynare_model : Also follows the file's `estimation` command.
    Economy.to_dynare : Writes such a file.

    Examples
    --------
    >>> import pathlib, tempfile, zoo
    >>> text = '''
    ... var y; varexo e; parameters rho;
    ... rho = 0.5;
    ... model(linear); y = rho*y(-1) + e; end;
    ... shocks; var e; stderr 2; end;
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "ar.mod")
    ...     _ = path.write_text(text)
    ...     economy = zoo.from_dynare(path)
    >>> economy.parameters
    {'rho': 0.5, 'stderr_e': 2.0}
    >>> economy.solve().irf(2).sel(variable="y", shock="e").values.round(3).tolist()
    [2.0, 1.0, 0.5]
    """
    script = read_script(path, defines)
    economy = assemble(script, estimating=script.estimation is not None)
    if script.estimation:
        script.remarks.skip("estimation", script.estimation)
    if script.spells:
        script.remarks.skip("heteroskedastic_shocks", script.spells[0].place)
    account_for_estimated(script, economy.priors)
    if economy.loglinear:
        place = script.state.options["loglinear"].place
        script.remarks.note(place, "With `loglinear`, responses are in logs, and estimators need the data in logs.")
    script.remarks.warn()
    return economy


def read_script(path: str | os.PathLike[str], defines: Mapping[str, Any] | None, *, smooths: bool = False) -> Script:
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"The path of a .mod file is needed, not a {type(path).__name__}.")
    return Script(user_path(path), defines, _steady_state, smooths=smooths)


def _steady_state(script: Script) -> dict[str, float]:
    """As with `steady`, the model need not have a stable solution there."""
    economy = assemble(script, estimating=False)
    route, values = linearise(economy).steady_state, _defaults(economy)
    point = route(values)
    if not np.isfinite(point).all() and isinstance(route, Searched):
        point = route.best_effort(values)
    if np.isfinite(point).all() and route.misses(values, point).max() < 1:
        # A later search measures each variable against its start, which must not be rounding error.
        clean = np.where(np.abs(point) < 1e-13, 0.0, point)
        point = clean if isinstance(route, Searched) and route.misses(values, clean).max() < 1 else point
        return dict(zip(economy.variables, point.tolist(), strict=True))
    levels = economy.solve().steady_state
    return {name: math.exp(levels[name]) if economy.loglinear else float(levels[name]) for name in economy.variables}


def assemble(script: Script, *, estimating: bool, hold_lagged_shocks: bool = False) -> Economy:
    """The Economy as Dynare's `estimation` sees it or, if not `estimating`, as `stoch_simul` does."""
    file = Place(str(script.path))
    try:
        return _assemble(script, file, estimating, hold_lagged_shocks)
    except ModelError as error:
        raise placed(error, script.declared.model or file) from None


def _assemble(script: Script, file: Place, estimating: bool, hold_lagged_shocks: bool) -> Economy:
    declared, state = script.declared, script.state
    if declared.model is None:
        raise file.error("There is no `model;` block. Pass the .mod file that has the equations.")
    if state.flag("partial_information"):
        raise state.options["partial_information"].error("Partial information is not supported. Remove the option.")
    if script.estimated.entries and is_file(extra := script.path.with_name(f"{script.path.stem}_prior_restrictions.m")):
        raise declared.model.error(
            f"Dynare restricts the priors with {extra.name}, which is not followed here. Rename that file, and state "
            "its restrictions as comments such as `// zoo.bound: psi > 1 - kappa`."
        )
    if (order := state.options.get("order")) and order.text != "1":
        script.remarks.note(order.place, f"The model is solved to first order, not to order {order.text}.")

    symbols = Symbols(script)
    equations = Equations(symbols)
    shocks, errors = shock_formulas(symbols, estimating=estimating), error_formulas(symbols, estimating=estimating)
    system = equations.finished(shocks, hold_lagged_shocks=hold_lagged_shocks)
    script.usual_sizes = {x.shock: symbols.deviation(x.shock) for x in script.spells}
    annotations = list(_annotations(script.source, equations))
    closed_form = equations.steady_state
    guess = equations.guess if closed_form is None else {}
    slopes = {name: equations.slope(name, passage) for name, passage in script.trends.items()}
    script.slopes = {name: slope.name for name, slope in slopes.items()}
    checks = not (state.flag("nocheck") or state.flag("diffuse_filter"))
    roots = [side for x in system for side in (x.left, x.right)]
    roots += [x.value.limit for x in annotations if x.kind in ("bound", "lower_bound")] + equations.switches.formulas
    constraints = equations.switches.constraints(system, state.flag("loglinear"))
    symbols.require_values(
        [*roots, *errors.values(), *slopes.values(), *map(as_expression, (closed_form or guess).values())]
    )
    route: dict[str, Any] = {"guess": guess} if closed_form is None else {"steady_state": closed_form}

    def economy(annotated: list[_Annotation], route: Mapping[str, Any]) -> Economy:
        return Economy(
            system,
            list(declared.observables),
            name=script.path.stem,
            loglinear=state.flag("loglinear"),
            measurement_error=errors,
            parameters=[
                *(x for name, x in symbols.parameters.items() if name not in symbols.missing),
                *slopes.values(),
            ],
            shock_groups=_groups(script, system),
            check_steady_state=checks,
            bounds=[x.value for x in annotated if x.kind == "bound"] + symbols.bounds,
            trends={x.name: x.value for x in annotated if x.kind == "trend"},
            error_corrections={x.name: x.value for x in annotated if x.kind == "error_correction"},
            units={x.name: x.value for x in annotated if x.kind == "unit"},
            roles={x.name: x.value for x in annotated if x.kind == "role"},
            lower_bound=constraints + [x.value for x in annotated if x.kind == "lower_bound"],
            **route,
        )

    def fault(count: int) -> ModelError | None:
        try:
            economy(annotations[:count], route)
        except ModelError as error:
            return error
        return None

    try:
        result = economy(annotations, route)
    except ModelError as error:
        check_variables_matter(system)
        # The Economy knows no lines, so find the first annotation with which it fails.
        count = bisect.bisect_left(range(len(annotations)), True, key=lambda count: fault(count) is not None)
        raise placed(fault(count) or error, annotations[count - 1].place if count else declared.model) from None
    if _picks_a_steady_state(result, guess):
        return economy(annotations, {"steady_state": guess})
    if isinstance(linearise(result).steady_state, Searched):
        if state.rest:
            result = economy(annotations, {"guess": symbols.after_steady(guess)})
        _note_continuum(script, result, declared.model)
    _note_misses(script, result, declared.model)
    return result


def _groups(script: Script, system: Sequence[Equation]) -> dict[str, dict[str, list[str]]]:
    """Without the shocks that are in no equation."""
    used = {x.name for x in named((side for x in system for side in (x.left, x.right)), Shock)}
    return {
        name: {label: [x for x in shocks if x in used] for label, shocks in groups.items()}
        for name, groups in script.shock_groups.items()
    }


def _note_misses(script: Script, economy: Economy, model: Place) -> None:
    if economy.check_steady_state or economy.steady_state is None:
        return
    route, values = linearise(economy).steady_state, _defaults(economy)
    if count := int((route.misses(values, route.best_effort(values)) >= 1).sum()):
        script.remarks.note(
            model,
            f"The steady state misses {count} of the equations, as one with a trend does. As in Dynare with `nocheck` "
            "or `diffuse_filter`, the model is linearised there all the same, and has no drift.",
        )


def _note_continuum(script: Script, economy: Economy, model: Place) -> None:
    route, values = linearise(economy).steady_state, _defaults(economy)
    assert isinstance(route, Searched)
    if route.is_open_at(values):
        script.remarks.note(
            model,
            "The static equations are singular at the steady state, so it may be one of many, and Dynare's search may "
            "end at another with other responses. Choose one in `steady_state_model`.",
        )


def _defaults(economy: Economy) -> Array:
    return linearise(economy).roots.appended_to(np.array(list(economy.parameters.values())))


def _picks_a_steady_state(economy: Economy, guess: Mapping[str, Any]) -> bool:
    """Whether `initval` chooses among the many steady states of a linear model with a unit root."""
    route, values = linearise(economy).steady_state, _defaults(economy)
    if not (isinstance(route, Linear) and all(isinstance(x, float) for x in guess.values()) and any(guess.values())):
        return False
    point, total = np.array([guess.get(name, 0.0) for name in economy.variables]), route.total(values)
    solves = np.abs(route.residuals(np.r_[values, point])).max() < 1e-10
    return bool(solves and np.isfinite(total).all() and np.linalg.matrix_rank(total) < len(total))


class _Annotation(NamedTuple):
    kind: str
    name: str
    value: Any
    place: Place


def _annotations(source: Passage, equations: Equations) -> Iterator[_Annotation]:
    def expression(text: str, place: Place) -> Expression:
        passage = Passage(text, [place])
        return equations.formula(passage, parse(passage, "expression"))

    for line, place in zip(source.text.split("\n"), source.places, strict=False):
        if not (match := _ANNOTATION.match(line)):
            continue
        if match[1] == "lower_bound":
            if not (floor := re.fullmatch(r"\s*(\w+)\s*>(.*),\s*rule\s+(\w+)(,\s*optional)?\s*", match[2])):
                raise place.error("Write this as `name > limit, rule name`, and add `, optional` to leave it off.")
            bound = LowerBound(floor[1], expression(floor[2], place), rule=floor[3], optional=bool(floor[4]))
            yield _Annotation(match[1], floor[1], bound, place)
            continue
        if not (parts := re.fullmatch(r"([^<>]+)([<>])(.*)" if match[1] == "bound" else r"([^=]+)(=)(.*)", match[2])):
            raise place.error(f"Write this as `name {'> limit' if match[1] == 'bound' else '= ...'}`.")
        name, sign, text = (part.strip() for part in parts.groups())
        value: Any = text if match[1] in ("unit", "role") else expression(text, place)
        if match[1] == "bound":
            value = expression(name, place) > value if sign == ">" else expression(name, place) < value
        yield _Annotation(match[1], name, value, place)
