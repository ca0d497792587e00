"""No change of the code moves a log density, a gradient or a result of the analysis, for any estimator or option."""

import json
from pathlib import Path

import pytest

from tests.recorded.results import differences, results_of, sampled

RECORDED = json.loads((Path(__file__).parents[1] / "fixtures/recorded.json").read_text(encoding="utf-8"))


@pytest.mark.thorough
@pytest.mark.parametrize("case", RECORDED)
def test_results_are_as_recorded(case):
    assert differences(sampled(results_of(case)), RECORDED[case]) == []
