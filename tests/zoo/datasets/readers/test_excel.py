import datetime as dt
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from zoo.common.errors import DataError
from zoo.datasets import read

CLEAN = pd.DataFrame(
    {"y": [1.234, np.nan, 3.0], "r": [4.5, 5.0, -6.0]},
    index=pd.period_range("1983Q1", periods=3, freq="Q", name="time"),
)
ROWS = [
    ["US data"],
    [],
    [None, "Date", "y", " r "],
    [None, dt.datetime(1983, 1, 1), 1.234, "4,5"],
    [None, dt.datetime(1983, 4, 1), "#N/A", 5],
    [],
    [None, "1983-07-01", 3, -6],
]


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            sheet.sheet_state = "hidden" if name == "hidden" else "visible"
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "data.xlsx")
        return tmp_path / "data.xlsx"

    return write


def test_the_only_visible_sheet_with_data_is_read(workbook):
    assert_frame_equal(read(workbook(notes=[["Vintage", 2024]], hidden=ROWS[:5], data=ROWS)), CLEAN)


def test_the_old_format():
    # data.xls holds ROWS, written with xlwt 1.3.
    assert_frame_equal(read(Path(__file__).with_name("data.xls")), CLEAN)


def test_the_content_decides_the_format(workbook, tmp_path):
    assert_frame_equal(read(workbook(data=ROWS).rename(tmp_path / "data.csv")), CLEAN)
    CLEAN.to_csv(tmp_path / "data.xls", sep="\t")
    assert_frame_equal(read(tmp_path / "data.xls"), CLEAN)


def test_several_sheets_need_a_choice(workbook):
    path = workbook(old=ROWS[:5], new=ROWS)
    with pytest.raises(DataError, match="'old', 'new' all hold data"):
        read(path)
    with pytest.raises(DataError, match="no sheet 'newer'"):
        read(path, sheet="newer")
    assert_frame_equal(read(path, sheet="New"), CLEAN)
    assert_frame_equal(read(path, sheet=1), CLEAN[:2])


@pytest.mark.parametrize(
    ("cell", "message"), [("=1+1", "no stored result"), (True, "'True' in row 3"), (None, "Row 3 is empty")]
)
def test_a_doubtful_cell_is_refused(workbook, cell, message):
    with pytest.raises(DataError, match=message):
        read(workbook(data=[["y"], [1], [cell], [3]]))


def test_a_damaged_workbook_is_refused(workbook):
    path = workbook(data=ROWS)
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(DataError, match="not a readable Excel workbook"):
        read(path)


def test_the_unpacked_size_is_limited(workbook, monkeypatch):
    path = workbook(data=ROWS)
    monkeypatch.setattr("zoo.datasets.readers.excel.MOST_UNPACKED_BYTES", 100_000)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(100_000))
    with pytest.raises(DataError, match="limit of 100,000 bytes"):
        read(path)
