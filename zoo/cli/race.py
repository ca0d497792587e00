"""`zoo race`: a model against VARs, as in Bekiros and Paccagnini, on an expanding or a rolling window."""

import argparse
from pathlib import Path
from typing import Any

import pandas as pd

import zoo
from zoo.cli import inputs
from zoo.cli.contestants import Field, chosen_field, nested_pairs
from zoo.cli.machine import worker_pool
from zoo.cli.outputs import REPORT, settle_seed, write
from zoo.cli.reports import Page, add_provenance
from zoo.common import available_cores
from zoo.datasets.frames import SOURCE
from zoo.race import R_HAT_LIMIT
from zoo.storage import holds_race, read_manifest


def default_folder(name: str, window: int | None) -> Path:
    return Path("results", f"race-{name}-{window}" if window else f"race-{name}")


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


def _report(
    field: Field, race: zoo.ForecastRace, tests: pd.DataFrame, wins: pd.DataFrame, arguments: argparse.Namespace
) -> str:
    page, windows, origins = Page(f"Forecast race: {field.name}"), race.windows, race.results["origin"].values
    sample = f"a window that expands from {field.data.index[0]}"
    sample = f"a rolling window of {arguments.window} quarters" if arguments.window else sample
    page.paragraph(
        f"{len(origins)} origins from {origins[0]} to {origins[-1]}, on {sample}. Lags: "
        f"{', '.join(f'{model} {lags}' for model, lags in field.lags.items()) or 'none'}. Each window estimates λ."
    )
    for message in arguments.warnings:
        page.warning(message)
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
    if pairs := nested_pairs(field.lags):
        page.heading("Clark-West tests")
        page.paragraph(
            "Where the rival nests the model, this is the fairer test. A positive statistic favours the rival."
        )
        page.table(zoo.clark_west(race, pairs, correction=True).unstack("horizon", sort=False))
    add_provenance(page, arguments, field.data.attrs.get(SOURCE))
    return page.html()


def run(arguments: argparse.Namespace) -> None:
    field = chosen_field(arguments)
    folder = arguments.out or default_folder(field.name, arguments.window)
    with inputs.output_folder(folder), worker_pool(arguments.workers or available_cores()) as executor:
        print(f"Each window is saved in {folder} as it ends. The same command resumes a race that stops.")
        if not holds_race(folder):
            settle_seed(arguments)
        options = {"draws": arguments.draws, "reweight": arguments.reweight, "random_seed": arguments.seed}
        options |= {"window": arguments.window, "centre": _centred_columns(field.data, folder)}
        race = zoo.rolling_forecast(
            field.builders, field.data, field.first_origin, folder=folder, executor=executor, **options
        )
    tests = zoo.diebold_mariano(race, correction=True)
    wins = significant_wins(tests, race.results["model"].values)
    print(race, "", "Significant wins of the row over the column (Diebold-Mariano, 5%)", wins.to_string(), sep="\n")
    write(folder / REPORT, _report(field, race, tests, wins, arguments))
