"""Periods that a model finds wildly improbable."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import stats

import ops
from zoo.bridge import Dynamic, Estimator, each_system, points_of
from zoo.bridge.graphs import Values
from zoo.common import PACKAGE, Array, ReliabilityWarning

# A forecast error is wild if it is as improbable as a normal one of this many standard deviations.
_WILD = 6.0
_DRAWS, _MOST_NAMED = 15, 8


def squared_errors(estimator: Dynamic, values: Values, rng: np.random.Generator) -> Array:
    """v′·F⁻¹·v for each scored row's one-step forecast error v, whose covariance is F."""
    process, rows = estimator.process(values, rng, posterior=True, identified=False), estimator.history()
    system = process.over(*rows.shape)
    at_rest = each_system(system, lambda x: x._replace(mean=0 * x.mean))._replace(shift=None, drift=None)
    terms = ops.kalman_log_likelihood(system, rows, pointwise=True, **process.initial)
    # With every error at zero, the same filter leaves only the normalising constants.
    centred = process._replace(start=0 * process.start)
    constants = ops.kalman_log_likelihood(at_rest, 0 * rows, pointwise=True, **centred.initial)
    with np.errstate(invalid="ignore"):
        return 2 * (constants - terms)[-len(estimator.scored) :]


def surprises(estimator: Dynamic, draws: Mapping[str, Array]) -> pd.Series:
    """For each scored period, the size of a normal error that is as improbable as its own, at the median draw."""
    count, rng = len(next(iter(draws.values()), [0])), np.random.default_rng(0)
    chosen = np.unique(np.linspace(0, count - 1, _DRAWS).astype(int))
    points = points_of({name: x[chosen] for name, x in draws.items()}) or [{}]
    squares = np.median([squared_errors(estimator, x, rng) for x in points], axis=0)
    seen = np.isfinite(estimator.history()[-len(squares) :]).sum(axis=1).clip(1)
    return pd.Series(stats.norm.isf(stats.chi2.sf(squares, seen).clip(1e-300) / 2), estimator.scored.index)


def warn_of_surprises(estimator: Estimator, draws: Mapping[str, Array]) -> None:
    if not isinstance(estimator, Dynamic) or not len(wild := (sizes := surprises(estimator, draws))[sizes > _WILD]):
        return
    named = wild.nlargest(_MOST_NAMED).sort_index()
    periods = ", ".join(f"{period} ({size:.0f} sd)" for period, size in named.items())
    labels, more = [str(x) for x in named.index], " and others" * (len(wild) > len(named))
    remedy = (
        f"build the model with volatility=zoo.Outliers({labels}), which is the command's --outliers {' '.join(labels)}"
        if estimator.takes_outliers
        else "end the sample before them, or make them gaps"
    )
    warnings.warn(
        f"Under {estimator.label} the data are wildly improbable in {periods}{more}. Such periods can distort every "
        f"estimate. Check those values and, if they are right, {remedy}.",
        ReliabilityWarning,
        skip_file_prefixes=PACKAGE,
    )
