"""Put the parts of an executed file together as an Economy."""

import bisect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from zoo.common import ModelError
from zoo.dynare.build.annotations import Annotation, annotated_options, read_annotations
from zoo.dynare.build.covariance import error_formulas, shock_formulas
from zoo.dynare.build.equations import check_variables_matter, read_equations, with_shock_formulas
from zoo.dynare.build.not_estimated import report_not_estimated
from zoo.dynare.build.steady_state_checks import (
    is_searched,
    note_missed_equations,
    note_singular_steady_state,
    picks_a_steady_state,
    verified_steady_state,
)
from zoo.dynare.build.symbols import Symbols
from zoo.dynare.execute import ExecutedFile, Remarks, ShockGroups, Subject
from zoo.dynare.parse import is_file
from zoo.economy import Economy
from zoo.matlab import Place, placed
from zoo.symbolic import Equation, Expression, Shock, as_expression, named, sides_of


@dataclass(frozen=True)
class BuiltEconomy:
    """An Economy, and what has become in it of the things that estimation refers to."""

    economy: Economy
    # The parameter that each line of `estimated_params` has, if it has one.
    estimated_names: Mapping[Subject, str]
    # The parameters that no equation uses.
    unused: frozenset[str]
    # For each observable with a trend, the name of its slope.
    trend_slopes: Mapping[str, str]
    # The usual standard deviation of each shock in `heteroskedastic_shocks`.
    usual_sizes: Mapping[str, Expression]


def build_economy_alone(executed: ExecutedFile) -> Economy:
    """For a user who takes no estimation from the file. It warns of what was left out."""
    remarks = executed.remarks.copy()
    built = build_economy(executed, remarks, estimating=executed.estimation is not None)
    if executed.estimation:
        remarks.skip("estimation", executed.estimation)
    if executed.size_changes:
        remarks.skip("heteroskedastic_shocks", executed.size_changes[0].place)
    report_not_estimated(executed.estimated, built.estimated_names, built.unused, remarks, free=built.economy.priors)
    if built.economy.loglinear:
        place = executed.calibration.options["loglinear"].place
        remarks.note(place, "With `loglinear`, responses are in logs, and estimators need the data in logs.")
    remarks.warn()
    return built.economy


def solve_steady_state(snapshot: ExecutedFile) -> dict[str, float]:
    """The `SteadyStateSolver` of `execute_file`. As with `steady`, the model need not have a stable solution."""
    economy = build_economy(snapshot, snapshot.remarks.copy(), estimating=False).economy
    levels = verified_steady_state(economy)
    if levels is not None:
        return levels
    # This raises an error that says what is wrong, unless the file has switched the check off.
    solved = economy.solve().steady_state
    return {name: math.exp(solved[name]) if economy.loglinear else float(solved[name]) for name in economy.variables}


def build_economy(
    executed: ExecutedFile, remarks: Remarks, *, estimating: bool, hold_lagged_shocks: bool = False
) -> BuiltEconomy:
    """As Dynare's `estimation` sees the model or, if not `estimating`, as `stoch_simul` does. It adds to `remarks`."""
    model_block = executed.file.declared.model
    if model_block is None:
        raise executed.file.place.error("There is no `model;` block. Pass the .mod file that has the equations.")
    try:
        _check_supported(executed, model_block, remarks)
        symbols = Symbols(executed, remarks)
        return _build(executed, symbols, estimating=estimating, hold_lagged_shocks=hold_lagged_shocks)
    except ModelError as error:
        raise placed(error, model_block) from None


def _check_supported(executed: ExecutedFile, model_block: Place, remarks: Remarks) -> None:
    options = executed.calibration.options
    if executed.calibration.flag("partial_information"):
        raise options["partial_information"].error("Partial information is not supported. Remove the option.")
    restrictions = executed.file.path.with_name(f"{executed.file.path.stem}_prior_restrictions.m")
    if executed.estimated.lines and is_file(restrictions):
        raise model_block.error(
            f"Dynare restricts the priors with {restrictions.name}, which is not followed here. Rename that file, and "
            "state its restrictions as comments such as `// zoo.bound: psi > 1 - kappa`."
        )
    order = options.get("order")
    if order and order.text != "1":
        remarks.note(order.place, f"The model is solved to first order, not to order {order.text}.")


