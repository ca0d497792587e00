"""Several models' responses to the same monetary shock, in the same units."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from zoo.analysis.responses import irf
from zoo.bridge import estimator_of
from zoo.common import ModelError, check_known, finite_number
from zoo.economy import ROLES, Economy
from zoo.models import ENTRY_NAMES, specification_of

_SHOCK, _VARIABLES = ROLES[0], ROLES[1:]
_TO_A_YEAR = {"% a quarter": 4, "% a year": 1}
_LABELS = {"output": "Output", "inflation": "Inflation", "policy_rate": "Policy rate"}


def _is_monetary(economy: Economy | None) -> bool:
    return economy is not None and {_SHOCK, "policy_rate"} <= economy.roles.keys()


def _in_common_units(path: xr.DataArray, role: str, economy: Economy) -> xr.DataArray:
    unit = economy.units.get(name := economy.roles[role], "")
    if unit not in _TO_A_YEAR and (role, unit) != ("output", "%"):
        raise ModelError(
            f"In {economy.name}, {name} is in the role of {role}, but its units are {unit!r}. Give it one of "
            f"{', '.join(map(repr, _TO_A_YEAR))} in `units`, or '%' if it is the level of output."
        )
    if role != "output":
        return path * _TO_A_YEAR[unit]
    return path if unit == "%" else path.cumsum("horizon", skipna=False) / (4 if unit == "% a year" else 1)


def _responses(name: str, given: Any, horizon: int, size: float, draws: int, progressbar: bool) -> xr.DataArray:
    is_fitted = isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], pm.Model)
    economy = estimator_of(given[1]).economy if is_fitted else given
    if not isinstance(economy, Economy) or not _is_monetary(economy):
        raise ModelError(
            f"{name} must be an Economy, or a pair (idata, model) of one, whose `roles` name a monetary_shock and a "
            "policy_rate."
        )
    roles = {role: economy.roles[role] for role in _VARIABLES if role in economy.roles}
    if is_fitted:
        options: dict[str, Any] = {"variables": list(roles.values()), "draws": draws, "progressbar": progressbar}
        found = irf(given[0], given[1], horizon, bounded=False, **options)["dsge"].stack(sample=("chain", "draw"))
        found = found.drop_vars(["sample", "chain", "draw"]).rename(sample="draw")
    else:
        found = economy.solve().irf(horizon, bounded=False).expand_dims("draw")
    found = found.sel(shock=economy.roles[_SHOCK], drop=True).reset_coords(drop=True)
    paths = {role: _in_common_units(found.sel(variable=x, drop=True), role, economy) for role, x in roles.items()}
    scaled = xr.Dataset(paths).to_dataarray("variable") * size / abs(paths["policy_rate"].isel(horizon=0, drop=True))
    return scaled.assign_coords(draw=np.arange(scaled.sizes["draw"])).reindex(variable=list(_VARIABLES))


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
        check_known(names := [models] if isinstance(models, str) else list(models), ENTRY_NAMES, "models", "entry")
        models = {name: specification_of(name).economy for name in names}
    if not models:
        raise ModelError("`models` is empty. Name some, or leave it out to take the entries.")
    size = finite_number(size, "`size`")
    arrays = [_responses(name, x, horizon, size, draws, progressbar).rename(str(name)) for name, x in models.items()]
    result = xr.merge(arrays, join="outer", compat="no_conflicts").transpose("draw", "horizon", "variable")
    result = result.sel(variable=list(_VARIABLES)).assign_coords(units=("variable", ["%", "% a year", "% a year"]))
    return result.drop_attrs().assign_attrs(made_by="compare_responses", long_names=json.dumps(_LABELS), size=size)
