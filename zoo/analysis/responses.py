"""Impulse responses, forecast-error variance decompositions, and the VAR behind a DSGE-VAR."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

import ops
from zoo.common import PACKAGE, Array, ModelError, ZooWarning, check_known, whole_number
from zoo.contracts import Autoregressive, Draws, Estimator, Responsive, Results
from zoo.economy import impulse_responses, shares, unit_root_message, variance_by_shock, wandering
from zoo.graphs import Values

type Names = Sequence[str] | str | None


def chosen_variables(estimator: Estimator, variables: Names, known: Sequence[str]) -> list[str]:
    names = list(
        estimator.data.columns if variables is None else [variables] if isinstance(variables, str) else variables
    )
    check_known(names, known, "variables", "variable")
    return names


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


def irf(
    idata: Results,
    model: pm.Model | None = None,
    horizon: int = 20,
    *,
    variables: Names = None,
    cumulative: bool | Names = False,
    group: str = "posterior",
    draws: int | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> xr.Dataset:
    """Compute the impulse responses to one-standard-deviation shocks, at each draw.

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
    responses = _by_structure(
        sample,
        variables,
        lambda system: impulse_responses(system, horizon),
        horizons,
        random_seed,
        progressbar,
    )
    flags = responses["variable"].isin(summed).to_numpy()
    for array in responses.values():
        array.data[..., flags, :] = array.data[..., flags, :].cumsum(axis=2)
    return responses.assign_coords(cumulated=("variable", flags))


def _unconditional(system: ops.StateSpace) -> Array:
    A, B, C, D, mean = system
    # A VAR's constant is a unit root that no shock reaches.
    moving = np.hstack([A - np.diag(np.diag(A)), B]).any(axis=1)
    return variance_by_shock(ops.StateSpace(A[moving][:, moving], B[moving], C[:, moving], D, mean))


def _name_unit_roots(sample: Draws[Responsive], names: list[str]) -> None:
    estimator, point = sample.estimator, {name: column[0] for name, column in sample.columns.items()}
    system = estimator.structures(point, np.random.default_rng(0), posterior=sample.posterior)["dsge"]
    wanders = dict(zip(estimator.responding, wandering(system), strict=False))
    if chosen := [name for name in names if wanders.get(name)]:
        message = f"{unit_root_message(chosen)}, and so no unconditional variance. Use a finite horizon for those."
        warnings.warn(message, ZooWarning, skip_file_prefixes=PACKAGE)


def fevd(
    idata: Results,
    model: pm.Model | None = None,
    horizon: float = 20,
    *,
    variables: Names = None,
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
    result = _by_structure(sample, variables, by_horizon, horizons, random_seed, progressbar)
    if horizon == math.inf and "dsge" in result:
        _name_unit_roots(sample, result["variable"].values.tolist())
    return result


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
