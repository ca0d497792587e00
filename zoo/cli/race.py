"""`zoo race`: the six models of Bekiros and Paccagnini, on an expanding or a rolling window."""

import argparse
import functools
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd

import zoo
from zoo.cli import inputs
from zoo.cli.machine import worker_pool
from zoo.cli.page import Page
from zoo.common import available_cores, written_whole
from zoo.datasets.frames import between
from zoo.models import entry_named
from zoo.race import NO_CHANGE, R_HAT_LIMIT
from zoo.storage import holds_race, read_manifest

# The estimation sample starts in 1960Q4, after four quarters of presample.
START, PRESAMPLE = "1959Q4", 4
# The lags that the paper prefers for each model.
LAGS = {
    "small_nk": {"VAR": 3, "BVAR": 3, "FAVAR": 3, "DSGE-VAR": 3, "DSGE-FAVAR": 3},
    "smets_wouters": {"VAR": 1, "BVAR": 2, "FAVAR": 1, "DSGE-VAR": 3, "DSGE-FAVAR": 1},
}


def contestants(name: str, outliers: zoo.Outliers | None = None) -> dict[str, Any]:
    economy, panel, lags = getattr(zoo, name), zoo.datasets.us_panel(), LAGS[name]
    build = functools.partial(functools.partial, presample=PRESAMPLE, **({"volatility": outliers} if outliers else {}))
    return {
        "VAR": build(zoo.var, lags=lags["VAR"]),
        "BVAR": build(zoo.bvar, lags=lags["BVAR"]),
        "FAVAR": build(zoo.favar, factors=panel, lags=lags["FAVAR"]),
        "DSGE": build(zoo.dsge, economy),
        "DSGE-VAR": build(zoo.dsge_var, economy, lags=lags["DSGE-VAR"]),
        "DSGE-FAVAR": build(zoo.dsge_var, economy, factors=panel, lags=lags["DSGE-FAVAR"]),
    }


def default_folder(name: str, window: int | None) -> Path:
    return Path("results", f"race-{name}-{window}" if window else f"race-{name}")


def nested_pairs(name: str) -> list[tuple[str, str]]:
    """(smaller, larger): setting some of the larger model's coefficients gives the smaller."""
    pairs = [(x, y) for x, y in (("VAR", "FAVAR"), ("DSGE-VAR", "DSGE-FAVAR")) if LAGS[name][x] <= LAGS[name][y]]
    return pairs + [(NO_CHANGE, x) for x in LAGS[name]]


def _centred_columns(data: pd.DataFrame, folder: Path) -> list[str]:
    """The level of hours is arbitrary, and the data set's own centring uses years after the first origins."""
    if "hours" not in data:
        return []
    if holds_race(folder) and "centre" not in read_manifest(folder)["run_settings"]:
        print("This race began with hours centred on 1966-2004, and goes on so. A new folder centres each window.")
        return []
    return ["hours"]


def significant_wins(tests: pd.DataFrame, models: Any) -> pd.DataFrame:
    """How often, over variables and horizons, the row's model beats the column's at the 5% level."""
    decided = tests[tests["p_value"] < 0.05].reset_index()
    loser = decided["rival"].where(decided["better"] == decided["model"], decided["model"])
    return (
        pd.crosstab(decided["better"], loser)
        .reindex(index=models, columns=models, fill_value=0)
        .rename_axis(index=None, columns=None)
    )


def _report(name: str, window: int | None, race: zoo.ForecastRace, tests: pd.DataFrame, wins: pd.DataFrame) -> str:
    mpl.use("agg")
    page, windows, origins = Page(f"Forecast race: {name}"), race.windows, race.results["origin"].values
    sample = f"a rolling window of {window} quarters" if window else "a window that expands from 1960Q4"
    page.paragraph(
        f"{len(origins)} origins from {origins[0]} to {origins[-1]}, on {sample}. Lags: "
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
    page.heading("Clark-West tests")
    page.paragraph("Where the rival nests the model, this is the fairer test. A positive statistic favours the rival.")
    page.table(zoo.clark_west(race, nested_pairs(name), correction=True).unstack("horizon", sort=False))
    return page.html()


def run(arguments: argparse.Namespace) -> None:
    folder = arguments.out or default_folder(arguments.model, arguments.window)
    data = between(entry_named(arguments.model).data(), START, arguments.end)
    with inputs.output_folder(folder), worker_pool(arguments.workers or available_cores()) as executor:
        print(f"Each window is saved in {folder} as it ends. The same command resumes a race that stops.")
        options = {"draws": arguments.draws, "reweight": arguments.reweight, "random_seed": arguments.seed}
        options |= {"window": arguments.window, "centre": _centred_columns(data, folder)}
        race = zoo.rolling_forecast(
            contestants(arguments.model, inputs.chosen_outliers(arguments)),
            data,
            arguments.first_origin,
            folder=folder,
            executor=executor,
            **options,
        )
    tests = zoo.diebold_mariano(race, correction=True)
    wins = significant_wins(tests, race.results["model"].values)
    print(race, "", "Significant wins of the row over the column (Diebold-Mariano, 5%)", wins.to_string(), sep="\n")
    with written_whole(folder / "report.html", overwrite=True) as temporary:
        temporary.write_text(_report(arguments.model, arguments.window, race, tests, wins), encoding="utf-8")
    print(f"Saved {folder / 'report.html'}")
