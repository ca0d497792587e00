"""Results on disk: one netCDF file with the draws, and in its attributes what rebuilds their model.

The root group has `zoo_format_version` and `zoo_model`, a JSON object with the method, its settings, the data
and the Economy's equations. A file therefore opens the same after an entry or a data set has changed.
"""

import json
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from zoo.economy.priors import Prior
from zoo.economy.records import Record, economy_from, economy_record, prior_from, prior_record
from zoo.errors import DataError, ModelError
from zoo.estimators.base import Estimator, estimator_of
from zoo.estimators.draws import group_of
from zoo.estimators.methods import METHODS
from zoo.files import written_whole

FORMAT_VERSION = 1


def _encoded(value: Any) -> Any:
    if isinstance(value, Prior):
        return {"$prior": prior_record(value)}
    if isinstance(value, pd.DataFrame):
        dated = isinstance(value.index, pd.PeriodIndex)
        index = {"first": str(value.index[0]), "frequency": value.index.freqstr if dated else None}
        return {"$frame": index | {"columns": list(value.columns), "rows": value.to_numpy().tolist()}}
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"A {type(value).__name__} cannot be stored.")


def _decoded(record: Record) -> Any:
    if "$prior" in record:
        return prior_from(record["$prior"])
    if frame := record.get("$frame"):
        first, length = frame["first"], len(frame["rows"])
        if frame["frequency"]:
            return pd.DataFrame(
                frame["rows"],
                pd.period_range(first, periods=length, freq=frame["frequency"], name="time"),
                frame["columns"],
            )
        return pd.DataFrame(
            frame["rows"], pd.RangeIndex(int(first), int(first) + length, name="time"), frame["columns"]
        )
    return record


def describe(estimator: Estimator) -> str:
    """The JSON from which the estimator can be rebuilt."""
    economy = estimator.economy and economy_record(estimator.economy)
    record = {"method": estimator.method, "settings": estimator.settings, "data": estimator.data, "economy": economy}
    return json.dumps(record, default=_encoded)


def _rebuilt(description: str, priors: Mapping[str, Any]) -> pm.Model:
    record = json.loads(description, object_hook=_decoded)
    settings, economy = record["settings"], record["economy"]
    # A PyMC distribution is stored by name only, and comes back as None.
    own = [x["name"] for x in (economy or {}).get("nodes", ()) if "pymc" in (x.get("prior") or ())]
    needed = [name for name in own if name not in settings["fixed"] and name not in settings["priors"]]
    needed += [name for name, prior in settings.get("priors", {}).items() if prior is None]
    errors = [name for name, size in settings.get("measurement_error", {}).items() if size is None]
    if missing := [name for name in (*needed, *(f"sigma_me_{x}" for x in errors)) if name not in priors]:
        raise ModelError(
            f"The priors of {', '.join(missing)} were PyMC distributions, which a file cannot hold. Pass them "
            "again: zoo.load(path, priors={...}). xarray.open_datatree(path) opens the draws alone."
        )
    for name in needed:
        settings["priors"][name] = priors[name]
    for name in errors:
        settings["measurement_error"][name] = priors[f"sigma_me_{name}"]
    arguments = (economy_from(economy), record["data"]) if economy else (record["data"],)
    return METHODS[record["method"]](*arguments, **settings).build()


def _storable(dataset: xr.Dataset) -> xr.Dataset:
    """SMC keeps a list of stages for each chain, and the lists differ in length: pad them with NaN."""
    dataset = dataset.copy()
    for name, array in list(dataset.items()):
        if array.dtype == object and not all(isinstance(x, str) for x in array.to_numpy().flat):
            rows = pd.DataFrame([np.atleast_1d(x) for x in array.to_numpy().flat]).to_numpy(float)
            stages = (*array.dims, f"{name}_stage"), rows.reshape(*array.shape, -1)
            dataset[name] = stages if rows.shape[1] > 1 else (array.dims, rows.reshape(array.shape))
    return dataset


def save(idata: xr.DataTree, model: pm.Model | None, path: str | Path, *, overwrite: bool = False) -> None:
    """Write the results and their model to one netCDF file, whole or not at all."""
    estimator = estimator_of(model)
    if not isinstance(idata, xr.DataTree):
        raise ModelError(f"Results to save are a DataTree, as pm.sample returns, not a {type(idata).__name__}.")
    group_of(idata, "posterior" if "posterior" in idata.children else "prior", estimator.names)
    tree = xr.DataTree.from_dict({node.path: _storable(node.to_dataset(inherit=False)) for node in idata.subtree})
    tree.attrs |= {
        "zoo_format_version": FORMAT_VERSION,
        "zoo_version": version("dsge-zoo"),
        "zoo_model": describe(estimator),
    }
    with written_whole(Path(path), overwrite=overwrite) as temporary:
        tree.to_netcdf(temporary, engine="h5netcdf")


def load(path: str | Path, *, priors: Mapping[str, Any] | None = None) -> tuple[xr.DataTree, pm.Model]:
    """The (idata, model) in a file from `zoo.save`, or in a folder from `zoo estimate`.

    `priors` gives again any priors that were PyMC distributions, which are not stored.
    """
    path = Path(path) / "posterior.nc" if Path(path).is_dir() else Path(path)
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
    return idata, _rebuilt(idata.attrs["zoo_model"], priors or {})
