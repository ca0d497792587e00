"""Output in code pages that lack the characters."""

import contextlib
import io
import os
import subprocess
import sys

import pytest

from tests.zoo.cli.helpers import redirected
from zoo.cli import main
from zoo.cli.streams import legible_streams


def printed(text, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, newline="")
    with contextlib.redirect_stdout(stream), legible_streams():
        print(text, end="")
    return stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize(
    ("text", "encoding", "expected"),
    [
        ("λ = ∞, Σ ≥ −1", "cp1252", "lambda = inf, Sigma >= -1"),
        ("-551.8 ± 0.1, é", "cp1252", "-551.8 ± 0.1, é"),
        ("-551.8 ± 0.1, é", "ascii", "-551.8 +/- 0.1, e"),
        ("σ²·A⁻¹·x₀ …", "ascii", "sigma^2*A^-1*x0 ..."),
        ("σ_π λ", "cp437", "σ_π lambda"),
        ("Łódź, Straße, Mu\u0308ller", "ascii", "Lodz, Strasse, Muller"),
        ("A ⊗ B", "ascii", "A [circled times] B"),
        ("ВВП", "cp1251", "ВВП"),
        ("ВВП", "cp1252", r"\u0412\u0412\u041f"),
        ("λ \udce9", "utf-8", r"λ \udce9"),  # a file's name that is not UTF-8
    ],
)
def test_only_what_the_code_page_lacks_is_spelled_out(text, encoding, expected):
    assert printed(text, encoding) == expected


@pytest.mark.parametrize("encoding", ["ascii", "cp437", "cp864", "cp932", "cp1252", "mac_roman", "utf-8", "utf-16"])
def test_no_character_crashes(encoding):
    points = [*range(0x600), *range(0x600, 0x20000, 41), *range(0xFF00, 0xFF10)]
    assert printed("".join(map(chr, points)) + "end", encoding).endswith("end")


def test_errors_are_spelled_out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for option, expected in [("--lags", 2), ("--data", 1)]:
        status, _, error = redirected(["estimate", "small_nk", option, "λ"], "cp1252")
        assert status == expected
        assert "lambda" in error


def test_a_real_pipe_in_cp1252():
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-m", "zoo", "estimate", "--help"], env=environment, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"lambda" in done.stdout


def test_streams_of_other_kinds_are_left_alone():
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.redirect_stderr(None):
        assert main(["list"]) == 0
    assert "small_nk" in output.getvalue()