def _build(executed: ExecutedFile, symbols: Symbols, *, estimating: bool, hold_lagged_shocks: bool) -> BuiltEconomy:
    calibration = executed.calibration
    model = read_equations(symbols)
    shocks = shock_formulas(symbols, estimating=estimating)
    errors = error_formulas(symbols, estimating=estimating)
    model = with_shock_formulas(model, shocks, hold_lagged_shocks=hold_lagged_shocks)
    scope = model.scope
    annotations = read_annotations(executed.file.source, scope)
    trend_slopes = {name: scope.trend_slope(name, passage) for name, passage in executed.trends.items()}
    constraints = model.constraints.for_economy(model.equations, loglinear=calibration.flag("loglinear"))

    steady_state = scope.guess if scope.steady_state is None else scope.steady_state
    formulas = [
        *sides_of(model.equations),
        *(annotation.value.limit for annotation in annotations if annotation.kind in ("bound", "lower_bound")),
        *model.constraints.formulas(),
        *errors.values(),
        *trend_slopes.values(),
        *map(as_expression, steady_state.values()),
    ]
    used = symbols.require_values(formulas)

    calibrated = [parameter for name, parameter in symbols.parameters.items() if name not in symbols.missing]
    options = {
        "observables": list(symbols.declared.observables),
        "name": executed.file.path.stem,
        "loglinear": calibration.flag("loglinear"),
        "measurement_error": errors,
        "parameters": [*calibrated, *trend_slopes.values()],
        "shock_groups": _groups_in_use(executed.shock_groups, model.equations),
        "check_steady_state": not (calibration.flag("nocheck") or calibration.flag("diffuse_filter")),
        "bounds": symbols.bounds,
        "lower_bound": constraints,
    }
    draft = _Draft(model.equations, options, annotations)
    if scope.steady_state is None:
        economy = _economy_from_guess(draft, scope.guess, symbols)
    else:
        economy = draft.economy(steady_state=scope.steady_state)
        _note_steady_state(economy, symbols)
    return BuiltEconomy(
        economy,
        estimated_names=symbols.estimated_names,
        unused=frozenset(symbols.parameters.keys() - used),
        trend_slopes={name: slope.name for name, slope in trend_slopes.items()},
        usual_sizes={change.shock: symbols.deviation(change.shock) for change in executed.size_changes},
    )


@dataclass(frozen=True)
class _Draft:
    """All the arguments of the Economy but its steady state or its guess."""

    equations: list[Equation]
    options: dict[str, Any]
    annotations: list[Annotation]

    def economy(self, **steady_state: Any) -> Economy:
        try:
            return self._construct(steady_state)
        except ModelError as error:
            check_variables_matter(self.equations)
            raise self._blame(error, steady_state) from None

    def _construct(self, steady_state: Mapping[str, Any]) -> Economy:
        return Economy(self.equations, **annotated_options(self.options, self.annotations), **steady_state)

    def _blame(self, error: ModelError, steady_state: Mapping[str, Any]) -> ModelError:
        """The Economy knows no lines, so find the first annotation with which it fails, if that takes any."""

        def error_with_first(count: int) -> ModelError | None:
            try:
                replace(self, annotations=self.annotations[:count])._construct(steady_state)
            except ModelError as error:
                return error
            return None

        counts = range(len(self.annotations))
        count = bisect.bisect_left(counts, True, key=lambda count: error_with_first(count) is not None)
        error = error_with_first(count) or error
        return placed(error, self.annotations[count - 1].place) if count else error


def _economy_from_guess(draft: _Draft, guess: Mapping[str, Expression | float], symbols: Symbols) -> Economy:
    economy = draft.economy(guess=guess)
    if picks_a_steady_state(economy, guess):
        return draft.economy(steady_state=guess)
    if is_searched(economy) and symbols.calibration.last_steady_state:
        economy = draft.economy(guess=symbols.guess_after_steady(guess))
    _note_steady_state(economy, symbols)
    return economy


def _note_steady_state(economy: Economy, symbols: Symbols) -> None:
    assert symbols.declared.model is not None
    note_singular_steady_state(economy, symbols.declared.model, symbols.remarks)
    note_missed_equations(economy, symbols.declared.model, symbols.remarks)


def _groups_in_use(shock_groups: ShockGroups, equations: Sequence[Equation]) -> ShockGroups:
    """Without the shocks that are in no equation."""
    used = {shock.name for shock in named(sides_of(equations), Shock)}
    kept: ShockGroups = {}
    for block_name, groups in shock_groups.items():
        kept[block_name] = {}
        for label, shocks in groups.items():
            kept[block_name][label] = [name for name in shocks if name in used]
    return kept
