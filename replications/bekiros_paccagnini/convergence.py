"""Tables 3 and 4: Geweke's CD of the DSGE models, from the paper's random walk and from NUTS."""

from pathlib import Path

import pandas as pd
import pymc as pm

import zoo
from replications.bekiros_paccagnini.sample import ENTRIES, PRESAMPLE, sample
from replications.tables import show
from zoo.diagnostics import Convergence
from zoo.diagnostics.geweke_cd import over_chains
from zoo.samplers import Effort, refit

THEIRS = pd.read_csv(Path(__file__).with_name("their_cd.csv"), index_col=[0, 1])["cd"]


def main() -> None:
    for name in ENTRIES:
        with zoo.dsge(getattr(zoo, name), sample(name), presample=PRESAMPLE) as model:
            step = zoo.RandomWalkMetropolis(mode=zoo.find_mode(random_seed=1, progressbar=False))
            walk = pm.sample(100_000, tune=10_000, chains=1, step=step, random_seed=1, quiet=True)
        nuts = refit(model, Effort(draws=1000, tune=500, chains=2), 1)
        columns = {
            "Theirs": THEIRS[name],
            "Random walk": zoo.geweke(walk, window="parzen").squeeze("chain", drop=True).to_pandas(),
            "NUTS": over_chains(zoo.geweke(nuts)).to_pandas(),
        }
        table = pd.DataFrame(columns).loc[THEIRS[name].index]
        show(f"Geweke's CD for {name}", table.rename(index="`{}`".format).rename_axis("Parameter"), 2)
        summary = {"Beyond ±1.96": (table.abs() > 1.96).sum().map(str), "Root mean square": (table**2).mean() ** 0.5}
        summary["Least ESS"] = {
            "Random walk": f"{Convergence.of(walk).ess:.0f}",
            "NUTS": f"{Convergence.of(nuts).ess:.0f}",
        }
        show(f"Over the {len(table)} parameters", pd.DataFrame(summary).T, 2)
