"""From an estimator to a plain `pm.Model`."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr

from ops.runtime import Tensor
from zoo.bridge.estimator import Estimator
from zoo.bridge.graphs import SeriesRV, claim, own_dims
from zoo.common import PACKAGE, ModelError, ZooWarning
from zoo.priors import Linked, model_variables_in

OBSERVED = "observations"


def time_coordinate(index: pd.Index) -> pd.Index:
    """Each period's first day, since netCDF cannot store periods."""
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index


def coords_of(estimator: Estimator) -> dict[str, Any]:
    observed = {"time": time_coordinate(estimator.scored.index), "variable": list(estimator.scored.columns)}
    return observed | {dim: list(labels) for dim, labels in estimator.unknowns.coords.items()}


def build(estimator: Estimator, name: str | None = None) -> pm.Model:
    """The estimator's unknowns as free variables, and its scored rows as an observed one.

    With a `name` it is a submodel of the model in context.
    """
    _check_precision()
    unknowns = estimator.unknowns
    coords = coords_of(estimator)
    _check_names(unknowns.names, coords)
    outer = None if name is None else pm.Model.get_context(error_if_none=False)
    _check_links(estimator, outer)
    if name is not None:
        _check_can_join(estimator, name, outer)
    with pm.Model(name or "", model=outer) as model:
        model.add_coords(dict(zip(own_dims(coords), coords.values(), strict=True)))
        values = unknowns.register()
        if unknowns.step and name is None:
            claim([values[claimed] for claimed in unknowns.claimed], unknowns.step)
        series = SeriesRV(estimator, values).given(values)
        # As a tensor, since PyMC would impute the gaps of an array where the filter integrates them out.
        observed = pt.constant(np.ascontiguousarray(estimator.scored))
        model.register_rv(series, OBSERVED, observed=observed, dims=own_dims(("time", "variable")))
    return model


def _check_precision() -> None:
    if pytensor.config.floatX != "float64":
        raise ModelError(
            f"PyTensor is set to {pytensor.config.floatX}, which is too coarse to solve and filter these models. Set "
            "floatX=float64 in PYTENSOR_FLAGS or in .pytensorrc, and start Python again."
        )


def _check_names(variables: Iterable[str], dims: Iterable[str]) -> None:
    taken = {OBSERVED, "chain", "draw", *dims}
    for variable in variables:
        if variable in taken:
            raise ModelError(f"The pm.Model needs the name {variable!r} for itself. Rename that parameter.")
        taken.add(variable)


def _check_links(estimator: Estimator, outer: pm.Model | None) -> None:
    """A prior may use only variables of the model that this one joins."""
    available = [] if outer is None else outer.root.basic_RVs
    for name, prior in estimator.unknowns.priors.items():
        used = model_variables_in(prior.tensor) if isinstance(prior, Linked) else []
        foreign = [variable.name for variable in used if variable not in available]
        if foreign:
            raise ModelError(
                f"The prior of {name} uses {foreign[0]}, a variable of another model. To join that model, call this "
                "inside its `with` block and give a `name=`. Otherwise make the prior with `.dist`, from numbers."
            )


def _check_can_join(estimator: Estimator, name: Any, outer: pm.Model | None) -> None:
    if not (isinstance(name, str) and name) or name != name.strip(":") or "/" in name:
        raise ModelError(f"`name` must be text such as 'us', with no slash and no colon at its ends, not {name!r}.")
    step = estimator.unknowns.step
    if step and not step.is_optional:
        raise ModelError(
            f"{estimator.label} has a sampler of its own, which cannot move another model's variables, so it cannot "
            "be a submodel. Sample it alone or, if it has regimes, choose one with `fixed=`."
        )
    prefix = f"{outer.prefix}::{name}" if outer and outer.prefix else name
    if outer and any(taken.startswith(f"{prefix}::") for taken in (*outer.root.named_vars, *outer.root.coords)):
        raise ModelError(f"The model already has a submodel named {name!r}. Choose another name.")


def build_for_user(estimator: Estimator, name: str | None) -> pm.Model:
    """`build`, with a warning if the user seems to expect that it joins their model."""
    outer = pm.Model.get_context(error_if_none=False)
    model = build(estimator, name)
    if name is None and outer and not _is_built_by_the_zoo(outer.root):
        warnings.warn(
            f"{estimator.label} is a pm.Model of its own, and is not part of the model that you are building. To "
            "join that one, give it a `name=`.",
            ZooWarning,
            skip_file_prefixes=PACKAGE,
        )
    return model


def _is_built_by_the_zoo(model: pm.Model) -> bool:
    return any(variable.name == OBSERVED and is_series(variable) for variable in model.observed_RVs)


def is_series(variable: Tensor) -> bool:
    return isinstance(variable.owner.op, SeriesRV)


def model_or_context(model: pm.Model | None) -> pm.Model:
    if model is None:
        model = pm.Model.get_context(error_if_none=False)
    if isinstance(model, xr.DataTree | xr.Dataset):
        raise ModelError("Draws were given where the pm.Model belongs. The order is (idata, model).")
    if not isinstance(model, pm.Model):
        given = "nothing" if model is None else f"an object of the type {type(model).__name__}"
        raise ModelError(f"A pm.Model is needed, but {given} was given. Pass `model`, or call this in `with model:`.")
    return model
