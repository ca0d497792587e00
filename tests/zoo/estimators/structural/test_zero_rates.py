import warnings

import numpy as np
import pandas as pd
import pytest

import zoo
from zoo.estimators.structural.zero_rates import warn_of_years_at_zero


def warnings_for(quarters_at_zero):
    """With an earlier and shorter spell, which is not to be counted."""
    rates = np.r_[np.zeros(5), np.full(3, 4.0), np.zeros(quarters_at_zero), np.full(4, 4.0)]
    data = pd.DataFrame({"interest_rate": rates}, pd.period_range("2000Q1", periods=len(rates), freq="Q"))
    with warnings.catch_warnings(record=True, action="always") as caught:
        warn_of_years_at_zero(zoo.small_nk, data)
    return [str(warning.message).split(". ")[0] for warning in caught]


@pytest.mark.parametrize(
    ("quarters", "expected"), [(7, []), (8, ["interest_rate stays at about 0 from 2002Q1 to 2003Q4"])]
)
def test_the_warning_takes_two_years_in_a_row(quarters, expected):
    assert warnings_for(quarters) == expected
