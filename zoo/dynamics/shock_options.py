"""The shocks that a user asks for, by size or period by period, as arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from zoo.common import Array, ModelError, check_known, finite_number
from zoo.symbolic import name_of


def shock_sizes(size: Any, shocks: Sequence[str]) -> Array:
    if isinstance(size, Mapping):
        by_shock = {name_of(shock): value for shock, value in size.items()}
    else:
        by_shock = dict.fromkeys(shocks, size)
    check_known(by_shock, shocks, "size", "shock")
    return np.array([finite_number(by_shock.get(name, 1), "`size`") for name in shocks])


def with_sizes[R: (xr.DataArray, xr.Dataset)](responses: R, sizes: Array) -> R:
    return responses if (sizes == 1).all() else responses.assign_coords(size=("shock", sizes))


def given_shocks(given: Any, shocks: Sequence[str], periods: int) -> Array:
    if not isinstance(given, Mapping | pd.DataFrame):
        raise ModelError("`shocks` must map shocks to their values, as in {'e_z': [-3, -3]}.")
    paths = {name_of(shock): np.ravel(path) for shock, path in given.items()}
    check_known(paths, shocks, "shocks", "shock")
    values = np.zeros((periods, len(shocks)))
    for name, path in paths.items():
        if len(path) > periods:
            raise ModelError(f"{name} has {len(path)} values for {periods} periods. Raise `periods`.")
        values[: len(path), shocks.index(name)] = [finite_number(x, f"A value of {name}") for x in path.tolist()]
    return values
