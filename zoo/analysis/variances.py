"""Forecast-error variance decompositions."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from zoo.analysis.options import Names, chosen_variables, groups_of
from zoo.analysis.structures import by_structure
from zoo.bridge import Draws, Results
from zoo.common import PACKAGE, Array, ZooWarning, whole_number
from zoo.dynamics import LawOfMotion, shares, unit_root_message
from zoo.economy import warn_of_ignoring


def fevd(
    idata: Results,
    model: pm.Model | None = None,
    horizon: float = 20,
    *,
    variables: Names = None,
    shock_groups: Mapping[str, Any] | str | None = None,
    group: str = "posterior",
    draws: int | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> xr.Dataset:
    """Compute each shock's share of the variance of the forecast error, at each draw.

    Parameters
    ----------
    idata : xarray.DataTree, xarray.Dataset or dict
        The draws, as `pm.sample` returns them. A dict with a value for every estimated parameter is a single draw.
    model : pymc.Model, default None
        The model that made the draws. By default, the model in context.
    horizon : int or numpy.inf, default 20
        The last horizon. Horizon 0 is the period of the shock. `np.inf` gives the unconditional shares alone, which are
        NaN for a variable with a unit root, and for a draw of a VAR that is not stationary.
    variables : str or list of str, default None
        The variables to decompose. By default, the observables.
    shock_groups : dict or str, default None
        Shocks whose shares are added up, as in `zoo.shock_decomposition`.
    group : str, default "posterior"
        The group of `idata` to use. "prior" uses the draws of `pm.sample_prior_predictive`.
    draws : int, default None
        Thin the draws to about this many in all. By default every draw is used.
    random_seed : int or numpy.random.Generator, default None
        Makes the result repeatable.
    progressbar : bool, default True
        Whether to show progress.

    Returns
    -------
    xarray.Dataset
        Laid out as by `zoo.irf`: an entry for each source, with dims (chain, draw, horizon, variable, shock). The
        shares are of the total variance, so they sum to less than one if some shocks are not identified.

    Warns
    -----
    ReliabilityWarning
        If some draws have no unique stationary solution, so that their results are NaN, or if the draws seem to come
        from another model or other data.

    Notes
    -----
    Let Ψⱼ(h) be a variable's response to shock j at horizon h. The share of shock j at that horizon is Vⱼ(h) divided by
    its sum over all shocks, where

        Vⱼ(h) = Ψⱼ(0)² + Ψⱼ(1)² + ... + Ψⱼ(h)²

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1980Q1", "1996Q4"))
    >>> point = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}  # in place of draws
    >>> shares = zoo.fevd(point, model, horizon=8, progressbar=False)["dsge"]
    >>> np.allclose(shares.sum("shock"), 1)
    True
    """
    is_unconditional = horizon == math.inf
    horizons = [math.inf] if is_unconditional else range(whole_number(horizon, "horizon") + 1)
    sample = Draws(idata, model, "fevd", group=group, draws=draws, random_seed=random_seed)
    estimator = sample.estimator
    groups = groups_of(estimator, shock_groups)
    warn_of_ignoring(estimator.economy, "Shares of variance ignore", "They hold far from the bound.")
    names = chosen_variables(estimator, variables, estimator.responding)

    def shares_by_horizon(law: LawOfMotion, present: list[str]) -> Array:
        if is_unconditional:
            return shares(law.unconditional_variances(present))[None]
        return shares(law.forecast_error_variances(int(horizon), present))

    result = by_structure(sample, shares_by_horizon, horizons, names, progressbar)
    if is_unconditional:
        _warn_of_unit_roots(sample, names)
    if shock_groups is None:
        return result
    sums = [result.sel(shock=members).sum("shock", skipna=False, keep_attrs=True) for members in groups.values()]
    return xr.concat(sums, "shock").assign_coords(shock=list(groups)).transpose(..., "shock")


def _warn_of_unit_roots(sample: Draws, names: list[str]) -> None:
    """Of the Economy's own, which it has at every draw."""
    estimator = sample.estimator
    if estimator.economy_structure is None:
        return
    structures = estimator.structures(sample.point(0), sample.request._replace(rng=np.random.default_rng(0)))
    with_unit_root = structures[estimator.economy_structure].unit_root_variables()
    chosen = [name for name in names if name in with_unit_root]
    if chosen:
        message = f"{unit_root_message(chosen)}, and so no unconditional variance. Use a finite horizon for those."
        warnings.warn(message, ZooWarning, skip_file_prefixes=PACKAGE)
