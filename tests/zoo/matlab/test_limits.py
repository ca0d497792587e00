"""Code that runs away is stopped at its line, and no code touches the machine."""

import os
import subprocess

import pytest

from tests.zoo.matlab.running import run
from zoo.common import ModelError
from zoo.matlab.runtime import LIMITS


@pytest.mark.parametrize(
    "text",
    [
        "while true, end",
        "for i = 1:Inf, x = i; end",
        "while true, try, error('a'); catch, end, end",
        "while true, x = undefined_name; end",
        "while true, eval('x = 1;'); end",
        "try, while true, end, catch, x = 1; end",
        "x = inv(eye(1000));",
        "x = cellfun(@isempty, cell(300));",
    ],
)
def test_steps(text, monkeypatch):
    monkeypatch.setitem(LIMITS, "steps of MATLAB code", 20_000)
    with pytest.raises(ModelError, match=r"a\.m, line 2: .*limit of 20,000 steps"):
        run(f"x = 0;\n{text}")


@pytest.mark.parametrize(
    ("start", "piece"), [("", "a;"), ("", "%\n"), ("x = ", "1+"), ("x = [", "a "), ("disp ", "a ")]
)
def test_steps_of_parsing(start, piece, monkeypatch):
    monkeypatch.setitem(LIMITS, "steps of MATLAB code", 20_000)
    with pytest.raises(ModelError, match=r"a\.m, line 1: .*limit of 20,000 steps"):
        run(f"if false, {start}{piece * 30_000}")


@pytest.mark.slow
def test_steps_at_their_real_limit():
    with pytest.raises(ModelError, match=r"line 2: .*limit of 3,000,000 steps"):
        run("x = 0;\nwhile true, x = x + 1; end")


@pytest.mark.parametrize(
    "text",
    [
        "x = zeros(1e5);",
        "x = 1:1e12;",
        "x(1e9) = 1;",
        "c{1e5, 1e5} = 1;",
        "x = zeros(0, 1e12);",
        "x = (1:1e4)'*(1:1e4);",
        "x = (1:1e4)' + (1:1e4);",
        "x = x(ones(1, 1e4), ones(1, 1e4));",
        "x = repmat('a', 1e5, 1e5);",
        "x = kron(ones(100), ones(100));",
        "x = toeplitz(1:1e4);",
        "x = meshgrid(1:1e4);",
        "x = 'a'; while true, x = [x x]; end",
        'x = "a"; while true, x = x + x; end',
    ],
)
def test_size_of_an_array(text):
    with pytest.raises(ModelError, match=r"a\.m, line 2: .*limit of 2,000,000 cells in one array"):
        run(f"x = 0;\n{text}")


def test_memory_counts_only_arrays_that_are_kept(monkeypatch):
    monkeypatch.setitem(LIMITS, "cells in memory", 1000)
    assert run("for i = 1:30, a = zeros(10); end\nx = i;")[2] == [30]
    with pytest.raises(ModelError, match=r"a\.m, line 2: .*cells in memory"):
        run("x = {};\nfor i = 1:30, x{i} = zeros(10); end")


@pytest.mark.thorough
def test_memory_at_its_real_limit():
    assert run("for i = 1:30, a = zeros(1000); end\nx = i;")[2] == [30]
    with pytest.raises(ModelError, match=r"a\.m, line 2: .*cells in memory"):
        run("x = {};\nfor i = 1:30, x{i} = zeros(1000); end")


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("x = f(1);\nfunction y = f(n)\ny = f(n);\nend", "a.m, line 4"),
        ("f = @(g) g(g); x = f(f);", "a.m, line 2"),
        ("s = 'eval(s)'; eval(s);", "a.m, line 2"),
        ("again", "again.m, line 2"),
    ],
)
def test_recursion(text, place, tmp_path):
    (tmp_path / "again.m").write_text("x = 1;\nagain")
    with pytest.raises(ModelError, match=f"{place}: .*limit of 40 nested calls"):
        run(f"x = 0;\n{text}", tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "x = " + "(" * 500 + "1" + ")" * 500,
        "x = " + "[" * 500 + "]" * 500,
        "x = " + "~" * 500 + "1",
        "if 1, " * 500,
        "x = x" + ".a" * 500,
    ],
)
def test_nesting(text):
    with pytest.raises(ModelError, match=r"a\.m, line 2: .*limit of (100 levels of nesting|40 nested calls)"):
        run(f"x = 0;\n{text}")


def test_bytes(tmp_path, monkeypatch):
    monkeypatch.setitem(LIMITS, "bytes of code and data", 1000)
    (tmp_path / "a.txt").write_text("1 2\n" * 100)
    with pytest.raises(ModelError, match=r"a\.m, line 2: .*limit of 1,000 bytes"):
        run("x = 0;\nfor i = 1:9, x = load('a.txt'); end", tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        *(f"{name}('touch made')" for name in ("system", "unix", "dos", "perl", "pyrun", "py.os.system")),
        *(f"{name}('made', 1)" for name in ("csvwrite", "dlmwrite", "xlswrite")),
        *(f"{name} made" for name in ("!touch", "save", "mkdir", "diary", "print", "savefig")),
        *(f"{name}('kept.txt', 'made')" for name in ("copyfile", "movefile", "writematrix", "rename")),
        *(f"{name}('kept.txt')" for name in ("delete", "unlink", "save")),
        "f = fopen('kept.txt', 'w'); fprintf(f, 'a'); fwrite(f, 1); fclose(f);",
        "rmdir('inner'); cd inner; setenv('ZOO_MADE', '1')",
        "eval('system(''touch made'')'); feval('system', 'touch made'); cellfun(@system, {'touch made'})",
    ],
)
def test_nothing_is_touched(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for module, name in ((subprocess, "Popen"), (os, "system")):
        monkeypatch.setattr(module, name, lambda *_, **__: pytest.fail("A process is started."))
    (tmp_path / "kept.txt").write_text("1")
    (tmp_path / "inner").mkdir()
    assert run(f"{text}\nx = 1;", tmp_path)[2] == [1]
    assert sorted(x.name for x in tmp_path.rglob("*")) == ["inner", "kept.txt"]
    assert (tmp_path / "kept.txt").read_text() == "1"
    assert tmp_path.samefile(".") and "ZOO_MADE" not in os.environ
