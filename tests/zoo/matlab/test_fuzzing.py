"""Damaged and senseless input ends in a result or in one of the zoo's own errors."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.seeds import seed
from tests.zoo.matlab.fuzzing import KINDS, run_case
from tests.zoo.matlab.snippet_table import write_files
from zoo.matlab.runtime import LIMITS


@pytest.mark.parametrize("count", [10, pytest.param(100, marks=pytest.mark.thorough)])
@pytest.mark.parametrize("kind", KINDS)
def test_a_few_cases(kind, count, tmp_path, monkeypatch):
    monkeypatch.setitem(LIMITS, "steps of MATLAB code", 50_000)
    write_files(tmp_path)
    for number in range(count):
        run_case(kind, seed(number), tmp_path)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's caps on memory")
@pytest.mark.parametrize("kind", KINDS)
def test_many_cases_under_caps(kind, tmp_path):
    command = [sys.executable, "-m", "tests.zoo.matlab.fuzzing", kind, str(seed(100)), "3000", tmp_path]
    done = subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
