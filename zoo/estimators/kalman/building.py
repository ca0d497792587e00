"""From the options of `zoo.dsge` to its estimator, with the periods at a bound given or derived."""

import warnings
from dataclasses import replace
from typing import Any

import pandas as pd

from zoo.bridge import build
from zoo.common import ModelError, ZooWarning
from zoo.diagnostics import locate_mode
from zoo.economy import Economy
from zoo.estimators.kalman.durations import Durations
from zoo.estimators.kalman.estimator import Dsge
from zoo.estimators.kalman.implied_durations import implied_durations
from zoo.estimators.kalman.options import DsgeOptions
from zoo.priors import Linked

_STARTS = 3


def dsge_estimator(economy: Economy, data: pd.DataFrame, options: DsgeOptions) -> Dsge:
    given = options.durations
    if isinstance(given, str) and given == "model":
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ZooWarning)  # the final model gives them
            given = _derived_durations(economy, data, replace(options, durations={}))
    estimator = Dsge(economy, data, options)
    durations = Durations.of(given, economy, estimator.data.index)
    if durations:
        estimator = estimator.at_the_bound(durations)
    laws = estimator.laws
    laws.start.check_data(estimator.data, lambda: laws.of_observables(laws.solver.parameters.start))
    return estimator


def stored_dsge(economy: Economy, data: pd.DataFrame, **settings: Any) -> Dsge:
    return dsge_estimator(economy, data, DsgeOptions(**settings))


def _derived_durations(economy: Economy, data: pd.DataFrame, options: DsgeOptions) -> dict[Any, int]:
    """Those that the model implies at the mode of the linear model to which the rate at its bound is a gap."""
    linear = dsge_estimator(economy, data, options)
    if any(isinstance(prior, Linked) for prior in linear.parameters.priors.values()):
        raise ModelError("durations='model' needs priors of the model's own. Derive them there, and give them.")
    pinned = linear.laws.pinned()
    if not pinned:
        raise ModelError(
            "The bound holds no observable fixed, so the data do not show when it binds. Observe the bounded variable "
            "without error, or give the `durations`."
        )
    rows = pinned[0].rows_at_bound(economy, linear.data)
    if not rows:
        return {}
    briefly_bound = linear.at_the_bound(Durations(dict.fromkeys(rows, 1)))
    with_gaps = build(Dsge(economy, briefly_bound.data, options))
    point = locate_mode(with_gaps, _STARTS, 0, False).params if with_gaps.free_RVs else {}
    implied = implied_durations(briefly_bound, point)
    if not implied:
        raise ModelError("At the first estimate the steady state breaks the bound. Give the `durations`.")
    return {linear.data.index[row]: length for row, length in implied.items()}
