import numpy as np
import pytest

import zoo
from zoo.datasets import read_fred_panel
from zoo.datasets.bundle import bundled_levels

MONTHS = "".join(f"{month}/1/2000,{2**month},{month**2}\n" for month in range(1, 10))
FRED_MD = f"sasdate,A,B\nTransform:,5,2\n{MONTHS}"


def test_panel_is_found_in_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "md.csv").write_text(FRED_MD)
    np.testing.assert_allclose(read_fred_panel("~/md.csv").loc["2000Q3"], [np.log(8), 81 - 36])


def test_series_of_text_is_refused(tmp_path):
    (tmp_path / "md.csv").write_text("sasdate,A,B\nTransform:,5,2\n1/1/2000,1,up\n2/1/2000,2,down\n3/1/2000,3,up\n")
    with pytest.raises(zoo.DataError, match="B has code 2, but it holds text"):
        read_fred_panel(tmp_path / "md.csv")


def test_warning_about_the_encoding_points_at_the_caller(tmp_path):
    (tmp_path / "md.csv").write_text(FRED_MD.replace("A", "Ä"), encoding="cp1252")
    with pytest.warns(zoo.ZooWarning, match="encoding") as caught:
        read_fred_panel(tmp_path / "md.csv")
    assert caught[0].filename == __file__


def test_bundled_panel_has_all_its_series():
    assert zoo.datasets.us_panel("1960Q1", "1960Q4").shape == (4, 87)


def test_panel_is_balanced_and_follows_its_codes():
    panel = zoo.datasets.us_panel()
    monthly = bundled_levels("us_monthly")
    payrolls = monthly["PAYEMS"]
    assert panel.shape[1] == 87
    assert (str(panel.index[0]), panel.isna().sum().sum(), len(panel.attrs["slow"])) == ("1960Q1", 0, 66)
    assert panel.loc["1990Q2", "PAYEMS"] == pytest.approx(np.log(payrolls["1990-06"] / payrolls["1990-03"]))
    june = monthly.loc["1990-06"]
    assert panel.loc["1990Q2", "GS10_SPREAD"] == pytest.approx(june["GS10"] - june["FEDFUNDS"])


def test_each_code_is_the_transformation_that_fred_defines(tmp_path):
    lines = ["sasdate,A,B,C,D,E,F,G", "Transform:,1,2,3,4,5,6,7"]
    lines += [f"{month}/1/2000" + f",{level}" * 7 for month, level in [(1, 2), (2, 3), (3, 12)]]
    (tmp_path / "md.csv").write_text("\n".join(lines))
    last = read_fred_panel(tmp_path / "md.csv", quarterly=False).iloc[-1]
    assert last.tolist() == pytest.approx([12, 9, 8, np.log(12), np.log(4), np.log(4 / 1.5), 3 - 0.5])


def test_fred_file_is_transformed_by_its_own_codes(tmp_path):
    lines = ["sasdate,A,B,C,D", "factors,1,0,1,0", "transform,5,2,7,0"]
    lines += [f"{3 * q}/1/1959,{2**q},{q * q},{q},1" for q in range(1, 5)]
    (tmp_path / "qd.csv").write_text("\n".join(lines))
    with pytest.warns(zoo.DataWarning, match="left out: D"):
        panel = zoo.datasets.read_fred_panel(tmp_path / "qd.csv")
    assert panel.loc["1959Q4"].tolist() == pytest.approx([np.log(2), 7, 1 / 3 - 1 / 2])
