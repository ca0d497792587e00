"""The probability of each of an Economy's regimes."""

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from zoo.common import ModelError
from zoo.contracts import estimator_of, flattened, group_of
from zoo.economy import Regimes


def regime_probabilities(idata: xr.DataTree, model: pm.Model | None = None, *, group: str = "posterior") -> pd.Series:
    """The share of the draws in each regime. `group="prior"` uses the prior's draws."""
    estimator = estimator_of(model)
    if not (estimator.economy and estimator.economy.regimes and estimator.unknowns.priors):
        raise ModelError(f"{estimator.label} estimates no regimes. Declare them in Economy(regimes=...).")
    regimes = Regimes(estimator.economy.regimes)
    index = regimes.index(
        {**estimator.unknowns.fixed, **flattened(group_of(idata, group, list(estimator.unknowns.priors)))}
    )
    shares = [np.mean(index == i) for i in range(len(regimes.names))]
    return pd.Series(shares, pd.Index(regimes.names, name="regime"), name="probability")
