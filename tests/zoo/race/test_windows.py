"""One window's scores, against their definitions."""

import itertools

import numpy as np
import pandas as pd
import pytest

from zoo.race.windows import Outlook, scored


def test_the_crps_is_its_unbiased_estimate_from_the_paths():
    paths = np.array([0.3, -1.0, 2.0, 0.9])
    ones = np.ones((1, 1, 1))
    outlook = Outlook(
        ["x"], means=ones, sds=ones, weights=np.ones(1), paths=paths[:, None, None], record={}, anchor=None
    )
    between_paths = np.mean([abs(a - b) for a, b in itertools.combinations(paths, 2)])
    expected = np.abs(paths - 0.5).mean() - between_paths / 2
    assert scored(outlook, pd.DataFrame({"x": [0.5]}))["crps"].item() == pytest.approx(expected)
