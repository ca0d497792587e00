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
_SOURCES = {"dsge": 0, "dsge_var": 1, "var": 2, "bvar": 3, "favar": 4, "dsge_favar": 5, "svarma": 7, "bounded": 8}


def colour(index: int) -> Any:
    return COLOURS[index] if index < len(COLOURS) else plt.get_cmap("tab20b")((7 * index) % 20)


def colours_of(sources: Iterable[object]) -> list[Any]:
    """A method has the same colour in every figure. Other sources take those that are left."""
    own = [_SOURCES.get(str(x).lower().replace("-", "_")) for x in sources]
    own = [None if x in own[:i] else x for i, x in enumerate(own)]
    spare = (i for i in itertools.count() if i not in own)
    return [colour(next(spare) if x is None else x) for x in own]


def colour_of(result: xr.DataArray | xr.Dataset) -> Any:
    return colours_of([result.attrs.get("source")])[0]


def plain(text: Any) -> str:
    """Users' text, kept from matplotlib's maths parser."""
    return str(text).replace("$", r"\$")


def panels(rows: int, columns: int, title: str, size: tuple[float, float] = (2.9, 2.0)) -> tuple[Figure, Any]:
    extent = (max(size[0] * columns, 7), size[1] * rows + 1)
    figure, axes = plt.subplots(rows, columns, figsize=extent, squeeze=False, layout="constrained")
    figure.suptitle(plain(title), fontsize=12)
    for axis in axes.flat:
        axis.spines[["top", "right"]].set_visible(False)
        axis.tick_params(labelsize=8)
    return figure, axes


def wrapped_panels(
    count: int, columns: int, title: str, size: tuple[float, float] = (3.8, 2.4)
) -> tuple[Figure, list[Axes]]:
    figure, axes = panels(math.ceil(count / columns), min(count, columns), title, size)
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, list(axes.flat[:count])


def legend_below(figure: Figure) -> None:
    handles = {
        label: handle for axis in figure.axes for handle, label in zip(*axis.get_legend_handles_labels(), strict=True)
    }
    columns = min(len(handles), max(2, int(figure.get_figwidth() / 1.8)))
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)


def heading(result: xr.DataArray | xr.Dataset, subject: str) -> str:
    return f"{subject}\n{result.attrs['model']}" if "model" in result.attrs else subject


def titled(result: xr.DataArray | xr.Dataset, name: object) -> str:
    """A variable's or a shock's long name, if it has one."""
    return textwrap.fill(plain(json.loads(result.attrs.get("long_names", "{}")).get(str(name), name)), 30, max_lines=2)


def units_of(series: xr.DataArray | xr.Dataset) -> str:
    """Cumulating a rate in percent a quarter gives a level in percent."""
    units = str(series["units"].item()) if "units" in series.coords else ""
    if "cumulated" in series.coords and series["cumulated"].item():
        units = "%, cumulated" if units == "% a quarter" else f"{units}, cumulated".lstrip(", ")
    return plain(units)


def require_result(result: Any, needs: str, maker: str) -> None:
    """Refuse what is not the result of zoo.`maker`, or an array of the user's own with the dim that it `needs`."""
    if not isinstance(result, xr.DataArray | xr.Dataset):
        raise ModelError(
            f"This plot takes the result of zoo.{maker}, not an object of the type {type(result).__name__}."
        )
    for part in (result, *(result.values() if isinstance(result, xr.Dataset) else ())):
        if (made_by := part.attrs.get("made_by", maker)) != maker:
            raise ModelError(f"This plot takes the result of zoo.{maker}, but was given that of zoo.{made_by}.")
    if needs not in result.dims:
        raise ModelError(f"This plot takes the result of zoo.{maker} with its dim {needs!r}. Do not select that away.")


def select(result: Any, needs: str, maker: str, **chosen: Names) -> Any:
    require_result(result, needs, maker)
    for dim, names in chosen.items():
        result = result if dim in result.dims else result.expand_dims(dim)
        listed = [names] if isinstance(names, str) else list(result[dim].values if names is None else names)
        if unknown := [name for name in listed if name not in result[dim].values]:
            raise ModelError(f"There is no {dim} {unknown[0]!r} here. Choose from {', '.join(result[dim].values)}.")
        result = result.sel({dim: listed})
    return result


def over_draws(array: xr.DataArray) -> list[str]:
    return [dim for dim in ("chain", "draw") if dim in array.dims]


def _listed(probs: Probs) -> list[float]:
    listed = np.ravel(probs).tolist()
    if not all(isinstance(prob, float) and 0 < prob < 1 for prob in listed):
        raise ModelError(f"`probs` are probabilities such as (0.68, 0.9), not {probs!r}.")
    return listed


def draw_bands(axis: Axes, x: Any, paths: xr.DataArray, probs: Probs, shade: Any, label: str) -> None:
    """The median of the draws, inside equal-tailed intervals."""
    probs = _listed(probs)
    rows = paths.transpose(*over_draws(paths), ...).to_numpy().reshape(-1, len(x))
    if np.isnan(rows).all():
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        for prob in probs if len(rows) > 1 else ():
            lower, upper = np.nanquantile(rows, [(1 - prob) / 2, (1 + prob) / 2], axis=0)
            axis.fill_between(x, lower, upper, color=shade, alpha=0.18, linewidth=0)
        axis.plot(x, np.nanmedian(rows, axis=0), color=shade, linewidth=1.6, label=plain(label))


def band_note(probs: Probs, result: xr.DataArray | xr.Dataset) -> str:
    if result.sizes.get("draw", 1) == 1:
        return ""
    return f": median with {' and '.join(f'{prob:.0%}' for prob in _listed(probs))} bands"
