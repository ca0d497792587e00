"""The comparison of models by their evidence."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from scipy import special

from zoo.bridge import ArbitraryPart, find_variant, find_variants, is_series
from zoo.bridge.graphs import observed_value
from zoo.common import PACKAGE, Array, DataError, ModelError, ReliabilityWarning
from zoo.diagnostics.evidence import log_evidence, whole_model


class _Observations(NamedTuple):
    """What a model scores. `labels` name the zoo's series among it, with their dates, and are None if it has none."""

    description: str
    labels: str | None
    values: Array

    def matches(self, other: "_Observations") -> bool:
        if self.labels is not None and other.labels is not None and self.labels != other.labels:
            return False
        if self.values.shape != other.values.shape:
            return False
        return np.allclose(self.values, other.values, rtol=1e-9, atol=1e-12, equal_nan=True)


def _observations(model: pm.Model) -> _Observations:
    added = [variable for variable in model.observed_RVs if not is_series(variable)]
    added.sort(key=lambda variable: variable.name)
    added_values = np.concatenate([np.empty(0), *(observed_value(model, variable).ravel() for variable in added)])
    variants = find_variants(model)
    if not variants:
        return _Observations(f"{len(added_values)} values", labels=None, values=added_values)

    frames = []
    for variant in variants:
        as_built = variant.estimator.scored
        frames.append(pd.DataFrame(variant.scored, as_built.index, as_built.columns).sort_index(axis=1))
    samples = _joined_samples(frames)
    labels = " and ".join(f"{', '.join(rows.columns)} from {rows.index[0]} to {rows.index[-1]}" for rows in samples)
    return _Observations(
        description=" and ".join([labels, *(variable.name for variable in added)]),
        labels=labels,
        values=np.concatenate([*(rows.to_numpy().ravel() for rows in samples), added_values]),
    )


def _joined_samples(frames: Sequence[pd.DataFrame]) -> list[pd.DataFrame]:
    """In a fixed order, and with eras that follow one another joined, so that they compare with one long sample."""

    def order(rows: pd.DataFrame) -> tuple[list[str], str, float]:
        # Dates and plain row numbers both sort as padded text.
        return list(rows.columns), str(rows.index[0]).zfill(20), np.nansum(rows)

    samples: list[pd.DataFrame] = []
    for rows in sorted(frames, key=order):
        if samples and samples[-1].columns.equals(rows.columns) and samples[-1].index[-1] + 1 == rows.index[0]:
            samples[-1] = pd.concat([samples[-1], rows])
        else:
            samples.append(rows)
    return samples


def _require_same_observations(models: Mapping[str, pm.Model]) -> None:
    first_name, *other_names = models
    first = _observations(models[first_name])
    for name in other_names:
        other = _observations(models[name])
        if first.matches(other):
            continue
        difference = "other values of the same" if first.description == other.description else other.description
        advice = _advice([models[first_name], models[name]]) if first.labels != other.labels else ""
        raise DataError(
            f"Evidence compares models only on the same observations, but {first_name} scores {first.description} and "
            f"{name} scores {difference}. Give them the same data and the same `presample`. {advice}".strip()
        )


def _advice(models: Sequence[pm.Model]) -> str:
    """What the first estimator that has any says of comparing it with others."""
    for model in models:
        variant = find_variant(model)
        if variant and variant.estimator.to_compare:
            return variant.estimator.to_compare
    return ""


def _diffuse_start(model: pm.Model) -> ArbitraryPart | None:
    """Of all the submodels together. None if nothing arbitrary is scored."""
    parts = [variant.estimator.arbitrary_part() for variant in find_variants(model)]
    if not any(part.log_densities.any() for part in parts):
        return None
    draws = max(len(part.log_densities) for part in parts)
    tables = [np.resize(part.log_densities, (draws, part.log_densities.shape[1])) for part in parts]
    return ArbitraryPart(
        series=[name for part in parts for name in part.series],
        log_densities=np.hstack(tables),
        presample=max(part.presample for part in parts),
    )


