"""`zoo race`: a model against VARs, as in Bekiros and Paccagnini, on an expanding or a rolling window."""

import argparse
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

import zoo
from zoo.cli.contestants import Contestants, choose_contestants, nested_pairs
from zoo.cli.data import DataOptions
from zoo.cli.invocation import Invocation
from zoo.cli.machine import worker_pool
from zoo.cli.model_options import defines_of, outliers_of
from zoo.cli.outputs import REPORT, RESULTS, output_folder, write
from zoo.cli.reports import Page, add_provenance
from zoo.common import available_cores
from zoo.datasets.frames import SOURCE
from zoo.race import R_HAT_LIMIT
from zoo.storage import holds_race, read_manifest

_SCORE_TITLES = {"rmse": "RMSE", "bias": "Bias", "log_score": "Log score", "crps": "CRPS", "coverage": "Coverage"}


def run(arguments: argparse.Namespace, invocation: Invocation) -> None:
    contestants = choose_contestants(
        arguments.model,
        data=DataOptions.of(arguments),
        first_origin=arguments.first_origin,
        lags=arguments.lags,
        outliers=outliers_of(arguments),
        defines=defines_of(arguments),
        sunspots=arguments.sunspots,
    )
    folder = arguments.out or default_folder(contestants.name, arguments.window)
    with output_folder(folder), worker_pool(arguments.workers or available_cores()) as executor:
        print(f"Each window is saved in {folder} as it ends. The same command resumes a race that stops.")
        if not holds_race(folder):  # a saved race has its own seed
            invocation.ensure_seed()
        race = zoo.rolling_forecast(
            contestants.builders,
            contestants.data,
            contestants.first_origin,
            window=arguments.window,
            centre=_centred_columns(contestants.data, folder),
            draws=arguments.draws,
            reweight=arguments.reweight,
            folder=folder,
            executor=executor,
            random_seed=invocation.seed,
        )
    tests = zoo.diebold_mariano(race, correction=True)
    wins = significant_wins(tests, race.results["model"].values)
    print(race, "", "Significant wins of the row over the column (Diebold-Mariano, 5%)", wins.to_string(), sep="\n")
    write(folder / REPORT, _report(contestants, race, tests, wins, arguments.window, invocation))


def default_folder(name: str, window: int | None) -> Path:
    return RESULTS / (f"race-{name}-{window}" if window else f"race-{name}")


def significant_wins(tests: pd.DataFrame, models: Iterable[str]) -> pd.DataFrame:
    """How often, over variables and horizons, the row's model beats the column's at the 5% level."""
    decided = tests[tests["p_value"] < 0.05].reset_index()
    loser = decided["rival"].where(decided["better"] == decided["model"], decided["model"])
    names = list(models)
    wins = pd.crosstab(decided["better"], loser).reindex(index=names, columns=names, fill_value=0)
    return wins.rename_axis(index=None, columns=None)


def _centred_columns(data: pd.DataFrame, folder: Path) -> list[str]:
    """The level of hours is arbitrary, and the data set's own centring uses years after the first origins."""
    if "hours" not in data:
        return []
    if holds_race(folder) and "centre" not in read_manifest(folder)["run_settings"]:
        print("This race began with hours centred on 1966-2004, and goes on so. A new folder centres each window.")
        return []
    return ["hours"]


def _report(
    contestants: Contestants,
    race: zoo.ForecastRace,
    tests: pd.DataFrame,
    wins: pd.DataFrame,
    window: int | None,
    invocation: Invocation,
) -> str:
    page = Page(f"Forecast race: {contestants.name}")
    origins = race.results["origin"].values
    if window:
        sample = f"a rolling window of {window} quarters"
    else:
        sample = f"a window that expands from {contestants.data.index[0]}"
    lags = ", ".join(f"{model} {count}" for model, count in contestants.lags.items())
    page.paragraph(
        f"{len(origins)} origins from {origins[0]} to {origins[-1]}, on {sample}. Lags: {lags or 'none'}. "
        "Each window estimates λ."
    )
    for message in invocation.warnings:
        page.warning(message)

    windows = race.windows
    unconverged = (windows["r_hat"] > R_HAT_LIMIT).sum()
    reweighted = (~windows["refitted"]).sum()
    page.paragraph(
        f"{len(race.failures)} windows failed. R-hat exceeds {R_HAT_LIMIT} in {unconverged} of {len(windows)}, and "
        f"{reweighted} reweighted an earlier fit.",
        good=race.failures.empty and not unconverged,
    )
    if len(race.failures):
        page.table(race.failures)

    for score, title in _SCORE_TITLES.items():
        page.heading(title)
        page.figure(zoo.plot_race(race, score))
        page.table(race.table(score))

    page.heading("Diebold-Mariano tests")
    page.paragraph("How often the row beats the column at the 5% level, over all variables and horizons:")
    page.table(wins)
    page.paragraph("Each pair, with the Harvey-Leybourne-Newbold correction. A negative statistic favours the first.")
    page.table(tests[["statistic", "p_value"]].unstack("horizon", sort=False))

    pairs = nested_pairs(contestants.lags)
    if pairs:
        page.heading("Clark-West tests")
        page.paragraph(
            "Where the rival nests the model, this is the fairer test. A positive statistic favours the rival."
        )
        page.table(zoo.clark_west(race, pairs, correction=True).unstack("horizon", sort=False))
    add_provenance(page, invocation, contestants.data.attrs.get(SOURCE))
    return page.html()
