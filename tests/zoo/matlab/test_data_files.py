import h5py
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.io import savemat

from zoo.common.errors import DataError
from zoo.datasets import read

CLEAN = pd.DataFrame(
    {"y": [1.5, np.nan, -0.03], "Y": [4.0, 5.0, 6.0]},
    index=pd.period_range("1983Q1", periods=3, freq="Q", name="time"),
)
VECTORS = {name: column.to_numpy() for name, column in CLEAN.items()}


@pytest.mark.parametrize(
    "text",
    [
        "y = [\n 1.5\n NaN\n -3e-2\n\n];\nY = [4; 5; 6];",
        "clear all; clc\ny=[1.5, nan, -.03]', Y = [4 ... it's; continued\n 5. +6].' % 7];",
        "% y = [0 0];\n%{\nz = [1 2];\n%}\ndata = [1.5 4 % first\n NaN 5\n -3D-2 6];\ny = data(:,1); Y = data(:, 2);",
        "a = [0 1.5 NaN -0.03]; y = a(2:end); Y = [4 5 6]; clear a",
        "FREQ__ = 4; INIT__ = '1983Q1';\nNAMES__ = {'y';'Y'}; TEX__ = {'y_{t}'; '%'};\n"
        "y = [1.5 NaN -.03]; Y = [4 5 6];",
        "time = [1983.5 1983.25 1983]; y = [-0.03 NaN 1.5]; Y = [6 5 4];",
    ],
)
def test_plain_m_files(tmp_path, text):
    (tmp_path / "data.m").write_text(text)
    assert_frame_equal(read(tmp_path / "data.m", first_period="1983Q1"), CLEAN)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y = [1 2];\ny = 100*z;", "line 2: z is neither a variable"),
        ("y = [1 2];\n\ny = log(-y);", "complex"),
        ("y = [1 2];\nload absent", "line 2: .*no file absent"),
        ("y = [1 2];\nerror('Wrong %s', 'size')", "line 2: .*Wrong size"),
        ("y = randn(9, 1);", "Random numbers"),
        ("disp('hello')", "no vectors"),
        ("y = [1 2\n3];", "line 2: This row has 1 numbers"),
        ("y = [1 2", "never closed"),
        ("d = [1 2; 3 4]; y = d(:, 3);", "out of range"),
        ("d = [1 2; 3 4];", "no vectors"),
        ("y = [1 2]; r = [1 2 3];", "'y has 2', 'r has 3'"),
        ("y = [1 Inf];", "not a finite number"),
    ],
)
def test_other_m_files_are_refused(tmp_path, text, message):
    (tmp_path / "data.m").write_text(text)
    with pytest.raises(DataError, match=message):
        read(tmp_path / "data.m")


@pytest.mark.parametrize(
    "dates",
    [
        {"INIT__": "1983Q1", "FREQ__": 4},
        {"time": [1983, 1983.25, 1983.5]},
        {"dates": [724277, 724367, 724458]},
        {"dates": np.array(["1983Q1", "1983Q2", "1983Q3"], dtype=object)},
    ],
)
@pytest.mark.parametrize("options", [{}, {"oned_as": "column", "do_compression": True}])
def test_mat_files(tmp_path, dates, options):
    savemat(tmp_path / "data.mat", VECTORS | dates | {"matrix": np.eye(3), "notes": {"a": 1}}, **options)
    assert_frame_equal(read(tmp_path / "data.mat"), CLEAN)


def test_mat_version_4(tmp_path):
    savemat(tmp_path / "data.mat", VECTORS | {"INIT__": "1983Q1"}, format="4")
    assert_frame_equal(read(tmp_path / "data.mat"), CLEAN)


def test_a_damaged_type_code_is_refused(tmp_path):
    path = tmp_path / "data.mat"
    savemat(path, VECTORS)
    path.write_bytes(path.read_bytes().replace(b"\x09\0\0\0\x18", b"\xff\0\0\0\x18"))
    with pytest.raises(DataError, match="not a readable"):
        read(path)


def test_mat_version_7_3(tmp_path):
    path = tmp_path / "data.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, vector in VECTORS.items():
            file.create_dataset(name, data=vector[None]).attrs["MATLAB_class"] = np.bytes_("double")
        file.create_dataset("INIT__", data=[[c] for c in b"1983Q1"]).attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_frame_equal(read(path), CLEAN, check_like=True)


def test_columns_pick_among_vectors_of_several_lengths(tmp_path):
    savemat(tmp_path / "data.mat", VECTORS | {"weights": [1, 2], "INIT__": "1983Q1"})
    assert_frame_equal(read(tmp_path / "data.mat", columns=["y", "Y"]), CLEAN)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"y": [1j, 2]}, "complex"),
        ({"s": VECTORS}, "no vectors"),
        pytest.param({"y": np.zeros(2_000_001)}, "limit", marks=pytest.mark.thorough),
    ],
)
def test_unusable_mat_files_are_refused(tmp_path, variables, message):
    savemat(tmp_path / "data.mat", variables, do_compression=True)
    with pytest.raises(DataError, match=message):
        read(tmp_path / "data.mat")
