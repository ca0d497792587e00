"""Periods that a model finds wildly improbable."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import stats

from zoo.bridge import Estimator, Request, points_of
from zoo.common import PACKAGE, Array, ReliabilityWarning

# A forecast error is wild if it is as improbable as a normal one of this many standard deviations.
_WILD = 6.0
_DRAWS = 15
_MOST_NAMED = 8


def surprises(estimator: Estimator, draws: Mapping[str, Array]) -> pd.Series:
    """For each scored period, the size of a normal error that is as improbable as its own, at the median draw."""
    count = len(next(iter(draws.values()), [0]))
    chosen = np.unique(np.linspace(0, count - 1, _DRAWS).astype(int))
    points = points_of({name: column[chosen] for name, column in draws.items()}) or [{}]
    request = Request(np.random.default_rng(0), identified=False)
    rows = estimator.history.to_numpy()
    scored = slice(-len(estimator.scored), None)
    squares = [estimator.law_of_motion(point, request).squared_errors(rows)[scored] for point in points]
    degrees = np.isfinite(rows[scored]).sum(axis=1).clip(1)
    tails = stats.chi2.sf(np.median(squares, axis=0), degrees).clip(1e-300)
    return pd.Series(stats.norm.isf(tails / 2), estimator.scored.index)


def warn_of_surprises(estimator: Estimator, draws: Mapping[str, Array]) -> None:
    if not estimator.is_time_series:
        return
    sizes = surprises(estimator, draws)
    wild = sizes[sizes > _WILD]
    if wild.empty:
        return
    named = wild.nlargest(_MOST_NAMED).sort_index()
    periods = ", ".join(f"{period} ({size:.0f} sd)" for period, size in named.items())
    if len(wild) > len(named):
        periods += " and others"
    remedy = "end the sample before them, or make them gaps"
    if estimator.takes_outliers:
        labels = [str(period) for period in named.index]
        option = f"--outliers {' '.join(labels)}"
        remedy = f"build the model with volatility=zoo.Outliers({labels}), which is the command's {option}"
    warnings.warn(
        f"Under {estimator.label} the data are wildly improbable in {periods}. Such periods can distort every "
        f"estimate. Check those values and, if they are right, {remedy}.",
        ReliabilityWarning,
        skip_file_prefixes=PACKAGE,
    )
