"""`zoo race`: the design of Bekiros and Paccagnini."""

import argparse
import functools
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd

import zoo
from zoo.cli import inputs
from zoo.cli.machine import available_cores, worker_pool
from zoo.cli.page import Page
from zoo.common import written_whole
from zoo.datasets.frames import between
from zoo.models import entry_named
from zoo.race import R_HAT_LIMIT

# The estimation sample starts in 1960Q4, after four quarters of presample.
START, PRESAMPLE = "1959Q4", 4
# The lags that the paper prefers for each model.
LAGS = {
    "small_nk": {"VAR": 3, "BVAR": 3, "FAVAR": 3, "DSGE-VAR": 3, "DSGE-FAVAR": 3},
    "smets_wouters": {"VAR": 1, "BVAR": 2, "FAVAR": 1, "DSGE-VAR": 3, "DSGE-FAVAR": 1},
}


def contestants(name: str) -> dict[str, Any]:
    economy, panel, lags = getattr(zoo, name), zoo.datasets.us_panel(), LAGS[name]
    build = functools.partial(functools.partial, presample=PRESAMPLE)
    return {
        "VAR": build(zoo.var, lags=lags["VAR"]),
        "BVAR": build(zoo.bvar, lags=lags["BVAR"]),
        "FAVAR": build(zoo.favar, factors=panel, lags=lags["FAVAR"]),
        "DSGE": build(zoo.dsge, economy),
        "DSGE-VAR": build(zoo.dsge_var, economy, lags=lags["DSGE-VAR"]),
        "DSGE-FAVAR": build(zoo.dsge_var, economy, factors=panel, lags=lags["DSGE-FAVAR"]),
    }


def significant_wins(tests: pd.DataFrame, models: Any) -> pd.DataFrame:
    """How often, over variables and horizons, the row's model beats the column's at the 5% level."""
    decided = tests[tests["p_value"] < 0.05].reset_index()
    loser = decided["rival"].where(decided["better"] == decided["model"], decided["model"])
    return (
        pd.crosstab(decided["better"], loser)
        .reindex(index=models, columns=models, fill_value=0)
        .rename_axis(index=None, columns=None)
    )


def _report(name: str, race: zoo.ForecastRace, tests: pd.DataFrame, wins: pd.DataFrame) -> str:
    mpl.use("agg")
    page, windows, origins = Page(f"Forecast race: {name}"), race.windows, race.results["origin"].values
    page.paragraph(
        f"{len(origins)} origins from {origins[0]} to {origins[-1]}, on a window that expands from 1960Q4. Lags: "
        f"{', '.join(f'{model} {lags}' for model, lags in LAGS[name].items())}. Each window estimates λ."
    )
    doubtful = (windows["r_hat"] > R_HAT_LIMIT).sum()
    page.paragraph(
        f"{len(race.failures)} windows failed. R-hat exceeds {R_HAT_LIMIT} in {doubtful} of "
        f"{len(windows)}, and {(~windows['refitted']).sum()} reweighted an earlier fit.",
        good=race.failures.empty and not doubtful,
    )
    if len(race.failures):
        page.table(race.failures)
    for score, title in {
        "rmse": "RMSE",
        "bias": "Bias",
        "log_score": "Log score",
        "crps": "CRPS",
        "coverage": "Coverage",
    }.items():
        page.heading(title)
        page.figure(zoo.plot_race(race, score))
        page.table(race.table(score))
    page.heading("Diebold-Mariano tests")
    page.paragraph("How often the row beats the column at the 5% level, over all variables and horizons:")
    page.table(wins)
    page.paragraph("Each pair, with the Harvey-Leybourne-Newbold correction. A negative statistic favours the first.")
    page.table(tests[["statistic", "p_value"]].unstack("horizon", sort=False))
    return page.html()


def run(arguments: argparse.Namespace) -> None:
    folder = arguments.out or Path("results", f"race-{arguments.model}")
    data = between(entry_named(arguments.model).data(), START, arguments.end)
    with inputs.output_folder(folder), worker_pool(arguments.workers or available_cores()) as executor:
        print(f"Each window is saved in {folder} as it ends. The same command resumes a race that stops.")
        options = {"draws": arguments.draws, "reweight": arguments.reweight, "random_seed": arguments.seed}
        race = zoo.rolling_forecast(
            contestants(arguments.model), data, arguments.first_origin, folder=folder, executor=executor, **options
        )
    tests = zoo.diebold_mariano(race, correction=True)
    wins = significant_wins(tests, race.results["model"].values)
    print(race, "", "Significant wins of the row over the column (Diebold-Mariano, 5%)", wins.to_string(), sep="\n")
    with written_whole(folder / "report.html", overwrite=True) as temporary:
        temporary.write_text(_report(arguments.model, race, tests, wins), encoding="utf-8")
    print(f"Saved {folder / 'report.html'}")
