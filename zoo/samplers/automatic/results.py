"""A run's draws in the form in which `pm.sample` returns them."""

from typing import Any

import arviz as az
import numpy as np
import pymc as pm
import xarray as xr

from ops.runtime import INTERPRETED
from zoo.bridge import statistics_of
from zoo.bridge.graphs import FlatPosterior, observed_value
from zoo.samplers.automatic.gradient_chains import MODE
from zoo.samplers.automatic.runs import POINTS, Run, length


def _labels(model: pm.Model) -> dict[str, Any]:
    coords = {dim: list(labels) for dim, labels in model.coords.items() if labels is not None}
    return {"coords": coords, "dims": {name: list(dims) for name, dims in model.named_vars_to_dims.items()}}


def draws_of(run: Run, flat: FlatPosterior) -> xr.DataTree:
    """The free variables and the statistics. Of chains that were cut short, the most draws that make a table."""
    lengths = [min(length(x), run.wanted) for x in run.chains]
    each = max(lengths, key=lambda n: n * sum(x >= n for x in lengths))
    chains = [x for x in run.chains if length(x) >= each]
    statistics = {name: np.array([chain[name][:each] for chain in chains]) for name in chains[0]}
    columns = flat.natural(statistics.pop(POINTS).reshape(len(chains) * each, -1))
    posterior = {name: x.reshape(len(chains), each, *x.shape[1:]) for name, x in columns.items()}
    if len(run.charts.weights) == 1:
        statistics.pop(MODE, None)
    else:
        of_chart = [list(run.modes[:, 0]).index(k) for k in range(len(run.charts.weights))]
        statistics[MODE] = np.take(of_chart, statistics[MODE].astype(int))
    return az.from_dict({"posterior": posterior, "sample_stats": statistics}, **_labels(flat.model))


def _modes(run: Run, flat: FlatPosterior, statistics: xr.Dataset) -> xr.Dataset:
    is_sampled, masses = run.modes[:, 0] >= 0, run.modes[:, 2].copy()
    if MODE in statistics:
        shares = np.bincount(statistics[MODE].to_numpy().ravel(), minlength=len(masses)) / statistics[MODE].size
        masses = np.where(is_sampled, shares, 0)
    elif is_sampled.any():
        masses = is_sampled.astype(float)
    places = az.dict_to_dataset(flat.natural(run.modes[:, 3:]), sample_dims=[MODE], **_labels(flat.model))
    figures = {"log_posterior": run.modes[:, 1], "mass": masses, "laplace_mass": run.modes[:, 2]}
    return xr.Dataset({f"{MODE}_{name}": (MODE, x) for name, x in figures.items()}).merge(places)


def completed(idata: xr.DataTree, run: Run, flat: FlatPosterior) -> xr.DataTree:
    """With the Deterministics, the data and the modes."""
    model = flat.model
    if model.deterministics:
        pm.compute_deterministics(
            idata, model=model, extend_dataset=True, progressbar=False, compile_kwargs={"mode": INTERPRETED}
        )
    observed = {x.name: observed_value(model, x) for x in model.observed_RVs}
    constant = {x.name: x.get_value() if hasattr(x, "get_value") else x.data for x in model.data_vars}
    for group, arrays in {"observed_data": observed, "constant_data": constant}.items():
        if arrays:
            idata[group] = az.dict_to_dataset(arrays, sample_dims=[], **_labels(model))
    if len(run.modes) and MODE not in model.named_vars and MODE not in model.coords:
        idata["modes"] = _modes(run, flat, statistics_of(idata))
    for group in ("posterior", "sample_stats"):
        idata[group].attrs |= {"sampling_time": run.seconds, "inference_library": "dsge-zoo"}
    return idata
