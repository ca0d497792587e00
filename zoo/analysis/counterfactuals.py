"""History as it would have been."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from zoo.analysis.options import Names, chosen_variables, listed_shocks
from zoo.bridge import UNSOLVED, Draws, Results, time_coordinate
from zoo.bridge.graphs import Values
from zoo.common import DataError, ModelError, by_name, finite_number
from zoo.datasets.frames import position
from zoo.dynamics import report_outcomes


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
    sample = Draws(idata, model, "counterfactual", group=group, draws=draws, random_seed=random_seed)
    estimator = sample.estimator
    history = estimator.history
    rows = history.to_numpy()
    names = chosen_variables(estimator, variables, estimator.variables)
    turned_off = listed_shocks(() if without is None else without, estimator.shocks, "without")
    overrides = {
        name: np.float64(finite_number(value, f"params[{name!r}]")) for name, value in by_name(params, "params").items()
    }
    first = _first_row(history.index, start)
    if not (overrides or turned_off or bounded is not None):
        raise ModelError("Nothing would differ. Give `params`, `without` or `bounded`.")
    alternative = estimator.alternative(overrides, bounded, first)
    is_off = np.outer(np.arange(len(rows)) >= first, np.isin(estimator.shocks, turned_off))

    def at_draw(values: Values) -> dict[str, Any]:
        law = sample.law(values)
        causes = law.smooth(rows, sample.rng if simulate else None)
        actual = law.simulate(causes, names).values
        other_causes = causes._replace(shocks=np.where(is_off, 0.0, causes.shocks))
        later = alternative(values, law, sample.request).take_over(law, other_causes, first, names)
        replay = np.vstack([actual[:first], later.values])
        return {"actual": actual, "counterfactual": replay, "outcome": later.outcome, UNSOLVED: later.is_unsolved}

    results = sample.compute(at_draw, "Replaying", progressbar)
    report_outcomes(results.pop("outcome"), strict=False)
    results["difference"] = results["counterfactual"] - results["actual"]
    dims = {"time": time_coordinate(history.index), "variable": names}
    return xr.Dataset({name: sample.label(array, name, **dims) for name, array in results.items()}, attrs=sample.attrs)


def _first_row(periods: pd.Index, start: Any) -> int:
    first = 0 if start is None else position(periods, start, "start")
    if not 0 <= first < len(periods):
        raise DataError(f"`start` is {start}, but the history runs from {periods[0]} to {periods[-1]}. Correct it.")
    return first
