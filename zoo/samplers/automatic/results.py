"""A run's draws in the form in which `pm.sample` returns them."""

from typing import Any

import arviz as az
import numpy as np
import pymc as pm
import xarray as xr

from ops.runtime import INTERPRETED
from zoo.bridge import statistics_of
from zoo.bridge.graphs import FlatPosterior, observed_value
from zoo.samplers.automatic.runs import MODE, NO_COMPONENT, POINTS, Modes, Run, length


def _labels(model: pm.Model) -> dict[str, Any]:
    coords = {dim: list(labels) for dim, labels in model.coords.items() if labels is not None}
    dims = {name: list(dims) for name, dims in model.named_vars_to_dims.items()}
    return {"coords": coords, "dims": dims}


def _common_length(run: Run) -> int:
    """The length that keeps the most draws, if longer chains are cut to it and shorter ones are left out."""
    lengths = np.array([min(length(chain), run.wanted) for chain in run.chains])
    kept = [candidate * np.count_nonzero(lengths >= candidate) for candidate in lengths]
    return int(lengths[np.argmax(kept)])


def draws_of(run: Run, flat: FlatPosterior) -> xr.DataTree:
    """The free variables and the statistics."""
    draws = _common_length(run)
    chains = [chain for chain in run.chains if length(chain) >= draws]
    statistics = {}
    for name in chains[0]:
        statistics[name] = np.array([chain[name][:draws] for chain in chains])

    columns = flat.natural(statistics.pop(POINTS).reshape(len(chains) * draws, -1))
    posterior = {name: column.reshape(len(chains), draws, *column.shape[1:]) for name, column in columns.items()}

    if run.components.number == 1:
        statistics.pop(MODE, None)
    else:
        mode_of_component = [list(run.modes.components).index(k) for k in range(run.components.number)]
        statistics[MODE] = np.take(mode_of_component, statistics[MODE].astype(int))
    return az.from_dict({"posterior": posterior, "sample_stats": statistics}, **_labels(flat.model))


def _modes_group(modes: Modes, flat: FlatPosterior, statistics: xr.Dataset) -> xr.Dataset:
    is_sampled = modes.components != NO_COMPONENT
    if MODE in statistics:
        visits = np.bincount(statistics[MODE].to_numpy().ravel(), minlength=modes.number)
        masses = np.where(is_sampled, visits / statistics[MODE].size, 0)
    elif is_sampled.any():
        masses = is_sampled.astype(float)
    else:
        masses = modes.laplace_masses.copy()
    figures = xr.Dataset(
        {
            "mode_log_posterior": (MODE, modes.log_densities),
            "mode_mass": (MODE, masses),
            "mode_laplace_mass": (MODE, modes.laplace_masses),
        }
    )
    return figures.merge(az.dict_to_dataset(flat.natural(modes.points), sample_dims=[MODE], **_labels(flat.model)))


def completed(idata: xr.DataTree, run: Run, flat: FlatPosterior) -> xr.DataTree:
    """With the Deterministics, the data and the modes."""
    model = flat.model
    if model.deterministics:
        pm.compute_deterministics(
            idata, model=model, extend_dataset=True, progressbar=False, compile_kwargs={"mode": INTERPRETED}
        )
    observed = {variable.name: observed_value(model, variable) for variable in model.observed_RVs}
    constant = {data.name: data.get_value() if hasattr(data, "get_value") else data.data for data in model.data_vars}
    for group, arrays in {"observed_data": observed, "constant_data": constant}.items():
        if arrays:
            idata[group] = az.dict_to_dataset(arrays, sample_dims=[], **_labels(model))

    is_name_taken = MODE in model.named_vars or MODE in model.coords
    if run.modes.number and not is_name_taken:
        idata["modes"] = _modes_group(run.modes, flat, statistics_of(idata))
    for group in ("posterior", "sample_stats"):
        idata[group].attrs |= {"sampling_time": run.seconds, "inference_library": "dsge-zoo"}
    return idata
