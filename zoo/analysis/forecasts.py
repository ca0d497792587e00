"""Predictive draws for the periods after the data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

import ops
from zoo.analysis.periods import periods_after
from zoo.analysis.responses import Names, chosen_variables
from zoo.analysis.scenarios import Control, Intervention, dormant_floor, known_future, respects_bound, warn_of_breaches
from zoo.bridge import Draws, Dynamic, Process, Results, time_coordinate
from zoo.bridge.graphs import Values
from zoo.common import Array, ModelError, whole_number
from zoo.solvers import report_outcomes


def _future(process: Process, known: Array, rng: np.random.Generator | None) -> tuple[Array, Array]:
    """A start and shocks given the conditions: a draw, or their means if `rng` is None."""
    size = len(known), process.system.B.shape[1]
    if not (seen := np.flatnonzero(np.isfinite(known).any(axis=0)).tolist()):
        return process.draw(len(known), rng) if rng else (process.start, np.zeros(size))
    noise = (rng.normal(size=len(process.start)), rng.normal(size=size)) if rng else (0 * process.start, np.zeros(size))
    start, shocks = ops.simulation_smoother(process.over(len(known), seen), known[:, seen], *noise, **process.initial)
    if np.isnan(shocks).any() and np.isfinite(process.covariance).all():
        raise ModelError("Too few shocks are free in some period to meet the conditions. Drop some of them.")
    return start, shocks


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
    sample, rng = Draws(idata, model, Dynamic, group, draws, "forecast"), np.random.default_rng(random_seed)
    estimator = sample.estimator
    future = periods_after(estimator.data.index, whole_number(horizon, "horizon", 1))
    conditions = {} if conditions is None else conditions
    known = known_future(conditions, future, estimator.variables)
    names = chosen_variables(estimator, variables, estimator.variables)
    control = None if controlled is None else Control(estimator, controlled, anticipated, conditions, future)
    is_free, is_bounded = np.isnan(known).all(), respects_bound(estimator, bounded, "These forecasts")
    if anticipated and not control:
        raise ModelError("`anticipated` needs `controlled`: name the shocks that are announced, such as ['e_r'].")
    if is_bounded and not (is_free or control):
        raise ModelError("Under a bound, conditions need `controlled`. Name the shocks, or pass bounded=False.")
    floor = None if is_bounded or bounded is not None else dormant_floor(estimator)
    columns = [estimator.variables.index(name) for name in (*names, *(floor[:1] if floor else ()))]

    def at_draw(values: Values) -> list[Array]:
        process = estimator.process(values, rng, posterior=sample.posterior, identified=bool(control))
        process = estimator.continued(process)
        start, shocks = _future(process, np.full_like(known, np.nan) if control else known, rng if simulate else None)
        system, drawn = process.over(horizon), control.take_from(shocks) if control else shocks
        linear = ops.simulate(system, start, shocks)[0]
        if not (control or is_bounded):
            return [linear[:, columns]]
        scales = np.ones(shocks.shape) if system.scales is None else system.scales
        intervention = Intervention(estimator, values, process, start, bounded=is_bounded)
        if control:
            path = control.steer(intervention, linear, shocks, scales, drawn)
            calm = control.steer(
                intervention, ops.simulate(system, start, 0 * shocks)[0], 0 * shocks, scales, 0 * drawn
            )
        else:
            path = intervention.path(shocks * scales)
        durations = path.durations.max(axis=1, initial=0) if np.isfinite(path.added).all() else np.full(horizon, np.nan)
        results = [(linear + path.added)[:, columns], np.array(path.outcome), durations, path.controls]
        return [linear[:, :1], *results, np.array(control.rarity(calm.controls) if control else 0)]

    results = sample.compute(at_draw, "Forecasting", progressbar)
    paths, *extras = results[-5:]
    if floor:
        warn_of_breaches(estimator, paths[..., -1].min(axis=-1), *floor)
    labelled = sample.label(paths[..., : len(names)], "forecast", time=time_coordinate(future), variable=names)
    coords: dict[str, Any] = {"horizon": ("time", np.arange(1, horizon + 1))}
    if is_bounded:
        report_outcomes(extras[0], strict=False)
        coords["duration"] = (labelled.dims[:3], extras[1])
    if control:
        coords |= {f"implied_{name}": (labelled.dims[:3], extras[2][..., i]) for i, name in enumerate(control.names)}
        coords["rarity"], labelled.attrs["verdict"] = (labelled.dims[:2], extras[3]), control.verdict(extras[3])
    return labelled.assign_coords(coords)
