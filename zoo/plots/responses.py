"""Grids of impulse responses and of variance shares."""

import json
from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from zoo.analysis import Names, compare_responses
from zoo.common import ModelError
from zoo.plots import style
from zoo.plots.style import Probs

type Result = xr.Dataset | xr.DataArray

_ACRONYMS = ("dsge", "dsge_var", "dsge_favar", "var", "bvar", "favar", "svarma")


def _as_dataset(result: Any) -> xr.Dataset:
    """With an entry for each source. Anything unknown is passed on, for `require_result` to refuse."""
    if isinstance(result, xr.DataArray):
        return result.to_dataset(name=result.name or "response", promote_attrs=True)
    if isinstance(result, dict):
        return _side_by_side(result)
    return result


def _side_by_side(arrays: dict[str, xr.DataArray]) -> xr.Dataset:
    if not arrays or not all(isinstance(array, xr.DataArray) for array in arrays.values()):
        raise ModelError("Each entry of the dict must be one array. Pick a source, as in zoo.irf(...)['dsge'].")
    # Economies need not all state their units, and so may disagree on them.
    without_units = [array.drop_vars("units", errors="ignore").rename(name) for name, array in arrays.items()]
    try:
        dataset = xr.merge(xr.align(*without_units, join="outer"), compat="no_conflicts")
    except xr.MergeError as error:
        raise ModelError(f"The arrays do not line up. Give each the same `cumulative`. ({error})") from None

    units: dict[str, str] = {}
    long_names: dict[str, str] = {}
    for array in arrays.values():
        if "units" in array.coords and array["units"].ndim:
            units |= {name: unit for name, unit in array["units"].to_series().items() if unit}
        long_names |= style.long_names(array)
    if units:
        by_variable = [units.get(name, "") for name in dataset["variable"].values]
        dataset = dataset.assign_coords(units=("variable", by_variable))
    return dataset.drop_attrs(deep=False).assign_attrs(long_names=json.dumps(long_names))


def _source_label(name: object) -> str:
    return str(name).upper().replace("_", "-") if name in _ACRONYMS else str(name)


def _draw_responses(axis: Axes, responses: xr.Dataset, probs: Probs, label_of: Callable[[object], str]) -> None:
    """One variable's response to one shock, from each source."""
    axis.axhline(0, color=style.GREY, linewidth=0.7)
    horizons = responses["horizon"].values
    for source, color in zip(responses, style.colours_of(responses), strict=True):
        style.draw_bands(axis, horizons, responses[source], probs, color=color, label=label_of(source))
    axis.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axis.margins(x=0)


def plot_irf(
    responses: Result | Mapping[str, xr.DataArray],
    *,
    variables: Names = None,
    shocks: Names = None,
    probs: Probs = (0.68, 0.9),
) -> Figure:
    """Plot impulse responses, with a row for each variable, a column for each shock, and a colour for each source.

    Parameters
    ----------
    responses : xarray.Dataset, xarray.DataArray or dict
        The result of `zoo.irf` or of `Solution.irf`, or a dict of named arrays to set side by side.
    variables : str or list of str, default None
        The variables to show. By default, all.
    shocks : str or list of str, default None
        The shocks to show. By default, all.
    probs : float or sequence of float, default (0.68, 0.9)
        The probabilities of the equal-tailed bands around the median of the draws.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show, adjust or save.

    Examples
    --------
    >>> flat, steep = (zoo.small_nk.solve({"kappa": kappa}).irf(12) for kappa in (0.05, 0.5))
    >>> figure = zoo.plot_irf({"flat": flat, "steep": steep}, variables=["inflation", "interest_rate"], shocks="e_r")
    >>> len(figure.axes)
    2
    """
    dataset = _as_dataset(responses)
    style.require_result(dataset, "irf", needs="horizon")
    chosen = style.select(dataset, variable=variables, shock=shocks)
    has_sizes = "size" in chosen.coords
    subject = "Responses" if has_sizes else "Responses to one standard deviation"
    title = style.heading(chosen, subject + style.band_note(probs, chosen))

    figure, axes = style.panels(chosen.sizes["variable"], chosen.sizes["shock"], title)
    for row, variable in enumerate(chosen["variable"].values):
        for column, shock in enumerate(chosen["shock"].values):
            panel = chosen.sel(variable=variable, shock=shock)
            _draw_responses(axes[row, column], panel, probs, label_of=_source_label)
            size = f", {panel['size'].item():g} sd" if has_sizes else ""
            axes[0, column].set_title(style.title_of(chosen, shock) + size, fontsize=10)
            axes[-1, column].set_xlabel("Periods after the shock", fontsize=9)
        label = f"{style.title_of(chosen, variable)}\n{style.units_of(panel)}"
        axes[row, 0].set_ylabel(label.strip(), fontsize=9)
    if len(chosen) > 1:
        style.legend_below(figure)
    return figure


