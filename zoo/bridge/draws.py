"""A model's draws: checked against the model, thinned, and turned into labelled results."""

import json
import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from numpy.typing import ArrayLike

from zoo.bridge.estimator import Request
from zoo.bridge.graphs import Values
from zoo.bridge.groups import SAMPLE_DIMS, flattened, thinned
from zoo.bridge.provenance import own_draws, warn_of_mismatch
from zoo.bridge.variants import variant_of
from zoo.common import PACKAGE, Array, ModelError, ReliabilityWarning, track
from zoo.dynamics import LawOfMotion, Unsupported

type Results = xr.DataTree | xr.Dataset | Mapping[str, float]

# The key under which a function of a draw says whether the model has no solution there.
UNSOLVED = "is_unsolved"


class Draws:
    """The draws of one of the zoo's models. A mapping of parameter values counts as a single draw."""

    def __init__(
        self,
        idata: Results,
        model: pm.Model | None,
        made_by: str,
        *,
        group: str = "posterior",
        draws: int | None = None,
        random_seed: Any = None,
    ) -> None:
        variant = variant_of(model)
        variant.refuse(f"zoo.{made_by} uses the data that the model was built on", "data")
        self.estimator = estimator = variant.estimator
        # Results look alike, so each names the public function that made it, for the plots to check.
        self.attrs = {"model": estimator.label, "made_by": made_by, "source": estimator.source}
        if estimator.economy and estimator.economy.long_names:
            self.attrs["long_names"] = json.dumps(estimator.economy.long_names)  # netCDF takes no dict

        is_posterior = not group.startswith("prior")
        if isinstance(idata, Mapping) and not isinstance(idata, xr.DataTree | xr.Dataset):
            point = variant.values(variant.checked_point(idata))
            estimator.check(point)
            self.coords: dict[str, Any] = {"chain": [0], "draw": [0]}
            self.columns = {name: np.array([value]) for name, value in point.items()}
        else:
            dataset = thinned(own_draws(idata, group, variant.model, variant.needed), draws)
            self.coords = {dim: dataset[dim].to_numpy() for dim in SAMPLE_DIMS}
            self.columns = variant.columns(flattened(dataset), dataset.sizes["chain"] * dataset.sizes["draw"])
            if is_posterior:
                estimator.review(self.columns)
                warn_of_mismatch(idata, variant)
        self.shape = tuple(len(self.coords[dim]) for dim in SAMPLE_DIMS)
        self.count = math.prod(self.shape)
        self.rng = np.random.default_rng(random_seed)
        self.request = Request(self.rng, posterior=is_posterior, is_single=self.count == 1)

    def point(self, position: int) -> Values:
        return {name: column[position] for name, column in self.columns.items()}

    def law(self, values: Values, *, identified: bool = True, bounded: bool = False) -> LawOfMotion:
        return self.estimator.law_of_motion(values, self.request._replace(identified=identified, bounded=bounded))

    def compute(
        self, function: Callable[[Values], Mapping[str, ArrayLike]], description: str, progressbar: bool
    ) -> dict[str, Array]:
        """The named arrays that `function` gives at each draw, with `chain` and `draw` as their first axes.

        The user hears how many draws have no solution. Those are the ones whose first array is all NaN, unless the
        function tells under the name UNSOLVED.
        """
        stacks: dict[str, Array] = {}
        unsolved = 0
        for position in track(range(self.count), description, self.count, progressbar):
            try:
                results = dict(function(self.point(position)))
            except Unsupported as error:
                raise ModelError(f"{self.estimator.label} {error.clause}") from None
            is_unsolved = results.pop(UNSOLVED) if UNSOLVED in results else np.isnan(next(iter(results.values()))).all()
            unsolved += bool(is_unsolved)
            for name, result in results.items():
                if name not in stacks:
                    stacks[name] = np.empty((self.count, *np.shape(result)))
                stacks[name][position] = result
        if unsolved:
            warnings.warn(
                f"{unsolved} of {self.count} draws lie outside the model's bounds or have no unique stationary "
                "solution, so their results are NaN. The prior is truncated to the others, which xarray's mean and "
                "quantile use.",
                ReliabilityWarning,
                skip_file_prefixes=PACKAGE,
            )
        return {name: stack.reshape(*self.shape, *stack.shape[1:]) for name, stack in stacks.items()}

    def label(self, values: Array, name: str, **dims: Any) -> xr.DataArray:
        array = xr.DataArray(values, self.coords | dims, [*SAMPLE_DIMS, *dims], name=name, attrs=dict(self.attrs))
        if "variable" in dims:
            units = self.estimator.economy.units if self.estimator.economy else {}
            array = array.assign_coords(units=("variable", [units.get(variable, "") for variable in dims["variable"]]))
        return array
