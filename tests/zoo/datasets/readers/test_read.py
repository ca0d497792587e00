import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from zoo.common.errors import DataError, ZooWarning
from zoo.datasets import read, recipes

QUARTERS = pd.period_range("1983Q1", periods=6, freq="Q", name="time")
CLEAN = pd.DataFrame(
    {
        "gdp": [1234.5, 1240.25, 1251, 1260.5, 1262, 1270.75],
        "inflation": [0.5, -0.25, np.nan, 1.125, 2, 0.75],
    },
    index=QUARTERS,
)
TEXT = CLEAN.to_csv(lineterminator="\n")
HEADER, *LINES = TEXT.splitlines()
UNDATED = CLEAN.to_csv(index=False, lineterminator="\n")


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **options)

    return load


def lines(*parts):
    return "\n".join(parts)


def dated(spell, name="time", data=CLEAN, **options):
    return data.set_axis(pd.Index([spell(period) for period in data.index], name=name)).to_csv(**options)


SAME = {
    "clean": TEXT,
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "code page": ("Données trimestrielles\n" + TEXT).encode("cp1252"),
    **{repr(end): TEXT.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\r\r\n", ",\n")},
    **{repr(separator): TEXT.replace(",", separator) for separator in (";", "\t", "|", ", ", " ; ")},
    "aligned": CLEAN.reset_index().to_string(index=False),
    "declared separator": "sep=;\n" + TEXT.replace(",", ";"),
    "quoted": CLEAN.to_csv(quoting=1),
    "decimal comma": CLEAN.to_csv(sep=";", decimal=","),
    "quoted decimal comma": CLEAN.to_csv(decimal=","),
    "spaces and decimal comma": CLEAN.to_csv(sep=" ", decimal=",", na_rep="NA"),
    "thousands comma": CLEAN.to_csv(float_format="{:,.3f}".format),
    "thousands point": CLEAN.to_csv(sep=";", decimal=",").replace(";12", ";1.2"),
    "thousands space": CLEAN.to_csv(sep="\t", decimal=",").replace("\t12", "\t1\xa02"),
    "exponents": CLEAN.to_csv(float_format="%.6E"),
    "minus sign": TEXT.replace("-", "−"),
    "brackets": TEXT.replace("-0.25", "(0.25)"),
    "title": "US data, 1983 to 1984; quarterly\n\n" + TEXT,
    "details": "Source:,FRED\nUpdated:,2024-01-31\nRows:,6\n,,\n" + TEXT,
    "descriptions": lines("Reference period,Real output,Price change", TEXT),
    "units": lines(HEADER, ",billions,percent", *LINES),
    "units, no corner": lines(",gdp,inflation", ",billions,percent", *LINES),
    "codes": lines(HEADER, "Transform:,5,1", *LINES),
    "footer": TEXT + "\nMean,1253,0.8\nSource: BEA, 2024\n",
    "empty rows": lines(HEADER, ",,", *LINES[:2], ",,", *LINES[2:], ",,"),
    "header case": lines(" Time , gdp,INFLATION ", *LINES),
    "comment header": "# " + TEXT,
    "no corner": lines("gdp,inflation", *LINES),
    "row numbers": CLEAN.reset_index().to_csv(),
    "dates last": CLEAN.assign(when=QUARTERS).to_csv(index=False),
    "fractions last": CLEAN.assign(when=1983 + np.arange(6) / 4)[::-1].to_csv(index=False),
    "dates twice": CLEAN.assign(date=QUARTERS.to_timestamp()).to_csv(),
    "year and quarter": CLEAN.assign(Year=QUARTERS.year, Quarter=QUARTERS.quarter).to_csv(index=False),
    "year once": CLEAN.assign(year=[1983, "", "", "", 1984, ""], qtr=QUARTERS.strftime("Q%q")).to_csv(index=False),
    "across": CLEAN.T.to_csv(),
    "newest first": CLEAN[::-1].to_csv(),
    **{f"missing {m}": CLEAN.to_csv(na_rep=m) for m in ("NA", "NaN", "#N/A", ".", "..", "-", ":", "n.a.")},
}


@pytest.mark.parametrize("variant", SAME)
def test_a_variant_reads_like_the_clean_file(load, variant):
    assert_frame_equal(load(SAME[variant]), CLEAN)


@pytest.mark.parametrize("name", ["time", "", "when"])
@pytest.mark.parametrize(
    "spelling",
    [
        *(
            "%Y-Q%q",
            "%Y q%q",
            "%Y:%q",
            "%Y:0%q",
            "%Y.%q",
            "%Y%q",
            "Q%q %Y",
            "%qQ%y",
            "%Y-%m",
            "%Y%m",
            "%b-%y",
        ),
        *("%Y-%m-%d", "%Y-%m-%d 00:00:00", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %B %Y", "%b %d, %Y"),
        lambda p: p.year + (p.quarter - 1) / 4,
        lambda p: f"{p.year}:{['I', 'II', 'III', 'IV'][p.quarter - 1]}",
        lambda p: f"{p.start_time:%d/%m/%Y}",
        lambda p: (p.start_time - pd.Timestamp("1899-12-30")).days,
    ],
)
def test_spellings_of_a_quarter(load, spelling, name):
    spell = spelling if callable(spelling) else lambda period: period.strftime(spelling)
    assert_frame_equal(load(dated(spell, name, CLEAN[::-1])), CLEAN)


@pytest.mark.parametrize(
    ("frequency", "spelling"),
    [("M", s) for s in ("%Y-%m", "%YM%m", "%Y:%m", "%b %Y", "%m/01/%Y", "01/%m/%Y", "%Y.%m")]
    + [("Y", s) for s in ("%Y", "%Y-01-01", "31/12/%Y")],
)
def test_monthly_and_annual(load, frequency, spelling):
    data = CLEAN.set_axis(pd.period_range("1983-09", periods=6, freq=frequency, name="time"))
    assert_frame_equal(load(dated(lambda period: period.strftime(spelling), data=data)), data)


def test_day_numbers_of_matlab(load):
    # datenum(2000, 1, 31) is 730516. A day later, each of these would be in the next month.
    data = load("time,y\n730516,1\n730545,2\n730576,3\n730606,4\n")
    assert list(data.index.astype(str)) == ["2000-01", "2000-02", "2000-03", "2000-04"]


def test_a_code_for_missing_values_is_a_number_among_its_like(load):
    assert load("time,y\n1983Q1,-80\n1983Q2,-99\n")["y"].tolist() == [-80, -99]
    with pytest.raises(DataError, match="code for a missing value"):
        load("time,y\n1983Q1,-20\n1983Q2,-99\n")


def test_a_file_without_dates(load):
    assert_frame_equal(load(UNDATED), CLEAN.reset_index(drop=True).rename_axis("time"))
    assert_frame_equal(load(UNDATED.replace("\n", "\n\n") + "Source: BEA", first_period="1983Q1"), CLEAN)
    counted = CLEAN.set_axis(pd.RangeIndex(1, 7, name="obs"))[::-1].to_csv()
    assert_frame_equal(load(counted, first_period="1983Q1"), CLEAN)


@pytest.mark.parametrize("text", ["real gdp\n0.5\n1.25\n", "real gdp\n0,5\n1,25\n", "Title\nreal_gdp\n.5\n1.25"])
def test_a_single_column(load, text):
    assert load(text, columns=["real_gdp"])["real_gdp"].tolist() == [0.5, 1.25]


def test_first_period_settles_dates(load):
    text = "time,y\n1983:1,1\n1983:2,2\n"
    with pytest.raises(DataError, match=r"ambiguous.*first_period='1983Q1'"):
        load(text)
    assert list(load(text, first_period="1983Q1").index.astype(str)) == ["1983Q1", "1983Q2"]
    assert list(load(text, first_period="1983M1").index.astype(str)) == ["1983-01", "1983-02"]
    assert load("time,y\n23Q1,1\n23Q2,2", first_period="1923Q1").index[0].year == 1923


@pytest.mark.parametrize(("cell", "point", "comma"), [("1.234", 1.234, 1234), ("1,234", 1234, 1.234)])
def test_decimal_settles_numbers(load, cell, point, comma):
    text = f"time;y\n1983Q1;{cell}\n1983Q2;987\n"
    with pytest.raises(DataError, match=r"line 2.*decimal="):
        load(text)
    assert [load(text, decimal=mark)["y"].iloc[0] for mark in ".,"] == [point, comma]


def test_a_guessed_code_page_warns_where_it_matters(load):
    content = TEXT.replace("gdp", "ВВП").encode("cp1251")
    with pytest.warns(ZooWarning, match="encoding="):
        load(content)
    assert list(load(content, encoding="cp1251")) == ["ВВП", "inflation"]


def test_columns_rename_or_select(load):
    assert list(load(TEXT, columns={" GDP": "output"})) == ["output", "inflation"]
    assert_frame_equal(load(TEXT.replace("1251.0", "12x"), columns=["inflation"]), CLEAN[["inflation"]])


def test_a_column_of_text_is_kept(load):
    assert load(CLEAN.assign(country="US").to_csv())["country"].tolist() == ["US"] * 6


def test_fred_downloads_go_straight_into_a_recipe(load):
    def fred(code, frequency, values):
        dates = pd.date_range("2020", periods=len(values), freq=frequency, name="observation_date")
        return load(pd.DataFrame({code: values}, index=dates).to_csv())

    data = recipes.us_small(
        fred("GDPC1", "QS", [100, 102]),
        fred("CPIAUCSL", "MS", [49, 50, 51, 54, 55, 56, 57]),
        fred("FEDFUNDS", "MS", [1, 2, 3, 4, 5, 6, 7]),
    )
    assert data.to_numpy().tolist() == [pytest.approx([100 * np.log(1.02), 100 * np.log(1.1), 4])]


REFUSED = [
    ("", "empty"),
    (HEADER, "no column of numbers"),
    (b"\x89PNG\0\0\x01", "not a text"),
    ("<html><table>", "web page"),
    (lines(*LINES), "Add a header"),
    (lines(HEADER, *LINES[:2], *LINES[3:]), "skip 1983Q3"),
    (lines(HEADER, *LINES, LINES[-1]), "1984Q2 is repeated"),
    (dated(lambda p: p.year + (p.quarter - 1) / 4, "when", CLEAN.drop(QUARTERS[1])), "skip 1983Q2"),
    (TEXT.replace("1984Q2", "1984Q5"), "'1984Q5' where a period should be in line 7"),
    (TEXT.replace("1983Q1", ""), "no period in line 2"),
    (dated(lambda p: f"{p.quarter}. ceturksnis {p.year}", "when"), "where a period should be"),
    (CLEAN.assign(date=QUARTERS + 1).to_csv(), "both hold dates"),
    (TEXT.replace("gdp", "inflation"), "'inflation' appears more than once"),
    (TEXT.replace("gdp", ""), "Column 2.*no name"),
    (TEXT.replace("1.125", "1,125"), "Column 4 holds '125' in line 5"),
    (TEXT.replace("1260.5,", ""), "2 cells in line 5"),
    (TEXT.replace("1.125", '"1.125'), "Line 5.*never closed"),
    (TEXT.replace("1.125", '"1,12"'), "line 5, but the decimal mark is '.'"),
    (TEXT.replace("1.125", '"1,125"'), "could be 1125 or 1.125"),
    (TEXT.replace("1.125", "1.1p"), "'inflation' holds '1.1p' in line 5"),
    (TEXT.replace("1.125", "1e999"), "not a finite number"),
    (TEXT.replace("1.125", "#DIV/0!"), "not a finite number"),
    (CLEAN.to_csv(float_format="%.1f%%"), "Remove the % signs"),
    (CLEAN.to_csv(na_rep="-999"), "line 4.*code for a missing value"),
    (UNDATED.replace("1251.0", ""), "Row 4 is empty"),
    (UNDATED.replace("inflation\n", "inflation\n-,-\n"), "dashes in line 2"),
    ("y\n1\n\n3\n", "Row 3 is empty"),
    ("y\n1\n2\n3x\n", "'3x' in line 4"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_doubtful_file_is_refused_with_the_cause(load, content, message):
    with pytest.raises(DataError, match=rf"data\.csv: .*{message}"):
        load(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"gpd": "output"}}, "did you mean 'gdp'"),
        ({"columns": {"gdp": "inflation"}}, "more than once"),
        ({"columns": 3}, "columns must"),
        ({"first_period": "1990Q1"}, "dates start in 1983Q1"),
        ({"first_period": "1983-01-01"}, "must show its frequency"),
        ({"decimal": ";"}, "decimal must"),
        ({"decimal": ","}, "decimal mark is ','"),
        ({"encoding": "klingon"}, "unknown"),
        ({"sheet": 0}, "no sheets"),
    ],
)
def test_a_wrong_option_is_refused(load, options, message):
    with pytest.raises(DataError, match=message):
        load(TEXT, **options)


def test_a_wrong_path_is_refused(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path, CLEAN):
        with pytest.raises(DataError, match="path"):
            read(path)


@pytest.mark.parametrize(
    ("cell", "count", "limit"),
    [
        ("1", 20_000_001, "bytes"),
        pytest.param("1\n", 100_001, "rows", marks=pytest.mark.thorough),
        ("1,", 5_001, "columns"),
    ],
)
def test_size_limits(load, cell, count, limit):
    with pytest.raises(DataError, match=f"limit of .* {limit}"):
        load(cell * count)
