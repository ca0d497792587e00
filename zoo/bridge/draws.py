"""A model's draws: checked against the model, thinned, and turned into labelled results."""

import json
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from zoo.bridge.abilities import review
from zoo.bridge.estimator import Estimator, meeting, source_of
from zoo.bridge.graphs import Values
from zoo.bridge.groups import SAMPLE_DIMS, flattened, thinned
from zoo.bridge.provenance import own_draws, warn_of_mismatch
from zoo.bridge.variants import variant_of
from zoo.common import PACKAGE, Array, ReliabilityWarning, track

type Results = xr.DataTree | xr.Dataset | Mapping[str, float]


class Draws[C: Estimator]:
    """The draws of a zoo model that meets the `contract`. A mapping of parameter values counts as a single draw."""

    def __init__(
        self,
        idata: Results,
        model: pm.Model | None,
        contract: Callable[..., C],
        group: str,
        draws: int | None,
        made_by: str,
    ) -> None:
        variant = variant_of(model)
        self.estimator = meeting(variant.estimator, contract)
        variant.refuse(f"zoo.{made_by} uses the data that the model was built on", "data")
        # Results look alike, so each names the public function that made it, for the plots to check.
        self.attrs = {"model": self.estimator.label, "made_by": made_by, "source": source_of(self.estimator)}
        if self.estimator.economy and self.estimator.economy.long_names:
            self.attrs["long_names"] = json.dumps(self.estimator.economy.long_names)  # netCDF takes no dict
        self.posterior = not group.startswith("prior")
        if isinstance(idata, Mapping) and not isinstance(idata, xr.DataTree | xr.Dataset):
            point = variant.values(variant.checked_point(idata))
            self.estimator.check(point)
            self.coords: dict[str, Any] = {"chain": [0], "draw": [0]}
            self.columns = {name: np.array([value]) for name, value in point.items()}
        else:
            dataset = thinned(own_draws(idata, group, variant.model, variant.needed), draws)
            self.coords = {dim: dataset[dim].to_numpy() for dim in SAMPLE_DIMS}
            self.columns = variant.columns(flattened(dataset), dataset.sizes["chain"] * dataset.sizes["draw"])
            if self.posterior:
                review(self.estimator, self.columns)
                warn_of_mismatch(idata, variant)
        self.shape = tuple(len(self.coords[dim]) for dim in SAMPLE_DIMS)

    def compute(
        self, function: Callable[[Values], Iterable[Array]], description: str, progressbar: bool, *, warns: bool = True
    ) -> list[Array]:
        """The arrays that `function` gives at each draw, with `chain` and `draw` as their first axes."""
        count, unsolved = int(np.prod(self.shape)), 0
        stacks: list[Array] = []
        for i in track(range(count), description, count, progressbar):
            results = list(function({name: column[i] for name, column in self.columns.items()}))
            stacks = stacks or [np.empty((count, *np.shape(result))) for result in results]
            for stack, result in zip(stacks, results, strict=True):
                stack[i] = result
            unsolved += bool(np.isnan(results[0]).all())
        if unsolved and warns:
            warnings.warn(
                f"{unsolved} of {count} draws lie outside the model's bounds or have no unique stationary solution, so "
                "their results are NaN. The prior is truncated to the others, which xarray's mean and quantile use.",
                ReliabilityWarning,
                skip_file_prefixes=PACKAGE,
            )
        return [stack.reshape(*self.shape, *stack.shape[1:]) for stack in stacks]

    def label(self, values: Array, name: str, **dims: Any) -> xr.DataArray:
        array = xr.DataArray(values, self.coords | dims, [*SAMPLE_DIMS, *dims], name=name, attrs=dict(self.attrs))
        if "variable" in dims:
            units = self.estimator.economy.units if self.estimator.economy else {}
            array = array.assign_coords(units=("variable", [units.get(x, "") for x in dims["variable"]]))
        return array
