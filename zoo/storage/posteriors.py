"""Results on disk: one netCDF file with the draws, and in its attributes what rebuilds their model.

The root group has `zoo_format_version` and `zoo_model`, a JSON object with the method, its settings, the data
and the Economy's equations. A file therefore opens the same after an entry or a data set has changed.
"""

import warnings
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from zoo.common import PACKAGE, DataError, ModelError, ReliabilityWarning, user_path, written_whole
from zoo.contracts import added_terms, estimator_of, group_of, has_other_data, model_or_context
from zoo.storage.descriptions import describe, rebuilt

FORMAT_VERSION = 1


def _storable(dataset: xr.Dataset) -> xr.Dataset:
    """netCDF cannot hold Python objects. Pad SMC's ragged lists of stages, and nutpie's sparse messages."""
    dataset = dataset.copy()
    for name, array in list(dataset.items()):
        cells = list(array.to_numpy().flat) if array.dtype.kind == "O" else []
        if any(isinstance(x, str) for x in cells):
            dataset[name] = array.dims, np.reshape([x if isinstance(x, str) else "" for x in cells], array.shape)
        elif cells:
            rows = pd.DataFrame([pd.Series(np.atleast_1d(x)) for x in cells]).to_numpy(float)
            stages = (*array.dims, f"{name}_stage"), rows.reshape(*array.shape, -1)
            dataset[name] = stages if rows.shape[1] > 1 else (array.dims, rows.reshape(array.shape))
    return dataset


def _warn_of_mismatch(idata: xr.DataTree, model: pm.Model) -> None:
    """Only a warning, so that the draws are saved whatever happens."""
    problems = [f"{name}, which was added by hand, is not stored" for name in added_terms(model)]
    if has_other_data(idata, estimator_of(model)):
        problems.append("the draws were made from other data than this model's")
    if problems:
        message = f"The saved model will not match the draws: {'; '.join(problems)}."
        warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)


def save(idata: xr.DataTree, model: pm.Model | None, path: str | Path, *, overwrite: bool = False) -> None:
    """Write the results and their model to one netCDF file, whole or not at all."""
    estimator = estimator_of(model)
    if not isinstance(idata, xr.DataTree):
        raise ModelError(f"Results to save are a DataTree, as pm.sample returns, not a {type(idata).__name__}.")
    group_of(idata, "posterior" if "posterior" in idata.children else "prior", estimator.unknowns.names)
    _warn_of_mismatch(idata, model_or_context(model))
    tree = xr.DataTree.from_dict({node.path: _storable(node.to_dataset(inherit=False)) for node in idata.subtree})
    tree.attrs |= {
        "zoo_format_version": FORMAT_VERSION,
        "zoo_version": version("dsge-zoo"),
        "zoo_model": describe(estimator),
    }
    try:
        with written_whole(user_path(path), overwrite=overwrite) as temporary:
            tree.to_netcdf(temporary, engine="h5netcdf")
    except FileExistsError as error:
        error.add_note("To replace it, pass overwrite=True.")
        raise


def load(path: str | Path, *, priors: Mapping[str, Any] | None = None) -> tuple[xr.DataTree, pm.Model]:
    """The (idata, model) in a file from `zoo.save`, or in a folder from `zoo estimate`.

    `priors` gives again any priors that were PyMC distributions, which are not stored.
    """
    if (path := user_path(path)).is_dir():
        path /= "posterior.nc"
    if not path.is_file():
        raise DataError(f"There is no file {path}. Give a folder from `zoo estimate`, or a file from zoo.save.")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            idata = tree.load()
    except (OSError, ValueError) as error:
        raise DataError(
            f"{path} is not a readable netCDF file ({error}). Restore it from a copy, or sample again."
        ) from None
    if "zoo_format_version" not in idata.attrs:
        raise DataError(f"{path} holds no model: zoo.save did not write it. Open it with xarray.open_datatree.")
    if idata.attrs["zoo_format_version"] > FORMAT_VERSION:
        raise DataError(f"{path} was written by dsge-zoo {idata.attrs.get('zoo_version')}. Upgrade to open it.")
    return idata, rebuilt(idata.attrs["zoo_model"], priors or {})
