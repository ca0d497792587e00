"""Several models' responses to the same monetary shock, in the same units."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from zoo.analysis.responses import irf
from zoo.bridge import SAMPLE_DIMS, estimator_of
from zoo.common import ModelError, check_known, finite_number
from zoo.economy import Economy
from zoo.models import ENTRY_NAMES, specification_of

_SHOCK = "monetary_shock"
_LABELS = {"output": "Output", "inflation": "Inflation", "policy_rate": "Policy rate"}
_TO_A_YEAR = {"% a quarter": 4, "% a year": 1}
_TO_A_QUARTER = {"% a quarter": 1, "% a year": 1 / 4}


def _is_monetary(economy: Economy | None) -> bool:
    return economy is not None and {_SHOCK, "policy_rate"} <= economy.roles.keys()


def _in_common_units(path: xr.DataArray, role: str, economy: Economy) -> xr.DataArray:
    """Output as a level in percent, and rates in percentage points a year."""
    name = economy.roles[role]
    unit = economy.units.get(name, "")
    if role == "output" and unit == "%":
        return path
    if unit not in _TO_A_YEAR:
        raise ModelError(
            f"In {economy.name}, {name} is in the role of {role}, but its units are {unit!r}. Give it one of "
            f"{', '.join(map(repr, _TO_A_YEAR))} in `units`, or '%' if it is the level of output."
        )
    if role == "output":
        return path.cumsum("horizon", skipna=False) * _TO_A_QUARTER[unit]
    return path * _TO_A_YEAR[unit]


def _responses(name: str, given: Any, horizon: int, size: float, draws: int, progressbar: bool) -> xr.DataArray:
    is_fitted = isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], pm.Model)
    idata, model = given if is_fitted else (None, None)
    economy = estimator_of(model).economy if is_fitted else given
    if not isinstance(economy, Economy) or not _is_monetary(economy):
        raise ModelError(
            f"{name} must be an Economy, or a pair (idata, model) of one, whose `roles` name a monetary_shock and a "
            "policy_rate."
        )
    by_role = {role: economy.roles[role] for role in _LABELS if role in economy.roles}
    if is_fitted:
        responses = _posterior_responses(idata, model, list(by_role.values()), horizon, draws, progressbar)
    else:
        responses = economy.solve().irf(horizon, bounded=False).expand_dims("draw")
    responses = responses.sel(shock=economy.roles[_SHOCK], drop=True).reset_coords(drop=True)
    paths = {}
    for role, variable in by_role.items():
        paths[role] = _in_common_units(responses.sel(variable=variable, drop=True), role, economy)
    impact = paths["policy_rate"].isel(horizon=0, drop=True)
    scaled = xr.Dataset(paths).to_dataarray("variable") * size / abs(impact)
    return scaled.assign_coords(draw=np.arange(scaled.sizes["draw"])).reindex(variable=list(_LABELS))


def _posterior_responses(
    idata: Any, model: pm.Model, variables: list[str], horizon: int, draws: int, progressbar: bool
) -> xr.DataArray:
    """The Economy's own, with the chains as one dim `draw`."""
    estimator = estimator_of(model)
    if estimator.economy_structure is None:
        estimator.refuse("does not estimate its Economy, so it has no responses of it. Pass the Economy itself.")
    responses = irf(idata, model, horizon, variables=variables, bounded=False, draws=draws, progressbar=progressbar)
    stacked = responses[estimator.economy_structure].stack(sample=SAMPLE_DIMS)
    return stacked.drop_vars(["sample", *SAMPLE_DIMS]).rename(sample="draw")


def compare_responses(
    models: Mapping[str, Any] | Sequence[str] | None = None,
    horizon: int = 20,
    *,
    size: float = 1.0,
    draws: int = 400,
    progressbar: bool = True,
) -> xr.Dataset:
    """Give several models' responses to a monetary shock that moves the policy rate by the same amount on impact.

    Parameters
    ----------
    models : dict or list of str, default None
        By name, an Economy, which is solved at its default values, or a pair `(idata, model)`. A list names entries.
        None takes every entry that has a monetary shock and a policy rate among its `roles`.
    horizon : int, default 20
        The last horizon.
    size : float, default 1.0
        The impact on the policy rate, in percentage points a year. If a model's rate falls when its rule is tightened,
        it falls by this much.
    draws : int, default 400
        Thin each posterior to about this many draws.
    progressbar : bool, default True
        Whether to show progress.

    Returns
    -------
    xarray.Dataset
        An entry for each model, with dims (draw, horizon, variable), and NaN for the draws that it lacks. The level of
        `output` is in percent, and `inflation` and `policy_rate` are in percentage points a year.

    Examples
    --------
    >>> responses = zoo.compare_responses(["small_nk", "smets_wouters"])
    >>> responses["smets_wouters"].sel(variable="policy_rate", horizon=0).round(6).item()
    1.0
    """
    if models is None:
        models = [name for name in ENTRY_NAMES if _is_monetary(specification_of(name).economy)]
    if not isinstance(models, Mapping):
        names = [models] if isinstance(models, str) else list(models)
        check_known(names, ENTRY_NAMES, "models", "entry")
        models = {name: specification_of(name).economy for name in names}
    if not models:
        raise ModelError("`models` is empty. Name some, or leave it out to take the entries.")
    size = finite_number(size, "`size`")
    arrays = [_responses(name, x, horizon, size, draws, progressbar).rename(str(name)) for name, x in models.items()]
    result = xr.merge(arrays, join="outer", compat="no_conflicts").transpose("draw", "horizon", "variable")
    result = result.sel(variable=list(_LABELS)).assign_coords(units=("variable", ["%", "% a year", "% a year"]))
    return result.drop_attrs().assign_attrs(made_by="compare_responses", long_names=json.dumps(_LABELS), size=size)
