"""From an estimator to a plain `pm.Model`."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr

from zoo.common import ModelError
from zoo.contracts.estimator import Estimator
from zoo.graphs import SeriesRV

OBSERVED = "observations"


def time_coordinate(index: pd.Index) -> pd.Index:
    """Each period's first day, since netCDF cannot store periods."""
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index


def coords_of(estimator: Estimator) -> dict[str, Any]:
    observed = {"time": time_coordinate(estimator.scored.index), "variable": list(estimator.scored.columns)}
    return observed | {dim: list(labels) for dim, labels in estimator.unknowns.coords.items()}


def build(estimator: Estimator) -> pm.Model:
    """The estimator's unknowns as free variables, and its scored rows as an observed one."""
    if pytensor.config.floatX != "float64":
        raise ModelError(
            f"PyTensor is set to {pytensor.config.floatX}, which is too coarse to solve and filter these models. Set "
            "floatX=float64 in PYTENSOR_FLAGS or in .pytensorrc, and start Python again."
        )
    coords, taken = coords_of(estimator), {OBSERVED, "chain", "draw"}
    for name in estimator.unknowns.names:
        if name in taken or name in coords:
            raise ModelError(f"The pm.Model needs the name {name!r} for itself. Rename that parameter.")
        taken.add(name)
    with pm.Model(coords=coords, model=None) as model:
        values = estimator.unknowns.register()
        series = SeriesRV(estimator, values).given(values)
        # As a tensor, since PyMC would impute the gaps of an array where the filter integrates them out.
        observed = pt.constant(np.ascontiguousarray(estimator.scored))
        model.register_rv(series, OBSERVED, observed=observed, dims=("time", "variable"))
    return model


def model_or_context(model: pm.Model | None) -> pm.Model:
    model = pm.Model.get_context(error_if_none=False) if model is None else model
    if isinstance(model, xr.DataTree | xr.Dataset):
        raise ModelError("Draws were given where the pm.Model belongs. The order is (idata, model).")
    if not isinstance(model, pm.Model):
        given = "nothing" if model is None else f"an object of the type {type(model).__name__}"
        raise ModelError(f"A pm.Model is needed, but {given} was given. Pass `model`, or call this in `with model:`.")
    return model
