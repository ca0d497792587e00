"""What differs on Windows, on macOS and on a shared server: encodings, spawned processes and read-only folders."""

import ast
import multiprocessing
import os
import re
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import zoo
from tests.seeds import seed
from tests.zoo.cli.helpers import small_data, write_small_problem
from zoo.cli import machine
from zoo.common import available_cores

ROOT = Path(__file__).parents[1]
SOURCES = [path for package in ("ops", "zoo") for path in sorted((ROOT / package).rglob("*.py"))]
# Where a subprocess would otherwise find a place to write.
CACHE_VARIABLES = ("NUMBA_CACHE_DIR", "PYTENSOR_FLAGS", "PYTENSORRC", "MPLCONFIGDIR", "PYTHONPYCACHEPREFIX")


def calls(names):
    """Each call of a function or method with one of these names, and its place."""
    found = []
    for path in SOURCES:
        source = path.read_text(encoding="utf-8")
        if not any(f"{name}(" in source for name in names):  # parsing every file takes seconds
            continue
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Call) and getattr(node.func, "attr", getattr(node.func, "id", "")) in names:
                found.append((f"{path.relative_to(ROOT).as_posix()}, line {node.lineno}", node))
    return found


def test_every_text_file_states_its_encoding():
    def is_safe(call):
        words = [x.value for x in (*call.args, *(y.value for y in call.keywords)) if isinstance(x, ast.Constant)]
        binary = ast.unparse(call.func).endswith("open") and any(re.fullmatch(r"[rwax]\+?b\+?", str(x)) for x in words)
        return binary or any(x.arg == "encoding" for x in call.keywords)

    found = calls({"open", "read_text", "write_text", "TextIOWrapper", "loadtxt", "savetxt", "genfromtxt"})
    assert len(found) > 5
    assert [place for place, call in found if not is_safe(call)] == []


def test_only_user_path_expands_a_tilde():
    assert {place.partition(",")[0] for place, _ in calls({"expanduser"})} == {"zoo/common/files.py"}


@pytest.mark.parametrize(("given", "true"), [("~draft.csv", "~draft.csv"), ("~/a.csv", "home/a.csv")])
def test_a_data_file_s_tilde_is_the_home_folder_or_part_of_its_name(given, true, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    (tmp_path / "home").mkdir()
    rows = "".join(f"{month}/1/2000,{month}\n" for month in range(1, 7))
    (tmp_path / true).write_text(f"sasdate,A\nTransform:,1\n{rows}", encoding="utf-8")
    assert zoo.datasets.read(given)["A"].tolist() == [1, 2, 3, 4, 5, 6]
    assert zoo.datasets.read_fred_panel(given)["A"].tolist() == [3, 6]


def test_the_pool_spawns_workers_with_one_thread_and_leaves_the_environment_as_it_was(monkeypatch):
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)
    monkeypatch.setenv("MKL_NUM_THREADS", "3")
    monkeypatch.setattr(machine, "inherited_only_by_a_fork", True, raising=False)
    before = dict(os.environ)
    with machine.worker_pool(2) as pool:
        assert pool.submit(os.getenv, "VECLIB_MAXIMUM_THREADS").result() == "1"
        assert pool.submit(os.getenv, "MKL_NUM_THREADS").result() == "3"
        assert pool.submit(signal.getsignal, signal.SIGINT).result() in (signal.SIG_DFL, signal.SIG_IGN)
        probe = "hasattr(__import__('zoo.cli.machine').cli.machine, 'inherited_only_by_a_fork')"
        assert not pool.submit(eval, probe).result()
    assert dict(os.environ) == before


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    asked = []
    monkeypatch.setattr(machine, "sys", type("Windows", (), {"platform": "win32"}))
    monkeypatch.setattr(machine, "ProcessPoolExecutor", lambda n, *_, **__: asked.append(n) or ProcessPoolExecutor(1))
    with machine.worker_pool(128):
        assert asked == [61]


