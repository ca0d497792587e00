"""Dynare 5.3's values for the files in fixtures/models, on the bundled data. See fixtures/README.md."""

import json
from pathlib import Path

import numpy as np
import pytest

import zoo

FIXTURES = Path(__file__).parent / "fixtures"
NAMES = ["small_nk", "smets_wouters", "euro_area"]
POINTS = [(name, i) for name in NAMES for i in range(2)]


def reference(name, number=0):
    """The entry, its data and one reference point."""
    content = json.loads((FIXTURES / "reference" / f"{name}.json").read_text())
    data = getattr(zoo.datasets, content["dataset"])(content["start"], content["end"])
    return getattr(zoo, name), data, content["points"][number]


def with_gaps(data):
    data = data.copy()
    data.iloc[:10, 0] = data.iloc[19] = data.iloc[-1, 1] = np.nan
    return data


def assert_responses(solution, point):
    responses = solution.irf(8)
    for shock, paths in point["irf"].items():
        for variable, path in paths.items():
            np.testing.assert_allclose(responses.sel(shock=shock, variable=variable), path, atol=1e-8)


def close_to(log_likelihood, name):
    """The euro-area values reach 1e5, and come from ill-conditioned moments: their tolerance is relative."""
    return pytest.approx(log_likelihood, rel=1e-7) if name == "euro_area" else pytest.approx(log_likelihood, abs=1e-6)
