"""Leave-future-out cross-validation, by ArviZ's algorithm with our refits."""

import warnings
from typing import Any

import arviz as az
import numpy as np
import pymc as pm
import xarray as xr

from zoo.bridge import (
    Draws,
    build,
    flattened,
    group_of,
    rebuildable_estimator,
    time_coordinate,
    variant_of,
    warn_of_mismatch,
)
from zoo.common import PACKAGE, Array, ModelError, ReliabilityWarning, whole_number
from zoo.samplers import Effort, fit_estimator


class _Refits(az.SamplingWrapper):
    """ArviZ calls the last four methods. The observations that it hands between them are a count of scored rows."""

    def __init__(
        self, idata: xr.DataTree, model: pm.Model | None, effort: Effort, random_seed: Any, progressbar: bool
    ) -> None:
        super().__init__(model)
        given = rebuildable_estimator(model)
        self.estimator = given.without_hindsight()
        is_as_given = self.estimator is given
        self.refitted_model = model if is_as_given else build(self.estimator)
        # Each refit starts from the last one's draws.
        self.latest_fit = idata if is_as_given else None
        self.effort = effort
        self.progressbar = progressbar
        self.rng = np.random.default_rng(random_seed)
        warn_of_mismatch(idata, variant_of(model))
        if given.to_compare:  # az.compare cannot tell
            warnings.warn(given.to_compare, ReliabilityWarning, skip_file_prefixes=PACKAGE)

    def log_densities(self, idata: xr.DataTree, model: pm.Model | None) -> xr.DataArray:
        """Every scored row's density given the earlier ones, whichever rows the draws have seen."""
        sample = Draws(group_of(idata), model, "leave_future_out")
        estimator = sample.estimator
        scored = estimator.scored.to_numpy()
        computed = sample.compute(
            lambda point: {"densities": estimator.log_likelihood(point, scored, pointwise=True)},
            "Scoring",
            self.progressbar,
        )
        return sample.label(computed["densities"], "observations", time=time_coordinate(estimator.scored.index))

    def sel_observations(self, idx: Array) -> tuple[int, int]:
        rows_before = int(idx[0])
        return rows_before, rows_before

    def sample(self, modified_observed_data: int) -> xr.DataTree:
        starts = None
        if self.latest_fit is not None:
            starts = flattened(group_of(self.latest_fit, names=self.estimator.unknowns.names))
        on_earlier_rows = self.estimator.first_periods(modified_observed_data)
        self.latest_fit = fit_estimator(on_earlier_rows, self.effort, self.rng, starts)
        return self.latest_fit

    def get_inference_data(self, fitted_model: xr.DataTree) -> xr.DataTree:
        return fitted_model

    def log_likelihood__i(self, excluded_obs: int, idata__i: xr.DataTree) -> xr.DataArray:
        return self.log_densities(idata__i, self.refitted_model).isel(time=slice(excluded_obs, None))


def leave_future_out(
    idata: xr.DataTree,
    model: pm.Model | None = None,
    *,
    min_observations: int | None = None,
    horizon: int = 1,
    k_threshold: float = 0.7,
    draws: int = 1000,
    tune: int = 500,
    chains: int = 2,
    random_seed: Any = None,
    progressbar: bool = True,
) -> Any:
    """Score each period's density given only the data before it, by leave-future-out cross-validation.

    `az.loo` lets later data inform the parameters, and this does not. Draws are reweighted as rows arrive, and the
    model is refitted when the weights become unreliable.

    Parameters
    ----------
    idata : xarray.DataTree
        The posterior draws on the whole sample.
    model : pymc.Model, default None
        The model that made them, as it was built. None takes the model in context.
    min_observations : int, default None
        The number of scored rows that come before the first prediction. None takes half of them.
    horizon : int, default 1
        The number of periods that each prediction covers.
    k_threshold : float, default 0.7
        Refit when Pareto's k, which measures how uneven the weights are, exceeds this.
    draws : int, default 1000
        Draws for each chain of a refit.
    tune : int, default 500
        Warm-up steps for each chain of a refit.
    chains : int, default 2
        Chains of a refit.
    random_seed : int or numpy.random.Generator, default None
        Makes the refits repeatable.
    progressbar : bool, default True
        Show a bar if the work takes long.

    Returns
    -------
    ELPDData
        ArviZ's result, with the sum as `elpd`. `az.compare` takes it.

    Notes
    -----
    With y(t) the row of period t and h the horizon, elpd = Σ log p(y(t+1), ..., y(t+h) | y(1), ..., y(t)).

    A DSGE-VAR with error-correction terms is always refitted with `offsets="estimated"`, since centred terms know the
    future. The BVAR's scales and the factors stay as in the full model. `zoo.rolling_forecast` rebuilds those too.

    References
    ----------
    Bürkner, Gabry and Vehtari (2020).

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1959Q4", "1996Q4"))
    >>> zoo.leave_future_out(pm.sample(model=model), model, min_observations=140).elpd  # doctest: +SKIP
    """
    effort = Effort(draws=draws, tune=tune, chains=chains).checked()
    refits = _Refits(idata, model, effort, random_seed, progressbar)
    estimator = refits.estimator
    periods = len(estimator.scored)
    first = periods // 2 if min_observations is None else whole_number(min_observations, "min_observations", 1)
    if first + whole_number(horizon, "horizon", 1) > periods:
        raise ModelError(
            f"Only {periods} rows are scored. Lower `min_observations` or `horizon` to leave some to predict."
        )
    absorbed = estimator.arbitrary_part().presample - estimator.presample
    if first < absorbed:
        raise ModelError(
            f"The first {absorbed} scored rows are absorbed by the diffuse start, so their densities have an "
            f"arbitrary scale. Pass min_observations={absorbed} or more."
        )
    log_densities = refits.log_densities(idata, model).to_dataset()
    scored = xr.DataTree.from_dict({"posterior": group_of(idata), "log_likelihood": log_densities})
    return az.lfo_cv(scored, refits, first, horizon, pointwise=True, k_threshold=k_threshold)
