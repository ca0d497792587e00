"""Short pieces of code give the value, size and class that Octave gives, or that MATLAB is documented to."""

import json
import re
import shutil

import pytest

from tests.zoo.matlab.running import agree, run
from tests.zoo.matlab.snippet_table import FILES, LINES, RECORD, code, octave_answers, reference, write_files
from zoo.common import ModelError
from zoo.matlab.functions import BUILTINS

ANSWERS = json.loads(RECORD.read_text("utf-8"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_files(path := tmp_path_factory.mktemp("snippets"))
    return path


@pytest.mark.parametrize("path", sorted(RECORD.parent.glob("*.txt")), ids=lambda path: path.stem)
def test_snippets(path, folder):
    wrong = []
    for line in filter(None, path.read_text("utf-8").splitlines()):
        expected = ANSWERS[line] if reference(line) else None
        try:
            found, cause = run(code(line), folder), None
        except ModelError as error:
            found, cause = None, str(error)
        if not agree(found, expected):
            wrong.append(f"{line}\n    gives {cause or found}\n    and not {expected}")
    assert not wrong, "\n".join(wrong)


def test_every_function_has_a_snippet():
    assert not set(BUILTINS) - set(re.findall(r"\w+", " ".join([*LINES, *FILES.values()])))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("octave"), reason="needs GNU Octave")
def test_the_record_is_what_octave_gives():
    assert not [line for line, answer in octave_answers().items() if not agree(answer, ANSWERS[line])]
