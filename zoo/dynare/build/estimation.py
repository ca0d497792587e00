"""The `pm.Model` that a Dynare file's own `estimation` command describes."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

import numpy as np
import pymc as pm

from zoo.bridge import build_for_user
from zoo.common import ModelError, NonStationaryError, ObservedUnitRootError, by_name
from zoo.dynamics import unit_root_message
from zoo.dynare.build.assembly import BuiltEconomy, build_economy
from zoo.dynare.build.estimation_data import DataSource, read_data
from zoo.dynare.build.estimation_options import EstimationOptions
from zoo.dynare.build.estimation_sample import select_sample
from zoo.dynare.build.known_volatility import known_volatility
from zoo.dynare.build.mode_file import starting_at_mode
from zoo.dynare.build.not_estimated import report_not_estimated
from zoo.dynare.execute import WEIGHT_SUBJECT, ExecutedFile, Remarks
from zoo.economy import Economy
from zoo.estimators.kalman import DsgeOptions, dsge_estimator
from zoo.estimators.structural import StructuralEstimator
from zoo.estimators.var import DsgeVar, needed_presample
from zoo.matlab import NAME, Passage, excerpt, tree
from zoo.priors import Flat, Prior

_NATURAL_LIMITS = {"parameter": (-math.inf, math.inf), "stderr": (0, math.inf), "corr": (-1, 1)}


def build_model(
    executed: ExecutedFile,
    *,
    data: DataSource = None,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    first_obs: int | None = None,
    nobs: int | None = None,
    method: str | None = None,
    lags: int | None = None,
    weight: float | None = None,
    form: str | None = None,
    presample: int | None = None,
    start: Any = None,
    end: Any = None,
    reading: Mapping[str, Any] | None = None,
    volatility: Any = None,
    durations: Any = None,
    adapt: Callable[[Economy], Economy] | None = None,
    name: str | None = None,
    **of_form: Any,
) -> pm.Model:
    """It takes the overrides of `zoo.dynare_model`, and these. None leaves a choice to the file.

    method
        "dsge" or "dsge_var", which `lags`, `weight` and `form` imply.
    start, end
        The first row, presample included, and the last, in place of `first_obs` and `nobs`.
    reading
        Options of `zoo.datasets.read` for the data file.
    adapt
        Makes the Economy that is estimated from the file's.
    of_form
        The DSGE-VAR's `offsets` and `averaged_over`.
    """
    remarks = executed.remarks.copy()
    options = EstimationOptions(executed)
    _check_not_switched_off(executed)
    options.choose_sample(remarks, first_obs=first_obs, nobs=nobs)
    executed = starting_at_mode(executed, remarks)
    method = _choose_method(method, options, var_arguments={"lags": lags, "weight": weight, "form": form} | of_form)
    initial = options.filter_start() if method == "dsge" else "stationary"

    # The wide start gives a lagged shock a variance of 10 in its own units, so it must be a variable in those.
    built = build_economy(executed, remarks, estimating=True, hold_lagged_shocks=initial == "wide")
    economy = adapt(built.economy) if adapt else built.economy
    priors = by_name(priors, "priors")
    fixed = by_name(fixed, "fixed")
    priors = _flat_priors(executed, built, economy, remarks, overridden=priors.keys() | fixed.keys()) | priors
    if not economy.observables:
        raise options.place.error("No variable is observed. List the observables with `varobs`.")

    if lags is None:
        lags = options.integer("dsge_varlag", default=4, least=1)
    form = form or "differences"
    rows_for_lags = needed_presample(lags, form, None) if method == "dsge_var" else 0
    all_rows = read_data(executed, options, data, reading or {}, remarks)
    sample = select_sample(
        all_rows, options, remarks, rows_for_lags=rows_for_lags, presample=presample, start=start, end=end
    )
    from_file = known_volatility(executed, economy, built.usual_sizes, sample, method, remarks)
    if from_file:
        volatility = from_file + _as_list(volatility)

    estimator: StructuralEstimator
    estimated_names = dict(built.estimated_names)
    if method == "dsge_var":
        _check_suits_var(executed, options, durations)
        estimated_names[WEIGHT_SUBJECT] = "weight"
        if weight is None and "weight" not in fixed and "weight" not in priors:
            given = options.weight(remarks)
            if isinstance(given, Prior):
                priors["weight"] = given
            else:
                weight = given
        estimator = DsgeVar(
            economy,
            sample.data,
            lags=lags,
            weight=weight,
            presample=sample.presample,
            form=form,
            priors=priors,
            fixed=fixed,
            volatility=volatility,
            **of_form,
        )
    else:
        dsge_options = DsgeOptions(
            presample=sample.presample,
            priors=priors,
            fixed=fixed,
            initial=initial,
            endogenous_prior=options.flag("endogenous_prior"),
            observation_trends=built.trend_slopes or None,
            trend_origin=sample.trend_origin if built.trend_slopes else None,
            volatility=volatility,
            durations=durations,
        )
        try:
            estimator = dsge_estimator(economy, sample.data, dsge_options)
        except ObservedUnitRootError as error:
            raise NonStationaryError(
                f"{options.place}: The observed {unit_root_message(error.names)}. Add `diffuse_filter` to "
                "`estimation`, or observe growth rates."
            ) from None

    free = estimator.unknowns.names
    report_not_estimated(executed.estimated, estimated_names, built.unused, remarks, free=free, fixed=fixed)
    # An `estimation` with no `estimated_params` at all only runs the smoother.
    only_smooths = executed.estimation and not executed.estimated.listed
    if not (free or fixed or only_smooths):
        reasons = remarks.lists or ["Add an `estimated_params` block."]
        raise options.place.error(" ".join(["Nothing is estimated.", *reasons]))
    _check_prefilter(options, estimator)
    remarks.warn()
    return build_for_user(estimator, name)


def _check_not_switched_off(executed: ExecutedFile) -> None:
    """For a file that has an `estimation` command, but gets neither there nor to its parameters."""
    if executed.estimation or executed.estimated.lines:
        return
    condition = next(_conditions_around_estimation(executed.file.program.body), None)
    if condition is None:
        return
    _, *names = re.findall(NAME, condition.text) or [""]
    switch = next(filter(executed.workspace.holds, names), "NAME")
    raise condition.error(
        f"The file's `estimation` is switched off, since {excerpt(condition.text)} does not lead there. Change that "
        f"switch in the file, or pass defines={{{switch!r}: 1}} (the command's --define {switch}=1)."
    )


def _conditions_around_estimation(body: tree.Body, innermost: Passage | None = None) -> Iterator[Passage | None]:
    """For each `estimation`, the line of the innermost `if`, `elseif` or `else` that it stands under."""
    for statement in body:
        if isinstance(statement, tree.Foreign) and statement.content.keyword == "estimation":
            yield innermost
        elif isinstance(statement, tree.If):
            for head, _, branch in statement.branches:
                yield from _conditions_around_estimation(branch, head)


def _choose_method(method: str | None, options: EstimationOptions, var_arguments: Mapping[str, Any]) -> str:
    given = [name for name, value in var_arguments.items() if value is not None]
    if not method:
        return "dsge_var" if given or options.asks_for_var else "dsge"
    if method not in ("dsge", "dsge_var"):
        raise ModelError(f"`method` must be 'dsge' or 'dsge_var', not {method!r}.")
    if method == "dsge" and given:
        raise ModelError(f"`{given[0]}` belongs to the DSGE-VAR. Drop it, or choose that method.")
    return method


def _flat_priors(
    executed: ExecutedFile, built: BuiltEconomy, economy: Economy, remarks: Remarks, *, overridden: Collection[str]
) -> dict[str, Any]:
    """For the lines that have no prior, with which Dynare maximises the likelihood."""
    priors = {}
    for subject, line in executed.estimated.lines.items():
        name = built.estimated_names.get(subject)
        if line.prior is not None or name is None or name not in economy.parameters or name in overridden:
            continue
        lower, upper = line.bounds_within(*_NATURAL_LIMITS[subject.kind])
        if not lower < upper:
            raise line.place.error("The bounds leave no value. Widen them.")
        start = economy.parameters[name] if line.start is None else line.start
        priors[name] = Flat(lower, upper, start)
    if priors and executed.estimation:
        note = "Parameters with no prior get a flat one, so `zoo.find_mode` maximises the likelihood."
        remarks.note(executed.estimation, note)
    return priors


def _as_list(volatility: Any) -> list[Any]:
    if volatility is None:
        return []
    return list(volatility) if isinstance(volatility, list | tuple) else [volatility]


def _check_suits_var(executed: ExecutedFile, options: EstimationOptions, durations: Any) -> None:
    if durations is not None:
        raise ModelError("A DSGE-VAR has no `durations`. Drop them, or use the method 'dsge'.")
    if executed.trends or options.flag("endogenous_prior"):
        raise options.place.error("A DSGE-VAR has no `observation_trends` or `endogenous_prior`. Remove them.")


def _check_prefilter(options: EstimationOptions, estimator: StructuralEstimator) -> None:
    mean = np.abs(estimator.solver.system(estimator.parameters.start).mean)
    if options.flag("prefilter") and mean.max() > 1e-9:
        raise options["prefilter"].error(
            f"`prefilter` demeans the data, but the steady state of {estimator.economy.observables[mean.argmax()]} "
            "is not zero. Remove the option, or the constant from that variable's equation."
        )
