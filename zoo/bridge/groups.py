"""The groups of a sampler's results, as arrays."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from zoo.common import Array, ModelError, whole_number

SAMPLE_DIMS = ("chain", "draw")


def group_of(idata: Any, group: str = "posterior", names: Sequence[str] | None = None) -> xr.Dataset:
    """One group of the results, with `chain` and `draw` first, and only `names` if they are given."""
    if isinstance(idata, xr.DataTree) and not set(SAMPLE_DIMS) <= set(idata.dims):
        if group not in idata.children:
            maker = "pm.sample_prior_predictive" if group == "prior" else "pm.sample"
            raise ModelError(f"The results have no group {group!r}, only {list(idata.children)}. Run {maker} first.")
        idata = idata[group]
    dataset = idata.to_dataset() if isinstance(idata, xr.DataTree) else idata
    if not (isinstance(dataset, xr.Dataset) and set(SAMPLE_DIMS) <= set(dataset.dims)):
        raise ModelError(
            f"The first argument must be draws, as pm.sample returns them, but has the type {type(idata).__name__}. "
            "The order is (idata, model)."
        )
    missing = [name for name in names or () if name not in dataset]
    if missing:
        raise ModelError(
            f"The draws lack {', '.join(missing)}. They come from another model: pass the one that made them."
        )
    if names is not None:
        dataset = dataset[list(names)]
    return dataset.transpose(*SAMPLE_DIMS, ...)


def has_group(idata: Any, group: str) -> bool:
    return group in getattr(idata, "children", ())


def statistics_of(idata: Any) -> xr.Dataset:
    """The sampler's statistics, which may be empty."""
    return idata["sample_stats"].to_dataset() if has_group(idata, "sample_stats") else xr.Dataset()


def thinned(dataset: xr.Dataset, draws: int | None) -> xr.Dataset:
    """About `draws` draws in all, evenly spaced in each chain."""
    if draws is None:
        return dataset
    length = dataset.sizes["draw"]
    wanted_each = math.ceil(whole_number(draws, "draws", 1) / dataset.sizes["chain"])
    positions = np.linspace(0, length - 1, min(wanted_each, length))
    return dataset.isel(draw=positions.round().astype(int))


def flattened(dataset: xr.Dataset) -> dict[str, Array]:
    """Each variable with its chains one after another."""
    return {str(name): draws.to_numpy().reshape(-1, *draws.shape[2:]) for name, draws in dataset.items()}
