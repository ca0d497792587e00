"""Figures over time: fan charts, smoothed paths and shock decompositions."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from zoo.analysis import Names
from zoo.bridge import time_coordinate
from zoo.common import ModelError
from zoo.datasets.frames import between, observations
from zoo.plots import style
from zoo.plots.style import Probs


def _finish(axis: Axes, series: xr.DataArray, name: object, units: str | None = None) -> None:
    axis.set_title(style.titled(series, name), fontsize=10)
    axis.set_ylabel(style.units_of(series) if units is None else units, fontsize=9)
    axis.margins(x=0)
    if series["time"].dtype.kind == "M":
        locator = AutoDateLocator(minticks=3, maxticks=8)
        axis.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator, show_offset=False))


def plot_forecast(
    forecast: xr.DataArray | Mapping[str, xr.DataArray],
    data: pd.DataFrame | None = None,
    *,
    variables: Names = None,
    history: int = 24,
    probs: Probs = (0.5, 0.9),
) -> Figure:
    """Plot forecasts as fan charts, after the last periods of the data.

    Parameters
    ----------
    forecast : xarray.DataArray or dict
        The result of `zoo.forecast`, or several by name, such as a baseline and a scenario.
    data : pandas.DataFrame, default None
        The series to draw before the forecast. Data that reach further show what happened.
    variables : str or list of str, default None
        The variables to show. By default, all.
    history : int, default 24
        The number of periods of `data` to show before the forecast.
    probs : float or sequence of float, default (0.5, 0.9)
        The probabilities of the equal-tailed bands around the median of the draws.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show, adjust or save.

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1980Q1", "1996Q4"))
    >>> point = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}  # in place of draws
    >>> figure = zoo.plot_forecast(zoo.forecast(point, model, progressbar=False), zoo.datasets.us_small())
    >>> len(figure.axes)
    3
    """
    named = forecast if isinstance(forecast, dict) and forecast else {"Forecast": forecast}
    scenarios = {label: style.select(x, "time", "forecast", variable=variables) for label, x in named.items()}
    chosen, data = next(iter(scenarios.values())), None if data is None else between(data)
    shades = style.colours_of(x.attrs.get("source") for x in scenarios.values())
    verdicts = [x.attrs["verdict"] for x in scenarios.values() if "verdict" in x.attrs]
    title = "\n".join(
        [style.heading(chosen, "Forecast" + style.band_note(probs, chosen)), *verdicts[:1] * (len(verdicts) == 1)]
    )
    figure, axes = style.wrapped_panels(chosen.sizes["variable"], 3, title)
    time = chosen["time"].to_numpy()
    for axis, name in zip(axes, chosen["variable"].values, strict=True):
        past = pd.Series()
        if data is not None and name in data:
            column = observations(data, [name])[name]
            column.index = time_coordinate(column.index)
            past = column[column.index < time[0]].tail(history)
            axis.plot(pd.concat([past, column.loc[time[0] : time[-1]]]), color="black", linewidth=1.1, label="Data")
        for shade, (label, scenario) in zip(shades, scenarios.items(), strict=True):
            paths = style.select(scenario, "time", "forecast", variable=[name]).squeeze("variable")
            if len(past) and np.isfinite(past.iloc[-1]):  # the fan opens from the last observation
                origin = xr.full_like(paths.isel(time=[0]), past.iloc[-1]).assign_coords(time=past.index[-1:])
                paths = xr.concat([origin, paths], "time", coords="minimal", compat="override")
            style.draw_bands(axis, paths["time"].to_numpy(), paths, probs, shade, label)
        _finish(axis, paths, name)
    style.legend_below(figure)
    return figure


def plot_one_step(fit: xr.Dataset) -> Figure:
    """Each series among its one-step forecasts, and beside it their errors."""
    title = style.heading(fit, "One-step forecasts with 90% bands, and their errors")
    figure, axes = style.panels(fit.sizes["variable"], 2, title, (5.5, 2.0))
    time, shade = fit["time"].to_numpy(), style.colour_of(fit)
    for (level, error), name in zip(axes, fit["variable"].values, strict=True):
        own = fit.sel(variable=name)
        level.fill_between(time, *(own["mean"] + x * own["sd"] for x in (-1.645, 1.645)), color=shade, alpha=0.18, lw=0)
        level.plot(time, own["mean"], color=shade, linewidth=1.2, label="Forecast")
        level.plot(time, own["actual"], color="black", linewidth=0.9, label="Data")
        error.axhspan(-1.645, 1.645, color=shade, alpha=0.18, linewidth=0)
        error.plot(time, own["error"], color="black", linewidth=0.9)
        _finish(level, own["mean"].assign_attrs(fit.attrs), name)
        _finish(error, own["mean"].assign_attrs(fit.attrs), name, "standard deviations")
    style.legend_below(figure)
    return figure


def plot_counterfactual(
    replay: xr.Dataset, *, variables: Names = None, history: int = 12, probs: Probs = (0.68, 0.9)
) -> Figure:
    """Plot what happened beside what would have happened.

    Parameters
    ----------
    replay : xarray.Dataset
        The whole result of `zoo.counterfactual`.
    variables : str or list of str, default None
        The variables to show. By default, all.
    history : int, default 12
        The number of periods to show before the two part.
    probs : float or sequence of float, default (0.68, 0.9)
        The probabilities of the equal-tailed bands around the median of the draws.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show, adjust or save.

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1980Q1", "1996Q4"))
    >>> point = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}  # in place of draws
    >>> len(zoo.plot_counterfactual(zoo.counterfactual(point, model, without="e_r", progressbar=False)).axes)
    3
    """
    chosen = style.select(replay, "time", "counterfactual", variable=variables)
    if not isinstance(chosen, xr.Dataset):
        raise ModelError("This plot takes the whole result of zoo.counterfactual. Choose with `variables`.")
    moved = abs(chosen["difference"]) > 1e-9
    if (apart := np.flatnonzero(moved.any([dim for dim in moved.dims if dim != "time"]))).size:
        chosen = chosen.isel(time=slice(max(apart[0] - history, 0), None))
    title = style.heading(chosen, "Counterfactual history" + style.band_note(probs, chosen))
    figure, axes = style.wrapped_panels(chosen.sizes["variable"], 3, title)
    for axis, name in zip(axes, chosen["variable"].values, strict=True):
        for part, shade in (("actual", "black"), ("counterfactual", style.colour(1))):
            paths = chosen[part].sel(variable=name)
            style.draw_bands(axis, chosen["time"].to_numpy(), paths, probs, shade, part.capitalize())
        _finish(axis, paths, name)
    style.legend_below(figure)
    return figure


def plot_smooth(
    smoothed: xr.Dataset, *, variables: Names = None, shocks: Names = None, probs: Probs = (0.68, 0.9)
) -> Figure:
    """Plot smoothed variables and shocks over the sample. If none are chosen, it shows every shock.

    Parameters
    ----------
    smoothed : xarray.Dataset
        The whole result of `zoo.smooth`.
    variables : str or list of str, default None
        The variables to show.
    shocks : str or list of str, default None
        The shocks to show.
    probs : float or sequence of float, default (0.68, 0.9)
        The probabilities of the equal-tailed bands around the median of the draws.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show, adjust or save.

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1980Q1", "1996Q4"))
    >>> point = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}  # in place of draws
    >>> figure = zoo.plot_smooth(zoo.smooth(point, model, progressbar=False), variables="x", shocks="e_r")
    >>> [axis.get_title() for axis in figure.axes]
    ['Output, detrended', 'Monetary shock']
    """
    style.require_result(smoothed, "time", "smooth")
    if not isinstance(smoothed, xr.Dataset):
        raise ModelError("This plot takes the whole result of zoo.smooth. Choose with `variables` and `shocks`.")
    every = variables is None and shocks is None
    chosen = style.select(smoothed, "time", "smooth", variable=variables or [], shock=None if every else shocks or [])
    series: list[tuple[xr.DataArray, str, str | None]] = [
        (chosen["states"].sel(variable=x), x, None) for x in chosen["variable"].values
    ]
    series += [(chosen["shocks"].sel(shock=x), x, "standard deviations") for x in chosen["shock"].values]
    title = style.heading(chosen, "Smoothed estimates" + style.band_note(probs, chosen))
    figure, axes = style.wrapped_panels(len(series), 2, title, (5.5, 2.0))
    for axis, (paths, name, units) in zip(axes, series, strict=True):
        style.draw_bands(axis, chosen["time"].to_numpy(), paths, probs, style.colour_of(chosen), "Median")
        _finish(axis, paths, name, units)
    return figure


def plot_volatility(scales: xr.DataArray, *, shocks: Names = None, probs: Probs = (0.68, 0.9)) -> Figure:
    """Plot each shock's scale over time, on a logarithmic axis.

    Parameters
    ----------
    scales : xarray.DataArray
        The result of `zoo.shock_volatility`.
    shocks : str or list of str, default None
        The shocks to show. By default, all of them.
    probs : float or sequence of float, default (0.68, 0.9)
        The probabilities of the bands.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show, adjust or save.

    Examples
    --------
    >>> data = zoo.datasets.us_small("1984Q1", "2022Q2")
    >>> model = zoo.dsge(zoo.small_nk, data, volatility=zoo.Outliers("2020Q2", scale=9, decay=0.5))
    >>> point = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}  # in place of draws
    >>> figure = zoo.plot_volatility(zoo.shock_volatility(point, model))
    """
    chosen = style.select(scales, "time", "shock_volatility", shock=shocks)
    title = style.heading(chosen, "Volatility of the shocks" + style.band_note(probs, chosen))
    figure, axes = style.wrapped_panels(chosen.sizes["shock"], 2, title, (5.5, 2.0))
    for axis, name in zip(axes, chosen["shock"].values, strict=True):
        axis.axhline(1, color=style.GREY, linewidth=0.8)
        style.draw_bands(
            axis, chosen["time"].to_numpy(), paths := chosen.sel(shock=name), probs, style.colour_of(chosen), "Median"
        )
        axis.set_yscale("log", base=2)
        axis.yaxis.set_major_formatter("{x:g}")
        _finish(axis, paths, name, "times the usual sd")
    return figure


def plot_shock_decomposition(parts: xr.DataArray, *, variables: Names = None) -> Figure:
    """Plot each shock's mean contribution, stacked, under the variable's distance from its steady state.

    Parameters
    ----------
    parts : xarray.DataArray
        The result of `zoo.shock_decomposition`.
    variables : str or list of str, default None
        The variables to show. By default, all.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show, adjust or save.

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1980Q1", "1996Q4"))
    >>> point = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}  # in place of draws
    >>> parts = zoo.shock_decomposition(point, model, progressbar=False)
    >>> figure = zoo.plot_shock_decomposition(parts, variables="inflation")
    >>> figure.axes[0].get_title()
    'Inflation'
    """
    chosen = style.select(parts, "component", "shock_decomposition", variable=variables)
    means = chosen.mean(style.over_draws(chosen), keep_attrs=True).drop_sel(component="steady state", errors="ignore")
    title = style.heading(chosen, "Contributions of the shocks to the distance from the steady state")
    figure, axes = style.wrapped_panels(means.sizes["variable"], 1, title, (10, 2.4))
    time = means["time"].to_numpy()
    width = np.diff(time).max() if len(time) > 1 else 1
    for axis, name in zip(axes, means["variable"].values, strict=True):
        series, above, below = means.sel(variable=name), np.zeros(len(time)), np.zeros(len(time))
        for i, component in enumerate(series["component"].values):
            part = series.sel(component=component).to_numpy()
            shade = "#CCCCCC" if component == "initial conditions" else style.colour(i)
            axis.bar(
                time, part, width, np.where(part > 0, above, below), color=shade, label=style.titled(means, component)
            )
            above, below = above + part.clip(min=0), below + part.clip(max=0)
        axis.plot(time, above + below, color="black", linewidth=1, label="Total")
        axis.use_sticky_edges = False
        _finish(axis, series, name)
    style.legend_below(figure)
    return figure
