import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from zoo import DataError, datasets
from zoo.datasets.bundle import bundled_levels

MONTHS = pd.period_range("1990-01", "1999-12", freq="M")


@pytest.mark.parametrize(
    ("name", "start", "end"),
    [
        ("us_textbook", "1954Q4", "2022Q2"),
        ("us_investment", "1954Q4", "2022Q2"),
        ("us_financial", "1954Q4", "2022Q2"),
        ("us_levels", "1959Q2", "2022Q2"),
        ("euro_open", "1980Q2", "2017Q4"),
    ],
)
def test_full_span_is_complete(name, start, end):
    data = getattr(datasets, name)()
    pd.testing.assert_index_equal(data.index, pd.period_range(start, end, freq="Q", name="time"))
    assert data.notna().all(axis=None)


def test_series_agree_with_those_of_the_other_sets():
    small, medium = datasets.us_small("1960Q1"), datasets.us_medium("1960Q1")
    textbook, levels = datasets.us_textbook("1960Q1"), datasets.us_levels("1959Q4")
    np.testing.assert_allclose(textbook["output_growth"], medium["output_growth"])
    np.testing.assert_allclose(textbook["inflation"], 4 * small["inflation"])
    np.testing.assert_allclose(textbook["interest_rate"], 4 * medium["interest_rate"])
    np.testing.assert_allclose(levels["output"].diff().iloc[1:], small["output_growth"])
    shared = ["output_growth", "wage_growth", "inflation", "interest_rate"]
    assert_frame_equal(datasets.us_investment("1960Q1")[shared], medium[shared])


def test_durables_count_as_investment():
    spending = bundled_levels("us_more_quarterly").div(bundled_levels("us_quarterly")["GDP"], axis=0)
    data = datasets.us_investment()
    for name, parts in {"consumption_growth": ["PCND", "PCESV"], "investment_growth": ["PCDG", "GPDI"]}.items():
        share = 100 * np.log(spending[parts].sum(axis=1))
        np.testing.assert_allclose((data[name] - data["output_growth"]).cumsum(), share.iloc[1:] - share.iloc[0])


def euro_levels(inflation):
    quarters = pd.period_range("2000Q1", periods=len(inflation), freq="Q")
    rising = np.exp(np.arange(len(quarters)) / 100)
    columns = {"YER": 1.0, "STN": 2.0, "EEN": rising**2, "XTD": rising, "MTD": 1.0}
    return pd.DataFrame(columns | {"HICP": np.exp(np.cumsum(inflation) / 100)}, quarters)


@pytest.mark.parametrize("quarters", [9, 60])
def test_seasons_are_removed_and_a_trend_is_kept(quarters):
    trend = 2 - 0.02 * np.arange(quarters)
    data = datasets.recipes.euro_open(euro_levels(trend + np.resize([0.5, -0.1, -0.7, 0.3], quarters)))
    np.testing.assert_allclose(data["inflation"], trend[1:])
    np.testing.assert_allclose(data[["depreciation", "terms_of_trade_growth"]] / [2, 1], 1)


def test_too_few_quarters_for_a_seasonal_pattern():
    with pytest.raises(DataError, match="HICP is too short"):
        datasets.recipes.euro_open(euro_levels(np.ones(8)))


def test_spread_from_a_download_that_covers_part_of_the_span(tmp_path):
    treasury = bundled_levels("us_monthly")["GS10"].loc[MONTHS]
    table = pd.DataFrame({"BAA": treasury + 2, "GS10": treasury}).set_axis(MONTHS.to_timestamp())
    table.to_csv(tmp_path / "BAA.csv", index_label="observation_date")
    for baa in (tmp_path / "BAA.csv", table, table["BAA"]):
        data = datasets.us_financial("1985Q1", "2004Q4", baa=baa)
        assert_frame_equal(data.drop(columns="spread"), datasets.us_medium("1985Q1", "2004Q4"))
        np.testing.assert_allclose(data.loc["1990Q1":"1999Q4", "spread"], 0.5)
        assert data["spread"].count() == 40


@pytest.mark.parametrize(("name", "end", "message"), [("AAA", None, "no column 'BAA'"), ("BAA", "1980Q1", "none of")])
def test_a_download_that_is_of_no_use_is_refused(name, end, message):
    with pytest.raises(DataError, match=message):
        datasets.us_financial(end=end, baa=pd.Series(8.0, MONTHS, name=name))
