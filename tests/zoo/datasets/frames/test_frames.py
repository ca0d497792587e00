import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_index_equal

from zoo.common.errors import DataError
from zoo.datasets.frames.checking import between, observations

NAMES = ["output", "inflation"]
QUARTERS = pd.period_range("1983Q1", periods=9, freq="Q", name="time")


def frame(index=QUARTERS):
    values = np.arange(2.0 * len(index)).reshape(-1, 2)
    values[0, 0] = np.nan
    return pd.DataFrame(values, index=index, columns=NAMES)


SPELLINGS = {
    "periods": lambda p: p,
    "strings": str,
    "starts": lambda p: p.start_time,
    "ends": lambda p: p.end_time,
    "zoned": lambda p: p.start_time.tz_localize("Asia/Tokyo"),
    "dates": lambda p: p.end_time.date(),
    "days": lambda p: p.asfreq("D"),
    "iso": lambda p: f"{p.start_time:%Y-%m-%d}",
    "month first": lambda p: f"{p.start_time:%m/%d/%Y}",
    "day first": lambda p: f"{p.start_time:%d/%m/%Y}",
    "fractions": lambda p: p.year + (p.start_time.month - 1) / 12,
}


@pytest.mark.parametrize("frequency", ["Q", "M", "Y"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_index_gives_the_same_periods(spelling, frequency):
    periods = pd.period_range("1983", periods=15, freq=frequency, name="time")
    labels = [SPELLINGS[spelling](period) for period in periods]
    assert_frame_equal(observations(frame(labels), NAMES), frame(periods))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_skipped_or_repeated_quarter_is_named(spelling):
    labels = [SPELLINGS[spelling](period) for period in QUARTERS]
    with pytest.raises(DataError, match="skip 1983Q3"):
        observations(frame(labels[:2] + labels[3:]), NAMES)
    with pytest.raises(DataError, match="1983Q3 is repeated"):
        observations(frame(labels[:3] + labels[2:]), NAMES)


def test_columns_are_matched_by_name_and_rows_by_date():
    data = frame().iloc[::-1, ::-1].assign(note="text").rename(columns={"output": " Output"})
    assert_frame_equal(observations(data, NAMES), frame())


def test_names_that_differ_only_in_case_stay_apart():
    data = frame().set_axis(["y", "Y"], axis=1)
    assert_frame_equal(observations(data, ["Y", "y"]), data[["Y", "y"]])
    with pytest.raises(DataError, match="no column 'Y'"):
        observations(data[["y"]], ["y", "Y"])


def test_integers_stay_integers():
    assert_index_equal(observations(frame([5, 6, 7]), NAMES).index, pd.RangeIndex(5, 8, name="time"))


@pytest.mark.parametrize("dtype", ["Float64", "Int64", "object", "string"])
def test_other_dtypes_become_floats(dtype):
    assert_frame_equal(observations(frame().astype(dtype), NAMES), frame())


def test_the_result_is_a_copy():
    data = frame()
    result = observations(data, NAMES)
    result.iloc[:] = 0.0
    assert_frame_equal(data, frame())


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.ones((9, 2)), "DataFrame.*not ndarray"),
        (frame().iloc[:0], "empty"),
        (frame().rename(columns={"inflation": "inflaton"}), "'inflation' .did you mean 'inflaton'"),
        (frame()[[*NAMES, "output"]], "'output' appears 2 times"),
        (frame().replace(3.0, np.inf), "'inflation' is infinite in 1983Q2"),
        (frame().astype(object).replace(3.0, "3,0"), "'inflation' holds '3,0' in 1983Q2"),
        (frame().assign(output=1j), "not a number"),
        (frame().assign(output=pd.Timestamp("2000")), "not a number"),
        (frame([0, 1, 3]), "skip 2"),
        (frame([2, 1, 0]), "count upwards"),
        (frame(["1983Q1", "later"]), "'later' is not a period"),
        (frame(["1983Q1", None]), "Row 2"),
        (frame(["1983Q1", "1983M04"]), "differ in frequency"),
        (frame(["1983:1", "1983:2"]), "ambiguous"),
        (frame(pd.date_range("1983", periods=90)), "not a month, a quarter or a year apart"),
        (frame(pd.MultiIndex.from_product([[1983], [1, 2]])), "2 levels"),
    ],
)
def test_unusable_data_are_refused_with_the_cause(data, message):
    with pytest.raises(DataError, match=message):
        observations(data, NAMES)


@pytest.mark.parametrize(
    ("start", "end", "rows"),
    [
        (None, None, slice(None)),
        ("1983Q2", None, slice(1, None)),
        (None, QUARTERS[3], slice(4)),
        (1984, "1984", slice(4, 8)),
        ("1983:2", "Q3 1983", slice(1, 3)),
        (1983.25, "1983-09", slice(1, 3)),
        (pd.Timestamp("1983-04-01"), "1983-12-31", slice(1, 4)),
    ],
)
def test_between_includes_both_ends(start, end, rows):
    assert_frame_equal(between(frame(), start, end), frame().iloc[rows])


def test_between_on_counted_rows():
    data = frame(range(9))
    assert list(between(data, 2, 4).index) == [2, 3, 4]
    for start in (9, "1983Q1"):
        with pytest.raises(DataError, match="within 0 to 8"):
            between(data, start, None)
