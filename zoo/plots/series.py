"""Figures over time: fan charts, smoothed paths and shock decompositions."""

from collections.abc import Mapping
from typing import Any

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

_Z_90 = 1.645  # nine tenths of a normal distribution lie within this many standard deviations of its mean


def _label_panel(axis: Axes, series: xr.DataArray, name: object, *, units: str | None = None) -> None:
    axis.set_title(style.title_of(series, name), fontsize=10)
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
    scenarios: dict[str, Any] = {}
    for label, scenario in named.items():
        style.require_result(scenario, "forecast", needs="time")
        scenarios[label] = style.select(scenario, variable=variables)
    first = next(iter(scenarios.values()))
    if data is not None:
        data = between(data)

    title = style.heading(first, "Forecast" + style.band_note(probs, first))
    verdicts = [scenario.attrs["verdict"] for scenario in scenarios.values() if "verdict" in scenario.attrs]
    if len(verdicts) == 1:
        title += f"\n{verdicts[0]}"
    colors = style.colours_of(scenario.attrs.get("source") for scenario in scenarios.values())

    figure, axes = style.wrapped_panels(first.sizes["variable"], title, columns=3)
    time = first["time"].to_numpy()
    for axis, name in zip(axes, first["variable"].values, strict=True):
        past = pd.Series()
        if data is not None and name in data:
            observed = observations(data, [name])[name]
            observed.index = time_coordinate(observed.index)
            past = observed[observed.index < time[0]].tail(history)
            outcomes = observed.loc[time[0] : time[-1]]
            axis.plot(pd.concat([past, outcomes]), color="black", linewidth=1.1, label="Data")
        for (label, scenario), color in zip(scenarios.items(), colors, strict=True):
            paths = style.select(scenario, variable=[name]).squeeze("variable")
            paths = _from_last_observation(paths, past)
            style.draw_bands(axis, paths["time"].to_numpy(), paths, probs, color=color, label=label)
        _label_panel(axis, paths, name)
    style.legend_below(figure)
    return figure


def _from_last_observation(paths: xr.DataArray, past: pd.Series) -> xr.DataArray:
    """The paths with the last observation in front, if there is one, so that the fan opens from it."""
    if past.empty or not np.isfinite(past.iloc[-1]):
        return paths
    origin = xr.full_like(paths.isel(time=[0]), past.iloc[-1]).assign_coords(time=past.index[-1:])
    return xr.concat([origin, paths], "time", coords="minimal", compat="override")


