"""An estimator as JSON: its method, settings, data and Economy. This is part of the stored format."""

import functools
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from zoo.bridge import Estimator, build
from zoo.common import ModelError
from zoo.estimators import METHODS
from zoo.estimators.volatility import DECLARATIONS, Declared, Sizes
from zoo.priors import Prior
from zoo.storage.economies import Record, economy_from, economy_record, essentials, prior_from, prior_record

_VOLATILITIES = DECLARATIONS | {"Sizes": Sizes}


def _encoded(digits: int | None, value: Any) -> Any:
    if isinstance(value, Prior):
        return {"$prior": prior_record(value)}
    if isinstance(value, Declared):
        return {"$volatility": type(value).__name__, "arguments": value.arguments}
    if callable(value):
        return {"$function": getattr(value, "__name__", type(value).__name__)}
    if isinstance(value, pd.DataFrame):
        value = value if digits is None else value.round(digits) + 0.0
        dated = isinstance(value.index, pd.PeriodIndex)
        index = {"first": str(value.index[0]), "frequency": value.index.freqstr if dated else None}
        return {"$frame": index | {"columns": list(value.columns), "rows": value.to_numpy().tolist()}}
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"A {type(value).__name__} cannot be stored.")


def _decoded(record: Record) -> Any:
    if "$prior" in record:
        return prior_from(record["$prior"])
    if "$volatility" in record:
        return _VOLATILITIES[record["$volatility"]](**record["arguments"])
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


def describe(estimator: Estimator, digits: int | None = None) -> str:
    """The JSON from which the estimator can be rebuilt. With `digits`, only its essentials, to compare."""
    economy = estimator.economy and economy_record(estimator.economy)
    economy = essentials(economy) if economy and digits is not None else economy
    record = {"method": estimator.method, "settings": estimator.settings, "data": estimator.data, "economy": economy}
    return json.dumps(record, default=functools.partial(_encoded, digits))


def _holds_code(record: Any) -> bool:
    if isinstance(record, dict):
        return "$function" in record or "pymc" in record.get("$prior", ()) or _holds_code(list(record.values()))
    return isinstance(record, list) and any(map(_holds_code, record))


def rebuilt(description: str, priors: Mapping[str, Any], volatility: Any = None) -> pm.Model:
    record = json.loads(description, object_hook=_decoded)
    settings, economy = record["settings"], record["economy"]
    if _holds_code(json.loads(description)["settings"].get("volatility")):
        if volatility is None:
            raise ModelError(
                "The model's `volatility` had a function or a PyMC distribution, which a file cannot hold. Pass it "
                "again: zoo.load(path, volatility=...). xarray.open_datatree(path) opens the draws alone."
            )
        settings["volatility"] = volatility
    # A PyMC distribution is stored by name only, and comes back as None.
    own = [x["name"] for x in (economy or {}).get("nodes", ()) if "pymc" in (x.get("prior") or ())]
    needed = [name for name in own if name not in settings["fixed"] and name not in settings["priors"]]
    # A parameter that changes hands its prior on, even if it is fixed before that.
    inherited = {name for names in settings.get("changes", {}).values() for name in names} & set(own)
    inherited &= set(settings.get("fixed", ()))
    needed += [name for name, prior in settings.get("priors", {}).items() if prior is None]
    nested = {
        f"{prefix}{name}": (settings[key], name)
        for key, prefix in (("measurement_error", "sigma_me_"), ("observation_trends", "trend_"))
        for name, prior in settings.get(key, {}).items()
        if prior is None
    }
    if missing := [name for name in (*needed, *nested, *sorted(inherited)) if name not in priors]:
        raise ModelError(
            f"The priors of {', '.join(missing)} were PyMC distributions, which a file cannot hold. Pass them "
            "again: zoo.load(path, priors={...}). xarray.open_datatree(path) opens the draws alone."
        )
    for name in needed:
        settings["priors"][name] = priors[name]
    for parameter, (setting, name) in nested.items():
        setting[name] = priors[parameter]
    given = {name: priors[name] for name in inherited}
    arguments = (economy_from(economy, given), record["data"]) if economy else (record["data"],)
    return build(METHODS[record["method"]](*arguments, **settings))
