"""Durations at a bound that come from the model itself."""

import warnings
from typing import Any

import pandas as pd

from zoo.bridge import build
from zoo.common import ModelError, ZooWarning
from zoo.diagnostics import locate_mode
from zoo.economy import Economy
from zoo.estimators.kalman.estimator import Dsge
from zoo.priors import Linked

_STARTS = 3


def with_durations(economy: Economy, data: pd.DataFrame, *arguments: Any, durations: Any, **options: Any) -> Dsge:
    """For "model", they are those at the mode of the linear model to which the rate at its bound is a gap."""

    def estimator(rows: pd.DataFrame, given: Any) -> Dsge:
        return Dsge(economy, rows, *arguments, **options | {"durations": given})

    if isinstance(durations, str) and durations == "model":
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ZooWarning)  # the final model gives them
            linear = estimator(data, {})
            if any(isinstance(x, Linked) for x in linear.parameters.priors.values()):
                raise ModelError("durations='model' needs priors of the model's own. Derive them there, and give them.")
            index, rows = linear.data.index, linear.rows_at_bound()
            durations = dict.fromkeys(index[rows], 1)
            if rows:
                first = estimator(data, durations)
                gappy = build(estimator(first.data, {}))
                point = locate_mode(gappy, _STARTS, 0, False).params if gappy.free_RVs else {}
                if not (durations := {index[row]: x for row, x in first.implied_durations(point).items()}):
                    raise ModelError("At the first estimate the steady state breaks the bound. Give the `durations`.")
    return estimator(data, durations)
