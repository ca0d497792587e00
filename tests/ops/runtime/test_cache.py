"""An update never meets stale machine code, and code that has not changed is not compiled again.

Starting Python costs more than these kernels do, so every case runs in one process before an update and one after.
"""

import importlib
import json
import os
import pkgutil
import subprocess
import sys
import tomllib
from importlib.metadata import version
from pathlib import Path

import llvmlite
import numba
import numpy as np
import pytest
from packaging.requirements import Requirement
from packaging.version import Version

import ops
from ops.runtime import cache, kernel

ROOT = Path(__file__).parents[3]
# The suite has passed with these. To raise one, run the suite, and move its cap in pyproject.toml.
TESTED = {"numba": "0.68", "llvmlite": "0.50", "nutpie": "0.16"}

# The file that the update edits. «a|b» is a before it and b after, and each pair is of one length.
LIBRARY = """
import enum, math, typing
import numba, numpy as np
from numba.extending import register_jitable
from ops.runtime import kernel

CONSTANT = «1|2».0
NESTED = (0.0, («1|2».0, 3.0))
ARRAY = np.array([0.0, «1|2».0])
Number = «int  |float»
Whole = numba.«uint8|int64»
function = math.«floor|ceil »

class Level(enum.IntEnum):
    LOW = «1|2»

class Synonyms(enum.IntEnum):
    ONE = 1
    TWO = 2
    CHOSEN = «1|2»

class Pair(typing.NamedTuple):
    «a|b»: float
    «b|a»: float

@kernel
def pair_of(x: float) -> Pair:
    return Pair(a=x, b=2.0 * x)

@kernel
def half(x: «int  |float») -> float:
    return x / 2

@kernel
def multiple(x: float) -> float:
    return «1|2».0 * x

@kernel
def only_inlined_calls(x: float) -> float:
    return x + «1|2».0

@numba.njit
def jitted(x):
    return CONSTANT * x

@numba.njit
def difference(«a, b|b, a»):
    return «a - b|b - a»

@numba.njit
def relay(x):
    return only_inlined_calls(x)

@register_jitable
def jitable(x):
    return «1|2».0 * x
"""
# A kernel's result for x = 10, before and after, and whether its own code must be compiled again.
CASES = {
    "signature": ("half(x)", 5, 5, True),
    "constant": ("CONSTANT * x", 10, 20, True),
    "constant_as_attribute": ("library.CONSTANT * x", 10, 20, True),
    "constant_in_a_submodule": ("package.library.CONSTANT * x", 10, 20, True),
    "constant_in_an_inner_function": ("(lambda: CONSTANT * x)()", 10, 20, True),
    "nested_tuple": ("NESTED[1][0] * x", 10, 20, True),
    "array": ("ARRAY[1] * x", 10, 20, True),
    "array_as_attribute": ("library.ARRAY[1] * x", 10, 20, True),
    "enum": ("Level.LOW.value * x", 10, 20, True),
    "enum_as_attribute": ("library.Level.LOW.value * x", 10, 20, True),
    "enum_synonym": ("Synonyms.CHOSEN.value * x", 10, 20, True),
    "named_tuple": ("Pair(1.0, 2.0).a * x", 10, 20, True),
    "field_of_a_result": ("pair_of(x).a", 10, 10, True),
    "numba_type": ("Whole(30 * x)", 44, 300, True),
    "library_function": ("function(x / 4)", 2, 3, True),
    "jitted_function": ("jitted(x)", 10, 20, True),
    "jitted_keywords": ("difference(a=x, b=1)", 9, -9, True),
    "jitable_function": ("jitable(x)", 10, 20, True),
    "callee_body": ("multiple(x)", 10, 20, False),
    "callee_as_attribute": ("library.multiple(x)", 10, 20, False),
    "callee_behind_a_jitted_function": ("relay(x)", 11, 12, False),
    "untouched": ("x + 0.5", 10.5, 10.5, False),
    "cut_short": ("x + 1.0", 11, 11, True),
    "emptied": ("x + 2.0", 12, 12, True),
    "one_number_damaged": ("x + 1234.5678", 1244.5678, 1244.5678, True),
}
CALLERS = """
import package.library
from package import library
from package.library import *

@kernel
def through_alias(x: Number) -> float:
    return x / 2
""" + "".join(f"\n@kernel\ndef {name}(x: int) -> float:\n    return {case[0]}\n" for name, case in CASES.items())

PROGRAM = """
import json, sys
import pytensor, pytensor.tensor as pt
import callers
from ops.runtime import KernelOp
from package import library
from tests.ops.runtime.test_cache import CASES, keys_of_ops

# The graphs come first, so that nothing else has loaded their kernels.
x, results = pt.dscalar(), {}
for name in ("multiple", "half"):
    function = pytensor.function([x], KernelOp(getattr(library, name), "x() -> y()")(x), mode="NUMBA")
    results[f"graph_{name}"] = float(function(2.5)), not function.vm.jit_fn.stats.cache_hits
for name, argument in (dict.fromkeys(CASES, 10) | {"through_alias": library.Number(2.5)}).items():
    function = getattr(callers, name)
    results[name] = function(argument), not function.compiled.dispatcher.stats.cache_hits
json.dump({"results": results, "keys": keys_of_ops()}, sys.stdout)
"""


