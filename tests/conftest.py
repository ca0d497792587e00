import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")
os.environ["ZOO_FRED_URL"] = "none"  # no test may reach FRED; the fixture `fred` serves a stand-in

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from filelock import FileLock
from numba.core.compiler_lock import global_compiler_lock

import zoo
from ops.runtime.compiling import Compiled
from tests.fred_server import serving
from tests.seeds import VARIABLE, seed
from zoo.samplers.refits import Effort, refit


def pytest_addoption(parser):
    parser.addoption("--seed-shift", type=int, default=0, help="move every seed; the tests must pass under any value")


def pytest_configure(config):
    os.environ[VARIABLE] = str(config.getoption("--seed-shift"))


@pytest.fixture(scope="session", autouse=True)
def each_kernel_is_compiled_once(tmp_path_factory):
    """On a fresh machine a worker waits for a kernel that the other is compiling, and then loads it from the cache."""
    shared = tmp_path_factory.getbasetemp().parent
    compile_kernel = Compiled._compile

    def in_turn(self, function, cache, **options):
        # numba's lock comes first, as it does when a kernel is linked in the middle of another compilation.
        with global_compiler_lock, FileLock(shared / f"{cache.name}.lock"):
            return compile_kernel(self, function, cache, **options)

    with pytest.MonkeyPatch.context() as patch:
        if "PYTEST_XDIST_WORKER" in os.environ:
            patch.setattr(Compiled, "_compile", in_turn)
        yield


@pytest.fixture(scope="session")
def us():
    return zoo.datasets.us_small("1959Q4", "1996Q4")


@pytest.fixture(scope="session")
def dsge_fit(us):
    model = zoo.dsge(zoo.small_nk, us, presample=4)
    return refit(model, Effort(1000, 500, 2), seed(1)), model


@pytest.fixture(scope="session")
def dsge_var_fit(us):
    model = zoo.dsge_var(zoo.small_nk, us, lags=3, weight=0.2, presample=4)
    return pm.sample(model=model, chains=2, cores=1, random_seed=seed(1), quiet=True), model


@pytest.fixture
def fred(tmp_path, monkeypatch):
    with serving() as server:
        monkeypatch.setenv("ZOO_FRED_URL", server.address)
        monkeypatch.setenv("ZOO_CACHE_DIR", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server


@pytest.fixture
def point():
    return {name: zoo.small_nk.parameters[name] for name in zoo.small_nk.priors}


@pytest.fixture
def repeated():
    """Draws that all sit at one point."""
    return lambda values, count: xr.Dataset({x: (("chain", "draw"), np.full((1, count), y)) for x, y in values.items()})


@pytest.fixture
def record_property(record_property):
    """A worker cannot send NumPy's numbers back, so they are recorded as text."""
    return lambda name, value: record_property(name, str(value))
