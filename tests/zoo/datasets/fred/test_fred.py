import datetime as dt
import functools
import time

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pandas.testing import assert_frame_equal

import zoo
from tests.fred_server import as_csv, served
from zoo.bridge import estimator_of
from zoo.cli import main
from zoo.cli.arguments import parser
from zoo.cli.data import DataOptions
from zoo.datasets import euro_area, from_fred, ftpl_simulated, recipes, us_medium, us_panel, us_small
from zoo.datasets.bundle import bundled_levels
from zoo.datasets.fred.needs import needed_series

SMALL = ["CPIAUCSL", "FEDFUNDS", "GDPC1"]
THOROUGH = pytest.mark.thorough


@pytest.fixture(autouse=True, scope="module")
def needs_found_once():
    """Finding what a data set needs runs its recipe dozens of times, on the bundled series alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("zoo.datasets.fred.building.needed_series", functools.cache(needed_series))
        yield


def backdate(tmp_path, day):
    (folder,) = (tmp_path / "cache").glob("*/*")
    return folder.rename(folder.with_name(day))


@pytest.mark.parametrize(
    ("dataset", "count"),
    [(us_small, 3), pytest.param(us_medium, 9, marks=THOROUGH), pytest.param(us_panel, 82, marks=THOROUGH)],
)
def test_the_recipe_runs_on_just_the_series_that_it_needs(fred, dataset, count):
    data, bundled = from_fred(dataset), dataset()
    assert (str(data.index[-1]), str(bundled.index[-1])) == ("2024Q2", "2022Q2")
    assert_frame_equal(data.loc[:"2022Q2"], bundled)
    assert len(fred.requests) == len(set(fred.requests)) == count


@THOROUGH
@pytest.mark.parametrize(
    "name", [name for name in zoo.datasets.__all__ if name.startswith("us_") and name != "us_panel"]
)
def test_every_us_data_set_reaches_the_latest_quarter(fred, name):
    dataset = getattr(zoo.datasets, name)
    data = from_fred(dataset)
    assert list(data) == list(dataset())
    assert data.loc["2024Q2"].notna().all()


def test_revisions_reach_the_data(fred):
    fred.replies["FEDFUNDS"] = as_csv(served("FEDFUNDS") + 1)
    assert_frame_equal(from_fred(us_small, "1990Q1", "1999Q4"), us_small("1990Q1", "1999Q4") + np.array([0, 0, 1]))


def test_a_new_data_set_needs_no_list_of_its_series(fred):
    def housing():
        levels = bundled_levels("us_quarterly")
        return pd.DataFrame({"share": levels.PRFI / levels["GDP"]})

    assert str(from_fred(housing).index[-1]) == "2024Q2"
    assert sorted(fred.requests) == ["GDP", "PRFI"]


def test_the_older_format_is_read_and_gaps_are_named(fred):
    prices = served("CPIAUCSL")
    prices["2023-10"] = np.nan
    fred.replies["CPIAUCSL"] = prices.to_timestamp().to_csv(index_label="DATE", na_rep=".", lineterminator="\r\n")
    with pytest.warns(zoo.DataWarning, match="'inflation' cannot be computed for '2023Q4', '2024Q1'"):
        assert from_fred(us_small).isna().sum().tolist() == [0, 2, 0]


def test_a_download_lasts_a_day_and_can_be_used_later(fred, tmp_path):
    first = from_fred(us_small)
    assert first.attrs["source"].endswith(f"downloaded on {dt.date.today()}: CPIAUCSL, FEDFUNDS, GDPC1")
    assert_frame_equal(from_fred(us_small), first)
    assert sorted(fred.requests) == SMALL
    from_fred(us_small, refresh=True)
    assert len(fred.requests) == 6

    backdate(tmp_path, "2020-01-31")
    fred.replies["GDPC1"] = 503
    with pytest.raises(zoo.DataError, match=r"503.*downloaded='2020-01-31'"):
        from_fred(us_small)
    fred.requests.clear()
    earlier = from_fred(us_small, downloaded="2020-01-31")
    assert_frame_equal(earlier, first)
    assert "2020-01-31" in earlier.attrs["source"]
    with pytest.raises(zoo.DataError, match=r"no readable download of GDPC1 from 2020-02-01.*2020-01-31"):
        from_fred(us_small, downloaded=dt.date(2020, 2, 1))
    assert fred.requests == []


def test_a_damaged_copy_is_downloaded_again(fred, tmp_path):
    first = from_fred(us_small, cache=tmp_path / "mine")
    next((tmp_path / "mine").rglob("GDPC1.csv")).write_text("observ")
    assert_frame_equal(from_fred(us_small, cache=tmp_path / "mine"), first)
    assert fred.requests[3:] == ["GDPC1"]


def test_a_cache_that_cannot_be_written_only_warns(fred, tmp_path):
    (tmp_path / "cache").write_text("a file")
    with pytest.warns(zoo.ZooWarning, match="ZOO_CACHE_DIR"):
        assert len(from_fred(us_small)) == len(us_small()) + 8


def trickle(handler):
    handler.answer(b"", 1000)
    for _ in range(40):
        handler.wfile.write(b"o")
        time.sleep(0.05)


HEADER = "observation_date,GDPC1\n"
FAULTS = [
    (404, "GDPC1 with HTTP error 404. It may have discontinued"),
    (429, "too many requests"),
    (500, "HTTP error 500"),
    ("", "is empty"),
    ("\n<!DOCTYPE html><p>Maintenance", "web page"),
    (HEADER, "no observations"),
    (HEADER + "2020-01-01,\n2020-04-01,.\n", "no observations"),
    ("observation_date,GDP\n2020-01-01,1\n", "not that series"),
    (HEADER + "2020-01-01,1\n2020-04", "'2020-04' for a date and a number"),
    (HEADER + "2020-01-01,1\n2021-01-01,2\n", "one row for each quarter"),
    (lambda handler: handler.answer(HEADER.encode() + b"2020-01-01,12", 1000), "cut short"),
    (lambda handler: handler.connection.close(), "cut short"),
    (lambda handler: time.sleep(1), "within 0.5 seconds"),
    (trickle, "within 0.5 seconds"),
]


@pytest.mark.parametrize(("reply", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_a_bad_reply_is_explained_and_not_kept(fred, tmp_path, reply, message):
    fred.replies["GDPC1"] = reply
    with pytest.raises(zoo.DataError, match=f"{message}.*bundled data need no network"):
        from_fred(us_small, timeout=0.5)
    assert list(tmp_path.rglob("GDPC1.csv")) == []
    assert str(us_small().index[-1]) == "2022Q2"


def test_a_server_that_has_stopped_is_explained(fred):
    fred.shutdown()
    fred.server_close()
    with pytest.raises(zoo.DataError, match=r"cannot be reached at http://127\.0\.0\.1"):
        from_fred(us_small)


@pytest.mark.parametrize(
    ("dataset", "options", "message"),
    [
        (euro_area, {}, "FRED does not have the series 'YER'"),
        (ftpl_simulated, {}, "not built from official statistics"),
        ("us_small", {}, "without calling it"),
        (recipes.us_small, {}, "loads the bundled data"),
        (us_small, {"timeout": 0}, "timeout must"),
        (us_small, {"downloaded": "yesterday"}, "not the day"),
        (us_small, {"downloaded": "2020-01-31", "refresh": True}, "cannot be refreshed"),
        (us_small, {"address": "127.0.0.1"}, "must start with"),
    ],
)
def test_a_wrong_request_is_refused_before_any_download(fred, dataset, options, message):
    with pytest.raises(zoo.DataError, match=message):
        from_fred(dataset, **options)
    assert fred.requests == []


@pytest.mark.filterwarnings("ignore::zoo.ZooWarning")
@pytest.mark.parametrize("estimator", [zoo.dsge, pytest.param(zoo.dsge_var, marks=THOROUGH)])
def test_a_saved_run_records_the_download(fred, tmp_path, point, repeated, estimator):
    data = from_fred(us_small, "1984Q1", "2007Q4")
    model = estimator(zoo.small_nk, data.loc["1985Q1":])
    zoo.save(xr.DataTree.from_dict({"posterior": repeated(point | {"weight": 1.0}, 2)}), model, tmp_path / "run.nc")
    idata, loaded = zoo.load(tmp_path / "run.nc")
    assert idata.attrs["data_source"] == estimator_of(loaded).data.attrs["source"] == data.attrs["source"]


def test_the_command_takes_the_latest_quarters(fred, tmp_path, capsys):
    def chosen(*options):
        arguments = parser().parse_args(["estimate", "small_nk", *options])
        return DataOptions.of(arguments).for_entry("small_nk")["data"]

    assert [str(x) for x in chosen("--fred").index[[0, -1]]] == ["1959Q4", "2024Q2"]
    assert f"downloaded on {dt.date.today()}" in capsys.readouterr().out
    backdate(tmp_path, "2020-01-31")
    assert str(chosen("--fred-date", "2020-01-31", "--end", "2023Q1").index[-1]) == "2023Q1"
    assert sorted(fred.requests) == SMALL


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["euro_area"], "FRED does not have"),
        (["small_nk", "--data", "mine.csv"], "neither --data nor a .mod file"),
        (["mine.mod"], "neither --data nor a .mod file"),
        (["small_nk", "--select", "geo=DE"], "--select describes a file"),
    ],
)
def test_the_command_refuses_what_fred_cannot_give(fred, tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.mod").write_text("var y; varexo e; model; y = e; end; varobs y; estimation(datafile=data);")
    assert main(["estimate", *arguments, "--fred"]) == 1
    assert message in capsys.readouterr().err
    assert fred.requests == []
