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
    with contextlib.redirect_stdout(sys.stderr):
        if cli.main(["race", name, "--reweight", "--seed", "1", *(["--window", str(window)] if window else [])]):
            raise SystemExit(1)
    return zoo.load_race(default_folder(name, window))


def rmse(name: str, races: dict[str, zoo.ForecastRace]) -> None:
    rolling, expanding = (x.table() for x in races.values())
    theirs, table = THEIR_RMSE.loc[name].reindex(rolling.index), rolling.map(number, digits=2)
    table = table.mask(rolling.eq(rolling.min(axis=1), axis=0), "**" + table + "**")
    for model in table:
        table[model] += " / " + expanding[model].map(lambda x: number(x, 2))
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
    west, mariano = (
        zoo.clark_west(race, nested_pairs(PAPER_LAGS[name]), correction=True),
        zoo.diebold_mariano(race, correction=True),
    )
    counts = {}
    for small, large in nested_pairs(PAPER_LAGS[name]):
        ours = west.xs((small, large), level=["model", "rival"])
        pair = mariano.query("model in (@small, @large) and rival in (@small, @large)")
        found = (ours["p_value"] < 0.05).sum(), ((pair["p_value"] < 0.1) & (pair["better"] == large)).sum()
        counts[f"{large} over {small}"] = "{}, {}".format(*found)
    return pd.Series(counts)


def pairwise(name: str, race: zoo.ForecastRace) -> None:
    ours = zoo.diebold_mariano(race)["statistic"].unstack("horizon")
    for variable, theirs in THEIR_TESTS.loc[name].groupby("variable", sort=False):
        table = ours.loc[theirs.index].map(number, digits=2) + theirs.map(" ({:.2f})".format)
        show(f"`{name}`: `{variable}`", table.droplevel("variable").rename_axis(["Model", "Rival"]))


def main() -> None:
    races = {name: {kind: race(name, window) for kind, window in WINDOWS.items()} for name in ENTRIES}
    each = {(f"`{name}`", kind): x for name, both in races.items() for kind, x in both.items()}
    for name, both in races.items():
        rmse(name, both)
    long_run_forecast()
    show("Wins, losses", pd.DataFrame({key: wins_and_losses(x) for key, x in each.items()}).T)
    counts = {(f"`{name}`", kind): nested(name, x) for name, both in races.items() for kind, x in both.items()}
    show("Nested pairs: Clark-West, Diebold-Mariano", pd.DataFrame(counts))
    health = {
        key: {
            "failed": len(x.failures),
            "R-hat above 1.05": (x.windows["r_hat"] > 1.05).sum(),
            **x.windows[["r_hat", "divergences"]].max(),
        }
        for key, x in each.items()
    }
    show("The windows", pd.DataFrame(health).T, 2)
    for name, both in races.items():
        pairwise(name, both["Rolling"])
