"""Seeded random files: well-formed ones read back exactly, damaged ones end in a result or a DataError."""

import io
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.io import savemat

from tests.seeds import seed
from zoo.common.errors import DataError
from zoo.datasets import read, us_small
from zoo.datasets.frames.checking import observations

SPELLINGS = ["%YQ%q", "%Y-Q%q", "%Y:%q", "Q%q %Y", "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%b %Y"]
SCRAPS = [
    *b"\" , ; . - \n \t \r 0 9 Q [ ] % ' ( : # \0 \xff".split(b" "),
    b" ",
    b"",
    b"NA",
    b"1e999",
    b"1983",
]
ROUNDS = [30, pytest.param(150, marks=pytest.mark.thorough)]


def random_file(rng):
    periods = pd.period_range(str(rng.randrange(1900, 2030)), periods=rng.randrange(5, 30), freq="Q", name="time")
    names = rng.sample(["y", "inflation", "real wage", "M3", "r_obs"], rng.randrange(1, 5))
    scale = 10 ** rng.randrange(4)
    data = pd.DataFrame({n: [round(rng.gauss(0, scale), 4) for _ in periods] for n in names}, index=periods)
    data.iloc[rng.randrange(len(data)), rng.randrange(len(names))] = np.nan
    saved = data.set_axis(periods.strftime(rng.choice(SPELLINGS)))[:: rng.choice([1, -1])]
    text = rng.choice(["", "Quarterly data\n", "Table 1: output, prices; 2024\n\n"]) + saved.to_csv(
        sep=rng.choice(",;\t|"),
        decimal=rng.choice(".,"),
        na_rep=rng.choice(["", "NA", ".", "#N/A"]),
        index_label=rng.choice(["", "date", "Quarter", "when"]),
        lineterminator=rng.choice(["\n", "\r\n", "\n\n"]),
    )
    return data, text.encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16"]))


def sample(suffix, rng):
    data, buffer = us_small("1990Q1", "1991Q4").reset_index().astype({"time": str}), io.BytesIO()
    if suffix == ".csv":
        return random_file(rng)[1]
    if suffix == ".xls":
        return Path(__file__).with_name("data.xls").read_bytes()
    if suffix == ".m":
        return b"INIT__ = '1990Q1'; % start\nd = [1 2.5\n3 NaN; 5 6];\ny = d(:,1); r = [1, 2 ...\n 3]';\n"
    if suffix == ".xlsx":
        data.to_excel(buffer, index=False)
    else:
        savemat(buffer, {"INIT__": "1990Q1", "y": data["inflation"].to_numpy()}, do_compression=rng.random() < 0.3)
    return buffer.getvalue()


def damaged(content, rng):
    for _ in range(rng.randrange(1, 4)):
        i = rng.randrange(len(content) + 1)
        scrap = rng.choice(SCRAPS)
        content = content[:i] + scrap + content[i + rng.choice([0, len(scrap), len(scrap), 20]) :]
    return content


@pytest.mark.parametrize("rounds", ROUNDS)
def test_any_mix_of_conventions_reads_back(tmp_path, rounds):
    rng, path = random.Random(seed(0)), tmp_path / "data.csv"
    for _ in range(rounds):
        data, content = random_file(rng)
        path.write_bytes(content)
        assert_frame_equal(read(path), data, obj=repr(content))


@pytest.mark.filterwarnings("ignore::zoo.ZooWarning")
@pytest.mark.parametrize("suffix", [".csv", ".m", ".mat", ".xls", ".xlsx"])
@pytest.mark.parametrize("rounds", ROUNDS)
def test_damage_ends_in_a_result_or_a_data_error(tmp_path, suffix, rounds):
    rng, path = random.Random(seed(0)), tmp_path / f"data{suffix}"
    for i in range(rounds):
        if i % 30 == 0:
            content = sample(suffix, rng)
        path.write_bytes(damaged(content, rng))
        try:
            data = read(path).select_dtypes(float)
        except DataError as error:
            assert str(error).startswith(str(path))
        else:
            assert_frame_equal(observations(data, data.columns), data)
