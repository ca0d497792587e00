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
from zoo.storage.economies import economy_from, economy_record, essentials
from zoo.storage.priors import Record, names_pymc_prior, prior_from, prior_record

_VOLATILITIES = DECLARATIONS | {"Sizes": Sizes}
# The settings that hold a prior for each observable, and how the names of those parameters begin.
_PREFIXES = {"measurement_error": "sigma_me_", "observation_trends": "trend_"}


def describe(estimator: Estimator, digits: int | None = None) -> str:
    """The JSON from which the estimator can be rebuilt. With `digits`, only its essentials, to compare."""
    economy = None
    if estimator.economy is not None:
        economy = economy_record(estimator.economy)
        if digits is not None:
            economy = essentials(economy)
    record = {"method": estimator.method, "settings": estimator.settings, "data": estimator.data, "economy": economy}
    return json.dumps(record, default=functools.partial(_encoded, digits=digits))


def rebuilt(description: str, priors: Mapping[str, Any], volatility: Any = None) -> pm.Model:
    """The model of a description. `priors` and `volatility` stand in for what was code, which is not stored."""
    record = json.loads(description, object_hook=_decoded)
    settings = record["settings"]

    undecoded_volatility = json.loads(description)["settings"].get("volatility")
    if _holds_code(undecoded_volatility):
        if volatility is None:
            raise ModelError(
                "The model's `volatility` had a function or a PyMC distribution, which a file cannot hold. Pass it "
                "again: zoo.load(path, volatility=...). xarray.open_datatree(path) opens the draws alone."
            )
        settings["volatility"] = volatility

    declared_priors = _restore_pymc_priors(record["economy"], settings, priors)
    method = METHODS[record["method"]]
    if not record["economy"]:
        return build(method(record["data"], **settings))
    economy = economy_from(record["economy"], declared_priors)
    return build(method(economy, record["data"], **settings))


def _restore_pymc_priors(economy: Record | None, settings: Record, priors: Mapping[str, Any]) -> dict[str, Any]:
    """Put the user's `priors` into the settings that lack them. Returns those that the Economy itself needs."""
    nodes = economy["nodes"] if economy else []
    declared = [node["name"] for node in nodes if names_pymc_prior(node.get("prior"))]

    estimated = [name for name in declared if name not in settings["fixed"] and name not in settings["priors"]]
    # Among the settings, a PyMC distribution comes back as None.
    estimated += [name for name, prior in settings.get("priors", {}).items() if prior is None]

    of_observables = {}
    for key, prefix in _PREFIXES.items():
        for observable, prior in settings.get(key, {}).items():
            if prior is None:
                of_observables[prefix + observable] = (key, observable)

    # A parameter that changes hands its prior on to its post-break parameter, even if it is fixed before the break.
    changing = {name for names in settings.get("changes", {}).values() for name in names}
    inherited = sorted(changing.intersection(declared, settings.get("fixed", ())))

    missing = [name for name in (*estimated, *of_observables, *inherited) if name not in priors]
    if missing:
        raise ModelError(
            f"The priors of {', '.join(missing)} were PyMC distributions, which a file cannot hold. Pass them "
            "again: zoo.load(path, priors={...}). xarray.open_datatree(path) opens the draws alone."
        )
    for name in estimated:
        settings["priors"][name] = priors[name]
    for name, (key, observable) in of_observables.items():
        settings[key][observable] = priors[name]
    return {name: priors[name] for name in inherited}


def _holds_code(record: Any) -> bool:
    """Whether there is a function or a PyMC distribution anywhere in this JSON data."""
    if isinstance(record, list):
        return any(map(_holds_code, record))
    if not isinstance(record, dict):
        return False
    if "$function" in record or names_pymc_prior(record.get("$prior")):
        return True
    return any(map(_holds_code, record.values()))


def _encoded(value: Any, digits: int | None) -> Any:
    """What JSON has no type for."""
    if isinstance(value, Prior):
        return {"$prior": prior_record(value)}
    if isinstance(value, Declared):
        return {"$volatility": type(value).__name__, "arguments": value.arguments}
    if callable(value):
        return {"$function": getattr(value, "__name__", type(value).__name__)}
    if isinstance(value, pd.DataFrame):
        return {"$frame": _frame_record(value, digits)}
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"A {type(value).__name__} cannot be stored.")


def _decoded(record: Record) -> Any:
    if "$prior" in record:
        return prior_from(record["$prior"])
    if "$volatility" in record:
        return _VOLATILITIES[record["$volatility"]](**record["arguments"])
    if "$frame" in record:
        return _frame_from(record["$frame"])
    return record


def _frame_record(frame: pd.DataFrame, digits: int | None) -> Record:
    if digits is not None:
        frame = frame.round(digits) + 0.0  # adding zero turns −0.0 into 0.0
    return {
        "first": str(frame.index[0]),
        "frequency": frame.index.freqstr if isinstance(frame.index, pd.PeriodIndex) else None,
        "columns": list(frame.columns),
        "rows": frame.to_numpy().tolist(),
    }


def _frame_from(record: Record) -> pd.DataFrame:
    length = len(record["rows"])
    if record["frequency"]:
        index = pd.period_range(record["first"], periods=length, freq=record["frequency"], name="time")
    else:
        first = int(record["first"])
        index = pd.RangeIndex(first, first + length, name="time")
    return pd.DataFrame(record["rows"], index=index, columns=record["columns"])
