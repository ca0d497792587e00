"""What happened in the sample: smoothed variables and shocks, and each shock's contribution."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from zoo.analysis.options import OTHER_COMPONENTS, Names, chosen_variables, groups_of
from zoo.analysis.periods import periods_after
from zoo.bridge import Draws, Results, time_coordinate
from zoo.bridge.graphs import Values
from zoo.common import Array, whole_number


def smooth(
    idata: Results,
    model: pm.Model | None = None,
    *,
    simulate: bool = True,
    group: str = "posterior",
    draws: int | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> xr.Dataset:
    """Estimate every variable and every shock in each period of the sample, given all the data.

    Parameters
    ----------
    idata : xarray.DataTree, xarray.Dataset or dict
        The draws, as `pm.sample` returns them. A dict with a value for every estimated parameter is a single draw.
    model : pymc.Model, default None
        The model that made the draws. By default, the model in context.
    simulate : bool, default True
        If True, each parameter draw gets one random path from the simulation smoother. If False it gets its mean path.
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
        `states` has dims (chain, draw, time, variable). `shocks` has dims (chain, draw, time, shock), and is in
        standard deviations of its own period. A level that no observable tells, such as that of prices, starts at zero.

    Warns
    -----
    ReliabilityWarning
        If some draws have no unique stationary solution, so that their results are NaN, or if the draws seem to come
        from another model or other data.

    References
    ----------
    Durbin and Koopman (2002).

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1980Q1", "1996Q4"))
    >>> point = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}  # in place of draws
    >>> smoothed = zoo.smooth(point, model, simulate=False, progressbar=False)
    >>> dict(smoothed["shocks"].sizes)
    {'chain': 1, 'draw': 1, 'time': 68, 'shock': 3}
    """
    sample = Draws(idata, model, "smooth", group=group, draws=draws, random_seed=random_seed)
    estimator = sample.estimator
    history = estimator.history
    rows = history.to_numpy()

    def at_draw(values: Values) -> dict[str, Array]:
        law = sample.law(values)
        causes = law.smooth(rows, sample.rng if simulate else None)
        return {"states": law.simulate(causes).values, "shocks": causes.shocks}

    results = sample.compute(at_draw, "Smoothing", progressbar)
    time = time_coordinate(history.index)
    states = sample.label(results["states"], "states", time=time, variable=list(estimator.variables))
    shocks = sample.label(results["shocks"], "shocks", time=time, shock=list(estimator.shocks))
    return xr.Dataset({"states": states, "shocks": shocks}, attrs=sample.attrs)


def shock_volatility(
    idata: Results,
    model: pm.Model | None = None,
    *,
    horizon: int = 0,
    group: str = "posterior",
    draws: int | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> xr.DataArray:
    """Give each shock's scale in each period: the factor by which `volatility=` multiplies its standard deviation.

    Parameters
    ----------
    idata : xarray.DataTree, xarray.Dataset or dict
        The draws, as `pm.sample` returns them. A dict with a value for every estimated parameter is a single draw.
    model : pymc.Model, default None
        The model that made the draws. By default, the model in context.
    horizon : int, default 0
        The number of periods after the data to add, with scales drawn as for a forecast.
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
        With dims (chain, draw, time, shock). It is 1 throughout for a model without `volatility`.

    Examples
    --------
    >>> data = zoo.datasets.us_small("1984Q1", "2022Q2")
    >>> model = zoo.dsge(zoo.small_nk, data, volatility=zoo.Outliers("2020Q2", scale=9, decay=0.5))
    >>> point = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}  # in place of draws
    >>> zoo.shock_volatility(point, model).sel(chain=0, draw=0, time="2020", shock="e_z").values
    array([1., 9., 5., 3.])
    """
    sample = Draws(idata, model, "shock_volatility", group=group, draws=draws, random_seed=random_seed)
    estimator = sample.estimator
    past = estimator.history.index
    periods = past.append(periods_after(past, whole_number(horizon, "horizon")))

    def at_draw(values: Values) -> dict[str, Array]:
        scales = sample.law(values, identified=False).shock_scales(len(periods))
        return {"scale": np.ones((len(periods), len(estimator.shocks))) if scales is None else scales}

    scales = sample.compute(at_draw, "Volatility", progressbar)["scale"]
    shocks = list(estimator.shocks)
    if scales.shape[-1] != len(shocks):  # the law's shocks are not the named ones, so each takes its equation's name
        shocks = [f"e_{name}" for name in estimator.variables]
    return sample.label(scales, "scale", time=time_coordinate(periods), shock=shocks)


def shock_decomposition(
    idata: Results,
    model: pm.Model | None = None,
    *,
    variables: Names = None,
    shock_groups: Mapping[str, Any] | str | None = None,
    simulate: bool = False,
    group: str = "posterior",
    draws: int | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> xr.DataArray:
    """Split each variable's history into the contributions of the shocks.

    Parameters
    ----------
    idata : xarray.DataTree, xarray.Dataset or dict
        The draws, as `pm.sample` returns them. A dict with a value for every estimated parameter is a single draw.
    model : pymc.Model, default None
        The model that made the draws. By default, the model in context.
    variables : str or list of str, default None
        The variables to decompose. By default, the observables.
    shock_groups : dict or str, default None
        Shocks to add up, as in `{"demand": ["e_g", "e_r"]}`, or the name of one of the Economy's `shock_groups`. A
        Dynare file's unnamed block is "default". Shocks in no group stay by themselves.
    simulate : bool, default False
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
    xarray.DataArray
        With dims (chain, draw, time, variable, component). The components are the shocks, the "initial conditions" and
        the "steady state", and they sum to the data. A VAR's constant is among its initial conditions. Trends and
        drifts are part of the steady state, and so is the effect of a bound.

    Warns
    -----
    ReliabilityWarning
        If some draws have no unique stationary solution, so that their results are NaN, or if the draws seem to come
        from another model or other data.

    Notes
    -----
    Let eⱼ(t) be the smoothed shock j in period t = 1, 2, ..., and Ψⱼ(h) a variable's response to it after h periods.
    The shock's contribution to that variable in period t is

        Ψⱼ(0)·eⱼ(t) + Ψⱼ(1)·eⱼ(t−1) + ... + Ψⱼ(t−1)·eⱼ(1)

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1980Q1", "1996Q4"))
    >>> point = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}  # in place of draws
    >>> parts = zoo.shock_decomposition(point, model, variables="inflation", progressbar=False)
    >>> parts["component"].values.tolist()
    ['e_r', 'e_g', 'e_z', 'initial conditions', 'steady state']
    """
    sample = Draws(idata, model, "shock_decomposition", group=group, draws=draws, random_seed=random_seed)
    estimator = sample.estimator
    history = estimator.history
    rows = history.to_numpy()
    names = chosen_variables(estimator, variables, estimator.variables)
    groups = groups_of(estimator, shock_groups)
    is_member = np.array([np.isin(estimator.shocks, members) for members in groups.values()])

    def at_draw(values: Values) -> dict[str, Array]:
        law = sample.law(values)
        causes = law.smooth(rows, sample.rng if simulate else None)
        return {"contribution": law.decompose(causes, is_member, names)}

    contributions = sample.compute(at_draw, "Decomposing", progressbar)["contribution"]
    dims = {"time": time_coordinate(history.index), "variable": names, "component": [*groups, *OTHER_COMPONENTS]}
    return sample.label(contributions, "contribution", **dims)
