"""How long the model itself expects a bound to last, in the periods in which it binds."""

import functools
from dataclasses import replace

import numpy as np
import pymc as pm
import xarray as xr

from ops.solve import Outcome
from zoo.bridge import Draws, Results, meeting, time_coordinate
from zoo.bridge.graphs import Values
from zoo.common import Array
from zoo.dynamics import LinearLaw
from zoo.estimators.kalman.durations import LONGEST, Durations
from zoo.estimators.kalman.estimator import Dsge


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
    sample = Draws(idata, model, "bound_durations", group=group, draws=draws)
    estimator = meeting(sample.estimator, Dsge)
    given = estimator.laws.durations.by_row
    if not given:
        estimator.refuse("has no periods at a bound. Build it with `durations=`.")

    def at_draw(values: Values) -> dict[str, Array]:
        implied = implied_durations(estimator, values)
        return {"duration": np.array([implied.get(row, np.nan) for row in given], float)}

    results = sample.compute(at_draw, "Durations", progressbar)
    labelled = sample.label(results["duration"], "duration", time=time_coordinate(estimator.data.index[list(given)]))
    return labelled.assign_coords(estimated_with=("time", list(given.values())))


def implied_durations(estimator: Dsge, values: Values) -> dict[int, int]:
    """Row by row, the shortest duration under which the filtered state and shocks call for no longer one.

    It is empty if the model has no solution or no likelihood, or could never leave the bound.
    """
    if not estimator.has_solution(values):
        return {}
    laws = estimator.laws
    centre = laws.solver.model.lagged_steady_state(laws.solver.policy(values))
    expectations = laws.expectations(values, centre, bounded=True)
    if expectations.binds_in_steady_state().any():
        return {}
    data = estimator.data.to_numpy()
    usual = replace(laws, durations=Durations()).of_observables(values)

    @functools.cache
    def lasting(length: int) -> LinearLaw:
        """The law under which every row at the bound has this duration."""
        durations = Durations(dict.fromkeys(laws.durations.by_row, length))
        return replace(laws, durations=durations).of_observables(values)

    implied = {}
    state = usual.start
    next_row = 0
    for row in laws.durations.by_row:
        if row > next_row:
            state = usual.starting_from(state, next_row).filtered_state(data[next_row:row])
        for length in range(1, LONGEST + 1):
            trial = lasting(length).starting_from(state, row)
            causes = trial.smooth(data[row : row + 1], None)
            if np.isnan(causes.shocks).any():
                return {}
            path = expectations.addition(causes.start, trial.in_usual_units(causes.shocks), checks_rivals=False)
            if path.outcome == Outcome.FOUND and path.durations[0, 0] <= length:
                break
        implied[row] = length
        state = trial.filtered_state(data[row : row + 1])
        next_row = row + 1
    return implied
