import pandas as pd
import pytest

from tests.zoo.diagnostics.calibration import ranks, uniformity


@pytest.mark.slow
@pytest.mark.parametrize("has_a_wall", [False, True], ids=["declared_bound", "found_wall"])
def test_ranks_of_the_truth_are_uniform(has_a_wall):
    p_values = uniformity(pd.DataFrame(ranks(i, has_a_wall) for i in range(200)))
    assert p_values.min() > 1e-4 / len(p_values)
