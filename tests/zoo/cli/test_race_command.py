"""`zoo race`, with only the contestants that need no sampling."""

import json
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import zoo
from zoo.cli import main, race

COMMAND = ["race", "smets_wouters", "--end", "1997Q2", "--draws", "20", "--workers", "1", "--seed", "1"]
DATA = zoo.datasets.us_medium("1959Q4", "1997Q2")


@pytest.fixture(autouse=True)
def quick_race(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(race, "contestants", lambda _: {"VAR": partial(zoo.var, lags=1)})
    monkeypatch.setattr(race, "nested_pairs", lambda _: [("no change", "VAR")])
    monkeypatch.setattr(race, "worker_pool", lambda _: ThreadPoolExecutor(1))
    monkeypatch.setattr(race.Page, "figure", lambda *_: None)
    monkeypatch.setattr(zoo, "plot_race", lambda *_: None)


def test_a_window_rolls_and_hours_are_centred_in_it():
    assert main([*COMMAND, "--window", "60"]) == 0
    folder = Path("results/race-smets_wouters-60")
    options = {"window": 60, "centre": "hours", "draws": 20, "random_seed": 1}
    expected = zoo.rolling_forecast(race.contestants(""), DATA, "1996Q4", **options)
    np.testing.assert_allclose(zoo.load_race(folder).results["forecast"], expected.results["forecast"])
    assert json.loads((folder / "race.json").read_text())["run_settings"]["centre"] == ["hours"]
    report = (folder / "report.html").read_text(encoding="utf-8")
    assert "rolling window of 60 quarters" in report
    assert "Clark-West" in report


def test_a_race_that_began_without_centring_resumes(capsys):
    zoo.rolling_forecast(race.contestants(""), DATA, "1996Q4", draws=20, random_seed=1, folder="earlier")
    Path("earlier/window-0-001.nc").unlink()
    assert main([*COMMAND, "--out", "earlier"]) == 0
    assert "goes on so" in capsys.readouterr().out
    assert zoo.load_race("earlier").failures.empty


def test_only_pairs_with_enough_lags_are_nested(monkeypatch):
    monkeypatch.undo()
    pairs = {name: race.nested_pairs(name) for name in race.LAGS}
    assert all(("VAR", "FAVAR") in x for x in pairs.values())
    assert [("DSGE-VAR", "DSGE-FAVAR") in x for x in pairs.values()] == [True, False]
