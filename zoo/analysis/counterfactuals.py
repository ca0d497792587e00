"""History as it would have been, and how long the model expects a bound to last."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

import ops
from ops.solve import Outcome
from zoo.analysis.history import smoothed_history
from zoo.analysis.responses import Names, chosen_variables
from zoo.analysis.scenarios import Intervention, listed_shocks, respects_bound
from zoo.bridge import Draws, Dynamic, Forward, Results, meeting, time_coordinate
from zoo.bridge.graphs import Values
from zoo.common import PACKAGE, Array, DataError, ModelError, ReliabilityWarning, by_name, check_known, finite_number
from zoo.datasets.frames import position
from zoo.solvers import report_outcomes, warn_of_ignoring


def counterfactual(
    idata: Results,
    model: pm.Model | None = None,
    *,
    params: Mapping[str, float] | None = None,
    without: Names = None,
    bounded: bool | None = None,
    start: Any = None,
    variables: Names = None,
    simulate: bool = True,
    group: str = "posterior",
    draws: int | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> xr.Dataset:
    """Replay the smoothed shocks under other parameter values, with some shocks off, or without a bound.

    Parameters
    ----------
    idata : xarray.DataTree, xarray.Dataset or dict
        The draws, as `pm.sample` returns them. A dict with a value for every estimated parameter is a single draw.
    model : pymc.Model, default None
        The model that made the draws. By default, the model in context.
    params : dict of str to float, default None
        Other values for some parameters. They come as a surprise, and people take them to be permanent.
    without : str or list of str, default None
        The shocks to turn off.
    bounded : bool, default None
        False replays without the lower bound. True lets the model decide when it binds. None keeps the `durations`
        with which the model was estimated, if any.
    start : period, default None
        The first period that differs. By default, the first of the data.
    variables : str or list of str, default None
        The variables to report. By default, the observables.
    simulate : bool, default True
        If True, each parameter draw gets random shocks from the simulation smoother. If False it gets their means.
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
    xarray.Dataset
        `actual`, `counterfactual` and their `difference`, each with dims (chain, draw, time, variable).

    Warns
    -----
    ReliabilityWarning
        If some draws have no unique stable solution at the new values, or no path under the bound. Those are NaN.

    Notes
    -----
    The shocks are kept in standard deviations, so a new value for one of those changes its shock's size.

    With `bounded=False` the rule is in force throughout. So the replay also drops any promise to stay at the bound for
    longer than the rule asks, and can show lower output. For the cost of the bound alone, compare it with
    `bounded=True`.

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1960Q1", "1979Q2"))
    >>> point = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}  # in place of draws
    >>> replay = zoo.counterfactual(point, model, params={"psi_1": 3}, start="1970Q1", progressbar=False)
    >>> bool(replay["difference"].sel(variable="inflation", time="1979").mean() < 0)
    True
    """
    sample, rng = Draws(idata, model, Dynamic, group, draws, "counterfactual"), np.random.default_rng(random_seed)
    estimator, periods = sample.estimator, sample.estimator.data.index[sample.estimator.first_row :]
    names = chosen_variables(estimator, variables, estimator.variables)
    columns = [estimator.variables.index(name) for name in names]
    off = [
        estimator.shocks.index(x)
        for x in listed_shocks(() if without is None else without, estimator.shocks, "without")
    ]
    new = {name: np.float64(finite_number(x, f"params[{name!r}]")) for name, x in by_name(params, "params").items()}
    if not 0 <= (first := 0 if start is None else position(periods, start, "start")) < len(periods):
        raise DataError(f"`start` is {start}, but the history runs from {periods[0]} to {periods[-1]}. Correct it.")
    if not (new or off or bounded is not None):
        raise ModelError("Nothing would differ. Give `params`, `without` or `bounded`.")
    replayed = meeting(estimator, Forward) if new or bounded else estimator
    check_known(new, [*estimator.unknowns.priors, *estimator.unknowns.fixed], "params", "parameter")
    if isinstance(estimator, Forward):
        new = dict(estimator.throughout(new))
    if bounded is None and getattr(estimator, "knows_bound", False):
        warnings.warn(
            "The replay keeps the periods at the bound as they were estimated, and may break it in others. Pass "
            "bounded=True to let the model decide when it binds.",
            ReliabilityWarning,
            skip_file_prefixes=PACKAGE,
        )
    elif bounded is None:
        warn_of_ignoring(estimator.economy, "These replays ignore", "Pass bounded=True, or False if that is meant.")
    is_bounded = bounded is not None and respects_bound(estimator, bounded, "These replays")
    if isinstance(replayed, Forward) and bounded is not None:
        replayed = replayed.unbounded()
        if is_bounded and first < replayed.last_change:
            raise ModelError(
                "Under a bound the replay must follow the last change, and the first period of a wide start. Start in "
                f"{periods[replayed.last_change]}."
            )
    if new and sample.shape == (1, 1):
        replayed.check({name: x[0] for name, x in sample.columns.items()} | new)

    def at_draw(values: Values) -> list[Array]:
        process, state, shocks = smoothed_history(sample, values, rng, simulate)
        actual, states = ops.simulate(process.over(len(shocks)), state, shocks)
        state, shocks, outcome = (states[first - 1] if first else state).copy(), shocks[first:].copy(), Outcome.FOUND
        shocks[:, off], point = 0, {**values, **new}
        if isinstance(replayed, Forward):
            process = replayed.process(point, rng, posterior=sample.posterior, identified=True)
            moved = replayed.lagged_steady_state(values) - replayed.lagged_steady_state(point) if new else np.zeros(0)
            state[: len(moved)] += moved
        system = process._replace(first=first).over(len(shocks))
        linear = later = ops.simulate(system, state, shocks)[0]
        if is_bounded:
            sized = shocks if system.scales is None else shocks * system.scales
            path = Intervention(replayed, point, process, state, bounded=True).path(sized)
            later, outcome = linear + path.added, path.outcome
        return [linear[-1], actual[:, columns], np.vstack([actual[:first], later])[:, columns], np.array(outcome)]

    _, actual, replay, outcomes = sample.compute(at_draw, "Replaying", progressbar)
    report_outcomes(outcomes, strict=False)
    dims = {"time": time_coordinate(periods), "variable": names}
    arrays = {"actual": actual, "counterfactual": replay, "difference": replay - actual}
    labelled = {name: sample.label(x, name, **dims) for name, x in arrays.items()}
    return xr.Dataset(labelled, attrs=sample.attrs)


def bound_durations(
    idata: Results,
    model: pm.Model | None = None,
    *,
    group: str = "posterior",
    draws: int | None = 100,
    progressbar: bool = True,
) -> xr.DataArray:
    """Give the durations that the model itself implies in its periods at the lower bound.

    Compare them with those on which it was estimated. Longer ones there are a promise to keep the rate low.

    Parameters
    ----------
    idata : xarray.DataTree, xarray.Dataset or dict
        The draws, as `pm.sample` returns them. A dict with a value for every estimated parameter is a single draw.
    model : pymc.Model, default None
        A model from `zoo.dsge` with `durations`. By default, the model in context.
    group : str, default "posterior"
        The group of `idata` to use.
    draws : int, default 100
        Thin the draws to about this many in all. None uses every draw.
    progressbar : bool, default True
        Whether to show progress.

    Returns
    -------
    xarray.DataArray
        With dims (chain, draw, time). The coordinate `estimated_with` has the model's own durations.

    Notes
    -----
    Period by period, it is the shortest duration d such that, filtered under d, the state and the shocks lead the rule
    to stay below the bound for no more than d periods. It is at least 1 and at most 24.

    Examples
    --------
    >>> data = zoo.datasets.us_small("1990Q1", "2009Q2")
    >>> model = zoo.dsge(zoo.small_nk, data, durations={"2009Q1": 4, "2009Q2": 4})
    >>> point = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}  # in place of draws
    >>> zoo.bound_durations(point, model, progressbar=False)["estimated_with"].values
    array([4, 4])
    """
    sample = Draws(idata, model, Forward, group, draws, "bound_durations")
    estimator = sample.estimator
    if not (given := estimator.settings.get("durations")):
        raise ModelError(f"{estimator.label} has no periods at a bound. Build it with `durations=`.")
    rows = [position(estimator.data.index, date, "durations") for date in given]

    def at_draw(values: Values) -> list[Array]:
        found = estimator.implied_durations(values)
        return [np.array([found.get(row, np.nan) for row in rows], float)]

    (found,) = sample.compute(at_draw, "Durations", progressbar)
    labelled = sample.label(found, "duration", time=time_coordinate(estimator.data.index[rows]))
    return labelled.assign_coords(estimated_with=("time", list(given.values())))
