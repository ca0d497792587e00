"""`zoo race`, with only the contestants that need no sampling."""

import json
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import zoo
from tests.zoo.cli.helpers import small_data, write_small_problem
from tests.zoo.dynare.helpers import MODELS
from zoo.bridge import estimator_of
from zoo.cli import contestants, main, race
from zoo.cli.data import DataOptions
from zoo.storage import describe

COMMAND = ["race", "smets_wouters", "--end", "1997Q2", "--draws", "20", "--workers", "1", "--seed", "1"]
DATA = zoo.datasets.us_medium("1959Q4", "1997Q2")
VAR = {"VAR": partial(zoo.var, lags=1)}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def quick_race(monkeypatch):
    monkeypatch.setattr(contestants, "_builders", lambda *_, **__: VAR)
    monkeypatch.setattr(race, "worker_pool", lambda _: ThreadPoolExecutor(1))
    monkeypatch.setattr(race.Page, "figure", lambda *_: None)
    monkeypatch.setattr(zoo, "plot_race", lambda *_: None)


def test_a_window_rolls_and_hours_are_centred_in_it(quick_race):
    assert main([*COMMAND, "--window", "60"]) == 0
    folder = Path("results/race-smets_wouters-60")
    options = {"window": 60, "centre": "hours", "draws": 20, "random_seed": 1}
    expected = zoo.rolling_forecast(VAR, DATA, "1996Q4", **options)
    np.testing.assert_allclose(zoo.load_race(folder).results["forecast"], expected.results["forecast"])
    assert json.loads((folder / "race.json").read_text())["run_settings"]["centre"] == ["hours"]
    report = (folder / "report.html").read_text(encoding="utf-8")
    assert "rolling window of 60 quarters" in report
    assert "Clark-West" in report


@pytest.mark.thorough
def test_a_race_that_began_without_centring_resumes(quick_race, capsys):
    zoo.rolling_forecast(VAR, DATA, "1996Q4", draws=20, random_seed=1, folder="earlier")
    Path("earlier/window-0-001.nc").unlink()
    assert main([*COMMAND, "--out", "earlier"]) == 0
    assert "goes on so" in capsys.readouterr().out
    assert zoo.load_race("earlier").failures.empty


def test_only_pairs_with_enough_lags_are_nested():
    pairs = {name: contestants.nested_pairs(lags) for name, lags in contestants.PAPER_LAGS.items()}
    assert all(("VAR", "FAVAR") in x for x in pairs.values())
    assert [("DSGE-VAR", "DSGE-FAVAR") in x for x in pairs.values()] == [True, False]


def contestants_of(name, file=None, **options):
    return contestants.choose_contestants(str(name), data=DataOptions(file=file), **options)


@pytest.mark.thorough
def test_the_papers_models_are_those_of_a_stored_race():
    found, data = contestants_of("small_nk"), zoo.datasets.us_small("1959Q4", "1996Q4")
    assert (len(found.builders), found.first_origin, str(found.data.index[-1])) == (6, "1996Q4", "2010Q4")
    plain = {
        "DSGE": zoo.dsge(zoo.small_nk, data, presample=4),
        "DSGE-VAR": zoo.dsge_var(zoo.small_nk, data, lags=3, presample=4),
    }
    for name, model in plain.items():
        assert describe(estimator_of(found.builders[name](data))) == describe(estimator_of(model))


@pytest.mark.thorough
def test_any_entry_gets_the_rivals_that_can_run(capsys):
    assert list(contestants_of("open_economy", lags=1).lags.items()) == [("VAR", 1), ("BVAR", 1), ("DSGE-VAR", 1)]
    levels = contestants_of("natural_rate")
    assert "DSGE-VAR is left out" in capsys.readouterr().out
    assert levels.builders["DSGE"].keywords["initial"] == "diffuse"


def test_a_file_gets_rivals_that_all_score_the_same_rows():
    zoo.datasets.us_small("1970Q1", "1994Q4").to_csv("data.csv")
    own = contestants_of(MODELS / "small_nk.mod", file=Path("data.csv"), lags=6)
    assert (list(own.builders), str(own.first_origin)) == (["VAR", "BVAR", "DSGE", "DSGE-VAR"], "1989Q4")
    assert {str(estimator_of(build(own.data)).scored.index[0]) for build in own.builders.values()} == {"1971Q3"}


def test_a_rival_that_cannot_run_is_left_out_with_the_reason(capsys):
    write_small_problem(Path(), "small")
    with_gap = small_data()
    with_gap.iloc[50] = np.nan
    with_gap.to_csv("data.csv")
    assert list(contestants_of("small.mod", file=Path("data.csv")).builders) == ["DSGE"]
    assert "BVAR is left out" in capsys.readouterr().out
