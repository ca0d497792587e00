"""Tables 5 to 8: the evidence of each model."""

import pandas as pd

import zoo
from replications.bekiros_paccagnini.sample import ENTRIES, PRESAMPLE, fitted, sample
from replications.tables import number, show
from zoo.bridge import estimator_of, meeting
from zoo.estimators.var import DsgeVar

# For one to four lags. The hybrids also have their best λ.
THEIRS = {
    "small_nk": {
        "DSGE": [-588.4],
        "DSGE-VAR": [(-563.4, 0.12), (-536.9, 0.15), (-526.2, 0.2), (-530.4, 0.25)],
        "DSGE-FAVAR": [(-546.7, 0.1), (-525.9, 0.15), (-516.5, 0.2), (-522.2, 0.3)],
        "BVAR": [-570.2, -534.3, -524.9, -535.7],
        "VAR": [-568.1, -541.1, -534.1, -534.1],
        "FAVAR": [-547.4, -528.8, -522.4, -532.4],
    },
    "smets_wouters": {
        "DSGE": [-848.4],
        "DSGE-VAR": [(-809.1, 0.4), (-808.2, 0.7), (-808.1, 1), (-814.7, 1.25)],
        "DSGE-FAVAR": [(-807.0, 0.4), (-807.7, 0.6), (-808.1, 1.15), (-812.5, 1.25)],
        "BVAR": [-851.7, -829.6, -843.3, -857.5],
        "VAR": [-825.8, -848.8, -870.1, -872.7],
        "FAVAR": [-814.3, -845.4, -847.6, -848.7],
    },
}


def ours(name: str) -> pd.DataFrame:
    economy = zoo.entry(name).economy
    data = sample(name)
    rows = {"DSGE": fitted(zoo.dsge(economy, data, presample=PRESAMPLE))}
    for kind, factors in {"VAR": None, "FAVAR": zoo.datasets.us_panel()}.items():
        for lags in range(1, 5):
            options = {"lags": lags, "presample": PRESAMPLE, "factors": factors}
            hybrid = zoo.dsge_var(economy, data, **options)
            rows[f"DSGE-{kind}({lags})"] = fitted(hybrid)
            # A flat prior has no evidence, so the paper's stand-in is the hybrid at its smallest weight.
            least = meeting(estimator_of(hybrid), DsgeVar).customary_minimum
            rows[f"{kind}({lags})"] = fitted(zoo.dsge_var(economy, data, weight=least, **options))
    bvars = zoo.select_lags(data, 4, random_seed=1).rename(
        index="BVAR({})".format, columns={"log_evidence": "evidence"}
    )
    return pd.concat([pd.DataFrame(rows).T, bvars])


def cell(evidence: float, weight: float | None = None) -> str:
    return number(evidence) + ("" if pd.isna(weight) else f" ({weight:.2f})")


def main() -> None:
    fits = {name: ours(name) for name in ENTRIES}
    columns = {}
    for name, table in fits.items():
        theirs = {}
        for kind, by_lags in THEIRS[name].items():
            for lags, figures in enumerate(by_lags, 1):
                label = kind if kind == "DSGE" else f"{kind}({lags})"
                theirs[label] = cell(*figures) if isinstance(figures, tuple) else cell(figures)
        columns[f"`{name}`"] = {model: cell(*table.loc[model, ["evidence", "weight"]]) for model in theirs}
        columns[f"Theirs, {name}"] = theirs
    show("Tables 5 to 8: log evidence, and λ", pd.DataFrame(columns).rename_axis("Model"))
    show("Worst of any fit", pd.concat(fits)[["se", "r_hat", "divergences"]].max().to_frame().T, 3)