def test_cores_are_counted_where_there_is_no_affinity(monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    for count, expected in [(8, 8), (None, 1)]:
        monkeypatch.setattr(os, "cpu_count", lambda count=count: count)
        assert available_cores() == expected


# Permission bits do not bind root. On Linux it can give up that privilege for the programs that it starts.
AS_AN_ORDINARY_USER = """
import ctypes, os, sys
if os.geteuid() == 0 and sys.platform == "linux":
    PR_CAPBSET_DROP, CAP_DAC_OVERRIDE = 24, 1
    ctypes.CDLL(None).prctl(PR_CAPBSET_DROP, CAP_DAC_OVERRIDE, 0, 0, 0)
os.execv(sys.executable, [sys.executable, *sys.argv[1:]])
"""


class ReadOnlyInstallation:
    """A copy of the packages, with whatever compiled code they have, that their user cannot write to."""

    def __init__(self, folder):
        self.site, self.home, self.work, self.temporary = (folder / x for x in ("site", "home", "work", "tmp"))
        for package in ("ops", "zoo"):
            ignore = shutil.ignore_patterns("*.part", "*.pyc.*", "ops.runtime.dense.zero_vector-*")
            shutil.copytree(ROOT / package, self.site / package, ignore=ignore)
        for path in (self.home, self.work, self.temporary):
            path.mkdir()
        self.locked = [self.site, *self.site.rglob("*")]
        for path in self.locked:
            path.chmod(0o555)

    def python(self, *arguments, home):
        environment = {x: y for x, y in os.environ.items() if x not in CACHE_VARIABLES and not x.startswith("XDG_")}
        environment |= {"PYTHONPATH": str(self.site), "HOME": str(home), "TMPDIR": str(self.temporary)}
        command = [sys.executable, "-c", AS_AN_ORDINARY_USER, *arguments]
        return subprocess.run(command, cwd=self.work, env=environment, capture_output=True, encoding="utf-8")

    def is_untouched(self):
        return {self.site, *self.site.rglob("*")} == set(self.locked)


@pytest.fixture
def installation(tmp_path):
    if os.name != "posix":
        pytest.skip("permission bits are POSIX's")
    zoo_copy = ReadOnlyInstallation(tmp_path)
    try:
        attempt = zoo_copy.python("-c", f"open({str(zoo_copy.site / 'probe')!r}, 'x')", home=zoo_copy.home)
        if "PermissionError" not in attempt.stderr:
            pytest.skip("permission bits do not bind this user")
        yield zoo_copy
    finally:
        for path in zoo_copy.locked:
            path.chmod(0o755)


# `filled` comes compiled with the installation, and `zero_vector` does not.
KERNELS = """
from ops.runtime import dense
print(dense.__file__, dense.filled(1, 1, 2.0), dense.zero_vector(1), sep="\\n")
print([len(x.compiled.dispatcher.stats.cache_hits) for x in (dense.filled, dense.zero_vector)])
"""


@pytest.fixture
def compiled_in_place(monkeypatch):
    """Make sure that `filled` has compiled code beside its source, whatever NUMBA_CACHE_DIR says."""
    import numba

    from ops.runtime import dense, kernel

    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    kernel(dense.filled.compiled.source)(1, 1, 0.0)


@pytest.mark.parametrize("has_home", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_read_only_installation_starts_and_compiles(compiled_in_place, installation, has_home):
    if has_home:
        done = installation.python("-c", KERNELS, home=installation.home)
    else:  # PyTensor cannot be imported until the command has found it a folder
        command = "from zoo.cli import main; assert main(['compare', 'absent']) == 1"
        done = installation.python("-c", command + KERNELS, home=installation.site / "no_home")
    lines = [str(installation.site / "ops/runtime/dense.py"), "[[2.]]", "[0.]", "[1, 0]"]
    assert done.stdout.splitlines() == lines, done.stderr
    assert "Traceback" not in done.stderr
    assert ("warning: The home folder cannot be written to" in done.stderr) != has_home
    assert len(list(installation.home.rglob("*zero_vector-*"))) == has_home
    assert not list(installation.temporary.glob("zoo-*"))
    assert installation.is_untouched()


@pytest.mark.slow
def test_a_read_only_installation_estimates_for_an_account_with_no_home(installation):
    write_small_problem(installation.work, "small")
    command = ["-m", "zoo", "estimate", "small.mod", "--data", "data.csv", "--chains", "3", "--seed", str(seed(1))]
    done = installation.python(*command, home=installation.site / "no_home")
    assert done.returncode == 0, done.stderr
    assert "The chains have converged" in done.stdout
    assert not re.search("[\x1b…]|Progress", done.stdout + done.stderr)
    assert zoo.load(installation.work / "results/small-dsge")[0]["posterior/rho"].shape == (3, 1000)
    assert (installation.work / "results/small-dsge/report.html").exists()
    assert installation.is_untouched()


WITH_SPAWN = """
import multiprocessing, sys
import os
from zoo.cli import main
multiprocessing.set_start_method("spawn")
os.sched_getaffinity = lambda _: {0, 1}
sys.exit(main())
"""


def command_with_spawn(arguments, folder):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONIOENCODING": "cp1252"}
    command = [sys.executable, "-c", WITH_SPAWN, *arguments.split(), "--seed", str(seed(1)), "--out", "out"]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, encoding="cp1252")
    assert done.returncode == 0, done.stderr
    assert not re.search("[\x1b…]|Traceback", done.stdout + done.stderr)
    return done


@pytest.mark.slow
@pytest.mark.parametrize("model", ["ftpl", "small_nk --method irf-matching --shocks e_r --lags 1 --horizon 2"])
def test_the_command_runs_a_model_s_own_step_in_spawned_processes(model, tmp_path):
    done = command_with_spawn(f"estimate {model} --chains 2 --draws 100 --tune 100 --no-report", tmp_path)
    assert "Could not pickle" not in done.stderr
    first, second = zoo.load(tmp_path / "out")[0]["sample_stats/lp"].to_numpy()
    assert min(len(set(first)), len(set(second))) > 1
    assert (first != second).any()


@pytest.mark.slow
def test_the_command_races_six_models_in_spawned_processes(tmp_path):
    done = command_with_spawn("race small_nk --end 1997Q2 --draws 50", tmp_path)
    assert "Forecasting: 100% (14 of 14)" in done.stderr
    race = zoo.load_race(tmp_path / "out")
    assert race.failures.empty
    assert pd.notna(race.table().xs(1, level="horizon")).to_numpy().sum() == 3 * 7
    assert "Diebold-Mariano" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::zoo.ReliabilityWarning")
def test_a_grid_gives_the_same_draws_in_a_spawned_process(tmp_path):
    write_small_problem(tmp_path, "small")
    problem = zoo.from_dynare(tmp_path / "small.mod"), small_data(), [1, 2], 1
    options = {"draws": 100, "tune": 100, "random_seed": seed(1)}
    here = zoo.weight_grid(*problem, **options)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        there = zoo.weight_grid(*problem, executor=pool, **options)
    pd.testing.assert_frame_equal(there.table, here.table)
    xr.testing.assert_allclose(*(x.fits[1, 2.0][0]["posterior"].to_dataset() for x in (here, there)))
