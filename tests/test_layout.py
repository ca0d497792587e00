"""The contract that `lint-imports` runs must see each kind of fault."""

import pytest

from tests.layout import faults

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
