"""A result by horizon, variable and shock, for each of the laws of motion that a model shows side by side."""

from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any

import numpy as np
import xarray as xr

from zoo.bridge import UNSOLVED, Draws
from zoo.bridge.graphs import Values
from zoo.common import Array
from zoo.dynamics import LawOfMotion


def by_structure(
    sample: Draws,
    function: Callable[[LawOfMotion, list[str]], Array],
    horizons: Sequence[float],
    variables: list[str],
    progressbar: bool,
    *,
    bounded: bool = False,
) -> xr.Dataset:
    """`function` takes a law and those of the `variables` that it has. The others are NaN."""
    estimator = sample.estimator
    request = sample.request._replace(bounded=bounded)
    shock_count = len(estimator.shocks)

    def padded(law: LawOfMotion) -> Array:
        is_present = [name in law.variables for name in variables]
        result = np.full((len(horizons), len(variables), shock_count), np.nan)
        # Any further shocks of the law are not identified.
        result[:, is_present] = function(law, list(compress(variables, is_present)))[..., :shock_count]
        return result

    def at_draw(values: Values) -> dict[str, Any]:
        structures = estimator.structures(values, request)
        telling = structures[estimator.economy_structure or next(iter(structures))]
        is_unsolved = np.isnan(telling.respond(0, telling.variables[:1]).values).any()
        return {source: padded(law) for source, law in structures.items()} | {UNSOLVED: is_unsolved}

    results = sample.compute(at_draw, "Responses", progressbar)
    dims = {"horizon": horizons, "variable": variables, "shock": list(estimator.shocks)}
    arrays = {source: sample.label(result, source, **dims) for source, result in results.items()}
    return xr.Dataset(arrays, attrs=sample.attrs)