def plot_one_step(fit: xr.Dataset) -> Figure:
    """Each series among its one-step forecasts, and beside it their errors."""
    title = style.heading(fit, "One-step forecasts with 90% bands, and their errors")
    figure, axes = style.panels(fit.sizes["variable"], 2, title, size=(5.5, 2.0))
    time = fit["time"].to_numpy()
    color = style.colour_of(fit)
    for (level_axis, error_axis), name in zip(axes, fit["variable"].values, strict=True):
        series = fit.sel(variable=name)
        mean = series["mean"].assign_attrs(fit.attrs)
        margin = _Z_90 * series["sd"]
        level_axis.fill_between(time, mean - margin, mean + margin, color=color, alpha=style.BAND_OPACITY, linewidth=0)
        level_axis.plot(time, mean, color=color, linewidth=1.2, label="Forecast")
        level_axis.plot(time, series["actual"], color="black", linewidth=0.9, label="Data")
        _label_panel(level_axis, mean, name)

        error_axis.axhspan(-_Z_90, _Z_90, color=color, alpha=style.BAND_OPACITY, linewidth=0)
        error_axis.plot(time, series["error"], color="black", linewidth=0.9)
        _label_panel(error_axis, mean, name, units="standard deviations")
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
    style.require_result(replay, "counterfactual", needs="time")
    chosen = style.select(replay, variable=variables)
    if not isinstance(chosen, xr.Dataset):
        raise ModelError("This plot takes the whole result of zoo.counterfactual. Choose with `variables`.")
    differs = abs(chosen["difference"]) > 1e-9
    other_dims = [dim for dim in differs.dims if dim != "time"]
    periods_apart = np.flatnonzero(differs.any(other_dims))
    if periods_apart.size:
        first_shown = max(periods_apart[0] - history, 0)
        chosen = chosen.isel(time=slice(first_shown, None))

    title = style.heading(chosen, "Counterfactual history" + style.band_note(probs, chosen))
    figure, axes = style.wrapped_panels(chosen.sizes["variable"], title, columns=3)
    time = chosen["time"].to_numpy()
    for axis, name in zip(axes, chosen["variable"].values, strict=True):
        series = chosen.sel(variable=name)
        style.draw_bands(axis, time, series["actual"], probs, color="black", label="Actual")
        style.draw_bands(axis, time, series["counterfactual"], probs, color=style.colour(1), label="Counterfactual")
        _label_panel(axis, series["counterfactual"], name)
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
    style.require_result(smoothed, "smooth", needs="time")
    if not isinstance(smoothed, xr.Dataset):
        raise ModelError("This plot takes the whole result of zoo.smooth. Choose with `variables` and `shocks`.")
    if variables is None and shocks is None:
        chosen = style.select(smoothed, variable=[], shock=None)
    else:
        chosen = style.select(smoothed, variable=variables or [], shock=shocks or [])

    count = chosen.sizes["variable"] + chosen.sizes["shock"]
    title = style.heading(chosen, "Smoothed estimates" + style.band_note(probs, chosen))
    figure, axes = style.wrapped_panels(count, title, columns=2, size=(5.5, 2.0))

    def draw(axis: Axes, paths: xr.DataArray, name: str, units: str | None = None) -> None:
        style.draw_bands(axis, chosen["time"].to_numpy(), paths, probs, color=style.colour_of(chosen), label="Median")
        _label_panel(axis, paths, name, units=units)

    for name in chosen["variable"].values:
        draw(axes.pop(0), chosen["states"].sel(variable=name), name)
    for name in chosen["shock"].values:
        draw(axes.pop(0), chosen["shocks"].sel(shock=name), name, units="standard deviations")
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
    style.require_result(scales, "shock_volatility", needs="time")
    chosen = style.select(scales, shock=shocks)
    title = style.heading(chosen, "Volatility of the shocks" + style.band_note(probs, chosen))

    figure, axes = style.wrapped_panels(chosen.sizes["shock"], title, columns=2, size=(5.5, 2.0))
    time = chosen["time"].to_numpy()
    for axis, name in zip(axes, chosen["shock"].values, strict=True):
        paths = chosen.sel(shock=name)
        axis.axhline(1, color=style.GREY, linewidth=0.8)
        style.draw_bands(axis, time, paths, probs, color=style.colour_of(chosen), label="Median")
        axis.set_yscale("log", base=2)
        axis.yaxis.set_major_formatter("{x:g}")
        _label_panel(axis, paths, name, units="times the usual sd")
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
    style.require_result(parts, "shock_decomposition", needs="component")
    chosen = style.select(parts, variable=variables)
    means = chosen.mean(style.sample_dims(chosen), keep_attrs=True)
    means = means.drop_sel(component="steady state", errors="ignore")
    title = style.heading(chosen, "Contributions of the shocks to the distance from the steady state")

    figure, axes = style.wrapped_panels(means.sizes["variable"], title, columns=1, size=(10, 2.4))
    for axis, name in zip(axes, means["variable"].values, strict=True):
        contributions = means.sel(variable=name)
        _draw_contributions(axis, contributions)
        _label_panel(axis, contributions, name)
    style.legend_below(figure)
    return figure


def _draw_contributions(axis: Axes, contributions: xr.DataArray) -> None:
    """The positive ones stacked above zero and the negative ones below it, with their sum as a line."""
    time = contributions["time"].to_numpy()
    width = np.diff(time).max() if len(time) > 1 else 1
    above = np.zeros(len(time))
    below = np.zeros(len(time))
    for i, component in enumerate(contributions["component"].values):
        heights = contributions.sel(component=component).to_numpy()
        bottoms = np.where(heights > 0, above, below)
        color = "#CCCCCC" if component == "initial conditions" else style.colour(i)
        axis.bar(
            time, heights, width=width, bottom=bottoms, color=color, label=style.title_of(contributions, component)
        )
        above += heights.clip(min=0)
        below += heights.clip(max=0)
    axis.plot(time, above + below, color="black", linewidth=1, label="Total")
    axis.use_sticky_edges = False
