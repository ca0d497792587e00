from importlib import resources

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from zoo import datasets
from zoo.common.errors import DataError
from zoo.datasets import recipes


def download(name, frequency):
    """The bundled levels, dated as FRED dates them."""
    levels = pd.read_csv(resources.files("zoo.datasets") / "bundled" / name, index_col=0)
    return levels.set_axis(pd.PeriodIndex(levels.index, freq=frequency).to_timestamp())


@pytest.fixture
def quarterly():
    return download("us_quarterly.csv", "Q")


@pytest.fixture
def monthly():
    return download("us_monthly.csv", "M")


def test_one_download_a_series(quarterly, monthly):
    data = recipes.us_small(monthly["FEDFUNDS"], quarterly["GDPC1"].rename("gdpc1"), monthly[["CPIAUCSL"]])
    assert_frame_equal(data, datasets.us_small())


@pytest.mark.parametrize("name", ["us_small", pytest.param("us_medium", marks=pytest.mark.thorough)])
def test_one_table_of_mixed_frequencies(quarterly, monthly, name):
    assert_frame_equal(getattr(recipes, name)(monthly.join(quarterly)), getattr(datasets, name)())


def test_monthly_series_may_come_as_quarterly_means(quarterly, monthly):
    assert_frame_equal(recipes.us_medium(quarterly, monthly.resample("QS").mean()), datasets.us_medium())


def test_an_unfinished_quarter_is_left_out(quarterly, monthly):
    assert str(recipes.us_small(quarterly, monthly.iloc[:-1]).index[-1]) == "2022Q1"


def test_a_missing_month_leaves_a_gap(quarterly, monthly):
    monthly.loc["2000-05-01", "CPIAUCSL"] = np.nan
    inflation = recipes.us_small(quarterly, monthly)["inflation"]
    assert list(inflation.index[inflation.isna()].astype(str)) == ["2000Q2", "2000Q3"]


def test_hours_base_must_lie_in_the_data(quarterly, monthly):
    recent = quarterly.loc["1990":], monthly
    with pytest.raises(DataError, match=r"hours_base.*1990Q1 to 2022Q2"):
        recipes.us_medium(*recent)
    hours = recipes.us_medium(*recent, hours_base=("1991Q1", "1999Q4"))["hours"]
    assert hours["1991Q1":"1999Q4"].mean() == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        (lambda q, m: (m,), "no column 'GDPC1'"),
        (lambda q, m: (q, q, m), "'GDPC1' appears 2 times"),
        (lambda q, m: (q.diff(), m), "in levels"),
        (lambda q, m: (q, m.resample("QS").mean()), "FEDFUNDS in each quarter's first month"),
        (lambda q, m: (q.resample("YS").mean(), m), "GDPC1 must be dated"),
        (lambda q, m: (q.loc[:"1970"], m.loc["1980":]), "in common"),
        (lambda q, m: ([q, m],), "separate arguments"),
    ],
)
def test_unusable_inputs_are_named(quarterly, monthly, inputs, message):
    with pytest.raises(DataError, match=message):
        recipes.us_small(*inputs(quarterly, monthly))
