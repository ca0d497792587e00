"""The VAR behind a model, at each draw."""

from typing import Any

import pymc as pm
import xarray as xr

from zoo.bridge import Draws, Results, meeting
from zoo.bridge.graphs import Values
from zoo.common import Array
from zoo.estimators.var.base import VarEstimator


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
    sample = Draws(idata, model, "var_draws", group=group, draws=draws, random_seed=random_seed)
    estimator = meeting(sample.estimator, VarEstimator)
    series = list(estimator.scored.columns)
    regressors = list(estimator.regressor_names)

    def at_draw(values: Values) -> dict[str, Array]:
        law = estimator.law_of_motion(values, sample.request._replace(identified=False))
        impact = law.system.D[: len(series)]
        return {"coefficients": law.system.C[: len(series)].T, "covariance": impact @ impact.T}

    results = sample.compute(at_draw, "VAR draws", progressbar)
    coefficients = sample.label(results["coefficients"], "coefficients", regressor=regressors, equation=series)
    covariance = sample.label(results["covariance"], "covariance", equation=series, other=series)
    return xr.Dataset({"coefficients": coefficients, "covariance": covariance})
