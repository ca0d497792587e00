"""What the figures share: a grid of panels, bands, colours and labels."""

import itertools
import json
import math
import textwrap
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from zoo.analysis import Names
from zoo.common import ModelError

type Probs = Sequence[float] | float

# Okabe and Ito's colours, which colour-blind readers can tell apart, and then some more.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442", "#6A3D9A", "#8C564B", "#17BECF")
GREY = "#9A9A9A"
# The position in COLOURS of each method's own colour.
_METHOD_COLOURS = {
    "dsge": 0,
    "dsge_var": 1,
    "var": 2,
    "bvar": 3,
    "favar": 4,
    "dsge_favar": 5,
    "svarma": 7,
    "bounded": 8,
}
BAND_OPACITY = 0.18


def colour(index: int) -> Any:
    if index < len(COLOURS):
        return COLOURS[index]
    return plt.get_cmap("tab20b")((7 * index) % 20)  # steps of 7 keep like shades apart


def colours_of(sources: Iterable[object]) -> list[Any]:
    """A method has the same colour in every figure. Other sources take those that are left."""
    indexes: list[int | None] = []
    for source in sources:
        index = _METHOD_COLOURS.get(str(source).lower().replace("-", "_"))
        indexes.append(None if index in indexes else index)
    spare = (index for index in itertools.count() if index not in indexes)
    return [colour(next(spare) if index is None else index) for index in indexes]


def colour_of(result: xr.DataArray | xr.Dataset) -> Any:
    return colours_of([result.attrs.get("source")])[0]


def plain(text: Any) -> str:
    """Users' text, kept from matplotlib's maths parser."""
    return str(text).replace("$", r"\$")


def panels(rows: int, columns: int, title: str, *, size: tuple[float, float] = (2.9, 2.0)) -> tuple[Figure, Any]:
    """A figure and its grid of axes, as from `plt.subplots`. `size` is that of one panel, in inches."""
    width, height = size
    figsize = (max(width * columns, 7), height * rows + 1)
    figure, axes = plt.subplots(rows, columns, figsize=figsize, squeeze=False, layout="constrained")
    figure.suptitle(plain(title), fontsize=12)
    for axis in axes.flat:
        axis.spines[["top", "right"]].set_visible(False)
        axis.tick_params(labelsize=8)
    return figure, axes


def wrapped_panels(
    count: int, title: str, *, columns: int, size: tuple[float, float] = (3.8, 2.4)
) -> tuple[Figure, list[Axes]]:
    """`count` panels, in rows of at most `columns`."""
    figure, axes = panels(math.ceil(count / columns), min(count, columns), title, size=size)
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, list(axes.flat[:count])


def legend_below(figure: Figure) -> None:
    """One legend for all the panels, with each label once."""
    by_label: dict[str, Any] = {}
    for axis in figure.axes:
        handles, labels = axis.get_legend_handles_labels()
        by_label.update(zip(labels, handles, strict=True))
    room = max(2, int(figure.get_figwidth() / 1.8))
    columns = min(len(by_label), room)
    figure.legend(by_label.values(), by_label, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)


def heading(result: xr.DataArray | xr.Dataset, subject: str) -> str:
    return f"{subject}\n{result.attrs['model']}" if "model" in result.attrs else subject


def long_names(result: xr.DataArray | xr.Dataset) -> dict[str, str]:
    return json.loads(result.attrs.get("long_names", "{}"))


def title_of(result: xr.DataArray | xr.Dataset, name: object) -> str:
    """A variable's or a shock's long name, if it has one."""
    title = long_names(result).get(str(name), name)
    return textwrap.fill(plain(title), width=30, max_lines=2)


def units_of(series: xr.DataArray | xr.Dataset) -> str:
    """Cumulating a rate in percent a quarter gives a level in percent."""
    units = str(series["units"].item()) if "units" in series.coords else ""
    if "cumulated" in series.coords and series["cumulated"].item():
        units = "%, cumulated" if units == "% a quarter" else f"{units}, cumulated".lstrip(", ")
    return plain(units)


def require_result(result: Any, function: str, *, needs: str) -> None:
    """Refuse all but the result of zoo.`function`, or an array of the user's own, with the dim that it `needs`."""
    if not isinstance(result, xr.DataArray | xr.Dataset):
        raise ModelError(
            f"This plot takes the result of zoo.{function}, not an object of the type {type(result).__name__}."
        )
    parts = [result, *result.values()] if isinstance(result, xr.Dataset) else [result]
    for part in parts:
        made_by = part.attrs.get("made_by", function)
        if made_by != function:
            raise ModelError(f"This plot takes the result of zoo.{function}, but was given that of zoo.{made_by}.")
    if needs not in result.dims:
        raise ModelError(
            f"This plot takes the result of zoo.{function} with its dim {needs!r}. Do not select that away."
        )


def select(result: Any, **names_by_dim: Names) -> Any:
    """The part of a result with these names along each dim, where None means all. Each dim is kept, or restored."""
    for dim, names in names_by_dim.items():
        if dim not in result.dims:
            result = result.expand_dims(dim)
        known = result[dim].values
        if names is None:
            names = list(known)
        elif isinstance(names, str):
            names = [names]
        listed = list(names)
        for name in listed:
            if name not in known:
                raise ModelError(f"There is no {dim} {name!r} here. Choose from {', '.join(known)}.")
        result = result.sel({dim: listed})
    return result


def sample_dims(array: xr.DataArray) -> list[str]:
    return [dim for dim in ("chain", "draw") if dim in array.dims]


def _checked_probs(probs: Probs) -> list[float]:
    listed = np.ravel(probs).tolist()
    if not all(isinstance(prob, float) and 0 < prob < 1 for prob in listed):
        raise ModelError(f"`probs` are probabilities such as (0.68, 0.9), not {probs!r}.")
    return listed


def draw_bands(axis: Axes, times: Any, paths: xr.DataArray, probs: Probs, *, color: Any, label: str) -> None:
    """The median of the draws, inside equal-tailed intervals."""
    probs = _checked_probs(probs)
    draws = paths.transpose(*sample_dims(paths), ...).to_numpy().reshape(-1, len(times))
    if np.isnan(draws).all():
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of periods in which every draw is NaN
        if len(draws) > 1:
            for prob in probs:
                lower, upper = np.nanquantile(draws, [(1 - prob) / 2, (1 + prob) / 2], axis=0)
                axis.fill_between(times, lower, upper, color=color, alpha=BAND_OPACITY, linewidth=0)
        axis.plot(times, np.nanmedian(draws, axis=0), color=color, linewidth=1.6, label=plain(label))


def band_note(probs: Probs, result: xr.DataArray | xr.Dataset) -> str:
    if result.sizes.get("draw", 1) == 1:
        return ""
    percentages = " and ".join(f"{prob:.0%}" for prob in _checked_probs(probs))
    return f": median with {percentages} bands"
