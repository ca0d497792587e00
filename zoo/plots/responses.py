"""Grids of impulse responses and of variance shares."""

import json
from collections.abc import Mapping
from typing import Any

import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from zoo.analysis import Names, compare_responses
from zoo.common import ModelError
from zoo.plots import style
from zoo.plots.style import Probs

type Result = xr.Dataset | xr.DataArray


def _as_dataset(result: Result | Mapping[str, xr.DataArray]) -> xr.Dataset:
    if isinstance(result, xr.DataArray):
        return result.to_dataset(name=result.name or "response", promote_attrs=True)
    return _side_by_side(result) if isinstance(result, dict) else result  # type: ignore[return-value]


def _side_by_side(arrays: dict[str, xr.DataArray]) -> xr.Dataset:
    if not arrays or not all(isinstance(x, xr.DataArray) for x in arrays.values()):
        raise ModelError("Each entry of the dict must be one array. Pick a source, as in zoo.irf(...)['dsge'].")
    try:
        # Economies need not all state their units, and so may disagree on them.
        joined = xr.align(*(x.drop_vars("units", errors="ignore") for x in arrays.values()), join="outer")
        dataset = xr.merge([x.rename(name) for name, x in zip(arrays, joined, strict=True)], compat="no_conflicts")
    except xr.MergeError as error:
        raise ModelError(f"The arrays do not line up. Give each the same `cumulative`. ({error})") from None
    stated = [x["units"].to_series() for x in arrays.values() if "units" in x.coords and x["units"].ndim]
    units = {name: unit for series in stated for name, unit in series.items() if unit}
    if units:
        dataset = dataset.assign_coords(units=("variable", [units.get(x, "") for x in dataset["variable"].values]))
    names = {key: x for each in arrays.values() for key, x in json.loads(each.attrs.get("long_names", "{}")).items()}
    return dataset.drop_attrs(deep=False).assign_attrs(long_names=json.dumps(names))


def _source_label(name: object) -> str:
    own = ("dsge", "dsge_var", "dsge_favar", "var", "bvar", "favar", "svarma")
    return str(name).upper().replace("_", "-") if name in own else str(name)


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
    chosen = style.select(_as_dataset(responses), "horizon", "irf", variable=variables, shock=shocks)
    subject = (
        "Responses" + " to one standard deviation" * ("size" not in chosen.coords) + style.band_note(probs, chosen)
    )
    figure, axes = style.panels(chosen.sizes["variable"], chosen.sizes["shock"], style.heading(chosen, subject))
    for row, variable in enumerate(chosen["variable"].values):
        for column, shock in enumerate(chosen["shock"].values):
            axis, cell = axes[row, column], chosen.sel(variable=variable, shock=shock)
            size = f", {cell['size'].item():g} sd" if "size" in cell.coords else ""
            axis.axhline(0, color=style.GREY, linewidth=0.7)
            for shade, (source, paths) in zip(style.colours_of(cell), cell.items(), strict=True):
                style.draw_bands(axis, cell["horizon"].values, paths, probs, shade, _source_label(source))
            axis.xaxis.set_major_locator(MaxNLocator(5, integer=True))
            axis.margins(x=0)
            axes[0, column].set_title(style.titled(chosen, shock) + size, fontsize=10)
            axes[-1, column].set_xlabel("Periods after the shock", fontsize=9)
        axes[row, 0].set_ylabel(f"{style.titled(chosen, variable)}\n{style.units_of(cell)}".strip(), fontsize=9)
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
    style.require_result(responses, "horizon", "compare_responses")
    title = f"Responses to a monetary shock that moves the policy rate by {responses.attrs.get('size', 1):g} on impact"
    figure, axes = style.wrapped_panels(responses.sizes["variable"], 3, title, (3.8, 3.0))
    for axis, name in zip(axes, responses["variable"].values, strict=True):
        cell = responses.sel(variable=name)
        axis.axhline(0, color=style.GREY, linewidth=0.7)
        for shade, (source, paths) in zip(style.colours_of(cell), cell.items(), strict=True):
            style.draw_bands(axis, cell["horizon"].values, paths, probs, shade, str(source))
        axis.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axis.set(xlabel="Quarters after the shock", ylabel=style.units_of(cell), xmargin=0)
        axis.set_title(style.titled(responses, name), fontsize=10)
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
    dataset = style.select(_as_dataset(shares), "horizon", "fevd", variable=variables)
    array = style.select(dataset.to_dataarray("source"), "horizon", "fevd", source=source).isel(source=0)
    means = array.mean(style.over_draws(array))
    subject = f"Shares of forecast-error variance, {_source_label(array['source'].item())}"
    figure, axes = style.wrapped_panels(means.sizes["variable"], 3, style.heading(dataset, subject))
    positions, horizons = range(means.sizes["horizon"]), means["horizon"].values
    for axis, variable in zip(axes, means["variable"].values, strict=True):
        parts = means.sel(variable=variable).transpose("shock", "horizon")
        for i, (part, top) in enumerate(zip(parts, parts.cumsum("shock"), strict=True)):
            axis.bar(
                positions,
                part,
                0.9,
                top - part,
                color=style.colour(i),
                label=style.titled(dataset, part["shock"].item()),
            )
        ticks = positions[:: max(1, len(horizons) // 5)]
        axis.set_xticks(ticks, [f"{horizons[i]:g}" for i in ticks])
        axis.set(xlabel="Horizon", ylim=(0, 1))
        axis.set_title(style.titled(dataset, variable), fontsize=10)
        axis.yaxis.set_major_formatter(PercentFormatter(1))
    style.legend_below(figure)
    return figure
