"""Impulse responses."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from ops.solve import Outcome
from zoo.analysis.options import Names, chosen_variables
from zoo.analysis.structures import by_structure
from zoo.bridge import Draws, Estimator, Results
from zoo.common import Array, ModelError, check_known, whole_number
from zoo.dynamics import LawOfMotion, report_outcomes, shock_sizes, with_sizes
from zoo.economy import warn_of_ignoring


def _cumulated(estimator: Estimator, names: Sequence[str], cumulative: bool | Names) -> list[str]:
    if cumulative == "levels":
        economy = estimator.economy
        if not (economy and (economy.trends or economy.error_corrections)):
            raise ModelError("cumulative='levels' needs an Economy that declares its trends. List the names instead.")
        combinations = [*economy.trends.values(), *economy.error_corrections.values()]
        return [name for name in names if any(name in terms for terms in combinations)]
    if isinstance(cumulative, bool) or cumulative is None:
        return list(names) if cumulative else []
    if isinstance(cumulative, str):
        check_known([cumulative], [*names, "levels"], "cumulative", "variable")
        return [cumulative]
    listed = list(cumulative)
    check_known(listed, names, "cumulative", "variable")
    return listed


def irf(
    idata: Results,
    model: pm.Model | None = None,
    horizon: int = 20,
    *,
    variables: Names = None,
    cumulative: bool | Names = False,
    size: float | Mapping[str, float] = 1.0,
    bounded: bool | None = None,
    group: str = "posterior",
    draws: int | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> xr.Dataset:
    """Compute the impulse responses to each shock, at each draw.

    Parameters
    ----------
    idata : xarray.DataTree, xarray.Dataset or dict
        The draws, as `pm.sample` returns them. A dict with a value for every estimated parameter is a single draw.
    model : pymc.Model, default None
        The model that made the draws. By default, the model in context.
    horizon : int, default 20
        The last horizon. Horizon 0 is the period of the shock.
    variables : str or list of str, default None
        The variables that respond. By default, the observables. A VAR has no others, and gives NaN for them.
    cumulative : bool, str or list of str, default False
        True sums every response over the horizons, a list sums those named, and "levels" sums the growth rates in the
        Economy's trends and error-correction terms.
    size : float or dict, default 1.0
        The shocks' size in standard deviations: one number, or one for each of some shocks.
    bounded : bool, default None
        If True, the entry `bounded` has the responses that respect the Economy's lower bound, from the steady state.
        None ignores the bound, with a warning if it is on.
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
        An entry for each source, with dims (chain, draw, horizon, variable, shock). `dsge` holds the responses of an
        estimated Economy. A method with responses of its own has an entry such as `var`, or `dsge_var`, which is
        identified by the DSGE's rotation. The coordinate `cumulated` marks the variables that were summed.

    Warns
    -----
    ReliabilityWarning
        If some draws have no unique stationary solution, so that their results are NaN, or if the draws seem to come
        from another model or other data.

    Notes
    -----
    Let s be the state, y the variables in deviations and e the shocks, with s(t) = A·s(t−1) + B·e(t) and
    y(t) = C·s(t−1) + D·e(t). The matrix of responses at horizon h is

        Ψ(0) = D,    Ψ(h) = C·A^(h−1)·B

    Examples
    --------
    >>> model = zoo.dsge(zoo.small_nk, zoo.datasets.us_small("1980Q1", "1996Q4"))
    >>> point = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}  # in place of draws
    >>> responses = zoo.irf(point, model, horizon=8, progressbar=False)
    >>> dict(responses["dsge"].sizes)
    {'chain': 1, 'draw': 1, 'horizon': 9, 'variable': 3, 'shock': 3}
    """
    sample = Draws(idata, model, "irf", group=group, draws=draws, random_seed=random_seed)
    estimator = sample.estimator
    horizon = whole_number(horizon, "horizon")
    names = chosen_variables(estimator, variables, estimator.responding)
    is_summed = np.isin(names, _cumulated(estimator, names, cumulative))
    sizes = shock_sizes(size, estimator.shocks)
    if bounded is None:
        warn_of_ignoring(estimator.economy, "These responses ignore", "Pass bounded=True, or False if that is meant.")
    is_bounded = bounded is not None and estimator.respects_bound(bounded, "These responses")
    outcomes: list[Outcome] = []

    def respond(law: LawOfMotion, present: list[str]) -> Array:
        responses = law.respond(horizon, present, sizes)
        outcomes.extend(responses.outcomes)
        return responses.values

    responses = by_structure(sample, respond, range(horizon + 1), names, progressbar, bounded=is_bounded)
    report_outcomes(outcomes, strict=sample.request.is_single)
    for array in responses.values():
        array.data[..., is_summed, :] = array.data[..., is_summed, :].cumsum(axis=array.get_axis_num("horizon"))
    return with_sizes(responses.assign_coords(cumulated=("variable", is_summed)), sizes)
