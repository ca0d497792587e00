"""From an estimator to a plain `pm.Model`, which carries the estimator along, and back."""

import functools
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from zoo.common import ModelError
from zoo.contracts.estimator import Estimator
from zoo.graphs import SeriesRV

OBSERVED = "observations"
_ATTRIBUTE = "_zoo_estimator"


def time_coordinate(index: pd.Index) -> pd.Index:
    """Each period's first day, since netCDF cannot store periods."""
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index


def coords_of(estimator: Estimator) -> dict[str, Any]:
    observed = {"time": time_coordinate(estimator.scored.index), "variable": list(estimator.data.columns)}
    return observed | {dim: list(labels) for dim, labels in estimator.unknowns.coords.items()}


def build(estimator: Estimator) -> pm.Model:
    """The estimator's unknowns as free variables, and its scored rows as an observed one."""
    coords, taken = coords_of(estimator), {OBSERVED, "chain", "draw"}
    for name in estimator.unknowns.names:
        if name in taken or name in coords:
            raise ModelError(f"The pm.Model needs the name {name!r} for itself. Rename that parameter.")
        taken.add(name)
    with pm.Model(coords=coords, model=None) as model:
        values = estimator.unknowns.register()
        log_densities = functools.partial(estimator.log_likelihood, pointwise=True)
        op = SeriesRV(values, estimator.scored.shape, estimator.simulate, log_densities)
        series = op(pt.random.shared_rng(seed=None), *values.values())
        # As a tensor, since PyMC would impute the gaps of an array where the filter integrates them out.
        observed = pt.constant(np.ascontiguousarray(estimator.scored))
        model.register_rv(series, OBSERVED, observed=observed, dims=("time", "variable"))
    setattr(model, _ATTRIBUTE, estimator)
    return model


def find_estimator(model: pm.Model) -> Estimator | None:
    return getattr(model, _ATTRIBUTE, None)


def model_or_context(model: pm.Model | None) -> pm.Model:
    model = pm.Model.get_context(error_if_none=False) if model is None else model
    if isinstance(model, xr.DataTree | xr.Dataset):
        raise ModelError("Draws were given where the pm.Model belongs. The order is (idata, model).")
    if not isinstance(model, pm.Model):
        given = "nothing" if model is None else f"an object of the type {type(model).__name__}"
        raise ModelError(f"A pm.Model is needed, but {given} was given. Pass `model`, or call this in `with model:`.")
    return model


def estimator_of(model: pm.Model | None) -> Estimator:
    if (estimator := find_estimator(model_or_context(model))) is None:
        raise ModelError(
            "This pm.Model is not one of the zoo's. Pass what zoo.dsge, zoo.dsge_var or the like returned."
        )
    return estimator


def added_terms(model: pm.Model) -> list[str]:
    """What the user has added to a zoo model's density. Its Estimator, which rebuilds the model, lacks them."""
    own = {*estimator_of(model).unknowns.names, OBSERVED}
    return [x.name for x in (*model.basic_RVs, *model.potentials) if x.name not in own]


def rebuildable_estimator(model: pm.Model | None) -> Estimator:
    if added := added_terms(model_or_context(model)):
        raise ModelError(
            f"This refits the model, and cannot carry over {', '.join(added)}, added by hand. Leave it out."
        )
    return estimator_of(model)
