"""Tables 9 to 20: the forecast races. They are run into `results/`, or read from there if they are finished."""

import contextlib
import sys
from pathlib import Path

import pandas as pd

import zoo
from replications.bekiros_paccagnini.sample import ENTRIES
from replications.tables import number, show
from zoo import cli
from zoo.cli.contestants import PAPER_LAGS, nested_pairs
from zoo.cli.race import default_folder, significant_wins

# The first window runs from 1959Q4, with its presample, to 1996Q4.
WINDOWS = {"Rolling": 149, "Expanding": None}
THEIR_RMSE = pd.read_csv(Path(__file__).with_name("their_rmse.csv"), index_col=[0, 1, 2]).sort_index()
THEIR_TESTS = pd.read_csv(Path(__file__).with_name("their_tests.csv"), index_col=[0, 1, 2, 3]).rename(columns=int)


def race(name: str, window: int | None) -> zoo.ForecastRace:
    command = ["race", name, "--reweight", "--seed", "1"]
    if window:
        command += ["--window", str(window)]
    with contextlib.redirect_stdout(sys.stderr):
        if cli.main(command) != 0:
            raise SystemExit(1)
    return zoo.load_race(default_folder(name, window))


def rmse(name: str, races: dict[str, zoo.ForecastRace]) -> None:
    rolling = races["Rolling"].table()
    expanding = races["Expanding"].table()
    theirs = THEIR_RMSE.loc[name].reindex(rolling.index)
    table = rolling.map(number, digits=2)
    table = table.mask(rolling.eq(rolling.min(axis=1), axis=0), "**" + table + "**")
    for model in table:
        table[model] += " / " + expanding[model].map(number, digits=2)
        table[model] += theirs[model].map(" ({:.2f})".format) if model in theirs else ""
    show(f"RMSE for {name}: rolling / expanding (theirs)", table.rename_axis(["Series", "Ahead"]))


def long_run_forecast() -> None:
    """Their errors hardly grow with the horizon, as those of a forecast that ignores the latest data would not."""
    data = zoo.datasets.us_small("1960Q4", "2010Q4")
    errors = data["1997Q1":] - data[:"1996Q4"].mean()
    theirs = (
        THEIR_RMSE.loc["small_nk", "VAR"].unstack("variable").loc[[1, 4]].rename(index="Their VAR, {} ahead".format)
    )
    ours = pd.DataFrame({"The mean of 1960-1996 as the forecast": (errors**2).mean() ** 0.5}).T
    show("RMSE", pd.concat([ours, theirs]), 2)


def wins_and_losses(race: zoo.ForecastRace) -> pd.Series:
    wins = significant_wins(zoo.diebold_mariano(race, correction=True), race.results["model"].values)
    return wins.sum(axis=1).map(str) + ", " + wins.sum(axis=0).map(str)


def nested(name: str, race: zoo.ForecastRace) -> pd.Series:
    """For each nested pair, how many of its tests find for the larger model at 5%, one-sided, by either test."""
    west = zoo.clark_west(race, nested_pairs(PAPER_LAGS[name]), correction=True)
    mariano = zoo.diebold_mariano(race, correction=True)
    counts = {}
    for small, large in nested_pairs(PAPER_LAGS[name]):
        ours = west.xs((small, large), level=["model", "rival"])
        pair = mariano.query("model in (@small, @large) and rival in (@small, @large)")
        by_west = (ours["p_value"] < 0.05).sum()
        by_mariano = ((pair["p_value"] < 0.1) & (pair["better"] == large)).sum()
        counts[f"{large} over {small}"] = f"{by_west}, {by_mariano}"
    return pd.Series(counts)


def pairwise(name: str, race: zoo.ForecastRace) -> None:
    ours = zoo.diebold_mariano(race)["statistic"].unstack("horizon")
    for variable, theirs in THEIR_TESTS.loc[name].groupby("variable", sort=False):
        table = ours.loc[theirs.index].map(number, digits=2) + theirs.map(" ({:.2f})".format)
        show(f"`{name}`: `{variable}`", table.droplevel("variable").rename_axis(["Model", "Rival"]))


def main() -> None:
    races = {name: {kind: race(name, window) for kind, window in WINDOWS.items()} for name in ENTRIES}
    each = {(f"`{name}`", kind): result for name, both in races.items() for kind, result in both.items()}
    for name, both in races.items():
        rmse(name, both)
    long_run_forecast()
    show("Wins, losses", pd.DataFrame({key: wins_and_losses(result) for key, result in each.items()}).T)
    counts = {(f"`{name}`", kind): nested(name, both[kind]) for name, both in races.items() for kind in WINDOWS}
    show("Nested pairs: Clark-West, Diebold-Mariano", pd.DataFrame(counts))
    health = {
        key: {
            "failed": len(result.failures),
            "R-hat above 1.05": (result.windows["r_hat"] > 1.05).sum(),
            **result.windows[["r_hat", "divergences"]].max(),
        }
        for key, result in each.items()
    }
    show("The windows", pd.DataFrame(health).T, 2)
    for name, both in races.items():
        pairwise(name, both["Rolling"])