def _require_same_scale(models: Mapping[str, pm.Model]) -> None:
    """A diffuse start multiplies the evidence by an arbitrary number, which cancels only if every model has it."""
    found = {name: _diffuse_start(model) for name, model in models.items()}
    starts = {name: start for name, start in found.items() if start is not None}
    if not starts or len(models) == 1:
        return
    first_name, first = next(iter(starts.items()))

    def differs(start: ArbitraryPart) -> bool:
        # It must be the same at every draw too, so all rows are held to one.
        return start.series != first.series or np.abs(start.log_densities - first.log_densities[0]).max() > 1e-8

    if len(starts) < len(models) or any(map(differs, starts.values())):
        presample = max(start.presample for start in starts.values())
        raise ModelError(
            f"The diffuse start of {first_name} gives its evidence an arbitrary scale, which the other models do not "
            f"share. Build them all with presample={presample}, so that the rows which tell the start are conditioned "
            "on and not scored."
        )


def _warn_of_advantages(models: Mapping[str, pm.Model]) -> None:
    advantages = {}
    for name, model in models.items():
        advantages[name] = max((variant.estimator.head_start for variant in find_variants(model)), default="")
    if len(set(advantages.values())) > 1:
        favoured = next(name for name, advantage in advantages.items() if advantage)
        message = f"The comparison favours {favoured}: {advantages[favoured]}"
        warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)


def _is_pair(fit: Any) -> bool:
    return isinstance(fit, tuple | list) and len(fit) == 2


def compare(
    models: Mapping[str, tuple[xr.DataTree, pm.Model]],
    method: str = "bridge",
    *,
    prior_probabilities: Mapping[str, float] | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> pd.DataFrame:
    """Rank models of the same observations by their evidence.

    Parameters
    ----------
    models : dict of str to (xarray.DataTree, pymc.Model)
        Each model's draws, and the model, by a name of your choice.
    method : {"bridge", "harmonic", "laplace"}, default "bridge"
        As in `zoo.log_evidence`.
    prior_probabilities : dict of str to float, default None
        How likely each model is beforehand. None makes them equally likely.
    random_seed : int or numpy.random.Generator, default None
        Makes the result repeatable.
    progressbar : bool, default True
        Show a bar if the work takes long.

    Returns
    -------
    pandas.DataFrame
        A row for each model, best first: its `log_evidence` and `se`, its `log_bayes_factor` and `bayes_factor`
        against the best, and its posterior `probability`.

    Raises
    ------
    DataError
        If the models do not score the same observations, those that you have added among them.
    ModelError
        If a diffuse start gives the evidence of some of them another scale. A `presample` cures that.

    Notes
    -----
    Model i has the posterior probability π(i)·p(Y | i) / Σ π(j)·p(Y | j), where π is the prior probability.

    Examples
    --------
    >>> data = zoo.datasets.us_small("1959Q4", "1996Q4")
    >>> models = {f"{lags} lags": (None, zoo.bvar(data, lags=lags, presample=3)) for lags in (1, 3)}
    >>> zoo.compare(models).index[0]
    '3 lags'
    """
    if not (isinstance(models, Mapping) and models and all(map(_is_pair, models.values()))):
        raise ModelError("`models` must map each name to a pair: {'dsge': (idata, model), ...}.")
    whole_models = {name: whole_model(model) for name, (_, model) in models.items()}
    _require_same_observations(whole_models)
    _require_same_scale(whole_models)
    _warn_of_advantages(whole_models)
    if prior_probabilities is None:
        prior_probabilities = dict.fromkeys(models, 1.0)
    odds = pd.Series(prior_probabilities, dtype=float)
    if set(odds.index) != set(models) or not (odds > 0).all():
        raise ModelError(f"`prior_probabilities` needs a positive number for each of {', '.join(models)}.")

    rng = np.random.default_rng(random_seed)
    rows = []
    for idata, model in models.values():
        evidence = log_evidence(idata, model, method, random_seed=rng, progressbar=progressbar)
        rows.append({"log_evidence": evidence.value, "se": evidence.se})
    table = pd.DataFrame(rows, index=list(models))
    table["log_bayes_factor"] = table["log_evidence"] - table["log_evidence"].max()
    table["bayes_factor"] = np.exp(table["log_bayes_factor"])
    table["probability"] = special.softmax(table["log_evidence"] + np.log(odds[table.index]))
    return table.sort_values("log_evidence", ascending=False)
