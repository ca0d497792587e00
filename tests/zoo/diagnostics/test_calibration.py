"""Simulation-based calibration, from the prior through the simulated data and the likelihood to the sampler."""

import numpy as np
import pandas as pd
import pytest

from tests.monte_carlo import FALSE_ALARM, assert_no_rejection
from tests.seeds import seed
from tests.zoo.diagnostics.calibration import KEPT, bias_and_spread, ranks, uniformity

MODELS = ["declared_bound", "found_boundary"]


def test_the_check_passes_uniform_ranks_and_finds_a_shifted_or_narrow_posterior():
    rng = np.random.default_rng(seed())
    truth = rng.normal(size=(400, 1))
    draws = rng.normal(size=(400, KEPT))
    posteriors = {"right": draws, "shifted": draws + 0.6, "narrow": draws / 2}
    p_values = bias_and_spread(pd.DataFrame({name: (x < truth).sum(axis=1) for name, x in posteriors.items()}))
    assert_no_rejection(p_values.loc["right"].to_numpy())
    assert max(p_values.loc["shifted", "bias"], p_values.loc["narrow", "spread"]) < FALSE_ALARM


@pytest.mark.thorough
@pytest.mark.parametrize(("finds_boundary", "replications"), [(False, 24), (True, 50)], ids=MODELS)
def test_ranks_of_the_truth_have_no_bias_and_the_right_spread(finds_boundary, replications):
    table = pd.DataFrame(ranks(i, finds_boundary) for i in range(replications))
    assert_no_rejection(bias_and_spread(table).to_numpy())


@pytest.mark.slow
@pytest.mark.parametrize("finds_boundary", [False, True], ids=MODELS)
def test_ranks_of_the_truth_are_uniform(finds_boundary):
    p_values = uniformity(pd.DataFrame(ranks(i, finds_boundary) for i in range(200)))
    assert p_values.min() > 1e-4 / len(p_values)
