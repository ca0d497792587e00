"""Whether draws come from the model that they are passed with."""

import hashlib
import json
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from zoo.bridge.estimator import Estimator
from zoo.bridge.graphs import RotatedVarRV, flat_posterior, without_found_limits
from zoo.bridge.groups import SAMPLE_DIMS, flattened, group_of, has_group, statistics_of
from zoo.bridge.variants import Variant
from zoo.common import PACKAGE, ModelError, ReliabilityWarning

# The statistic under which the zoo's own step methods record `settings_key`.
SETTINGS_KEY = "settings_key"
# The recorded logp is compared with the model's at so many draws.
_CHECKED_DRAWS = 7
# Statistics of PyMC's Metropolis and slice samplers. Where one of them shares a sweep with NUTS, NUTS's logp is that
# of a point in the middle of the sweep.
_OTHER_STEPS_STATISTICS = ("accept", "nstep_in")


def _as_json(value: Any) -> Any:
    if isinstance(value, np.generic | pd.DataFrame):
        return np.asarray(value).tolist()
    return getattr(value, "__name__", None) or repr(value)


def settings_key(estimator: Estimator) -> float:
    """A number that changes with the method, its settings and its Economy, and is kept by saving and loading."""
    economy = estimator.economy
    declared = None
    if economy is not None:
        declared = [repr(economy.equations), repr(economy.bounds), economy.parameters, economy.priors]
    text = json.dumps([estimator.method, estimator.settings, declared], sort_keys=True, default=_as_json)
    # Twelve hexadecimal digits, which a float holds exactly.
    return float(int(hashlib.sha256(text.encode()).hexdigest()[:12], 16))


def own_draws(idata: Any, group: str, model: pm.Model, names: Sequence[str]) -> xr.Dataset:
    """The draws of these variables, which must be labelled as in the model."""
    dataset = group_of(idata, group, names)
    for name in names:
        for dim in model.named_vars_to_dims.get(name, ()):
            if dim in dataset.coords:
                _check_labels(dim, dataset[dim].to_numpy().tolist(), list(model.coords.get(dim) or ()))
    drawn = map(str, group_of(idata, group))
    # PyMC ends the names of transformed values with two underscores.
    extra = [name for name in drawn if name not in model.named_vars and not name.endswith("__")]
    if extra:
        _warn(f"The draws hold {', '.join(extra)}, which this model lacks. Check that it is the one that made them.")
    return dataset


def _check_labels(dim: str, of_draws: list[Any], of_model: list[Any]) -> None:
    """Only names are compared, since dates may differ on purpose."""
    are_names = all(isinstance(label, str) for label in of_draws + of_model)
    if are_names and of_model and of_draws != of_model:
        raise ModelError(
            f"The draws have the {dim} labels {of_draws}, and this model has {of_model}. They come from another model: "
            "pass the one that made them."
        )


def _warn(message: str) -> None:
    warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)


def records_other_logp(idata: Any, model: pm.Model) -> bool:
    """Whether the sampler's record of logp differs from this model's, by more than a constant."""
    if not _records_other_logp(idata, model):
        return False
    # Results in format 1 were sampled with the declared limits alone.
    as_declared = without_found_limits(model)
    return as_declared is model or _records_other_logp(idata, as_declared)


def _records_other_logp(idata: Any, model: pm.Model) -> bool:
    """False also wherever the record cannot tell."""
    statistics = statistics_of(idata)
    recorded = statistics.get("logp", statistics.get("lp"))
    if recorded is None or model.discrete_value_vars or any(name in statistics for name in _OTHER_STEPS_STATISTICS):
        return False
    posterior = group_of(idata)
    names = [variable.name for variable in model.free_RVs]
    if not names or any(name not in posterior for name in names) or set(recorded.dims) != set(SAMPLE_DIMS):
        return False
    posterior, recorded = xr.align(posterior[names], recorded.transpose(*SAMPLE_DIMS), join="inner")
    if recorded.size < 2:
        return False
    recorded_logp = recorded.to_numpy().ravel()
    chosen = np.unique(np.linspace(0, recorded.size - 1, _CHECKED_DRAWS).astype(int))
    chosen = chosen[np.isfinite(recorded_logp[chosen])]
    if len(chosen) < 2:
        return False

    flat = flat_posterior(model)
    rows = flat.unconstrained({name: draws[chosen] for name, draws in flattened(posterior).items()})
    differences = np.array([flat.log_density(row) for row in rows]) - recorded_logp[chosen]
    # A draw to which this model gives no density makes the result NaN, and so a mismatch.
    changes = np.abs(np.diff(np.nan_to_num(differences, neginf=np.nan)))
    # The median, since a draw next to a limit loses digits on its way back to the sampler's scale.
    return not np.median(changes) < 1e-4


def records_other_data(idata: Any, variant: Variant) -> bool:
    if not has_group(idata, "observed_data"):
        return False
    observed = idata["observed_data"].get(variant.series.name)
    return observed is not None and not np.array_equal(observed, variant.scored, equal_nan=True)


def _records_other_model(idata: Any, variant: Variant) -> bool:
    statistics = statistics_of(idata)
    if SETTINGS_KEY in statistics:
        has_same_key = (statistics[SETTINGS_KEY] == settings_key(variant.estimator)).any()
        return not has_same_key or bool(variant.changes)
    has_density = not any(isinstance(variable.owner.op, RotatedVarRV) for variable in variant.model.basic_RVs)
    return has_density and records_other_logp(idata, variant.model)


def mismatch(idata: Any, variant: Variant) -> str | None:
    """What the results' own record says against their coming from this model, as a clause."""
    if records_other_data(idata, variant):
        return "the draws were made from other data than this model's, or with another presample"
    if _records_other_model(idata, variant):
        return "the draws were made by a model with other settings, priors or terms than this one"
    return None


def warn_of_mismatch(idata: Any, variant: Variant) -> None:
    """Only a warning, since old draws may be used on purpose, as to forecast from newer data."""
    clause = mismatch(idata, variant)
    if clause:
        _warn(f"{clause.capitalize()}. Unless that is meant, pass the model that made them.")
    elif _took_small_steps(idata, variant):
        _warn(
            "These draws come from a sampler that moves in small steps, and so stays in the regime that it starts in. "
            "Draw them with zoo.sample, or with pm.sample and no `step`."
        )


def _took_small_steps(idata: Any, variant: Variant) -> bool:
    """Whether a Metropolis or slice sampler made the draws, though the model needs its own step method."""
    step = variant.estimator.unknowns.step
    statistics = statistics_of(idata)
    if step is None or step.is_optional or SETTINGS_KEY in statistics:
        return False
    return any(name in statistics for name in (*_OTHER_STEPS_STATISTICS, "accepted"))