def kernels_of_ops():
    modules = [importlib.import_module(x.name) for x in pkgutil.walk_packages(ops.__path__, "ops.")]
    return {x.compiled for module in modules for x in vars(module).values() if hasattr(x, "compiled")}


def keys_of_ops():
    return {x.symbol: cache.cache_for(x.source, x.symbol).key for x in kernels_of_ops()}


def write_library(path, side):
    pieces = LIBRARY.replace("»", "«").split("«")
    path.write_text("".join(x.split("|")[side] if i % 2 else x for i, x in enumerate(pieces)), encoding="utf-8")
    os.utime(path, (1e9, 1e9))
    return path.stat().st_size


def run(folder, hash_seed):
    environment = os.environ | {
        "PYTHONPATH": str(ROOT),
        "PYTHONHASHSEED": str(hash_seed),
        "PYTENSOR_FLAGS": f"base_compiledir={(folder / 'pytensor').as_posix()}",
    }
    environment.pop("NUMBA_CACHE_DIR", None)
    # No bytecode is written, since Python itself would overlook an edit that keeps a file's size and time.
    command = [sys.executable, "-B", "-c", PROGRAM]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def update(tmp_path_factory):
    folder = tmp_path_factory.mktemp("update")
    (folder / "package").mkdir()
    (folder / "callers.py").write_text(CALLERS, encoding="utf-8")
    size = write_library(folder / "package/library.py", 0)
    before = run(folder, 1)
    assert write_library(folder / "package/library.py", 1) == size
    number, other = np.float64(1234.5678).tobytes(), np.float64(4321.0).tobytes()
    for name, damage in {
        "cut_short": lambda x: x[: len(x) // 2],
        "emptied": lambda x: b"",
        "one_number_damaged": lambda x: x.replace(number, other) if number in x else x[:-1] + b"?",
    }.items():
        (path,) = folder.glob(f"__pycache__/callers.{name}-*")
        path.write_bytes(damage(path.read_bytes()))
    return before, run(folder, 2), folder


@pytest.mark.thorough
def test_an_update_gives_the_new_results_and_compiles_only_what_it_must(update):
    """One test, so that two workers do not each run the update."""
    before, after, folder = update
    expected = {name: case[1:] for name, case in CASES.items()} | {
        "through_alias": (1, 1.25, True),
        "graph_multiple": (2.5, 5, False),  # PyTensor's cached graph is linked to the kernel's new body
        "graph_half": (1, 1.25, True),
    }
    assert {name: (before["results"][name][0], *x) for name, x in after["results"].items()} == expected
    assert all(compiled for _, compiled in before["results"].values())
    # Each has a file for its body, and one for its way in from Python.
    assert len(list(folder.glob("__pycache__/*"))) == 2 * (len(CASES) + 1), "outdated files were left behind"
    assert before["keys"] == after["keys"] == keys_of_ops(), "a key differs between processes"
    assert len(before["keys"]) == len(kernels_of_ops()) > 50, "two kernels share a symbol"


def doubled(x: float) -> float:
    return 2 * x


@pytest.mark.parametrize("library", [numba, llvmlite, np])
def test_another_version_of_a_library_changes_every_symbol_and_key(library, monkeypatch):
    def symbol_and_key():
        fresh = {"__file__": cache.__file__}
        exec(Path(cache.__file__).read_text(encoding="utf-8"), fresh)
        monkeypatch.setattr("ops.runtime.compiling.TOOLCHAIN", fresh["TOOLCHAIN"])
        symbol = kernel(doubled).compiled.symbol  # PyTensor's key for a KernelOp holds it too
        return {symbol, cache.cache_for(doubled, symbol).key}

    usual = symbol_and_key()
    assert symbol_and_key() == usual
    monkeypatch.setattr(library, "__version__", "99.0.0")
    assert symbol_and_key().isdisjoint(usual)


def test_code_without_bounds_checks_is_not_used_when_they_are_asked_for(monkeypatch):
    usual = cache.cache_for(doubled, "symbol").key
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", not numba.config.BOUNDSCHECK)
    assert cache.cache_for(doubled, "symbol").key != usual


def test_a_kernel_runs_where_its_cache_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(cache, "_folders", lambda _: [tmp_path / "file/under"])
    assert kernel(doubled)(2.0) == 4
    monkeypatch.setattr(cache, "_folders", lambda _: [tmp_path / "file/under", tmp_path / "second"])
    assert [len(kernel(doubled).compiled.dispatcher.stats.cache_hits) for _ in range(2)] == [0, 1]


@pytest.mark.parametrize("name", TESTED)
def test_the_caps_admit_no_minor_version_beyond_the_tested_one(name):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    (allowed,) = (x.specifier for x in map(Requirement, project["dependencies"]) if x.name == name)
    major, minor = Version(TESTED[name]).release
    assert any(x.operator == "<" and Version(x.version) == Version(f"{major}.{minor + 1}") for x in allowed)
    assert allowed.contains(version(name), prereleases=True), f"The installed {name} is outside {allowed}."
