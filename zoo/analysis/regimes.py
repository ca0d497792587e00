"""The probability of each of an Economy's regimes."""

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from zoo.economy.regimes import Regimes
from zoo.errors import ModelError
from zoo.estimators.base import estimator_of
from zoo.estimators.draws import flattened, group_of


def regime_probabilities(idata: xr.DataTree, model: pm.Model | None = None, *, group: str = "posterior") -> pd.Series:
    """The share of the draws in each regime. `group="prior"` uses the prior's draws."""
    estimator = estimator_of(model)
    if not (estimator.economy and estimator.economy.regimes and estimator.priors):
        raise ModelError(f"{estimator.label} estimates no regimes. Declare them in Economy(regimes=...).")
    regimes = Regimes(estimator.economy.regimes)
    index = regimes.index({**estimator.fixed, **flattened(group_of(idata, group, list(estimator.priors)))})
    shares = [np.mean(index == i) for i in range(len(regimes.names))]
    return pd.Series(shares, pd.Index(regimes.names, name="regime"), name="probability")
