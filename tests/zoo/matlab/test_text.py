"""MATLAB's text has one reading, whether it holds data or stands beside a model."""

import pytest

import zoo
from tests.zoo.dynare.helpers import AR, quietly, written
from zoo.matlab import Passage, script_series, statements, targets


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a = 1; b = 2, c\n\nd", [(1, "a = 1"), (1, "b = 2"), (1, "c"), (3, "d")]),
        ("a = 'x; % ''y'''; b = a'; c = \"#\" % d'", [(1, "a = 'x; % ''y'''"), (1, "b = a'"), (1, 'c = "#"')]),
        ("a = [1; % ]\n2]; b = f(1, {2, 3})", [(1, "a = [1; 2]"), (2, "b = f(1, {2, 3})")]),
        ("a = 1 + ... it's; on\n2\nb", [(1, "a = 1 + 2"), (3, "b")]),
        ("%{\na\n%{\nb\n%}\nc\n%}\nd\n%{ e\nf", [(8, "d"), (10, "f")]),
    ],
)
def test_statements_and_their_lines(text, expected):
    assert [(x.place.line, " ".join(x.text.split())) for x in statements(Passage.of_file("a.m", text))] == expected


@pytest.mark.parametrize(
    ("code", "names"),
    [("a.b(c(1)){2} = d", ["a"]), ("[a, b] = f(c)", ["a", "b"]), ("a += b", ["a"]), ("a == b || c <= d", [])],
)
def test_targets(code, names):
    assert [x.name for x in targets(code)] == names


@pytest.mark.parametrize(
    "text",
    [
        "a = 9, a = ... a = 8;\n 0.25",
        "a = 0.25; # a = 9;\n#{\na = 8;\n#}",
        "note = 'it''s; a = 9 %'; a = 2.5d-1;\n%{\n%{\n%}\na = 8;\n%}",
    ],
)
def test_data_file_and_script_are_read_alike(text, tmp_path):
    written(tmp_path, text + "\ny = [1\n2];", "settings.m")
    assert quietly(zoo.from_dynare, written(tmp_path, AR + "settings\nrho = a;")).parameters["rho"] == 0.25
    assert script_series(text, None, None, bool)["a"].item() == 0.25


def test_pasted_character_in_data_is_named(tmp_path):
    with pytest.raises(zoo.DataError, match=r"line 3: .*minus sign.*Type `-`"):
        zoo.datasets.read(written(tmp_path, "y = [1 ...\n 2 ...\n \u22123];", "data.m"))
