"""A model's draws: checked against the model, thinned, and turned into labelled results."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from zoo.common import (
    PACKAGE,
    Array,
    ModelError,
    ReliabilityWarning,
    by_name,
    check_known,
    finite_number,
    track,
    whole_number,
)
from zoo.contracts.abilities import review
from zoo.contracts.estimator import Estimator, meeting
from zoo.contracts.models import OBSERVED, estimator_of, model_or_context
from zoo.graphs import Values

SAMPLE_DIMS = ("chain", "draw")

type Results = xr.DataTree | xr.Dataset | Mapping[str, float]


def group_of(idata: Any, group: str = "posterior", names: Sequence[str] | None = None) -> xr.Dataset:
    """One group of the results, with `chain` and `draw` first, and only `names` if they are given."""
    if isinstance(idata, xr.DataTree) and not set(SAMPLE_DIMS) <= set(idata.dims):
        if group not in idata.children:
            maker = "pm.sample_prior_predictive" if group == "prior" else "pm.sample"
            raise ModelError(f"The results have no group {group!r}, only {list(idata.children)}. Run {maker} first.")
        idata = idata[group]
    dataset = idata.to_dataset() if isinstance(idata, xr.DataTree) else idata
    if not (isinstance(dataset, xr.Dataset) and set(SAMPLE_DIMS) <= set(dataset.dims)):
        raise ModelError(
            f"The first argument must be draws, as pm.sample returns them, but has the type {type(idata).__name__}. "
            "The order is (idata, model)."
        )
    if missing := [name for name in names or () if name not in dataset]:
        raise ModelError(
            f"The draws lack {', '.join(missing)}. They come from another model: pass the one that made them."
        )
    return (dataset if names is None else dataset[list(names)]).transpose(*SAMPLE_DIMS, ...)


def statistics_of(idata: Any) -> xr.Dataset:
    """The sampler's statistics, which may be empty."""
    return idata["sample_stats"].to_dataset() if "sample_stats" in getattr(idata, "children", ()) else xr.Dataset()


def thinned(dataset: xr.Dataset, draws: int | None) -> xr.Dataset:
    """About `draws` draws in all, evenly spaced in each chain."""
    if draws is None:
        return dataset
    each = min(-(-whole_number(draws, "draws", 1) // dataset.sizes["chain"]), dataset.sizes["draw"])
    return dataset.isel(draw=np.linspace(0, dataset.sizes["draw"] - 1, each).round().astype(int))


def flattened(dataset: xr.Dataset) -> dict[str, Array]:
    return {str(name): x.to_numpy().reshape(-1, *x.shape[2:]) for name, x in dataset.items()}


def warn_of_foreign_variables(dataset: xr.Dataset, model: pm.Model) -> None:
    if extra := [str(name) for name in dataset if name not in model.named_vars and not str(name).endswith("__")]:
        message = f"The draws hold {', '.join(extra)}, which this model lacks. Check that it is the one that made them."
        warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)


def has_other_data(idata: Any, estimator: Estimator) -> bool:
    """Whether the results record observations, and those are not the ones that the estimator scores."""
    observed = idata["observed_data"].get(OBSERVED) if "observed_data" in getattr(idata, "children", ()) else None
    return observed is not None and not np.array_equal(observed, estimator.scored, equal_nan=True)


def checked_point(estimator: Estimator, params: Mapping[str, Any]) -> dict[str, Any]:
    params = by_name(params, "params")
    check_known(params, [*estimator.unknowns.names, *estimator.unknowns.fixed], "params", "parameter")
    if missing := [name for name in estimator.unknowns.names if name not in params]:
        raise ModelError(f"`params` has no value for {', '.join(missing)}. Give one for each estimated parameter.")
    for name, value in estimator.unknowns.fixed.items():
        if params.get(name, value) != value:
            raise ModelError(f"This model fixes {name} at {value:g}, not {params[name]}. Leave it out of `params`.")
    return {
        name: np.asarray(params[name], float) if np.ndim(params[name]) else finite_number(params[name], name)
        for name in estimator.unknowns.names
    }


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
        self.estimator = meeting(estimator_of(model), contract)
        # Results look alike, so each names the public function that made it, for the plots to check.
        self.attrs = {"model": self.estimator.label, "made_by": made_by}
        self.posterior = not group.startswith("prior")
        if isinstance(idata, Mapping) and not isinstance(idata, xr.DataTree | xr.Dataset):
            point = checked_point(self.estimator, idata)
            self.estimator.check(point)
            self.coords: dict[str, Any] = {"chain": [0], "draw": [0]}
            self.columns = {name: np.array([value]) for name, value in point.items()}
        else:
            dataset = thinned(group_of(idata, group, self.estimator.unknowns.names), draws)
            self.coords, self.columns = ({dim: dataset[dim].to_numpy() for dim in SAMPLE_DIMS}, flattened(dataset))
            warn_of_foreign_variables(group_of(idata, group), model_or_context(model))
            if self.posterior:
                review(self.estimator, self.columns)
            # Only a warning, since old draws may be used on purpose to forecast from newer data.
            if self.posterior and has_other_data(idata, self.estimator):
                message = (
                    "The draws were made from other data than this model's, or with another presample. Unless that "
                    "is meant, pass the model that made them."
                )
                warnings.warn(message, ReliabilityWarning, skip_file_prefixes=PACKAGE)
        self.shape = tuple(len(self.coords[dim]) for dim in SAMPLE_DIMS)

    def compute(
        self, function: Callable[[Values], Iterable[Array]], description: str, progressbar: bool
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
        if unsolved:
            warnings.warn(
                f"{unsolved} of {count} draws have no unique stationary solution, and their results are NaN. The "
                "prior is truncated to the others, which xarray's mean and quantile use.",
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
