"""The options that an entry brings with it, and the flags that replace them."""

import numpy as np
import pytest

import zoo
from tests.zoo.cli.helpers import model_for
from zoo.bridge import estimator_of

PANDEMIC = [f"outlier_2020Q{quarter}" for quarter in range(1, 5)]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--end 2019Q4", ["outlier_1980Q4"]),
        ("--start 1990Q1 --end 2020Q2", PANDEMIC[:2]),
        ("--start 1990Q1 --end 2019Q4", []),
        ("--start 1990Q1 --fat-tails e_gap", []),
        ("--start 1990Q1 --breaks 2008Q4", PANDEMIC),
        ("--outliers 2008Q4", [f"outlier_2008Q4_{x}" for x in zoo.natural_rate.shocks]),
    ],
)
def test_outliers_are_those_in_the_span_unless_replaced(flags, expected):
    model = model_for("natural_rate", *flags.split())
    assert sorted(x.name for x in model.free_RVs if "outlier" in x.name) == sorted(expected)
    assert estimator_of(model).initial == "diffuse"


def test_the_default_is_the_model_in_the_docstring():
    outliers = [zoo.Outliers("1980Q4", "e_r", common=True), zoo.Outliers("2020", ["e_gap", "e_pi"], common=True)]
    data = zoo.datasets.us_levels("1960Q1", "2022Q2")
    expected = zoo.dsge(zoo.natural_rate, data, presample=4, initial="diffuse", volatility=outliers)
    point = zoo.natural_rate.parameters | dict(zip(["outlier_1980Q4", *PANDEMIC], [8, 2, 14, 17, 4], strict=True))
    assert zoo.log_likelihood(model_for("natural_rate"), point) == pytest.approx(zoo.log_likelihood(expected, point))


@pytest.mark.slow
def test_the_spread_is_observed_if_the_file_has_it(tmp_path):
    data = zoo.datasets.us_financial("1990Q1", "2004Q4")
    data.assign(Spread=0.5 + 0.1 * np.sin(np.arange(len(data)))).to_csv(tmp_path / "data.csv")
    assert list(estimator_of(model_for("financial_frictions")).data) == list(data)
    with_spread = model_for("financial_frictions", "--data", str(tmp_path / "data.csv"))
    assert list(estimator_of(with_spread).data) == [*data, "spread"]