def plot_monetary_shock(models: Any = None, horizon: int = 20, *, probs: Probs = ()) -> Figure:
    """Plot several models' responses to the same monetary shock. With no arguments, those of all the entries.

    Parameters
    ----------
    models : dict, list of str or xarray.Dataset, default None
        What `zoo.compare_responses` takes, or its result.
    horizon : int, default 20
        The last horizon.
    probs : float or sequence of float, default ()
        The probabilities of bands around the median of each posterior.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show, adjust or save.

    Examples
    --------
    >>> [axis.get_title() for axis in zoo.plot_monetary_shock(["small_nk", "euro_area"]).axes]
    ['Output', 'Inflation', 'Policy rate']
    """
    responses = models if isinstance(models, xr.Dataset) else compare_responses(models, horizon)
    style.require_result(responses, "compare_responses", needs="horizon")
    title = f"Responses to a monetary shock that moves the policy rate by {responses.attrs.get('size', 1):g} on impact"

    figure, axes = style.wrapped_panels(responses.sizes["variable"], title, columns=3, size=(3.8, 3.0))
    for axis, name in zip(axes, responses["variable"].values, strict=True):
        panel = responses.sel(variable=name)
        _draw_responses(axis, panel, probs, label_of=str)
        axis.set(xlabel="Quarters after the shock", ylabel=style.units_of(panel))
        axis.set_title(style.title_of(responses, name), fontsize=10)
    style.legend_below(figure)
    return figure


def plot_fevd(shares: Result, *, variables: Names = None, source: str | None = None) -> Figure:
    """Plot each shock's mean share of the forecast-error variance, stacked, by horizon.

    Parameters
    ----------
    shares : xarray.Dataset or xarray.DataArray
        The result of `zoo.fevd`, or one of its entries.
    variables : str or list of str, default None
        The variables to show. By default, all.
    source : str, default None
        The entry of the Dataset to show, such as "dsge". By default, the first.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show, adjust or save.

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1980Q1", "1996Q4"))
    >>> point = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}  # in place of draws
    >>> figure = zoo.plot_fevd(zoo.fevd(point, model, horizon=8, progressbar=False))
    >>> len(figure.axes)
    3
    """
    dataset = _as_dataset(shares)
    style.require_result(dataset, "fevd", needs="horizon")
    dataset = style.select(dataset, variable=variables)
    array = style.select(dataset.to_dataarray("source"), source=source).isel(source=0)
    means = array.mean(style.sample_dims(array))
    subject = f"Shares of forecast-error variance, {_source_label(array['source'].item())}"

    figure, axes = style.wrapped_panels(means.sizes["variable"], style.heading(dataset, subject), columns=3)
    # The bars are evenly spaced, since the horizons need not be, and the last may be infinite.
    horizons = means["horizon"].values
    positions = range(len(horizons))
    ticks = positions[:: max(1, len(horizons) // 5)]
    for axis, variable in zip(axes, means["variable"].values, strict=True):
        by_shock = means.sel(variable=variable).transpose("shock", "horizon")
        bottoms = by_shock.cumsum("shock") - by_shock
        for i, shock in enumerate(by_shock["shock"].values):
            label = style.title_of(dataset, shock)
            axis.bar(positions, by_shock[i], width=0.9, bottom=bottoms[i], color=style.colour(i), label=label)
        axis.set_xticks(ticks, [f"{horizons[tick]:g}" for tick in ticks])
        axis.set(xlabel="Horizon", ylim=(0, 1))
        axis.set_title(style.title_of(dataset, variable), fontsize=10)
        axis.yaxis.set_major_formatter(PercentFormatter(1))
    style.legend_below(figure)
    return figure
