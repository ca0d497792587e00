import pandas as pd
import pytest

from tests.zoo.inference.calibration import ranks, uniformity


@pytest.mark.slow
def test_ranks_of_the_truth_are_uniform():
    p_values = uniformity(pd.DataFrame(map(ranks, range(200))))
    assert p_values.min() > 1e-4 / len(p_values)
