"""Predictive draws for the periods after the data."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from zoo.analysis.options import Names, chosen_variables
from zoo.analysis.periods import periods_after
from zoo.analysis.scenarios import Control, known_future
from zoo.bridge import SAMPLE_DIMS, UNSOLVED, Draws, Estimator, Results, time_coordinate
from zoo.bridge.graphs import Values
from zoo.common import PACKAGE, Array, ModelError, ReliabilityWarning, whole_number
from zoo.dynamics import report_outcomes
from zoo.economy import ConstantFloor, constant_floor

# A bound that is off is named if this share of the paths breaks it, and at least so many.
_MANY_BELOW = 0.1
_FEWEST_BELOW = 20


def forecast(
    idata: Results,
    model: pm.Model | None = None,
    horizon: int = 8,
    *,
    conditions: Mapping[str, Any] | pd.DataFrame | None = None,
    controlled: Names = None,
    anticipated: bool = False,
    bounded: bool | None = None,
    simulate: bool = True,
    variables: Names = None,
    group: str = "posterior",
    draws: int | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> xr.DataArray:
    """Simulate the periods after the data, with one path for each draw.

    The paths carry the uncertainty of the parameters, of the last state and of future shocks.

    Parameters
    ----------
    idata : xarray.DataTree, xarray.Dataset or dict
        The draws, as `pm.sample` returns them. A dict with a value for every estimated parameter is a single draw.
    model : pymc.Model, default None
        The model that made the draws. By default, the model in context.
    horizon : int, default 8
        The number of periods to forecast.
    conditions : dict or pandas.DataFrame, default None
        Paths that some variables are to take: `{"interest_rate": [5.0, 5.0]}` from the first period on, one
        number for the whole horizon, or a dated DataFrame. NaN leaves a period free.
    controlled : str or list of str, default None
        The shocks that meet the conditions, such as `["e_r"]` for monetary policy. By default every shock adjusts.
        As many shocks as conditioned variables pair up with them in order, and steer only while their own is held.
    anticipated : bool, default False
        If True, the controlled shocks are announced in the first period. If False, each is a surprise.
    bounded : bool, default None
        Whether the paths respect the Economy's lower bound. None does if the bound is on, or the model has `durations`.
    simulate : bool, default True
        If False, each draw starts from its mean state, and has no shocks but those that the conditions need.
    variables : str or list of str, default None
        The variables to forecast. By default, the observables.
    group : str, default "posterior"
        The group of `idata` to use. "prior" uses the draws of `pm.sample_prior_predictive`.
    draws : int, default None
        Thin the draws to about this many in all. By default every draw is used.
    random_seed : int or numpy.random.Generator, default None
        Makes the result repeatable.
    progressbar : bool, default True
        Whether to show progress.

    Returns
    -------
    xarray.DataArray
        With dims (chain, draw, time, variable). The coordinate `horizon` counts the periods from 1. With
        `controlled`, a coordinate such as `implied_e_r` has each of those shocks in standard deviations, and `rarity`
        the size of one shock that is as improbable as those which the conditions take if nothing else happens. Under a
        bound, `duration` has the number of periods for which people expect it to bind.

    Raises
    ------
    DataError
        If a condition lies outside the periods of the forecast.
    ModelError
        If the controlled shocks are too few, or cannot move the variables.

    Warns
    -----
    ReliabilityWarning
        If some draws have no unique stationary solution, so that their results are NaN, or if the draws seem to come
        from another model or other data. Also if the conditions take very rare shocks, if the bound leaves no path or
        several, or if many paths break a bound that is off.

    Notes
    -----
    Without `controlled`, conditions are treated as observations of the future. That is not a policy experiment: a high
    interest rate then signals a boom. The parameter draws are never reweighted.

    References
    ----------
    Durbin and Koopman (2002), for the simulation smoother that imposes the conditions. Leeper and Zha (2003), for
    the rarity of an intervention. Guerrieri and Iacoviello (2015) and Holden (2016), for the bound.

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1980Q1", "1996Q4"))
    >>> point = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}  # in place of draws
    >>> paths = zoo.forecast(point, model, 4, conditions={"interest_rate": [5, 5]}, progressbar=False)
    >>> paths.sel(chain=0, draw=0, variable="interest_rate").values[:2].round(3)
    array([5., 5.])
    """
    sample = Draws(idata, model, "forecast", group=group, draws=draws, random_seed=random_seed)
    estimator = sample.estimator
    history = estimator.history
    rows = history.to_numpy()
    future = periods_after(history.index, whole_number(horizon, "horizon", 1))
    conditions = {} if conditions is None else conditions
    known = known_future(conditions, future, estimator.variables)
    names = chosen_variables(estimator, variables, estimator.variables)
    control = None
    if controlled is not None:
        control = Control(estimator, controlled, conditions, future, anticipated=anticipated)
    is_bounded = estimator.respects_bound(bounded, "These forecasts")
    if anticipated and not control:
        raise ModelError("`anticipated` needs `controlled`: name the shocks that are announced, such as ['e_r'].")
    floor = _floor_that_is_off(estimator) if bounded is None and not is_bounded else None
    simulated = [*names, floor.variable] if floor else names
    rng = sample.rng if simulate else None

    def at_draw(values: Values) -> dict[str, Any]:
        law = sample.law(values, identified=bool(control), bounded=is_bounded).filter(rows)
        results: dict[str, Any] = {}
        if control:
            causes = law.draw(len(future), rng)
            path = control.path(law, causes, simulated)
            results |= {"controls": path.controls, "rarity": control.rarity(law, causes)}
        else:
            path = law.forecast(known, rng, simulated)
        if is_bounded:
            results |= {"outcome": path.outcome, "duration": path.durations}
        return results | {"paths": path.values, UNSOLVED: path.is_unsolved}

    results = sample.compute(at_draw, "Forecasting", progressbar)
    if floor:
        _warn_of_breaches(estimator, floor, results["paths"][..., -1])
    paths = sample.label(results["paths"][..., : len(names)], "forecast", time=time_coordinate(future), variable=names)
    by_period = (*SAMPLE_DIMS, "time")
    coords: dict[str, Any] = {"horizon": ("time", np.arange(1, len(future) + 1))}
    if is_bounded:
        report_outcomes(results["outcome"], strict=False)
        coords["duration"] = (by_period, results["duration"])
    if control:
        for i, shock in enumerate(control.shocks):
            coords[f"implied_{shock}"] = (by_period, results["controls"][..., i])
        coords["rarity"] = (SAMPLE_DIMS, results["rarity"])
        paths.attrs["verdict"] = control.verdict(results["rarity"])
    return paths.assign_coords(coords)


def _floor_that_is_off(estimator: Estimator) -> ConstantFloor | None:
    constraints = estimator.economy.constraints if estimator.economy else ()
    for constraint in constraints:
        floor = constant_floor(constraint)
        if constraint.is_optional and floor and floor.variable in estimator.variables:
            return floor
    return None


def _warn_of_breaches(estimator: Estimator, floor: ConstantFloor, paths: Array) -> None:
    """`paths` (chain, draw, time) are those of the variable that has the floor."""
    goes_below = paths.min(axis=-1) < floor.limit - 1e-9
    if goes_below.sum() >= max(_MANY_BELOW * goes_below.size, _FEWEST_BELOW):
        remedy = "Pass bounded=True, or False" if estimator.has_expectations else "Pass bounded=False"
        warnings.warn(
            f"{goes_below.mean():.0%} of the paths take {floor.variable} below {floor.limit:g}, since its lower bound "
            f"is off. {remedy} if that is meant.",
            ReliabilityWarning,
            skip_file_prefixes=PACKAGE,
        )
