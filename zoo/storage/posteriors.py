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

from zoo.bridge import find_variants, group_of, mismatch, model_or_context, variant_of
from zoo.common import PACKAGE, DataError, ModelError, ReliabilityWarning, user_path, written_whole
from zoo.datasets.frames import SOURCE
from zoo.storage.descriptions import describe, rebuilt

# Format 2 only adds settings. A setting that a file lacks takes the value that rebuilds the model as it was then.
FORMAT_VERSION = 2
_DATA_SOURCE = "data_source"
# Only a model that was changed after it was built has this attribute. It describes the changes, for a warning.
_CHANGES = "zoo_unstored_changes"


def _storable(dataset: xr.Dataset) -> xr.Dataset:
    """netCDF cannot hold Python objects, such as nutpie's sparse messages and SMC's ragged lists of stages."""
    storable = dataset.copy()
    for name, array in dataset.items():
        if array.dtype.kind != "O" or array.size == 0:
            continue
        cells = list(array.to_numpy().flat)
        if any(isinstance(cell, str) for cell in cells):
            messages = [cell if isinstance(cell, str) else "" for cell in cells]
            storable[name] = xr.Variable(array.dims, np.reshape(messages, array.shape))
            continue
        padded = pd.DataFrame([pd.Series(np.atleast_1d(cell)) for cell in cells]).to_numpy(float)
        if padded.shape[1] > 1:
            storable[name] = xr.Variable((*array.dims, f"{name}_stage"), padded.reshape(*array.shape, -1))
        else:
            storable[name] = xr.Variable(array.dims, padded.reshape(array.shape))
    return storable


def _warn(message: str) -> None:
    warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)


def save(idata: xr.DataTree, model: pm.Model | None, path: str | Path, *, overwrite: bool = False) -> None:
    """Write results and their model to one netCDF file, whole or not at all.

    Parameters
    ----------
    idata : xarray.DataTree
        The draws, with any other groups.
    model : pymc.Model or None
        The model that made them. None takes the model in context.
    path : str or pathlib.Path
        The file, such as "run.nc". Folders are made as needed.
    overwrite : bool, default False
        Replace the file if it exists.

    Raises
    ------
    FileExistsError
        If the file exists and `overwrite` is false.

    Warns
    -----
    ReliabilityWarning
        If the draws come from another model, or the model was changed after it was built. The draws are saved all
        the same, but the file holds the model only as it was built.

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1959Q4", "1996Q4"))
    >>> zoo.save(pm.sample(model=model), model, "run.nc")  # doctest: +SKIP
    """
    model = model_or_context(model)
    variants = find_variants(model)
    variant = variants[0] if variants else variant_of(model)
    has_submodels = any(part.prefix for part in find_variants(model.root))
    if not isinstance(idata, xr.DataTree):
        raise ModelError(f"Results to save are a DataTree, as pm.sample returns, not a {type(idata).__name__}.")
    # This refuses draws that lack some of the model's parameters.
    group_of(idata, "posterior" if "posterior" in idata.children else "prior", variant.needed)

    tree = xr.DataTree.from_dict({node.path: _storable(node.to_dataset(inherit=False)) for node in idata.subtree})
    tree.attrs = {key: value for key, value in tree.attrs.items() if not str(key).startswith("zoo_")}
    source = variant.estimator.data.attrs.get(SOURCE)
    if source:
        tree.attrs[_DATA_SOURCE] = source
    changes = "; ".join(variant.changes.values())
    if not has_submodels:
        tree.attrs["zoo_format_version"] = FORMAT_VERSION
        tree.attrs["zoo_version"] = version("dsge-zoo")
        tree.attrs["zoo_model"] = describe(variant.estimator)
        if changes:
            tree.attrs[_CHANGES] = changes

    try:
        with written_whole(user_path(path), overwrite=overwrite) as temporary:
            tree.to_netcdf(temporary, engine="h5netcdf")
    except FileExistsError as error:
        error.add_note("To replace it, pass overwrite=True.")
        raise

    # Only now, and only warnings, so that the draws are saved whatever happens.
    if has_submodels:
        _warn(
            "A model with submodels is not stored, so only the draws were saved. Open them with xarray.open_datatree."
        )
        return
    problem = f"{changes}, which is not stored" if changes else mismatch(idata, variant)
    if problem:
        _warn(f"The saved model will not match the draws: {problem}.")


def load(
    path: str | Path, *, priors: Mapping[str, Any] | None = None, volatility: Any = None
) -> tuple[xr.DataTree, pm.Model]:
    """Read saved results, and rebuild their model.

    Parameters
    ----------
    path : str or pathlib.Path
        A file from `zoo.save`, or a folder from `zoo estimate`.
    priors : dict, default None
        Any priors that were PyMC distributions, by parameter name. A file cannot hold those.
    volatility : optional
        The model's `volatility`, if that had a function or a PyMC distribution in it.

    Returns
    -------
    idata : xarray.DataTree
        The results as they were saved.
    model : pymc.Model
        Their model, from the equations, data and settings in the file.

    Raises
    ------
    DataError
        If the file is missing or damaged, or a later version wrote it.

    Warns
    -----
    ReliabilityWarning
        If the model was changed after it was built. Make those changes again.

    Examples
    --------
    >>> idata, model = zoo.load("run.nc")  # doctest: +SKIP
    """
    idata = _read(user_path(path))
    changes = idata.attrs.get(_CHANGES)
    if changes:
        _warn(f"In the model that made these draws, {changes}. The file does not hold that: make the change again.")
    model = rebuilt(idata.attrs["zoo_model"], priors or {}, volatility)
    source = idata.attrs.get(_DATA_SOURCE)
    if source:
        variant_of(model).estimator.data.attrs[SOURCE] = source
    return idata, model


def _read(path: Path) -> xr.DataTree:
    """The whole file, which must hold a model in a format that this version knows."""
    if path.is_dir():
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
        raise DataError(
            f"{path} holds no model: zoo.save did not write it, or it had submodels. Open it with xarray.open_datatree."
        )
    if idata.attrs["zoo_format_version"] > FORMAT_VERSION:
        raise DataError(f"{path} was written by dsge-zoo {idata.attrs.get('zoo_version')}. Upgrade to open it.")
    return idata
