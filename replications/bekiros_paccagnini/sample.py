"""Their estimation sample, 1960Q4-1996Q4, and one fit on it."""

import numpy as np
import pandas as pd
import pymc as pm

import zoo
from replications.tables import figures
from zoo.samplers import Effort, refit

DATASETS = {"small_nk": zoo.datasets.us_small, "smets_wouters": zoo.datasets.us_medium}
ENTRIES = tuple(DATASETS)
PRESAMPLE = 4


def sample(name: str) -> pd.DataFrame:
    data = DATASETS[name]("1959Q4", "1996Q4")
    return data.assign(hours=data["hours"] - data["hours"].mean()) if "hours" in data else data


def fitted(model: pm.Model) -> dict[str, float]:
    idata = refit(model, Effort(draws=500, tune=300, chains=2), 1)
    weight = float(idata["posterior"]["weight"].mean()) if "weight" in idata["posterior"] else np.nan
    return {"weight": weight} | figures(idata, model)
