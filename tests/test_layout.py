"""The contract that `lint-imports` runs must see each kind of fault, and the page on the layout must be true."""

import ast
import re
import tomllib

import pytest

from tests.layout import ROOT, faults

PAGE = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")

FILES = {
    "__init__.py": "",
    "low/__init__.py": "from top.low.inner import shown, hidden\n__all__ = ['shown']",
    "low/inner.py": "import numba.core\nshown = hidden = 1\nclass A:\n    _secret = 2\nA._secret",
    "high/__init__.py": "",
    "high/neighbour.py": "x = 1",
}


@pytest.mark.parametrize(
    ("code", "fault"),
    [
        ("from top.low import shown\nfrom top.high.neighbour import x\nimport numba", None),
        ("from top.low.inner import shown", "take shown from"),
        ("from top.low import hidden", "take hidden from"),
        ("from top.low import inner", "take inner from"),
        ("def f():\n    import top.low.inner", "take top.low.inner from"),
        ("def f(a):\n    return a._secret", "_secret is private"),
        ("from numba.core import types", "internal to numba"),
    ],
)
def test_faults_are_seen(tmp_path, code, fault):
    for name, text in (FILES | {"high/user.py": code}).items():
        (path := tmp_path / "top" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    found = list(faults(tmp_path, ["top"], {"numba": "top.low"}, ["numba"]))
    assert [fault in x for x in found] == [True] * bool(fault)


def test_the_page_lists_the_folders_in_the_order_that_is_enforced():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    contracts = settings["tool"]["importlinter"]["contracts"]
    enforced = []
    for package in ("zoo", "ops"):
        [layers] = [contract["layers"] for contract in contracts if contract.get("containers") == [package]]
        enforced += [[f"{package}/{name}" for name in layer.split(" | ")] for layer in layers if layer != "__main__"]
    first_cells = re.findall(r"^\| (`(?:zoo|ops)/.*?) \|", PAGE, re.MULTILINE)
    assert [re.findall("`(.*?)`", cell) for cell in first_cells] == enforced


def test_the_files_and_the_methods_that_the_page_names_exist():
    paths = re.findall(r"`((?:zoo|ops|tests)/[\w/.]+)`", PAGE)
    assert [path for path in paths if not (ROOT / path).exists()] == []
    defined = set()
    for path in (ROOT / "zoo").rglob("*.py"):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef):
                defined.add(node.name)
                defined |= {f"{node.name}.{member.name}" for member in node.body if isinstance(member, ast.FunctionDef)}
    assert set(re.findall(r"`([A-Z][a-z]\w+(?:\.\w+)?)`", PAGE)) - defined == set()
