"""The probability of each of an Economy's regimes."""

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from zoo.bridge import Draws
from zoo.common import ModelError
from zoo.economy import Regimes


def regime_probabilities(idata: xr.DataTree, model: pm.Model | None = None, *, group: str = "posterior") -> pd.Series:
    """Give the probability of each of an Economy's regimes, as the share of the draws that lie in it.

    Parameters
    ----------
    idata : xarray.DataTree
        The draws, as `pm.sample` returns them.
    model : pymc.Model, default None
        The model that made the draws. By default, the model in context.
    group : str, default "posterior"
        The group of `idata` to use. "prior" uses the draws of `pm.sample_prior_predictive`.

    Returns
    -------
    pandas.Series
        The probabilities, by the regime's name.

    Raises
    ------
    ModelError
        If the model's Economy declares no regimes, or none of its parameters is estimated.

    Examples
    --------
    >>> model = zoo.dsge(zoo.ftpl, zoo.datasets.ftpl_simulated())
    >>> zoo.regime_probabilities(pm.sample(model=model), model).idxmax()  # doctest: +SKIP
    'II'
    """
    sample = Draws(idata, model, "regime_probabilities", group=group)
    estimator = sample.estimator
    if not (estimator.economy and estimator.economy.regimes and estimator.unknowns.priors):
        raise ModelError(f"{estimator.label} estimates no regimes. Declare them in Economy(regimes=...).")
    regimes = Regimes(estimator.economy.regimes)
    index = regimes.index({**estimator.unknowns.fixed, **sample.columns})
    shares = [np.mean(index == i) for i in range(len(regimes.names))]
    return pd.Series(shares, pd.Index(regimes.names, name="regime"), name="probability")
