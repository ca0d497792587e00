"""The comparison of models by their evidence."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from scipy import special

from zoo.bridge import find_variant, find_variants, is_series
from zoo.bridge.graphs import observed_value
from zoo.common import PACKAGE, Array, DataError, ModelError, ReliabilityWarning
from zoo.diagnostics.evidence import log_evidence, whole_model


def _scored(model: pm.Model) -> tuple[str, Any, Array]:
    """A description of the observations, the labels of the zoo's series among them, and their values."""
    variants = find_variants(model)
    others = sorted((x for x in model.observed_RVs if not is_series(x)), key=lambda x: x.name)
    values = np.concatenate([np.empty(0), *(observed_value(model, x).ravel() for x in others)])
    if not variants:
        return f"{len(values)} values", None, values
    frames = [
        pd.DataFrame(x.scored, x.estimator.scored.index, x.estimator.scored.columns).sort_index(axis=1)
        for x in variants
    ]
    spans = _spans(frames)
    labels = " and ".join(f"{', '.join(rows.columns)} from {rows.index[0]} to {rows.index[-1]}" for rows in spans)
    values = np.concatenate([*(rows.to_numpy().ravel() for rows in spans), values])
    return " and ".join([labels, *(x.name for x in others)]), labels, values


def _spans(frames: Sequence[pd.DataFrame]) -> list[pd.DataFrame]:
    """In a fixed order, and with eras that follow one another joined, so that they compare with one long sample."""
    spans: list[pd.DataFrame] = []
    for rows in sorted(frames, key=lambda x: (list(x.columns), str(x.index[0]).zfill(20), np.nansum(x))):
        if spans and spans[-1].columns.equals(rows.columns) and spans[-1].index[-1] + 1 == rows.index[0]:
            rows = pd.concat([spans.pop(), rows])
        spans.append(rows)
    return spans


def require_same_observations(models: Mapping[str, pm.Model]) -> None:
    (first, (description, labels, values)), *others = ((name, _scored(x)) for name, x in models.items())
    for name, (other_description, other_labels, other_values) in others:
        same_labels = labels == other_labels or None in (labels, other_labels)
        if not (
            same_labels and values.shape == other_values.shape and np.allclose(values, other_values, 1e-9, 1e-12, True)
        ):
            difference = "other values of the same" if description == other_description else other_description
            advice = [x.estimator.to_compare for key in (first, name) if (x := find_variant(models[key]))]
            remedy = next(filter(None, advice), "") if labels != other_labels else ""
            raise DataError(
                f"Evidence compares models only on the same observations, but {first} scores {description} and "
                f"{name} scores {difference}. Give them the same data and the same `presample`. {remedy}".strip()
            )


def _side_by_side(tables: Sequence[Array]) -> Array:
    return np.hstack([np.resize(x, (max(map(len, tables)), x.shape[1])) for x in tables])


def _require_same_scale(models: Mapping[str, pm.Model]) -> None:
    """A diffuse start multiplies the evidence by an arbitrary number, which cancels only if every model has it."""
    diffuse = {name: [x.estimator.arbitrary_part() for x in find_variants(model)] for name, model in models.items()}
    parts = {
        name: ([y for x in found for y in x[0]], _side_by_side([x[1] for x in found]), max(x[2] for x in found))
        for name, found in diffuse.items()
        if found
    }
    parts = {name: part for name, part in parts.items() if part[1].any()}
    if not parts or len(models) == 1:
        return
    first, (series, added, _) = next(iter(parts.items()))
    if len(parts) < len(models) or any(x != series or np.abs(y - added[0]).max() > 1e-8 for x, y, _ in parts.values()):
        raise ModelError(
            f"The diffuse start of {first} gives its evidence an arbitrary scale, which the other models do not share. "
            f"Build them all with presample={max(x[2] for x in parts.values())}, so that the rows which tell the start "
            "are conditioned on and not scored."
        )


def _warn_of_head_starts(models: Mapping[str, pm.Model]) -> None:
    starts = {
        name: max((x.estimator.head_start for x in find_variants(model)), default="") for name, model in models.items()
    }
    if len(set(starts.values())) > 1:
        name = next(name for name, x in starts.items() if x)
        warnings.warn(f"The comparison favours {name}: {starts[name]}", ReliabilityWarning, skip_file_prefixes=PACKAGE)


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
    if not (
        isinstance(models, Mapping)
        and models
        and all(isinstance(x, tuple | list) and len(x) == 2 for x in models.values())
    ):
        raise ModelError("`models` must map each name to a pair: {'dsge': (idata, model), ...}.")
    named = {name: whole_model(model) for name, (_, model) in models.items()}
    require_same_observations(named)
    _require_same_scale(named)
    _warn_of_head_starts(named)
    odds = pd.Series(dict.fromkeys(models, 1.0) if prior_probabilities is None else prior_probabilities, dtype=float)
    if set(odds.index) != set(models) or not (odds > 0).all():
        raise ModelError(f"`prior_probabilities` needs a positive number for each of {', '.join(models)}.")
    rng = np.random.default_rng(random_seed)
    results = [log_evidence(*fit, method, random_seed=rng, progressbar=progressbar) for fit in models.values()]
    table = pd.DataFrame({"log_evidence": [x.value for x in results], "se": [x.se for x in results]}, list(models))
    table["log_bayes_factor"] = table["log_evidence"] - table["log_evidence"].max()
    table["bayes_factor"] = np.exp(table["log_bayes_factor"])
    table["probability"] = special.softmax(table["log_evidence"] + np.log(odds[table.index]))
    return table.sort_values("log_evidence", ascending=False)
