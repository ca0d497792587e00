"""Impulse responses, forecast-error variance decompositions, and the VAR behind a DSGE-VAR."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

import ops
from zoo.analysis.scenarios import Intervention, respects_bound
from zoo.bridge import Autoregressive, Draws, Estimator, Forward, Responsive, Results, meeting
from zoo.bridge.graphs import Values
from zoo.common import PACKAGE, Array, ModelError, ZooWarning, check_known, whole_number
from zoo.dynamics import (
    impulse_responses,
    impulses,
    loads_on_unit_root,
    shares,
    shock_sizes,
    unit_root_message,
    variance_by_shock,
    with_sizes,
)
from zoo.economy import grouped_shocks
from zoo.solvers import report_outcomes, warn_of_ignoring

OTHER_COMPONENTS = ("initial conditions", "steady state")

type Names = Sequence[str] | str | None


def chosen_variables(estimator: Estimator, variables: Names, known: Sequence[str]) -> list[str]:
    names = list(
        estimator.data.columns if variables is None else [variables] if isinstance(variables, str) else variables
    )
    check_known(names, known, "variables", "variable")
    return names


def groups_of(estimator: Responsive, given: Mapping[str, Any] | str | None) -> dict[str, list[str]]:
    """With a group of its own for each shock that has none."""
    if isinstance(given, str):
        declared = estimator.economy.shock_groups if estimator.economy else {}
        check_known([given], declared, "shock_groups", "grouping")
        given = declared[given]
    groups = grouped_shocks({} if given is None else given, estimator.shocks)
    alone = {name: [name] for name in estimator.shocks if not any(name in x for x in groups.values())}
    if taken := groups.keys() & {*alone, *OTHER_COMPONENTS}:
        raise ModelError(f"A group is named {min(taken)!r}, as another component is. Rename it.")
    return groups | alone


def _by_structure(
    sample: Draws[Responsive],
    variables: Names,
    function: Callable[[ops.StateSpace], Array],
    horizons: Any,
    random_seed: Any,
    progressbar: bool,
) -> xr.Dataset:
    """`function` of each structure: (horizons, series, shocks). A series that a structure lacks is NaN."""
    estimator, rng = sample.estimator, np.random.default_rng(random_seed)
    known = estimator.responding
    names = chosen_variables(estimator, variables, known)
    rows = np.array([known.index(name) for name in names])
    sources: list[str] = []

    def at_draw(values: Values) -> list[Array]:
        structures = estimator.structures(values, rng, posterior=sample.posterior)
        sources[:], results = structures, []
        for A, B, C, D, mean in structures.values():
            present = rows[rows < len(C)]
            result = np.full((len(horizons), len(rows), D.shape[1]), np.nan)
            result[:, rows < len(C)] = function(ops.StateSpace(A, B, C[present], D[present], mean[present]))
            # Any further shocks are not identified. They count only towards the total in a share of variance.
            results.append(result[..., : len(estimator.shocks)] * (1.0 if np.isfinite(mean).all() else np.nan))
        return [np.where(np.isfinite(D).all() & np.isfinite(mean).all(), 0.0, np.nan), *results]  # NaN: no solution

    stacks = sample.compute(at_draw, "Responses", progressbar)[1:]
    dims = {"horizon": horizons, "variable": names, "shock": list(estimator.shocks)}
    arrays = {source: sample.label(stack, source, **dims) for source, stack in zip(sources, stacks, strict=True)}
    return xr.Dataset(arrays, attrs=sample.attrs)


def _cumulated(estimator: Estimator, names: Sequence[str], cumulative: bool | Names) -> list[str]:
    if cumulative == "levels":
        economy = estimator.economy
        if not (economy and (economy.trends or economy.error_corrections)):
            raise ModelError("cumulative='levels' needs an Economy that declares its trends. List the names instead.")
        growth_rates = {x for terms in (*economy.trends.values(), *economy.error_corrections.values()) for x in terms}
        return [name for name in names if name in growth_rates]
    if isinstance(cumulative, bool) or cumulative is None:
        return list(names) if cumulative else []
    listed = [cumulative] if isinstance(cumulative, str) else list(cumulative)
    check_known(listed, [*names, "levels"] if isinstance(cumulative, str) else names, "cumulative", "variable")
    return listed


def _added_by_bound(sample: Draws[Responsive], linear: xr.Dataset, sizes: Array, progressbar: bool) -> Array:
    estimator = meeting(sample.estimator, Forward)
    rows, rng = [estimator.variables.index(name) for name in linear["variable"].values], np.random.default_rng(0)
    histories, is_single = impulses(sizes, linear.sizes["horizon"] - 1), sample.shape == (1, 1)

    def at_draw(values: Values) -> list[Array]:
        process = estimator.unbounded().process(values, rng, posterior=sample.posterior, identified=True)
        intervention = Intervention(estimator, values, process, process.start, bounded=True)
        intervention.start = 0 * intervention.start
        paths = [intervention.path(shocks, thorough=is_single) for shocks in histories]
        return [np.stack([x.added[:, rows] for x in paths], axis=-1), np.array([x.outcome for x in paths])]

    added, outcomes = sample.compute(at_draw, "Responses under the bound", progressbar, warns=False)
    report_outcomes(outcomes, strict=is_single)
    return added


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
    sample, horizons = Draws(idata, model, Responsive, group, draws, "irf"), range(whole_number(horizon, "horizon") + 1)
    known = sample.estimator.responding
    summed = _cumulated(sample.estimator, chosen_variables(sample.estimator, variables, known), cumulative)
    sizes = shock_sizes(size, sample.estimator.shocks)
    responses = _by_structure(
        sample, variables, lambda x: impulse_responses(x, horizon), horizons, random_seed, progressbar
    )
    for array in responses.values():
        array.data *= sizes
    if bounded is None:
        warn_of_ignoring(
            sample.estimator.economy, "These responses ignore", "Pass bounded=True, or False if that is meant."
        )
    elif respects_bound(sample.estimator, bounded, "These responses"):
        responses["bounded"] = responses["dsge"].copy(
            data=responses["dsge"].data + _added_by_bound(sample, responses, sizes, progressbar)
        )
    flags = responses["variable"].isin(summed).to_numpy()
    for array in responses.values():
        array.data[..., flags, :] = array.data[..., flags, :].cumsum(axis=2)
    return with_sizes(responses.assign_coords(cumulated=("variable", flags)), sizes)


def _unconditional(system: ops.StateSpace) -> Array:
    A, B, C, D, mean = system
    # A VAR's constant is a unit root that no shock reaches.
    moving = np.hstack([A - np.diag(np.diag(A)), B]).any(axis=1)
    return variance_by_shock(ops.StateSpace(A[moving][:, moving], B[moving], C[:, moving], D, mean))


def _name_unit_roots(sample: Draws[Responsive], names: list[str]) -> None:
    estimator, point = sample.estimator, {name: column[0] for name, column in sample.columns.items()}
    system = estimator.structures(point, np.random.default_rng(0), posterior=sample.posterior)["dsge"]
    wanders = dict(zip(estimator.responding, loads_on_unit_root(system), strict=False))
    if chosen := [name for name in names if wanders.get(name)]:
        message = f"{unit_root_message(chosen)}, and so no unconditional variance. Use a finite horizon for those."
        warnings.warn(message, ZooWarning, skip_file_prefixes=PACKAGE)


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

    def by_horizon(system: ops.StateSpace) -> Array:
        if horizon == math.inf:
            return shares(_unconditional(system))[None]
        return shares(np.cumsum(impulse_responses(system, int(horizon)) ** 2, axis=0))

    horizons = [math.inf] if horizon == math.inf else range(whole_number(horizon, "horizon") + 1)
    sample = Draws(idata, model, Responsive, group, draws, "fevd")
    groups = groups_of(sample.estimator, shock_groups)
    warn_of_ignoring(sample.estimator.economy, "Shares of variance ignore", "They hold far from the bound.")
    result = _by_structure(sample, variables, by_horizon, horizons, random_seed, progressbar)
    if horizon == math.inf and "dsge" in result:
        _name_unit_roots(sample, result["variable"].values.tolist())
    if shock_groups is None:
        return result
    sums = [result.sel(shock=names).sum("shock", skipna=False, keep_attrs=True) for names in groups.values()]
    return xr.concat(sums, "shock").assign_coords(shock=list(groups)).transpose(..., "shock")


def var_draws(
    idata: Results,
    model: pm.Model | None = None,
    *,
    group: str = "posterior",
    draws: int | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> xr.Dataset:
    """Give the coefficients and the innovation covariance of a model's VAR, one pair for each draw.

    A DSGE-VAR integrates its VAR out, so the VAR is drawn here, once for each draw of the parameters.

    Parameters
    ----------
    idata : xarray.DataTree, xarray.Dataset or dict
        The draws, as `pm.sample` returns them. A dict with a value for every estimated parameter is a single draw.
    model : pymc.Model, default None
        The model that made the draws. By default, the model in context.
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
        `coefficients` has dims (chain, draw, regressor, equation), and `covariance` (chain, draw, equation, other).

    Raises
    ------
    ModelError
        If the model has no VAR.

    Examples
    --------
    >>> model = zoo.dsge_var(zoo.small_nk, zoo.datasets.us_small("1980Q1", "1996Q4"), lags=2, weight=1)
    >>> point = {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}  # in place of draws
    >>> dict(zoo.var_draws(point, model, progressbar=False)["coefficients"].sizes)
    {'chain': 1, 'draw': 1, 'regressor': 7, 'equation': 3}
    """
    sample, rng = Draws(idata, model, Autoregressive, group, draws, "var_draws"), np.random.default_rng(random_seed)
    estimator, series = sample.estimator, list(sample.estimator.scored.columns)
    regressors = list(estimator.regressor_names)

    def at_draw(values: Values) -> tuple[Array, Array]:
        system = estimator.process(values, rng, posterior=sample.posterior, identified=False).system
        impact = system.D[: len(series)]
        return system.C[: len(series), : len(regressors)].T, impact @ impact.T

    coefficients, covariance = sample.compute(at_draw, "VAR draws", progressbar)
    return xr.Dataset(
        {
            "coefficients": sample.label(coefficients, "coefficients", regressor=regressors, equation=series),
            "covariance": sample.label(covariance, "covariance", equation=series, other=series),
        }
    )
