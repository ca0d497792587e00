import numpy as np
import pytest
import xarray as xr

from zoo.bridge import thinned


@pytest.mark.parametrize(("draws", "kept"), [(1, [0]), (7, [0, 4, 8]), (9, [0, 4, 8]), (100, list(range(9)))])
def test_thinning_spans_each_chain_and_keeps_at_least_as_many_draws_as_were_asked_for(draws, kept):
    dataset = xr.Dataset({"position": (("chain", "draw"), np.tile(np.arange(9), (3, 1)))})
    assert thinned(dataset, draws)["position"].to_numpy().tolist() == [kept] * 3
