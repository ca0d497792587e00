import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from statsmodels.tsa.filters.hp_filter import hpfilter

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


def test_output_gap_is_the_cycle_of_hodrick_and_prescott():
    quarters = pd.period_range("2000Q1", periods=40, freq="Q")
    output = 0.5 * np.arange(40) + 2 * np.sin(np.arange(40) / 3)
    levels = {"GDPC1": 3 * np.exp(output / 100), "CNP16OV": 3.0, "CPIAUCSL": np.exp(np.arange(40) / 100), "FEDFUNDS": 5}
    data = datasets.recipes.us_gap(pd.DataFrame(levels, quarters))
    cycle, _ = hpfilter(output, 1600)
    np.testing.assert_allclose(data["output"], cycle[1:], atol=1e-9)
    np.testing.assert_allclose(data[["inflation", "interest_rate"]] / [4, 5], 1)


def two_quarters(**levels):
    return pd.DataFrame(levels, pd.period_range("2000Q1", periods=2, freq="Q"))


def test_deficit_is_spending_less_receipts_in_percent_of_output():
    raw = two_quarters(GDP=[100, 200], GDPC1=[50, 80], CNP16OV=[4, 5], FEDFUNDS=6, FGEXPND=46, FGRECPT=40)
    assert datasets.recipes.us_fiscal(raw).loc["2000Q2"].to_dict() == pytest.approx(
        {"output_growth": 100 * np.log(1.28), "inflation": 100 * np.log(1.25), "interest_rate": 1.5, "deficit": 3}
    )


def test_core_inflation_is_at_an_annual_rate():
    raw = two_quarters(GDPC1=np.e, PCEPILFE=np.exp([0, 0.01]), FEDFUNDS=6)
    assert datasets.recipes.us_levels(raw).loc["2000Q2"].to_dict() == pytest.approx(
        {"output": 100, "inflation": 4, "interest_rate": 6}
    )


def test_hours_are_per_head():
    constant = dict.fromkeys(["GDP", "GDPC1", "PCND", "PCESV", "PCDG", "GPDI", "COMPNFB", "FEDFUNDS"], 1)
    raw = two_quarters(HOANBS=np.exp([0, 0.05]), CNP16OV=np.exp([0, 0.02]), **constant)
    hours = datasets.recipes.us_investment(raw, hours_base=("2000Q1", "2000Q1"))["hours"]
    assert hours["2000Q2"] == pytest.approx(3)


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


def test_seasonal_pattern_averages_seven_years():
    inflation = np.zeros(81)
    inflation[40] = 1
    adjusted = datasets.recipes.euro_open(euro_levels(inflation))["inflation"]
    # The centred average over a year leaves 3/4 of the spike in 2010Q1, which the seven first quarters around it share.
    years = ["2006Q1", "2007Q1", "2010Q1", "2013Q1", "2014Q1"]
    np.testing.assert_allclose([adjusted[year] for year in years], [0, -3 / 28, 25 / 28, -3 / 28, 0], atol=1e-10)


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
