"""Smets and Wouters' Table 1 from their own data: `python -m replications.smets_wouters FILE`.

FILE is `usmodel_data.mat` from their replication files, or a dated CSV with the same columns.
"""

import sys

import pandas as pd
import pymc as pm

import zoo
from zoo.diagnostics import Convergence

COLUMNS = dict(
    zip(("dy", "dc", "dinve", "dw", "labobs", "pinfobs", "robs"), zoo.smets_wouters.observables, strict=True)
)
PUBLISHED = {"h": 0.71, "xi_p": 0.66, "xi_w": 0.70, "r_pi": 2.04, "rho": 0.81, "alpha": 0.19, "phi_p": 1.60}
PUBLISHED |= {"sigma_a": 0.45, "sigma_r": 0.24}

if __name__ == "__main__":
    dating = {"first_period": "1947Q3"} if sys.argv[1].endswith(".mat") else {}
    data = zoo.datasets.read(sys.argv[1], columns=COLUMNS, **dating).loc["1965Q1":"2004Q4"]
    with zoo.entry("smets_wouters").model(data):
        idata = pm.sample(random_seed=1, quiet=True)
        table = zoo.summary(idata)[["mean", "sd"]].join(pd.Series(PUBLISHED, name="published"), how="right")
        print(table.assign(gap_in_sd=(table["mean"] - table["published"]) / table["sd"]).round(3).to_string())
        print(Convergence.of(idata).verdict(), f"Log evidence: {zoo.log_evidence(idata, random_seed=1)}", sep="\n")
