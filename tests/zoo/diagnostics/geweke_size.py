"""How often Geweke's CD rejects stationary chains. Run it with `python -m tests.zoo.diagnostics.geweke_size`."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal

import zoo
from tests.seeds import seed
from zoo.diagnostics.geweke_cd import over_chains


def as_results(chains):
    return xr.DataTree.from_dict({"posterior": xr.Dataset({"x": (("chain", "draw", "i")[: chains.ndim], chains)})})


def stationary_chains(persistence, count):
    """Four chains of 1,000 draws of `count` independent AR(1) variables, each with a variance of one."""
    shocks = np.random.default_rng(seed(2)).normal(size=(4, 1000, count))
    shocks[:, 1:] *= np.sqrt(1 - persistence**2)
    return signal.lfilter([1], [1, -persistence], shocks, axis=1)


def rejections(persistence):
    results = as_results(stationary_chains(persistence, 4000))
    scores = {"One chain": zoo.geweke(results), "Parzen": zoo.geweke(results, window="parzen")}
    scores["Four chains"] = over_chains(scores["One chain"])
    return {name: float((abs(x["x"]) > 1.96).mean()) for name, x in scores.items()}


if __name__ == "__main__":
    print(pd.DataFrame({x: rejections(x) for x in (-0.5, 0, 0.5, 0.9, 0.99)}).round(3))
