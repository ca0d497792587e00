import json
import subprocess
import sys
from importlib import resources

import pandas as pd
import pytest

from tests.reference import FIXTURES
from zoo import datasets
from zoo.common.errors import DataError

REFERENCE = FIXTURES / "reference"


@pytest.mark.parametrize("model", ["small_nk", "smets_wouters", "euro_area"])
def test_rows_match_the_reference(model):
    reference = json.loads((REFERENCE / f"{model}.json").read_text())
    data = getattr(datasets, reference["dataset"])(reference["start"], reference["end"])
    assert list(data.columns) == list(reference["first_row"])
    assert data.iloc[0].to_dict() == pytest.approx(reference["first_row"], abs=1e-10)
    assert data.iloc[-1].to_dict() == pytest.approx(reference["last_row"], abs=1e-10)


@pytest.mark.parametrize(
    ("name", "start", "end"),
    [("us_small", "1954Q4", "2022Q2"), ("us_medium", "1954Q4", "2022Q2"), ("euro_area", "1980Q2", "2003Q4")],
)
def test_full_span_is_complete(name, start, end):
    data = getattr(datasets, name)()
    pd.testing.assert_index_equal(data.index, pd.period_range(start, end, freq="Q", name="time"))
    assert data.notna().all(axis=None)


@pytest.mark.parametrize(
    ("start", "end"),
    [("1940Q1", None), (None, "2030Q1"), ("1990Q1", "1980Q1"), ("soon", None), ("1983Q5", None), ([], None)],
)
def test_a_bad_span_names_the_available_one(start, end):
    with pytest.raises(DataError, match="1954Q4 to 2022Q2"):
        datasets.us_small(start, end)


def test_editing_a_result_leaves_the_bundle_alone():
    data = datasets.euro_area()
    data.iloc[:] = 0.0
    assert (datasets.euro_area()["interest_rate"] > 0).all()


def test_credits_cover_every_file():
    folder = resources.files("zoo.datasets") / "bundled"
    credits = (folder / "CREDITS").read_text()
    assert [file.name for file in folder.iterdir() if file.name not in credits] == ["CREDITS"]


def test_data_load_without_pymc():
    code = "import sys, zoo.datasets as d; d.us_small(); print({'pymc', 'pytensor'} & set(sys.modules))"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "set()"
