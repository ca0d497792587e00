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
from zoo.bridge.groups import SAMPLE_DIMS, flattened, group_of, statistics_of
from zoo.bridge.variants import Variant
from zoo.common import PACKAGE, ModelError, ReliabilityWarning

# The statistic under which the zoo's own step methods record `settings_key`.
SETTINGS_KEY = "settings_key"
_CHECKED_DRAWS = 7
# Where these step methods share a sweep with NUTS, its logp is that of a point in the middle of the sweep.
_OTHER_STEPS = ("accept", "nstep_in")


def settings_key(estimator: Estimator) -> float:
    """A number that changes with the method, its settings and its Economy, and is kept by saving and loading."""
    economy = estimator.economy
    declared = economy and [repr(economy.equations), repr(economy.bounds), economy.parameters, economy.priors]
    text = json.dumps(
        [estimator.method, estimator.settings, declared],
        sort_keys=True,
        default=lambda x: (
            np.asarray(x).tolist()
            if isinstance(x, np.generic | pd.DataFrame)
            else getattr(x, "__name__", None) or repr(x)
        ),
    )
    return float(int(hashlib.sha256(text.encode()).hexdigest()[:12], 16))


def own_draws(idata: Any, group: str, model: pm.Model, names: Sequence[str]) -> xr.Dataset:
    """The draws of these variables, which must be labelled as in the model."""
    dataset = group_of(idata, group, names)
    for dim in (dim for name in names for dim in model.named_vars_to_dims.get(name, ()) if dim in dataset.coords):
        theirs, ours = dataset[dim].to_numpy().tolist(), list(model.coords.get(dim) or ())
        if all(isinstance(x, str) for x in theirs + ours) and ours and theirs != ours:
            raise ModelError(
                f"The draws have the {dim} labels {theirs}, and this model has {ours}. They come from another model: "
                "pass the one that made them."
            )
    if extra := [str(x) for x in group_of(idata, group) if x not in model.named_vars and not str(x).endswith("__")]:
        _warn(f"The draws hold {', '.join(extra)}, which this model lacks. Check that it is the one that made them.")
    return dataset


def _warn(message: str) -> None:
    warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)


def records_other_logp(idata: Any, model: pm.Model) -> bool:
    """Whether the sampler's record of logp differs from this model's, by more than a constant."""
    if not _records_other_logp(idata, model):
        return False
    # Results in format 1 were sampled with the declared bounds alone.
    return (declared := without_found_limits(model)) is model or _records_other_logp(idata, declared)


def _records_other_logp(idata: Any, model: pm.Model) -> bool:
    statistics, names = statistics_of(idata), [x.name for x in model.free_RVs]
    recorded = statistics.get("logp", statistics.get("lp"))
    if recorded is None or model.discrete_value_vars or any(x in statistics for x in _OTHER_STEPS):
        return False
    posterior = group_of(idata)
    if not names or any(name not in posterior for name in names) or set(recorded.dims) != set(SAMPLE_DIMS):
        return False
    posterior, recorded = xr.align(posterior[names], recorded.transpose(*SAMPLE_DIMS), join="inner")
    if recorded.size < 2:
        return False
    chosen = np.unique(np.linspace(0, recorded.size - 1, _CHECKED_DRAWS).astype(int))
    flat, logp = flat_posterior(model), recorded.to_numpy().ravel()[chosen]
    draws = {name: x[chosen[np.isfinite(logp)]] for name, x in flattened(posterior).items()}
    if np.isfinite(logp).sum() < 2:
        return False
    gaps = np.array([flat.log_density(row) for row in flat.unconstrained(draws)]) - logp[np.isfinite(logp)]
    # The median, since a draw next to a bound loses digits on its way back to the sampler's scale.
    return not np.median(np.abs(np.diff(np.nan_to_num(gaps, neginf=np.nan)))) < 1e-4


def records_other_data(idata: Any, variant: Variant) -> bool:
    observed = (
        idata["observed_data"].get(variant.series.name) if "observed_data" in getattr(idata, "children", ()) else None
    )
    return observed is not None and not np.array_equal(observed, variant.scored, equal_nan=True)


def mismatch(idata: Any, variant: Variant) -> str | None:
    """What the results' own record says against their coming from this model, as a clause."""
    if records_other_data(idata, variant):
        return "the draws were made from other data than this model's, or with another presample"
    statistics = statistics_of(idata)
    if SETTINGS_KEY in statistics:
        same = (statistics[SETTINGS_KEY] == settings_key(variant.estimator)).any() and not variant.changes
    else:
        has_density = not any(isinstance(x.owner.op, RotatedVarRV) for x in variant.model.basic_RVs)
        same = not (has_density and records_other_logp(idata, variant.model))
    return None if same else "the draws were made by a model with other settings, priors or terms than this one"


def warn_of_mismatch(idata: Any, variant: Variant) -> None:
    """Only a warning, since old draws may be used on purpose, as to forecast from newer data."""
    if clause := mismatch(idata, variant):
        _warn(f"{clause.capitalize()}. Unless that is meant, pass the model that made them.")
    elif _took_small_steps(idata, variant):
        _warn(
            "These draws come from a sampler that moves in small steps, and so stays in the regime that it starts in. "
            "Draw them with zoo.sample, or with pm.sample and no `step`."
        )


def _took_small_steps(idata: Any, variant: Variant) -> bool:
    statistics, step = statistics_of(idata), variant.estimator.unknowns.step
    by_another = any(x in statistics for x in (*_OTHER_STEPS, "accepted")) and SETTINGS_KEY not in statistics
    return bool(step and not step.is_optional and by_another)
