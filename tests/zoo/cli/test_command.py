import subprocess
import sys

import pandas as pd
import pytest
import xarray as xr

import zoo
from tests.reference import FIXTURES
from zoo.cli import estimate, main
from zoo.cli.arguments import parser
from zoo.cli.models import chosen_model
from zoo.cli.report import estimation_report, summary_table
from zoo.contracts import estimator_of


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def canned(monkeypatch, dsge_fit):
    monkeypatch.setattr(estimate, "_sample", lambda *_: dsge_fit[0])


def test_help_and_list_load_nothing_heavy():
    code = "import sys, zoo.cli; zoo.cli.main(['list']); print({'pymc', 'numba', 'pandas'} & set(sys.modules))"
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "1959Q4-1996Q4" in output
    assert output.endswith("set()\n")


def test_estimate_offline_then_compare(tmp_path, capsys, dsge_var_fit, monkeypatch):
    monkeypatch.setattr("socket.socket.connect", lambda *_: pytest.fail("the network was used"))
    assert main(["estimate", "small_nk", "--draws", "300", "--tune", "400", "--chains", "2", "--seed", "1"]) == 0
    folder = tmp_path / "results/small_nk-dsge"
    assert sorted(x.name for x in folder.iterdir()) == ["posterior.nc", "report.html"]
    assert (folder / "report.html").read_text().count("data:image/png") == 5
    assert "kappa" in capsys.readouterr().out
    zoo.save(*dsge_var_fit, tmp_path / "var/posterior.nc")
    assert main(["compare", str(folder), "var"]) == 0
    assert capsys.readouterr().out.splitlines()[1].startswith("var ")


def test_earlier_results_are_never_replaced_silently(canned, tmp_path, capsys):
    command = ["estimate", "small_nk", "--no-report"]
    assert [main(command), main(command)] == [0, 0]
    assert sorted(x.name for x in (tmp_path / "results").iterdir()) == ["small_nk-dsge", "small_nk-dsge-2"]
    assert main([*command, "--out", "results/small_nk-dsge"]) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert main([*command, "--out", "results/small_nk-dsge", "--overwrite"]) == 0


def test_failed_write_leaves_no_file_and_rescues_the_draws(canned, tmp_path, monkeypatch, capsys):
    write = xr.DataTree.to_netcdf

    def disk_fills_up(tree, path, **options):
        write(tree, path, **options)
        if "full" in path.parts:
            raise OSError("No space left on device")

    monkeypatch.setattr(xr.DataTree, "to_netcdf", disk_fills_up)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert main(["estimate", "small_nk", "--out", "full"]) == 1
    assert list((tmp_path / "full").iterdir()) == []
    (rescued,) = tmp_path.glob("zoo-*/posterior.nc")
    assert str(rescued) in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("estimate smal_nk", "Did you mean small_nk"),
        ("estimate small_nk --out file/under", "Cannot write"),
        ("estimate small_nk --data absent.csv", "absent.csv"),
        ("estimate small_nk --data file", "file"),
        ("estimate small_nk --start 1900Q1", "outside the data"),
        ("estimate small_nk --weight 0.01", "must exceed"),
        ("estimate small_nk --method dsge --lags 2", "belongs to --method dsge-var"),
        ("estimate small_nk --form vecm", "declares no error-correction"),
        ("estimate small_nk --sheet 1", "--data"),
        ("estimate absent.mod", "absent.mod"),
        ("estimate small_nk --start 2000Q1", "the paper's: 1959Q4 and 1996Q4"),
        ("estimate small_nk --data undated.csv", "--column"),
        ("estimate small_nk --data undated.csv --start 1983Q1", "--first-period"),
        ("race small_nk --first-origin 2030Q1", "first origin"),
        ("compare nowhere", "no file nowhere"),
        ("compare file", "not a readable netCDF"),
    ],
)
def test_bad_input_gets_one_line_before_any_sampling(command, message, tmp_path, monkeypatch, capsys):
    (tmp_path / "file").write_text("words")
    (tmp_path / "undated.csv").write_text("a,b\n1.5,2\n0.5,4\n")
    monkeypatch.setattr(estimate, "_sample", lambda *_: pytest.fail("it sampled"))
    assert main(command.split()) == 1
    error = capsys.readouterr().err
    assert error.startswith("error: ")
    assert message in error
    assert not list(tmp_path.glob("results/*"))


@pytest.mark.parametrize(
    ("options", "label", "periods"),
    [
        ("smets_wouters", "smets_wouters, DSGE", 156),
        ("euro_area --form levels --weight inf", "euro_area, DSGE-VAR(4) in levels, λ = inf", 67),
        ("small_nk --data mine.csv --column cpi=inflation --start 1980Q1", "small_nk, DSGE", 64),
        ("asset_price --tightness 20 --end 99", "asset_price, SVARMA", 96),
        ("MOD --data mine.csv --column cpi=inflation --lags 2", "small_nk, DSGE-VAR(2), λ estimated", 147),
        ("MOD --data mine.csv --column cpi=inflation --method svarma", "small_nk, SVARMA", 149),
    ],
)
def test_options_choose_the_model(us, options, label, periods):
    us.rename(columns={"inflation": "cpi"}).to_csv("mine.csv")
    words = [str(FIXTURES / "models/small_nk.mod") if word == "MOD" else word for word in options.split()]
    estimator = estimator_of(chosen_model(parser().parse_args(["estimate", *words])))
    assert (estimator.label, len(estimator.scored)) == (label, periods)


def test_report_escapes_users_text(us, dsge_fit):
    economy = zoo.Economy(zoo.small_nk.equations, list(us), name="<script>$\\x$", bounds=zoo.small_nk.bounds)
    idata, model = dsge_fit[0].isel(draw=slice(40)), zoo.dsge(economy, us, presample=4)
    page = estimation_report(idata, model, summary_table(idata, model), 1)
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert "Do not rely on this run yet" in page


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_race_runs_the_six_models_and_reports(tmp_path, capsys):
    assert main(["race", "small_nk", "--end", "1997Q2", "--draws", "50", "--workers", "2"]) == 0
    race = zoo.load_race(tmp_path / "results/race-small_nk")
    assert race.failures.empty
    assert pd.notna(race.table().xs(1, level="horizon")).to_numpy().sum() == 3 * 7
    assert "Diebold-Mariano" in (tmp_path / "results/race-small_nk/report.html").read_text()
