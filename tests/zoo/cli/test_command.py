import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from matplotlib.figure import Figure

import zoo
from tests.reference import FIXTURES
from tests.seeds import seed
from tests.zoo.cli.helpers import model_for, redirected, small_data, write_small_problem
from zoo.bridge import estimator_of
from zoo.cli import estimate, main
from zoo.cli.arguments import parser
from zoo.cli.checkpoints import checkpoint_name, find_unfinished
from zoo.cli.invocation import Invocation
from zoo.cli.reports import Page
from zoo.models import ENTRY_NAMES, specification_of


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def canned(monkeypatch, tmp_path):
    """A command whose sampler returns at once."""
    write_small_problem(tmp_path, "small")
    rho, sigma = np.random.default_rng(seed()).uniform(0.7, 0.9, (2, 2, 100))
    monkeypatch.setattr(estimate, "_sample", lambda *_: az.from_dict({"posterior": {"rho": rho, "sigma": sigma}}))
    return ["estimate", "small.mod", "--data", "data.csv"]


def test_help_and_list_load_nothing_heavy():
    code = "import sys, zoo.cli; zoo.cli.main(['list']); print({'pymc', 'numba', 'pandas'} & set(sys.modules))"
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "1959Q4-1996Q4" in output
    assert output.endswith("set()\n")


def test_list_says_what_the_entries_hold(capsys):
    assert main(["list"]) == 0
    for name, line in zip(ENTRY_NAMES, capsys.readouterr().out.splitlines()[1:], strict=True):
        entry = specification_of(name)
        sample = [f"{entry.start}-{entry.end}"] if entry.start else []
        assert re.split("  +", line) == [name, entry.dataset.__name__, *sample, entry.about]


@pytest.mark.filterwarnings("ignore:.*skipped estimation")
@pytest.mark.parametrize("sampler", ["canned", pytest.param("real", marks=pytest.mark.slow)])
def test_estimate_offline_into_a_windows_log_then_compare(sampler, request, tmp_path, monkeypatch):
    if sampler == "canned":
        request.getfixturevalue("canned")
    name = "λ&$^$"  # no cp1252, no HTML and no formula of Matplotlib's
    write_small_problem(tmp_path, name)
    monkeypatch.setattr("socket.socket.connect", lambda *_: pytest.fail("the network was used"))
    options = ["--data", "data.csv", "--draws", "40", "--tune", "100", "--chains", "2", "--seed", str(seed(1))]
    status, output, log = redirected(["estimate", f"{name}.mod", *options], "cp1252")
    assert status == 0, log
    assert output.startswith("lambda&$^$, DSGE: 120 periods")
    assert re.search(r"prior_mean +prior_sd +mean +sd +eti90_lb +eti90_ub", output)
    assert re.search(r"^rho +0\.50* ", output, re.MULTILINE), output
    assert not re.search("[\x1b\r…]|Diverg|Progress", (output + log).replace("\r\n", "\n"))

    folder = tmp_path / f"results/{name}-dsge"
    assert sorted(x.name for x in folder.iterdir()) == ["posterior.nc", "report.html"]
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == 8
    assert "<h1>λ&amp;$^$, DSGE</h1>" in page
    assert name not in page
    assert "Do not rely on this run yet" in page  # so few draws cannot be worth 400

    # The data are persistent, so white noise loses by dozens of log points, however rough its draws.
    rival = zoo.dsge(zoo.from_dynare(f"{name}.mod"), small_data(), fixed={"rho": 0.0})
    sigma = np.sqrt((small_data()["y"] ** 2).sum() / np.random.default_rng(seed(2)).chisquare(120, (2, 100)))
    zoo.save(az.from_dict({"posterior": {"sigma": sigma}}), rival, "noise/posterior.nc")
    status, output, log = redirected(["compare", "noise", str(folder), "--seed", str(seed(3))], "cp1252")
    assert status == 0, log
    assert [line.split()[0][-5:] for line in output.splitlines()[-2:]] == ["-dsge", "noise"]
    assert len(set(map(len, output.splitlines()))) == 1, "the columns are out of line"


