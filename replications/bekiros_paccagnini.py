"""Tables 5 to 8 of Bekiros and Paccagnini, on 1960Q4-1996Q4: `python -m replications.bekiros_paccagnini`."""

import numpy as np
import pandas as pd

import zoo
from zoo.contracts import Structural, estimator_of, meeting
from zoo.estimators import DsgeVar
from zoo.inference import Convergence
from zoo.models import entry_named
from zoo.samplers import Effort, refit


def fitted(model: object) -> dict[str, float]:
    idata = refit(model, Effort(draws=400, tune=300, chains=2), 1)
    evidence = zoo.log_evidence(idata, model, renormalise=False, random_seed=1)
    weight = float(idata["posterior"]["weight"].mean()) if "weight" in idata["posterior"] else np.nan
    return {"weight": weight, "evidence": evidence.value, "se": evidence.se, "r_hat": Convergence.of(idata).r_hat}


def tables(name: str) -> pd.DataFrame:
    economy, data, rows = getattr(zoo, name), entry_named(name).data()["1959Q4":"1996Q4"], {}
    strict = zoo.dsge(economy, data, presample=4)
    rows["DSGE"] = fitted(strict)
    for kind, factors in {"VAR": None, "FAVAR": zoo.datasets.us_panel()}.items():
        for lags in range(1, 5):
            hybrid = zoo.dsge_var(economy, data, lags=lags, presample=4, factors=factors)
            least = meeting(estimator_of(hybrid), DsgeVar).customary_minimum
            rows[f"DSGE-{kind}({lags})"] = fitted(hybrid) | {"minimum": least}
            # A flat prior has no evidence, so the paper's stand-in is the hybrid at its smallest weight.
            rows[f"{kind}({lags})"] = fitted(
                zoo.dsge_var(economy, data, lags=lags, presample=4, factors=factors, weight=least)
            )
    table = pd.DataFrame(rows).T
    table["evidence"] -= meeting(estimator_of(strict), Structural).prior_mass().log_and_error()[0]
    bvars = zoo.select_lags(data, 4, random_seed=1).rename(
        index="BVAR({})".format, columns={"log_evidence": "evidence"}
    )
    return pd.concat([table, bvars])


if __name__ == "__main__":
    for entry in ("small_nk", "smets_wouters"):
        print(entry, tables(entry).round(3).to_string(), sep="\n", flush=True)
