import pandas as pd
import pytest

from tests.zoo.inference.calibration import ranks, uniformity


@pytest.mark.slow
def test_ranks_of_the_truth_are_uniform():
    p_values = uniformity(pd.DataFrame(map(ranks, range(200))))
    print(p_values.round(3))
    assert p_values.min() > 0.05 / len(p_values)