def test_a_log_gets_lines_and_no_bar_from_the_sampler(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr("zoo.common.progress._LINE_SECONDS", 0)
    monkeypatch.setenv("FORCE_COLOR", "1")  # as many build servers do, whose logs are still no terminals
    with pm.Model() as model:
        pm.Normal("x")
    arguments = parser().parse_args(["estimate", "any", "--draws", "40", "--tune", "300", "--chains", "2"])
    estimate._sample(model, tmp_path / "unfinished.npz", arguments, Invocation([], seed=seed()))
    output = capsys.readouterr()
    assert not output.out
    assert "\x1b" not in output.err
    assert re.search(r"^Sampling: 100% \(280 of 280\) after \d:\d\d:\d\d$", output.err, re.MULTILINE)


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_a_stopped_run_keeps_its_draws_and_resumes(ending, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_small_problem(tmp_path, "small")
    command = ["estimate", "small.mod", "--data", "data.csv", "--chains", "2", "--no-report"]
    start = "import signal, sys, zoo.cli; signal.signal(2, signal.default_int_handler); sys.exit(zoo.cli.main())"
    environment = os.environ | {"PYTHONPATH": str(Path(zoo.__file__).parents[1])}
    with subprocess.Popen([sys.executable, "-c", start, *command, "--draws", "5000000"], env=environment) as process:
        while not (found := list(tmp_path.glob("results/*/unfinished-*.npz"))) and process.poll() is None:
            time.sleep(0.2)
        process.send_signal(getattr(signal, ending))
    assert process.returncode == (130 if ending == "SIGINT" else -9)
    with np.load(found[0]) as file:
        kept = file["0.logp"][:500]
    assert main([*command, "--draws", "600"]) == 0
    assert "Resuming" in capsys.readouterr().out
    assert [x.name for x in tmp_path.glob("results/*/*")] == ["posterior.nc"]
    np.testing.assert_array_equal(zoo.load(found[0].parent)[0]["sample_stats/logp"][0, : len(kept)], kept)


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("estimate small_nk --seed 3", "unfinished-668c21b3-3.npz"),
        ("estimate small_nk --seed 3 --draws 50 --tune 20 --cores 1 --no-report", "unfinished-668c21b3-3.npz"),
        ("estimate m.mod --data us.csv --seed 3", "unfinished-21a5d4a2-3.npz"),
        ("estimate ar.mod --data data.csv --chains 2", "unfinished-b8aa1676-778801.npz"),
    ],
)
def test_a_checkpoint_of_the_first_release_is_found(command, name):
    """The names are those that version 0.1.0 gave. A new option must not change them."""
    checkpoint = Path("results/run/nobs-80", name)
    checkpoint.parent.mkdir(parents=True)
    checkpoint.touch()
    arguments = parser().parse_args(command.split())
    found = find_unfinished(arguments)
    assert (found.checkpoint, found.folder) == (checkpoint, Path("results/run"))
    assert checkpoint_name(arguments, found.seed) == name
    assert find_unfinished(parser().parse_args([*command.split(), "--end", "1990Q1"])) is None


def test_a_run_with_no_seed_resumes_in_its_folder_with_the_seed_that_it_drew(canned, monkeypatch):
    finish = estimate._sample
    seeds = []

    def interrupted_once(model, checkpoint, arguments, invocation):
        seeds.append(invocation.seed)
        if checkpoint.exists():
            return finish()
        checkpoint.touch()
        raise KeyboardInterrupt

    monkeypatch.setattr(estimate, "_sample", interrupted_once)
    assert [main([*canned, "--no-report"]) for _ in range(2)] == [130, 0]
    assert seeds[0] == seeds[1] is not None
    assert list(Path("results").glob("*/*")) == [Path("results/small-dsge/posterior.nc")]


def test_earlier_results_are_never_replaced_silently(canned, tmp_path, capsys):
    command = [*canned, "--no-report"]
    assert [main(command), main(command)] == [0, 0]
    assert sorted(x.name for x in (tmp_path / "results").iterdir()) == ["small-dsge", "small-dsge-2"]
    assert main([*command, "--out", "results/small-dsge"]) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert main([*command, "--out", "results/small-dsge", "--overwrite"]) == 0


def test_a_tilde_that_no_shell_has_expanded_means_the_home_folder(canned, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    assert main([*canned, "--no-report", "--out=~/run"]) == 0
    assert (tmp_path / "home/run/posterior.nc").exists()
    assert not (tmp_path / "~").exists()


def test_failed_write_leaves_no_file_and_rescues_the_draws(canned, tmp_path, monkeypatch, capsys):
    write = xr.DataTree.to_netcdf

    def disk_fills_up(tree, path, **options):
        write(tree, path, **options)
        if "full" in path.parts:
            raise OSError("No space left on device")

    monkeypatch.setattr(xr.DataTree, "to_netcdf", disk_fills_up)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert main([*canned, "--out", "full"]) == 1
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
        ("race small_nk --window 150", "does not fit"),
        ("estimate euro_area --form levels --averaged-over dummies", "must be a finite number"),
        ("estimate euro_area --method dsge --offsets estimated", "belongs to --method dsge-var"),
        ("race small_nk --first-origin 2030Q1", "first origin"),
        ("compare nowhere", "no file nowhere"),
        ("compare file", "not a readable netCDF"),
    ],
)
def test_bad_input_gets_one_line_before_any_sampling(command, message, tmp_path, monkeypatch, capsys):
    (tmp_path / "file").write_text("words", encoding="utf-8")
    (tmp_path / "undated.csv").write_text("a,b\n1.5,2\n0.5,4\n", encoding="utf-8")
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
    estimator = estimator_of(model_for(*words))
    assert (estimator.label, len(estimator.scored)) == (label, periods)


def test_a_page_escapes_users_text():
    text = '"><script>'
    page, figure = Page(text), Figure((1, 1))
    page.heading(text)
    page.paragraph(text, good=False)
    page.table(pd.DataFrame({text: [text]}, index=[text]))
    figure.suptitle(text)
    page.figure(figure)
    assert "<script>" not in page.html()
    assert page.html().count("&gt;&lt;script&gt;") == 9


@pytest.mark.parametrize(
    ("flag", "first"), [pytest.param([], "constant", marks=pytest.mark.thorough), (["--no-constant"], "inflation(-1)")]
)
def test_the_matched_var_can_do_without_a_constant(flag, first):
    model = model_for("ftpl", "--method", "irf-matching", "--lags", "1", *flag)
    assert model.coords["regressor"][0] == first
